"""From the marks' depth to their regions, and from a skeleton to lines."""

from collections import defaultdict
from itertools import pairwise, product

import numpy as np
from scipy import ndimage

from ..windows import runs
from .carving import MarkFilter
from .pyramid import MapPyramid
from .shading import blurred

_TILE = 1024  # pixels
_SMOOTHING = 1 / 8  # of the marks' width: single pecks then merge into their line
_MIN_GRAINS = 3.0  # deviations of the rock's own depth that make a mark
_MIN_SHARE = 0.45  # of the deep marks' depth, likewise: on smooth stone, the grain is no guide
_MIN_DEPTH = 0.02  # in the unit of `MarkFilter.depths`: less is rounding
_FADING = 0.5  # of that least depth, down to which a mark is followed
_RIM = 0.4  # of the mark's depth nearby, at which its outline runs
_RANGE = 9.0  # how many times the least depth falls from sensitivity 0 to 1
_MIN_EVIDENCE = 1.5  # squares of the marks' width that a mark of the least depth must cover
_MIN_WIDTH = 6.0  # pixels, for those squares: a lens blurs any speck to this
_PINHOLE = 0.12  # such squares: a smaller island in a mark is filled

Pixel = tuple[int, int]


def mark_depth(pyramid: MapPyramid, marks: MarkFilter) -> np.ndarray:
    """The smoothed depth below the ground, at the filter's reduction; NaN off the surface."""
    height = pyramid.level("height", marks.reduction)
    depth = np.zeros(height.shape, np.float32)
    for window in product(runs(height.shape[0], _TILE), runs(height.shape[1], _TILE)):
        if np.isfinite(height[window]).any():
            depth[window] = marks.depths(pyramid, marks.reduction, window)[0]
    depth = blurred(depth, _SMOOTHING * marks.width / marks.reduction)
    depth[np.isnan(height)] = np.nan
    return depth


def mark_regions(depth: np.ndarray, width: float, sensitivity: float) -> np.ndarray:
    """Positive within the marks, and 0 on their outlines. `width` is in pixels of the `depth`."""
    gap = 1 + max(depth.shape) // 1000
    sample = depth[::gap, ::gap][np.isfinite(depth[::gap, ::gap])]
    low, ground, deep = np.percentile(sample if sample.size else [0], [16, 50, 99]).tolist()
    # Marks only add to the deep side, so the shallow side gives the grain.
    least = max(_MIN_GRAINS * (ground - low), _MIN_SHARE * (deep - ground), _MIN_DEPTH)
    least *= _RANGE ** (0.5 - sensitivity)
    depth = np.nan_to_num(depth - np.float32(ground))
    nearby = ndimage.maximum_filter(depth, 2 * round(width / 2) + 1)
    regions = depth - np.maximum(np.float32(_RIM) * nearby, np.float32(_FADING * least))
    labels = ndimage.label(inside := regions > 0)[0]
    # A long line counts though it is faint, and a small cup only if it is deep.
    weights = (depth[inside] / least / max(width, _MIN_WIDTH)) ** 2
    evidence = np.bincount(labels[inside], weights, minlength=1)
    regions[inside & (evidence < _MIN_EVIDENCE)[labels]] *= -1
    labels = ndimage.label(regions <= 0)[0]
    regions[(np.bincount(labels.ravel()) < _PINHOLE * width**2)[labels] & (labels > 0)] *= -1
    return regions


def skeleton_lines(skeleton: np.ndarray, shortest: float) -> list[np.ndarray]:
    """(points, 2) rows and columns along a skeleton, between its ends and its forks.

    Twigs under `shortest` pixels, which come of a ragged outline, are left out.
    """
    pixels = set(map(tuple, np.argwhere(skeleton).tolist()))
    links: dict[Pixel, set[Pixel]] = defaultdict(set)
    for (row, col), (down, right) in product(pixels, ((0, 1), (1, 0), (1, 1), (1, -1))):
        # A diagonal beside two straight steps would make a fork of every corner.
        is_shortcut = down and right and {(row + down, col), (row, col + right)} & pixels
        if (other := (row + down, col + right)) in pixels and not is_shortcut:
            links[row, col].add(other)
            links[other].add((row, col))
    twigs = [
        line
        for line in _walk(links)
        if len(line) < shortest and min(len(links[line[0]]), len(links[line[-1]])) == 1
    ]
    for line in twigs:
        for here, following in pairwise(line):
            links[here].discard(following)
            links[following].discard(here)
    return [_smoothed(np.array(line, float), shortest / 6) for line in _walk(links)]


def _walk(links: dict[Pixel, set[Pixel]]) -> list[list[Pixel]]:
    """Each link once: from the ends and the forks first, and then round the rings that are left."""
    left, lines = {pixel: sorted(others) for pixel, others in links.items()}, []
    for start in sorted(links, key=lambda pixel: (len(links[pixel]) == 2, pixel)):
        while left[start]:
            line = [start]
            while left[here := line[-1]] and (len(line) == 1 or len(links[here]) == 2):
                line.append(following := left[here].pop())
                left[following].remove(here)
            lines.append(line)
    return lines


def _smoothed(line: np.ndarray, sigma: float) -> np.ndarray:
    """Without the steps of the pixels. The ends stay, so that lines still meet at a fork."""
    smooth = ndimage.gaussian_filter1d(line, max(sigma, 1), axis=0, mode="nearest")
    smooth[[0, -1]] = line[[0, -1]]
    return smooth
