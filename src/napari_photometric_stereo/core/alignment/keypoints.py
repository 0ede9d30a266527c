"""Finding what two pictures share, at any turn and at up to about twice the scale."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

_SIZES = 2 ** (np.arange(7) / 3)  # of the blobs, over the smallest: two octaves
_PIXELS_PER_SMALLEST = 170  # the smallest blob's sigma is the picture's mean side over this
_RINGS = np.array([1.2, 2.4, 3.6, 4.8, 6.0])  # radii of a descriptor, in sigmas
_SPOKES = np.exp(2j * np.pi * np.arange(16) / 16)
_MIN_LIKENESS = 0.6  # of two descriptors; unrelated ones reach it too, and are outvoted
_SEEDS = 150  # the best matches, each of which proposes a turn, a scale and a shift
_ATTEMPTS = 8
_MIN_SUPPORT = 7  # matches on one affine map; three fit any


@dataclass(frozen=True, eq=False)
class Keypoints:
    """Blobs of one picture. Complex numbers are column + 1j · row.

    Attributes
    ----------
    axes
        Each blob's direction, with its sigma as the length.
    descriptors
        Unit vectors, which are the same for a picture and for its negative.
    """

    places: np.ndarray
    axes: np.ndarray
    descriptors: np.ndarray


def find_keypoints(picture: np.ndarray, mask: np.ndarray) -> Keypoints:
    """The peaks and pits of a picture, which is finite everywhere, at several sizes."""
    smallest = max(np.sqrt(mask.sum()) / _PIXELS_PER_SMALLEST, 1.5)
    clearance = ndimage.distance_transform_edt(np.pad(mask, 1))[1:-1, 1:-1]
    found = []
    for sigma in smallest * _SIZES:
        gap = max(int(sigma / 1.5), 1)
        smooth = ndimage.gaussian_filter(picture, sigma, mode="nearest")[::gap, ::gap]
        band = smooth - ndimage.gaussian_filter(smooth, 1.3 * sigma / gap, mode="nearest")
        strength = abs(band)
        peaks = strength == ndimage.maximum_filter(strength, 2 * round(1.5 * sigma / gap) + 1)
        rows, cols = np.nonzero(peaks & (strength > 0) & (clearance[::gap, ::gap] > 5 * sigma))
        places, signs = cols + 1j * rows, np.sign(band[rows, cols])[:, None, None]
        around = signs * _rings(band, places, np.full(len(places), sigma / gap))
        axes = sigma * np.exp(1j * np.angle(around[:, 1:4].sum(1) @ _SPOKES))
        values = signs * _rings(band, places, axes / gap)
        # Every blob has much the same radial profile, which tells none from another.
        values = (values - values.mean(2, keepdims=True)).reshape(-1, len(_RINGS) * len(_SPOKES))
        values /= np.linalg.norm(values, axis=1, keepdims=True) + np.float32(1e-30)
        found.append((gap * places, axes, values.astype(np.float32)))
    return Keypoints(*map(np.concatenate, zip(*found, strict=True)))


def affine_maps(
    first: Sequence[Keypoints], second: Sequence[Keypoints], tolerance: float
) -> Iterator[np.ndarray]:
    """(3, 2) maps from (row, column, 1) of one picture to another, best supported first.

    Each picture has keypoints for each of its channels. There are several maps where a motif is
    repeated, and they are proposals only. `tolerance` is in pixels of the second picture.
    """
    matches = [_matches(one, other) for one, other in zip(first, second, strict=True)]
    start, end, turn, likeness = map(np.concatenate, zip(*matches, strict=True))
    seeds = np.argsort(-likeness)[:_SEEDS]
    apart = start - start[seeds, None]
    agree = abs(turn / turn[seeds, None] - 1) < 0.45
    agree &= abs(end - end[seeds, None] - turn[seeds, None] * apart) < 0.3 * abs(apart) + tolerance
    source = np.column_stack([start.imag, start.real, np.ones(len(start))])
    target = np.column_stack([end.imag, end.real])
    for _ in range(_ATTEMPTS):
        if not agree.size or agree.sum(1).max() < _MIN_SUPPORT:
            return
        seed = agree.sum(1).argmax()
        affine, support = _consensus(source, target, agree[seed], tolerance)
        spots = np.unique(np.round(start[support] / tolerance / 2))  # a blob shows at several sizes
        if len(spots) >= _MIN_SUPPORT and np.linalg.det(affine[:2]) > 0:
            yield affine
            agree[:, support] = False
        else:
            agree[seed] = False


def _rings(band: np.ndarray, places: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """(blobs, rings, spokes) values around each place."""
    at = places[:, None, None] + axes[:, None, None] * _RINGS[:, None] * _SPOKES
    return ndimage.map_coordinates(band, [at.imag, at.real], order=1, mode="nearest")


def _matches(first: Keypoints, second: Keypoints) -> tuple[np.ndarray, ...]:
    """Of each blob and its likest: both places, the turn and scale as a factor, the likeness."""
    if not len(second.places):
        return (np.zeros(0),) * 4
    table = first.descriptors @ second.descriptors.T
    best = table.argmax(1)
    likeness = table[np.arange(len(best)), best]
    own = np.flatnonzero(likeness > _MIN_LIKENESS)
    turn = second.axes[best[own]] / first.axes[own]
    return first.places[own], second.places[best[own]], turn, likeness[own]


def _consensus(
    source: np.ndarray, target: np.ndarray, proposed: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """RANSAC among the proposed matches: the affine map, and which of all matches lie on it."""
    trios = np.random.default_rng(0).choice(np.flatnonzero(proposed), (100, 3))
    affines = np.linalg.pinv(source[trios]) @ target[trios]
    misses = np.linalg.norm(source[proposed] @ affines - target[proposed], axis=-1)
    affine = affines[(misses < tolerance).sum(1).argmax()]
    for _ in range(3):
        support = np.linalg.norm(source @ affine - target, axis=1) < tolerance
        affine = np.linalg.lstsq(source[support], target[support])[0]
    return affine, support
