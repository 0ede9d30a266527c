"""From a checked capture to its surface."""

from functools import partial

import numpy as np

from ...core.alignment.anchoring import correct_normals, with_height_of_scan
from ...core.errors import BreakdownError
from ...core.grid import coordinates
from ...core.model.camera import Camera
from ...core.model.scene import Scene
from ...core.progress import Progress, silent
from ...core.surface.blocks import fit_blocks
from ...core.surface.colour import colour_shares
from ...core.surface.height import STAGE
from ...core.surface.integration import height_from_normals
from ...core.surface.maps import SurfaceMaps
from ...core.surface.normal_error import normal_errors
from ...core.surface.normals import split_albedo
from ...core.surface.robust import fit_normals
from ...core.windows import bands
from ..checking.assessment import Assessment
from ..settings import Settings
from ..workers import in_parallel, watched
from .tiles import Tile, visit_full_size_tiles, visit_working_tiles

_PREPARING = "Preparing the maps"


def solve(
    assessment: Assessment,
    progress: Progress = silent,
    *,
    preview: bool = False,
    hold: bool = False,
) -> SurfaceMaps:
    """Normals, albedo and height, at the photos' size or, for a `preview`, the working size.

    The photos that the working copy holds are let go, unless it is to `hold` them for relighting.
    """
    if assessment.scene is None:
        reasons = (f.message for f in assessment.report.findings if f.severity == "unusable")
        raise BreakdownError(" ".join(reasons))
    working, lights = assessment.working, assessment.scene
    step = working.step if preview else 1
    mask = assessment.mask
    if not preview:
        mask = watched(lambda _: assessment.full_size_mask(), _PREPARING, progress)
    solver = _TileSolver(assessment, lights, mask.shape)
    in_parallel(solver.clear, list(bands(mask.shape, 2**21)), partial(progress, _PREPARING))
    if preview or (working.step == 1 and working.tints is None):
        visit_working_tiles(assessment, solver.solve, progress)
    else:
        visit_full_size_tiles(assessment, mask, solver.solve, progress)
        if not hold:
            working.held.clear()

    placement, normals = assessment.placement, solver.normals
    camera = lights.camera if placement is None else placement.camera
    camera = camera.inside_out() if camera.closeness < 0 else camera
    comparison = placement and watched(
        lambda _: correct_normals(normals, mask, placement), STAGE, progress
    )
    width = assessment.settings.width or working.capture.width_mm
    pixel_mm = None if width is None else width / working.capture.photos.shape[1]
    height = solve_height(normals, mask, assessment.settings, camera, progress)
    height *= np.float32(step * (pixel_mm or 1))
    maps = SurfaceMaps(
        normals, solver.albedo, height, solver.fit, step, pixel_mm, camera, solver.error
    )
    if placement and comparison:
        return watched(lambda _: with_height_of_scan(maps, placement, comparison), STAGE, progress)
    return maps


def solve_height(
    normals: np.ndarray, mask: np.ndarray, settings: Settings, camera: Camera, progress: Progress
) -> np.ndarray:
    """In pixels of the normal map. It can be cancelled at any moment."""
    work = partial(height_from_normals, normals, mask, settings.integrator, camera)
    return watched(work, STAGE, progress)


class _TileSolver:
    """Fills the maps. Tiles do not overlap, so threads need no lock."""

    def __init__(self, assessment: Assessment, lights: Scene, shape: tuple[int, ...]) -> None:
        working = assessment.working
        self.lights, self.robust = lights, assessment.robust
        self.to_srgb = working.capture.photos.to_srgb
        self.balance = (
            None if working.balance is None else working.balance[assessment.selection.kept]
        )
        self.x, self.y = (axis.astype(np.float32) for axis in coordinates(shape))
        self.normals = np.zeros((*shape, 3), np.float32)
        self.albedo = np.zeros(shape + working.capture.photos.shape[2:], np.float32)
        self.fit = np.empty(shape, np.float32)
        self.error = None if lights.bounds is None else np.empty(shape, np.float32)

    def clear(self, rows: slice) -> None:
        """Write what stands off the mask. Touching so much fresh memory is worth all the cores."""
        self.normals[rows, :, 2] = 1
        self.fit[rows] = np.nan
        if self.error is not None:
            self.error[rows] = np.nan

    def solve(self, tile: Tile) -> None:
        x, y = self.x[tile.cols], self.y[tile.rows]
        grey, clipped = tile.grey, tile.clipped
        if tile.block_size > 1:
            found = fit_blocks(grey, self.lights, x, y, clipped, tile.block_size)
        else:
            found = fit_normals(grey, self.lights, x, y, clipped=clipped, robust=self.robust)
        normals, albedo = split_albedo(found.scaled)
        if tile.colour is not None:
            albedo = (albedo * colour_shares(tile.colour, found.weights, tile.tone, self.balance)).T
            if self.to_srgb is not None:
                albedo = np.maximum(albedo @ self.to_srgb.T, 0)
        places = tile.rows * len(self.x) + tile.cols
        unbroken = tile.block_size == 1 and places[-1] - places[0] + 1 == len(places)
        where = slice(places[0], places[-1] + 1) if unbroken else places
        maps = [(self.normals, normals), (self.albedo, albedo), (self.fit, found.misfit)]
        if self.error is not None and self.lights.bounds is not None:
            maps.append((self.error, normal_errors(normals, found.misfit, self.lights.bounds)))
        for target, values in maps:
            # One component at a time, which is how they lie in memory: several times faster.
            planes = target.reshape(self.fit.size, -1).T
            for plane, component in zip(planes, np.atleast_2d(values.T), strict=True):
                plane[where] = component
