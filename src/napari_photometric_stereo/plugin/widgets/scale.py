"""The real size: from a line along a scale bar, or from the picture's width."""

from qtpy.QtCore import QSignalBlocker
from qtpy.QtWidgets import QDoubleSpinBox

from ..actions.measuring import Measuring
from ..actions.workflow import Workflow
from .parts import GAP, CostlyPanel, as_tip, button, column, form


class Scale(CostlyPanel):
    """Either length sets the scale; the other follows."""

    def __init__(self, flow: Workflow, measuring: Measuring) -> None:
        super().__init__(flow)
        self._measuring = measuring
        self.draw = button(
            "Draw along the scale bar",
            "Then drag along anything of known length, and type that length.",
            measuring.add_scale_line,
        )
        self.length = _millimetres("The real length of the line along the scale bar.")
        self.picture_width = _millimetres("The real width of the whole picture, if you know that.")
        self.length.valueChanged.connect(measuring.set_length)
        self.picture_width.valueChanged.connect(measuring.set_picture_width)
        boxes = form(("Line's real length", self.length), ("Picture's width", self.picture_width))
        self.setLayout(column(self.draw, boxes))
        self.layout().setContentsMargins(0, GAP, 0, 0)
        measuring.changed.connect(self.refresh)

    def hideEvent(self, event: object) -> None:
        self._measuring.stop()

    def redraw(self) -> None:
        session, line = self.flow.session, self._measuring.scale_line
        self.setEnabled(session is not None and not session.lies_on_scan)
        self.draw.setEnabled(session is not None and session.solved is not None)
        self.length.setEnabled(line is not None and self.draw.isEnabled())
        width = (session.settings.width or session.placed_width if session else None) or 0.0
        length = (line.scale_mm if line else None) or 0.0
        for box, value in ((self.length, length), (self.picture_width, width)):
            # Read-only rather than disabled, which would throw the keyboard focus out.
            box.setReadOnly(self.flow.busy)
            if abs(box.value() - value) > 0.005 and not self.flow.busy:
                with QSignalBlocker(box):
                    box.setValue(value)


def _millimetres(tip: str) -> QDoubleSpinBox:
    return QDoubleSpinBox(
        maximum=1e6,
        decimals=2,
        suffix=" mm",
        specialValueText="not known",
        keyboardTracking=False,
        toolTip=as_tip(f"{tip} Heights, meshes and napari's scale bar are then in millimetres."),
    )
