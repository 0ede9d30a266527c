"""The sides of the picture, and those from which no light came."""

import numpy as np

from .grid import angles_from_directions

SIDES = "right", "upper right", "top", "upper left", "left", "lower left", "bottom", "lower right"
_WIDEST_STEP = 65.0  # degrees: six evenly spread lights leave no gap
_HIGHEST = 80.0  # degrees: a light above this comes from no side
_ONE_ELEVATION = 3.0  # degrees of `elevation_spread`

WIDE_GAP = 140
"""Degrees of azimuth with no light, from which a side is said to lack it."""


def side_at(azimuth: float) -> str:
    """The side that lies so many degrees counter-clockwise from the right.

    >>> side_at(100), side_at(-40)
    ('top', 'lower right')
    """
    return SIDES[round(azimuth / 45) % 8]


def azimuth_gaps(directions: np.ndarray) -> list[tuple[float, float]]:
    """Start and width, in degrees counter-clockwise from the right, of each unlit sector.

    >>> azimuth_gaps(np.array([[1.0, 0, 1], [1, 1, 1], [0, 1, 1], [0, 0, 1]]))
    [(90.0, 270.0)]
    """
    azimuth, elevation = angles_from_directions(directions)
    around = np.sort(azimuth[elevation < _HIGHEST])
    if len(around) == 0:
        return [(0.0, 360.0)]
    widths = np.diff(around, append=around[0] + 360)
    wide = widths > _WIDEST_STEP
    return list(zip(around[wide].tolist(), widths[wide].tolist(), strict=True))


def narrowest_spread(directions: np.ndarray) -> float:
    """The standard deviation of the lights' x and y along their narrowest axis."""
    return float(np.sqrt(max(np.linalg.eigvalsh(np.cov(directions[:, :2].T))[0], 0)))


def has_one_elevation(directions: np.ndarray) -> bool:
    return elevation_spread(directions) < _ONE_ELEVATION


def elevation_spread(directions: np.ndarray) -> float:
    """In degrees, about a cone that may lean a little, whatever the depth scale."""
    x, y, z = directions.T
    half_way_up = z * np.median(np.hypot(x, y)) / max(np.median(z), 1e-3)
    azimuth, elevation = angles_from_directions(np.column_stack([x, y, half_way_up]))
    around = np.radians(azimuth)
    leaning = np.column_stack([np.ones_like(around), np.cos(around), np.sin(around)])
    left = elevation - leaning @ np.linalg.lstsq(leaning, elevation)[0]
    return float(max(np.sqrt(left @ left / max(len(left) - 3, 1)), elevation.std() / 3))


def widest_gap(directions: np.ndarray) -> tuple[float, float]:
    """Of the `azimuth_gaps`: where it starts, and its width."""
    return max(azimuth_gaps(directions), key=lambda gap: gap[1], default=(0, 0))
