"""Photos to trust at first, chosen so that a run of bad ones cannot vouch for each other."""

import numpy as np
from scipy import ndimage

from .prediction import correlations, cosines
from .pyramid import Pyramid, block_means

_MAJORITY = 0.6  # of the photos
_MIN_TRUSTED = 5  # photos: three span the space, and two more check them
_STARTS = 40  # triples; with 40 % spoiled, one is sound in all but 1 of 10,000 sets
_STEPS = 3
_DIMENSIONS = 24  # the rest is noise, and only costs time


def first_trusted(pyramid: Pyramid, usable: np.ndarray) -> np.ndarray:
    """The half of the `usable` photos that is least unusual in shading, detail and sharpness."""
    level, indices = pyramid.overview, np.flatnonzero(usable)
    size = max(level.inside.shape) // 16 + 1
    broad = block_means(level.images[indices, 0] * level.inside, min(size, *level.inside.shape[1:]))
    broad = ndimage.uniform_filter(broad, 2, axes=(1, 2)).reshape(len(indices), -1)
    likenesses = correlations(broad), cosines(level.gram[indices][:, indices])
    oddities = [distances_from_majority(likeness) for likeness in likenesses]
    oddities = [oddity / (np.median(oddity) + 1e-9) for oddity in oddities]
    for other in pyramid.levels:
        fine, coarse = np.abs(other.samples[indices]).mean(-1).T
        sharpness = np.log((fine + 1e-12) / (coarse + 1e-12))
        oddities.append(np.abs(sharpness - np.median(sharpness)) / 0.1)
    order = np.argsort(np.max(oddities, axis=0), kind="stable")
    return np.isin(np.arange(len(usable)), indices[order[: max(len(order) // 2, _MIN_TRUSTED)]])


def distances_from_majority(likeness: np.ndarray) -> np.ndarray:
    """Each photo's distance from the three-dimensional space that fits most photos best.

    This is least trimmed squares on a matrix of `correlations`: from many triples of photos,
    take the majority nearest to their span, refit the span, and keep the tightest majority.
    """
    count = len(likeness)
    size = max(int(np.ceil(_MAJORITY * count)), _MIN_TRUSTED)
    energy, axes = np.linalg.eigh(likeness)
    points = (axes * np.sqrt(np.maximum(energy, 0)))[:, -_DIMENSIONS:]
    rng = np.random.default_rng(0)
    members = np.array([rng.choice(count, 3, replace=False) for _ in range(_STARTS)])
    for _ in range(_STEPS):
        spans = np.linalg.svd(points[members], full_matrices=False)[2][:, :3]
        squares = likeness.diagonal() - np.square(spans @ points.T).sum(1)
        members = np.argsort(squares, axis=1, kind="stable")[:, :size]
    best = np.take_along_axis(squares, members, 1).sum(1).argmin()
    return np.sqrt(np.maximum(squares[best], 0))
