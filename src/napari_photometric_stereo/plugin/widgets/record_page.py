"""Step 4: what is read off the surface and drawn on it."""

from ..actions.controller import Controller
from ..actions.workflow import EXPORT
from . import next_steps
from .figure import Figure
from .measure import Measure
from .notes import Notes
from .parts import Action, Panel, column, tabs
from .picture_menu import PictureMenu
from .trace import Trace


class RecordPage(Panel):
    """All of it is saved with the result."""

    def __init__(self, controller: Controller) -> None:
        super().__init__(flow := controller.flow)
        self.pictures = PictureMenu(flow)
        self.measure = Measure(flow, controller.measuring)
        self.notes = Notes(flow, controller.drawing)
        self.trace, self.figure = Trace(flow, controller.drawing), Figure(flow)
        self.tools = tabs(
            ("Trace", "Outlines and centre lines, as a drawing to scale.", self.trace),
            ("Measure", "Depth and width along lines.", self.measure),
            ("Notes", "Free text, and notes pinned to the picture.", self.notes),
            ("Figure", "The picture on the canvas, for print.", self.figure),
        )
        self.setLayout(column(self.pictures, self.tools))
        self.layout().setStretchFactor(self.tools, 1)

    def next_action(self) -> Action:
        """Reconstruct, then export."""
        return next_steps.once_solved(self.flow, self, EXPORT, "Go to Export")

    def refresh(self) -> None:
        session = self.flow.session
        self.tools.setEnabled(session is not None and session.solved is not None)
