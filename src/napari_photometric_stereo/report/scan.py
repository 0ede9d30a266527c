"""What a scan settles, or why it is not used, in words."""

from collections.abc import Iterator

import numpy as np

from ..core.alignment.comparison import Comparison
from ..core.alignment.placing import Placement
from ..core.alignment.scan import UNIT_MM
from ..core.model.bounds import Bounds
from .bounds import as_reported
from .choices import SIDE_TOPIC
from .report import Uncertainty
from .verdict import Choice, Finding

_USUAL_WIDTHS_MM = 10, 10_000  # from a coin to a whole panel
_OTHER_WIDTH = 0.1  # as a logarithm: more than a tape on a rough wall is out

_WELL_COVERED = 0.85  # of the subject: a scan always lacks its rim and its steps


def mismatch(name: str, cause: str, *, from_pairs: bool) -> Finding:
    """For a scan on which the capture could not be placed."""
    pairs = "check the pairs of points" if from_pairs else "give three or more pairs of points"
    return Finding(
        "scan-mismatch",
        f"{name} is not used: {cause}. Check that it is a scan of this subject. If it is, {pairs} "
        "that are the same in the photos and on the scan.",
        "doubtful",
    )


def describe_placement(
    placement: Placement, found: Comparison, shape: tuple[int, ...]
) -> Iterator[Choice]:
    """Each takes the place of any earlier choice on its topic. `shape` is the photos'."""
    how = "matched to the photos" if placement.matched else "placed by the given points alone"
    reason = f"{how}; it covers {found.covered:.0%} of the subject"
    yield Choice("scan", placement.scan.name, reason)
    yield Choice("width", _length(placement.width_mm), "of the picture, as the scan implies")
    if placement.matched:
        focal, camera = placement.camera.focal_mm(shape), placement.camera
        lens = f"{focal:.0f} mm" if focal and focal < 1000 else "long"
        corners = 100 * camera.distortion * (1 + (shape[0] / shape[1]) ** 2) / 4
        yield Choice("lens", lens, f"fitted to the scan, with a distortion of {corners:.1f} %")
    if settles_side(found):
        yield Choice(SIDE_TOPIC, "found", "the scan shows it")


def settles_side(found: Comparison) -> bool:
    """A flat, plain scan does not tell a groove from a ridge."""
    return max(found.likeness, found.broad_likeness) > 0.5


def doubt_unit(placement: Placement, stated_mm: float | None) -> Iterator[Finding]:
    """If the width that the scan implies is not the stated one, or is none that a subject has."""
    width = placement.width_mm
    if stated_mm and abs(np.log(width / stated_mm)) > _OTHER_WIDTH:
        odd = f"and not {_length(stated_mm)} as stated"
    elif not stated_mm and not _USUAL_WIDTHS_MM[0] < width < _USUAL_WIDTHS_MM[1]:
        odd = "which is unlikely"
    else:
        return
    unit = next(name for name, mm in UNIT_MM.items() if mm == placement.scan.unit_mm)
    yield Finding(
        "scan-scale",
        f"By {placement.scan.name}, the picture is {_length(width)} wide, {odd}. All lengths "
        f"follow the scan. Check its unit, which was taken as {unit}, and that it was scaled.",
        "doubtful",
    )


def mirrored(name: str) -> Finding:
    """For a scan that turns a relief inside out although the photos were sure of its side."""
    return Finding(
        "scan-mirrored",
        f"{name} shows ridges where the photos or their lights show grooves, and the surface "
        "follows it. Compare with the object: the scan may be a mirror image, or of a cast.",
        "doubtful",
    )


def uncertainty_on_scan(bounds: Bounds, placement: Placement, found: Comparison) -> Uncertainty:
    """For the report, with what the scan leaves open."""
    doubt, advice = "The scan is taken as true.", ""
    if found.covered < _WELL_COVERED:
        doubt += " The largest doubt is the part that it lacks."
        advice = "A scan of the whole subject would tighten this most."
    elif not placement.matched:
        doubt += " The largest doubt is where the photos lie on it."
        advice = "More pairs of points, or a finer scan, would tighten this most."
    return as_reported(bounds, doubt, advice)


def _length(mm: float) -> str:
    """
    >>> _length(612.3), _length(612_300), _length(0.6123)
    ('612 mm', '612 m', '0.612 mm')
    """
    value, unit = (mm, "mm") if mm < 999.5 else (mm / 1000, "m")
    return f"{np.format_float_positional(value, 3, fractional=False, trim='-')} {unit}"
