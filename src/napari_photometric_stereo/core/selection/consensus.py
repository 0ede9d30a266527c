"""A majority of photos that agree with each other, so that a run of bad ones cannot pass."""

import numpy as np

_MAJORITY = 0.6
_STARTS = 40
_STEPS = 3
_DIMENSIONS = 24


def agreeing_majority(likeness: np.ndarray) -> np.ndarray:
    """True for the photos that lie closest to one three-dimensional space.

    This is least trimmed squares on a matrix of `correlations`: from many triples of photos,
    take the majority nearest to their span, refit the span, and keep the tightest majority.
    """
    count = len(likeness)
    size = max(int(np.ceil(_MAJORITY * count)), 5)
    if count <= size:
        return np.ones(count, bool)
    energy, axes = np.linalg.eigh(likeness)
    points = (axes * np.sqrt(np.maximum(energy, 0)))[:, -_DIMENSIONS:]
    rng = np.random.default_rng(0)
    members = np.array([rng.choice(count, 3, replace=False) for _ in range(_STARTS)])
    for _ in range(_STEPS):
        spans = np.linalg.svd(points[members], full_matrices=False)[2][:, :3]
        distance = likeness.diagonal() - np.square(spans @ points.T).sum(1)
        members = np.argsort(distance, axis=1, kind="stable")[:, :size]
    best = np.take_along_axis(distance, members, 1).sum(1).argmin()
    return np.isin(np.arange(count), members[best])
