"""Measured lines as a table and as a plot."""

import csv
import math
import textwrap
from collections.abc import Sequence
from pathlib import Path

from ...core.errors import PhotometricStereoError
from ...core.surface.profiles import Profile
from ...report.measurements import describe_profile
from ...report.wording import printable
from ..atomic import staged_file
from .annotations import Line
from .map_files import require_suffix

PROFILE_SUFFIXES = (".csv", ".png", ".svg", ".pdf")

_COLUMNS = "line note unit length kind depth depth_bound width distance height baseline"
_FORMULA_SIGNS = ("=", "+", "-", "@")
_MAX_PLOT_ROWS = 8  # more lines than this go into further columns


def describe_line(line: Line, profile: Profile) -> str:
    """What a line measures, in a sentence. The one that sets the scale measures no mark."""
    if line.scale_mm is not None:
        return f"Sets the scale: {line.scale_mm:g} mm long."
    return describe_profile(profile)


def write_profiles(path: str | Path, measured: Sequence[tuple[Line, Profile]]) -> None:
    """Write CSV, or a plot as PNG, SVG or PDF. A file of that name is replaced."""
    path = Path(path)
    require_suffix(path, "Profiles", PROFILE_SUFFIXES)
    if not measured:
        raise PhotometricStereoError("There is no profile to save. Draw a line first.")
    named = [
        (line.name or f"Line {number}", line.note, profile)
        for number, (line, profile) in enumerate(measured, 1)
    ]
    with staged_file(path) as draft:
        (_write_table if path.suffix.lower() == ".csv" else _write_plot)(draft, named)


def _write_table(path: Path, named: list[tuple[str, str, Profile]]) -> None:
    """One row for each sample, with its line's figures repeated, so that any tool can group it."""
    # Without the byte order mark, Excel misreads accents.
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        table = csv.writer(file)
        table.writerow(_COLUMNS.split())
        for name, note, p in named:
            about = [
                as_text_cell(name),
                as_text_cell(note),
                p.unit,
                _number(p.length),
                p.kind or "",
            ]
            about += map(_number, (p.depth, p.bound, p.width))
            samples = zip(p.distance, p.height, p.baseline, strict=True)
            table.writerows([*about, *map(_number, sample)] for sample in samples)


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


def _write_plot(path: Path, named: list[tuple[str, str, Profile]]) -> None:
    from matplotlib.figure import Figure

    columns = -(-len(named) // _MAX_PLOT_ROWS)
    rows = -(-len(named) // columns)
    figure = Figure((7 * columns, 2.6 * rows), layout="constrained")
    for number, (name, note, p) in enumerate(named, 1):
        axes = figure.add_subplot(rows, columns, number)
        axes.plot(p.distance, p.height, color="black", linewidth=1.2, label="surface")
        if p.kind is not None:
            axes.plot(p.distance, p.baseline, "--", color="#c2410c", linewidth=1, label="baseline")
            ends = p.height[p.deepest], p.baseline[p.deepest]
            axes.plot([p.distance[p.deepest]] * 2, ends, color="#c2410c", linewidth=1)
            axes.legend(frameon=False, fontsize=8)
        title = [f"{name}: {describe_profile(p)}", note]
        wrapped = (textwrap.fill(printable(" ".join(t.split())), 90, max_lines=3) for t in title)
        axes.set_title("\n".join(filter(None, wrapped)), loc="left", fontsize=9, parse_math=False)
        axes.set(xlabel=f"distance ({p.unit})", ylabel=f"height ({p.unit})")
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=200)
