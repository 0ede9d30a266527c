"""report.html: one page about a result, with no script and nothing to fetch."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from datetime import datetime
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.grid import angles_from_directions
from ...core.paper.algorithms import Step
from ...core.relighting.display import HEIGHT_COLOURS, round_length
from ...core.relighting.overview import MISFIT_COLOURS, draw_map_pictures
from ...core.surface.maps import SurfaceMaps
from ...core.surface.relief import height_unit
from ...report.measurements import bounded_profile
from ...report.method import describe_method
from ...report.report import FrameReport, Report
from ...report.wording import (
    describe_next_lights,
    describe_selection,
    describe_uncertainty,
    printable,
)
from ..metadata import dublin_core
from ..names import bare
from ..own_output import PROGRAM
from .annotations import Annotations, Line
from .export_options import RELIGHTABLE_NAMES, ExportOptions
from .private_paths import folders_named, public_settings, without_folders
from .profile_files import describe_line
from .stored_result import StoredResult
from .thumbnails import jpeg_address

_FIGURE_SIDE = 1200  # pixels: enough for a printed page
_MAX_STEP_PLOTS = 12
_SECTION_POINTS = 200  # of a section's plot


def render_page(template: str, private: Iterable[str], **values: Any) -> str:
    """Fill a template. Its filter `text` makes a user's text safe, and hides `private` folders."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    pages = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    folders = list(private)

    def text(words: str) -> str:
        return "\n".join(map(printable, without_folders(words, folders).splitlines()))

    pages.filters.update(jpeg=jpeg_address, text=text, setting=_setting)
    written = datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z")
    return pages.get_template(template).render(written=written, **values)


def write_report_page(
    path: Path, result: StoredResult, options: ExportOptions, files: Sequence[str]
) -> None:
    """`files` are those of the result's folder."""
    report, maps, added = result.report, result.maps, result.annotations or Annotations()
    figures, program = (
        draw_map_pictures(maps, _FIGURE_SIDE),
        f"{PROGRAM} {result.made_with}".strip(),
    )
    html = render_page(
        "report.html",
        folders_named(report, result.inputs),
        report=report,
        description=result.description,
        metadata=dublin_core(result.description),
        maps=maps,
        unit=height_unit(maps),
        program=program,
        settings={**public_settings(report.settings), **asdict(options)},
        inputs=[bare(str(source.path)) for source in result.inputs.values()],
        files=files,
        web_page=RELIGHTABLE_NAMES["web"] if RELIGHTABLE_NAMES["web"] in files else "",
        selection=describe_selection(report) if report.frames else "",
        bounds=describe_uncertainty(report),
        next_lights=describe_next_lights(report),
        next_places=[_sky_place(light) for light in report.next_lights],
        figures=figures,
        bar=round_length(figures.width / 4),
        colours={"height": HEIGHT_COLOURS, "misfit": MISFIT_COLOURS},
        added=added,
        sections=[_section(line, maps, report) for line in added.lines],
        method=describe_method(report, maps, result.description, program),
        photos=[
            _photo(number, frame, thumbnail)
            for number, (frame, thumbnail) in enumerate(
                zip_longest(report.frames, result.thumbnails), 1
            )
        ],
        scores=_bars([frame.score for frame in report.frames], from_zero=True),
        best_scores=_bars([step.score for step in report.steps]),
        steps=[_step_plot(step, report) for step in report.steps[:_MAX_STEP_PLOTS]],
    )
    path.write_text(html, "utf-8", errors="replace")


def _section(line: Line, maps: SurfaceMaps, report: Report) -> dict[str, Any]:
    """A measured line in words, and as points whose x and y are shares of a plot."""
    try:
        profile = bounded_profile(maps, line.points, report)
    except PhotometricStereoError as error:  # such as a line of no length
        return {"line": line, "words": str(error), "plot": None}
    section: dict[str, Any] = {"line": line, "words": describe_line(line, profile), "plot": None}
    if line.scale_mm is None and np.isfinite(profile.height).any() and profile.length:
        high = np.nanmax([profile.height, profile.baseline])
        span = high - np.nanmin([profile.height, profile.baseline]) or 1.0
        gap = -(-len(profile.height) // _SECTION_POINTS)
        x = profile.distance[::gap] / profile.length
        section["plot"] = {
            "surface": np.c_[x, (high - profile.height[::gap]) / span].tolist(),
            "baseline": np.c_[x, (high - profile.baseline[::gap]) / span].tolist(),
            "length": profile.length,
            "span": span,
        }
    return section


def _photo(number: int, frame: FrameReport, thumbnail: bytes | None) -> dict[str, Any]:
    state = "dropped" if not frame.kept else "marked" if frame.faults else "sound"
    sky = None if frame.light is None else _sky_place(frame.light)
    return {"number": number, "frame": frame, "thumbnail": thumbnail, "state": state, "sky": sky}


def _sky_place(light: tuple[float, ...]) -> dict[str, float]:
    azimuth, elevation = map(float, angles_from_directions(np.array(light)))
    # Equal steps of elevation from the rim to the centre keep raking lights apart.
    reach = min(1 - elevation / 90, 1.05)
    right, up = reach * math.cos(math.radians(azimuth)), reach * math.sin(math.radians(azimuth))
    return {"azimuth": azimuth, "elevation": elevation, "x": right, "y": -up}


def _step_plot(step: Step, report: Report) -> dict[str, Any]:
    return {
        **_bars(list(step.scores)),
        "labels": [index + 1 for index in step.candidates],
        "states": ["dropped" if index == step.removed else "sound" for index in step.candidates],
        "removed": report.frames[step.removed].name,
    }


def _bars(scores: list[float], *, from_zero: bool = False) -> dict[str, Any]:
    """Each bar's top and height as shares of the plot. Close scores are spread over its height."""
    values = [score if math.isfinite(score) else 0.0 for score in scores]
    low, high = min(values, default=0.0), max([0.0, *values])
    base = 0.0 if from_zero or low == high else max(0.0, low - (high - low) / 4)
    low = min(low, base)
    span = (high - low) or 1.0
    bars = [((high - max(value, base)) / span, abs(value - base) / span) for value in values]
    return {"bars": bars, "low": low, "high": high, "base": (high - base) / span}


def _setting(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, list | tuple):
        return "not set" if value is None else str(value)
    if any(isinstance(item, list | tuple | dict) for item in value):
        return f"{len(value)} given; see report.json"
    return ", ".join(map(_setting, value)) or "none"
