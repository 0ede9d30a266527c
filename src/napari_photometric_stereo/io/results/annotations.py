"""What a user adds to a result: measured lines, notes, tracings and the place of the light."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.relighting.catalogue import VIEWS, ViewSettings, checked_light

ANNOTATIONS = "annotations.json"
SHAPE_KINDS = ("line", "path", "polygon", "rectangle", "ellipse", "point")
PINS = "notes"
"""The layer whose points are notes pinned to the picture."""

Points = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class _Stored:
    """`unknown` holds the keys of a later release, or of the user, to be written back unchanged."""

    unknown: Mapping[str, Any] = field(
        default_factory=dict, kw_only=True, compare=False, repr=False
    )


@dataclass(frozen=True)
class Line(_Stored):
    """A line to measure along. `points` are (row, col) photo pixels, and may come as an array.

    Attributes
    ----------
    scale_mm
        The real length of the one line that sets the scale; None for a section.
    """

    points: Points
    name: str = ""
    note: str = ""
    scale_mm: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "points", _as_points(self.points, 2))
        if self.scale_mm is not None:
            object.__setattr__(self, "scale_mm", _finite(self.scale_mm, ()))
        _require_text(self.name, self.note)


@dataclass(frozen=True)
class Shape(_Stored):
    """One of napari's shapes, or a "point", in (row, col) photo pixels.

    Attributes
    ----------
    layer
        The name of the layer that holds it.
    edge_colour, face_colour
        Red, green, blue and opacity, from 0 to 1.
    edge_width
        In photo pixels; a point's size.
    origin
        "drawn" by the user, "found" in the relief, or found and then "edited".
    """

    kind: str
    points: Points
    layer: str = "Shapes"
    text: str = ""
    edge_colour: tuple[float, ...] = (1.0, 0.0, 0.0, 1.0)
    face_colour: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    edge_width: float = 1.0
    origin: str = "drawn"

    def __post_init__(self) -> None:
        if self.kind not in SHAPE_KINDS:
            raise ValueError(f"{self.kind!r} is not a kind of shape")
        object.__setattr__(self, "points", _as_points(self.points, 1))
        object.__setattr__(self, "edge_width", _finite(self.edge_width, ()))
        for name in ("edge_colour", "face_colour"):
            object.__setattr__(self, name, tuple(_finite(getattr(self, name), (4,))))
        _require_text(self.layer, self.text, self.origin)

    @property
    def is_pin(self) -> bool:
        """Whether it is a note on one place, and no part of a tracing."""
        return self.kind == "point" and self.layer == PINS


@dataclass(frozen=True)
class Painting(_Stored):
    """A painted Labels layer.

    Attributes
    ----------
    shape
        Its rows and columns.
    runs
        Row by row, a label and how often it repeats, as whole numbers with spaces between them.
    start, step
        The (row, col) photo pixel at its first pixel's centre, and photo pixels to one of its own.
    colours
        Each label that is painted, and then its red, green and blue from 0 to 1.
    """

    layer: str
    shape: tuple[int, int]
    runs: str = field(repr=False)
    start: tuple[float, float] = (0.0, 0.0)
    step: tuple[float, float] = (1.0, 1.0)
    colours: tuple[tuple[float, ...], ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        _require_text(self.layer, self.runs)
        object.__setattr__(self, "shape", tuple(map(int, _finite(self.shape, (2,)))))
        for name in ("start", "step"):
            object.__setattr__(self, name, tuple(_finite(getattr(self, name), (2,))))
        object.__setattr__(self, "colours", tuple(tuple(_finite(x, (4,))) for x in self.colours))
        counts = self._pairs()[:, 1]
        if min(self.shape) < 1 or (counts < 1).any() or counts.sum() != np.prod(self.shape):
            raise ValueError(f"the runs of {self.layer!r} do not fill its rows and columns")

    @classmethod
    def of(cls, layer: str, labels: np.ndarray, **placement: Any) -> "Painting":
        """Pack (rows, cols) whole numbers.

        >>> Painting.of("paint", np.array([[0, 0, 7], [7, 7, 0]])).runs
        '0 2 7 3 0 1'
        """
        flat = labels.ravel()
        starts = np.concatenate([[0], np.flatnonzero(flat[1:] != flat[:-1]) + 1])
        pairs = np.column_stack([flat[starts].astype(np.int64), np.diff(starts, append=flat.size)])
        runs = " ".join(map(str, pairs.ravel().tolist()))
        return cls(layer, (labels.shape[0], labels.shape[1]), runs, **placement)

    def labels(self) -> np.ndarray:
        """Undo `of`, in the smallest type that holds the labels."""
        values, counts = self._pairs().T
        kind = np.result_type(*map(np.min_scalar_type, (values.min(), values.max())))
        return np.repeat(values.astype(kind), counts).reshape(self.shape)

    def _pairs(self) -> np.ndarray:
        return np.array(self.runs.split(), np.int64).reshape(-1, 2)


@dataclass(frozen=True)
class Annotations(_Stored):
    """`view` is the one last shown, and `light` the azimuth and elevation in degrees."""

    view: ViewSettings | None = None
    light: tuple[float, float] | None = None
    notes: str = ""
    lines: tuple[Line, ...] = ()
    shapes: tuple[Shape, ...] = ()
    paintings: tuple[Painting, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "light", None if self.light is None else checked_light(self.light))
        for name in _PARTS:
            object.__setattr__(self, name, tuple(getattr(self, name)))
        _require_text(self.notes)

    @property
    def has_tracing(self) -> bool:
        """Whether anything is traced or painted."""
        return bool(self.paintings) or not all(shape.is_pin for shape in self.shapes)

    @property
    def work(self) -> tuple[Any, ...]:
        """What would be lost unsaved: all but the view and the light. Compare it, or test `any`."""
        return self.notes, self.lines, self.shapes, self.paintings


_PARTS = {"lines": Line, "shapes": Shape, "paintings": Painting}


def write_annotations(path: Path, annotations: Annotations) -> None:
    """Write them as JSON."""
    content = _content(annotations)
    content |= {name: [_content(item) for item in content[name]] for name in _PARTS}
    content["view"] = _view_content(annotations.view, annotations.unknown.get("view"))
    path.write_text(json.dumps(content, indent=1), "ascii")


def read_annotations(path: Path) -> Annotations:
    """Undo `write_annotations`. Keys, views and controls of a later release go into `unknown`."""
    try:
        content = {**json.loads(path.read_bytes())}
        for name, kind in _PARTS.items():
            content[name] = [_build(kind, item) for item in content.get(name, ())]
        stored_view, content["view"] = content.get("view"), _view(content.get("view"))
        is_known = stored_view == json.loads(json.dumps(_view_content(content["view"], None)))
        return _build(Annotations, content, {} if is_known else {"view": stored_view})
    except (
        OSError,
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        OverflowError,
        PhotometricStereoError,
    ) as error:
        raise PhotometricStereoError(
            f"{path} is damaged ({error}). Copy it again, or move it away to open the result "
            "without its lines, notes and shapes."
        ) from error


def _view(content: dict[str, Any] | None) -> ViewSettings | None:
    if content is None or content["name"] not in VIEWS:
        return None
    given = content.get("controls", {})
    controls = {
        control.name: min(max(given[control.name], control.low), control.high)
        for control in VIEWS[content["name"]].controls
        if control.name in given
    }
    return ViewSettings(content["name"], content.get("light"), controls)


def _view_content(view: ViewSettings | None, stored: dict[str, Any] | None) -> Any:
    """A `stored` view's unknown keys and controls last until another view is chosen."""
    if view is None:
        return stored
    if stored is None or stored["name"] != view.name:
        return asdict(view)
    return {**stored, **asdict(view), "controls": {**stored.get("controls", {}), **view.controls}}


def _keys(kind: Any) -> list[str]:
    return [item.name for item in fields(kind) if item.name != "unknown"]


def _content(item: _Stored) -> dict[str, Any]:
    known = {key: getattr(item, key) for key in _keys(item)}
    return known | {key: value for key, value in item.unknown.items() if key not in known}


def _build(kind: Any, content: dict[str, Any], unknown: Mapping[str, Any] | None = None) -> Any:
    known = {key: content[key] for key in _keys(kind) if key in content}
    others = {key: value for key, value in content.items() if key not in known}
    return kind(**known, unknown={**others, **(unknown or {})})


def _as_points(points: Any, least: int) -> Points:
    if len(points) < least:
        raise ValueError(f"{least} or more points are needed")
    return tuple(map(tuple, _finite(points, (len(points), 2))))


def _finite(values: Any, shape: tuple[int, ...]) -> Any:
    numbers = np.asarray(values, float)
    if numbers.shape != shape or not np.isfinite(numbers).all():
        raise ValueError(f"finite numbers of the shape {shape} are needed")
    return numbers.tolist()


def _require_text(*texts: str) -> None:
    if not all(isinstance(text, str) for text in texts):
        raise TypeError("names and notes must be text")
