"""The verdict and its advice."""

from qtpy.QtWidgets import QLabel, QSizePolicy, QWidget

from ...report.report import Report
from ...report.verdict import gravest_first
from ...report.wording import describe_next_lights, describe_uncertainty
from ..actions.workflow import Workflow
from ..state.wording import COLOURS, count
from .parts import Menu, Panel, column, label, scrolling, set_paragraphs, set_text

_HEADLINES = {"good": "✓ Good", "doubtful": "⚠ Doubtful", "unusable": "✗ Unusable"}
_MARKS = {"unusable": "✗", "doubtful": "⚠", "good": "•"}
_MAX_ADVICE_LINES = 6  # before the findings scroll; the bounds and next lights never do


def banner() -> QLabel:
    """A label for `set_banner`."""
    widget = label()
    widget.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
    return widget


def set_banner(widget: QLabel, text: str, tone: str) -> None:
    """Show white text on the colour of a verdict."""
    set_text(widget, text)
    sheet = f"QLabel {{ background: {COLOURS[tone]}; color: white; font-weight: bold; "
    sheet += "padding: 6px 4px; border-radius: 3px; }"
    if widget.styleSheet() != sheet:
        widget.setStyleSheet(sheet)


def headline(report: Report) -> str:
    """The verdict, and how many photos go."""
    total = len(report.frames)
    dropped = sum(not frame.kept for frame in report.frames)
    if captures := report.captures:
        joined = sum(capture.joined for capture in captures)
        return f"{_HEADLINES[report.verdict]}: {joined} of {len(captures)} captures joined"
    if total == 0:
        return f"{_HEADLINES[report.verdict]}: no photos to check"
    if any(finding.code == "too-few-photos" for finding in report.findings):
        return f"{_HEADLINES[report.verdict]}: too few photos"
    photos = f"{dropped} of {total} photos dropped" if dropped else f"all {total} photos kept"
    return f"{_HEADLINES[report.verdict]}: {photos}"


def findings(report: Report) -> list[str]:
    """Gravest first."""
    return [f"{_MARKS[x.severity]} {x.message}" for x in gravest_first(report.findings)]


def outlook(report: Report) -> list[str]:
    """The error bounds, and where to hold the light next."""
    texts = {"±": describe_uncertainty(report), "→": describe_next_lights(report)}
    return [f"{mark} {text}" for mark, text in texts.items() if text]


def advice(report: Report) -> list[str]:
    """All that is said under the verdict."""
    return outlook(report) + findings(report)


class Verdict(Panel):
    """Takes the height that its text needs, up to a limit."""

    def __init__(self, flow: Workflow) -> None:
        super().__init__(flow)
        self.banner, self.outlook, self.advice = banner(), label(), label()
        content = QWidget()
        content.setLayout(column(self.advice, None))
        self._area = scrolling(content)
        self.part = Menu("The folder holds several captures. Choose the one to use.", self._take)
        self.setLayout(column(self.banner, self.outlook, self._area, self.part))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)

    def refresh(self) -> None:
        session, always = self.flow.session, []
        if session is None or session.report is None:
            waiting = "Checking: no verdict yet" if self.flow.busy else "Not checked yet"
            set_banner(self.banner, waiting if session else "No photos are open", "plain")
            lines = []
        elif not session.check_is_current:
            due = "being checked again" if self.flow.live else "check again"
            set_banner(self.banner, f"Out of date: {due}", "plain")
            lines = [f"Before your change it was: {headline(session.report)}."]
        else:
            set_banner(self.banner, headline(session.report), session.report.verdict)
            always = outlook(session.report)
            lines = findings(session.report) or ["Nothing speaks against this set."] * (not always)
        set_paragraphs(self.outlook, [("", line) for line in always])
        set_paragraphs(self.advice, [("", line) for line in lines])
        self._area.setVisible(bool(lines))
        self._fit()
        self._offer_parts()

    def _offer_parts(self) -> None:
        assessment = self.flow.session.assessment if self.flow.session else None
        parts = assessment.selection.parts if assessment else ()
        self.part.setVisible(bool(parts))
        if assessment is None or not parts:
            return
        names, kept = assessment.working.capture.photos.names, assessment.selection.kept
        options = [
            (f"Part {number}: {count(len(part), 'photo')}, from {names[part[0]]}", number)
            for number, part in enumerate(parts, 1)
        ]
        used = [int(kept[list(part)].sum()) for part in parts]
        self.part.offer(options, 1 + used.index(max(used)))
        self.part.setEnabled(not self.flow.busy)

    def _take(self, part: int) -> None:
        self.flow.change(part=part)
        self.flow.check()

    def resizeEvent(self, event: object) -> None:
        self._fit()

    def _fit(self) -> None:
        needed = self.advice.heightForWidth(self.width() - 8) + 6
        has_photos = self.flow.session is None or self.flow.session.names
        limit = (
            _MAX_ADVICE_LINES * (1 if has_photos else 3) * self.advice.fontMetrics().lineSpacing()
            + 8
        )
        self._area.setFixedHeight(max(0, min(needed, limit)))
