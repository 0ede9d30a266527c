"""Step 3: looking at the surface, and telling it what the photos cannot: size and shape."""

from qtpy.QtCore import QSignalBlocker, Qt
from qtpy.QtWidgets import QSlider, QWidget

from ..actions.controller import Controller
from ..actions.workflow import RECORD
from ..layers.results import TRUE_ROLES
from . import next_steps
from .known_shape import KnownShape
from .parts import Action, Panel, as_tip, column, row, tabs, tick
from .picture_menu import PICTURES, PictureMenu
from .probe import Probe
from .scale import Scale
from .scan import ScanPanel
from .verdict import advice, banner, headline, set_banner
from .view_panel import ViewPanel

_SHAPE_SIZES = (0.01, 0.02, 0.03, 0.05, 0.08, 0.12, 0.2, 0.3, 0.5)  # picture widths


class SurfacePage(Panel):
    """Inside out, Scale and Shape change the exported maps and mesh; the rest is for the eye."""

    def __init__(self, controller: Controller) -> None:
        super().__init__(flow := controller.flow)
        self.banner, self.pictures = banner(), PictureMenu(flow)
        self.inside_out = tick(
            "Inside out",
            "Shading alone cannot tell a groove from a ridge. Tick this if they are swapped.",
            flow.turn_inside_out,
        )
        self.flatten = tick(
            "Remove shape",
            "Take away the overall shape of the wall or object, and leave the carving.",
            lambda _: self._flatten(),
        )
        self.shape_size = QSlider(Qt.Orientation.Horizontal, maximum=len(_SHAPE_SIZES) - 1)
        self.shape_size.setToolTip(as_tip("Left leaves only fine lines; right leaves more."))
        self.shape_size.setPageStep(1)
        self.shape_size.setValue(_SHAPE_SIZES.index(0.08))
        self.shape_size.valueChanged.connect(lambda _: self._flatten())
        self._relief = QWidget()
        self._relief.setLayout(row(self.inside_out, self.flatten, self.shape_size))

        self.controls = ViewPanel(flow, controller.pointer)
        self.scale, self.scan = Scale(flow, controller.measuring), ScanPanel(flow)
        size = QWidget()
        size.setLayout(column(self.scale, self.scan, None))
        self.known_shape = KnownShape(flow, controller.drawing)
        self.probe = Probe(flow, controller.pointer)
        self.tools = tabs(
            ("View", "The light, and the controls of the present view.", self.controls),
            ("Scale", "The real size: from a scale bar, the width or a scan.", size),
            ("Shape", "Parts that you know to be flat or square.", self.known_shape),
            ("Probe", "The true values under the cursor.", self.probe),
        )
        self.setLayout(column(self.banner, self.pictures, self._relief, self.tools))
        self.layout().setStretchFactor(self.tools, 1)

    def next_action(self) -> Action:
        """Reconstruct, then record."""
        return next_steps.once_solved(self.flow, self, RECORD, "Trace and measure")

    def refresh(self) -> None:
        session = self.flow.session
        solved = session.solved if session else None
        self.tools.setEnabled(session is not None)
        for part in (self._relief, self.controls):
            part.setEnabled(solved is not None)
        if session is None or solved is None:
            return set_banner(self.banner, "No surface yet", "plain")
        if session.surface_is_current or (session.mirrored and self.flow.busy):
            set_banner(self.banner, headline(solved.report), solved.report.verdict)
        else:
            set_banner(self.banner, "Out of date: reconstruct again", "plain")
        self.banner.setToolTip(as_tip("\n".join(advice(solved.report))))
        self.inside_out.setEnabled(
            session.can_be_solved
            and not session.lies_on_scan
            and (session.mirrored or not self.flow.busy)
        )
        self.inside_out.setChecked(session.settings.invert)
        size = session.display.shape_size
        self.flatten.setChecked(size is not None)
        self.shape_size.setEnabled(size is not None)
        if size is not None:
            with QSignalBlocker(self.shape_size):
                self.shape_size.setValue(_SHAPE_SIZES.index(size))

    def _flatten(self) -> None:
        size = _SHAPE_SIZES[self.shape_size.value()] if self.flatten.isChecked() else None
        flattened = (x for x in PICTURES if x not in (*TRUE_ROLES, "photos"))
        self.flow.viewing.set_display(("carving", *flattened) if size else (), shape_size=size)
