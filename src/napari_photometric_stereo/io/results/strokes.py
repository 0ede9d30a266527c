"""Annotations as plain lines and points, the same for a figure and for any file of a tracing."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from scipy import ndimage

from ..metadata import one_line
from .annotations import PINS, Annotations, Painting, Shape

Overlay = Literal["tracing", "pins", "lines"]
OVERLAYS: tuple[Overlay, ...] = get_args(Overlay)

_ELLIPSE_CORNERS = 96
_PAINT_OPACITY = 0.5
_LINE_COLOUR, _PIN_COLOUR = (0.85, 0.35, 0.0, 1.0), (1.0, 0.84, 0.04, 1.0)
_CLEAR = (0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Stroke:
    """A point, a line or an area.

    Attributes
    ----------
    rings
        Each is (points, 2) in (row, col) photo pixels. An area has its outline and then its holes,
        and these end where they began.
    text
        On one line, and without control codes.
    width
        In photo pixels; None for what is as thick as suits the page.
    """

    kind: Literal["point", "line", "area"]
    rings: tuple[np.ndarray, ...]
    layer: str
    origin: str
    text: str
    colour: tuple[float, ...]
    fill: tuple[float, ...] = _CLEAR
    width: float | None = None

    @property
    def is_closed(self) -> bool:
        """Whether it ends where it began."""
        return self.kind != "point" and bool((self.rings[0][0] == self.rings[0][-1]).all())

    @property
    def group(self) -> str:
        """Its layer in a drawing program, where found lines are kept apart from drawn ones."""
        return f"{self.layer} ({self.origin})"


def strokes_of(annotations: Annotations, wanted: Collection[str] = OVERLAYS) -> list[Stroke]:
    """Those of the `OVERLAYS` that are wanted, from the bottom up."""
    strokes: list[Stroke] = []
    if "tracing" in wanted:
        strokes += (stroke for painting in annotations.paintings for stroke in _painted(painting))
        strokes += (_traced(shape) for shape in annotations.shapes if not shape.is_pin)
    for line in annotations.lines if "lines" in wanted else ():
        layer, text = "sections", one_line(line.name)
        if line.scale_mm is not None:
            layer, text = "scale", f"{line.scale_mm:g} mm"
        strokes.append(Stroke("line", (np.array(line.points),), layer, "drawn", text, _LINE_COLOUR))
    for pin in (shape for shape in annotations.shapes if shape.is_pin and "pins" in wanted):
        rings = (np.array(pin.points),)
        strokes.append(Stroke("point", rings, PINS, "drawn", one_line(pin.text), _PIN_COLOUR))
    return strokes


def _traced(shape: Shape) -> Stroke:
    points = np.array(shape.points)
    about = one_line(shape.layer), one_line(shape.origin), one_line(shape.text)
    if len(points) == 1:
        return Stroke("point", (points,), *about, shape.face_colour)
    if shape.kind == "ellipse" and len(points) == 4:  # napari holds the corners of its box
        turn = np.linspace(0, 2 * np.pi, _ELLIPSE_CORNERS, endpoint=False)[:, None]
        axes = np.cos(turn) * (points[1] - points[0]) + np.sin(turn) * (points[3] - points[0])
        points = points.mean(0) + axes / 2
    if shape.kind in ("line", "path") or len(points) < 3:
        return Stroke("line", (points,), *about, shape.edge_colour, width=shape.edge_width)
    ring = np.vstack([points, points[:1]])
    return Stroke("area", (ring,), *about, shape.edge_colour, shape.face_colour, shape.edge_width)


def _painted(painting: Painting) -> Iterator[Stroke]:
    """Each patch of each label, as an area."""
    from skimage.measure import approximate_polygon, find_contours, label

    labels, layer = painting.labels(), one_line(painting.layer)
    patches, colours = label(labels, connectivity=1), {x[0]: x[1:] for x in painting.colours}
    for number, box in enumerate(ndimage.find_objects(patches), 1):
        patch = patches[box] == number
        colour = colours.get(labels[box][patch][0].item(), _LINE_COLOUR[:3])
        corner = np.array([box[0].start, box[1].start]) - 1
        contours = sorted(find_contours(np.pad(patch, 1), 0.5), key=lambda x: x[:, 0].min())
        simple = (approximate_polygon(contour, 0.3) for contour in contours)
        rings = tuple((ring + corner) * painting.step + painting.start for ring in simple)
        yield Stroke("area", rings, layer, "drawn", "", (*colour, 1.0), (*colour, _PAINT_OPACITY))
