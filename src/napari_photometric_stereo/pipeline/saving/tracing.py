"""A result's tracing as a file."""

import os
from dataclasses import replace
from typing import Any

from ...core.relighting.catalogue import SENSITIVITY
from ...core.relighting.framing import Framing, corners_of
from ...core.validation import ArgumentError, as_number
from ...io.atomic import staged_file
from ...io.results.annotations import Annotations
from ...io.results.strokes import strokes_of
from ...io.results.tracing_files import TRACING_SUFFIXES, write_dxf, write_geojson, write_svg
from ...report.measurements import scale_text
from ..tracing import Tracer
from .single_files import (
    Result,
    as_crop,
    as_reduction,
    checked_path,
    described,
    printed_pixel_mm,
)


def save_tracing(
    path: str | os.PathLike[str],
    result: Result,
    *,
    sensitivity: float | None = None,
    size: float | None = None,
    raised: bool = False,
    turn: float = 0.0,
    crop: Any = None,
    print_scale: str | float | None = None,
    overwrite: bool = False,
) -> Annotations:
    """`Reconstruction.save_tracing`. Returns what was written."""
    path = checked_path(path, result, "A tracing", TRACING_SUFFIXES, overwrite=overwrite)
    maps, suffix, reduction = result.maps, path.suffix.lower(), as_reduction(print_scale)
    if suffix != ".svg" and (turn or crop is not None or reduction):
        raise ArgumentError(
            f"{path.name} lies over the maps, so it cannot be turned, cropped or scaled. Leave "
            "that out, or save an SVG."
        )
    outline = corners_of(maps.height.shape, maps.step)
    framing = Framing.of(outline, as_number(turn, "turn", -360, 360), as_crop(crop))
    paper_mm = printed_pixel_mm(maps, reduction)
    annotations = with_tracing(result, sensitivity, size, raised=raised)
    strokes = strokes_of(annotations)
    description = described(result, scale=scale_text(reduction or 1) if paper_mm else "in pixels")
    with staged_file(path) as draft:
        if suffix == ".svg":
            write_svg(draft, strokes, framing, paper_mm, description)
        else:
            (write_dxf if suffix == ".dxf" else write_geojson)(draft, strokes, maps, description)
    return annotations


def with_tracing(
    result: Result,
    sensitivity: float | None = None,
    size: float | None = None,
    *,
    raised: bool = False,
) -> Annotations:
    """The result's annotations, with the lines that are found if it has no tracing.

    Any setting of the search asks for new lines, in place of those that were found before.
    """
    saved = result.annotations or Annotations()
    is_asked = sensitivity is not None or size is not None or raised
    if saved.has_tracing and not is_asked:
        return saved
    tracer = Tracer(result.maps, 1.0 if size is None else size, raised=raised)
    found = tracer.shapes(SENSITIVITY.default if sensitivity is None else sensitivity)
    return replace(saved, shapes=(*found, *(x for x in saved.shapes if x.origin != "found")))
