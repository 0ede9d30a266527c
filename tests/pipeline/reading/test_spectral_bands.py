import numpy as np
import pytest

from napari_photometric_stereo.core.paper.forward import render
from napari_photometric_stereo.io.photos.capture import Capture
from napari_photometric_stereo.io.photos.sequences import ArrayPhotos
from napari_photometric_stereo.pipeline.reading.spectral_bands import spectral_bands
from napari_photometric_stereo.pipeline.reading.working_copy import read_working_copy
from napari_photometric_stereo.pipeline.settings import Settings

STONE, OCHRE = np.array([0.7, 0.6, 0.5]), np.array([0.5, 0.25, 0.15])


def bands_of(photos, names=None):
    capture = Capture.in_memory("wall", ArrayPhotos(np.float32(photos), names))
    working = read_working_copy(capture, Settings())
    return spectral_bands(working, working.stack.stored, np.ones(len(photos), bool))


@pytest.fixture(scope="module")
def shading(hill):
    return np.array([render(hill.height, 1.0, light) for light in hill.directions])[..., None]


@pytest.fixture(scope="module")
def visible(hill, shading):
    return shading * np.where(hill.albedo[..., None] > 0.7, STONE, OCHRE)


@pytest.mark.parametrize("tint", [(0.7, 0.7, 0.7), (0.8, 0.3, 0.6), (0.9, 0.3, 0.2)])
def test_infrared_is_told_by_its_colour_in_any_order(shading, visible, tint):
    infrared = shading * tint  # the paint is transparent
    assert bands_of(np.r_[infrared, visible]) == [[*range(12, 24)], [*range(12)]]
    in_turns = np.stack([visible, infrared], 1).reshape(24, *visible.shape[1:])
    assert bands_of(in_turns) == [[*range(0, 24, 2)], [*range(1, 24, 2)]]


def test_another_lamp_or_a_grey_export_is_no_other_band(visible):
    for other in (visible * (1.3, 1, 0.7), visible.mean(3, keepdims=True).repeat(3, 3)):
        assert bands_of(np.r_[visible[::2], other[1::2]]) == [[*range(12)]]


@pytest.mark.parametrize(
    ("first", "second", "count"),
    [
        ("IR_{}.tif", "vis_{}.tif", 2),
        ("a{}_850nm.tif", "a{}.tif", 2),
        ("ir_{}", "ir-{}", 1),
        ("chair{}", "stair{}", 1),
    ],
)
def test_the_names_tell_the_bands_of_a_grey_camera(hill, first, second, count):
    names = [pattern.format(number) for pattern in (first, second) for number in range(6)]
    bands = bands_of(hill.photos, names)
    assert (len(bands), bands[0][-1]) == (count, 11)
