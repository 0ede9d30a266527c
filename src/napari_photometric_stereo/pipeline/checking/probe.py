"""A closer look at the evidence: one pixel in every photo, or one photo against the model."""

from dataclasses import dataclass

import numpy as np

from ...core.calibration.resection import resect_linear
from ...core.grid import coordinates, mask_coordinates
from ...core.surface.maps import SurfaceMaps
from ...core.surface.relief import slope_degrees
from ...core.surface.robust import fit_normals
from .assessment import Assessment
from .selection import predict_photo

_BELIEVED = 0.1  # a sample with less weight hardly bears on the normal


@dataclass(frozen=True)
class SurfacePoint:
    """The maps at one pixel. `slope` is in degrees; `height` is in the maps' unit."""

    albedo: float
    normal: np.ndarray
    slope: float
    height: float
    fit: float


@dataclass(frozen=True)
class PixelSamples:
    """One pixel's linear brightness in each photo.

    Attributes
    ----------
    modelled
        NaN for a dropped photo, whose light is not known.
    ignored
        True for a kept photo whose sample was taken for a shadow, a highlight or clipped.
    """

    measured: np.ndarray
    modelled: np.ndarray
    ignored: np.ndarray


def surface_at(maps: SurfaceMaps, row: int, col: int) -> SurfacePoint | None:
    """The surface at a pixel of the photos, or None if there is none."""
    place = row // maps.step, col // maps.step
    if not _inside(place, maps.height.shape) or np.isnan(maps.height[place]):
        return None
    normal = maps.normals[place]
    return SurfacePoint(
        albedo=float(np.mean(maps.albedo[place])),
        normal=normal,
        slope=float(slope_degrees(normal)),
        height=float(maps.height[place]),
        fit=float(maps.fit[place]),
    )


def samples_at(assessment: Assessment, row: int, col: int) -> PixelSamples | None:
    """Measured and modelled brightness at a pixel of the photos, from the working copy."""
    row, col = row // assessment.working.step, col // assessment.working.step
    lights, kept = assessment.scene, assessment.selection.kept
    if lights is None or not _inside((row, col), assessment.mask.shape):
        return None
    xs, ys = coordinates(assessment.mask.shape)
    x, y = xs[[col]].astype(np.float32), ys[[row]].astype(np.float32)
    measured = assessment.linear[:, row, col]
    clipped = assessment.stack.clipped[kept, row, col][:, None]
    fit = fit_normals(
        measured[kept][:, None], lights, x, y, clipped=clipped, robust=assessment.robust
    )
    modelled, ignored = np.full(len(kept), np.nan), np.zeros(len(kept), bool)
    modelled[kept] = lights.predict(fit.surface, x, y)[:, 0]
    ignored[kept] = fit.weights[:, 0] < _BELIEVED
    return PixelSamples(measured, modelled, ignored)


def prediction_and_difference(assessment: Assessment, index: int) -> tuple[np.ndarray, np.ndarray]:
    """What the model predicts for a photo, and that photo minus it. NaN off the surface.

    A dropped photo gets the lamp that suits it best. With no model, it is a blend of the others.
    """
    linear, mask, kept = assessment.linear, assessment.mask, assessment.selection.kept
    predicted = np.full(mask.shape, np.nan, np.float32)
    model, surface = assessment.scene, assessment.surface
    if model is None or surface is None:
        predicted[mask] = predict_photo(linear, mask, assessment.selection, index)[mask]
    else:
        if kept[index]:
            model = model.take(np.array([kept[:index].sum()]))
        else:
            model = resect_linear(model, surface, linear, mask, np.flatnonzero(kept), index)
        predicted[mask] = model.predict(surface, *mask_coordinates(mask))[0]
    return predicted, linear[index] - predicted


def _inside(place: tuple[int, int], shape: tuple[int, ...]) -> bool:
    return 0 <= place[0] < shape[0] and 0 <= place[1] < shape[1]
