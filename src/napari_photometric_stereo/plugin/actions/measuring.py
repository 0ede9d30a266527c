"""The measuring lines of the current session, and which of them is selected."""

from typing import Any

import numpy as np
from psygnal import Signal

from ...core.surface.profiles import Profile, width_from_line
from ...io.results.annotations import Line
from ...pipeline.reconstruction import Reconstruction
from ...report.measurements import bounded_profile
from ..layers import annotations
from .drawing import Drawing
from .workflow import Workflow


class Measuring:
    """Lines are measured on the true surface, also while its overall shape is hidden."""

    changed = Signal()

    def __init__(self, flow: Workflow, drawing: Drawing) -> None:
        self._flow, self._drawing = flow, drawing
        self._selected, self._known = 0, 0
        drawing.lines_changed.connect(self._on_lines_changed)

    @property
    def selected(self) -> int:
        """Its place among the lines."""
        return max(min(self._selected, len(self._lines()) - 1), 0)

    def measured(self) -> list[tuple[Line, Profile]]:
        """Each line with its profile; none before there is a surface."""
        solved = self._flow.session.solved if self._flow.session else None
        return [] if solved is None else measure_lines(solved, list(self._lines().values()))

    def add(self) -> None:
        """Hand the user the tool for one more line."""
        self._drawing.start("lines")

    def adjust(self) -> None:
        """Hand the user the tool that moves a line's ends."""
        self._drawing.start("lines", "direct")

    def stop(self) -> None:
        """Take either tool back."""
        self._drawing.stop()

    def select(self, index: int) -> None:
        """Choose the line that is plotted, deleted, or given a length."""
        self._selected = index
        self.changed.emit()

    def delete(self) -> None:
        """Delete the selected line."""
        if places := list(self._lines()):
            layer = self._layer()
            layer.selected_data = {places[self.selected]}
            layer.remove_selected()

    def label(self, index: int, **texts: str) -> None:
        """Set a line's `name` or `note`."""
        annotations.set_feature(self._layer(), list(self._lines())[index], **texts)
        self.changed.emit()

    def set_length(self, millimetres: float) -> None:
        """Set the scale from the selected line's real length; 0 takes the scale away."""
        session, lines = self._flow.session, list(self._lines().values())
        if session is not None and session.solved is not None and lines:
            points = np.array(lines[self.selected].points)
            width = width_from_line(points, millimetres, session.shape[1], session.solved.maps)
            self._flow.set_width(width or None)

    def _layer(self) -> Any:
        return self._flow.session and self._flow.canvas.layer(self._flow.session, "lines")

    def _lines(self) -> dict[int, Line]:
        session, layer = self._flow.session, self._layer()
        return {} if session is None or layer is None else annotations.lines_of(layer, session)

    def _on_lines_changed(self) -> None:
        if (layer := self._layer()) is not None:
            annotations.name_new_lines(layer)
        count = len(self._lines())
        if count > self._known:
            self._selected = count - 1
        self._known = count
        self.changed.emit()


def measure_lines(solved: Reconstruction, lines: list[Line]) -> list[tuple[Line, Profile]]:
    """The lines with their profiles, whose bounds come from the surface's own report."""
    return [(line, bounded_profile(solved.maps, line.points, solved.report)) for line in lines]
