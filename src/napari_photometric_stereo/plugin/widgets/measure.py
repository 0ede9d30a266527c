"""Measuring lines: the depth and width of what each crosses."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from qtpy.QtCore import QSignalBlocker, Qt
from qtpy.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from ...core.surface.profiles import Profile
from ...core.surface.relief import height_unit
from ...io.results.annotations import Line
from ...io.results.profile_files import describe_line
from ...report.measurements import sizes_of
from ..actions import recording
from ..actions.measuring import Measuring
from ..actions.workflow import Workflow
from .figure import offer_print_scales
from .parts import GAP, CostlyPanel, Menu, button, column, label, plain_table, row
from .plots import Chart
from .saving import ask_path
from .theme import colours_of

NAME, DEPTH, WIDTH, NOTE = range(4)
_HEADINGS = {
    "Line": "Double-click to rename it.",
    "Depth": "From the surface on either side, with a bound that holds nine times in ten.",
    "Width": "From rim to rim.",
    "Note": "Double-click to write one.",
}
_KINDS = {"Table": ".csv", "Sections to print": ".pdf", "To edit": ".svg", "Picture": ".png"}
_EXAGGERATIONS = [("height to fit", None), ("height 1:1", 1)]
_EXAGGERATIONS += [(f"height × {times}", times) for times in (2, 5, 10, 20)]
_MAX_ROWS = 3  # in sight, before the table scrolls


class Measure(CostlyPanel):
    """The chart is of the selected line."""

    def __init__(self, flow: Workflow, measuring: Measuring) -> None:
        super().__init__(flow)
        self.measuring = measuring
        self.profile: Profile | None = None
        self.add = button("Add line", "Then drag across the picture to draw it.", measuring.add)
        self.adjust = button("Adjust", "Drag the lines' ends on the picture.", measuring.adjust)
        self.delete = button("Delete", "Delete the selected line.", measuring.delete)
        self.save = button(
            "Save…",
            "Save all the lines as a table (CSV), or as sections (PDF, SVG or PNG).",
            self._save,
        )
        self._scales: dict[str, Any] = {"exaggeration": None, "print_scale": None}
        self.exaggeration = Menu(
            "The vertical exaggeration of saved sections, which each of them states.",
            lambda times: self._scales.update(exaggeration=times),
        )
        self.exaggeration.offer(_EXAGGERATIONS, None)
        self.print_scale = Menu(
            "The size of saved sections in print.",
            lambda scale: self._scales.update(print_scale=scale),
        )
        self.table = plain_table(_HEADINGS, "Select a line to see its profile.")
        self.table.setEditTriggers(QTableWidget.EditTrigger.DoubleClicked)
        self.table.horizontalHeader().setSectionResizeMode(NOTE, QHeaderView.ResizeMode.Stretch)
        self.table.currentCellChanged.connect(lambda index, *_: measuring.select(index))
        self.table.itemChanged.connect(self._edited)
        self.summary = label()
        self.chart = Chart("The height along the line. The depth counts from the dashed baseline.")
        buttons = row(self.add, self.adjust, self.delete, self.save)
        saving = row(self.exaggeration, self.print_scale)
        self.setLayout(column(buttons, self.table, self.summary, self.chart, saving))
        self.layout().setContentsMargins(0, GAP, 0, 0)
        measuring.changed.connect(self.refresh)

    def hideEvent(self, event: object) -> None:
        self.measuring.stop()

    def redraw(self) -> None:
        session, measured = self.flow.session, self.measuring.measured()
        self._fill_table(measured)
        line, self.profile = measured[self.measuring.selected] if measured else (None, None)
        for control in (self.adjust, self.delete, self.save, self.exaggeration, self.print_scale):
            control.setEnabled(bool(measured))
        unit = height_unit(session.solved.maps) if session and session.solved else "px"
        if unit == "px":
            self._scales["print_scale"] = None
        offer_print_scales(self.print_scale, unit != "px", self._scales["print_scale"])
        self._plot(line, unit)

    def _fill_table(self, measured: list) -> None:
        table = self.table
        with QSignalBlocker(table):
            table.setRowCount(len(measured))
            for index, (line, profile) in enumerate(measured):
                for place, text in enumerate((line.name, *_sizes(line, profile), line.note)):
                    if (item := table.item(index, place)) is None:
                        table.setItem(index, place, item := QTableWidgetItem())
                    if place in (DEPTH, WIDTH):
                        item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
                    item.setText(text)
            if table.currentRow() != self.measuring.selected:
                table.setCurrentCell(self.measuring.selected, NAME)
        rows = min(len(measured), _MAX_ROWS) * table.verticalHeader().defaultSectionSize()
        table.setFixedHeight(table.horizontalHeader().sizeHint().height() + rows + 4)
        table.setVisible(bool(measured))

    def _plot(self, line: Line | None, unit: str) -> None:
        colours, profile = colours_of(self.flow.canvas.viewer), self.profile
        self.chart.start(colours, f"distance ({unit})", f"height ({unit})")
        if line is None or profile is None:
            return self.summary.setText("Add a line across a groove, from flat to flat.")
        self.summary.setText(describe_line(line, profile))
        has_mark = profile.kind is not None and line.scale_mm is None
        if np.isfinite(profile.height).any():
            pen = pg.mkPen(colours.accent, width=2)
            self.chart.plot(profile.distance, profile.height, pen=pen, connect="finite")
        if has_mark:
            pen = pg.mkPen(colours.text, style=Qt.PenStyle.DashLine)
            self.chart.plot(profile.distance, profile.baseline, pen=pen, connect="finite")
            ends = [values[profile.deepest] for values in (profile.height, profile.baseline)]
            pen = pg.mkPen(colours.warning, width=2)
            self.chart.plot([profile.distance[profile.deepest]] * 2, ends, pen=pen)

    def _edited(self, item: QTableWidgetItem) -> None:
        key = "name" if item.column() == NAME else "note"
        self.measuring.label(item.row(), **{key: item.text()})

    def _save(self) -> None:
        if (path := ask_path(self.flow, self, "-sections.csv", _KINDS)) is not None:
            recording.save_sections(self.flow, path, **self._scales)


def _sizes(line: Line, profile: Profile) -> tuple[str, str]:
    if line.scale_mm is not None:
        return "sets the scale", f"{line.scale_mm:g} mm"
    if profile.kind is None:
        return "", ""
    depth, width = sizes_of(profile)
    return depth + " high" * (profile.kind == "ridge"), width
