"""Gauss-Newton steps on each pixel's normal, albedo and gloss, under the whole photo model."""

import numpy as np

from ..model.lamps import dot
from ..model.scene import Prediction, Scene
from .pixel_systems import PixelSystems, lower_triangle

_GLOSS_SPREAD = 0.5  # the share by which paint and wear change a pixel's gloss
_OUTLIER = 1.25  # mean residuals above the model that halve a sample's weight
_MIN_OUTLIER = 0.01  # of the pixel's brightness
MIN_WEIGHT = 1e-4  # so that a pixel with under three sound samples still has an answer
_MAX_STEP = 0.4  # of the albedo, so about as many radians: a lobe is not linear for longer


def with_gloss_row(surface: np.ndarray, model: Scene) -> np.ndarray:
    """The surface with a fourth row if, and only if, the model has gloss."""
    if not model.reflectance.gloss.any():
        return surface[:3]
    return surface if len(surface) > 3 else np.vstack([surface, np.zeros_like(surface[:1])])


def gloss_precision(prediction: Prediction) -> np.ndarray:
    """(pixels,) the inverse variance of the fourth row, before the photos are seen."""
    return 1 / np.square(_GLOSS_SPREAD * prediction.usual_gloss + 1e-4 * prediction.albedo + 1e-9)


class PixelCost:
    """Squared errors under (q, pixels) inverse variances, and the prior on the gloss."""

    def __init__(self, precision: np.ndarray, of_gloss: np.ndarray | float = 0.0) -> None:
        self.precision, self._of_gloss = precision, of_gloss

    def __call__(self, surface: np.ndarray, errors: np.ndarray) -> np.ndarray:
        of_photos = np.einsum("qp,qp->p", self.precision * errors, errors)
        return of_photos + self._of_gloss * (surface[3:] ** 2).sum(0)

    def normal_equations(
        self, surface: np.ndarray, derivatives: np.ndarray, errors: np.ndarray
    ) -> tuple[PixelSystems, np.ndarray]:
        """The matrices and the right-hand sides, from `Prediction.by_surface`."""
        lower, right = self.sums(surface, derivatives, errors)
        return PixelSystems(lower), right

    def sums(
        self, surface: np.ndarray, derivatives: np.ndarray, errors: np.ndarray
    ) -> tuple[list[np.ndarray], np.ndarray]:
        """The `normal_equations`, with the matrices still as their lower triangles."""
        lower, pulls = [], []
        for count, row in enumerate(derivatives, 1):
            weighted = row * self.precision
            lower += [dot(weighted, other) for other in derivatives[:count]]
            pulls.append(dot(weighted, errors))
        right = np.array(pulls)
        if len(surface) > 3:
            lower[9] += self._of_gloss  # the fourth on the diagonal
            right[3] -= self._of_gloss * surface[3]
        return lower, right

    def gains(self, derivatives: np.ndarray) -> np.ndarray:
        """(3, q, pixels) each scaled normal's step for a unit error of each sample."""
        weighted = derivatives * self.precision
        lower = [dot(weighted[i], derivatives[j]) for i, j in lower_triangle(3)]
        return PixelSystems(lower).solve(weighted)

    def improved(
        self,
        prediction: Prediction,
        derivatives: np.ndarray,
        errors: np.ndarray,
        surface: np.ndarray | None = None,
    ) -> np.ndarray:
        """A surface, by default the prediction's, after a step towards explaining its `errors`."""
        surface = prediction.surface if surface is None else surface
        systems, right = self.normal_equations(surface, derivatives, errors)
        surface = moved(surface, systems.solve(right)[: len(surface)])
        np.maximum(surface[3:], -prediction.usual_gloss, out=surface[3:])
        return surface


def moved(surface: np.ndarray, step: np.ndarray) -> np.ndarray:
    """The surface after a step, which is shortened where it turns a normal too far."""
    squared = dot(surface[:3], surface[:3]) + 1e-20
    along = dot(step[:3], surface[:3]) / squared
    across = np.sqrt(np.maximum(dot(step[:3], step[:3]) / squared - along**2, 0))
    result = surface + step / np.maximum(np.maximum(across, -0.5 * along) / _MAX_STEP, 1)
    return result.astype(surface.dtype, copy=False)


def reweigh(
    residual: np.ndarray, weights: np.ndarray, believed: np.ndarray, level: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """Cauchy weights, and each pixel's own scale of them. This overwrites `residual`.

    Gloss and bounced light only add, so a sample below the model counts as half as far off.
    """
    np.maximum(residual, -0.5 * residual, out=residual)
    total = np.ones(len(weights), weights.dtype) @ weights
    scale = _OUTLIER * dot(weights, residual) / total + _MIN_OUTLIER * level
    residual *= 1 / scale
    np.square(residual, out=residual)
    residual += 1
    return np.divide(believed, residual, out=residual), scale
