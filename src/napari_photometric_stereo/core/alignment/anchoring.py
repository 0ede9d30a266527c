"""Maps corrected by the scan on which they are placed: first the normals, and then the height."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..grid import PixelGrid, coordinates, shrink
from ..surface.integration import height_from_normals
from ..surface.maps import Integrator, SurfaceMaps
from ..threads import on_all_cores
from ..windows import bands, bounding_box
from .comparison import Comparison, deepened
from .patches import filled, smoothed
from .photo_relief import PhotoRelief
from .placing import Placement

_MIN_FACING = 0.02  # of a unit normal: what the camera sees faces it


def anchored(
    maps: SurfaceMaps, placement: Placement, integrator: Integrator = "auto"
) -> tuple[SurfaceMaps, Comparison]:
    """Finished maps, turned the right way out and corrected; and how they compared before."""
    maps = maps.inside_out() if placement.inside_out else maps
    normals, mask = maps.normals.copy(), maps.mask
    comparison = correct_normals(normals, mask, placement)
    height = height_from_normals(normals, mask, integrator, placement.camera)
    found = replace(maps, normals=normals, height=height * np.float32(maps.step), pixel_mm=None)
    return with_height_of_scan(found, placement, comparison), comparison


def correct_normals(normals: np.ndarray, mask: np.ndarray, placement: Placement) -> Comparison:
    """In place, give (rows, cols, 3) normals the scan's depth and its broad shape."""
    comparison = placement.compare(PhotoRelief.of(normals, None, mask, placement.cell))
    offsets = _enlarger(comparison.offsets, comparison.relief.grid, mask.shape)

    def correct(rows: slice) -> None:
        band = np.moveaxis(normals[rows], -1, 0)
        moved = deepened(band, comparison.depth) + offsets(rows)
        np.maximum(moved[2], np.minimum(band[2], _MIN_FACING), out=moved[2])
        np.copyto(band, deepened(moved, 1), where=mask[rows])

    on_all_cores(correct, list(bands(mask.shape, 2**18)))
    return comparison


def with_height_of_scan(
    maps: SurfaceMaps, placement: Placement, comparison: Comparison
) -> SurfaceMaps:
    """Maps whose normals `correct_normals` has changed, in millimetres and on the scan.

    Their height, integrated through the placed camera, is changed in place.
    """
    grid, height, mask = comparison.relief.grid, maps.height, maps.mask
    width, camera = placement.width_mm, placement.camera
    height *= np.float32(1 / (height.shape[1] * maps.spacing))
    step = round(grid.spacing * height.shape[1])
    ours = np.where(comparison.relief.mask, shrink(height[bounding_box(mask)], step), np.nan)
    # Integration leaves the distance open, which in perspective is a factor on all else.
    theirs = _log_height(comparison.view.height, camera.closeness)
    ours = np.where(np.isfinite(theirs), _log_height(ours, camera.closeness), np.nan)
    lacking = filled(theirs - smoothed(ours, comparison.blur), comparison.blur)
    rise = _enlarger(lacking[None], grid, mask.shape)
    apart = width * comparison.disagreement
    known = np.isfinite(apart)
    shown = _enlarger(np.array([np.nan_to_num(apart), known]), grid, mask.shape)
    disagreement = np.empty_like(height)

    def correct(rows: slice) -> None:
        height[rows] = width * camera.height(
            _log_height(height[rows], camera.closeness) + rise(rows)[0]
        )
        sums, share = shown(rows)
        disagreement[rows] = sums / np.where((share > 0.5) & mask[rows], share, np.nan)

    on_all_cores(correct, list(bands(mask.shape, 2**18)))
    pixel_mm = width / (height.shape[1] * maps.step)
    return replace(maps, pixel_mm=pixel_mm, camera=camera, disagreement=disagreement)


def _log_height(z: np.ndarray, closeness: float) -> np.ndarray:
    """The inverse of `Camera.height`."""
    return -np.log1p(np.maximum(-closeness * z, -0.99)) / closeness if closeness else z


def _enlarger(
    pictures: np.ndarray, grid: PixelGrid, shape: tuple[int, ...]
) -> Callable[[slice], np.ndarray]:
    """What gives (channels, rows, cols) `pictures` on a `grid` at some rows of a whole picture."""
    down, across = map(_spline, grid.pixels(*coordinates(shape)), pictures.shape[1:])
    wide = [np.ascontiguousarray((across @ picture.T).T, np.float32) for picture in pictures]
    return lambda rows: np.array([down[rows] @ picture for picture in wide])


def _spline(places: np.ndarray, count: int) -> sparse.csr_array:
    """Catmull-Rom weights of `count` knots. Straight lines between them would show as facets."""
    knots = np.floor(places)[:, None] + np.arange(-1, 3)
    away = np.abs(places[:, None] - knots)
    near, far = (1.5 * away - 2.5) * away**2 + 1, -0.5 * (away - 1) * (away - 2) ** 2
    indices = np.arange(len(places)).repeat(4), knots.clip(0, count - 1).astype(int).ravel()
    weights = np.where(away < 1, near, far).astype(np.float32).ravel()
    return sparse.csr_array((weights, indices), (len(places), count))
