"""Every way into the calibration gives the same answer."""

import numpy as np
import pytest

import napari_photometric_stereo as ps
from napari_photometric_stereo.core.grid import (
    degrees_between,
)
from napari_photometric_stereo.io.photos.capture import Capture
from napari_photometric_stereo.io.photos.sequences import ArrayPhotos
from napari_photometric_stereo.pipeline.checking.assessment import assess
from napari_photometric_stereo.pipeline.reading.working_copy import read_working_copy
from napari_photometric_stereo.pipeline.settings import Settings
from tests.shooting import AROUND, codes, light_error, shoot


def checked(photos, previous=None, **settings):
    settings = Settings(**settings)
    working = read_working_copy(Capture("wall", ArrayPhotos(photos)), settings)
    return assess(working, settings, previous=previous)


def lights_of(report):
    return np.array([frame.light for frame in report.frames])


@pytest.mark.parametrize("settings", [{}, {"elevation": 25}])
def test_an_earlier_scene_changes_neither_lights_nor_verdict(wall, settings):
    photos = shoot(wall, distance=2.5)
    resumed = checked(photos, checked(photos[:-1], **settings), **settings).report
    afresh = checked(photos, **settings).report
    assert degrees_between(lights_of(resumed), lights_of(afresh)).mean() < 1.5
    assert resumed.verdict == afresh.verdict == ("doubtful" if settings else "good")
    assert ("elevation-mismatch" in codes(resumed)) == bool(settings)


@pytest.mark.parametrize("turned", [np.s_[:, ::-1, ::-1], np.s_[:, ::-1]], ids=["half", "mirror"])
def test_photos_that_were_turned_in_place_get_new_lights(wall, turned):
    photos = shoot(wall, distance=2.5)
    report = checked(photos[turned].copy(), checked(photos)).report
    truth = AROUND * [-1 if len(turned) == 3 else 1, -1, 1]
    assert degrees_between(lights_of(report), truth).mean() < 2


def test_arrays_and_the_pipeline_agree_when_one_channel_is_clipped(wall):
    grey = shoot(wall, distance=2.5)
    photos = np.minimum(grey[..., None] * np.float32([1.5, 0.9, 0.5]), 1)
    assert (photos[..., 0] == 1).mean() > 0.1
    found = ps.core.calibrate(photos)
    piped = ps.check(photos, tone="linear", method="none", mask="none")
    assert degrees_between(found.lights, lights_of(piped)).mean() < 0.5
    assert degrees_between(found.lights, AROUND).mean() < 3


def test_a_torch_is_found_near(wall):
    report = ps.check(shoot(wall, distance=1.6, beam=3))
    assert np.median([f.light_distance for f in report.frames]) == pytest.approx(1.6, rel=0.3)
    assert light_error(report) < 3
