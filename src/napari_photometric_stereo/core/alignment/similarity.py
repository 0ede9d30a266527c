"""A turn, a shift and one scale in three dimensions, as a 4 x 4 matrix."""

import numpy as np


def similarity(linear: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """The matrix that multiplies by the 3 x 3 `linear`, and then adds `shift`."""
    return np.vstack([np.column_stack([linear, shift]), [0, 0, 0, 1]])


def moved(points: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """(..., 3) points under a similarity."""
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def scale_of(matrix: np.ndarray) -> float:
    """The factor by which a similarity lengthens everything."""
    return float(np.linalg.norm(matrix[:3, 0]))


def fit_similarity(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The similarity that brings (n, 3) points nearest to others. It never mirrors (Horn 1987).

    >>> corners = np.eye(3)
    >>> moved(np.zeros(3), fit_similarity(corners, 2 * corners + 5)).round(9)
    array([5., 5., 5.])
    """
    before, after = source - source.mean(0), target - target.mean(0)
    left, _, right = np.linalg.svd(after.T @ before)
    left[:, 2] *= np.linalg.det(left @ right)
    linear = left @ right * np.sqrt((after**2).sum() / (before**2).sum())
    return similarity(linear, target.mean(0) - linear @ source.mean(0))
