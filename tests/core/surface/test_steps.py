import numpy as np
import pytest

from napari_photometric_stereo.core.grid import normals_from_height, unit
from napari_photometric_stereo.core.scenes import paper_surface
from napari_photometric_stereo.core.surface import steps
from napari_photometric_stereo.core.surface.height import poisson_height
from napari_photometric_stereo.core.surface.steps import bilateral_height


def noisy(normals, spread):
    return unit(normals + np.random.default_rng(0).normal(0, spread, normals.shape)).astype("f4")


def arm_over_a_dome(size):
    """A rounded arm grows out of a dome and ends well in front of it."""
    y, x = (np.indices((size, size)) + 0.5) / size - 0.5
    dome = size * (0.3 - 0.6 * (x * x + y * y))
    across = 1 - ((x - 0.15 * np.sin(4 * y)) / 0.08) ** 2
    along = np.clip((y + 0.35) / 0.6, 0, 1)
    lift = along**2 * (3 - 2 * along) * (0.08 + 0.06 * np.sqrt(np.abs(across) + 0.02))
    on_arm, arm = (across > 0) & (y < 0.33), dome + size * lift
    normals = np.where(on_arm[..., None], normals_from_height(arm), normals_from_height(dome))
    return np.where(on_arm, arm, dome), noisy(normals, 0.02), np.hypot(x, y) < 0.49


def grooves(twist=0.0):
    """A smooth relief with walls of 70 degrees; `twist` turns its normals as wrong lights do."""
    rows, cols = np.indices((160, 200))
    radius, angle = np.hypot(rows - 80, cols - 100), np.arctan2(rows - 80, cols - 100)
    spiral = np.sin(np.pi * radius / 30 + angle / 2) ** 2
    height = -14 * np.exp(-8 * spiral - (radius / 70) ** 8) * np.tanh(radius / 12)
    cos, sin = np.cos(np.radians(twist)), np.sin(np.radians(twist))
    return noisy(normals_from_height(height) @ [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]], 0.02)


def mean_error(height, truth):
    return np.nanmean(np.abs(height - truth - np.nanmean(height - truth)))


@pytest.mark.parametrize("size", [200, 601])
def test_an_arm_stays_in_front_of_the_body(size):
    truth, normals, mask = arm_over_a_dome(size)
    height = bilateral_height(normals, mask, only_if_convincing=True)
    assert np.array_equal(np.isfinite(height), mask)
    assert mean_error(height, truth) < mean_error(poisson_height(normals, mask), truth) / 3
    row = int(0.72 * size)
    assert abs(np.nanargmax(np.diff(height[row])) - np.argmax(np.diff(truth[row]))) <= 1


def test_the_largest_steps_are_kept_when_there_are_too_many(monkeypatch):
    truth, normals, mask = arm_over_a_dome(400)
    every = mean_error(bilateral_height(normals, mask), truth)
    monkeypatch.setattr(steps, "_STRIP_PIXELS", (3000, 3000))
    largest = mean_error(bilateral_height(normals, mask), truth)
    assert every < largest < 0.8 * mean_error(poisson_height(normals, mask), truth)


@pytest.mark.parametrize("normals", [grooves(), paper_surface(101)[1]], ids=["grooves", "paper"])
def test_a_smooth_relief_gets_no_step(normals):
    mask = np.ones(normals.shape[:2], bool)
    np.testing.assert_array_equal(bilateral_height(normals, mask), poisson_height(normals))


def test_tears_from_wrong_lights_do_not_convince():
    normals, mask = grooves(twist=15), np.ones((160, 200), bool)
    smooth = poisson_height(normals)
    assert np.abs(bilateral_height(normals, mask) - smooth).max() > 1
    np.testing.assert_array_equal(bilateral_height(normals, mask, only_if_convincing=True), smooth)


@pytest.mark.parametrize("share", [0, 0.001, 0.3, 0.7, 1])
@pytest.mark.parametrize("shape", [(1, 90), (90, 1), (47, 61)])
def test_any_normals_on_any_mask_have_a_height(monkeypatch, shape, share):
    monkeypatch.setattr(steps, "_MOST_CELLS", 600)
    rng = np.random.default_rng(1)
    mask = rng.random(shape) < share
    normals = np.where(mask[..., None], unit(rng.normal(size=(*shape, 3))), np.nan)
    assert np.array_equal(np.isfinite(bilateral_height(normals, mask)), mask)
