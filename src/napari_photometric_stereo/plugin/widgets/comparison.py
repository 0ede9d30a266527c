"""A window with the surface from each method, side by side."""

from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np
import pyqtgraph as pg
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDialog, QGridLayout, QStackedWidget, QWidget

from ...core.progress import Progress
from ...pipeline.checking.assessment import Assessment
from ...pipeline.comparison import COMPARED, difference, try_method
from ...pipeline.reconstruction import Reconstruction
from ..actions.workflow import Workflow
from ..layers.previews import MAX_DIFFERENCE, PREVIEW_KINDS, difference_picture, preview_pictures
from ..state.runner import MAIN
from ..state.wording import METHODS
from .parts import GAP, Menu, as_tip, button, column, label, row
from .verdict import advice, banner, headline, set_banner

_DIFFERENCE = f"Difference of normals, 0 to {MAX_DIFFERENCE}°"


class MethodResult(QWidget):
    """One method's surface, or the reason why it has none."""

    def __init__(self, method: str, adopt: Callable[[], None]) -> None:
        super().__init__()
        self.outcome: Reconstruction | str | None = None
        self.pictures: dict[str, np.ndarray] = {}
        self.banner, self.message = banner(), label("Waiting…")
        self.difference = label(" ")
        self.difference.setToolTip(
            as_tip("The mean angle between normals, and the heights' RMS over that of the relief.")
        )
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.image = pg.ImageItem(axisOrder="row-major", autoDownsample=True)
        self.view = pg.ViewBox(lockAspect=True, invertY=True, enableMenu=False, defaultPadding=0)
        self.view.addItem(self.image)
        canvas = pg.GraphicsView(background="#16171b")
        canvas.setCentralItem(self.view)
        self._stack = QStackedWidget()
        self._stack.addWidget(self.message)
        self._stack.addWidget(canvas)
        self.use = button(
            "Use this",
            "Reconstruct with this method's choice of photos.",
            adopt,
        )
        self.use.setEnabled(False)
        self.use.setAutoDefault(False)
        title = row(label(METHODS[method], "heading"), self.use)
        title.setStretch(0, 1)
        self.setLayout(column(title, self._stack, self.difference, self.banner))
        self.layout().setStretchFactor(self._stack, 1)
        set_banner(self.banner, "…", "plain")

    def fill(self, outcome: Reconstruction | str, pictures: dict[str, np.ndarray]) -> None:
        """Show the outcome."""
        self.outcome, self.pictures = outcome, pictures
        if isinstance(outcome, str):
            self.message.setText(outcome)
            return set_banner(self.banner, "✗ Broke down", "unusable")
        report = outcome.report
        set_banner(self.banner, headline(report), report.verdict)
        dropped = ", ".join(frame.name for frame in report.frames if not frame.kept) or "none"
        self.banner.setToolTip(as_tip("\n".join([f"Dropped: {dropped}", *advice(report)])))
        self._stack.setCurrentIndex(1)
        self.use.setEnabled(True)

    def compare_with(self, reference: Reconstruction, method: str) -> None:
        """State and draw how far this surface is from that of another method."""
        assert isinstance(self.outcome, Reconstruction)
        found = difference(self.outcome.maps, reference.maps)
        degrees = found.degrees if found else np.full(reference.height.shape, np.nan)
        self.pictures[_DIFFERENCE] = difference_picture(degrees)
        if self.outcome is reference:
            self.difference.setText("The others are measured against this.")
        elif found is not None:
            self.difference.setText(
                f"From {METHODS[method]}: normals {found.mean_degrees:.2f}°, "
                f"height {found.height_percent:.1f} %"
            )


class ComparisonWindow(QDialog):
    """Fills its tiles one after another, as the workflow's long work."""

    def __init__(self, flow: Workflow, parent: QWidget) -> None:
        super().__init__(parent, windowTitle="Compare the methods")
        self.flow, self.session = flow, flow.session
        self.tiles = {
            method: MethodResult(method, partial(self._adopt, method)) for method in COMPARED
        }
        self.kind = Menu("What to show of each surface.", self._show)
        self.kind.setMinimumContentsLength(len(_DIFFERENCE))
        self._kind = next(iter(PREVIEW_KINDS))
        self._show(self._kind)
        grid = QGridLayout(spacing=2 * GAP)
        for index, tile in enumerate(self.tiles.values()):
            grid.addWidget(tile, *divmod(index, 3))
            grid.setColumnStretch(index % 3, 1)
            grid.setRowStretch(index // 3, 1)
        hint = label("Scroll to zoom and drag to pan: all six move together.", "hint")
        top = row(self.kind, hint)
        top.setStretch(1, 1)
        self.setLayout(column(top, grid, margin=2 * GAP))
        room = self.screen().availableGeometry()
        self.resize(min(1150, room.width() - 80), min(760, room.height() - 80))
        self.finished.connect(self._stop)
        flow.changed.connect(self._note_a_stop)
        flow.assessed(self._try_next)
        self._job = flow.runner.jobs.get(MAIN)

    def _try_next(self, assessment: Assessment) -> None:
        waiting = [method for method, tile in self.tiles.items() if tile.outcome is None]
        if not waiting:
            return
        method, tile = waiting[0], self.tiles[waiting[0]]
        title = f"Comparing: {METHODS[method]}"

        def work(progress: Progress) -> tuple[Reconstruction | str, dict[str, np.ndarray]]:
            share = 1 - len(waiting) / len(self.tiles)
            outcome = try_method(
                assessment.working, assessment.settings, method, lambda *_: progress(title, share)
            )
            return outcome, {} if isinstance(outcome, str) else preview_pictures(outcome.maps)

        def done(outcome: tuple[Reconstruction | str, dict[str, np.ndarray]]) -> None:
            tile.fill(*outcome)
            if tile.pictures:
                first = next(name for name, each in self.tiles.items() if each.pictures)
                tile.compare_with(cast(Reconstruction, self.tiles[first].outcome), first)
            self._show(self._kind)
            self._try_next(assessment)

        self.flow.run(title, work, done)
        self._job = self.flow.runner.jobs.get(MAIN)
        tile.message.setText("Working…")

    def _show(self, kind: str) -> None:
        self._kind = kind
        self.kind.offer([(name, name) for name in (*PREVIEW_KINDS, _DIFFERENCE)], kind)
        shown = [tile for tile in self.tiles.values() if tile.pictures]
        for tile in shown:
            tile.image.setImage(tile.pictures[kind], levels=(0, 255))
            if tile is not shown[0] and tile.view.linkedView(0) is None:
                tile.view.setRange(shown[0].view.viewRect(), padding=0)
                tile.view.setXLink(shown[0].view)
                tile.view.setYLink(shown[0].view)

    def _note_a_stop(self) -> None:
        for tile in self.tiles.values():
            if tile.outcome is None and not self.flow.busy and self.flow.message:
                tile.message.setText(self.flow.message)

    def _stop(self) -> None:
        self.flow.changed.disconnect(self._note_a_stop)
        if self.flow.runner.jobs.get(MAIN) is self._job is not None:
            self.flow.cancel()

    def _adopt(self, method: str) -> None:
        self.accept()
        self.flow.change(method=method, exclude=(), keep=())
        self.flow.reconstruct()
