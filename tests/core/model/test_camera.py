import numpy as np
import pytest

from napari_photometric_stereo.core.grid import coordinates, unit
from napari_photometric_stereo.core.model.camera import Camera
from napari_photometric_stereo.core.surface.integration import height_from_normals

X, Y = np.meshgrid(*coordinates((90, 120)))


def test_an_equivalent_focal_length_is_on_the_diagonal():
    camera = Camera.with_focal(43.267, (300, 400))
    assert 1 / camera.closeness == pytest.approx(1.25, rel=1e-4)
    assert camera.focal_mm((300, 400)) == pytest.approx(43.267)


@pytest.mark.parametrize("percent", [-8, 15])
def test_distortion_is_stated_at_the_corner_and_projecting_undoes_it(percent):
    camera = Camera(0.9).with_distortion(percent, X.shape)
    assert camera.ideal(0.5, 0.375)[0] == pytest.approx(0.5 * (1 + percent / 100))
    np.testing.assert_allclose(camera.project(camera.points(X, Y, 0.2 * X)), [X, Y], atol=1e-9)


def test_height_is_true_through_a_wide_distorting_lens():
    camera, z = Camera(1.2, 0.25), 0.3 * X * X - 0.2 * Y + 0.01 * np.sin(20 * X)
    down, right = np.gradient(np.moveaxis(camera.points(X, Y, z), 0, -1), axis=(0, 1))
    normals = unit(np.cross(down, right)).astype(np.float32)
    before = normals.copy()
    found = height_from_normals(normals, np.ones(X.shape, bool), "poisson", camera) / 120
    assert np.std(found - z) < 3e-4
    np.testing.assert_array_equal(normals, before)
