"""A scan as a term of the calibration, so that it corrects the lamps and not only their result."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..calibration.samples import Samples
from ..calibration.subject import NormalField
from ..calibration.tangents import Tangents
from ..grid import PixelGrid
from ..model.scene import Scene
from .comparison import Comparison, deepened
from .patches import smoothed

_SPREAD = 0.004  # radians by which each term of the normals may differ from the scan's
_DEGREE = 3  # of the polynomials that are the broad terms
_CLEAR_DETAIL = 0.02  # the slope from which the scan's detail tells the depth in full


@dataclass(frozen=True, eq=False)
class ScanShape:
    """`ShapeEvidence`: the photos' normals as the scan has corrected them.

    Only their broad terms and their depth count, since the detail is the photos' own.

    Attributes
    ----------
    normals
        (3, rows, cols) on the `grid`; NaN where the scan says nothing.
    detail
        (2, rows, cols) x and y of the scan's own normals, without its broad shape.
    """

    normals: np.ndarray
    detail: np.ndarray
    grid: PixelGrid
    spread: float
    is_absolute = shows_slant = True

    @classmethod
    def of(cls, found: Comparison, slant_error: float) -> "ScanShape":
        """`slant_error` is that of the camera on the scan, in radians."""
        normals = deepened(deepened(found.relief.normals, found.depth) + found.offsets, 1)
        scanned = found.view.normals[:2]
        normals[:, np.isnan(scanned[0])] = np.nan
        detail = found.likeness**2 * (scanned - smoothed(scanned, 4 * found.blur))
        return cls(normals, detail, found.relief.grid, float(np.hypot(_SPREAD, slant_error)))

    def prior(self, whole: NormalField, samples: Samples, surface: np.ndarray) -> "ScanPrior":
        places = self.grid.pixels(samples.x, samples.y)
        values = np.array(
            [
                ndimage.map_coordinates(picture, places, float, order=1, cval=np.nan)
                for picture in (*self.normals[:2], *self.detail)
            ]
        )
        known = np.isfinite(values).all(0)
        target, detail = np.split(np.nan_to_num(values), 2)
        misses = np.hypot(*(_tilts(surface) - target))
        usual = np.median(misses[known]) if known.any() else 1.0
        weights = known / np.sqrt(1 + (misses / (3 * usual + 1e-9)) ** 2)
        x, y = ((axis - axis.mean()) / (axis.std() + 1e-9) for axis in (samples.x, samples.y))
        broad = [x**i * y**j for i in range(_DEGREE + 1) for j in range(_DEGREE + 1 - i)]
        terms = np.array([*broad, *(detail / _CLEAR_DETAIL)]) * weights
        # Terms that the scan hardly shows, for holes or for want of relief, count for less.
        _, sizes, axes = np.linalg.svd(terms / np.sqrt(len(x)), full_matrices=False)
        rows = axes * np.minimum(sizes, 1)[:, None] * weights / np.sqrt(len(x))
        return ScanPrior(rows / self.spread, target)


@dataclass(frozen=True, eq=False)
class ScanPrior:
    """(terms, pixels) `rows` times the x, and the y, of the samples' normals less the `target`."""

    rows: np.ndarray
    target: np.ndarray

    def errors(self, model: Scene, surface: np.ndarray) -> np.ndarray:
        return ((_tilts(surface) - self.target) @ self.rows.T).ravel()

    def jacobian(self, model: Scene, surface: np.ndarray, tangents: Tangents) -> np.ndarray:
        length = np.linalg.norm(surface[:3], axis=0) + 1e-12
        normals = surface[:3] / length
        by_surface = (np.eye(3)[:2, :, None] - normals[:2, None] * normals) / length
        factors = self.rows[:, None] * by_surface[:, None]
        return tangents.of_sums(factors.reshape(-1, *normals.shape))


def _tilts(surface: np.ndarray) -> np.ndarray:
    """(2, pixels) x and y of the unit normals."""
    return surface[:2] / (np.linalg.norm(surface[:3].astype(float), axis=0) + 1e-12)
