"""Tie points: the same spot of the wall in two captures, or in a capture and the scan."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import ndimage

from ...grid import PixelGrid
from ..drawing import ScanView
from ..patches import Matches, evened, match_patches, smoothed
from .adjustment import Overlap
from .pieces import Correction
from .rectifying import Rectified, common, nearest_filled

PATCH = 24  # pixels a side
BAND = 1.0, 4.0  # sigmas in pixels, between which patches are matched
MIN_LIKENESS = 0.55  # unrelated patches reach about 0.4 somewhere within reach
MIN_TIES = 12

_REACH, _SCAN_REACH = 4, 7  # pixels by which an adjusted capture may still be out
_MIN_SHARE = 0.25  # of an overlap's patches: fewer can match by chance
_DARKEST = 0.02  # of the mean albedo: the logarithm of less is noise


def tie_on_wall(
    views: Sequence[Rectified],
    corrections: Sequence[Correction],
    grid: PixelGrid,
    pair: tuple[int, int],
) -> tuple[Overlap | None, int]:
    """Ties of two captures that lie nearly in place, and how many were tried."""
    first, second = (views[index] for index in pair)
    if (parts := common(first.window, second.window)) is None:
        return None, 0
    one, other = (
        pictures(view.height[part], view.albedo[part])
        for view, part in zip((first, second), parts, strict=True)
    )
    shared = grid.reduced(first.window, 1).reduced(parts[0], 1)
    points, tried = _tied_points(one, other, shared, PATCH, BAND, _REACH)
    if not points:
        return None, tried
    seen = [corrections[index].seen(own) for index, own in zip(pair, points, strict=True)]
    return Overlap(*pair, seen[0], seen[1], tied_area(len(points[0]), PATCH, grid)), tried


def tie_to_scan(
    views: Sequence[Rectified], corrections: Sequence[Correction], scan: ScanView, index: int
) -> Overlap | None:
    """Ties of one capture to a scan that is drawn over the wall's grid, in the band it resolves."""
    view, resolution = views[index], max(scan.spacing, 1.5)
    size, band = max(PATCH, 2 * round(3.5 * resolution)), (0.6 * resolution, 2 * resolution)
    grid, reach = scan.grid.reduced(view.window, 1), max(_SCAN_REACH, round(2 * resolution))
    scanned = scan.height[view.window].astype(np.float32)
    points, _ = _tied_points(view.height[None], scanned[None], grid, size, band, reach)
    if not points:
        return None
    area = tied_area(len(points[0]), size, grid)
    return Overlap(index, None, corrections[index].seen(points[0]), points[1].T, area)


def log_albedo(albedo: np.ndarray) -> np.ndarray:
    """(rows, cols, channels), in which an exposure is an offset."""
    return np.log(np.atleast_3d(albedo) + np.float32(_DARKEST * albedo.mean() + 1e-20))


def pictures(height: np.ndarray, albedo: np.ndarray) -> np.ndarray:
    """(2, rows, cols) relief and brightness; NaN off the surface."""
    grey = albedo if albedo.ndim == 2 else albedo @ np.full(3, 1 / 3, np.float32)
    return np.stack([height, log_albedo(grey)[..., 0] + 0 * height])


def detail(channels: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    """One band of each picture; 0 off the surface and near its edge."""
    # There the filter turns a slope into a ridge, which would hold a match in place.
    side = 2 * round(1.2 * band[1]) + 1
    inner = ndimage.minimum_filter(np.isfinite(channels[0]), side, mode="constant")
    return inner * np.stack([evened(picture, *band) for picture in channels])


def patch_centres(shared: np.ndarray, size: int) -> np.ndarray:
    """(n, 2) rows and columns, half a patch apart, of the patches that lie mostly in a mask."""
    whole = ndimage.uniform_filter(shared.astype(np.float32), size + 1, mode="constant") > 0.8
    return size // 2 * np.argwhere(whole[:: size // 2, :: size // 2])


def match_each(
    first: Iterable[np.ndarray],
    second: Iterable[np.ndarray],
    centres: np.ndarray,
    size: int,
    reach: int,
) -> list[Matches]:
    """The same patches in each channel. One that is not found has a likeness of 0."""
    found = []
    for one, other in zip(first, second, strict=True):
        matches = match_patches(one, other, size // 2, reach, centres)
        kept = np.isin(centres @ [1j, 1], matches.places @ [1j, 1])
        shifts, likeness = np.zeros(centres.shape), np.zeros(len(centres))
        shifts[kept], likeness[kept] = matches.shifts, matches.likeness
        found.append(Matches(centres.astype(float), shifts, likeness))
    return found


def quality(matches: Matches) -> float:
    """The likeness of the better patches, which does not suffer if some are out of reach."""
    return float(np.percentile(matches.likeness, 75))


def patch_means(height: np.ndarray, places: np.ndarray, size: int) -> np.ndarray:
    """A patch's shift is the parallax of its mean height, and not of the height at its centre."""
    means = nearest_filled(smoothed(height, size / np.sqrt(12)))
    return ndimage.map_coordinates(means, places.T, order=1, mode="nearest").astype(float)


def tied_area(count: int, size: int, grid: PixelGrid) -> float:
    """`Overlap.area` of so many `patch_centres`."""
    return float(count * (size / 2 * grid.spacing) ** 2)


def _tied_points(
    first: np.ndarray,
    second: np.ndarray,
    grid: PixelGrid,
    size: int,
    band: tuple[float, float],
    reach: int,
) -> tuple[list[np.ndarray], int]:
    """(n, 3) points on each of two stacks of pictures, heights first; and how many were tried.

    There are none unless enough patches match.
    """
    shared = np.isfinite(first[0] + second[0])
    if len(patch_centres(shared, size)) < MIN_TIES:
        return [], 0
    first, second = (np.where(shared, channels, np.nan) for channels in (first, second))
    one, other = detail(first, band), detail(second, band)
    if len(centres := patch_centres(np.asarray(one.any(0)), size)) < MIN_TIES:
        return [], 0
    matches = max(match_each(one, other, centres, size, reach), key=quality)
    good = matches.likeness > MIN_LIKENESS
    if good.sum() < max(MIN_TIES, _MIN_SHARE * len(good)):
        return [], len(good)
    ends = matches.places[good], (matches.places + matches.shifts)[good]
    return [
        np.column_stack([*grid.coordinates(at[:, 0], at[:, 1], float), patch_means(z, at, size)])
        for z, at in zip((first[0], second[0]), ends, strict=True)
    ], len(good)
