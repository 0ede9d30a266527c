"""The warning before unsaved work is closed, and the offer to bring it back."""

import logging

from qtpy.QtCore import QEvent, QObject, Qt, QTimer
from qtpy.QtWidgets import QMainWindow, QMessageBox, QWidget

from ...core.errors import PhotometricStereoError
from ..actions.safekeeping import Safekeeping
from ..actions.workflow import Workflow
from ..state.runner import as_sentence
from ..state.wording import describe_work
from .parts import Panel, button, column, label, row

_POLL_MS = 500


class DraftBar(Panel):
    """Shown while work that was never saved waits on the disk."""

    def __init__(self, flow: Workflow, safekeeping: Safekeeping) -> None:
        super().__init__(flow)
        self._safekeeping = safekeeping
        self.text = label(kind="live")
        self.restore = button("", "Bring back the strokes, notes and paint.", self._restore)
        self.discard = button("Discard", "Delete that work for good.", self._discard)
        self.setLayout(column(self.text, row(self.restore, self.discard)))

    def refresh(self) -> None:
        draft = self._safekeeping.offer(self.flow.session)
        self.setVisible(draft is not None)
        if draft is not None:
            self.text.setText(
                f"Unsaved work on {draft.name} was kept, from {draft.written:%d %b %H:%M}."
            )
            self.restore.setText("Restore it" if self.flow.session else "Open that capture")
            self.setEnabled(not self.flow.busy)

    def _restore(self) -> None:
        flow, session = self.flow, self.flow.session
        if (draft := self._safekeeping.offer(session)) is None:
            return
        if session is None:
            return flow.open(draft.source)
        if flow.viewing.role() == "surface":
            flow.viewing.show(session.display.role)
        try:
            self._safekeeping.restore(session, draft)
        except (PhotometricStereoError, OSError) as error:
            return flow.fail(as_sentence(error))
        flow.say("Restored. It is not in a result until you save it.")

    def _discard(self) -> None:
        if (draft := self._safekeeping.offer(self.flow.session)) is not None:
            self._safekeeping.discard(draft)
            self.flow.announce()


class QuitGuard(QObject):
    """A child of napari's window, so it goes on working when the dock is closed."""

    @classmethod
    def install(cls, dock: QWidget, safekeeping: Safekeeping) -> None:
        """Guard the window that holds the dock, once."""
        window = dock.parent()
        while window is not None and not isinstance(window, QMainWindow):
            window = window.parent()
        if window is not None and window.findChild(cls) is None:
            window.installEventFilter(cls(window, safekeeping))

    def __init__(self, window: QMainWindow, safekeeping: Safekeeping) -> None:
        super().__init__(window)
        self._safekeeping = safekeeping
        QTimer(self, interval=_POLL_MS, timeout=self._poll).start()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Close and not self._may_close():
            event.ignore()
            return True
        return False

    def _has_viewer(self) -> bool:
        canvas = self._safekeeping.canvas
        return canvas is not None and canvas.viewer is not None

    def _poll(self) -> None:
        try:
            if self._has_viewer():
                self._safekeeping.poll()
        except (PhotometricStereoError, OSError) as error:
            logging.getLogger(__name__).warning("No draft was kept. %s", as_sentence(error))

    def _may_close(self) -> bool:
        if not self._has_viewer() or not (unsaved := self._safekeeping.unsaved()):
            return True
        outlook = "A copy is kept on this computer, and is offered when you open the capture again."
        try:
            self._safekeeping.write_drafts()
        except (PhotometricStereoError, OSError) as error:
            outlook = f"It will be lost, since no copy could be kept. {as_sentence(error)}"
        lines = [f"{session.name}: {describe_work(work)}" for session, work in unsaved.items()]
        text = "\n".join(["This work is not saved in a result:", *lines, "", outlook])
        box = QMessageBox(QMessageBox.Icon.Warning, "Unsaved work", text, parent=self.parent())
        box.setTextFormat(Qt.TextFormat.PlainText)
        back = box.addButton("Go back and save", QMessageBox.ButtonRole.RejectRole)
        close = box.addButton("Close anyway", QMessageBox.ButtonRole.DestructiveRole)
        box.setDefaultButton(back)
        box.exec()
        box.deleteLater()
        return box.clickedButton() is close
