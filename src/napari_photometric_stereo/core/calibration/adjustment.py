"""The bundle adjustment: Levenberg-Marquardt steps on the samples and the priors together.

SciPy's `least_squares` needs the whole Jacobian and fixed weights. Here each pixel's surface is
eliminated in closed form, and the weights and the priors' widths are renewed at each step.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import linalg, optimize

from ..model.scene import Scene
from ..model.tone import RIPPLES
from ..surface.refinement import moved
from ..threads import together
from . import lamp_priors
from . import unknowns as name
from .likelihood import Explanation, Linearization, Weights
from .limits import Limits
from .options import FIT
from .priors import Hyperparameters, InStoredValues, LinearPrior, Prior, Unevenness
from .samples import Samples
from .shape_priors import EvenAlbedo, Integrability, Pose, PosePrior, ReliefFollows
from .tangents import Tangents
from .unknowns import Unknowns

_SETTLED = 0.5  # a gain in chi-squared that is not worth another step
_MAX_TRIES = 6  # of one step, each more damped

# How far each number may move before the model is no longer nearly linear in it.
STRIDES: dict[str, float | list[float]] = {
    name.VECTORS: 0.1, name.CLOSENESS: 0.15, name.AIM: 0.1, name.UNEVENNESS: 0.5,
    name.BEAM: [2, 15, 0.2], name.AMBIENT: 0.05, name.AMBIENT_TILT: 0.3, name.ROUGHNESS: 0.3,
    name.GLOSS: 0.2, name.LOBE: 0.2, name.BEND: 0.03, name.BOUNCE: 0.3,
    name.TONE: [0.2, 0.15, 0.4, 1.5, 0.3, *[0.05] * len(RIPPLES)],
}  # fmt: skip


@dataclass(frozen=True)
class Fit:
    """An adjusted model, and what the last step knew of it.

    Attributes
    ----------
    surface
        Of the samples, as `Prediction` takes it.
    share
        What a sample counts for, against the priors.
    hessian
        The inverse covariance of the `unknowns`.
    trust
        (pixels,) from 0 to 1.
    remaining
        The gain in chi-squared of the last step.
    """

    model: Scene
    surface: np.ndarray
    unknowns: Unknowns
    weights: Weights
    share: float
    hessian: np.ndarray
    tangents: Tangents
    trust: np.ndarray
    priors: "Priors"
    remaining: float

    @cached_property
    def covariance(self) -> np.ndarray:
        return inverse(self.hessian)

    @property
    def curl(self) -> float:
        return self.priors.integrability.misfit


class Priors:
    """All the priors, with the widths and weights that they have at one explanation.

    `rows` holds each one's Jacobian, as it went into the last `quadratic`.
    """

    def __init__(
        self,
        at: Explanation,
        linear: Linearization,
        known: Hyperparameters,
        pose: Pose,
        trust: np.ndarray,
    ) -> None:
        unknowns, model, samples = linear.unknowns, at.model, at.samples
        albedo = float(np.median(linear.prediction.albedo))
        known = replace(known, tone=known.tone.under_misfit(at.weights.misfit))
        self.linear = LinearPrior(unknowns, model, known, albedo)
        self.integrability = Integrability(samples, model, at.surface, trust)
        self.power = lamp_priors.Power(unknowns, model, known)
        self.albedo = EvenAlbedo(samples, at.surface, trust)
        self.rows: dict[Prior, np.ndarray] = {}
        self.shapes: Sequence[Prior] = ()
        self.pose: PosePrior | None = None
        self.all: list[Prior] = [self.linear, self.integrability]
        ratios: list[Prior] = [self.power]
        if name.UNEVENNESS in unknowns:
            ratios.append(Unevenness(unknowns, model, known.unevenness))
        if known.directions is not None:
            self.all.append(lamp_priors.Directions(unknowns, known.directions))
        else:
            ratios.append(self.albedo)
            self.all.append(lamp_priors.Elevation(unknowns, known.elevation))
            self.all += [lamp_priors.Highlights(unknowns, model, rays) for rays in known.spheres]
        # Under given directions, a relief's tilt still trades against a trend in the lamps' power.
        is_open = known.directions is None or (known.power is None and not known.in_the_round)
        if is_open and not (known.spheres or known.pose_is_known):
            self.pose = PosePrior(pose, at.surface)
            self.all.append(self.pose)
        ratios = [InStoredValues(prior, unknowns, model, samples.exponents) for prior in ratios]
        self.all += ratios
        self.of_power = ratios[0]

    def errors(self, at: Explanation) -> np.ndarray:
        return np.concatenate([prior.errors(at.model, at.surface) for prior in self.all])

    def quadratic(
        self, at: Explanation, tangents: Tangents
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """The Hessian, the gradient downhill, and the cost."""
        self.rows = {prior: prior.jacobian(at.model, at.surface, tangents) for prior in self.all}
        rows = np.vstack(list(self.rows.values()))
        errors = self.errors(at)
        return rows.T @ rows, -rows.T @ errors, float(errors @ errors)


def adjust(
    samples: Samples,
    model: Scene,
    surface: np.ndarray,
    free: Iterable[str],
    known: Hyperparameters,
    pose: Pose,
    *,
    steps: int,
    independent: float,
    of_shape: Sequence[Prior] = (),
    on_step: Callable[[], None] = lambda: None,
) -> Fit:
    """The most probable model near `model`, with the `free` arrays changed.

    Against the priors, all the samples' pixels count as `independent` ones.
    """
    unknowns, share = Unknowns(model, free), min(independent / len(samples.x), 1)
    limits = Limits(unknowns, samples.exponents)
    model = unknowns.unpack(limits.clip(unknowns.pack(model)), model)
    surface = surface if name.GLOSS in unknowns else surface[:3]
    if name.GLOSS in unknowns and len(surface) == 3:
        surface = np.vstack([surface, np.zeros_like(surface[:1])])
    strides, damping = np.empty(unknowns.size), 1.0
    for array in unknowns.own + unknowns.shared:
        strides[unknowns[array]] = STRIDES[array]
    strides[: unknowns.each * unknowns.photos] *= np.sqrt(unknowns.photos)
    follows = list(of_shape)
    if name.BEND in unknowns and model.relief is not None:
        follows.append(ReliefFollows(unknowns, samples, model.relief, surface))

    tolerance = 0.0 if known.in_the_round else FIT.relief_tolerance
    now = Explanation(samples, model, surface)
    now.settle(now.weigh(tolerance))
    for _ in range(steps):
        on_step()
        weights = now.weigh(tolerance)
        before = share * now.settle(weights)
        linear = now.linearize(unknowns)
        trust, tangents = linear.trust(), linear.tangents
        priors = Priors(now, linear, known, pose, trust)
        priors.shapes = of_shape
        priors.all += follows
        of_priors, of_samples = together(partial(priors.quadratic, now, tangents), linear.reduced)
        hessian, gradient = (of_priors[part] + share * of_samples[part] for part in (0, 1))
        before += of_priors[2]
        if not np.isfinite(hessian).all() or not np.isfinite(before):
            raise np.linalg.LinAlgError("the fit left the range of numbers")

        values, gain = unknowns.pack(now.model), 0.0
        for _ in range(_MAX_TRIES):
            damped = hessian + np.diag(damping / strides**2 + 1e-12 * np.diag(hessian))
            change = bounded_step(
                damped, gradient, limits.rows, limits.least - limits.rows @ values
            )
            surface = moved(now.surface, tangents.along(change[None])[:, 0])
            with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
                model = unknowns.unpack(limits.clip(values + change), now.model)
                candidate = Explanation(samples, model, surface)
                after = share * candidate.settle(weights) + np.sum(priors.errors(candidate) ** 2)
            expected = 2 * gradient @ change - change @ hessian @ change
            if after < before:
                now, gain = candidate, float(before - after)
                damping *= 0.25 if gain > 0.6 * expected else 1 if gain > 0.3 * expected else 3
                break
            if expected < _SETTLED:
                break
            damping = 8 * max(damping, 0.2)
        if gain < _SETTLED:
            break
    last_step = weights, share, hessian, tangents, trust, priors, gain
    return Fit(now.model, now.surface, unknowns, *last_step)


def inverse(hessian: np.ndarray) -> np.ndarray:
    """Of a matrix whose rows differ greatly in size."""
    scale = 1 / np.sqrt(np.diag(hessian))
    balanced = hessian * scale * scale[:, None] + 1e-12 * np.eye(len(scale))
    return np.linalg.inv(balanced) * scale * scale[:, None]


def bounded_step(
    hessian: np.ndarray, gradient: np.ndarray, rows: np.ndarray, least: np.ndarray
) -> np.ndarray:
    """The best step with `rows @ step >= least`, from the dual problem, which is small.

    >>> bounded_step(np.eye(2), np.array([-3.0, 1]), np.eye(2), np.full(2, -1.0)).round(6)
    array([-1.,  1.])
    """
    factor = linalg.cholesky(hessian, lower=True, check_finite=False)
    solve = partial(linalg.solve_triangular, factor, lower=True, check_finite=False)
    free = solve(gradient)
    step, near = solve(free, trans="T"), np.zeros(len(rows), bool)
    while (crossed := ~near & (rows @ step < least - 1e-12)).any():
        near |= crossed
        normals = solve(rows[near].T)
        sizes = np.linalg.norm(normals, axis=0)
        normals /= sizes
        root = linalg.cholesky(normals.T @ normals + 1e-10 * np.eye(len(sizes)), lower=True)
        lacking = linalg.solve_triangular(root, least[near] / sizes - free @ normals, lower=True)
        try:
            forces = optimize.nnls(root.T, lacking, maxiter=30 * len(sizes))[0]
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from error
        step = solve(free + normals @ forces, trans="T")
    return step
