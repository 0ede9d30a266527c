"""Our layers in one viewer: adding and updating them, showing one at a time, and captioning it.

The user's own layers are never hidden: ours go above or below them instead.
"""

import inspect
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from napari.components.overlays import TextOverlay
from napari.layers import Image, Layer
from psygnal import Signal

from ..state.placement import unit_ratio
from ..state.session import Session
from ..state.wording import COLOURS
from .camera import aim_at
from .captions import caption
from .frame_slider import FrameSlider
from .lent_units import LentUnits
from .links import (
    FRAME_ROLES,
    PHOTO_DRAWINGS,
    LayerPlan,
    LinkedLayers,
    link_of,
    place,
    placement_of,
)
from .pin_key import PinKey
from .user_layers import covers, is_solid_picture, lies_on, move_with_photos

OVERLAY = "photostereo"
_UNFINISHED = ("adding", "changing", "removing")
_BACKDROPS = {"arrows": "normals"}


class Canvas(LinkedLayers):
    """There is one for each viewer. It outlives the dock, so that warnings stay on the canvas."""

    layers_changed = Signal()
    edited = Signal(object)
    _of_viewer: ClassVar[weakref.WeakKeyDictionary] = weakref.WeakKeyDictionary()

    @classmethod
    def of(cls, viewer: Any) -> "Canvas":
        """The viewer's own. Layers are told apart by identity, so napari's proxy is taken off."""
        viewer = inspect.unwrap(viewer)
        if viewer not in cls._of_viewer:
            cls._of_viewer[viewer] = cls(viewer)
        return cls._of_viewer[viewer]

    def __init__(self, viewer: Any) -> None:
        super().__init__(viewer)
        self._hidden_drawings: weakref.WeakSet = weakref.WeakSet()
        self._added_over: weakref.WeakKeyDictionary = weakref.WeakKeyDictionary()
        self._tracings: weakref.WeakSet = weakref.WeakSet()
        self._units = LentUnits()
        self._switching_to: tuple[Session, str] | None = None
        self.overlay = TextOverlay(position="top_left", color="white", font_size=11)
        viewer.canvas.overlays[OVERLAY] = self.overlay
        self._pin_key = PinKey(viewer)
        viewer.layers.events.connect(self._on_layer_event)
        viewer.dims.events.ndisplay.connect(self._before_switching, position="first")
        viewer.dims.events.ndisplay.connect(self._after_switching, position="last")
        self.slider = FrameSlider(self)
        self.slider.moved.connect(self.write_caption)
        self._catch_up()

    def user_layers(self, session: Session) -> list[Any]:
        """The user's own layers that lie on the session's photos, and not on another's."""
        others = [each for each in self.sessions() if each is not session]
        return [
            layer
            for layer in self.viewer.layers
            if link_of(layer) is None
            if layer in session.drawn_from.values()
            or self._units.session_of(layer) is session
            or lies_on(layer, session.placement, session.shape)
            if self._added_over.get(layer, lambda: None)() not in others
        ]

    def volumes(self) -> list[Any]:
        """The user's own stacks that napari would draw as solid blocks in 3D."""
        layers = (x for x in self.viewer.layers if x.visible and link_of(x) is None)
        return [layer for layer in layers if isinstance(layer, Image) and layer.ndim > 2]

    def put(self, session: Session, plan: LayerPlan) -> Any:
        """Update the layer with the plan's role, or add it hidden."""
        layer = self.layer(session, plan.role)
        with self.arranged():
            if layer is not None and plan.fits(layer):
                plan.update(layer)
            else:
                layer = self._insert(session, plan, layer)
            if plan.role == "photos":
                session.source_data = layer.data
        return layer

    def add_user_layer(self, session: Session, layer: Any) -> None:
        """Add a layer that is the user's to edit. Like our drawings, it is hidden in 3D."""
        with self.arranged():
            active = self.viewer.layers.selection.active
            self.viewer.layers.append(layer)
            self._added_over[layer] = weakref.ref(session)
            self._tracings.add(layer)
            self.viewer.layers.selection.active = active

    def remove(self, session: Session, role: str) -> None:
        """Remove a layer that no longer applies. Height or photos take its place on the canvas."""
        if (layer := self.layer(session, role)) is not None:
            if self.seen() is link_of(layer):
                self.show(session, "height" if session.solved else "photos")
            self.viewer.layers.remove(layer)

    def remove_results(self, session: Session) -> None:
        """Leave only the session's photos, and what the user has drawn on them."""
        ours = [(layer, link) for layer, link in self.linked() if link.session is session]
        with self.arranged():
            if self.seen() in [link for _, link in ours]:
                self.show(session, "photos", refit=True)
            for layer, link in ours:
                if link.role not in ("photos", "mask", "lines", "notes"):
                    session.drawn_from.pop(link.role, None)
                    self.viewer.layers.remove(layer)

    def show(self, session: Session, role: str, *, refit: bool = False) -> None:
        """Show one of the session's pictures in place of our others, in 2D or 3D as it needs."""
        viewer, target = self.viewer, self.layer(session, role)
        if target is None:
            return
        ndisplay, before = 3 if role == "surface" else 2, self.seen()
        switched = viewer.dims.ndisplay != ndisplay
        backdrop = self.layer(session, _BACKDROPS[role]) if role in _BACKDROPS else None
        wanted = [layer for layer in (backdrop, target) if layer is not None]
        with self.arranged():
            # Hide first: napari would load every photo to show a visible stack in 3D.
            self._hide_others(session, role, wanted)
            viewer.dims.ndisplay = ndisplay
            drawings = [x for x in self._hidden_drawings if self._belongs(x, session, role)]
            self._hidden_drawings.difference_update(drawings)
            for layer in wanted + drawings:
                if not layer.visible:
                    layer.visible = True
            self._uncover(session, wanted)
            viewer.layers.selection.active = target
            self._remove_replaced_by(target)
            if switched or refit or before is None or before.session is not session:
                self._match_units()
                # A map is as large as the photos, but the object may fill only a part of it.
                surface = None if role in FRAME_ROLES else self.layer(session, "surface")
                text = (link := link_of(target)) and caption(link)
                lines = len(text.text.splitlines()) if text else 0
                aim_at(viewer, target if surface is None else surface, lines)

    def make_way_for(self, session: Session) -> None:
        """Hide the other captures, before napari's reader adds this one's layers."""
        with self.arranged():
            self._hide_others(session, "photos", [])
            self.viewer.dims.ndisplay = 2  # in 3D, napari would decode every photo for a volume
        self._match_units(session.placement.units)

    def reveal(self, session: Session, role: str) -> None:
        """Show one of our drawings now or, if it does not go with the picture, once it does."""
        layer, seen = self.layer(session, role), self.seen()
        if seen is not None and self._belongs(layer, seen.session, seen.role):
            layer.visible = True
        else:
            self._hidden_drawings.add(layer)

    def set_pixel_size(self, session: Session, pixel_mm: float | None) -> None:
        """Put the session's layers, and the user's own on them, in millimetres or in pixels."""
        old = session.placement
        if old.has_lengths == bool(pixel_mm) and np.isclose(old.pixel_mm or 0, pixel_mm or 0):
            return
        new, camera = old.with_pixel_size(pixel_mm), self.viewer.scene.camera
        factor = new.scale[2] / old.scale[2]
        centre, zoom = np.array(camera.center) * factor, camera.zoom / factor
        with self.arranged():
            for layer in self.user_layers(session):
                move_with_photos(layer, old, new)
            session.placement = new
            self._place_all(session)
            if (seen := self.seen()) is not None and seen.session is session:
                camera.center, camera.zoom = centre, zoom
        if pixel_mm:
            self.viewer.canvas.overlays.scale_bar.visible = True

    def write_caption(self) -> None:
        """Bring the text on the canvas, and the border round a flagged photo, up to date."""
        link = self.seen()
        text = None if link is None else caption(link)
        colour = COLOURS["plain" if text is None else text.tone]
        if text is not None:
            self.overlay.text, self.overlay.box_color = text.text, colour
        self.overlay.visible = text is not None
        self._pin_key.show(link and self.layer(link.session, "notes"))
        for layer, each in self.linked():
            if each.role == "photos":
                flagged = each is link and colour != COLOURS["plain"]
                border = {"line_color": colour, "line_thickness": 8, "points": False}
                layer.bounding_box.update({**border, "visible": flagged})

    @contextmanager
    def arranged(self) -> Iterator[None]:
        """Hold back the many events of our own changes; listeners hear one, at the end."""
        outer, self.arranging = self.arranging, True
        try:
            yield
        finally:
            self.arranging = outer
            if not outer:
                self._catch_up()

    def _insert(self, session: Session, plan: LayerPlan, replaced: Any) -> Any:
        layers = self.viewer.layers
        # Pictures are hidden only once added: napari then gives them a thumbnail, and it
        # cannot add a hidden colour picture in 3D at all.
        picture = plan.kind == "image" and plan.role != "photos"
        fresh = Layer.create(*plan.layer_data(session, visible=picture))
        link = link_of(fresh)
        assert link is not None
        index, visible = len(layers), False
        selected = [fresh if x is replaced else x for x in layers.selection]
        if replaced is not None:
            index, visible, fresh.name = layers.index(replaced), replaced.visible, replaced.name
            layers.remove(replaced)
        elif link.is_picture and session in self.sessions():
            index = 1 + max(i for i, layer in enumerate(layers) if _is_picture(layer))
        if units := self._units_in_use():  # napari draws, and warns, while it inserts
            self._units.lend(session, [fresh], units)
        layers.insert(index, fresh)
        fresh.visible, layers.selection = visible, selected
        return fresh

    def _remove_replaced_by(self, shown: Any) -> None:
        """A capture keeps one temporary picture, and those that the user has renamed."""
        new = link_of(shown)
        if new is None or not new.is_temporary:
            return
        for layer, link in self.linked():
            ours = link is not new and link.session is new.session and link.is_temporary
            if ours and layer.name.startswith(f"{link.role} ({link.session.name})"):
                self.viewer.layers.remove(layer)

    def _hide_others(self, session: Session, role: str, wanted: list) -> None:
        for layer in self.viewer.layers:
            link = link_of(layer)
            if layer in wanted or not layer.visible:
                continue
            if link is not None and link.is_picture:
                layer.visible = False
            elif (
                link or layer in self._tracings or layer in session.drawn_from.values()
            ) and not self._belongs(layer, session, role):
                layer.visible = False
                self._hidden_drawings.add(layer)

    def _belongs(self, drawing: Any, session: Session, role: str) -> bool:
        """Whether a drawing is shown with a picture. Flat drawings would cut through a surface."""
        if role == "surface":
            return False
        if (link := link_of(drawing)) is None:
            return drawing not in self._tracings or self._added_over[drawing]() is session
        return link.session is session and (role in FRAME_ROLES or link.role not in PHOTO_DRAWINGS)

    def _uncover(self, session: Session, wanted: list) -> None:
        """Move our picture above the user's opaque layers, and our drawings above it."""
        layers, below = self.viewer.layers, -1
        for index, layer in enumerate(layers):
            if link_of(layer) is None and covers(layer, wanted[-1]):
                below = index
        drawings = [
            x for x, link in self.linked() if link.session is session and not link.is_picture
        ]
        for layer in wanted + drawings if below >= 0 else ():
            if layers.index(layer) < below:
                layers.move(layers.index(layer), below + 1)
            below = layers.index(layer)

    def _catch_up(self) -> None:
        for layer, link in self.linked():
            if link.role == "photos":
                self._read_placement(link.session, layer)
                if link.session.source_data is None:
                    link.session.source_data = layer.data
        self._match_units()
        self.slider.fit()
        self.write_caption()
        self.layers_changed.emit()

    def _read_placement(self, session: Session, photos: Any) -> None:
        units, session.placement = session.placement.units, placement_of(photos)
        if self._units.session_of(photos) is session:
            session.placement = replace(session.placement, units=units)

    def _units_in_use(self) -> tuple | None:
        """Those of the capture that is seen or, if none is, of the topmost."""
        sessions, seen = self.sessions(), self.seen()
        return (seen.session if seen else sessions[-1]).placement.units if sessions else None

    def _match_units(self, units: tuple | None = None) -> None:
        """Put every capture in the same units, unless it is a stack of the user's own."""
        if (units := units or self._units_in_use()) is None:
            return
        outer, self.arranging = self.arranging, True
        try:
            for session in self.sessions():
                ours = {x: link for x, link in self.linked() if link.session is session}
                if unit_ratio(units[2], session.placement.units[2]):
                    self._units.give_back(session)
                elif not any(link.adopted for link in ours.values()):
                    drawn = (x for x, over in self._added_over.items() if over() is session)
                    drawn = (x for x in drawn if x in self.user_layers(session))
                    self._units.lend(session, [*ours, *drawn], units)
        finally:
            self.arranging = outer

    def _on_layer_event(self, event: Any) -> None:
        if self.arranging:
            return
        if event.type == "inserted" and (seen := self.seen()) is not None:
            self._added_over[event.value] = weakref.ref(seen.session)
        if event.type in ("inserted", "removed", "reordered", "name", "visible"):
            self._catch_up()
        elif event.type in ("data", "paint"):
            self._on_edit(event.sources[0], str(getattr(event, "action", "")))
        elif event.type in ("scale", "translate", "units"):
            source = link_of(event.sources[0])
            if source is not None and source.role == "photos":
                self._read_placement(source.session, event.sources[0])
                self._place_all(source.session)

    def _on_edit(self, layer: Any, action: str) -> None:
        link = link_of(layer)
        if link and link.role == "photos" and link.session.solved:
            link.session.photos_changed |= layer.data is not link.session.source_data
            self.write_caption()
        if action not in _UNFINISHED:
            self.edited.emit(layer)

    def _before_switching(self) -> None:
        """Let napari's own 2D/3D button switch between photos and surface too."""
        seen = [link for x, link in self.linked() if x.visible and link.is_picture]
        if self.arranging or not seen or self.layer(seen[-1].session, "surface") is None:
            return
        session, in_3d = seen[-1].session, self.viewer.dims.ndisplay == 3
        for role in ("surface",) if in_3d else ("photos", session.display.role, "height"):
            if (target := self.layer(session, role)) is not None:
                self._switching_to = session, role
                with self.arranged():
                    self._hide_others(session, role, [target])
                return

    def _after_switching(self) -> None:
        switching_to, self._switching_to = self._switching_to, None
        if switching_to is not None:
            self.show(*switching_to, refit=True)

    def _place_all(self, session: Session) -> None:
        with self.arranged():
            for layer, link in self.linked():
                if link.session is session:
                    place(layer, link)


def _is_picture(layer: Any) -> bool:
    link = link_of(layer)
    return is_solid_picture(layer) if link is None else link.is_picture
