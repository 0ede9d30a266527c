"""From a checked capture to its surface."""

import numpy as np

from ..core.errors import BreakdownError
from ..core.grid import enlarge
from ..core.progress import Progress, silent
from ..core.surface.height import poisson_height
from ..core.surface.maps import SurfaceMaps
from ..core.surface.normals import least_squares_normals, split_albedo
from ..core.tone import to_grey, to_linear
from .assessing import Assessment


def solve(
    assessment: Assessment, progress: Progress = silent, *, preview: bool = False
) -> SurfaceMaps:
    """Normals, albedo and height, at the photos' size or, for a `preview`, the working size."""
    if assessment.lights is None:
        reasons = (f.message for f in assessment.report.findings if f.severity == "unusable")
        raise BreakdownError(" ".join(reasons))
    working, kept = assessment.working, assessment.selection.kept
    photos = working.capture.photos
    step = working.step if preview else 1
    if step == working.step:
        stack, mask = assessment.linear[kept], assessment.mask
    else:
        stack = np.empty((kept.sum(), *photos.shape[:2]), np.float32)
        for row, index in enumerate(np.flatnonzero(kept).tolist()):
            progress("Reading photos at full size", row / len(stack))
            stack[row] = to_linear(
                to_grey(photos.read(index)) / working.white, assessment.development.tone
            )
        mask = enlarge(assessment.mask, working.step, photos.shape)

    vectors = assessment.lights.vectors.astype(np.float32)
    scaled = least_squares_normals(stack, vectors) * mask[..., None]
    misfit = sum((photo - scaled @ light) ** 2 for photo, light in zip(stack, vectors, strict=True))
    fit = np.sqrt(misfit / np.maximum(np.einsum("q...,q...->...", stack, stack), 1e-20))
    fit[~mask] = np.nan
    normals, albedo = split_albedo(scaled)
    width = assessment.settings.width
    pixel_mm = None if width is None else width / photos.shape[1]
    height = poisson_height(normals, mask, progress=progress) * np.float32(step * (pixel_mm or 1))
    return SurfaceMaps(normals, albedo, height, fit, step, pixel_mm)
