"""Each normal's bound: its share of the scene's errors, and what its own misfit adds."""

import numpy as np

from ..model.bounds import Bounds

_SLOPE_PER_BEND = 0.008  # radians for each mm/m: of a bowl that fills the picture
_PER_MISFIT = 0.5  # radians for a misfit of 1: shadows and gloss do not average out over photos
_LEAST = 0.015  # radians: noise, and blur between neighbours
_MAX_DEGREES = 90


def normal_errors(normals: np.ndarray, misfit: np.ndarray, bounds: Bounds) -> np.ndarray:
    """(pixels,) degrees that hold nine times in ten, for (pixels, 3) unit normals."""
    shared = _LEAST**2 + np.radians(bounds.slant_deg) ** 2
    shared += (_SLOPE_PER_BEND * bounds.bend_mm_per_m) ** 2
    # Slopes that are too steep by a share turn a normal by that share of its sine, or less.
    squares = (1 - np.square(normals[:, 2])) * np.float32((bounds.depth_percent / 100) ** 2)
    squares += np.square(np.float32(_PER_MISFIT) * misfit)
    squares += np.float32(shared)
    return np.minimum(np.sqrt(squares, out=squares) * np.float32(180 / np.pi), _MAX_DEGREES)
