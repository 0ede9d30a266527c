"""A scan of the subject, which gives the scale and the overall shape."""

from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QFileDialog

from ...core.alignment.scan import Scan
from ...core.alignment.viewpoint import Viewpoint
from ...core.errors import PhotometricStereoError
from ...core.progress import Progress
from ...io.scans import SUFFIXES, require_scan
from ...pipeline.checking.scan import scan_of
from ...pipeline.settings import OPTIONS
from ..actions.workflow import Workflow
from ..layers.scans import scan_layers, scan_of_layer
from ..state.runner import as_sentence
from ..state.session import Session
from ..state.wording import count
from .parts import Menu, Panel, button, column, form, label, row, set_text
from .scan_pairs import PairsDialog, overview

_BROWSE, _AS_IT_IS = object(), object()
_PURPOSE = "A mesh or point cloud of the subject gives the scale, and corrects the overall shape."


class ScanPanel(Panel):
    """The scan counts from the next check."""

    def __init__(self, flow: Workflow) -> None:
        super().__init__(flow)
        self.source = Menu(f"{_PURPOSE} It may be coarse, and in any pose.", self._pick)
        self.unit = Menu(
            "The unit of the scan's coordinates.", lambda unit: flow.change(scan_unit=unit)
        )
        self.pairs = button(
            "",
            "If the photos are not found on the scan, click three or more places in both.",
            self._ask_for_pairs,
        )
        self.outcome = label(kind="hint")
        self.dialog: PairsDialog | None = None
        choice = row(self.source, self.unit)
        choice.setStretch(0, 1)
        self.setLayout(column(form(("Scan", choice)), self.outcome, self.pairs))

    def refresh(self) -> None:
        session = self.flow.session
        self.setEnabled(session is not None and session.capture is not None)
        scan = session.settings.scan if session else None
        options = [("None", None), ("From a file…", _BROWSE)]
        options += [(f"Layer {x.name}", x) for x in scan_layers(self.flow.canvas.viewer)]
        if scan is not None:
            options.append((scan.name if isinstance(scan, Scan) else Path(scan).name, _AS_IT_IS))
        self.source.offer(options, None if scan is None else _AS_IT_IS)
        units = [(unit, unit) for unit in OPTIONS["scan_unit"]]
        self.unit.offer(units, session.settings.scan_unit if session else "m")
        pairs = len(session.settings.scan_points) if session else 0
        self.pairs.setText(f"{count(pairs, 'pair')} of points…" if pairs else "Match points…")
        self.pairs.setVisible(scan is not None)
        set_text(self.outcome, _outcome(session) if session and scan is not None else _PURPOSE)

    def _pick(self, value: Any) -> None:
        try:
            if value is _BROWSE:
                patterns = " ".join(f"*{suffix}" for suffix in SUFFIXES)
                path = QFileDialog.getOpenFileName(self, "Scan", "", f"Scans ({patterns})")[0]
                value = require_scan(path) if path else _AS_IT_IS
            elif value not in (None, _AS_IT_IS):
                take = partial(scan_of_layer, value)
                return self.flow.run("Reading the scan", lambda _: take(), self._use)
        except PhotometricStereoError as error:
            return self.flow.fail(as_sentence(error))
        self.refresh() if value is _AS_IT_IS else self._use(value)

    def _use(self, scan: Path | Scan | None) -> None:
        self.flow.change(scan=scan, scan_points=())

    def _ask_for_pairs(self) -> None:
        session = self.flow.session
        assert session is not None and session.capture is not None
        capture, settings = session.capture, session.settings

        def work(progress: Progress) -> tuple[Any, Viewpoint]:
            scan = scan_of(settings, progress)
            assert scan is not None
            return overview(capture, session.solved), Viewpoint.of(scan)

        def show(outcome: tuple[Any, Viewpoint]) -> None:
            if self.dialog is not None:
                self.dialog.deleteLater()
            self.dialog = PairsDialog(*outcome, session.shape, settings.scan_points, self)
            self.dialog.chosen.connect(lambda pairs: self.flow.change(scan_points=pairs))
            self.dialog.open()

        self.flow.run("Reading the scan", work, show)


def _outcome(session: Session) -> str:
    """What the last check made of the scan."""
    if session.report is None or not session.check_is_current:
        return "Check or reconstruct to place the photos on it."
    said = [x.message for x in session.report.findings if x.code.startswith("scan-")]
    choices = {choice.topic: choice for choice in session.report.choices}
    if "scan" in choices:
        how, width = choices["scan"].reason, choices["width"].value
        said.insert(0, f"{how[0].upper()}{how[1:]}. The picture is {width} wide.")
    return " ".join(said)
