"""Proposing a tracing: the outlines and the centre lines of the marks."""

from dataclasses import replace

import numpy as np

from ..core.grid import INSIDE_OUT
from ..core.relighting.carving import MarkFilter
from ..core.relighting.catalogue import MARK_SIZE, SENSITIVITY
from ..core.relighting.pyramid import MapPyramid
from ..core.relighting.tracing import mark_depth, mark_regions, skeleton_lines
from ..core.surface.maps import SurfaceMaps
from ..core.validation import as_number
from ..io.results.annotations import Shape

OUTLINES, CENTRE_LINES = "outlines", "centre lines"

_COLOURS = {OUTLINES: (0.9, 0.1, 0.25, 1.0), CENTRE_LINES: (0.0, 0.45, 0.9, 1.0)}
_TOLERANCE = 0.03  # of the marks' width: how far a line may stray, to have few corners to edit
_PEN = 1 / 350  # of the picture's longer side


class Tracer:
    """Does the slow part once, so that a slider can try any sensitivity.

    Parameters
    ----------
    size
        The marks' width, over the one that is found.
    raised
        Trace what stands above the ground, as in a bas-relief, and not what is cut into it.
    """

    def __init__(self, maps: SurfaceMaps, size: float = 1.0, *, raised: bool = False) -> None:
        size = as_number(size, "size", MARK_SIZE.low, MARK_SIZE.high)
        turned = replace(maps, normals=maps.normals * np.float32(INSIDE_OUT)) if raised else maps
        pyramid = MapPyramid(turned)
        marks = MarkFilter.of(pyramid, size)
        self._depth, self._width = mark_depth(pyramid, marks), marks.width / marks.reduction
        self._step = maps.step * marks.reduction
        self._pen = maps.step * min(_PEN * max(maps.height.shape), marks.width / 6)
        self.mark_width = marks.width * maps.spacing
        """In the unit of the height."""

    def shapes(self, sensitivity: float = SENSITIVITY.default) -> tuple[Shape, ...]:
        """Paths in two layers. An outline ends where it began."""
        from skimage.measure import approximate_polygon, find_contours
        from skimage.morphology import skeletonize

        sensitivity = as_number(sensitivity, "sensitivity", SENSITIVITY.low, SENSITIVITY.high)
        regions = mark_regions(self._depth, self._width, sensitivity)
        framed = np.pad(regions, 1, constant_values=-1)  # closes the marks that leave the picture
        lines = {
            OUTLINES: [outline - 1 for outline in find_contours(framed, 0)],
            CENTRE_LINES: skeleton_lines(skeletonize(regions > 0), self._width),
        }
        return tuple(
            Shape(
                "path",
                ((corners + 0.5) * self._step - 0.5).round(2),
                layer,
                edge_colour=_COLOURS[layer],
                edge_width=round(self._pen, 2),
                origin="found",
            )
            for layer in lines
            for line in lines[layer]
            if np.ptp(corners := approximate_polygon(line, _TOLERANCE * self._width), axis=0).any()
        )
