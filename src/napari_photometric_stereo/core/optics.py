"""From the ways in which files describe a lens to the two numbers that the settings take."""

import math
from collections.abc import Sequence

import numpy as np

FRAME_DIAGONAL_MM = math.hypot(36, 24)
"""Of the frame to which 35 mm equivalent focal lengths refer."""


def equivalent_focal_mm(focal_mm: float, sensor_mm: Sequence[float]) -> float:
    """The 35 mm equivalent, which is defined on the diagonal.

    >>> round(equivalent_focal_mm(25, (17.3, 13.0)))
    50
    """
    return focal_mm * FRAME_DIAGONAL_MM / math.hypot(*sensor_mm)


def corner_distortion(radial: Sequence[float], corner: float = 1.0) -> float | None:
    """By how many per cent a lens magnifies less at the radius `corner` than at the centre.

    The lens shows the ideal radius r at r (k₀ + k₁ r² + k₂ r⁴ + ...), where `radial` holds the k.
    None if that never reaches the corner.

    >>> round(corner_distortion([1, -0.05]), 1)
    5.9
    """
    if not (np.isfinite(radial).all() and radial[0] > 0):
        return None
    ideal = np.linspace(0, 1.5 * corner / radial[0], 1000)
    with np.errstate(over="ignore", invalid="ignore"):
        shown = ideal * np.polyval(radial[::-1], ideal**2)
    reached = int(np.argmax(shown >= corner))
    if not reached:
        return None
    around = slice(reached - 1, reached + 1)
    return float(100 * (radial[0] * np.interp(corner, shown[around], ideal[around]) / corner - 1))
