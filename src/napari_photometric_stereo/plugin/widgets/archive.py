"""A deposit of the present result, and a batch of many captures."""

from collections.abc import Callable
from pathlib import Path

from qtpy.QtWidgets import QFileDialog, QLineEdit, QWidget

from ...io.results.export_options import ExportOptions
from ..actions import archiving
from ..actions.workflow import Workflow
from . import saving
from .parts import Panel, as_tip, button, column, form, label, row, set_text, tick

_DEPOSIT = (
    "A BagIt folder for an archive: the result as it was last saved, with your notes and "
    "description, its photos, checksums and a README."
)
_BATCH = (
    "Reconstruct every capture in a folder, with the default settings and the files chosen under "
    "Result. An index shows them all."
)


class PathField(QWidget):
    """A path to type, or to choose in a dialog."""

    def __init__(self, tip: str, choose: Callable[[QWidget], str], placeholder: str = "") -> None:
        super().__init__()
        self.text = QLineEdit(toolTip=as_tip(tip), placeholderText=placeholder)
        self.browse = button("…", tip, lambda: self.text.setText(choose(self) or self.text.text()))
        self.setLayout(row(self.text, self.browse))

    @property
    def path(self) -> Path | None:
        """None while it is empty."""
        typed = self.text.text().strip()
        return Path(typed).expanduser().absolute() if typed else None


def _choose_folder(parent: QWidget) -> str:
    return QFileDialog.getExistingDirectory(parent, "Choose a folder")


def _choose_spreadsheet(parent: QWidget) -> str:
    kinds = "Spreadsheets (*.xlsx *.csv *.tsv *.txt)"
    return QFileDialog.getOpenFileName(parent, "Choose a spreadsheet", "", kinds)[0]


class DepositPanel(Panel):
    """The options are those of `photostereo deposit`."""

    def __init__(self, flow: Workflow) -> None:
        super().__init__(flow)
        self._session: int | None = None
        self._added: list[Path] = []
        self.photos = PathField("Where the photos are now.", _choose_folder, "only if they moved")
        self.add = button("Add files…", "Such as figures and tracings.", self._choose_files)
        self.added = label(kind="hint")
        self.incomplete = tick(
            "Go on without missing or changed photos", "The README names them.", lambda _: None
        )
        self.make = button("Deposit…", "Choose a new folder, and pack it.", self._make)
        options = form(("Photos", self.photos))
        parts = (options, self.incomplete, row(self.add, self.make), self.added)
        self.setLayout(column(label(_DEPOSIT, "hint"), *parts, None, margin=2))

    def refresh(self) -> None:
        if id(self.flow.session) != self._session:
            self._session, self._added = id(self.flow.session), []
            self.photos.text.clear()
        set_text(self.added, ", ".join(path.name for path in self._added))

    def _choose_files(self) -> None:
        self._added = list(map(Path, QFileDialog.getOpenFileNames(self, "Add to the deposit")[0]))
        self.refresh()

    def _make(self) -> None:
        if self.flow.session is None or self.flow.session.result_folder is None:
            self.flow.fail("Save the result first: a deposit is made from its folder.")
        elif (bag := saving.ask_path(self.flow, self, "-deposit")) is not None:
            archiving.make_deposit(
                self.flow,
                bag,
                photos=self.photos.path,
                add=self._added,
                incomplete=self.incomplete.isChecked(),
            )


class BatchPanel(QWidget):
    """It needs no open capture. `options` gives the files that each result is to have."""

    def __init__(self, flow: Workflow, options: Callable[[], ExportOptions]) -> None:
        super().__init__()
        self.flow, self._options = flow, options
        self.captures = PathField("The folder with a subfolder for each capture.", _choose_folder)
        self.spreadsheet = PathField(
            "A row for each capture, under the titles capture, width, site, object and so on.",
            _choose_spreadsheet,
            "widths and descriptions",
        )
        self.out = PathField("Where to save.", _choose_folder, "beside the captures")
        self.overwrite = tick("Replace earlier results", "Their notes are kept.", lambda _: None)
        self.start = button("Reconstruct all", "This takes a while for each capture.", self._start)
        paths = form(
            ("Captures", self.captures), ("Spreadsheet", self.spreadsheet), ("Results", self.out)
        )
        parts = (paths, self.overwrite, self.start)
        self.setLayout(column(label(_BATCH, "hint"), *parts, None, margin=2))

    def _start(self) -> None:
        if (parent := self.captures.path) is None:
            return self.flow.fail("Choose the folder that holds the captures.")
        archiving.run_captures(
            self.flow,
            parent,
            self.out.path or parent.parent / f"{parent.name}-results",
            self.spreadsheet.path,
            self._options(),
            overwrite=self.overwrite.isChecked(),
        )
