"""What ties a layer to its session, whatever the layer is called and wherever it is in the list."""

import weakref
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..state.placement import LayerTransform, unit_ratio
from ..state.session import Session

LayerData = tuple[Any, dict[str, Any], str]
_KEY = "photostereo"

FRAME_ROLES = ("photos", "difference", "prediction")
"""The pictures that show one photo, and so follow the slider."""
STACK_ROLES = ("photos", "highlights")
"""The layers that have an axis of frames."""
KNOWN_SHAPES = ("flat", "rectangle")
"""The polygons that are evidence in the fit. Each role is the name of its setting."""
PHOTO_DRAWINGS = ("mask", "spheres", "highlights", *KNOWN_SHAPES)
"""What is drawn to guide the check, and is shown only over the photos."""
DRAWINGS = (*PHOTO_DRAWINGS, "lines", "notes")
LASTING_ROLES = ("height", "albedo", "normals", "surface")
"""The layers that every surface keeps. Any other picture of it gives way to the next one shown."""


@dataclass(eq=False)
class LayerLink:
    """A layer's part in a session. `step` is photo pixels to one pixel of the layer."""

    session: Session
    role: str
    step: int = 1
    adopted: bool = False

    @property
    def is_picture(self) -> bool:
        """Whether the layer fills the canvas, so that only one such is shown at a time."""
        return self.role not in DRAWINGS

    @property
    def is_temporary(self) -> bool:
        """Whether the layer is a picture that is drawn on demand."""
        return self.is_picture and self.role not in ("photos", *LASTING_ROLES)


_LINKS: weakref.WeakKeyDictionary[Any, LayerLink] = weakref.WeakKeyDictionary()


@dataclass(frozen=True)
class LayerPlan:
    """A layer to add or to update.

    Attributes
    ----------
    style
        Options for a new layer; an existing one keeps what the user has made of them.
    fitted
        Options that go with the data, and so are set on an existing layer too.
    """

    role: str
    kind: str
    data: Any
    style: dict[str, Any] = field(default_factory=dict)
    fitted: dict[str, Any] = field(default_factory=dict)
    metadata: dict[str, Any] = field(default_factory=dict)
    step: int = 1

    def layer_data(self, session: Session, **overrides: Any) -> LayerData:
        """The tuple that napari makes a layer from."""
        link = LayerLink(session, self.role, self.step)
        options = {
            "name": session.name if self.role == "photos" else f"{self.role} ({session.name})",
            "metadata": {**self.metadata, _KEY: link},
            **placement_options(link),
            **self.style,
            **self.fitted,
            **overrides,
        }
        return self.data, options, self.kind

    def fits(self, layer: Any) -> bool:
        """Whether `update` can work: napari fixes these options when it makes a layer."""
        fixed = (name for name in ("rgb", "multiscale") if name in self.style)
        return all(getattr(layer, name) == self.style[name] for name in fixed)

    def update(self, layer: Any) -> None:
        """Give a linked layer this plan's data."""
        visible = layer.visible
        if self.kind == "surface":
            layer.visible = False  # until vertices and texture fit each other again
        if self.style.get("multiscale") and layer.data.shape == self.data[0].shape:
            # New data sends napari to the coarsest level, which would flicker under a drag.
            level, corners = layer.data_level, layer.corner_pixels
            layer.data = self.data
            layer.corner_pixels, layer.data_level = corners, level
        else:
            layer.data = self.data
        layer.metadata.update(self.metadata)
        for name, value in self.fitted.items():
            # Setting even the same limits blanks a hidden layer's thumbnail.
            if name != "contrast_limits" or not np.allclose(layer.contrast_limits, value):
                setattr(layer, name, value)
        if (link := _LINKS[layer]).step != self.step:
            link.step = self.step
            place(layer, link)
        if layer.visible != visible:
            layer.visible = visible


def link_of(layer: Any) -> LayerLink | None:
    """The layer's link, if it is ours.

    A reader can pass a link only in the layer's metadata. It is removed from there, so that a
    duplicate of the layer is the user's own and no writer tries to save it.
    """
    if isinstance(layer.metadata.get(_KEY), LayerLink):
        _LINKS[layer] = layer.metadata.pop(_KEY)
    return _LINKS.get(layer)


def attach(layer: Any, session: Session, role: str) -> None:
    """Link a layer that was made elsewhere."""
    _LINKS[layer] = LayerLink(session, role, adopted=True)


def detach(layer: Any) -> None:
    """Leave a layer to the user."""
    _LINKS.pop(layer, None)


def placement_of(layer: Any) -> LayerTransform:
    """How a stack, or a single picture, lies in the world."""
    return LayerTransform(
        (1.0, *map(float, layer.scale))[-3:],
        (0.0, *map(float, layer.translate))[-3:],
        (layer.units[-1], *layer.units)[-3:],
    )


def placement_options(link: LayerLink) -> dict[str, tuple]:
    """The options that lay a layer exactly over its photos."""
    placed = link.session.placement
    scale, units = np.array(placed.scale[1:]), placed.units[1:]
    translate = tuple(placed.translate[1:] + scale * (link.step - 1) / 2)
    options = {"scale": tuple(scale * link.step), "translate": translate, "units": units}
    if link.role in STACK_ROLES:
        first = placed.scale[0], placed.translate[0], placed.units[0]
    elif link.role == "surface":
        # napari drops all units if the height's differs in kind from that of the frames.
        alike = unit_ratio(placed.units[0], units[1])
        first = abs(scale[1]), 0.0, units[1] if alike else placed.units[0]
    else:
        return options
    return {name: (x, *values) for x, (name, values) in zip(first, options.items(), strict=True)}


def place(layer: Any, link: LayerLink) -> None:
    """Lay an existing layer over its photos."""
    for name, value in placement_options(link).items():
        setattr(layer, name, value)


class LinkedLayers:
    """Finds our layers in one viewer. `arranging` is true while we change them ourselves."""

    def __init__(self, viewer: Any) -> None:
        self._viewer = weakref.ref(viewer)
        self.arranging = False

    @property
    def viewer(self) -> Any:
        """The napari viewer."""
        return self._viewer()

    def linked(self) -> list[tuple[Any, LayerLink]]:
        """Our layers with their links, bottom to top."""
        return [(layer, link) for layer in self.viewer.layers if (link := link_of(layer))]

    def sessions(self) -> list[Session]:
        """Every session that still has a picture in the viewer."""
        return list(dict.fromkeys(link.session for _, link in self.linked() if link.is_picture))

    def layer(self, session: Session, role: str) -> Any:
        """The session's layer with this role, or None."""
        found = (x for x, link in self.linked() if link.session is session and link.role == role)
        return next(found, None)

    def seen(self) -> LayerLink | None:
        """The link of our topmost picture that the canvas shows."""
        in_3d = self.viewer.dims.ndisplay == 3
        for layer, link in reversed(self.linked()):
            if layer.visible and link.is_picture and (in_3d or link.role != "surface"):
                return link
        return None
