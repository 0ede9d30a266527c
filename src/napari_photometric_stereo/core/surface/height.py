"""Height from normals, by solving the Poisson equation with natural boundary conditions."""

import numpy as np
from scipy import fft, ndimage

from ..progress import Progress, silent

_STEEPEST = 0.1  # the least n_z that is trusted: a slope of about 84 degrees
_MOST_ITERATIONS = 500


def poisson_height(
    normals: np.ndarray,
    mask: np.ndarray | None = None,
    *,
    tolerance: float = 1e-4,
    progress: Progress = silent,
) -> np.ndarray:
    """The height, in pixels, whose differences best match the slopes of `normals`.

    The difference between two neighbours is matched to the mean of their slopes, which is
    accurate to second order. Each island of `mask` has mean zero; outside it the result is NaN.

    >>> poisson_height(np.broadcast_to([-0.6, 0, 0.8], (1, 3, 3))).round(2) + 0
    array([[-0.75,  0.  ,  0.75]])
    """
    if mask is None:
        mask = np.ones(normals.shape[:2], bool)
    normals = np.where(mask[..., None], normals, 0)
    facing = np.maximum(normals[..., 2], _STEEPEST)
    right, down = -normals[..., 0] / facing, normals[..., 1] / facing
    across, along = mask[:, 1:] & mask[:, :-1], mask[1:] & mask[:-1]
    target = _gather(
        across * (right[:, 1:] + right[:, :-1]) / 2, along * (down[1:] + down[:-1]) / 2
    )
    if mask.all():
        return _solve_full_frame(target)

    # Conjugate gradients, with the full-frame solution as the preconditioner.
    height, remainder = np.zeros_like(target), target
    search = _solve_full_frame(remainder)
    energy = first_energy = np.vdot(remainder, search)
    for iteration in range(_MOST_ITERATIONS):
        if energy <= tolerance**2 * first_energy:
            break
        progress("Integrating height", iteration / _MOST_ITERATIONS)
        response = _gather(across * np.diff(search, axis=1), along * np.diff(search, axis=0))
        length = energy / np.vdot(search, response)
        height += length * search
        remainder = remainder - length * response
        smoothed = _solve_full_frame(remainder)
        energy, previous = np.vdot(remainder, smoothed), energy
        search = smoothed + energy / previous * search
    islands, count = ndimage.label(mask)
    means = np.r_[np.nan, ndimage.mean(height, islands, np.arange(1, count + 1))]
    return height - means.astype(height.dtype)[islands]


def _gather(across: np.ndarray, along: np.ndarray) -> np.ndarray:
    """The transpose of taking differences between neighbours."""
    total = np.zeros((across.shape[0], along.shape[1]), across.dtype)
    total[:, 1:] += across
    total[:, :-1] -= across
    total[1:] += along
    total[:-1] -= along
    return total


def _solve_full_frame(target: np.ndarray) -> np.ndarray:
    """One cosine transform diagonalises the Laplacian of a rectangle."""
    rows, cols = (4 * np.sin(np.pi * np.arange(n) / (2 * n)) ** 2 for n in target.shape)
    eigenvalues = (rows[:, None] + cols).astype(target.dtype)
    eigenvalues[0, 0] = np.inf
    return fft.idctn(fft.dctn(target, norm="ortho") / eigenvalues, norm="ortho")
