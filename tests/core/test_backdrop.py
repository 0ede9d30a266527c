import numpy as np
import pytest
from scipy import ndimage

from napari_photometric_stereo.core.backdrop import (
    subject_on_plain_backdrop,
    without_backdrop,
)
from napari_photometric_stereo.core.grid import directions_from_angles
from napari_photometric_stereo.core.paper.forward import render

ROWS, COLS = np.indices((120, 160))
COIN = np.hypot(ROWS - 60, COLS - 70) < 40
EVERYWHERE = np.ones(COIN.shape, bool)


def found_by(find, albedo, relief):
    grain = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=COIN.shape), 1)
    lights = directions_from_angles(np.arange(12) * 30.0, np.resize([35.0, 60], 12))
    photos = np.array([render(grain * relief, albedo, light) for light in lights])
    return find(photos, np.arange(12), "linear", EVERYWHERE)


@pytest.mark.parametrize(("subject", "ground"), [(0.08, 0.8), (0.4, 0.8), (0.8, 0.35)])
def test_a_subject_is_found_on_a_lighter_or_a_darker_ground(subject, ground):
    albedo, relief = np.where(COIN, subject, ground), np.where(COIN, 1.5, 0.2)
    assert (found_by(subject_on_plain_backdrop, albedo, relief) != COIN).mean() < 0.03


def test_paint_on_a_wall_is_no_subject():
    assert found_by(subject_on_plain_backdrop, np.where(COIN, 0.35, 0.8), 1.0) is None


def test_the_lights_are_not_fitted_on_a_dim_backdrop():
    assert (found_by(without_backdrop, np.where(COIN, 0.8, 0.06), 1.0) != COIN).mean() < 0.03
