"""How photos are chosen: the paper's algorithms step by step, and where to stop them."""

import pyqtgraph as pg
from qtpy.QtCore import QSignalBlocker, Qt
from qtpy.QtWidgets import QSlider, QWidget

from ...pipeline.settings import OPTIONS
from ..actions.workflow import Workflow
from ..state.session import Session
from ..state.wording import METHODS
from .comparison import ComparisonWindow
from .parts import GAP, Menu, Panel, as_tip, button, column, label, row, set_text
from .plots import Chart
from .theme import colours_of

_SVD_OF_STEP = {
    "alg1": "the SVD that still includes it",
    "alg1-fast": "the first SVD, of all the photos",
    "alg2": "an SVD of the rest",
    "alg2-fast": "the SVD that still includes it",
}


class MethodPanel(Panel):
    """The plot shows the score of the set without each candidate, at each step."""

    def __init__(self, flow: Workflow) -> None:
        super().__init__(flow)
        self.comparison: ComparisonWindow | None = None
        self.menu = Menu(
            "Automatic compares each photo with what the others predict. Algorithms 1 and 2 are "
            "those of Crabu, Pes, Rodriguez and Tanda; they always drop at least one photo.",
            self._run,
        )
        self.compare = button(
            "Compare…", "See the surface from each method side by side.", self._compare
        )
        self.chart = Chart(
            "At each step, the score of the set without each photo (small dots). The best of them "
            "(large dot) decides which photo goes. Click a step to see that photo.",
            self._pick_step,
        )
        self.stop = QSlider(Qt.Orientation.Horizontal, pageStep=1)
        self.stop.setToolTip(as_tip("Where to stop along the removal order."))
        self.stop.valueChanged.connect(self._stop_after)
        self.stop_text, self.order, self.indicators = label(), label(), label(kind="hint")
        self._steps = QWidget()
        self._steps.setLayout(column(self.chart, row(self.stop_text, self.stop)))
        self.stop_text.setWordWrap(False)
        self.stop_text.setMinimumWidth(110)
        top = row(self.menu, self.compare)
        top.setStretch(0, 1)
        self.setLayout(column(top, self._steps, self.order, self.indicators, None))
        self.layout().setContentsMargins(0, GAP, 0, 0)
        self.layout().setStretchFactor(self._steps, 100)

    def refresh(self) -> None:
        session = self.flow.session
        if self.comparison is not None and self.comparison.session is not session:
            self.close_comparison()
        report = session.report if session else None
        methods = [(METHODS.get(word, word), word) for word in OPTIONS["method"]]
        self.menu.offer(methods, session.settings.method if session else "auto")
        for control in (self.menu, self.compare):
            control.setEnabled(bool(session and session.capture) and not self.flow.busy)
        self._steps.setVisible(bool(report and report.steps))
        order, numbers = "", ""
        if session is not None and report is not None:
            names = [session.names[i] for i in session.removal_order()] or report.removal_order
            order = f"Removal order: {', '.join(names) or 'nothing was removed'}."
            if report.steps:
                numbers = _describe_step(session, self._plot(session))
            else:
                order += "\n\nChoose Algorithm 1 or 2 to see its score at each step."
            if (kept := report.indicators) is not None:
                numbers += (
                    f"The kept photos, in an SVD of their own: λ₃ = {kept.lambda3:.3g}, "
                    f"η = {kept.eta:.3g}, σ₄/σ₃ = {kept.sigma_ratio:.3g}."
                )
        set_text(self.order, order)
        set_text(self.indicators, numbers)

    def close_comparison(self) -> None:
        """Close the comparison's window, if it is open."""
        if (comparison := self.comparison) is not None:
            self.comparison = None
            comparison.close()
            comparison.deleteLater()

    def _plot(self, session: Session) -> int:
        """Return how many photos of the removal order are dropped."""
        assert session.checked is not None
        steps, colours = session.checked.report.steps, colours_of(self.flow.canvas.viewer)
        order = session.removal_order()
        dropped = next((k for k, i in enumerate(order) if session.is_kept(i)), len(order))
        with QSignalBlocker(self.stop):
            self.stop.setRange(0, len(order))
            self.stop.setValue(dropped)
        self.stop_text.setText(f"Drop {dropped} of {len(order)}")
        self.chart.start(colours, "step", _score_name(session.checked.settings.method))
        numbers, best = range(1, len(steps) + 1), [step.score for step in steps]
        x = [number for number, step in zip(numbers, steps, strict=True) for _ in step.scores]
        self.chart.mark(x, [y for step in steps for y in step.scores], "o", colours.muted, 3)
        self.chart.plot(list(numbers), best, pen=pg.mkPen(colours.accent, width=2))
        self.chart.mark(numbers[:dropped], best[:dropped], "o", colours.accent, 9)
        self.chart.mark(numbers[dropped:], best[dropped:], "o", colours.accent, 9, solid=False)
        dashes = pg.mkPen(colours.text, style=Qt.PenStyle.DashLine)
        self.chart.addItem(pg.InfiniteLine(dropped + 0.5, pen=dashes))
        self.chart.setXRange(0.4, len(steps) + 0.6, padding=0)
        ticks = numbers[:: -(-len(steps) // 10)]
        self.chart.getAxis("bottom").setTicks([[(number, str(number)) for number in ticks]])
        return dropped

    def _run(self, method: str) -> None:
        if (session := self.flow.session) is not None:
            ordered = {session.names[index] for index in session.removal_order()}
            keep = [name for name in session.settings.keep if name not in ordered]
            self.flow.change(method=method, keep=keep)
            self.flow.check()

    def _stop_after(self, count: int) -> None:
        if self.flow.session is not None:
            self.flow.session.stop_removing_after(count)
            self.flow.announce()

    def _pick_step(self, x: float, y: float) -> None:
        report = self.flow.session.report if self.flow.session else None
        if report is not None and 1 <= round(x) <= len(report.steps):
            self.flow.viewing.go_to_frame(report.steps[round(x) - 1].removed)

    def _compare(self) -> None:
        self.close_comparison()
        self.comparison = ComparisonWindow(self.flow, self)
        self.comparison.show()


def _score_name(method: str) -> str:
    return "η" if "alg2" in method else "λ₃"


def _describe_step(session: Session, dropped: int) -> str:
    """The plotted score of the last step that is carried out, and which SVD it comes from."""
    if dropped == 0 or session.checked is None:
        return ""
    method, step = session.checked.settings.method, session.checked.report.steps[dropped - 1]
    return (
        f"Step {dropped}: {_score_name(method)} = {step.score:.3g} without "
        f"{session.names[step.removed]}, in {_SVD_OF_STEP[method]}.\n"
    )
