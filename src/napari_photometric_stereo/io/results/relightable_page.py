"""relightable.html: one file that relights the surface in any browser, with no network."""

import secrets
from collections import Counter
from pathlib import Path
from typing import Any

from ...core.relighting.catalogue import VIEWS, View
from ...core.surface.maps import SurfaceMaps
from ...core.surface.relief import height_unit
from ...report.description import Description
from ...report.measurements import bounded_profile
from ...report.report import Report
from ...report.wording import describe_uncertainty, printable
from ..metadata import dublin_core
from .annotations import Annotations
from .page_pictures import PagePictures, painting_picture, shadow_heights
from .profile_files import describe_line

_FIRST_VIEW = VIEWS["raking"]  # colour would hide a shallow carving
_SHAPE_KEYS = ("kind", "points", "text", "edge_colour", "face_colour", "edge_width")
_ORIGINS = {"drawn": "drawn", "found": "found by the program", "edited": "found and then edited"}


def write_page(
    path: Path,
    pictures: PagePictures,
    report: Report,
    maps: SurfaceMaps,
    annotations: Annotations,
    description: Description,
) -> None:
    """The page computes the views that have a light, and shows the others from `pictures`."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    views = [view for view in VIEWS.values() if view.light or view.name in pictures.jpegs]
    paintings = [painting_picture(painting) for painting in annotations.paintings]
    title = description.title or report.name
    data = {
        **{key: value for key, value in vars(pictures).items() if key != "jpegs"},
        **_opening(views, annotations),
        "title": printable(title),
        "verdict": report.verdict,
        "pixelSize": pictures.step * float(maps.pixel_mm or 1),
        "unit": height_unit(maps),
        "heights": shadow_heights(maps),
        "lamps": [frame.light for frame in report.frames if frame.kept and frame.light],
        "shapes": [{key: getattr(x, key) for key in _SHAPE_KEYS} for x in annotations.shapes],
        "lines": [{"points": line.points, "text": line.name} for line in annotations.lines],
        "paintings": [box for _, box in paintings],
    }
    pages = Environment(
        loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined
    )
    pages.filters["text"] = printable
    html = pages.get_template("relightable.html").render(
        title=title,
        report=report,
        description=description,
        terms=dublin_core(description),
        bounds=describe_uncertainty(report),
        views=views,
        notes=[note for note in annotations.notes.splitlines() if note.strip()],
        pins=[shape.text for shape in annotations.shapes if shape.is_pin and shape.text],
        lines=[
            (line, describe_line(line, bounded_profile(maps, line.points, report)))
            for line in annotations.lines
        ],
        tracing=_describe_tracing(annotations),
        data=data,
        jpegs=pictures.jpegs,
        paintings=[png for png, _ in paintings],
        nonce=secrets.token_hex(16),
    )
    path.write_text(html, "utf-8", errors="replace")


def rewrite_page(
    old: Path,
    new: Path,
    report: Report,
    maps: SurfaceMaps,
    annotations: Annotations,
    description: Description,
) -> None:
    """Write a page with the pictures of an `old` one of the same surface. It needs no photos."""
    write_page(new, PagePictures.read(old), report, maps, annotations, description)


def _opening(views: list[View], annotations: Annotations) -> dict[str, Any]:
    """The view and the light that were last shown, if the page has them."""
    saved = annotations.view and VIEWS[annotations.view.name]
    view = saved if saved in views else _FIRST_VIEW
    return {"view": view.name, "light": annotations.light or _FIRST_VIEW.light}


def _describe_tracing(annotations: Annotations) -> str:
    counts = Counter(shape.origin for shape in annotations.shapes if not shape.is_pin)
    return ", ".join(f"{count} {_ORIGINS.get(origin, origin)}" for origin, count in counts.items())
