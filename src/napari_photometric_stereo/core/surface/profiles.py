"""The section along a drawn line, and the depth and width of the groove or ridge it crosses."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ..validation import ArgumentError
from .maps import SurfaceMaps
from .marks import find_mark
from .relief import height_unit, to_map_pixels

_MAX_SAMPLES = 10_000
_USUAL_BEND = 5.0  # mm a metre: a dressed wall is hardly flatter, so such a hollow is no mark
_RIM_SHIFT = 1.0  # relative error of the width over that of the depth: 1 for a V
_MIN_RIM_ERROR = 1.5  # pixels, for both rims together
_PARABOLA_RMS = 1 / np.sqrt(180)  # of x² over a width of 1, without its mean


@dataclass(frozen=True)
class Profile:
    """True lengths along a line, in `unit`.

    Attributes
    ----------
    distance, height
        (samples,) along the line as the camera's plane holds it, and towards the camera. The
        height is NaN off the surface.
    baseline
        (samples,) the height that the surface on either side has across the mark; NaN elsewhere.
    kind
        Of the most prominent mark. None if there is none, and then `depth` and `width` are NaN.
    depth, width
        At right angles to the baseline, and along it from rim to rim. Both are positive.
    deepest
        The sample at which the depth is taken.
    bound
        On the depth's error, nine times in ten; None if the surface's own error is not known.
    width_bound
        Likewise on the width's; None if the error of lengths along the surface is not known.
    """

    distance: np.ndarray
    height: np.ndarray
    baseline: np.ndarray
    unit: str
    kind: Literal["groove", "ridge"] | None = None
    depth: float = np.nan
    width: float = np.nan
    deepest: int = 0
    bound: float | None = None
    width_bound: float | None = None

    @property
    def length(self) -> float:
        """Of the whole line."""
        return float(self.distance[-1])


def measure_profile(
    maps: SurfaceMaps,
    line: ArrayLike,
    depth_percent: float | None = None,
    bend_mm_per_m: float = 0.0,
    length_percent: float | None = None,
) -> Profile:
    """Measure along (row, col) photo pixels. The three bounds are those of the report."""
    section = _Section(maps, line)
    along, height = section.distance, section.height
    baseline = np.full(len(along), np.nan)
    unit_bend = 1e-3 / _PARABOLA_RMS / (maps.height.shape[1] * maps.spacing)
    if (mark := find_mark(along, height, unit_bend * max(bend_mm_per_m, _USUAL_BEND))) is None:
        return Profile(along, height, baseline, height_unit(maps))
    span = slice(mark.sides[0], mark.sides[-1] + 1)
    baseline[span] = mark.baseline(along[span])
    slope = mark.baseline.deriv()(along[mark.peak])
    upright = section.uprightness(mark.peak, mark.sides, slope)
    rise = float(height[mark.peak] - baseline[mark.peak]) * upright
    noise = float(np.hypot(mark.noise, unit_bend * bend_mm_per_m * mark.sag)) * upright
    noise = float(np.hypot(noise, section.local_error(span) * upright))
    width = float(mark.width * np.hypot(1, slope))
    # A depth is a slope times a length, and an error of the baseline moves both rims.
    share = None if depth_percent is None else np.hypot(depth_percent, length_percent or 0) / 100
    rims = float(np.hypot(_RIM_SHIFT * width * noise / abs(rise), _MIN_RIM_ERROR * maps.spacing))
    return Profile(
        along,
        height,
        baseline,
        height_unit(maps),
        kind="ridge" if rise > 0 else "groove",
        depth=abs(rise),
        width=width,
        deepest=mark.peak,
        bound=None if share is None else float(abs(rise) * share + noise),
        width_bound=None if length_percent is None else width * length_percent / 100 + rims,
    )


def width_from_line(
    line: np.ndarray, length: float, columns: int, maps: SurfaceMaps | None = None
) -> float:
    """The picture's width, from the real `length` of a path of (row, col) photo pixels.

    With `maps` in perspective, a line that lies nearer or further than the centre is allowed for.

    >>> width_from_line(np.array([[0, 0], [30, 40]]), 100, 600)
    1200.0
    """
    if maps is None:
        return float(length * columns / np.linalg.norm(np.diff(line, axis=0), axis=1).sum())
    return length * columns * (maps.pixel_mm or 1.0) / float(_Section(maps, line).distance[-1])


class _Section:
    """Samples along a path, about a map pixel apart, with the perspective undone."""

    def __init__(self, maps: SurfaceMaps, line: ArrayLike) -> None:
        corners = to_map_pixels(as_path(line), maps.step)
        reached = np.concatenate([[0], np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum()])
        steps = np.linspace(
            0, reached[-1], max(int(np.ceil(min(reached[-1], _MAX_SAMPLES))), 1) + 1
        )
        self.maps = maps
        self.places = np.array([np.interp(steps, reached, corners[:, axis]) for axis in (0, 1)])
        self.height = ndimage.map_coordinates(maps.height, self.places, float, 1, cval=np.nan)
        known = np.isfinite(self.height)
        filled = np.interp(steps, steps[known], self.height[known]) if known.any() else 0 * steps
        rows, cols = self.places
        points = maps.points(rows, cols, filled)[:2]
        moves = np.diff(maps.points(rows, cols, 0 * steps)[:2])
        self.heading = moves / np.maximum(np.hypot(*moves), 1e-12)
        advance = (np.diff(points) * self.heading).sum(0)
        # A cliff seen from the side may lead backwards, and no two samples may share a distance.
        self.distance = np.maximum.accumulate(np.concatenate([[0], advance.cumsum()]))
        self.distance += 1e-7 * maps.spacing * steps

    def local_error(self, span: slice) -> float:
        """What pixels with worse normals than usual, as in a shadow, may add to a mark's depth.

        The usual error is in the report's bounds already. The rest may tilt both walls one way.
        """
        if (errors := self.maps.normal_error) is None:
            return 0.0
        rows, cols = np.rint(self.places[:, span]).astype(int)
        gap = 1 + max(errors.shape) // 200
        usual = np.nanmedian(np.append(errors[::gap, ::gap], errors[rows, cols]))
        excess = np.sqrt(np.maximum(np.nan_to_num(errors[rows, cols] ** 2 - usual**2), 0))
        distance = self.distance[span]
        slopes = np.gradient(self.height[span], distance).clip(-2, 2)
        drift = np.trapezoid(np.radians(excess) * (1 + slopes**2), distance)
        return float(drift / 2)

    def uprightness(self, peak: int, sides: np.ndarray, slope: float) -> float:
        """Depth at right angles to the surface, over the difference in height at `peak`."""
        x, y = self.heading[:, min(peak, self.heading.shape[1] - 1)]
        across = np.array([-y, x])
        rows, cols = np.rint(self.places[:, sides]).astype(int)
        normal = self.maps.normals[rows, cols].mean(0)
        cross_slope = -(normal[:2] @ across) / max(normal[2], 0.1)
        # Off the camera's axis, a line of sight also moves across the section as it goes down.
        row, col = self.places[:, peak]
        low, high = (self.maps.points(row, col, np.array(z))[:2] for z in (0.0, 1.0))
        drift = (high - low) @ across
        return float(abs(1 - cross_slope * drift) / np.sqrt(1 + slope**2 + cross_slope**2))


def as_path(line: ArrayLike) -> np.ndarray:
    """A user's line as (points, 2)."""
    try:
        path = np.asarray(line, float)
    except (TypeError, ValueError):
        path = np.empty(0)
    if path.ndim != 2 or path.shape[1] != 2 or len(path) < 2 or not np.isfinite(path).all():
        raise ArgumentError("A line needs two or more points, each a row and a column in pixels.")
    return path
