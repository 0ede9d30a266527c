"""report.html: one page about a result, with no script and nothing to fetch."""

import base64
import io
import math
import re
from collections.abc import Sequence
from datetime import datetime
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from ...core.grid import angles_from_directions
from ...core.paper.algorithms import Step
from ...core.relighting.display import HEIGHT_COLOURS, round_length
from ...core.relighting.overview import MAX_MISFIT, MISFIT_COLOURS, draw_overview
from ...core.surface.maps import SurfaceMaps
from ...report.report import FrameReport, Report
from ...report.wording import (
    describe_next_lights,
    describe_selection,
    describe_uncertainty,
    printable,
)

_FIGURE_SIDE = 1200  # pixels: enough for a printed page
_MAX_STEP_PLOTS = 12
_THUMBNAIL = re.compile(rb'<img src="data:image/jpeg;base64,([^"]*)" alt="Photo (\d+)"')


def render_report(
    report: Report, maps: SurfaceMaps, thumbnails: Sequence[bytes], stored: dict[str, Any]
) -> str:
    """The page. `thumbnails` holds a JPEG of each photo, or none; `stored` is report.json."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    pages = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters.update(jpeg=_jpeg_address, text=printable, setting=_setting)
    figures = draw_overview(maps, _FIGURE_SIDE)
    return pages.get_template("report.html").render(
        report=report,
        stored=stored,
        selection=describe_selection(report) if report.frames else "",
        bounds=describe_uncertainty(report),
        next_lights=describe_next_lights(report),
        next_places=[_sky_place(light) for light in report.next_lights],
        written=datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z"),
        figures=figures,
        bar=round_length(figures.width / 4),
        colours={"height": HEIGHT_COLOURS, "misfit": MISFIT_COLOURS},
        worst_misfit=MAX_MISFIT,
        photos=[
            _photo(number, frame, thumbnail)
            for number, (frame, thumbnail) in enumerate(zip_longest(report.frames, thumbnails), 1)
        ],
        scores=_bars([frame.score for frame in report.frames], from_zero=True),
        best_scores=_bars([step.score for step in report.steps]),
        steps=[_step_plot(step, report) for step in report.steps[:_MAX_STEP_PLOTS]],
    )


def as_thumbnail(picture: np.ndarray) -> bytes:
    """An 8-bit picture as the page holds it."""
    return _jpeg(picture, 75)


def read_thumbnails(page: Path, count: int) -> tuple[bytes, ...]:
    """Those of `count` photos, from a page of any release; none if it has lost any."""
    try:
        found = {
            int(n): base64.b64decode(data) for data, n in _THUMBNAIL.findall(page.read_bytes())
        }
        return tuple(found[number] for number in range(1, count + 1))
    except (OSError, KeyError, ValueError):
        return ()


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


def _jpeg(picture: np.ndarray, quality: int) -> bytes:
    from PIL import Image

    buffer = io.BytesIO()
    Image.fromarray(picture).save(buffer, "JPEG", quality=quality)
    return buffer.getvalue()


def _jpeg_address(picture: np.ndarray | bytes, quality: int = 85) -> str:
    encoded = picture if isinstance(picture, bytes) else _jpeg(picture, quality)
    return "data:image/jpeg;base64," + base64.b64encode(encoded).decode()


def _setting(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, list | tuple):
        return "not set" if value is None else printable(str(value))
    if value and isinstance(value[0], list | tuple):
        return f"{len(value)} directions, given as an array"
    return ", ".join(map(_setting, value)) or "none"
