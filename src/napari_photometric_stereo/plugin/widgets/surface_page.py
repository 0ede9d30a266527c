"""Step 3: the surface, how it is shown, and the tools for reading it."""

from qtpy.QtCore import QSignalBlocker, Qt
from qtpy.QtWidgets import QSlider, QTabWidget, QWidget

from ...core.relighting.catalogue import VIEWS
from ..actions.controller import Controller
from ..actions.workflow import EXPORT
from ..layers.results import TRUE_ROLES
from ..state.display import view_of
from . import next_steps, saving
from .measure import Measure
from .notes import Notes
from .parts import Action, Menu, Panel, as_tip, button, column, row, tick
from .probe import Probe
from .verdict import advice, banner, headline, set_banner
from .view_panel import ViewPanel

_PICTURES = {
    "surface": "Surface in 3D",
    **{name: view.label for name, view in VIEWS.items()},
    "carving": "Carving alone",
    "arrows": "Normals as arrows",
    "fit": "Fit quality",
    "photos": "Photos",
}
_SHAPE_SIZES = (0.01, 0.02, 0.03, 0.05, 0.08, 0.12, 0.2, 0.3, 0.5)


class SurfacePage(Panel):
    """Only Inside out and the scale change the exported maps and mesh; the rest is for the eye."""

    def __init__(self, controller: Controller) -> None:
        super().__init__(flow := controller.flow)
        pointer, drawing = controller.pointer, controller.drawing
        self.banner = banner()
        self.view = Menu("What the canvas shows. Each is a layer of its own.", flow.viewing.show)
        self.view.setMaxVisibleItems(len(_PICTURES))
        self.full_size = button(
            "Full size",
            "This is a quick preview. Reconstruct from every pixel; exporting does that too.",
            lambda: flow.reconstruct(full=True),
        )
        self.figure = button(
            "Figure…",
            "Save this 2D view at full size, as PNG, JPEG or TIFF. Export has the options.",
            lambda: saving.save_figure(flow, self),
        )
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

        self.controls, self.probe = ViewPanel(flow, pointer), Probe(flow, pointer)
        self.measure, self.notes = Measure(flow, controller.measuring), Notes(flow, drawing)
        self.tools = QTabWidget()
        for name, tip, panel in (
            ("View", "The light, and the controls of the present view.", self.controls),
            ("Measure", "Depth and width along lines, and the real size.", self.measure),
            ("Notes", "Notes and tracings, which are saved with the result.", self.notes),
            ("Probe", "The true values under the cursor.", self.probe),
        ):
            self.tools.setTabToolTip(self.tools.addTab(panel, name), tip)
        show = row(self.view, self.full_size, self.figure)
        show.setStretch(0, 1)
        self._body = QWidget()
        self._body.setLayout(
            column(show, row(self.inside_out, self.flatten, self.shape_size), self.tools)
        )
        self.setLayout(column(self.banner, self._body))
        self.layout().setStretchFactor(self._body, 1)

    def next_action(self) -> Action:
        """Reconstruct, then export."""
        if (session := self.flow.session) is None:
            return next_steps.open_folder(self.flow, self)
        if session.surface_is_current:
            return next_steps.go_to(self.flow, EXPORT, "Go to Export")
        return next_steps.reconstruct(self.flow)

    def refresh(self) -> None:
        session = self.flow.session
        solved = session.solved if session else None
        self._body.setEnabled(solved is not None)
        self.full_size.setVisible(solved is not None and solved.maps.step > 1)
        if session is None or solved is None:
            self.view.offer([], None)
            return set_banner(self.banner, "No surface yet", "plain")
        if session.surface_is_current or (session.mirrored and self.flow.busy):
            set_banner(self.banner, headline(solved.report), solved.report.verdict)
        else:
            set_banner(self.banner, "Out of date: reconstruct again", "plain")
        self.banner.setToolTip(as_tip("\n".join(advice(solved.report))))
        size, role = session.display.shape_size, self.flow.viewing.role()
        absent = {"carving": size is None, "photos": session.capture is None}
        self.view.offer([(text, x) for x, text in _PICTURES.items() if not absent.get(x)], role)
        self.full_size.setEnabled(session.capture is not None and not self.flow.busy)
        self.figure.setEnabled(view_of(role) is not None and not self.flow.busy)
        self.inside_out.setEnabled(
            session.can_be_solved and (session.mirrored or not self.flow.busy)
        )
        self.inside_out.setChecked(session.settings.invert)
        self.flatten.setChecked(size is not None)
        self.shape_size.setEnabled(size is not None)
        if size is not None:
            with QSignalBlocker(self.shape_size):
                self.shape_size.setValue(_SHAPE_SIZES.index(size))

    def _flatten(self) -> None:
        size = _SHAPE_SIZES[self.shape_size.value()] if self.flatten.isChecked() else None
        flattened = (x for x in _PICTURES if x not in (*TRUE_ROLES, "photos"))
        self.flow.viewing.set_display(("carving", *flattened) if size else (), shape_size=size)
