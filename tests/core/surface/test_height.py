import numpy as np
import pytest
from scipy import ndimage

from napari_photometric_stereo.core.grid import unit
from napari_photometric_stereo.core.scenes import paper_surface
from napari_photometric_stereo.core.surface.height import poisson_height


def islands_with_a_hole(size):
    x, y = np.meshgrid(np.linspace(-1, 1, size), np.linspace(-1, 1, size))
    ring = np.hypot(x + 0.4, y)
    return ((ring < 0.55) & (ring > 0.2)) | (np.hypot(x - 0.65, y - 0.5) < 0.3)


def relative_error(size, masked):
    truth, normals = paper_surface(size)
    mask = islands_with_a_hole(size) if masked else np.ones(truth.shape, bool)
    height = poisson_height(normals, mask, tolerance=1e-9)
    assert np.array_equal(np.isfinite(height), mask)
    labels, count = ndimage.label(mask)
    errors = [(height - truth)[labels == label] for label in range(1, count + 1)]
    return max(np.abs(error - error.mean()).max() for error in errors) / np.abs(truth).max()


@pytest.mark.parametrize("masked", [False, True])
def test_error_falls_fourfold_when_the_grid_is_halved(masked):
    coarse, fine = relative_error(51, masked), relative_error(101, masked)
    assert coarse / fine == pytest.approx(4, rel=0.1)
    assert fine < 1e-3


def test_values_off_the_mask_do_not_matter():
    _, normals = paper_surface(41)
    mask = islands_with_a_hole(41)
    spoiled = np.where(mask[..., None], normals, np.nan)
    np.testing.assert_array_equal(poisson_height(spoiled, mask), poisson_height(normals, mask))


def awkward_masks():
    rows, cols = np.indices((150, 203))
    noise = np.random.default_rng(0).random(rows.shape)
    winding = (rows % 2 == 0) | (cols == np.where(rows % 4 == 1, 202, 0))
    return {
        "comb": (cols % 37 != 5) | (rows < 3),
        "speckle": noise < 0.65,
        "dust": noise < 0.1,
        "one winding line": winding,
        "chequerboard": (rows + cols) % 2 == 0,
        "one row": rows == 7,
        "one pixel": (rows == 7) & (cols == 9),
    }


@pytest.mark.parametrize("name", awkward_masks())
def test_a_quadric_is_recovered_on_any_mask(name):
    mask = awkward_masks()[name]
    rows, cols = np.indices(mask.shape)
    truth = 0.3 * cols + (rows**2 - rows * cols) / 400
    normals = unit(np.stack([rows / 400 - 0.3, (2 * rows - cols) / 400, np.ones(mask.shape)], -1))
    height = poisson_height(normals.astype(np.float32), mask)
    labels, count = ndimage.label(mask)
    means = np.r_[np.nan, ndimage.mean(truth, labels, np.arange(1, count + 1))]
    np.testing.assert_allclose(height, truth - means[labels], atol=0.05)


def test_a_level_plane_and_an_empty_mask():
    normals, mask = np.broadcast_to([0.0, 0, 1], (41, 41, 3)), islands_with_a_hole(41)
    assert not poisson_height(normals, mask)[mask].any()
    assert np.isnan(poisson_height(normals, mask & False)).all()
