"""Step 2: the verdict first, then the evidence."""

from ..actions.workflow import SURFACE, Workflow
from . import next_steps
from .choices import Choices
from .frame_table import FrameTable
from .method import MethodPanel
from .parts import Action, Panel, column, scrolling, tabs
from .sky_plot import SkyPlot
from .verdict import Verdict


class CheckPage(Panel):
    """The verdict, over one tab for each kind of evidence."""

    def __init__(self, flow: Workflow) -> None:
        super().__init__(flow)
        self.verdict, self.photos, self.sky = Verdict(flow), FrameTable(flow), SkyPlot(flow)
        self.method, self.choices = MethodPanel(flow), Choices(flow)
        self.tabs = tabs(
            ("Photos", "Every photo, with its score and fault.", self.photos),
            ("Lights", "Where the lights were, and where none was.", self.sky),
            ("Method", "The paper's algorithms, and a comparison.", scrolling(self.method)),
            ("Choices", "What was decided, why, and how to overrule it.", scrolling(self.choices)),
        )
        self.setLayout(column(self.verdict, self.tabs))
        self.layout().setStretchFactor(self.tabs, 1)

    def next_action(self) -> Action:
        """Check, then reconstruct."""
        session = self.flow.session
        if session is None:
            return next_steps.open_folder(self.flow, self)
        if not session.check_is_current:
            return next_steps.check(self.flow)
        if session.surface_is_current:
            return next_steps.go_to(self.flow, SURFACE, "Inspect the surface")
        return next_steps.reconstruct(self.flow)

    def refresh(self) -> None:
        self.tabs.setEnabled(self.flow.session is not None)

    def follow_frame(self) -> None:
        """Point at the photo that the slider is on."""
        self.photos.follow_frame()
        self.sky.refresh()
