"""Rounds of adjustment on one subject. Between them, the relief and the priors are renewed."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..grid import unit
from ..model.camera import Camera
from ..model.scene import Scene
from ..progress import Progress, silent
from . import unknowns as name
from .adjustment import Fit, adjust
from .convexity import Convexity
from .known_shapes import Flat
from .measurements import ShapeEvidence
from .options import FIT
from .priors import ANY_BEAM, Hyperparameters, ambient_prior, unevenness_spread
from .samples import Samples
from .shape_priors import Pose
from .subject import NormalField, Subject
from .tones import ToneKind, TonePrior

STAGE = "Finding the lights"

_USUAL_STEPS = 50  # of all rounds together, for the progress bar
_WEIGHT_WHEN_FLAT = 0.3  # at least: without its bend, a surface seems less clear than it is
_CLEAN = 0.005  # of a stored value: the misfit of a photo that obeys the model


@dataclass(frozen=True)
class Candidate:
    """A fit, and what it was made under.

    Attributes
    ----------
    whole
        The subject under its scene, on the coarse grid.
    fine
        The subject on its own grid, as it was when bounced light was last gathered over it.
    start
        The plain candidate that it was developed from, if it was.
    """

    fit: Fit
    known: Hyperparameters
    whole: NormalField
    convexity: Convexity = field(default_factory=lambda: Convexity({}))
    fine: NormalField | None = None
    start: "Candidate | None" = None

    @property
    def model(self) -> Scene:
        return self.fit.model

    @property
    def clarity(self) -> float:
        """Over 1 where the misfit is small beside the slopes, so that the pixels count in full."""
        slopes = np.sqrt(unit(self.fit.surface[:3].T)[:, :2].var(0).sum())
        return float(FIT.clear_misfit * slopes / self.fit.weights.misfit)

    @property
    def weight(self) -> float:
        """What the pixels count for: less if unclear, and more if little but noise is left.

        The parts of an object in the round are also lit by parts that the camera cannot see. That
        leaves no misfit and still misleads, so they never count for more.
        """
        clean = np.clip((FIT.noise_misfit / self.fit.weights.misfit) ** 2, 1, FIT.max_weight)
        return min(self.clarity, 1) * (1.0 if self.whole.in_the_round else float(clean))

    def with_model(self, model: Scene) -> "Candidate":
        """For the next round to start from a scene that is much like this one."""
        return replace(self, fit=replace(self.fit, model=model))


@dataclass(frozen=True)
class Rounds:
    """Fits of one subject.

    Attributes
    ----------
    chances
        Of each kind of tone curve, before the photos are seen.
    free
        The arrays that the full scene may change.
    automatic_odds
        Of automatic exposure, before the photos are seen.
    """

    subject: Subject
    samples: Samples
    camera: Camera
    chances: dict[ToneKind, float]
    free: frozenset[str]
    progress: Progress = silent
    shapes: tuple[ShapeEvidence, ...] = ()
    automatic_odds: float = FIT.automatic_odds
    steps: Iterator[int] = field(default_factory=itertools.count)

    @cached_property
    def coarse(self) -> Subject:
        return self.subject.reduced(FIT.coarse_pixels)

    @property
    def nothing_known(self) -> Hyperparameters:
        centre = np.mean(self.coarse.places, 1)
        return Hyperparameters(TonePrior.spanning(self.chances), centre=centre)

    def first(
        self,
        model: Scene,
        known: Hyperparameters,
        free: frozenset[str] | None = None,
        steps: int = FIT.first_steps,
    ) -> Candidate:
        """Adjust a scene for which there is no surface yet."""
        start = model, self.samples.surface(model), self.coarse.solve(model), known
        return self._round(*start, free or self.free, steps, 1.0)

    def next(self, last: Candidate, free: frozenset[str] | None = None) -> Candidate:
        """Adjust again, on the relief as it now stands."""
        start = last.model, last.fit.surface, last.whole, last.known
        found = self._round(*start, free or self.free, FIT.round_steps, last.weight)
        return replace(found, convexity=last.convexity, fine=last.fine)

    def cost(self, candidate: Candidate) -> float:
        """Twice the negative logarithm of a candidate's probability, up to a constant."""
        fit, ratio = candidate.fit, candidate.fit.weights.misfit / _CLEAN
        of_samples = np.log(ratio) if ratio < 1 else 1 - 1 / ratio
        of_samples *= 2 * FIT.independent_pixels * max(fit.unknowns.photos - 3, 1)
        of_priors = fit.priors.integrability.cost + fit.priors.power.cost(self.exponent(fit.model))
        unusual = fit.priors.linear.errors(fit.model, fit.surface)
        return float(of_samples + of_priors + unusual @ unusual)

    def exponent(self, model: Scene) -> float:
        """Of light by stored value, under the scene's tone curve: 1 for a linear file."""
        return float(self.samples.exponents @ np.r_[1, model.tone.coefficients])

    def ambient_prior(self, model: Scene) -> tuple[float, float]:
        return ambient_prior(*self.subject.darkest(model), float(model.reflectance.gloss[1]))

    def _round(
        self,
        model: Scene,
        surface: np.ndarray,
        whole: NormalField,
        known: Hyperparameters,
        free: frozenset[str],
        steps: int,
        weight: float,
    ) -> Candidate:
        known = replace(known, in_the_round=whole.in_the_round)
        if flat := [shape.inside(whole) for shape in self.shapes if isinstance(shape, Flat)]:
            # What is flat and seems bent was unevenly lit, and only the pixels can say how.
            share = float(np.any(flat, 0).mean())
            known = replace(known, unevenness=max(known.unevenness, share * ANY_BEAM))
            weight = max(weight, _WEIGHT_WHEN_FLAT)
        if name.CLOSENESS in free:
            model = replace(model, relief=whole.relief())
        if name.AMBIENT in free:
            known = replace(known, ambient=self.ambient_prior(model))
        fit = adjust(
            self.samples, model, surface, free, known, Pose.of(whole, surface, known.slant),
            steps=steps, independent=weight * FIT.independent_pixels, on_step=self._report,
            of_shape=[shape.prior(whole, self.samples, surface) for shape in self.shapes],
        )  # fmt: skip
        if {name.UNEVENNESS, name.CLOSENESS} <= free:
            variances = np.diag(fit.covariance)[fit.unknowns[name.UNEVENNESS]]
            spread = unevenness_spread(fit.model.lamps.unevenness, variances, known.unevenness)
            known = replace(known, unevenness=spread)
        return Candidate(fit, known, self.coarse.solve(fit.model))

    def _report(self) -> None:
        self.progress(STAGE, min(next(self.steps) / _USUAL_STEPS, 0.99))
