"""The photos' normals beside a scan's, in the band that both resolve.

After Nehab, Rusinkiewicz, Davis and Ramamoorthi (2005), the broad shape is taken from the scan and
the detail from the photos. Here the scan's blur is measured, and the photos are blurred as much
before they are compared. Otherwise the scan would flatten every groove that it barely resolves.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from ..surface.height import poisson_height
from .drawing import ScanView
from .patches import filled, smoothed
from .photo_relief import PhotoRelief

_MIN_FACING = 0.35  # of a unit normal: steeper slopes are mostly steps in depth
_BLUR_RANGE = 0.5, 8  # spacings of the scan's points
_BAND = 3.0  # spacings: the blur that is taken from both before their detail is compared
_DEPTH_SPREAD = 0.5  # of the logarithm of the depth factor, before the scan is seen
_HANDOVER = 1.5  # scan blurs: shape is the scan's above this size, where its noise has averaged out
_OUTLIER = 10  # times the usual squared difference, from which the scan shows something else
_BROAD = 0.08  # of the subject's size: the blur that leaves only its broad shape


@dataclass(frozen=True, eq=False)
class Comparison:
    """Of a relief and a view on one grid.

    Attributes
    ----------
    blur
        The Gaussian, in cells, that makes the photos' relief most like the scan's.
    depth
        The factor by which the photos' slopes must grow.
    likeness
        The correlation of their detail, from 0 to 1.
    detail
        The root-mean-square slope of the scan's.
    """

    relief: PhotoRelief
    view: ScanView
    blur: float
    depth: float = 1.0
    likeness: float = 0.0
    detail: float = 0.0

    @classmethod
    def of(cls, relief: PhotoRelief, view: ScanView) -> "Comparison":
        both, spacing = relief.mask & (view.normals[2] > _MIN_FACING), max(view.spacing, 1)
        if both.sum() < 16:
            return cls(relief, view, spacing)
        broad = max(_BAND * spacing, np.sqrt(both.sum()) / 30)
        ours, theirs = (np.where(both, slopes(side.normals), np.nan) for side in (relief, view))
        ours, theirs = ours - smoothed(ours, broad), theirs - smoothed(theirs, broad)
        # Each part of the surface has one vote, or a few steps that photos cannot see would decide.
        power = smoothed((theirs**2).sum(0), broad)
        votes = np.nan_to_num(1 / (power + np.nanmedian(power) + 1e-12))
        best = optimize.minimize_scalar(
            lambda log_blur: -_regression(smoothed(ours, np.exp(log_blur)), theirs, votes)[1],
            bounds=np.log(np.multiply(_BLUR_RANGE, spacing)),
            options={"xatol": 0.04},
        )
        blur = float(np.exp(best.x))
        ours = smoothed(ours, blur)
        depth, likeness = _regression(ours, theirs, votes)
        for _ in range(2):
            misses = smoothed(((theirs - depth * ours) ** 2).sum(0), blur)
            trust = np.nan_to_num(1 / (1 + (misses / (4 * np.nanmedian(misses) + 1e-12)) ** 2))
            depth, sureness = _regression(ours, theirs, votes * trust)
        # Noise in either makes the ratio wrong by up to the likeness, so a plain scan tells little.
        depth **= 1 / (1 + (np.log(sureness) / _DEPTH_SPREAD) ** 2)
        detail = np.sqrt(np.nansum(theirs**2 * votes) / votes.sum())
        return cls(relief, view, blur, float(depth), likeness, float(detail))

    @property
    def covered(self) -> float:
        """The share of the subject at which the scan has a surface."""
        return float(np.isfinite(self.view.height[self.relief.mask]).mean())

    @property
    def broad_likeness(self) -> float:
        """The correlation of the normals' x and y, broad shape and all."""
        both = self.relief.mask & np.isfinite(self.view.normals[2])
        ours, theirs = (side.normals[:2, both] for side in (self.relief, self.view))
        ours, theirs = (side - side.mean(1, keepdims=True) for side in (ours, theirs))
        return float((ours * theirs).sum() / np.sqrt((ours**2).sum() * (theirs**2).sum() + 1e-20))

    @cached_property
    def _blurred_slopes(self) -> np.ndarray:
        """The photos', as the scan would have them; NaN where the two cannot be compared."""
        both = self.relief.mask & (self.view.normals[2] > _MIN_FACING)
        ours = slopes(deepened(self.relief.normals, self.depth))
        return smoothed(np.where(both, ours, np.nan), self.blur)

    @cached_property
    def offsets(self) -> np.ndarray:
        """(3, rows, cols) what the normals lack once they are `deepened`; smooth, and finite."""

        def power_of_detail(normals: np.ndarray) -> np.ndarray:
            return smoothed(((normals - smoothed(normals, 4 * self.blur)) ** 2).sum(0), self.blur)

        lacking = self.view.normals - _normals_of(self._blurred_slopes)
        # A step that the scan has smeared, or a thing that only it shows, must leave no ghost.
        apart = power_of_detail(lacking)
        if np.isfinite(apart).any():
            allowed = 0.1 * power_of_detail(deepened(self.relief.normals, self.depth))
            lacking[:, apart > _OUTLIER * np.nanmedian(apart) + allowed] = np.nan
        return filled(lacking, _HANDOVER * self.blur)

    @cached_property
    def disagreement(self) -> np.ndarray:
        """(rows, cols) picture widths by which the scan stands out from the photos' relief.

        The broad shape, which photos cannot tell, is left out. NaN where either has no surface.
        """
        apart, relief = slopes(self.view.normals) - self._blurred_slopes, self.relief
        broad = _BROAD * relief.size / relief.grid.spacing
        rises = np.nan_to_num(apart - smoothed(apart, broad))
        height = poisson_height(np.moveaxis(_normals_of(rises), 0, -1), relief.mask, tolerance=1e-3)
        height -= smoothed(height, broad)
        return np.where(np.isfinite(apart[0]), height * relief.grid.spacing, np.nan)


def _regression(ours: np.ndarray, theirs: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The ratio of their sizes, and their correlation, which is kept above 0."""
    pairs = (ours, ours), (ours, theirs), (theirs, theirs)
    a, b, c = (np.nansum(first * second * weights) + 1e-20 for first, second in pairs)
    return float(np.sqrt(c / a)), float(np.clip(b / np.sqrt(a * c), 1e-3, 1))


def slopes(normals: np.ndarray) -> np.ndarray:
    """(2, ...) along x and y, from (3, ...) normals."""
    return -normals[:2] / np.maximum(normals[2], _MIN_FACING / 2)


def _normals_of(slopes: np.ndarray) -> np.ndarray:
    return np.concatenate([-slopes, np.ones_like(slopes[:1])]) / np.sqrt(1 + (slopes**2).sum(0))


def deepened(normals: np.ndarray, factor: float) -> np.ndarray:
    """The (3, ...) unit normals of a relief that is so many times as deep."""
    scaled = np.concatenate([normals[:2] * np.float32(factor), normals[2:]])
    return scaled / np.sqrt((scaled**2).sum(0) + np.float32(1e-12))
