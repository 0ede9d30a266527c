"""A result's measuring lines as a table, or as drawn sections."""

import os
from collections.abc import Sequence

from numpy.typing import ArrayLike

from ...core.errors import PhotometricStereoError
from ...core.surface.profiles import as_path
from ...core.validation import as_number
from ...io.atomic import staged_file
from ...io.results.annotations import Line
from ...io.results.profile_files import PROFILE_SUFFIXES, write_plot, write_table
from ...report.measurements import bounded_profile
from .single_files import Result, as_reduction, checked_path, described, printed_pixel_mm


def save_sections(
    path: str | os.PathLike[str],
    result: Result,
    lines: Sequence[ArrayLike] | None = None,
    *,
    exaggeration: float | None = None,
    print_scale: str | float | None = None,
    overwrite: bool = False,
) -> None:
    """`Reconstruction.save_sections`."""
    path = checked_path(path, result, "Sections", PROFILE_SUFFIXES, overwrite=overwrite)
    chosen = result.annotations.lines if result.annotations else ()
    if lines is not None:
        chosen = tuple(Line(as_path(line).tolist()) for line in lines)
    if not chosen:
        raise PhotometricStereoError("There is no section to save. Draw or give a line first.")
    if exaggeration is not None:
        as_number(exaggeration, "exaggeration", 0.1, 1000)
    printed_pixel_mm(result.maps, reduction := as_reduction(print_scale))
    measured = [(x, bounded_profile(result.maps, x.points, result.report)) for x in chosen]
    with staged_file(path) as draft:
        if path.suffix.lower() == ".csv":
            write_table(draft, measured)
        else:
            write_plot(draft, measured, described(result), exaggeration, reduction)
