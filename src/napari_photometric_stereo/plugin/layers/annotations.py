"""Lines, notes and tracings: from their layers into what is saved with a result, and back."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
from napari.layers import Labels, Points, Shapes

from ...io.results.annotations import PINS, Annotations, Line, Painting, Shape
from ..state.session import Session
from .canvas import Canvas
from .drawn import drawing_plan, in_photo_pixels
from .links import LayerData, LayerLink, LayerPlan, placement_options

TRACING, PAINTING = "tracing", "painting"
_POINT = "point"
_LINE_KINDS = ("line", "path")
_ORIGINALS = "photostereo originals"  # in a layer's metadata: the items that it was made from
_DECIMALS = 3  # of a pixel: a change of the layers' scale is then no change of a shape


def lines_of(layer: Any, session: Session) -> dict[int, Line]:
    """Each measuring line, by its place in the layer."""
    lines, originals = {}, _Originals(layer)
    for index, (corners, kind) in enumerate(zip(layer.data, layer.shape_type, strict=True)):
        points = _in_pixels(corners, layer, session)
        if kind in _LINE_KINDS and np.ptp(points, axis=0).max() > 1:
            texts = layer.features.iloc[index]
            original = originals.of(corners)
            lines[index] = Line(
                points.tolist(),
                str(texts["name"]),
                str(texts["note"]),
                _as_length(texts.get("scale_mm")),
                unknown=original.unknown if original else {},
            )
    return lines


def name_new_lines(layer: Any) -> None:
    """Number each line that has no name, or that napari has given the name of an earlier one."""
    names = [str(name) for name in layer.features["name"]]
    free = (str(number) for number in count(1) if str(number) not in names)
    for index, name in enumerate(names):
        if not name or name in names[:index]:
            set_feature(layer, index, name=next(free), note="", scale_mm="")


def set_feature(layer: Any, index: int, **texts: str) -> None:
    """Change the name, note or text of one shape or point."""
    features = {key: list(values) for key, values in layer.features.items()}
    for key, text in texts.items():
        features.setdefault(key, [""] * len(layer.data))[index] = text
    layer.features = {key: np.array(values, object) for key, values in features.items()}
    layer.feature_defaults = dict.fromkeys(features, "")
    layer.refresh_text()


def annotations_of(canvas: Canvas, session: Session, *, only_seen: bool = False) -> Annotations:
    """All that the user has added to the session, in photo pixels; or what is not hidden."""

    def is_wanted(layer: Any) -> bool:
        return layer is not None and (layer.visible or not only_seen)

    lines, pins = canvas.layer(session, "lines"), canvas.layer(session, PINS)
    shapes, paintings = _shapes_of(pins, PINS, session) if is_wanted(pins) else [], []
    for layer in filter(is_wanted, canvas.user_layers(session)):
        if isinstance(layer, Shapes | Points):
            shapes += _shapes_of(layer, layer.name, session)
        elif isinstance(layer, Labels):
            paintings += _paintings_of(layer, session)
    return Annotations(
        view=session.display.view(),
        light=session.display.light,
        notes=session.remarks,
        lines=tuple(lines_of(lines, session).values()) if is_wanted(lines) else (),
        shapes=tuple(shapes),
        paintings=tuple(paintings),
        unknown=session.stored_annotations.unknown,
    )


def annotation_plans(session: Session, stored: Annotations) -> list[LayerPlan]:
    """The layers of the measuring lines and of the notes, if there are any."""
    plans, pins = [], [shape for shape in stored.shapes if shape.is_pin]
    if lines := stored.lines:
        plan = drawing_plan("lines", session)
        features = {key: _texts(lines, key) for key in ("name", "note", "scale_mm")}
        style = {
            **plan.style,
            "shape_type": ["line" if len(x.points) == 2 else "path" for x in lines],
            "features": features,
            "feature_defaults": dict.fromkeys(features, ""),
        }
        data: Any = [np.array(x.points) for x in lines]
        plans.append(replace(plan, data=data, style=style, metadata={_ORIGINALS: lines}))
    if pins:
        plan = drawing_plan(PINS, session)
        style = {**plan.style, "features": {"text": _texts(pins, "text")}}
        data = np.array([x.points[0] for x in pins])
        plans.append(replace(plan, data=data, style=style, metadata={_ORIGINALS: pins}))
    return plans


def traced_layers(session: Session, stored: Annotations) -> list[LayerData]:
    """The user's own Labels, Shapes and Points layers, which stay the user's own."""
    groups: dict[tuple[str, bool], list[Shape]] = {}
    for shape in stored.shapes:
        if not shape.is_pin:
            groups.setdefault((shape.layer, shape.kind == _POINT), []).append(shape)
    layers = [_labels_layer(session, painting) for painting in stored.paintings]
    for (name, are_points), shapes in groups.items():
        edges, widths = np.array([x.edge_colour for x in shapes]), [x.edge_width for x in shapes]
        options = {
            "name": name,
            "opacity": 1.0,
            "face_color": np.array([x.face_colour for x in shapes]),
            "features": {"text": _texts(shapes, "text")},
            "feature_defaults": {"text": ""},
            "text": {"string": "{text}", "color": edges[0]},
            "metadata": {_ORIGINALS: shapes},
            **placement_options(LayerLink(session, "lines")),
        }
        if are_points:
            options |= {"border_color": edges, "size": widths}
            layers.append((np.array([x.points[0] for x in shapes]), options, "points"))
        else:
            kinds = [x.kind for x in shapes]
            options |= {"edge_color": edges, "edge_width": widths, "shape_type": kinds}
            layers.append(([np.array(x.points) for x in shapes], options, "shapes"))
    return layers


def tracing_layer(session: Session) -> Shapes:
    """An empty layer of the user's own, to trace the marks in."""
    return Shapes(
        name=TRACING,
        ndim=2,
        edge_color="#ff2d55",
        face_color="transparent",
        edge_width=max(session.shape) / 400,
        **placement_options(LayerLink(session, "lines")),
    )


def painting_layer(session: Session) -> Labels:
    """An empty layer of the user's own, to paint areas in."""
    placed = placement_options(LayerLink(session, "lines"))
    layer = Labels(np.zeros(session.shape, np.uint8), name=PAINTING, **placed)
    layer.brush_size = max(2, max(session.shape) // 80)
    return layer


def is_untouched_proposal(layer: Any, session: Session) -> bool:
    """Whether a layer holds all the lines that were found for it, as found, and no others."""
    originals = layer.metadata.get(_ORIGINALS, ())
    if not originals or not isinstance(layer, Shapes) or len(originals) != len(layer.data):
        return False
    return all(x.origin == "found" and not x.text for x in _shapes_of(layer, layer.name, session))


class _Originals:
    """Tells by its corners which stored item a shape was.

    A feature would not do: napari gives a new shape the features of the last selected one.
    """

    def __init__(self, layer: Any) -> None:
        items = layer.metadata.get(_ORIGINALS, ())
        self._whole = {_corners(item.points): item for item in items}
        self._by_corner = {x: item for corners, item in self._whole.items() for x in corners}

    def of(self, points: Any) -> Any:
        """The item that has these corners, or else one of them; None for a new shape."""
        corners = _corners(points)
        sharing = (self._by_corner[x] for x in corners if x in self._by_corner)
        return self._whole.get(corners) or next(sharing, None)

    def origin(self, points: Any) -> str:
        """Whether a shape was "found", "edited" or "drawn"."""
        if (original := self.of(points)) is None:
            return "drawn"
        is_same = _corners(points) in self._whole
        return original.origin if is_same or original.origin != "found" else "edited"


def _corners(points: Any) -> tuple[tuple[float, ...], ...]:
    """In single precision, as napari holds them."""
    return tuple(map(tuple, np.asarray(points, np.float32)[:, -2:].tolist()))


def _shapes_of(layer: Any, name: str, session: Session) -> list[Shape]:
    if isinstance(layer, Points):
        parts = layer.data[:, None], [_POINT] * len(layer.data), layer.border_color, layer.size
    else:
        parts = layer.data, layer.shape_type, layer.edge_color, layer.edge_width
    is_pins = name == PINS and "text" in layer.features  # their labels on the canvas are numbers
    texts = np.broadcast_to(layer.features["text"] if is_pins else layer.text.values, len(parts[0]))
    scale, originals = abs(layer.scale[-1] / session.placement.scale[-1]), _Originals(layer)
    return [
        Shape(
            kind=str(kind),
            points=_in_pixels(corners, layer, session).tolist(),
            layer=name,
            text=str(text),
            edge_colour=edge,
            face_colour=face,
            edge_width=round(float(width * scale), _DECIMALS),
            origin=originals.origin(corners),
            unknown=original.unknown if (original := originals.of(corners)) else {},
        )
        for corners, kind, edge, width, face, text in zip(
            *parts, layer.face_color, texts, strict=False
        )
    ]


def _paintings_of(layer: Any, session: Session) -> list[Painting]:
    """None if nothing is painted. What is painted on several photos of a stack is merged."""
    labels = np.asarray(layer.data[0] if layer.multiscale else layer.data)
    if labels.ndim > 2:
        labels = labels.max(axis=tuple(range(labels.ndim - 2)))
    if not len(painted := np.unique(labels[labels != 0]).tolist()):
        return []
    ends = np.zeros((2, layer.ndim))
    ends[1, -2:] = 1
    start, following = in_photo_pixels(ends, layer, session)
    originals = layer.metadata.get(_ORIGINALS, ())
    painting = Painting.of(
        layer.name,
        labels,
        start=start.round(_DECIMALS),
        step=(following - start).round(2 * _DECIMALS),
        colours=[(label, *layer.get_color(label)[:3]) for label in painted],
        unknown=originals[0].unknown if originals else {},
    )
    return [painting]


def _labels_layer(session: Session, painting: Painting) -> LayerData:
    placed = placement_options(LayerLink(session, "lines"))
    scale = np.array(placed["scale"])
    options = {
        "name": painting.layer,
        "metadata": {_ORIGINALS: [painting]},
        "scale": tuple(scale * painting.step),
        "translate": tuple(scale * painting.start + placed["translate"]),
        "units": placed["units"],
    }
    return painting.labels(), options, "labels"


def _in_pixels(corners: Any, layer: Any, session: Session) -> np.ndarray:
    """As `in_photo_pixels`, by three points in place of each: a tracing has many thousands."""
    basis = np.tile(np.asarray(corners[0], float), (3, 1))
    basis[:, -2:] = (0, 0), (1, 0), (0, 1)
    origin, *axes = in_photo_pixels(basis, layer, session)
    return (origin + np.asarray(corners)[:, -2:] @ (axes - origin)).round(_DECIMALS)


def _as_length(text: Any) -> float | None:
    return float(text) if isinstance(text, str) and text else None


def _texts(items: Sequence[Any], key: str) -> np.ndarray:
    return np.array([str(getattr(item, key) or "") for item in items], object)
