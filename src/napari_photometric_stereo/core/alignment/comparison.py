"""The photos' normals beside a scan's, in the band that both resolve.

After Nehab, Rusinkiewicz, Davis and Ramamoorthi (2005), the broad shape is taken from the scan and
the detail from the photos. Here the scan's blur is measured, and the photos are blurred as much
before they are compared. Otherwise the scan would flatten every groove that it barely resolves.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage, optimize

from ..surface.height import poisson_height
from .drawing import ScanView
from .patches import filled, smoothed
from .photo_relief import PhotoRelief

_MIN_FACING = 0.35  # of a unit normal: steeper slopes are mostly steps in depth
_BLUR_RANGE = 0.5, 8  # spacings of the scan's points
_FINE, _COARSE = 3.0, 6.0  # spacings: blurs that are taken from both, for depth and for likeness
_HANDOVER = 2.0  # scan blurs: shape is the scan's above this size, where its noise has averaged out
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
    """

    relief: PhotoRelief
    view: ScanView
    blur: float
    depth: float = 1.0

    @classmethod
    def of(cls, relief: PhotoRelief, view: ScanView) -> "Comparison":
        both, spacing = _comparable(relief, view), max(view.spacing, 1)
        if both.sum() < 16:
            return cls(relief, view, spacing)
        broad = max(_FINE * spacing, np.sqrt(both.sum()) / 30)
        ours, theirs, votes = _details(_slopes(relief.normals), _slopes(view.normals), both, broad)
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
            depth, likeness = _regression(ours, theirs, votes * trust)
        # All the noise may be the scan's, or all the photos'. Only what holds either way is taken.
        return cls(relief, view, blur, float(np.clip(1, depth * likeness, depth / likeness)))

    @cached_property
    def _as_scanned(self) -> np.ndarray:
        """The photos' normals as the scan would have them; NaN where they cannot be compared."""
        deep = replace(self.relief, normals=deepened(self.relief.normals, self.depth))
        normals = deep.blurred(self.blur, self.view.camera).normals
        return np.where(_comparable(self.relief, self.view), normals, np.nan)

    @cached_property
    def _agreement(self) -> tuple[float, float]:
        spacing = max(self.view.spacing, 1)
        # Beside a step or a hole, a scan is smeared.
        both = np.isfinite(self._as_scanned[2])
        both = ndimage.binary_erosion(both, iterations=round(1.5 * spacing))
        if both.sum() < 16:
            return 0.0, 0.0
        broad = max(_COARSE * spacing, np.sqrt(both.sum()) / 15)
        ours, theirs, votes = _details(self._as_scanned[:2], self.view.normals[:2], both, broad)
        likeness = _regression(ours, theirs, votes)[1]
        power = np.nansum(theirs**2 * votes) / votes.sum()
        return likeness, float(np.sqrt(power * (1 - likeness**2)))

    @property
    def likeness(self) -> float:
        """The correlation of the two reliefs without their broad shape, from 0 to 1."""
        return self._agreement[0]

    @property
    def unexplained(self) -> float:
        """The root-mean-square slope of what the scan shows of that, and the photos do not."""
        return self._agreement[1]

    @property
    def broad_likeness(self) -> float:
        """The correlation of the normals' x and y, broad shape and all."""
        both = self.relief.mask & np.isfinite(self.view.normals[2])
        ours, theirs = (side.normals[:2, both] for side in (self.relief, self.view))
        ours, theirs = (side - side.mean(1, keepdims=True) for side in (ours, theirs))
        return float((ours * theirs).sum() / np.sqrt((ours**2).sum() * (theirs**2).sum() + 1e-20))

    @property
    def covered(self) -> float:
        """The share of the subject at which the scan has a surface."""
        return float(np.isfinite(self.view.height[self.relief.mask]).mean())

    @cached_property
    def offsets(self) -> np.ndarray:
        """(3, rows, cols) what the normals lack once they are `deepened`; smooth, and finite."""
        lacking = self.view.normals - self._as_scanned
        # A step that the scan has smeared, or a thing that only it shows, must leave no ghost.
        apart = smoothed(((lacking - smoothed(lacking, 4 * self.blur)) ** 2).sum(0), self.blur)
        if np.isfinite(apart).any():
            lacking[:, apart > _OUTLIER * np.nanmedian(apart)] = np.nan
        return filled(lacking, _HANDOVER * self.blur)

    @cached_property
    def disagreement(self) -> np.ndarray:
        """(rows, cols) picture widths by which the scan stands out from the photos' relief.

        The broad shape, which photos cannot tell, is left out. NaN where either has no surface.
        """
        apart, relief = _slopes(self.view.normals) - _slopes(self._as_scanned), self.relief
        broad = _BROAD * relief.size / relief.grid.spacing
        across, up = np.nan_to_num(apart - smoothed(apart, broad))
        normals = np.dstack([-across, -up, np.ones_like(up)])
        height = poisson_height(normals, relief.mask, tolerance=1e-3)
        height -= smoothed(height, broad)
        return np.where(np.isfinite(apart[0]), height * relief.grid.spacing, np.nan)


def _comparable(relief: PhotoRelief, view: ScanView) -> np.ndarray:
    return relief.mask & (view.normals[2] > _MIN_FACING)


def _details(
    ours: np.ndarray, theirs: np.ndarray, both: np.ndarray, broad: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Both without their broad shape, and weights that give each part of the surface one vote.

    Otherwise a few steps, which photos cannot see, would decide.
    """
    ours, theirs = np.where(both, ours, np.nan), np.where(both, theirs, np.nan)
    ours, theirs = ours - smoothed(ours, broad), theirs - smoothed(theirs, broad)
    power = smoothed((theirs**2).sum(0), broad)
    return ours, theirs, np.nan_to_num(1 / (power + np.nanmedian(power) + 1e-12))


def _regression(ours: np.ndarray, theirs: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The ratio of their sizes, and their correlation, which is kept above 0."""
    pairs = (ours, ours), (ours, theirs), (theirs, theirs)
    a, b, c = (np.nansum(first * second * weights) + 1e-20 for first, second in pairs)
    return float(np.sqrt(c / a)), float(np.clip(b / np.sqrt(a * c), 1e-3, 1))


def _slopes(normals: np.ndarray) -> np.ndarray:
    """(2, ...) along x and y, from (3, ...) normals."""
    return -normals[:2] / np.maximum(normals[2], _MIN_FACING / 2)


def deepened(normals: np.ndarray, factor: float) -> np.ndarray:
    """The (3, ...) unit normals of a relief that is so many times as deep."""
    scaled = np.concatenate([normals[:2] * np.float32(factor), normals[2:]])
    return scaled / np.sqrt((scaled**2).sum(0) + np.float32(1e-12))
