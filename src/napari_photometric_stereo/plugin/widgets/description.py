"""The description of the record: site, object, creator, date, licence and any other keys."""

from functools import partial

from qtpy.QtWidgets import QCompleter, QLineEdit, QTableWidgetItem

from ...report.description import NO_DESCRIPTION, STANDARD_KEYS, Description
from ..actions import exporting
from ..actions.workflow import Workflow
from .parts import Panel, as_tip, column, form, label, plain_table

_TIPS = {
    "site": "Where the surface is.",
    "object": "Which rock, panel or find.",
    "creator": "Who made this record.",
    "date": "When the photos were taken.",
    "licence": "The terms on which others may use this record.",
}
_LICENCES = ("CC BY 4.0", "CC BY-SA 4.0", "CC BY-NC 4.0", "CC0 1.0", "All rights reserved")
_ADDING = "Double-click the empty row to add a key."
_HINT = (
    "This goes into the report, the maps, figures and deposits. It starts from the photos' EXIF."
)


class DescriptionForm(Panel):
    """What is typed goes into the session at once."""

    def __init__(self, flow: Workflow) -> None:
        super().__init__(flow)
        self._shown: tuple[object, Description] = None, NO_DESCRIPTION
        self.fields = {key: QLineEdit(toolTip=as_tip(_TIPS[key])) for key in STANDARD_KEYS}
        for key, field in self.fields.items():
            field.textEdited.connect(partial(self._set, key))
        self.fields["licence"].setCompleter(QCompleter(_LICENCES, self))
        self.others = plain_table(
            {
                "Other key": "Any word, such as panel or project.",
                "Value": "Empty it to remove the key.",
            },
            _ADDING,
        )
        self.others.setShowGrid(True)
        self.others.horizontalHeader().setStretchLastSection(True)
        self.others.horizontalHeader().setMinimumSectionSize(80)
        self.others.itemChanged.connect(lambda _: self._read_others())
        rows = ((key.capitalize(), field) for key, field in self.fields.items())
        self.setLayout(
            column(label(_HINT, "hint"), form(*rows), self.others, label(_ADDING, "hint"), margin=2)
        )
        self._show(NO_DESCRIPTION)

    def refresh(self) -> None:
        session = self.flow.session
        description = exporting.description_in(session) if session else NO_DESCRIPTION
        if (id(session), description) != self._shown:
            self._shown = id(session), description
            self._show(description)

    def _show(self, description: Description) -> None:
        for key, field in self.fields.items():
            field.setText(description.get(key, ""))
        others = [pair for pair in description.items() if pair[0] not in STANDARD_KEYS]
        self.others.blockSignals(True)
        self.others.setRowCount(len(others) + 1)
        for row, pair in enumerate([*others, ("", "")]):
            for place, text in enumerate(pair):
                self.others.setItem(row, place, QTableWidgetItem(text))
        self.others.blockSignals(False)

    def _set(self, key: str, text: str) -> None:
        if (session := self.flow.session) is not None:
            session.describe = {k: x for k, x in session.describe.items() if k != key} | {key: text}
            self._shown = id(session), exporting.description_in(session)

    def _read_others(self) -> None:
        cells = [
            [item.text() if (item := self.others.item(row, place)) else "" for place in (0, 1)]
            for row in range(self.others.rowCount())
        ]
        typed = Description((key, text) for key, text in cells if key.strip())
        gone = [key for key in self._shown[1] if key not in (*STANDARD_KEYS, *typed)]
        for key, text in (dict.fromkeys(gone, "") | dict(typed)).items():
            self._set(key, text)
        for key in set(typed) & set(STANDARD_KEYS):
            self.fields[key].setText(typed[key])
        if any(cells[-1]):
            self.others.insertRow(len(cells))
