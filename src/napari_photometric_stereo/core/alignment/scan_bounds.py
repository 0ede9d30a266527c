"""The error bounds of a surface that a scan has corrected. The scan is taken as true."""

from dataclasses import replace

import numpy as np

from ..model.bounds import Bounds
from .comparison import Comparison
from .placing import Placement

# Each is a floor, and a factor on what the comparison measures. `docs/method/scan.md` tests them.
_LEAST_DEPTH, _DEPTH_PER_CORRECTION = 8.0, 0.3
_LEAST_BEND, _BEND_PER_DISAGREEMENT = 0.6, 0.4
_LEAST_LENGTH, _LENGTH_PER_PLACE = 0.4, 500.0


def tightened(fitted: Bounds, alone: Bounds, placement: Placement, found: Comparison) -> Bounds:
    """`fitted` are those of the lights with the scan, and `alone` those from the photos alone."""
    disagreement = np.sqrt(np.nanmean(np.append(found.disagreement**2, 0)))
    logs = np.log(max(found.likeness, 1e-3)), _DEPTH_PER_CORRECTION * np.log(found.depth)
    depth = np.hypot(_LEAST_DEPTH, 100 * np.hypot(*logs))
    bend = np.hypot(_LEAST_BEND, 1000 * _BEND_PER_DISAGREEMENT * disagreement)
    length = np.hypot(_LEAST_LENGTH, _LENGTH_PER_PLACE * placement.place_error)
    lacking = 1 - found.covered
    return replace(
        fitted,
        depth_percent=min(float(depth), alone.depth_percent),
        bend_mm_per_m=float(np.hypot(bend, lacking * alone.bend_mm_per_m)),
        length_percent=float(np.hypot(length, lacking * alone.length_percent)),
    )
