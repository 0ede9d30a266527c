import numpy as np
import pytest

from napari_photometric_stereo.core.grid import directions_from_angles, normals_from_height
from napari_photometric_stereo.core.model.horizon import form_factors, shading_slopes

ROWS, COLS = np.indices((121, 121))


def hidden_sky(height):
    return form_factors(height, normals_from_height(height)).sum(1).reshape(height.shape)


def test_a_plane_and_a_dome_see_nothing_of_themselves():
    assert not hidden_sky(0.7 * COLS + 0.2 * ROWS).any()
    assert hidden_sky(-((COLS - 60.0) ** 2 + (ROWS - 60) ** 2) / 200)[2:-2, 2:-2].max() == 0


def test_a_spherical_cup_fills_its_share_of_the_sphere_from_every_place():
    apart = np.hypot(COLS - 60, ROWS - 60)
    height = np.minimum(-np.sqrt(np.maximum(24**2 - apart**2, 0)), -12)
    assert hidden_sky(height)[apart < 18].mean() == pytest.approx(12 / (2 * 24), rel=0.15)


def test_a_step_shades_as_far_as_its_height_over_the_lamps_slope():
    height, cols = np.where(COLS >= 60, 6.0, 0), np.array([57, 48, 40])
    rays = directions_from_angles(np.array([0.0, 180]), 30.0)[..., None].repeat(3, 2)
    slopes = shading_slopes(height, np.full(3, 60), cols, rays)
    np.testing.assert_array_equal(slopes > 1, [[True, False, False], [False] * 3])
    assert slopes[0, 1] == pytest.approx(6 / 12 / np.tan(np.radians(30)))
