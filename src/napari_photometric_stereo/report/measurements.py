"""A profile with the report's error bounds, and in words."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..core.surface.maps import SurfaceMaps
from ..core.surface.profiles import Profile, measure_profile
from .report import Report


def bounded_profile(maps: SurfaceMaps, line: ArrayLike, report: Report) -> Profile:
    """The profile along a line. That of an unusable surface has no bound, since none would hold."""
    if (bounds := report.uncertainty) is None or report.verdict == "unusable":
        return measure_profile(maps, line)
    return measure_profile(
        maps, line, bounds.depth_percent, bounds.bend_mm_per_m, bounds.length_percent
    )


def describe_profile(profile: Profile) -> str:
    """The mark's depth and width with their bounds; or why there are none."""
    unit = profile.unit
    if np.isnan(profile.height).all():
        return "The line is off the surface."
    if profile.kind is None:
        return (
            f"No groove or ridge stands out along these {profile.length:.1f} {unit}. "
            "Draw across one, with some surface on either side."
        )
    depth, width = sizes_of(profile)
    sense = "deep" if profile.kind == "groove" else "high"
    doubt = "; its error is not known" if profile.bound is None else ""
    return f"{profile.kind.capitalize()} {depth} {sense}, {width} wide{doubt}."


def sizes_of(profile: Profile) -> tuple[str, str]:
    """The depth and the width of a profile that has a mark, each with its bound and unit."""

    def text(value: float, bound: float | None) -> str:
        # Two digits of the bound: more would claim what is not known.
        digits = max(0, 1 - math.floor(math.log10(max(bound or 0, value / 10))))
        within = "" if bound is None else f" ± {bound:.{digits}f}"
        return f"{value:.{digits}f}{within} {profile.unit}"

    return text(profile.depth, profile.bound), text(profile.width, profile.width_bound)


def scale_text(reduction: float) -> str:
    """A print scale, from how many times smaller than life it is.

    >>> scale_text(2), scale_text(0.25)
    ('1:2', '4:1')
    """
    return f"1:{reduction:g}" if reduction >= 1 else f"{1 / reduction:g}:1"
