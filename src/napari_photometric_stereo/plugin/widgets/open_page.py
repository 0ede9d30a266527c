"""Step 1: the photos, and what was skipped."""

from qtpy.QtGui import QColor, QPalette
from qtpy.QtWidgets import QFileDialog, QWidget
from superqt import QCollapsible

from ...io.photos.capture import SIDECAR_SUFFIXES
from ...io.photos.formats import SUFFIXES
from ...io.photos.samples import carving_sample
from ...io.relightable import RELIGHTABLE_SUFFIXES
from ..actions.controller import Controller
from ..actions.workflow import CHECK
from . import next_steps
from .inputs import ExpertInputs, Inputs
from .parts import Action, Menu, Panel, as_tip, button, column, form, label, row, set_paragraphs
from .theme import colours_of

_WELCOME = (
    "Open a folder of photos taken from one fixed camera, with the light in a new place for each. "
    "Nobody needs to have measured the lights.\n\n"
    "The blue button below always does the next step: open, check, reconstruct, save.\n\n"
    "You can also drop a folder or photos here, select a stack layer, or open:"
)


class OpenPage(Panel):
    """Opens files, or takes the photos from layers."""

    def __init__(self, controller: Controller) -> None:
        super().__init__(flow := controller.flow)
        self.sources = sources = controller.sources
        self._following = controller.following
        folder = next_steps.open_folder(flow, self)
        self.welcome = label(_WELCOME)
        self.folder = button("Folder…", folder.tip, folder.run)
        self.file = button(
            "File…",
            "Open some photos, a multi-page TIFF, a light file, a .ptm or .rti, or the info.json "
            "of RelightLab's web folder.",
            self._open_file,
        )
        self.layers = button(
            "Layers",
            "Use the 2D image layers that are selected in the layer list, one for each photo.",
            sources.stack_selected_layers,
        )
        self.sample = button("Sample", "Try a rendered carving with spoiled photos.", self._sample)
        self.follow = button(
            "Follow a folder while shooting…",
            "Check each photo as a tethered camera or a phone saves it. The folder may be empty.",
            self._follow,
        )
        self.capture = Menu("The capture to work on. Any image stack will do.", sources.choose)
        self.about, self.notes = label(kind="hint"), label()
        self.inputs = Inputs(flow, controller.drawing)
        self.expert_inputs = ExpertInputs(flow)
        self.expert, self._ink = QCollapsible("Expert settings"), ""
        self.expert.setDuration(0)
        self.expert.addWidget(self.expert_inputs)
        self.expert.toggleButton().setToolTip(
            as_tip("Lights, flash-off photo and lens distortion.")
        )
        for layout in (self.expert.layout(), self.expert.content().layout()):
            layout.setContentsMargins(0, 2, 0, 0)
        self._stacks, self._opened = QWidget(), QWidget()
        self._stacks.setLayout(form(("Photos", self.capture)))
        self._opened.setLayout(column(self.about, self.notes, self.inputs, self.expert))
        ways = row(self.folder, self.file, self.layers, self.sample)
        self.setLayout(
            column(self.welcome, ways, self.follow, self._stacks, self._opened, None, margin=2)
        )

    def next_action(self) -> Action:
        """Open, then check."""
        session = self.flow.session
        if session is None:
            return next_steps.open_folder(self.flow, self)
        if session.check_is_current:
            return next_steps.go_to(self.flow, CHECK, "See the verdict")
        return next_steps.check(self.flow)

    def refresh(self) -> None:
        session = self.flow.session
        if self._ink != (ink := colours_of(self.flow.canvas.viewer).text):
            # The arrows are painted once, in the palette's colour of the moment.
            self._ink, toggle = ink, self.expert.toggleButton()
            palette = toggle.palette()
            palette.setColor(QPalette.ColorRole.WindowText, QColor(ink))
            toggle.setPalette(palette)
            self.expert.setCollapsedIcon("▶")
            self.expert.setExpandedIcon("▼")
        self.welcome.setVisible(session is None and self._following.folder is None)
        self._opened.setVisible(session is not None)
        self.capture.offer(captures := self.sources.captures(), session)
        self._stacks.setVisible(bool(captures))
        if session is None:
            return
        capture = session.capture
        if session.relightable_file is not None:
            about = "A relightable file. It does not hold the photos, so they cannot be checked."
        elif capture is None:
            about = "A saved result. Its photos were not found, so it cannot be checked again."
        else:
            photos = capture.photos
            kind = "colour" if len(photos.shape) == 3 else "grey"
            size = f"{photos.shape[1]} × {photos.shape[0]} pixels"
            about = f"{size}, {kind}, {8 * photos.dtype.itemsize}-bit"
        self.about.setText(about)
        self.about.setToolTip(as_tip(str(capture.path) if capture and capture.path else ""))
        set_paragraphs(self.notes, [("•", note) for note in session.notes])

    def _open_file(self) -> None:
        suffixes = (*SUFFIXES, *SIDECAR_SUFFIXES, *RELIGHTABLE_SUFFIXES)
        patterns = " ".join(f"*{x} *{x.upper()}" for x in suffixes)
        kinds = f"Photos, lights and relightable files ({patterns} info.json);;All files (*)"
        if paths := QFileDialog.getOpenFileNames(self, "Open", "", kinds)[0]:
            self.flow.open(paths)

    def _follow(self) -> None:
        capture = self.flow.session.capture if self.flow.session else None
        start = str(capture.path) if capture and capture.path else ""
        if folder := QFileDialog.getExistingDirectory(self, "Where the camera saves", start):
            self._following.start(folder)

    def _sample(self) -> None:
        self.flow.run("Rendering the sample", lambda progress: carving_sample(), self.flow.open)
