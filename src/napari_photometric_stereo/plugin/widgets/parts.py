"""Small building blocks. Users' text stays text in each of them."""

import html
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QTableWidget,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ..actions.workflow import Workflow

GAP = 6


@dataclass(frozen=True)
class Action:
    """What the dock's main button does next."""

    text: str
    tip: str
    run: Callable[[], None]


class Panel(QWidget):
    """A widget that redraws from the workflow whenever that has changed."""

    def __init__(self, flow: Workflow) -> None:
        super().__init__()
        self.flow = flow
        flow.changed.connect(self.refresh)

    def refresh(self) -> None:
        """Show the current state."""


class CostlyPanel(Panel):
    """A panel that is only redrawn while it can be seen."""

    def refresh(self) -> None:
        if self.isVisible():
            self.redraw()

    def showEvent(self, event: object) -> None:
        self.redraw()

    def redraw(self) -> None:
        """Show the current state."""


class Menu(QComboBox):
    """A drop-down list that reports only what the user picks, and ignores a passing wheel."""

    def __init__(self, tip: str, picked: Callable[[Any], object]) -> None:
        super().__init__()
        self._values: list[Any] = []
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setToolTip(as_tip(tip))
        self.activated.connect(lambda index: picked(self._values[index]))

    def offer(self, options: Sequence[tuple[str, Any]], current: Any) -> None:
        """Set the (text, value) options, and which value is chosen."""
        self._values = [value for _, value in options]
        texts = [text for text, _ in options]
        if texts != [self.itemText(index) for index in range(self.count())]:
            self.clear()
            self.addItems(texts)
        self.setCurrentIndex(self._values.index(current) if current in self._values else -1)

    def wheelEvent(self, event: Any) -> None:
        event.ignore()


def as_tip(text: str) -> str:
    """Qt guesses whether a tooltip is HTML. Make it so, which also wraps it."""
    return "<qt>{}</qt>".format(html.escape(text).replace("\n", "<br>")) if text else ""


def label(text: str = "", kind: str = "") -> QLabel:
    """Plain text that wraps, and never widens the dock. `kind` names a rule of the style sheet."""
    widget = QLabel(text, wordWrap=True, textFormat=Qt.TextFormat.PlainText, objectName=kind)
    widget.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    widget.setMinimumWidth(1)
    return widget


def set_paragraphs(widget: QLabel, paragraphs: Sequence[tuple[str, str]]) -> None:
    """Show (bold start, rest) pairs with a little room between them."""
    widget.setTextFormat(Qt.TextFormat.RichText)
    pattern = '<p style="margin: 0 0 5px 0"><b>{}</b> {}</p>'
    set_text(widget, "".join(pattern.format(*map(html.escape, pair)) for pair in paragraphs))


def set_text(widget: QLabel, text: str) -> None:
    """Set a label's text; an empty label takes no room."""
    widget.setText(text)
    widget.setVisible(bool(text))


def button(text: str, tip: str, clicked: Callable[[], object]) -> QPushButton:
    """A button with its tooltip."""
    widget = QPushButton(text, toolTip=as_tip(tip))
    widget.clicked.connect(lambda: clicked())
    return widget


def tick(text: str, tip: str, clicked: Callable[[bool], object]) -> QCheckBox:
    """A check box that reports only the user's clicks."""
    widget = QCheckBox(text, toolTip=as_tip(tip))
    widget.clicked.connect(lambda: clicked(widget.isChecked()))
    return widget


def plain_table(headings: dict[str, str], tip: str) -> QTableWidget:
    """A table of whole rows, one of which is selected. `headings` have their tooltips."""
    table = QTableWidget(0, len(headings), showGrid=False, wordWrap=False, toolTip=as_tip(tip))
    table.setHorizontalHeaderLabels(list(headings))
    for index, text in enumerate(headings.values()):
        table.horizontalHeaderItem(index).setToolTip(as_tip(text))
    table.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
    table.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
    table.verticalHeader().hide()
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + GAP)
    header = table.horizontalHeader()
    header.setHighlightSections(False)
    header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
    header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    return table


def row(*items: QWidget | QLayout | None) -> QBoxLayout:
    """Side by side; None takes up the slack."""
    return _filled(QHBoxLayout(), items)


def column(*items: QWidget | QLayout | None, margin: int = 0) -> QBoxLayout:
    """One below the other; None takes up the slack."""
    layout = _filled(QVBoxLayout(), items)
    layout.setContentsMargins(margin, margin, margin, margin)
    return layout


def form(*rows: tuple[str | QWidget, QWidget | QLayout]) -> QFormLayout:
    """Labelled controls."""
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(GAP)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for text, control in rows:
        layout.addRow(text, control)
    return layout


def tabs(*pages: tuple[str, str, QWidget]) -> QTabWidget:
    """A tab for each name, tooltip and widget."""
    widget = QTabWidget(usesScrollButtons=False)
    for name, tip, page in pages:
        widget.setTabToolTip(widget.addTab(page, name), tip)
    return widget


def scrolling(content: QWidget) -> QScrollArea:
    """Docks do not scroll by themselves."""
    area = QScrollArea(widgetResizable=True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
    area.setWidget(content)
    return area


def _filled(layout: QBoxLayout, items: Sequence[QWidget | QLayout | None]) -> QBoxLayout:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(GAP)
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)
    return layout
