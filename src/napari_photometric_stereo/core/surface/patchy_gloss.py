"""Normals where gloss varies over the surface: gold leaf beside paint, water, polish on a patina.

A pixel that the shared reflectance fits badly is solved again with a lobe of its own, of any
strength and width. Errors count as ratios, since a lobe spans a hundredfold range of light.
"""

import numpy as np

from ..grid import unit
from ..model.lamps import dot
from ..model.scene import Illumination, Prediction
from .pixel_systems import PixelSystems
from .refinement import MIN_WEIGHT, PixelCost, moved

_POOR_FIT = 0.12  # of a pixel's brightness
_MIN_ERROR = 0.005  # of white: an unlit backdrop fits as badly, but by less light
_START_LOBE, _LOBE_SPREAD = np.log(0.15), 0.7  # between polish (0.04) and a dull patina (0.5)
_START_GLOSS = 1.5  # times the matte albedo
_MAX_GLOSS = 60  # times the matte albedo, which carries the normal and so may not vanish
_FLOOR = 0.1  # of the pixel's median light: noise and stray light, under which ratios say nothing
_NOISE = 0.2  # of a sample's logarithm: a lobe is never known more closely
_BETTER = 0.6  # of the shared reflectance's cost, for a lobe of its own to be taken
_STEPS = 6


def may_glint(
    light: Illumination, values: np.ndarray, surface: np.ndarray, misfit: np.ndarray
) -> np.ndarray:
    """The pixels that fit poorly for having too much light, and not for being in shadow."""
    energy = dot(values, values)
    poor = (misfit > _POOR_FIT) & (np.square(misfit) * energy > len(values) * _MIN_ERROR**2)
    if not len(at := np.flatnonzero(poor)):
        return at
    excess = np.maximum(values.take(at, 1) - Prediction(light.take(at), surface[:, at]).values, 0)
    return at[dot(excess, excess) > _POOR_FIT**2 * energy[at]]


def fit_own_gloss(
    light: Illumination, values: np.ndarray, usable: np.ndarray, shared: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The five-row surface of (q, pixels) `values`, its errors, and where it beats `shared`."""
    values = np.maximum(values, 0)  # noise is left where a flash-off photo was subtracted
    relative = values / light.incidence.strength
    floor = (_FLOOR * np.median(relative, 0) + np.float32(1e-9)) * light.incidence.strength
    logs = np.log(values + floor)

    def judged(surface: np.ndarray) -> tuple[Prediction, np.ndarray, np.ndarray]:
        prediction = Prediction(light, surface)
        errors = logs - np.log(np.maximum(prediction.values, 0) + floor)
        return prediction, errors, dot(usable, np.log1p(np.square(errors / np.float32(_NOISE))))

    surface, least = shared, np.full(shared.shape[1], np.inf, shared.dtype)
    for normals in _starting_normals(light, relative * usable, shared):
        start = _glossy(light, normals * np.median(relative, 0))
        start = _glossy(light, start[:3] * np.exp(dot(usable, judged(start)[1]) / usable.sum(0)))
        cost = judged(start)[2]
        surface, least = np.where(cost < least, start, surface), np.fmin(cost, least)

    shortening = np.ones_like(least)
    prediction, errors, _ = judged(surface)
    for _ in range(_STEPS):
        step = _step(prediction, errors, usable, floor) * shortening
        tried = _within_limits(light, moved(surface, step))
        cost = judged(tried)[2]
        shortening = np.where(cost < least, 1, 0.3 * shortening)
        surface, least = np.where(cost < least, tried, surface), np.fmin(cost, least)
        prediction, errors, _ = judged(surface)
    return surface, values - prediction.values, least < _BETTER * judged(shared)[2]


def _starting_normals(
    light: Illumination, relative: np.ndarray, shared: np.ndarray
) -> list[np.ndarray]:
    """The one that mirrors the brightest lamps, and Lambert's, whose slopes a lobe exaggerates."""
    mirroring = np.einsum("qp,qkp->kp", np.square(relative), light.rays)
    mirroring = unit(mirroring.T).T + light.views
    matte = unit(shared[:3].T).T
    return [unit(start.T).T for start in (mirroring, matte + 2 * light.views, matte, light.views)]


def _glossy(light: Illumination, scaled: np.ndarray) -> np.ndarray:
    reflectance, albedo = light.model.reflectance, np.sqrt(dot(scaled, scaled))
    lobe = np.full_like(albedo, _START_LOBE - reflectance.lobe[0])
    return np.vstack([scaled, _START_GLOSS * albedo - reflectance.usual_gloss(albedo), lobe])


def _step(
    prediction: Prediction, errors: np.ndarray, usable: np.ndarray, floor: np.ndarray
) -> np.ndarray:
    """Of Gauss and Newton, with Cauchy weights and a weak prior on the lobe's width."""
    surface, shared_lobe = prediction.surface, prediction.illumination.model.reflectance.lobe[0]
    derivatives = prediction.by_surface() / (np.maximum(prediction.values, 0) + floor)
    derivatives[:4] *= prediction.albedo  # so that all rows are of one size
    precision = usable / (np.float32(_NOISE**2) + np.square(errors)) + MIN_WEIGHT
    lower, right = PixelCost(precision).sums(surface, derivatives, errors)
    lower[9] += np.float32(1 / _MAX_GLOSS**2)
    lower[14] += np.float32(1 / _LOBE_SPREAD**2)
    right[4] -= (surface[4] + np.float32(shared_lobe - _START_LOBE)) / np.float32(_LOBE_SPREAD**2)
    step = PixelSystems(lower).solve(right)
    step[:4] *= prediction.albedo
    return step


def _within_limits(light: Illumination, surface: np.ndarray) -> np.ndarray:
    reflectance, albedo = light.model.reflectance, np.sqrt(dot(surface[:3], surface[:3])) + 1e-20
    gloss = np.maximum(surface[3] + reflectance.usual_gloss(albedo), 0)
    least = np.maximum(albedo, gloss / _MAX_GLOSS)
    surface[:3] *= least / albedo
    surface[3] = gloss - reflectance.usual_gloss(least)
    surface[4] = np.clip(surface[4], *(np.log([0.03, 0.7]) - reflectance.lobe[0]))
    return surface
