"""How well a model explains the samples, with each pixel's surface solved inside the residual.

This is variable projection (Golub and Pereyra 1973), with Cauchy weights that are renewed between
steps.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model.lamps import dot
from ..model.scene import Illumination, Prediction, Scene
from ..surface.pixel_systems import PixelSystems
from ..surface.refinement import MIN_WEIGHT, gloss_precision
from .samples import Samples
from .tangents import Tangents, by_unknowns
from .texture import TexturedCost, find_texture
from .unknowns import BEND, TONE, Unknowns

_MIN_RESIDUAL = 1.5e-3  # of a stored value: no real surface obeys a model more closely
_OUTLIER = 1.5  # residuals that halve a sample's weight
_IN_SHADOW = 0.25  # of the direct light
_SHADOW_WEIGHT = 0.1  # shadows also get bounced light, and less of the sky
_FAINT = 0.1
_RISE = 1e-3  # picture widths: the step of a finite difference
_ROUNDING = 4  # times a sum's precision, added to the Hessian so that it stays positive
_DARK = 0.3  # of the usual brightness: under it, noise outweighs errors of the model


@dataclass(frozen=True)
class Weights:
    """How far each sample is believed.

    Attributes
    ----------
    precision
        (q, pixels) inverse variance of the logarithm of the stored value.
    lit
        (q, pixels) False where a shadow is cast.
    residual
        Robust standard deviation of a sample, relative to its brightness.
    misfit
        The same in the logarithm of stored values, where tone curves compare.
    believed
        (q, pixels) from 0 to 1.
    texture
        As `find_texture` gives it.
    """

    precision: np.ndarray
    of_gloss: np.ndarray
    lit: np.ndarray
    residual: float
    misfit: float
    believed: np.ndarray
    texture: np.ndarray


class Explanation:
    """A model and a surface for the samples, under fixed weights."""

    def __init__(self, samples: Samples, model: Scene, surface: np.ndarray) -> None:
        self.samples, self.model, self.surface = samples, model, surface
        self.linear = samples.linear(model.tone)
        self.illumination = Illumination(model, samples.x, samples.y)

    def weigh(self, tolerance: float = 0.0) -> Weights:
        """New weights, from the residuals as they stand.

        No sample is an outlier for being off by less than the `tolerance`, a share of its light.
        """
        light, exponent = self.linear.light, self.linear.exponent
        prediction = Prediction(self.illumination, self.surface)
        ambient = prediction.values - prediction.direct
        brightness = np.maximum(light, 0).mean(0)
        brightness = np.maximum(brightness, _DARK * np.median(brightness) + 1e-12)
        level = np.maximum((light / brightness).mean(1, keepdims=True), _DARK)
        # A shoulder packs much light into one stored level.
        usual_exponent = np.median(exponent[:, ::8])
        size = 0.5 * (brightness * level + np.maximum(prediction.values, 0))
        size *= np.maximum(exponent / usual_exponent, 1)
        faint = (
            prediction.direct < _FAINT * prediction.albedo * self.illumination.incidence.strength
        )
        lit = faint | (light - ambient > _IN_SHADOW * prediction.direct)
        errors = (light - np.where(lit, prediction.values, ambient)) / size
        sound = lit & ~faint & ~self.samples.photos.clipped
        texture, explained = find_texture(prediction, errors, size, sound)
        errors -= explained
        count, used = len(light), min(len(self.surface), 3.5)
        typical = np.median(np.abs(errors[sound] if sound.any() else errors))
        residual = max(
            1.48 * float(typical) * np.sqrt(count / max(count - used, 1)),
            _MIN_RESIDUAL * float(usual_exponent),
        )
        believed = np.where(sound, np.float32(1), np.float32(_SHADOW_WEIGHT))
        believed *= ~self.samples.photos.clipped
        believed /= 1 + (errors / np.float32(np.hypot(_OUTLIER * residual, tolerance))) ** 2
        believed += MIN_WEIGHT
        precision = believed * (self.linear.slope / (np.float32(residual) * size)) ** 2
        return Weights(
            precision,
            gloss_precision(prediction),
            lit,
            residual,
            residual / float(usual_exponent),
            believed,
            texture,
        )

    def settle(self, weights: Weights, *, hold: bool = False) -> float:
        """Improve each pixel's surface by a step, unless told to `hold` it, and give the cost."""
        self.weights = weights
        precision = weights.precision / self.linear.slope**2
        self._cost = TexturedCost(precision, weights.of_gloss, weights.texture)
        prediction, errors, costs = self._try(self.surface)
        if not hold:
            surface = self._cost.improved(prediction, prediction.by_surface(), errors)
            better = self._try(surface)[2]
            self.surface = np.where(better < costs, surface, self.surface)
            costs = np.fmin(better, costs)
        return float(costs.sum(dtype=float))

    def _try(self, surface: np.ndarray) -> tuple[Prediction, np.ndarray, np.ndarray]:
        prediction = Prediction(self.illumination, surface, self.weights.lit)
        errors = self.linear.light - prediction.values
        return prediction, errors, self._cost(surface, errors)

    def linearize(self, unknowns: Unknowns) -> "Linearization":
        """Call `settle` first."""
        prediction, errors, _ = self._try(self.surface)
        parts = prediction.by_model()
        if TONE in unknowns:
            parts[TONE] = -self.linear.by_coefficients(self._cost.without_texture(errors))
        if BEND in unknowns and self.model.relief is not None:
            raised = Prediction(self.illumination.raised(_RISE), self.surface, self.weights.lit)
            terms = self.model.relief.bend_terms(self.samples.x, self.samples.y)
            parts[BEND] = ((raised.values - prediction.values) / _RISE)[:, None] * terms
        columns = [parts[name] for name in unknowns.own + unknowns.shared]
        return Linearization(unknowns, prediction, columns, errors, self._cost)


class Linearization:
    """The samples' cost as a quadratic in the unknowns.

    Its weak directions are a small difference of large sums. So each pixel's own system is solved
    in float64; the sums over the pixels are in the samples' type, and `_ROUNDING` covers them.
    """

    def __init__(
        self,
        unknowns: Unknowns,
        prediction: Prediction,
        columns: list[np.ndarray],
        errors: np.ndarray,
        cost: TexturedCost,
    ) -> None:
        self.unknowns, self.prediction = unknowns, prediction
        self._root, self._cost = np.sqrt(cost.precision, dtype=float), cost
        self._columns, self._errors = np.concatenate(columns, 1, dtype=errors.dtype), errors
        self._columns *= self._root.astype(errors.dtype)[:, None]

    def of_each_photo(self) -> tuple[np.ndarray, np.ndarray]:
        """Each photo's Hessian and gradient by its own and the shared unknowns, surface held."""
        columns = self._columns.astype(float)
        return columns @ columns.mT, (columns @ (self._errors * self._root)[..., None])[..., 0]

    @cached_property
    def _elimination(self) -> tuple[PixelSystems, np.ndarray, np.ndarray]:
        """Each pixel's system, `Tangents.whitened`, and the errors that its solution leaves."""
        derivatives = self.prediction.by_surface().astype(float)
        systems, pull = self._cost.normal_equations(
            self.prediction.surface, derivatives, self._errors
        )
        whitened = systems.forward(self._cost.with_texture(derivatives) * self._root)
        left = self._errors * self._root - dot(whitened, systems.forward(pull)[:, None])
        return systems, whitened.astype(self._columns.dtype), left.astype(self._columns.dtype)

    def reduced(self) -> tuple[np.ndarray, np.ndarray]:
        """The Hessian, and the gradient downhill, with the surface eliminated."""
        each, count, size = self.unknowns.each, self.unknowns.photos, self.unknowns.size
        (_, whitened, errors), first_shared = self._elimination, each * count
        own, shared = self._columns[:, :each], self._columns[:, each:]
        hessian = np.zeros((size, size))  # its lower half, at first
        for photo in range(count):
            # What this photo's sample and each later one's share through the pixel's surface.
            coupling = -dot(whitened[:, photo:], whitened[:, photo, None])
            coupling[0] += 1
            coupled = (own[photo:] * coupling[:, None]).reshape(-1, own.shape[-1])
            first = photo * each
            hessian[first:first_shared, first : first + each] = coupled @ own[photo].T
        explained = np.einsum("qnp,kqp->nkp", shared, whitened)
        left = np.einsum("nkp,kqp->qnp", explained, whitened)
        blocks = np.subtract(shared, left, out=left) @ self._columns.mT
        hessian[first_shared:] = by_unknowns(blocks, each)
        hessian = np.tril(hessian) + np.tril(hessian, -1).T
        sizes = by_unknowns(np.einsum("qnp,qnp->qn", self._columns, self._columns), each)
        hessian[np.diag_indices(size)] += _ROUNDING * np.finfo(own.dtype).eps * sizes
        return hessian, by_unknowns((self._columns @ errors[..., None])[..., 0], each)

    @cached_property
    def tangents(self) -> Tangents:
        systems, whitened, _ = self._elimination
        return Tangents(self._columns, self.unknowns.each, whitened, systems.astype(whitened.dtype))

    def trust(self) -> np.ndarray:
        """(pixels,) from 0 to 1: low where few samples agree on the normal."""
        systems, surface = self._elimination[0], self.prediction.surface
        axes = np.eye(len(surface) + 1, 3)[..., None] * np.ones(surface.shape[1])
        variance = (systems.forward(axes) ** 2).sum((0, 1)) / self.prediction.albedo**2
        return 1 / np.sqrt(1 + (variance / (3 * np.median(variance))) ** 2)
