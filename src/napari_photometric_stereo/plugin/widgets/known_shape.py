"""What the user knows of the object's shape: flat parts and rectangles, as evidence in the fit."""

from functools import partial

from ...report.wording import describe_uncertainty
from ..actions.drawing import Drawing
from ..actions.workflow import Workflow
from ..state.wording import count
from .parts import GAP, Panel, button, column, label, row, set_text

_KINDS = {
    "flat": (
        "flat part",
        "If a wall comes out bowed, outline a part that you know to be a plane.",
        "Click round the flat part; a double click closes it.",
    ),
    "rectangle": (
        "rectangle",
        "If it was shot at a slant, mark a true rectangle on it, such as a frame or a card.",
        "Click three corners in turn, and double-click the fourth.",
    ),
}


class KnownShape(Panel):
    """The polygons are drawn on the photos, and count from the next reconstruction."""

    def __init__(self, flow: Workflow, drawing: Drawing) -> None:
        super().__init__(flow)
        self._drawing = drawing
        self.draw, self.clear, self.counts = {}, {}, {}
        self.hint, self.bounds = label(kind="live"), label(kind="hint")
        parts = []
        for role, (noun, purpose, how) in _KINDS.items():
            self.counts[role] = label(kind="heading")
            self.draw[role] = button("Draw", how, partial(drawing.start, role))
            self.clear[role] = button(
                "Clear", f"Forget every {noun}.", partial(drawing.clear, role)
            )
            controls = row(self.counts[role], self.draw[role], self.clear[role])
            controls.setStretch(0, 1)
            parts += [controls, label(purpose)]
        self.setLayout(column(*parts, self.hint, self.bounds, None))
        self.layout().setContentsMargins(0, GAP, 0, 0)

    def refresh(self) -> None:
        session, tool = self.flow.session, self._drawing.tool
        self.setEnabled(session is not None and session.capture is not None)
        for role, (noun, *_) in _KINDS.items():
            drawn = len(getattr(session.settings, role)) if session else 0
            self.counts[role].setText(count(drawn, noun) if drawn else f"No {noun}")
            self.clear[role].setEnabled(drawn > 0)
        set_text(self.hint, _KINDS[tool[0]][2] if tool and tool[0] in _KINDS else "")
        report = session.report if session and session.check_is_current else None
        set_text(self.bounds, describe_uncertainty(report) if report else "")
