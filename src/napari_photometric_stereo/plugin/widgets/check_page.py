"""Step 2: the verdict first, then the evidence."""

from ..actions.pointer import Pointer
from ..actions.workflow import CHECK, SURFACE, Workflow
from . import next_steps
from .choices import Choices
from .first_look import FirstLook
from .frame_table import FrameTable
from .method import MethodPanel
from .parts import Action, Panel, column, scrolling, tabs
from .sky_plot import SkyPlot
from .verdict import Verdict


class CheckPage(Panel):
    """The verdict, over one tab for each kind of evidence."""

    def __init__(self, flow: Workflow, pointer: Pointer) -> None:
        super().__init__(flow)
        self.first_look = FirstLook(flow, pointer)
        self.verdict, self.photos, self.sky = Verdict(flow), FrameTable(flow), SkyPlot(flow)
        self.method, self.choices = MethodPanel(flow), Choices(flow)
        self.tabs = tabs(
            ("Photos", "Every photo, with its score and fault.", self.photos),
            ("Lights", "Where the lights were, and where none was.", self.sky),
            ("Method", "The paper's algorithms, and a comparison.", scrolling(self.method)),
            ("Choices", "What was decided, why, and how to overrule it.", scrolling(self.choices)),
            ("First look", "Small normals and albedo, until there is a surface.", self.first_look),
        )
        self.setLayout(column(self.verdict, self.tabs))
        self.layout().setStretchFactor(self.tabs, 1)
        flow.first_look_shown.connect(self._show_first_look)
        flow.reached.connect(self._leave_first_look)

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
        session = self.flow.session
        self.tabs.setEnabled(session is not None)
        has_first_look = session is not None and session.provisional is not None
        if not has_first_look:
            self._leave_first_look()
        self.tabs.setTabVisible(self.tabs.indexOf(self.first_look), has_first_look)

    def follow_frame(self) -> None:
        """Point at the photo that the slider is on."""
        self.photos.follow_frame()
        self.sky.refresh()

    def _show_first_look(self) -> None:
        self.flow.reached.emit(CHECK)
        self.refresh()
        self.tabs.setCurrentWidget(self.first_look)

    def _leave_first_look(self) -> None:
        if self.tabs.currentWidget() is self.first_look:
            self.tabs.setCurrentWidget(self.photos)
