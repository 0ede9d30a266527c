"""What the user draws over the photos, and the settings that follow from it."""

from dataclasses import replace
from typing import Any

import numpy as np
from psygnal import Signal

from ...pipeline.settings import is_word
from ..layers import drawn, spheres
from ..layers.annotations import TRACING, tracing_layer
from ..layers.links import FRAME_ROLES, KNOWN_SHAPES, PHOTO_DRAWINGS, LayerPlan, link_of
from ..state.session import Session
from .workflow import Workflow


class Drawing:
    """Selects napari's tool for one shape, and returns to panning when that is drawn."""

    lines_changed = Signal()

    def __init__(self, flow: Workflow) -> None:
        self._flow, self._canvas = flow, flow.canvas
        self._edited: list[Any] = []
        self._followed: Session | None = None
        self._tool_on: Any = None
        flow.photos_replaced.connect(self.forget)

    @property
    def tool(self) -> tuple[str, str] | None:
        """The role of the layer whose tool the user holds, and napari's name for that tool."""
        layer = self._tool_on
        if layer is None or layer is not self._canvas.viewer.layers.selection.active:
            return None
        return (link.role, layer.mode) if (link := link_of(layer)) else None

    def layers_for(self, role: str) -> list[Any]:
        """The layers that a "mask" or "spheres" can be taken from."""
        return [
            layer
            for layer in self._canvas.viewer.layers
            if drawn.is_shapes(layer) or (role == "mask" and drawn.is_labels(layer))
            if (link := link_of(layer)) is None
            or (link.role == role == "mask" and link.session is self._flow.session)
        ]

    def start(self, role: str, tool: str | None = None) -> None:
        """Select the tool that adds to one of `links.DRAWINGS`, or another `tool`."""
        if (session := self._flow.session) is None:
            return
        self.stop()
        if role in PHOTO_DRAWINGS and self._flow.viewing.role() not in FRAME_ROLES:
            self._flow.viewing.show("photos")
        self._show_a_flat_picture(session)
        layers, layer = self._canvas.viewer.layers, self._canvas.layer(session, role)
        if layer is None:
            layer = self._canvas.put(session, _first_plan(role, session))
        layers.move(layers.index(layer), len(layers))
        layer.visible, layers.selection.active = True, layer
        layer.mode, self._tool_on = tool or drawn.TOOLS[role], layer
        session.drawn_from[role] = layer
        self.take(role, layer) if role == "mask" else self._flow.announce()

    def pin(self, text: str) -> None:
        """Select the tool that puts this note on the picture."""
        self.start("notes")
        if self._tool_on is not None:
            self._tool_on.selected_data = set()  # selected pins would get the text too
            self._tool_on.feature_defaults = {"text": text}

    def trace(self) -> None:
        """Select the freehand tool on the tracing layer. It stays selected between strokes."""
        if (session := self._flow.session) is None:
            return
        self.stop()
        self._show_a_flat_picture(session)
        tracings = (x for x in self._canvas.user_layers(session) if x.name.startswith(TRACING))
        if (layer := next(filter(drawn.is_shapes, tracings), None)) is None:
            self._canvas.add_user_layer(session, layer := tracing_layer(session))
        layer.visible, self._canvas.viewer.layers.selection.active = True, layer
        layer.mode = "add_path"

    def stop(self) -> None:
        """Deselect the tool, so that a drag moves the picture or the light again."""
        layer, self._tool_on = self._tool_on, None
        if layer is not None:
            # napari's mark of a selection would hide the colour of a thin line.
            layer.mode, layer.selected_data = "pan_zoom", set()

    def take(self, role: str, layer: Any) -> None:
        """Let a drawing follow a layer from now on. Shapes are an outline; labels are exact."""
        if (session := self._flow.session) is None:
            return
        session.drawn_from[role] = layer
        if role == "lines":
            self.lines_changed.emit()
        elif role == "notes":
            self._canvas.write_caption()
        elif role in ("spheres", "highlights"):
            self._take_spheres(session)
        elif role in KNOWN_SHAPES:
            self._take_polygons(session, role, layer)
        elif drawn.is_shapes(layer):
            word = "none" if is_word(session.settings.mask, "none") else "auto"
            self._flow.change(mask=word, outline=drawn.outline_from(layer, session))
        elif (mask := drawn.mask_from(layer, session)) is None:
            self._flow.change(mask="auto", outline=())
        else:
            same = np.array_equal(mask, np.asarray(session.settings.mask))
            self._flow.change(mask=session.settings.mask if same else mask, outline=())

    def clear(self, role: str) -> None:
        """Forget every polygon of one of the `KNOWN_SHAPES`."""
        if (session := self._flow.session) is not None:
            self.stop()
            session.drawn_from.pop(role, None)
            self._canvas.remove(session, role)
            self._flow.change(**{role: ()})

    def set_mask(self, mask: Any) -> None:
        """Set the mask to a word or a file."""
        if (session := self._flow.session) is not None:
            session.drawn_from.pop("mask", None)
            if (outline := self._canvas.layer(session, "mask")) is not None:
                outline.visible = False
            self._flow.change(mask=mask, outline=())

    def set_spheres(self, source: Any) -> None:
        """Set the spheres to "auto", to "none", or to the ellipses that a Shapes layer has now."""
        if (session := self._flow.session) is None:
            return
        circles = [] if isinstance(source, str) else spheres.circles_from(source, session)
        if not circles and not isinstance(source, str):
            return self._flow.fail(f"{source.name} has no ellipse. Draw one round each sphere.")
        self._remove_spheres(session)
        if circles:
            self._put(session, spheres.circles_plan(session, circles))
        self._flow.change(sphere=None, spheres=circles or source, highlights=())

    def on_edited(self, layer: Any) -> None:
        """Note a layer for the next poll: napari reports an edit before it is complete."""
        if layer not in self._edited:
            self._edited.append(layer)

    def forget(self) -> None:
        """Drop all references to layers, and read them again at the next poll."""
        self.stop()
        self._edited, self._followed = [], None

    def poll(self) -> None:
        """Take up what was edited, and draw the spheres of a new check."""
        edited, self._edited, session = self._edited, [], self._flow.session
        if self._tool_on in edited and self._tool_on.mode.startswith("add"):
            self.stop()
        if session is not self._followed:
            # Its layers may have changed while the dock was closed, or busy with another capture.
            self._followed = session
            if session is not None and (lines := self._canvas.layer(session, "lines")) is not None:
                session.drawn_from["lines"] = lines
            edited += session.drawn_from.values() if session else []
        if session is None:
            return
        for role, layer in list(session.drawn_from.items()):
            if layer in edited and layer in self._canvas.viewer.layers:
                self.take(role, layer)
        checked, drawn_for = session.checked, session.drawn_spheres
        if checked and session.capture and not (drawn_for and drawn_for[0] is checked.report):
            self._draw_spheres(session)

    def _draw_spheres(self, session: Session) -> None:
        if session.checked is None or not session.check_is_current:
            return  # the layers may hold edits that this check has not seen
        report, before = session.checked.report, session.drawn_spheres
        if not report.spheres and self._tool_on is None:
            self._remove_spheres(session)
        elif report.spheres and (before is None or before[0].spheres != report.spheres):
            self._put(session, spheres.circles_plan(session, spheres.circles_of(report)))
            self._put(session, spheres.highlights_plan(session, report))
        session.drawn_spheres = report, session.checked.settings

    def _take_polygons(self, session: Session, role: str, layer: Any) -> None:
        polygons = drawn.outline_from(layer, session)
        valid = [corners for corners in polygons if role == "flat" or len(corners) == 4]
        self._flow.change(**{role: valid})
        if len(valid) < len(polygons):
            self._canvas.put(session, _first_plan(role, session))
            self._flow.fail("A rectangle needs exactly four corners. Draw it again.")

    def _take_spheres(self, session: Session) -> None:
        layer, points = (self._canvas.layer(session, x) for x in ("spheres", "highlights"))
        if layer is not None:
            circles = spheres.circles_from(layer, session)
            if layer.shape_type != ["ellipse"] * len(circles):
                self._put(session, spheres.circles_plan(session, circles))
        else:
            circles = spheres.circles_of(session.drawn_spheres[0]) if session.drawn_spheres else []
        self._flow.change(**spheres.edited_settings(session, circles, points))

    def _put(self, session: Session, plan: LayerPlan) -> None:
        session.drawn_from[plan.role] = self._canvas.put(session, plan)
        self._canvas.reveal(session, plan.role)

    def _remove_spheres(self, session: Session) -> None:
        session.drawn_spheres = None
        for role in ("spheres", "highlights"):
            session.drawn_from.pop(role, None)
            self._canvas.remove(session, role)

    def _show_a_flat_picture(self, session: Session) -> None:
        if self._flow.viewing.role() in (None, "surface"):
            self._flow.viewing.show("photos" if session.solved is None else session.display.role)


def _first_plan(role: str, session: Session) -> LayerPlan:
    """A new layer begins with what the settings already have."""
    plan = drawn.drawing_plan(role, session)
    if role in ("mask", *KNOWN_SHAPES):
        polygons = getattr(session.settings, "outline" if role == "mask" else role)
        return replace(plan, data=[(np.array(corners)[:, ::-1], "polygon") for corners in polygons])
    if role == "spheres":
        found = spheres.circles_of(session.drawn_spheres[0]) if session.drawn_spheres else []
        given: Any = list(session.settings.circles)
        return spheres.circles_plan(session, given or found)
    if role == "highlights" and session.drawn_spheres is not None:
        return spheres.highlights_plan(session, session.drawn_spheres[0])
    return plan
