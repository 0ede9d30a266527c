"""Measured lines as a table, and as sections drawn to scale."""

import csv
import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.relighting.display import round_length
from ...core.surface.profiles import Profile
from ...report.description import Description
from ...report.measurements import describe_profile, scale_text
from ...report.wording import printable
from ..metadata import one_line
from .annotations import Line
from .figure_files import MM_PER_INCH, file_metadata
from .legend import plain_style

PROFILE_SUFFIXES = (".csv", ".png", ".svg", ".pdf")

Measured = Sequence[tuple[Line, Profile]]

_COLUMNS = "line note unit length kind depth depth_bound width distance height baseline width_bound"
_FORMULA_SIGNS = ("=", "+", "-", "@")
_MAX_PLOT_ROWS = 8  # more lines than this go into further columns
# On paper, in millimetres:
_PLOT_WIDTH, _PLOT_HEIGHT = 155, 40
_LEFT, _RIGHT, _BELOW, _TITLE_LINE, _MIN_HEIGHT, _MAX_SIDE = 18, 5, 16, 4.2, 10, 2000
_DPI = 300


def describe_line(line: Line, profile: Profile) -> str:
    """What a line measures, in a sentence. The one that sets the scale measures no mark."""
    if line.scale_mm is not None:
        return f"Sets the scale: {line.scale_mm:g} mm long."
    return describe_profile(profile)


def write_table(path: Path, measured: Measured) -> None:
    """One row for each sample, with its line's figures repeated, so that any tool can group it."""
    # Without the byte order mark, Excel misreads accents.
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        table = csv.writer(file)
        table.writerow(_COLUMNS.split())
        for number, (line, p) in enumerate(measured, 1):
            kind: str = p.kind or ""
            if line.scale_mm is not None:
                kind, p = "scale", Profile(p.distance, p.height, p.baseline * np.nan, p.unit)
            about = [as_text_cell(line.name or f"Line {number}"), as_text_cell(line.note), p.unit]
            about += [_number(p.length), kind, *map(_number, (p.depth, p.bound, p.width))]
            for sample in zip(p.distance, p.height, p.baseline, strict=True):
                table.writerow([*about, *map(_number, (*sample, p.width_bound))])


def as_text_cell(text: str) -> str:
    """A cell that no spreadsheet takes for a formula, even one that splits at semicolons.

    >>> as_text_cell("=1+1"), as_text_cell("east; =A1"), as_text_cell("north-east")
    ("'=1+1", "east; '=A1", 'north-east')
    """

    def guarded(part: str) -> str:
        words = part.lstrip()
        space = part[: len(part) - len(words)]
        return f"{space}'{words}" if words.lstrip('"').startswith(_FORMULA_SIGNS) else part

    first, *rest = printable(" ".join(text.split())).split(";")
    return ";".join(map(guarded, (first, *rest)))


def _number(value: float | None) -> str:
    return "" if value is None or math.isnan(value) else f"{value:.6g}"


def write_plot(
    path: Path,
    measured: Measured,
    description: Description,
    exaggeration: float | None = None,
    reduction: float | None = None,
) -> None:
    """Each section states its vertical exaggeration: a round one that fills the plot, if none.

    `reduction` is that of a print scale. Without one, each section fills the width of a page.
    """
    from matplotlib.figure import Figure

    # The line that sets the scale crosses no mark, so it is drawn only if it is alone.
    numbered = list(enumerate(measured, 1))
    numbered = [(n, pair) for n, pair in numbered if pair[0].scale_mm is None] or numbered
    plots = [_Plot(number, *pair, exaggeration, reduction) for number, pair in numbered]
    rows = math.ceil(len(plots) / math.ceil(len(plots) / _MAX_PLOT_ROWS))
    columns = [plots[first : first + rows] for first in range(0, len(plots), rows)]
    column_width = _LEFT + max(_PLOT_WIDTH, *(plot.width for plot in plots)) + _RIGHT
    page = len(columns) * column_width, max(sum(plot.room for plot in x) for x in columns)
    if max(max(plot.width, plot.height) for plot in plots) > _MAX_SIDE:
        raise PhotometricStereoError(
            f"A section in {path.name} would be over {_MAX_SIDE / 1000:g} m long or high. Lower "
            "the print scale or the exaggeration."
        )
    with plain_style():
        figure = Figure((page[0] / MM_PER_INCH, page[1] / MM_PER_INCH))
        for index, column in enumerate(columns):
            top = page[1]
            for plot in column:
                top -= plot.room
                box = _LEFT + index * column_width, top + _BELOW, plot.width, plot.height
                plot.draw(figure.add_axes(tuple(np.divide(box, page * 2))))
        figure.savefig(path, dpi=_DPI, metadata=file_metadata(description, path.suffix.lower()))


class _Plot:
    """One section. Its `width`, `height` and the `room` that it takes are millimetres of paper."""

    def __init__(
        self,
        number: int,
        line: Line,
        profile: Profile,
        exaggeration: float | None,
        reduction: float | None,
    ) -> None:
        self._profile, self._has_mark = profile, profile.kind and line.scale_mm is None
        heights = profile.height[np.isfinite(profile.height)]
        low, high = (heights.min(), heights.max()) if heights.size else (0.0, 0.0)
        self._length = length = max(profile.length, 1e-6)
        scale = 1 / reduction if reduction else _PLOT_WIDTH / length
        relief = 1.15 * scale * max(high - low, length / 1000)
        exaggeration = exaggeration or round_length(max(_PLOT_HEIGHT / relief, 1))
        self.width, self.height = scale * length, max(relief * exaggeration, _MIN_HEIGHT)
        self._limits = (low + high) / 2 + np.array([-0.5, 0.5]) * self.height / scale / exaggeration
        scales = [f"Scale {scale_text(reduction)}."] if reduction else []
        scales.append(
            "No vertical exaggeration (1:1)."
            if exaggeration == 1
            else f"Vertical exaggeration × {exaggeration:g}."
        )
        title = f"{line.name or f'Line {number}'}: {describe_line(line, profile)}"
        self._title = [
            row
            for text in (title, line.note, " ".join(scales))
            for row in textwrap.wrap(one_line(text), 90, max_lines=3)
        ]
        self.room = _TITLE_LINE * (len(self._title) + 1) + self.height + _BELOW

    def draw(self, axes: Any) -> None:
        p = self._profile
        axes.plot(p.distance, p.height, color="black", linewidth=1.2)
        if self._has_mark:
            axes.plot(p.distance, p.baseline, "--", color="#c2410c", linewidth=1)
            ends = p.height[p.deepest], p.baseline[p.deepest]
            axes.plot([p.distance[p.deepest]] * 2, ends, color="#c2410c", linewidth=1)
        axes.set_title("\n".join(self._title), loc="left", fontsize=9)
        axes.set(xlim=(0, self._length), ylim=self._limits)
        axes.set_xlabel(f"distance ({p.unit})", fontsize=8)
        axes.set_ylabel(f"height ({p.unit})", fontsize=8)
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)
