"""Tracing: lines that are proposed, drawn or painted, and their file."""

from ...core.relighting.catalogue import SENSITIVITY
from ..actions import recording
from ..actions.drawing import Drawing
from ..actions.tracing import Tracing
from ..actions.workflow import Workflow
from .parts import GAP, Panel, button, column, label, row, tick
from .saving import ask_path
from .view_panel import ControlSlider

_KINDS = {"Drawing, to scale": ".svg", "For CAD": ".dxf", "For a GIS": ".geojson"}
_PROPOSED = (
    "Proposed lines are a start, not a reading: check them against the stone. If they are too "
    "fine or too coarse, set the size of the Marks view first."
)
_SAVED = (
    "Hidden layers are left out. The file says which lines were found and which you drew. An SVG "
    "has the turn, crop and scale of Figure."
)


class Trace(Panel):
    """The lines are ordinary layers, which napari's own tools edit."""

    def __init__(self, flow: Workflow, drawing: Drawing) -> None:
        super().__init__(flow)
        self.tracing = tracing = Tracing(flow)
        self.propose = button(
            "Propose lines", "Find the outlines and the centre lines of the marks.", tracing.propose
        )
        self.raised = tick("Raised", "Trace ridges or a bas-relief, and not grooves.", self._raise)
        self.sensitivity = ControlSlider(self._slide)
        self.sensitivity.slider.setTracking(False)
        self.edit = button(
            "Edit", "Click a line to move its corners, or to delete it with Delete.", tracing.edit
        )
        self.draw = button("Draw", "Draw along the marks, freehand.", drawing.trace)
        self.paint = button("Paint", "Paint areas with a brush, such as pecking.", tracing.paint)
        self.save = button("Save tracing…", "As SVG, DXF or GeoJSON, to scale.", self._save)
        parts = (
            row(self.propose, self.raised),
            row(self.sensitivity.title, self.sensitivity.slider),
            label(_PROPOSED, "hint"),
            row(self.edit, self.draw, self.paint),
            self.save,
            label(_SAVED, "hint"),
        )
        self.setLayout(column(*parts, None))
        self.layout().setContentsMargins(0, GAP, 0, 0)
        self.sensitivity.show(SENSITIVITY, tracing.sensitivity)

    def refresh(self) -> None:
        self.save.setEnabled(not self.flow.busy)

    def _slide(self, _: str, value: float) -> None:
        self.tracing.sensitivity = value
        self.sensitivity.show(SENSITIVITY, value)
        self.tracing.propose()

    def _raise(self, raised: bool) -> None:
        self.tracing.raised = raised
        self.tracing.propose()

    def _save(self) -> None:
        if (path := ask_path(self.flow, self, "-tracing.svg", _KINDS)) is not None:
            recording.save_tracing(self.flow, path)
