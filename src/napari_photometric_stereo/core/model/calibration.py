"""A fitted model as the public functions pass it on."""

from dataclasses import dataclass, field

import numpy as np

from .scene import Scene


@dataclass(frozen=True, eq=False)
class Calibration:
    """What `calibrate` found. `solve_normals` takes it in place of lights.

    Attributes
    ----------
    lights : ndarray, shape (photos, 3)
        From the picture's centre towards each lamp. The length is its relative power.
    distances : ndarray, shape (photos,)
        From the picture's centre, in picture widths; infinite for a distant lamp.
    lights_deg, depth_percent, bend_mm_per_m : float
        Bounds that hold nine times in ten, as in the report's `uncertainty`.
    """

    lights: np.ndarray
    distances: np.ndarray
    lights_deg: float
    depth_percent: float
    bend_mm_per_m: float
    _model: Scene = field(repr=False)
    _white: float = field(repr=False)
