"""What each place of a height map sees of the rest: whence light bounces, and what shades it.

Heights are in pixels of the map, and NaN where there is no surface.
"""

import numpy as np
from scipy import sparse

_BEARINGS = (0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1)  # down, right
_DISTANCES = 1, 2, 3, 4, 6, 8, 12, 17, 25, 36, 54, 80, 120  # steps along a bearing
_MIN_RISE = 0.02  # of the horizon's slope: less is left for the next step to take


def form_factors(height: np.ndarray, normals: np.ndarray) -> sparse.coo_array:
    """(pixels, pixels) the share of each pixel's sky that each other one fills, weighted by cosine.

    Times the light that leaves the pixels, it gives the light that they throw on each other.
    """
    reach = min(_DISTANCES[-1], max(height.shape))
    around = np.pad(np.nan_to_num(height, nan=-np.inf), reach, constant_values=-np.inf)
    (rows, cols), entries = height.shape, []
    right, up, rise = (np.ascontiguousarray(normals[..., axis]).ravel() for axis in range(3))
    rise = np.maximum(rise, 0.1)
    for down, across in _BEARINGS:
        length = float(np.hypot(down, across))
        leaning = (across * right - down * up) / length
        horizon = -leaning / rise  # as a slope; at first that of the pixel's own plane
        hidden = _sky_below(horizon, leaning, rise)
        for steps in (steps for steps in _DISTANCES if steps <= reach):
            top, left = reach + steps * down, reach + steps * across
            slope = (around[top : top + rows, left : left + cols] - height).ravel()
            slope /= steps * length
            at = np.flatnonzero(slope > horizon + _MIN_RISE)
            horizon[at] = slope = slope[at]
            now = _sky_below(slope, leaning[at], rise[at])
            entries.append((now - hidden[at], at, at + steps * (down * cols + across)))
            hidden[at] = now
    shares, seeing, seen = map(np.concatenate, zip(*entries, strict=True))
    return sparse.coo_array((shares, (seeing, seen)), shape=(height.size, height.size))


def _sky_below(slope: np.ndarray, leaning: np.ndarray, rise: np.ndarray) -> np.ndarray:
    """The integral of cosine / π over one bearing's sector, from level up to a `slope`."""
    squared_cosine = 1 / (1 + slope * slope)
    sideways = np.arctan(slope) + slope * squared_cosine
    return (leaning * sideways + rise * (1 - squared_cosine)) / len(_BEARINGS)


def shading_slopes(
    height: np.ndarray, rows: np.ndarray, cols: np.ndarray, rays: np.ndarray
) -> np.ndarray:
    """(q, pixels) the horizon's slope over that of (q, 3, pixels) rays: past 1 is in shadow.

    It is also the factor by which the relief could be flatter and still shade the pixel.
    """
    level = np.maximum(np.hypot(rays[:, 0], rays[:, 1]), 1e-6)
    down, across = -rays[:, 1] / level, rays[:, 0] / level
    around, here = np.pad(height, 1, constant_values=np.nan), height[rows, cols]
    horizon = np.zeros(level.shape, height.dtype)
    for steps in _DISTANCES[1:]:
        row = np.rint(rows + 1 + steps * down).astype(np.intp).clip(0, around.shape[0] - 1)
        col = np.rint(cols + 1 + steps * across).astype(np.intp).clip(0, around.shape[1] - 1)
        np.fmax(horizon, (around[row, col] - here) / steps, out=horizon)
    return horizon * level / np.maximum(rays[:, 2], 0.02)
