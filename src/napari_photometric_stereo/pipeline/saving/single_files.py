"""What figures, tracings and sections have in common: their source, place, frame and scale."""

import os
import re
from itertools import product
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.surface.maps import SurfaceMaps
from ...core.validation import ArgumentError, as_number
from ...io.results.annotations import Annotations
from ...io.results.destination import require_destination
from ...io.results.map_files import require_suffix
from ...report.description import Description
from ...report.report import Report
from .sources import Sources


class Result(Protocol):
    """What is needed of a `Reconstruction`, whose methods import these modules."""

    @property
    def report(self) -> Report: ...
    @property
    def maps(self) -> SurfaceMaps: ...
    @property
    def sources(self) -> Sources: ...
    @property
    def annotations(self) -> Annotations | None: ...
    @property
    def description(self) -> Description: ...


def checked_path(
    path: str | os.PathLike[str],
    result: Result,
    what: str,
    suffixes: tuple[str, ...],
    *,
    overwrite: bool,
) -> Path:
    """Raise, before the long work, if `what` cannot be saved under this name."""
    path = Path(path).expanduser()
    require_suffix(path, what, suffixes)
    require_destination(path, result.sources.inputs.values(), overwrite=overwrite)
    return path


def described(result: Result, **facts: str) -> Description:
    """The user's description, and what a file needs when it is passed on alone."""
    own = {"capture": result.report.name, "verdict": result.report.verdict, **facts}
    return Description(own) | result.description


def as_crop(crop: Any) -> np.ndarray | None:
    """The four (row, col) corners of a box, from two opposite ones as (column, row)."""
    if crop is None:
        return None
    try:
        corners = np.asarray(crop, float).reshape(-1, 2)
    except (TypeError, ValueError):
        corners = np.empty((0, 2))
    if len(corners) != 2 or not np.isfinite(corners).all():
        raise ArgumentError("A crop needs two opposite corners, each a column and a row in pixels.")
    return np.array(list(product(corners[:, 1], corners[:, 0])))


def as_reduction(print_scale: str | float | None) -> float | None:
    """How many times smaller than life a print scale is.

    >>> as_reduction("1:2"), as_reduction("4 : 1"), as_reduction("1/2,5"), as_reduction(0.1)
    (2.0, 0.25, 2.5, 10.0)
    """
    if print_scale is None:
        return None
    if not isinstance(print_scale, str):
        return 1 / as_number(print_scale, "print_scale", 1e-4, 1)
    number = r"\s*(\d+(?:\.\d+|,\d\d?)?)\s*"
    if match := re.fullmatch(f"{number}[:/]{number}", print_scale):
        printed, real = (float(part.replace(",", ".")) for part in match.groups())
        if printed and real:
            return real / printed
    raise ArgumentError(f"{print_scale!r} is no print scale. Give one such as 1:2, or 4:1.")


def printed_pixel_mm(maps: SurfaceMaps, reduction: float | None) -> float | None:
    """A photo pixel's size on paper: as in life without a `reduction`; None if that is unknown."""
    if maps.pixel_mm is None and reduction is not None:
        raise PhotometricStereoError(
            "A print scale needs the real size, and this surface has none. Set its scale in the "
            "dock, or reconstruct it with --width."
        )
    return maps.pixel_mm and maps.pixel_mm / (reduction or 1)
