"""Normals of metal, whose highlights outweigh its shading.

Most of its samples are dim without being in shadow, so shadows are told by the prediction and not,
as on other surfaces, by the pixel's brightness.
"""

import numpy as np

from ..model.lamps import dot
from ..model.scene import Illumination, Prediction
from .refinement import MIN_WEIGHT, PixelCost, gloss_precision, reweigh, with_gloss_row

_FLATTENINGS = 1, 0.6, 0.35, 0.1  # of the slopes; finer steps end in the same normals
_MIN_FACING = 0.2  # the z of a starting normal: what the camera sees faces it
_REFINEMENTS = 5  # a lobe is less linear than shading
_SHADOW = 0.3  # of the predicted direct light


def fit_metal(
    illumination: Illumination,
    values: np.ndarray,
    usable: np.ndarray,
    start: np.ndarray,
    usual: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The surface of some pixels, and the (q, pixels) weights, precision and errors of `values`.

    `usable` weighs the samples, `start` is their solution under Lambert's law, and `usual` is
    their level without highlights.
    """
    start[2] = np.maximum(start[2], _MIN_FACING * np.sqrt(dot(start, start)))
    surface = _flattened(illumination, with_gloss_row(start, illumination.model), values, usable)
    weights = usable
    for _ in range(_REFINEMENTS):
        prediction = Prediction(illumination, surface)
        errors, derivatives = values - prediction.values, prediction.by_surface()
        size = 0.5 * (usual + np.maximum(prediction.values, 0))
        believed = usable * (errors > (_SHADOW - 1) * prediction.direct) + np.float32(MIN_WEIGHT)
        weights, scale = reweigh(errors / size, weights, believed, 1.0)
        cost = PixelCost(weights / (scale * size) ** 2, gloss_precision(prediction))
        surface = cost.improved(prediction, derivatives, errors)
    errors -= np.einsum("kqp,kp->qp", derivatives, surface - prediction.surface)
    return surface, weights, cost.precision, errors


def _flattened(
    illumination: Illumination, surface: np.ndarray, values: np.ndarray, usable: np.ndarray
) -> np.ndarray:
    """Under Lambert's law a lobe exaggerates slopes. Each pixel takes the flattening that fits."""
    best, least = surface, np.full(surface.shape[1], np.inf, surface.dtype)
    floor = 0.1 * np.abs(values).mean(0) + np.float32(1e-12)
    for share in _FLATTENINGS:
        flatter = surface * np.array([[share], [share], [1], [0]], surface.dtype)
        predicted = Prediction(illumination, flatter).values
        logs = np.log((np.maximum(values, 0) + floor) / (np.maximum(predicted, 0) + floor))
        level = dot(usable, logs) / usable.sum(0)
        costs = dot(usable, np.abs(logs - level))
        best, least = np.where(costs < least, flatter * np.exp(level), best), np.fmin(costs, least)
    return best
