"""A joined wall on a scan, which then holds every capture as one more neighbour would."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...model.camera import Camera
from ...progress import Progress, silent
from ...surface.maps import SurfaceMaps
from ..drawing import ScanView, draw_scan
from ..placing import ScanMismatch, place_on_scan
from ..resection import LensPrior
from ..scan import Scan
from .blending import picture_pose
from .layout import Layout, for_each, inside_out, refined
from .ties import tie_to_scan

_TRIED = 2  # captures that are sought on the scan; a failure takes a while
_NO_LENS = LensPrior((0.0, 0.0), (1e-4, 1e-4))  # a rectified capture is orthographic


def anchor(layout: Layout, scan: Scan, progress: Progress = silent) -> Layout:
    """Find the wall on the scan, and adjust again. Raise `ScanMismatch` if it is not there."""
    to_scan, is_inside_out = _find(layout, scan, progress)
    if is_inside_out:
        layout = inside_out(layout, progress)
        to_scan, _ = _find(layout, scan, progress)
    layout, before = replace(layout, to_scan=to_scan), 0
    while True:  # the captures that are tied bring their neighbours within reach
        tie = partial(tie_to_scan, layout.views, layout.corrections, scan_over(layout, scan))
        found = for_each(tie, range(len(layout.views)), "Tying to the scan", progress)
        if not (ties := [overlap for overlap in found if overlap is not None]):
            raise ScanMismatch("it has too little relief in common with the captures")
        layout = refined(layout, ties, progress)
        if len(ties) <= before:
            return layout
        before = len(ties)


def scan_over(layout: Layout, scan: Scan) -> ScanView:
    """The scan over the grid of a layout that lies on it."""
    assert layout.to_scan is not None
    camera = Camera(pose=tuple(map(tuple, layout.to_scan.tolist())))
    return draw_scan(scan, camera, layout.grid, layout.shape)


def _find(layout: Layout, scan: Scan, progress: Progress) -> tuple[np.ndarray, bool]:
    """The similarity to the scan, and whether the wall is inside out, from a middle capture.

    The whole wall would be sought at a size at which its carvings no longer show.
    """
    away = [np.linalg.norm(correction.pose[:2, 3]) for correction in layout.corrections]
    for index in np.argsort(away)[:_TRIED]:
        view = layout.views[index]
        maps = SurfaceMaps(
            view.normals, view.albedo, view.height / layout.grid.spacing, view.height
        )
        try:
            placement = place_on_scan(maps, scan, progress=progress, lens=_NO_LENS)
        except ScanMismatch as error:
            mismatch = error
            continue
        to_wall = picture_pose(layout.grid.reduced(view.window, 1), view.height.shape)
        return np.array(placement.camera.pose) @ np.linalg.inv(to_wall), placement.inside_out
    raise mismatch
