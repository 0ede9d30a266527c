import numpy as np
import pytest
from scipy import ndimage

from napari_photometric_stereo.core.alignment.patches import evened, match_patches


@pytest.fixture
def rock():
    return ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((90, 120)), 1.5)


def test_a_shift_is_found_to_a_fraction_of_a_pixel_whatever_the_depth(rock):
    shifted = 3 * ndimage.shift(rock, (1.3, -2.6), mode="nearest")
    shifted[:, 90:] = np.nan
    found = match_patches(evened(rock, 1, 4), evened(shifted, 1, 4), 8, 4)
    assert len(found.places) > 80 and found.places[:, 1].max() < 100
    assert np.median(np.linalg.norm(found.shifts - (1.3, -2.6), axis=1)) < 0.08
    assert np.median(found.likeness) > 0.9


def test_empty_pictures_give_no_matches(rock):
    empty = evened(np.full(rock.shape, np.nan), 1, 4)
    assert len(match_patches(evened(rock, 1, 4), empty, 8, 4).places) == 0
