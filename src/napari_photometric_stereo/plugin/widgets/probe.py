"""The values under the cursor, and how well the model explains each photo there."""

import numpy as np
import pyqtgraph as pg

from ...core.surface.maps import SurfaceMaps
from ...core.surface.relief import height_unit
from ...pipeline.checking.probe import PixelSamples, samples_at, surface_at
from ..actions.pointer import Pointer
from ..actions.workflow import Workflow
from .parts import GAP, CostlyPanel, column, label
from .plots import Chart
from .theme import colours_of


class Probe(CostlyPanel):
    """Keeps the last pixel that was on the surface, so that the cursor can come over to it."""

    def __init__(self, flow: Workflow, pointer: Pointer) -> None:
        super().__init__(flow)
        self.samples: PixelSamples | None = None
        self._place: tuple[int, int] | None = None
        self.values, self.legend = label(), label(kind="hint")
        self.chart = Chart(
            "This pixel's brightness in each photo, and what the model makes of it. Shadows, "
            "highlights and clipped values are ignored. Click a point to see its photo.",
            self._pick,
        )
        self.setLayout(column(self.values, self.chart, self.legend))
        self.layout().setContentsMargins(0, GAP, 0, 0)
        pointer.pointed.connect(self._move_to)

    def redraw(self) -> None:
        session, colours = self.flow.session, colours_of(self.flow.canvas.viewer)
        self.chart.start(colours, "photo", "brightness")
        self.samples = None
        self.legend.setText("")
        maps = self._maps()
        point = surface_at(maps, *self._place) if maps and self._place else None
        if session is None or maps is None or point is None or self._place is None:
            return self.values.setText("Move the cursor over the surface.\n\n")
        (row, col), (x, y, z), first_look = self._place, point.normal, session.provisional
        height = f"Height {point.height:.2f} {height_unit(maps)}"
        if first_look is not None:
            height = "A first look" if first_look.lights == "calibrated" else "Unchecked"
        bound, errors = "", maps.normal_error
        if errors is not None:
            bound = f" ± {errors[row // maps.step, col // maps.step]:.1f}°"
        self.values.setText(
            f"Column {col}, row {row}   {height}\n"
            f"Normal {x:+.2f} {y:+.2f} {z:+.2f}{bound}   Slope {point.slope:.0f}°\n"
            f"Albedo {point.albedo:.3f}   Misfit {point.fit:.1%}"
        )
        if first_look is not None:
            samples: PixelSamples | None = first_look.samples_at(row, col)
        elif session.assessment is not None:
            samples = samples_at(session.assessment, row, col)
        else:
            return self.legend.setText("The plot needs the photos: reconstruct again to read them.")
        self.samples = samples
        if samples is None:
            return
        number = np.arange(1, len(samples.measured) + 1)
        kept = np.isfinite(samples.modelled)
        pairs = np.column_stack([samples.measured, samples.modelled])[kept].ravel()
        self.chart.plot(number[kept].repeat(2), pairs, connect="pairs", pen=pg.mkPen(colours.muted))
        self.chart.mark(number[kept], samples.modelled[kept], "o", colours.text, 9, solid=False)
        for chosen, symbol, colour, size in (
            (kept & ~samples.ignored, "o", colours.accent, 6),
            (samples.ignored, "t1", colours.warning, 9),
            (~kept, "x", colours.bad, 9),
        ):
            self.chart.mark(number[chosen], samples.measured[chosen], symbol, colour, size)
        self.legend.setText("● measured  ○ model  ▲ ignored  ✕ dropped")

    def _maps(self) -> SurfaceMaps | None:
        session = self.flow.session
        found = session and (session.solved or session.provisional)
        return found.maps if found else None

    def _move_to(self, row: int, col: int) -> None:
        if (maps := self._maps()) is not None and surface_at(maps, row, col) is not None:
            self._place = row, col
            self.refresh()

    def _pick(self, x: float, y: float) -> None:
        if self.samples is not None and 1 <= round(x) <= len(self.samples.measured):
            self.flow.viewing.go_to_frame(round(x) - 1)
