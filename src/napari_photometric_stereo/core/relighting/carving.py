"""Carved marks apart from the rock: their width, and their depth below the ground around them.

A width, from rim to rim, is three sigmas of a Gaussian. Everything starts from the slopes, and
not from the height, so that a crack or a step can be limited before it spreads.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import fft, ndimage

from .pyramid import MapPyramid, Window
from .shading import blurred

_SIGMAS_IN_WIDTH = 3
_MIN_SIGMA = 1.0  # pixels
_MIN_SIGMAS_ACROSS = 50  # the surface: with fewer, a few hollows of the rock would decide
_GAMMA = 1.5  # a groove's curvature times sigma to this power peaks at its width
_TAIL = 95  # per cent: marks are taken to cover at least the rest
_LINE_LENGTH = 3.5  # sigmas over which a line is followed
_DIRECTIONS = 8

_GRAIN = 0.3  # sigmas: finer relief is left out of the depth
_BREADTH = 1.4  # sigmas: and so is broader relief
_SHAPE = 4.0  # sigmas: slopes count from their mean over this
_GROUND = 3.5  # sigmas: the radius of the flat disc that rests on the ground and bridges a mark
_MAX_OVER_USUAL = 6  # times the median slope: a mark is then plain, and need be no steeper
_MIN_SLOPE = 0.002  # a tenth of a degree: less is noise, not to be stretched further
_MIN_UPRIGHT = 0.2  # of a normal: keeps the slope of a cliff finite


@dataclass(frozen=True)
class MarkFilter:
    """What brings out the marks of one width, the same in every window of a surface.

    Attributes
    ----------
    width
        In pixels of the maps.
    reduction
        The coarsest at which such marks keep their form.
    steepest
        Slopes are limited to this, so that cracks and steps count no more than marks.
    """

    width: float
    reduction: int
    steepest: float

    @classmethod
    def of(cls, pyramid: MapPyramid, times: float = 1.0) -> "MarkFilter":
        """For marks so many `times` as wide as those that are found."""
        found = pyramid.remember("mark width", None, lambda: mark_width(pyramid))
        sigma = np.clip(times * found / _SIGMAS_IN_WIDTH, 0.25, max(pyramid.longer_side / 8, 1))
        reduction = _reduction(sigma, 2.8)
        small = sigma / reduction
        slopes = [
            _steepness(_slopes(pyramid.padded("normals", reduction, patch, 0), small))
            for patch in pyramid.patches(reduction)
        ]
        usual, steep = (_percentile(np.concatenate(slopes), x) for x in (50, _TAIL))
        steepest = max(min(steep, _MAX_OVER_USUAL * usual), _MIN_SLOPE)
        return cls(float(_SIGMAS_IN_WIDTH * sigma), reduction, steepest)

    def depths(self, pyramid: MapPyramid, reduction: int, window: Window) -> np.ndarray:
        """(2, rows, cols) depths below the ground on both sides, and below the mean surface.

        Their unit is the rise of the `steepest` slope over the `width`. They fade to 0 off the
        surface.
        """
        sigma = self.width / _SIGMAS_IN_WIDTH / reduction
        margin = int((3 * (_GRAIN + _SHAPE + _BREADTH) + 2 * _GROUND) * sigma) + 12
        slopes = _slopes(pyramid.padded("normals", reduction, window, margin), sigma)
        hollowness = _divergence(_limited(slopes, self.steepest))
        # Blurring is diffusion: what it adds to the height is the sum of the Laplacian on the way.
        depth, scales = np.zeros_like(hollowness), sigma * np.geomspace(_GRAIN / 2, _BREADTH, 5)
        for low, high in pairwise(scales):
            depth += blurred(hollowness, np.sqrt(low * high)) * np.float32((high**2 - low**2) / 2)
        depth /= np.float32(self.steepest * self.width / reduction)
        radius = max(1, round(_GROUND * sigma))
        ground = _extreme(_extreme(depth, radius, np.minimum), radius, np.maximum)
        return np.stack([depth - ground, depth])[:, margin:-margin, margin:-margin]

    def sample(self, pyramid: MapPyramid) -> np.ndarray:
        """(2, pixels) `depths` that stand for the whole surface."""
        parts = [np.zeros((2, 0), np.float32)]
        for patch in pyramid.patches(self.reduction):
            inside = np.isfinite(pyramid.padded("height", self.reduction, patch, 0))
            parts.append(self.depths(pyramid, self.reduction, patch)[:, inside])
        sample = np.concatenate(parts, axis=1)
        return sample if sample.size else np.zeros((2, 1), np.float32)


def mark_width(pyramid: MapPyramid) -> float:
    """The width in pixels at which the relief is least like rough rock.

    Rough rock has as many bumps as hollows, and no long lines. Carving only takes away, in lines.
    """
    across = np.sqrt(np.count_nonzero(pyramid.maps.mask))
    octaves = np.log2(max(across / _MIN_SIGMAS_ACROSS / _MIN_SIGMA, 1))
    sigmas = _MIN_SIGMA * 2 ** np.arange(0, octaves + 0.01, 0.5)
    evidence = [_evidence(pyramid, sigma) for sigma in sigmas.tolist()]
    return float(_SIGMAS_IN_WIDTH * sigmas[np.argmax(evidence)])


def _evidence(pyramid: MapPyramid, sigma: float) -> float:
    """The strength of the deepest lines, weighed by how far they are from being rough rock."""
    reduction = _reduction(sigma, 1.99)
    sigma /= reduction
    patches = [
        _slopes(pyramid.padded("normals", reduction, patch, 0), sigma, grain=0.7, shape=3)
        for patch in pyramid.patches(reduction)
    ]
    steepest = 3 * _percentile(np.concatenate([_steepness(x) for x in patches]), 75)
    hollows, lines = [], []
    for slopes in patches:
        inside = ndimage.binary_erosion(np.isfinite(slopes[0]), iterations=int(2 * sigma) + 1)
        hollowness = blurred(_divergence(_limited(slopes, max(steepest, _MIN_SLOPE))), 0.7 * sigma)
        hollows.append(hollowness[inside])
        lines.append(_along_lines(hollowness, sigma)[inside])
    if (hollow := np.concatenate(hollows)).size == 0:
        return -np.inf
    hollow -= np.median(hollow)
    grain = max(1.4826 * float(np.median(np.abs(hollow))), _MIN_SLOPE / 20 / sigma)
    line = _tail(np.concatenate(lines))
    excess = (_tail(hollow) - _tail(-hollow) + line) / grain - 1
    # Once marks are clear of the grain, it no longer matters by how much.
    return float(np.tanh(excess) * line / reduction * (sigma * reduction) ** _GAMMA)


def _along_lines(hollowness: np.ndarray, sigma: float) -> np.ndarray:
    """The curvature across a line, averaged along it, in whichever direction that is largest."""
    shape = [fft.next_fast_len(n + int(2 * _LINE_LENGTH * sigma), True) for n in hollowness.shape]
    spectrum = fft.rfft2(hollowness, shape)
    down = (2 * np.pi * fft.fftfreq(shape[0])[:, None]).astype(np.float32)
    right = (2 * np.pi * fft.rfftfreq(shape[1])).astype(np.float32)
    squared = np.maximum(down**2 + right**2, np.float32(1e-12))
    best = np.full(shape, -np.inf, np.float32)
    for turn in np.arange(_DIRECTIONS, dtype=np.float32) * np.float32(np.pi / _DIRECTIONS):
        along = (right * np.cos(turn) + down * np.sin(turn)) ** 2
        spread = _LINE_LENGTH**2 * along + (squared - along) / 4
        weights = (1 - along / squared) * np.exp(-np.minimum(sigma**2 / 2 * spread, 30))
        np.maximum(best, fft.irfft2(spectrum * weights, shape), out=best)
    return best[: hollowness.shape[0], : hollowness.shape[1]]


def _slopes(
    normals: np.ndarray, sigma: float, grain: float = _GRAIN, shape: float = _SHAPE
) -> np.ndarray:
    """(2, rows, cols) rises downwards and to the right, between two scales; NaN where unknown."""
    known = np.isfinite(normals[..., 2])
    upright = np.maximum(normals[..., 2], _MIN_UPRIGHT)
    slopes = np.nan_to_num(np.stack([normals[..., 1], -normals[..., 0]]) / upright)

    def means(scale: float) -> np.ndarray:
        support = np.maximum(blurred(known.astype(np.float32), scale * sigma), np.float32(1e-3))
        return np.stack([blurred(each, scale * sigma) for each in slopes]) / support

    return np.where(known, means(grain) - means(shape), np.float32(np.nan))


def _steepness(slopes: np.ndarray) -> np.ndarray:
    return np.hypot(*slopes[:, np.isfinite(slopes[0])])


def _limited(slopes: np.ndarray, steepest: float) -> np.ndarray:
    slopes = np.nan_to_num(slopes)
    return slopes / np.sqrt(1 + (slopes**2).sum(0) / np.float32(steepest**2))


def _divergence(slopes: np.ndarray) -> np.ndarray:
    down, right = (ndimage.correlate1d(slopes[axis], [-0.5, 0, 0.5], axis) for axis in (0, 1))
    return down + right


def _extreme(values: np.ndarray, radius: int, pick: np.ufunc) -> np.ndarray:
    """The least or greatest within an octagon, grown a pixel at a time: a disc would be slow."""
    for step in range(radius):
        before, values = values, values.copy()
        for _ in range(2):
            pick(values[1:], before[:-1], out=values[1:])
            pick(values[:-1], before[1:], out=values[:-1])
            # A cross spreads the old values both ways, and a square the new ones.
            values, before = values.T, (values.copy() if step % 2 else before).T
    return values


def _reduction(sigma: float, least: float) -> int:
    """The largest power of two that leaves `sigma` at least `least` pixels."""
    return 2 ** int(np.log2(max(sigma / least, 1)))


def _percentile(values: np.ndarray, percent: float) -> float:
    return float(np.percentile(values, percent)) if values.size else 0.0


def _tail(values: np.ndarray) -> float:
    return float(values[values >= np.percentile(values, _TAIL)].mean())
