"""Every photo with its thumbnail, score and fault, and a tick that keeps or drops it."""

from functools import partial

import numpy as np
from qtpy.QtCore import QSignalBlocker, QSize, Qt, QTimer
from qtpy.QtGui import QColor, QIcon, QImage, QKeySequence, QPixmap, QShortcut
from qtpy.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from ..actions.controller import FLAGGED_KEYS
from ..actions.workflow import Workflow
from ..state.session import Session
from ..state.wording import cause, photo_status
from .parts import GAP, Panel, as_tip, button, column, label, plain_table, row, set_text, tick
from .theme import colours_of

PHOTO, SCORE, FAULT = range(3)
_THUMBNAIL = QSize(42, 28)
_HEADINGS = {
    "Photo": "A tick keeps the photo; without one it is dropped.",
    "Score": "From 0 to 1. The lower, the sooner the photo should go.",
    "Fault": "The likeliest cause. Select the row for the whole reason.",
}


class FrameTable(Panel):
    """The selected row is the photo on the canvas."""

    def __init__(self, flow: Workflow) -> None:
        super().__init__(flow)
        self._filled_from: tuple = ()
        self.table = self._make_table()
        self.reason = label()
        self.only_flagged = tick(
            "Flagged only",
            "Hide the sound photos. The keys , and . step through the flagged ones.",
            lambda _: self.refresh(),
        )
        self.difference = button(
            "Difference",
            "Show where this photo differs from what the others predict for it.",
            lambda: self._toggle("difference"),
        )
        self.prediction = button(
            "Prediction",
            "Show this photo as the others predict it.",
            lambda: self._toggle("prediction"),
        )
        self.difference.setCheckable(True)
        self.prediction.setCheckable(True)
        self.ambient = button(
            "Subtract it as ambient light",
            "If the flash was off, this photo shows the stray light that is in all the others.",
            self._use_as_ambient,
        )
        buttons = row(self.only_flagged, None, self.difference, self.prediction)
        self.setLayout(column(self.table, self.reason, self.ambient, buttons))
        self.layout().setContentsMargins(0, GAP, 0, 0)

    def refresh(self) -> None:
        session = self.flow.session
        with QSignalBlocker(self.table):
            self.table.setRowCount(len(session.names) if session else 0)
            if session is None:
                self._filled_from = ()
            else:
                self._fill(session)
        for role, widget in (("difference", self.difference), ("prediction", self.prediction)):
            widget.setChecked(self.flow.viewing.role() == role)
            widget.setEnabled(bool(session and session.capture and session.checked))
        self.follow_frame()

    def follow_frame(self) -> None:
        """Select the slider's photo, and say what is wrong with it."""
        session = self.flow.session
        if session is None or not session.names:
            self.ambient.hide()
            return set_text(self.reason, "")
        index, name = session.frame, session.names[session.frame]
        reason = photo_status(session, index)[1]
        set_text(self.reason, reason and f"{name}: {reason}")
        misfire = session.report is not None and "misfire" in session.report.frames[index].faults
        choices = session.report.choices if session.report else ()
        in_use = {session.settings.ambient, *(x.value for x in choices if x.topic == "ambient")}
        self.ambient.setVisible(misfire and name not in in_use)
        if self.table.currentRow() != index:
            with QSignalBlocker(self.table):
                self.table.setCurrentCell(index, SCORE)
            QTimer.singleShot(0, self, self._scroll_to_current)  # after the reason is laid out

    def _scroll_to_current(self) -> None:
        self.layout().activate()
        self.table.scrollTo(self.table.currentIndex())

    def _make_table(self) -> QTableWidget:
        table = plain_table(_HEADINGS, "Select a photo to see it. Its tick keeps or drops it.")
        table.setIconSize(_THUMBNAIL)
        table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        table.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        table.setMinimumHeight(110)
        table.verticalHeader().setDefaultSectionSize(_THUMBNAIL.height() + 4)
        table.horizontalHeader().setSectionResizeMode(PHOTO, QHeaderView.ResizeMode.Stretch)
        table.currentCellChanged.connect(lambda index, *_: self._select(index))
        table.cellClicked.connect(lambda index, _: self._select(index))
        table.itemChanged.connect(self._ticked)
        for key, direction in FLAGGED_KEYS.items():  # the table would keep them from napari
            shortcut = QShortcut(QKeySequence(key), table)
            shortcut.setContext(Qt.ShortcutContext.WidgetShortcut)
            shortcut.activated.connect(partial(self.flow.viewing.go_to_flagged, direction))
        return table

    def _fill(self, session: Session) -> None:
        colours = colours_of(self.flow.canvas.viewer)
        sources = (session, session.checked, session.thumbnails, session.settings)
        state = (*map(id, sources), colours, self.only_flagged.isChecked())
        if self._filled_from[:1] == (state,):
            return
        self._filled_from = (state, sources)  # while they are referenced, their ids are not reused
        text_colours = {"unusable": colours.bad, "doubtful": colours.warning, "plain": colours.text}
        for index, name in enumerate(session.names):
            frame = session.report.frames[index] if session.report else None
            word, reason, tone = photo_status(session, index)
            kept = session.is_kept(index)
            fault = f"{'⚠' if kept else '✗'} {cause(session, index)}" if word else ""
            for place, text in enumerate((name, f"{frame.score:.2f}" if frame else "", fault)):
                if (item := self.table.item(index, place)) is None:
                    self.table.setItem(index, place, item := QTableWidgetItem())
                item.setText(text)
                item.setToolTip(as_tip(f"{name}\n{reason}".strip()))
                item.setForeground(QColor(text_colours[tone]))
            item = self.table.item(index, PHOTO)
            item.setCheckState(Qt.CheckState.Checked if kept else Qt.CheckState.Unchecked)
            item.setIcon(_icon(session.thumbnails[index] if session.thumbnails else None))
            self.table.setRowHidden(index, self.only_flagged.isChecked() and not word)

    def _select(self, index: int) -> None:
        if index >= 0:
            self.flow.viewing.go_to_frame(index)

    def _ticked(self, item: QTableWidgetItem) -> None:
        if self.flow.session is not None and item.column() == PHOTO:
            self.flow.session.set_kept(item.row(), item.checkState() == Qt.CheckState.Checked)
            self.flow.announce()

    def _toggle(self, role: str) -> None:
        self.flow.viewing.show("photos" if self.flow.viewing.role() == role else role)

    def _use_as_ambient(self) -> None:
        if (session := self.flow.session) is not None:
            self.flow.change(ambient=session.names[session.frame])
            self.flow.check()


def _icon(picture: np.ndarray | None) -> QIcon:
    if picture is None:
        return QIcon()
    rgb = np.ascontiguousarray(picture if picture.ndim == 3 else np.dstack([picture] * 3))
    image = QImage(
        rgb.data, rgb.shape[1], rgb.shape[0], rgb.strides[0], QImage.Format.Format_RGB888
    )
    icon, pixmap = QIcon(), QPixmap.fromImage(image.copy())
    for mode in (QIcon.Mode.Normal, QIcon.Mode.Selected):
        icon.addPixmap(pixmap, mode)
    return icon
