import numpy as np
import pytest
from scipy import ndimage

from napari_photometric_stereo.core.alignment.keypoints import affine_maps, find_keypoints


def texture(seed):
    noise = np.random.default_rng(seed).standard_normal((2, 240, 240))
    return ndimage.gaussian_filter(noise[0], 2) + 2 * ndimage.gaussian_filter(noise[1], 5)


def maps_between(first, second):
    keypoints = ([find_keypoints(p, np.ones(p.shape, bool))] for p in (first, second))
    return list(affine_maps(*keypoints, tolerance=2))


@pytest.mark.parametrize(("degrees", "zoom", "sign"), [(0, 1, 1), (130, 0.55, 1), (-70, 0.8, -1)])
def test_any_turn_scale_and_sign(degrees, zoom, sign):
    cos, sin = zoom * np.cos(np.radians(degrees)), zoom * np.sin(np.radians(degrees))
    linear, whole = np.array([[cos, -sin], [sin, cos]]), texture(0)
    offset = [130, 110] - linear @ [80, 80]
    part = sign * ndimage.affine_transform(whole, linear, offset, (160, 160))
    found = maps_between(part, whole)[0]
    assert pytest.approx(linear, abs=0.02) == found[:2].T
    assert [80, 80, 1] @ found == pytest.approx([130, 110], abs=0.5)


def test_unrelated_and_blank_pictures_give_none():
    assert maps_between(texture(0), texture(1)) == []
    assert maps_between(texture(0), np.zeros((50, 50))) == []
    assert maps_between(np.zeros((50, 50)), texture(0)) == []
