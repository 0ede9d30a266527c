"""Normals under a photo model, ignoring cast shadows, stray highlights and clipped samples."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..grid import mask_coordinates
from ..model.lamps import dot
from ..model.scene import Illumination, Prediction, Scene
from ..threads import on_all_cores
from ..windows import CACHED, runs
from .metal import fit_metal
from .patchy_gloss import fit_own_gloss, may_glint
from .pixel_systems import PixelSystems, lower_triangle
from .refinement import MIN_WEIGHT, PixelCost, gloss_precision, reweigh, with_gloss_row
from .shadows import Shadows

_REWEIGHTINGS = 3  # rounds under Lambert's law
REFINEMENTS = 3  # rounds under any other: a fourth turns matte normals by under 0.1 degree
_LOBE_ALBEDO = np.float32(4)  # the share of the light that a lobe of strength 1 reflects
_OVERSHOOT = 1.8  # reweighting creeps towards its answer, so each step is lengthened


@dataclass(frozen=True)
class PixelFit:
    """The solution for some pixels.

    Attributes
    ----------
    surface
        (3 to 5, pixels) as `Prediction` takes it.
    weights
        (q, pixels) from 0 to 1: how far each sample was believed.
    misfit
        (pixels,) root-mean-square residual over brightness; 0 is a perfect fit.
    precision
        (q, pixels) the samples' inverse variances in the last step, from `fit_lit`.
    """

    surface: np.ndarray
    weights: np.ndarray
    misfit: np.ndarray
    precision: np.ndarray = field(default_factory=lambda: np.zeros(0))

    @property
    def scaled(self) -> np.ndarray:
        """(pixels, 3) normals scaled by albedo, which includes the gloss of a pixel's own lobe."""
        scaled = self.surface[:3]
        if len(self.surface) > 4:  # gold has no matte albedo, and is still not black
            gloss = _LOBE_ALBEDO * np.maximum(self.surface[3], 0) * (self.surface[4] != 0)
            scaled = scaled * (1 + gloss / (np.sqrt(dot(scaled, scaled)) + np.float32(1e-20)))
        return scaled.T


def fit_normals(
    values: np.ndarray,
    model: Scene,
    x: np.ndarray,
    y: np.ndarray,
    *,
    clipped: np.ndarray | None = None,
    robust: bool = True,
) -> PixelFit:
    """Solve for each pixel of linear (q, pixels) float32 `values`.

    The solution under Lambert's law is linear, and is the start under any other reflectance. It is
    fastest on tiles that stay in the cache: some 100,000 samples.

    Parameters
    ----------
    x, y
        (pixels,) float32 `grid.coordinates` of each pixel.
    clipped
        Like `values`: True where the sensor was saturated.
    robust
        False gives the paper's plain least squares.
    """
    illumination = Illumination(model, x, y)
    if robust:
        return with_own_gloss(fit_lit(values, illumination, clipped), values, illumination, clipped)
    system, per_unit = _LambertSystem(illumination), illumination.per_unit
    surface = system.solve(values * per_unit, np.ones_like(values) / per_unit**2)
    predicted = np.maximum(system.predict(surface), 0) / per_unit
    return PixelFit(surface, np.ones_like(values), relative_misfit(predicted - values, values))


def with_own_gloss(
    fit: PixelFit,
    values: np.ndarray,
    illumination: Illumination,
    clipped: np.ndarray | None,
) -> PixelFit:
    """On a patchy surface, the fit with a lobe of their own for the pixels that need one."""
    if not illumination.model.reflectance.patchy:
        return fit
    surface = np.pad(fit.surface, ((0, 5 - len(fit.surface)), (0, 0)))
    poor = may_glint(illumination, values, fit.surface, fit.misfit)
    if len(poor):
        values, light = values.take(poor, 1), illumination.take(poor)
        usable = np.ones_like(values) if clipped is None else ~clipped[:, poor] + np.float32(1e-4)
        own, errors, better = fit_own_gloss(light, values, usable, surface[:, poor])
        misfit = relative_misfit(errors * light.per_unit, values * light.per_unit)
        taken = poor[better]
        surface[:, taken], fit.misfit[taken] = own[:, better], misfit[better]
        fit.weights[:, taken] = usable[:, better]
    return replace(fit, surface=surface)


def fit_lit(
    values: np.ndarray,
    illumination: Illumination,
    clipped: np.ndarray | None,
    refinements: int = REFINEMENTS,
) -> PixelFit:
    """The robust fit, with its `precision`."""
    model, per_unit = illumination.model, illumination.per_unit
    system = _LambertSystem(illumination)
    # In units of each light's strength, so that a strong flash does not outvote a weak one.
    relative = values * per_unit
    shadows = Shadows(relative, model, per_unit)
    if model.reflectance.is_metallic:
        usable = np.ones_like(values) if clipped is None else ~clipped + np.float32(MIN_WEIGHT)
        system.ambient = system.bounced = (
            None  # it is mostly mirrored, and would turn the start about
        )
        start, usual = system.solve(relative, usable), shadows.level / per_unit
        surface, weights, precision, errors = fit_metal(illumination, values, usable, start, usual)
        return PixelFit(surface, weights, relative_misfit(errors * per_unit, relative), precision)

    level, believed = shadows.level, shadows.believed(clipped)
    weights = shadows.first_weights(believed)
    surface, lambertian = system.solve(relative, weights), model.reflectance.is_lambertian
    for remaining in reversed(range(_REWEIGHTINGS if lambertian else 1)):
        residual = system.predict(surface)
        weights, _ = reweigh(
            np.subtract(relative, residual, out=residual), weights, believed, level
        )
        before, surface = surface, system.solve(relative, weights)
        if remaining:
            surface += (_OVERSHOOT - 1) * (surface - before)
    if lambertian:
        predicted = system.predict(surface)
        np.clip(predicted, 0, np.inf, out=predicted)
        predicted -= relative
        misfit = relative_misfit(predicted, relative)
        return PixelFit(surface, weights, misfit, weights * np.square(per_unit))

    surface = with_gloss_row(surface, model)
    for count in range(refinements):
        if count == 0 or len(surface) > 3:  # without a lobe, the first derivatives go on holding
            prediction = Prediction(illumination, surface)
            errors, derivatives = values - prediction.values, prediction.by_surface()
            of_gloss = gloss_precision(prediction)
        weights, scale = reweigh(errors * per_unit, weights, believed, level)
        precision = per_unit * (1 / scale)
        np.square(precision, out=precision)
        precision *= weights
        cost, before = PixelCost(precision, of_gloss), surface
        surface = cost.improved(prediction, derivatives, errors, surface)
        if count == refinements - 1 or len(surface) == 3:
            errors -= np.einsum("kqp,kp->qp", derivatives, surface - before)
    errors *= per_unit
    return PixelFit(surface, weights, relative_misfit(errors, relative), precision)


def fit_picture(
    stack: np.ndarray,
    frames: np.ndarray,
    clipped: np.ndarray,
    mask: np.ndarray,
    model: Scene,
    robust: bool = True,
) -> np.ndarray:
    """`PixelFit.surface` of the mask's pixels, from some frames of a linear stack."""
    (rows, cols), (x, y) = np.nonzero(mask), mask_coordinates(mask)

    def tile(run: slice) -> np.ndarray:
        where = frames[:, None], rows[run], cols[run]
        found = fit_normals(
            stack[where], model, x[run], y[run], clipped=clipped[where], robust=robust
        )
        return found.surface

    return np.hstack(on_all_cores(tile, list(runs(len(x), max(CACHED // len(frames), 1)))))


def relative_misfit(errors: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`PixelFit.misfit`."""
    return np.sqrt(dot(errors, errors) / np.maximum(dot(values, values), 1e-20))


class _LambertSystem:
    """Each pixel's weighted normal equations, all formed by two matrix products.

    In the unit that `per_unit` gives, a pixel at X sees the vector d − cX. With u = (d, c), its
    sums over the photos follow from the sums of w·uuᵀ and w·m·u, in which u is the same for every
    pixel. Ambient and bounced light are further right-hand sides.
    """

    def __init__(self, illumination: Illumination) -> None:
        incidence, self.model = illumination.incidence, illumination.model
        lamps, dtype = self.model.lamps, incidence.points.dtype
        ambient = illumination.ambient
        self.ambient = ambient * illumination.per_unit if ambient.any() else None
        bounced = illumination.bounced
        self.bounced = None if bounced is None else bounced * illumination.per_unit
        u, self.points = lamps.directions, None
        if lamps.closeness.any():
            u, self.points = np.column_stack([u, lamps.closeness]), incidence.points
        self.u = u.astype(dtype)
        self.products = np.array([u[:, i] * u[:, j] for i, j in lower_triangle(u.shape[1])], dtype)
        self.products[9:] /= 2  # c²/2: `solve` takes it once for each of two sides

    def predict(self, scaled: np.ndarray) -> np.ndarray:
        lifted = scaled
        if self.points is not None:
            lifted = np.vstack([scaled, -dot(scaled, self.points)])
        predicted = self.u @ lifted
        if self.ambient is not None:
            predicted += self.ambient * dot(self._ambient_gradient(scaled), scaled)
        if self.bounced is not None:
            predicted += self.bounced * np.sqrt(dot(scaled, scaled))
        return predicted

    def solve(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        sums = self.products @ weights
        if self.points is not None:
            mixed, points = sums[6:9], self.points
            mixed -= sums[9] * points
            for entry, (i, j) in zip(sums, lower_triangle(3), strict=False):
                entry -= (term := mixed[i] * points[j])
                entry -= term if i == j else mixed[j] * points[i]
        systems = PixelSystems(sums[:6])
        scaled = systems.solve(self._right(weights * values))
        if self.ambient is None and self.bounced is None:
            return scaled
        of_ambient, of_bounce = (
            0 if light is None else systems.solve(self._right(weights * light))
            for light in (self.ambient, self.bounced)
        )
        seeming = scaled
        for _ in range(1 if self.bounced is None else 2):
            normals = scaled / (np.sqrt(dot(scaled, scaled)) + np.float32(1e-12))
            # What indirect light adds to the scaled normal, at unit albedo.
            added = of_bounce + of_ambient * dot(self.model.ambient.gradient(normals), normals)
            scaled = seeming - added * (
                dot(normals, seeming) / np.maximum(1 + dot(normals, added), 0.2)
            )
        return scaled

    def _right(self, weighted: np.ndarray) -> np.ndarray:
        right = self.u.T @ weighted
        if self.points is not None:
            right[:3] -= right[3] * self.points
        return right[:3]

    def _ambient_gradient(self, scaled: np.ndarray) -> np.ndarray:
        return self.model.ambient.gradient(scaled / (np.sqrt(dot(scaled, scaled)) + 1e-12))
