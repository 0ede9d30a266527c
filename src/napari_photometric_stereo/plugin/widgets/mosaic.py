"""The widget that joins overlapping captures into a wall."""

from pathlib import Path
from typing import Any

import napari
from qtpy.QtCore import QEvent, Qt, QTimer
from qtpy.QtWidgets import (
    QApplication,
    QDoubleSpinBox,
    QFileDialog,
    QMessageBox,
    QProgressBar,
    QTableWidgetItem,
    QWidget,
)

from ...io.results.folder import is_result
from ...io.scans import SUFFIXES
from ...pipeline.settings import OPTIONS
from ...report.report import Report
from ...report.wording import describe_choice
from ..actions.joining import Joining, Listed
from ..layers.scans import scan_layers
from ..state.runner import MAIN
from .parts import (
    Menu,
    as_tip,
    button,
    column,
    form,
    label,
    plain_table,
    row,
    scrolling,
    set_paragraphs,
    set_text,
)
from .theme import colours_of
from .verdict import advice, banner, headline, set_banner

_POLL_MS = 50
_FILE = object()


class MosaicWidget(QWidget):
    """A list of captures to tick, their scale, and the buttons Join and Save."""

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__()
        self.joining = joining = Joining(napari_viewer)
        self.add_folder = button(
            "Add folder…", "Photos or a result. Or drop several folders here.", self._choose_folder
        )
        self.add_open = button(
            "Add open", "The captures and results that have layers.", joining.add_open_captures
        )
        self.table = plain_table(
            {"Capture": "Untick one to leave it out.", "Agrees": "With its neighbours, in pixels."},
            "The first capture says which way is up.",
        )
        header = self.table.horizontalHeader()
        header.setSectionResizeMode(header.ResizeMode.Stretch)
        self.table.setEditTriggers(self.table.EditTrigger.NoEditTriggers)
        self.table.itemChanged.connect(self._ticked)
        self.table.itemSelectionChanged.connect(self._enable)
        self.first = button(
            "Put first",
            "The first capture says which way is up, and the width is its width.",
            lambda: joining.put_first(self.table.currentRow()),
        )
        self.remove = button(
            "Remove", "Take it off the list.", lambda: joining.remove(self.table.currentRow())
        )
        self.first_width = QDoubleSpinBox(
            maximum=1e6, decimals=1, suffix=" mm", specialValueText="not known",
            keyboardTracking=False, toolTip="The real width of the first capture's picture.",
        )  # fmt: skip
        self.first_width.valueChanged.connect(lambda width: joining.change(width=width or None))
        self.scan = Menu("A scan of the wall gives its scale and overall shape.", self._pick_scan)
        self.unit = Menu("The unit of the scan.", lambda unit: joining.change(scan_unit=unit))
        self.banner, self.advice = banner(), label()
        self.note, self.error = label(), label(kind="error")
        self.progress = QProgressBar(maximum=100)
        self.cancel = button("Cancel", "Stop now.", joining.cancel)
        self.join = button("Join", "Solve what is new, and join what is ticked.", joining.join)
        self.save = button("Save…", "Save the wall as a result, and open it.", self._save)

        self._inputs, findings = QWidget(), QWidget()
        self._inputs.setLayout(
            column(
                row(self.add_folder, self.add_open),
                self.table,
                row(self.first, self.remove),
                form(("First width", self.first_width), ("Scan", row(self.scan, self.unit))),
            )
        )
        findings.setLayout(column(self.advice, None))
        buttons = row(self.progress, self.cancel, self.join, self.save)
        parts = self._inputs, self.banner, scrolling(findings), self.note, self.error, buttons
        self.setLayout(column(*parts, margin=4))
        self.setStyleSheet(colours_of(napari_viewer).style_sheet())
        self.setAcceptDrops(True)

        joining.changed.connect(self.refresh)
        napari_viewer.layers.events.inserted.connect(self._offer_scans)
        napari_viewer.layers.events.removed.connect(self._offer_scans)
        QApplication.instance().aboutToQuit.connect(self._stop)
        QTimer(self, interval=_POLL_MS, timeout=self._poll).start()
        joining.add_open_captures()

    def event(self, event: QEvent) -> bool:
        # napari closes a widget by taking its parent away; no close event is sent.
        orphaned = event.type() == QEvent.Type.ParentChange and self.parent() is None
        if orphaned or event.type() == QEvent.Type.Close:
            self._stop()
        return super().event(event)

    def dragEnterEvent(self, event: Any) -> None:
        urls = event.mimeData().urls()
        event.setAccepted(
            bool(urls) and all(url.isLocalFile() for url in urls) and not self.joining.busy
        )

    def dropEvent(self, event: Any) -> None:
        self.joining.add(sorted(Path(url.toLocalFile()) for url in event.mimeData().urls()))

    def refresh(self) -> None:
        """Show the current state."""
        joining = self.joining
        self.table.blockSignals(True)
        self.table.setRowCount(len(joining.listed))
        for index, listed in enumerate(joining.listed):
            name, outcome = QTableWidgetItem(listed.name), QTableWidgetItem(_outcome(listed))
            name.setCheckState(Qt.CheckState.Checked if listed.wanted else Qt.CheckState.Unchecked)
            outcome.setToolTip(as_tip(listed.outcome.message if listed.outcome else ""))
            self.table.setItem(index, 0, name)
            self.table.setItem(index, 1, outcome)
        self.table.blockSignals(False)
        report = joining.result.report if joining.result and joining.is_current else None
        if report is not None:
            set_banner(self.banner, headline(report), report.verdict)
        else:
            waiting = "Not joined yet" if joining.listed else "Add captures that overlap by a third"
            set_banner(
                self.banner, "Out of date: join again" if joining.result else waiting, "plain"
            )
        set_paragraphs(self.advice, [("", line) for line in _lines(report)] if report else [])
        set_text(self.note, "" if joining.failed else joining.message)
        set_text(self.error, joining.message if joining.failed else "")
        self._offer_scans()
        self._enable()

    def _enable(self) -> None:
        joining = self.joining
        self._inputs.setEnabled(not joining.busy)
        self.first.setEnabled(self.table.currentRow() > 0)
        self.remove.setEnabled(self.table.currentRow() >= 0)
        self.first_width.setEnabled(joining.scan is None)
        self.unit.setEnabled(joining.scan is not None)
        self.join.setEnabled(any(listed.wanted for listed in joining.listed))
        self.save.setEnabled(joining.is_current)
        for widget in (self.progress, self.cancel, self.join, self.save):
            widget.setVisible(joining.busy == (widget in (self.progress, self.cancel)))

    def _offer_scans(self) -> None:
        joining = self.joining
        choices = scan_layers(joining.viewer)
        if joining.scan is not None and joining.scan not in choices:
            choices.append(joining.scan)
        named = [(each.name, each) for each in choices]
        self.scan.offer([("None", None), ("From a file…", _FILE), *named], joining.scan)
        self.unit.offer([(unit, unit) for unit in OPTIONS["scan_unit"]], joining.settings.scan_unit)

    def _pick_scan(self, choice: Any) -> None:
        if choice is _FILE:
            kinds = f"Scans ({' '.join(f'*{suffix}' for suffix in SUFFIXES)})"
            path = QFileDialog.getOpenFileName(self, "A scan of the wall", "", kinds)[0]
            choice = Path(path) if path else self.joining.scan
        self.joining.use_scan(choice)

    def _ticked(self, item: QTableWidgetItem) -> None:
        # The refresh replaces this item, so it must wait until Qt has finished with it.
        index, wanted = item.row(), item.checkState() == Qt.CheckState.Checked
        QTimer.singleShot(0, self, lambda: self.joining.want(index, wanted))

    def _choose_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "Photos, or a saved result"):
            self.joining.add([Path(folder)])

    def _save(self) -> None:
        if not (chosen := QFileDialog.getExistingDirectory(self, "Save the wall in")):
            return
        taken, question = is_result(chosen), "That folder holds a result. Replace it?"
        if (
            not taken
            or QMessageBox.question(self, "Save", question) == QMessageBox.StandardButton.Yes
        ):
            self.joining.save(Path(chosen), overwrite=taken)

    def _poll(self) -> None:
        self.joining.poll()
        if (job := self.joining.runner.jobs.get(MAIN)) is not None:
            self.progress.setFormat(f"{job.stage}…" + (" %p%" if job.done else ""))
            self.progress.setValue(round(100 * job.done))

    def _stop(self) -> None:
        if self.joining.busy:
            self.joining.cancel()


def _lines(report: Report) -> list[str]:
    """The bounds and findings, and the scale: a scan's wrong unit shows in that."""
    return advice(report) + [describe_choice(c) for c in report.choices if c.topic == "scale"]


def _outcome(listed: Listed) -> str:
    if (outcome := listed.outcome) is None:
        return ""
    if not outcome.joined:
        return "left out"
    within = "alone" if outcome.misfit is None else f"within {outcome.misfit:.2f} px"
    return within + ", turned" * (outcome.depth_factor < 0)
