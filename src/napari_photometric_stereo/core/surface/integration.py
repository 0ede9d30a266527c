"""Height from normals, by the chosen integrator and through the camera's lens."""

import numpy as np

from ..grid import coordinates
from ..model.camera import Camera
from ..progress import Progress, silent
from ..threads import on_all_cores
from ..windows import bands
from .height import poisson_height
from .maps import Integrator
from .steps import bilateral_height

_MAX_LOG_DISTANCE = 3.0  # noise at an outline must not reach the camera, or infinity


def height_from_normals(
    normals: np.ndarray,
    mask: np.ndarray,
    integrator: Integrator = "auto",
    camera: Camera = Camera(),
    progress: Progress = silent,
) -> np.ndarray:
    """Distance towards the camera, in pixels at the centre's distance.

    In perspective it is 0 at the centre. `normals` are changed meanwhile and then restored, since
    a copy may not fit in memory.
    """

    def integrate() -> np.ndarray:
        if integrator == "poisson":
            return poisson_height(normals, mask, progress=progress)
        only = integrator == "auto"
        return bilateral_height(normals, mask, only_if_convincing=only, progress=progress)

    if not (camera.closeness or camera.distortion):
        return integrate()
    x, y = (axis.astype(normals.dtype) for axis in coordinates(mask.shape))
    parts, width = list(bands(mask.shape, 2**18)), mask.shape[1]
    changed = slice(0 if camera.distortion else 2, 3)

    def flatten(rows: slice) -> np.ndarray:
        band = np.moveaxis(normals[rows], -1, 0)
        before = band[changed].copy()
        band[changed] = camera.flattened(band, x, y[rows, None])[changed]
        return before

    originals = on_all_cores(flatten, parts)
    try:
        height = integrate()
    finally:
        for rows, before in zip(parts, originals, strict=True):
            np.moveaxis(normals[rows], -1, 0)[changed] = before
    level, most = centre_level(height, mask), _MAX_LOG_DISTANCE / max(camera.closeness, 1e-3)

    def convert(rows: slice) -> None:
        height[rows] = width * camera.height(np.clip((height[rows] - level) / width, -most, most))

    on_all_cores(convert, parts)
    return height


def centre_level(height: np.ndarray, mask: np.ndarray) -> float:
    """The height that counts as 0: the mean over the middle of the surface."""
    step = max(max(mask.shape) // 200, 1)
    row, col = np.nonzero(mask[::step, ::step])
    if len(row) == 0:
        return 0.0
    away = np.hypot(row - row.mean(), col - col.mean())
    middle = away <= np.percentile(away, 5)
    return float(height[step * row[middle], step * col[middle]].mean())
