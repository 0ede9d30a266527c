"""Tracing in the dock: proposed lines to edit, and a layer to paint in."""

import weakref
from typing import Any

from napari.layers import Layer

from ...core.progress import Progress
from ...core.relighting.catalogue import SENSITIVITY
from ...core.surface.relief import height_unit
from ...io.results.annotations import Annotations, Shape
from ...pipeline.tracing import Tracer
from ..layers import annotations, drawn
from .workflow import Workflow


class Tracing:
    """A new proposal replaces the last one, unless the user has worked on that."""

    def __init__(self, flow: Workflow) -> None:
        self._flow = flow
        self.sensitivity, self.raised = float(SENSITIVITY.default), False
        self._tracer: tuple[weakref.ref, tuple[float, bool], Tracer] | None = None

    def propose(self) -> None:
        """Find lines for marks as wide as the view "marks" is set to."""
        if (session := self._flow.session) is None or session.solved is None:
            return
        maps, size = session.solved.maps, session.display.view("marks").controls["size"]
        sensitivity, raised = self.sensitivity, self.raised
        key = size, raised

        def work(progress: Progress) -> tuple[Tracer, tuple[Shape, ...]]:
            if (kept := self._tracer) is None or kept[0]() is not maps or kept[1] != key:
                self._tracer = kept = weakref.ref(maps), key, Tracer(maps, size, raised=raised)
            progress("Tracing", 0.8)
            return kept[2], kept[2].shapes(sensitivity)

        def done(outcome: tuple[Tracer, tuple[Shape, ...]]) -> None:
            tracer, shapes = outcome
            canvas = self._flow.canvas
            with canvas.arranged():
                for layer in canvas.user_layers(session):
                    if annotations.is_untouched_proposal(layer, session):
                        canvas.viewer.layers.remove(layer)
                for data in annotations.traced_layers(session, Annotations(shapes=shapes)):
                    canvas.add_user_layer(session, Layer.create(*data))
            self._show_a_view()
            found = f"{len(shapes)} lines" if shapes else "nothing"
            width = f"{tracer.mark_width:.3g} {height_unit(maps)}"
            self._flow.say(f"Found {found} for marks about {width} wide.")

        self._flow.runner.start("trace", "Tracing", work, done)
        self._flow.announce()

    def edit(self) -> None:
        """Hand the user the tool that selects lines and moves their corners."""
        if (session := self._flow.session) is None:
            return
        layers = [x for x in self._flow.canvas.user_layers(session) if drawn.is_shapes(x)]
        if layers:
            active = self._flow.canvas.viewer.layers.selection.active
            self._hand_over(active if active in layers else layers[-1], "direct")

    def paint(self) -> None:
        """Hand the user a brush, and a Labels layer of their own."""
        if (session := self._flow.session) is None:
            return
        own = self._flow.canvas.user_layers(session)
        painted = (x for x in own if drawn.is_labels(x) and x.name.startswith(annotations.PAINTING))
        if (layer := next(painted, None)) is None:
            self._flow.canvas.add_user_layer(session, layer := annotations.painting_layer(session))
        self._hand_over(layer, "paint")

    def _hand_over(self, layer: Any, tool: str) -> None:
        self._show_a_view()
        layer.visible, self._flow.canvas.viewer.layers.selection.active = True, layer
        layer.mode = tool

    def _show_a_view(self) -> None:
        """Flat drawings would cut through the surface in 3D."""
        if (session := self._flow.session) and self._flow.viewing.role() in (None, "surface"):
            self._flow.viewing.show(session.display.role)
