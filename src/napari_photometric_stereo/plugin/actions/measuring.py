"""The measuring lines of the current session, and which of them is selected."""

from typing import Any

import numpy as np
from psygnal import Signal

from ...core.surface.profiles import Profile, width_from_line
from ...io.results.annotations import Line, Points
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
        self._drawing_scale = False
        self._new_scale_line: int | None = None
        self._scale_ends: dict[int, Points] = {}  # by the id of their layer
        drawing.lines_changed.connect(self._on_lines_changed)

    @property
    def selected(self) -> int:
        """Its place among the lines."""
        return max(min(self._selected, len(self._lines()) - 1), 0)

    @property
    def scale_line(self) -> Line | None:
        """The line that a real length is for: just drawn for that, or used before, or selected."""
        return None if (place := self._scale_place()) is None else self._lines()[place]

    def measured(self) -> list[tuple[Line, Profile]]:
        """Each line with its profile; none before there is a surface."""
        solved = self._flow.session.solved if self._flow.session else None
        if solved is None:
            return []
        lines = self._lines().values()
        return [(line, bounded_profile(solved.maps, line.points, solved.report)) for line in lines]

    def add(self) -> None:
        """Hand the user the tool for one more line."""
        self._drawing_scale = False
        self._drawing.start("lines")

    def add_scale_line(self) -> None:
        """Hand the user the tool for the line that is to set the scale."""
        self.add()
        self._drawing_scale = True

    def adjust(self) -> None:
        """Hand the user the tool that moves a line's ends."""
        self._drawing.start("lines", "direct")

    def stop(self) -> None:
        """Take either tool back."""
        self._drawing.stop()

    def select(self, index: int) -> None:
        """Choose the line that is plotted or deleted."""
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
        """Set the scale from the real length of the `scale_line`; 0 takes the scale away."""
        session, line = self._flow.session, self.scale_line
        if session and session.solved and line and not session.lies_on_scan:
            self._mark_scale(self._scale_place(), millimetres)
            points = np.array(line.points)
            width = width_from_line(points, millimetres, session.shape[1], session.solved.maps)
            self._flow.set_width(width or None)

    def set_picture_width(self, millimetres: float) -> None:
        """Set the scale without a line; 0 takes it away."""
        self._mark_scale(None, 0)
        self._flow.set_width(millimetres or None)

    def _scale_place(self) -> int | None:
        if self._new_scale_line in (lines := self._lines()):
            return self._new_scale_line
        marked = (place for place, line in lines.items() if line.scale_mm is not None)
        return next(marked, list(lines)[self.selected] if lines else None)

    def _mark_scale(self, chosen: int | None, millimetres: float) -> None:
        for place in self._lines():
            text = str(millimetres) if place == chosen and millimetres else ""
            annotations.set_feature(self._layer(), place, scale_mm=text)
        self._new_scale_line, self._scale_ends = None, {}
        self._follow_scale_line()
        self.changed.emit()

    def _follow_scale_line(self) -> None:
        """Moving an end of the line that sets the scale sets it again."""
        line = next((x for x in self._lines().values() if x.scale_mm is not None), None)
        before, self._scale_ends = (
            self._scale_ends,
            {id(self._layer()): line.points} if line else {},
        )
        if line and line.scale_mm and before.get(id(self._layer()), line.points) != line.points:
            self._new_scale_line = None
            self.set_length(line.scale_mm)

    def _layer(self) -> Any:
        return self._flow.session and self._flow.canvas.layer(self._flow.session, "lines")

    def _lines(self) -> dict[int, Line]:
        session, layer = self._flow.session, self._layer()
        return {} if session is None or layer is None else annotations.lines_of(layer, session)

    def _on_lines_changed(self) -> None:
        if (layer := self._layer()) is not None:
            annotations.name_new_lines(layer)
        count = len(self._lines())
        if count != self._known:
            self._new_scale_line = None
        if count > self._known:
            self._selected = count - 1
            if self._drawing_scale:
                self._drawing_scale, self._new_scale_line = False, list(self._lines())[-1]
        self._known = count
        self._follow_scale_line()
        self.changed.emit()
