"""What the user draws: polygons, mirror spheres, lines and notes. All in photo pixels."""

from typing import Any

import numpy as np

from ..state.placement import unit_ratio
from ..state.session import Session
from .links import STACK_ROLES, LayerPlan

TOOLS = {
    "mask": "add_polygon",
    "flat": "add_polygon",
    "rectangle": "add_polygon",
    "spheres": "add_line",
    "lines": "add_line",
    "notes": "add",
}
_COLOURS = {
    "mask": "#3ddc97",
    "flat": "#b48cff",
    "rectangle": "#ff5d8f",
    "spheres": "#38c6ff",
    "highlights": "#ff3df2",
    "lines": "#ff7a1a",
    "notes": "#ffd60a",
}
_LABELS = {"lines": ("name", "note"), "notes": ("text",)}
_ELLIPSE_CORNERS = 48
_PIN_PIXELS = 22  # on the screen, at any zoom: room for two digits


def drawing_plan(role: str, session: Session) -> LayerPlan:
    """An empty layer for one of `links.DRAWINGS`."""
    colour, width = _COLOURS[role], max(session.shape) / 250
    style: dict[str, Any] = {"ndim": 3 if role in STACK_ROLES else 2, "opacity": 1.0}
    if keys := _LABELS.get(role):
        style["features"] = {key: np.array([], object) for key in keys}
        style["feature_defaults"] = dict.fromkeys(keys, "")
    if role == "lines":
        style["text"] = {"string": "{name}", "color": colour, "anchor": "upper_left", "size": 14}
    if role == "notes":  # `PinKey` writes the numbers
        style["text"] = {"string": {"constant": ""}, "color": "black", "size": 10}
        style["canvas_size_limits"] = (_PIN_PIXELS, _PIN_PIXELS)
    if role in ("notes", "highlights"):
        style |= {"face_color": colour, "border_color": "black", "size": 3 * width}
        return LayerPlan(role, "points", None, style)
    style |= {"edge_color": colour, "face_color": "transparent", "edge_width": width}
    return LayerPlan(role, "shapes", None, style)


def in_photo_pixels(corners: Any, layer: Any, session: Session) -> np.ndarray:
    """Places in a layer's data as (row, col) of the photos."""
    return session.placement.to_pixels([layer.data_to_world(x) for x in corners], layer.units)


def is_shapes(layer: Any) -> bool:
    """Whether this is a Shapes layer."""
    return hasattr(layer, "shape_type")


def is_labels(layer: Any) -> bool:
    """Whether this is a Labels layer."""
    return hasattr(layer, "selected_label")


def outline_from(layer: Any, session: Session) -> list[np.ndarray]:
    """Each closed shape, on whichever frame, as a polygon of (column, row)."""
    outlines = shapes_of(layer, session, ("polygon", "rectangle"))
    turn = np.linspace(0, 2 * np.pi, _ELLIPSE_CORNERS, endpoint=False)[:, None]
    for box in shapes_of(layer, session, ("ellipse",)):
        axes = np.cos(turn) * (box[1] - box[0]) + np.sin(turn) * (box[3] - box[0])
        outlines.append(box.mean(0) + axes / 2)
    # Rounded, so that a change of the layers' scale is no change of the outline.
    return [corners[:, ::-1].round(1) for corners in outlines if len(corners) >= 3]


def shapes_of(layer: Any, session: Session, kinds: tuple[str, ...]) -> list[np.ndarray]:
    """The corners of the shapes of some kinds, as (row, col) of the photos."""
    return [
        in_photo_pixels(corners, layer, session)
        for corners, kind in zip(layer.data, layer.shape_type, strict=True)
        if kind in kinds
    ]


def mask_from(layer: Any, session: Session) -> np.ndarray | None:
    """All that is painted in a Labels layer, on whichever frame; None if nothing is yet."""
    labels = np.asarray(layer.data[0] if layer.multiscale else layer.data)
    painted = labels.any(axis=tuple(range(labels.ndim - 2)))
    # The border stands for all that lies outside the layer.
    painted = np.pad(painted, 1)
    for axis in (0, 1):
        placed = session.placement
        world = np.arange(session.shape[axis]) * placed.scale[axis + 1] + placed.translate[axis + 1]
        world *= unit_ratio(placed.units[axis + 1], layer.units[axis - 2]) or 1
        index = np.rint((world - layer.translate[axis - 2]) / layer.scale[axis - 2])
        painted = painted.take(index.astype(int) + 1, axis, mode="clip")
    return painted if painted.any() else None
