"""The same capture under each way of choosing its photos, and how much the surfaces differ."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import PhotometricStereoError
from ..core.grid import degrees_between
from ..core.progress import Progress, silent
from ..core.surface.maps import SurfaceMaps
from .checking.assessment import assess
from .reading.working_copy import WorkingCopy
from .reconstruction import Reconstruction, reconstruction_of
from .settings import Method, Settings

COMPARED: tuple[Method, ...] = ("auto", "alg1", "alg2", "none", "alg1-fast", "alg2-fast")


@dataclass(frozen=True)
class Difference:
    """Of one surface from a reference, where both have one.

    Attributes
    ----------
    degrees
        (rows, cols) the angle between their normals; NaN elsewhere.
    height_percent
        The standard deviation of the heights' difference, against that of the reference's heights.
    """

    degrees: np.ndarray
    mean_degrees: float
    height_percent: float


def difference(maps: SurfaceMaps, reference: SurfaceMaps) -> Difference | None:
    """For maps of one size; None if they share no pixel."""
    if not (shared := maps.mask & reference.mask).any():
        return None
    degrees = np.where(shared, degrees_between(maps.normals, reference.normals), np.nan)
    ours, theirs = maps.height[shared], reference.height[shared]
    percent = 100 * np.std(ours - theirs) / max(np.std(theirs), 1e-12)
    return Difference(degrees, float(degrees[shared].mean()), float(percent))


def try_method(
    working: WorkingCopy, settings: Settings, method: Method, progress: Progress = silent
) -> Reconstruction | str:
    """What one method makes of all the photos: those kept or dropped by hand do not count.

    The outcome is a preview or, if the method broke down, the reason.
    """
    settings = replace(settings, method=method, exclude=(), keep=())
    try:
        assessment = assess(working, settings, progress)
        for finding in assessment.report.findings:
            if finding.code == "selection-breakdown" and method != "auto":
                return finding.message
        return reconstruction_of(assessment, progress, preview=True)
    except PhotometricStereoError as error:
        return str(error)
