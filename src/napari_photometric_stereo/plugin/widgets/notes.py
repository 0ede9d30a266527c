"""What the user records: free text, and notes pinned to the picture."""

from qtpy.QtCore import QSignalBlocker
from qtpy.QtWidgets import QLineEdit, QPlainTextEdit

from ..actions import exporting
from ..actions.drawing import Drawing
from ..actions.workflow import Workflow
from .parts import GAP, Panel, as_tip, button, column, label, row

_SAVED = (
    "Notes, lines, the light and your own Shapes, Points and Labels layers are saved with the "
    "result, and come back with it."
)


class Notes(Panel):
    """The text belongs to the session; the rest are layers."""

    def __init__(self, flow: Workflow, drawing: Drawing) -> None:
        super().__init__(flow)
        self._drawing = drawing
        self.text = QPlainTextEdit(placeholderText="Site, panel, date, what you see…")
        self.text.setMinimumHeight(60)
        self.text.textChanged.connect(self._typed)
        self.pinned = QLineEdit(placeholderText="A note on one place")
        self.pinned.setToolTip(as_tip("Type it, click Pin, and then click on the picture."))
        self.pinned.returnPressed.connect(self._pin)
        self.pin = button("Pin", "Then click where the note belongs on the picture.", self._pin)
        self.save = button(
            "Save notes",
            "Save only these into the result's folder, which is quick.",
            lambda: exporting.save_annotations(flow),
        )
        parts = self.text, row(self.pinned, self.pin), self.save
        self.setLayout(column(*parts, label(_SAVED, "hint")))
        self.layout().setContentsMargins(0, GAP, 0, 0)

    def hideEvent(self, event: object) -> None:
        self._drawing.stop()

    def refresh(self) -> None:
        session = self.flow.session
        if (remarks := session.remarks if session else "") != self.text.toPlainText():
            with QSignalBlocker(self.text):
                self.text.setPlainText(remarks)
        self.save.setEnabled(bool(session and session.result_folder) and not self.flow.busy)

    def _typed(self) -> None:
        if self.flow.session is not None:
            self.flow.session.remarks = self.text.toPlainText()

    def _pin(self) -> None:
        self._drawing.pin(self.pinned.text().strip() or "note")
        self.pinned.clear()
