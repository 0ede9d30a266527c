"""The dock: Open, Check, Surface, Record, Export."""

from pathlib import Path
from typing import Any

import napari
from qtpy.QtCore import QEvent, QSize, QTimer
from qtpy.QtWidgets import QApplication, QSizePolicy, QStackedWidget, QTabBar, QWidget

from ..actions.controller import Controller
from ..actions.workflow import CHECK
from ..state.wording import count, lights_in_use
from . import next_steps
from .check_page import CheckPage
from .export_page import ExportPage
from .footer import Footer
from .live_bar import LiveBar
from .open_page import OpenPage
from .parts import Action, as_tip, column, label, scrolling, set_text
from .plots import Chart
from .record_page import RecordPage
from .surface_page import SurfacePage
from .theme import colours_of
from .unsaved import DraftBar, QuitGuard

_POLL_MS = 25
_STEPS = {
    "Open": "Choose the photos.",
    "Check": "Is the set good enough, and which photos should go?",
    "Surface": "Look at the surface, and give it its real size.",
    "Record": "Trace, measure, take notes and make figures.",
    "Export": "Save maps, mesh and report.",
}


class Dock(QWidget):
    """One page for each step, over a main button that always does the next thing."""

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__()
        self.controller = controller = Controller(napari_viewer)
        self.flow = flow = controller.flow
        self.sources, self.following = controller.sources, controller.following
        self.live_bar = LiveBar(flow, self.following)
        self.draft_bar = DraftBar(flow, controller.safekeeping)
        self.open_page, self.check_page = OpenPage(controller), CheckPage(flow, controller.pointer)
        self.surface_page, self.record_page = SurfacePage(controller), RecordPage(controller)
        self.export_page = ExportPage(flow)
        self._pages = (
            self.open_page,
            self.check_page,
            self.surface_page,
            self.record_page,
            self.export_page,
        )
        self.footer = Footer(flow, self._next_action)
        self.summary = label(kind="hint")

        self.steps, stack = QTabBar(objectName="steps", usesScrollButtons=False), QStackedWidget()
        for index, (name, page) in enumerate(zip(_STEPS, self._pages, strict=True)):
            self.steps.addTab(f"{index + 1} {name}")
            self.steps.setTabToolTip(index, _STEPS[name])
            stack.addWidget(scrolling(page))
        self.steps.currentChanged.connect(stack.setCurrentIndex)
        self.steps.currentChanged.connect(self.footer.refresh)
        self.setLayout(
            column(
                self.steps,
                self.live_bar,
                self.draft_bar,
                self.summary,
                stack,
                self.footer,
                margin=4,
            )
        )
        self.layout().setStretchFactor(stack, 1)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.setMinimumWidth(self.sizeHint().width())
        self.setAcceptDrops(True)

        flow.changed.connect(self._summarise)
        flow.reached.connect(self._turn_to)
        self._timer = QTimer(self, interval=_POLL_MS, timeout=self._poll)
        self.destroyed.connect(lambda: controller.stop_threads())
        QApplication.instance().aboutToQuit.connect(self._disconnect)
        self._connect()

    def sizeHint(self) -> QSize:
        return QSize(max(370, self.steps.sizeHint().width() + 8), 600)

    def event(self, event: QEvent) -> bool:
        # napari closes a dock by taking its widget's parent away; no close event is sent.
        if event.type() == QEvent.Type.ParentChange:
            self._disconnect() if self.parent() is None else self._connect()
            QTimer.singleShot(0, self, self._delete_if_closed)
        elif event.type() == QEvent.Type.Close:
            self._disconnect()
        elif event.type() == QEvent.Type.Show:
            self._connect()
            QuitGuard.install(self, self.controller.safekeeping)
        return super().event(event)

    def dragEnterEvent(self, event: Any) -> None:
        event.setAccepted(event.mimeData().hasUrls())

    def dropEvent(self, event: Any) -> None:
        urls = event.mimeData().urls()
        if not all(url.isLocalFile() for url in urls):
            return self.flow.fail("Only files on this computer can be opened. Save them first.")
        event.accept()
        self.flow.open([Path(url.toLocalFile()) for url in urls])

    def _connections(self) -> list[tuple[Any, Any]]:
        canvas = self.flow.canvas
        return [
            (canvas.slider.moved, self.check_page.follow_frame),
            (canvas.viewer.events.theme, self._restyle),
        ]

    def _connect(self) -> None:
        if self._timer.isActive():
            return
        self._timer.start()
        for signal, callback in self._connections():
            signal.connect(callback)
        self.controller.connect()
        self._restyle()

    def _disconnect(self) -> None:
        if not self._timer.isActive():
            return
        self._timer.stop()
        self.controller.stop_threads()
        if self.flow.canvas.viewer is not None:
            self.controller.disconnect()
            self.open_page.capture.offer([], None)  # it holds on to every session
            for signal, callback in self._connections():
                signal.disconnect(callback)

    def _delete_if_closed(self) -> None:
        """Delete a closed dock: Qt's connections would keep it from being garbage-collected."""
        if self.parent() is None and not self.isVisible():
            for chart in self.findChildren(Chart):
                chart.release()
            self.deleteLater()

    def _next_action(self) -> Action:
        step, layer = self.steps.currentIndex(), self.sources.selected_stack()
        if layer is not None and (step <= CHECK or self.flow.session is None):
            return next_steps.check_layer(self.sources, layer)
        return self._pages[step].next_action()

    def _poll(self) -> None:
        self.controller.poll()
        self.footer.show_progress()

    def _turn_to(self, step: int) -> None:
        self.steps.setCurrentIndex(step)

    def _restyle(self) -> None:
        self.setStyleSheet(colours_of(self.flow.canvas.viewer).style_sheet())
        self.flow.announce()

    def _summarise(self) -> None:
        if (session := self.flow.session) is None:
            return set_text(self.summary, "")
        source = count(len(session.names), "photo") if session.names else "relightable image"
        parts = [self.sources.name_of(session), source]
        notes = session.notes
        if notes:
            parts.append(f"{count(len(notes), 'note')} (see Open)")
        lights = f"\nLights {lights_in_use(session)}" if session.names else ""
        set_text(self.summary, " · ".join(parts) + lights)
        self.summary.setToolTip(as_tip("\n".join(notes)))
