"""The way to the best model: a few starts, then rounds of adjustment from the best of them."""

import itertools
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from ..grid import INSIDE_OUT, degrees_between, unit
from ..model.ambient import Ambient
from ..model.camera import Camera
from ..model.lamps import Lamps
from ..model.scene import Scene
from ..model.tone import ToneCurve
from ..progress import Progress
from ..threads import on_all_cores
from . import unknowns as name
from .adjustment import Fit, adjust
from .convexity import CHANCE_NEARNESS, Convexity, which_way_is_out
from .measurements import ShapeEvidence
from .priors import Hyperparameters, ambient_prior, unevenness_spread
from .samples import Samples
from .shape_priors import Pose
from .starts import by_factorization, by_gradient_field
from .subject import NormalField, Subject
from .tones import ToneKind, TonePrior, likeliest_tone, starting_tones

STAGE = "Finding the lights"

# Residuals are mostly bounced light and odd reflectance, which do not average out. So all the
# pixels count as a few, and as fewer still where the misfit is large beside the slopes.
_INDEPENDENT_PIXELS = 10
_CLEAN = 0.005  # of a stored value: the misfit of a photo that obeys the model
_CLEAN_PER_SLOPE = 0.04  # the misfit, over the slopes' spread, up to which pixels count in full
_MOSTLY_NOISE, _MAX_WEIGHT = 0.0075, 3  # the misfit under which they count as more, and the most

_COARSE_PIXELS = 4000  # enough for the mean normal and the rough height
_MIN_GRADIENT_PIXELS = 2000
_AGREEING = 8.0  # degrees: starts so close end in the same place
_ANY_BEAM, _USUAL_BEAM = 0.5, 0.15  # `Hyperparameters.unevenness` without, and with, nearness
_START_STEPS, _FIRST_STEPS, _STEPS = 4, 8, 6
_USUAL_STEPS = 45  # of all rounds together, for the progress bar
_START_LOBE, _START_GLOSS = 0.3, 0.01  # a satin sheen, as a width and a share of the albedo
_HAND_HELD_CLOSENESS = 0.5  # two picture widths away
_START_AMBIENT = 0.65  # of the prior's mean: about one standard deviation under it
_LINEAR = 1.1  # the exponent of light by stored value; cameras have 1.3 and more
_POOLING = 4  # a clear start that fits a fifth worse than the full model counts half
_MIN_POOLED = 0.1  # the least weight that is worth a round
_REFUTED = 6.0  # degrees, at a clarity of 1, that halve the weight of earlier lights
_WORSE = 1.1  # times the misfit, from which a simpler model is refused


@dataclass(frozen=True)
class Candidate:
    """A fit, what was known for it, and the whole subject under it.

    `start` is the plain candidate that it was developed from, if it was.
    """

    fit: Fit
    known: Hyperparameters
    whole: NormalField
    convexity: Convexity
    start: "Candidate | None" = None

    @property
    def model(self) -> Scene:
        return self.fit.model

    @property
    def clarity(self) -> float:
        """Over 1 where the misfit is small beside the slopes, so that the pixels count in full."""
        slopes = np.sqrt(unit(self.fit.surface[:3].T)[:, :2].var(0).sum())
        return float(_CLEAN_PER_SLOPE * slopes / self.fit.weights.misfit)

    @property
    def weight(self) -> float:
        """What the pixels count for: less if unclear, and more if little but noise is left.

        The parts of an object light each other smoothly, which leaves no misfit and still misleads.
        """
        clean = np.clip((_MOSTLY_NOISE / self.fit.weights.misfit) ** 2, 1, _MAX_WEIGHT)
        return min(self.clarity, 1) * (1.0 if self.whole.in_the_round else float(clean))


class Search:
    """Fits of one subject. `free` names the arrays that the full model may change."""

    def __init__(
        self,
        subject: Subject,
        samples: Samples,
        camera: Camera,
        chances: dict[ToneKind, float],
        free: frozenset[str],
        progress: Progress,
    ) -> None:
        self.shapes: tuple[ShapeEvidence, ...] = ()
        self.subject, self.chances, self.free = subject, chances, free
        self._camera, self._progress, self._steps = camera, progress, itertools.count()
        self.samples, self._coarse = samples, subject.reduced(_COARSE_PIXELS)
        self.nothing_known = Hyperparameters(
            TonePrior.spanning(chances), centre=np.mean(self._coarse.places, 1)
        )

    def first_round(
        self,
        model: Scene,
        known: Hyperparameters,
        free: frozenset[str],
        steps: int,
        weight: float = 1,
    ) -> Candidate:
        """Adjust a model for which there is no surface yet."""
        whole = self._coarse.solve(model)
        surface = self.samples.surface(model)
        return self._round(model, surface, whole, known, free, steps, weight * _INDEPENDENT_PIXELS)

    def next_round(
        self, candidate: Candidate, free: frozenset[str] | None = None, model: Scene | None = None
    ) -> Candidate:
        """Adjust again on the relief as it now stands, from the same scene or one like it."""
        start = model or candidate.model, candidate.fit.surface, candidate.whole, candidate.known
        found = self._round(
            *start, free or self.free, _STEPS, candidate.weight * _INDEPENDENT_PIXELS
        )
        return replace(found, convexity=candidate.convexity)

    def again(
        self, model: Scene, known: Hyperparameters, steps: int = _FIRST_STEPS, weight: float = 1
    ) -> Candidate:
        """Adjust the full model from one that was fitted under other conditions."""
        return self.first_round(model, known, self.free, steps, weight)

    def with_free(self, free: frozenset[str]) -> "Search":
        other = copy(self)
        other.free = free
        return other

    def _round(
        self,
        model: Scene,
        surface: np.ndarray,
        whole: NormalField,
        known: Hyperparameters,
        free: frozenset[str],
        steps: int,
        independent: float,
    ) -> Candidate:
        known = replace(known, in_the_round=whole.in_the_round)
        if name.CLOSENESS in free:
            model = replace(model, relief=whole.relief())
        if name.AMBIENT in free:
            known = replace(known, ambient=self._ambient_prior(model))
        fit = adjust(
            self.samples, model, surface, free, known, Pose.of(whole, surface),
            steps=steps, independent=independent, on_step=self._report,
            of_shape=[shape.prior(whole, self.samples, surface) for shape in self.shapes],
        )  # fmt: skip
        if {name.UNEVENNESS, name.CLOSENESS} <= free:
            variances = np.diag(fit.covariance)[fit.unknowns[name.UNEVENNESS]]
            spread = unevenness_spread(fit.model.lamps.unevenness, variances, known.unevenness)
            known = replace(known, unevenness=spread)
        return Candidate(fit, known, self._coarse.solve(fit.model), Convexity({}))

    def _report(self) -> None:
        self._progress(STAGE, min(next(self._steps) / _USUAL_STEPS, 0.99))

    def _plain(self, lamps: Lamps, tone: ToneCurve) -> Scene:
        return Scene(lamps, Ambient.none(len(lamps.power)), tone=tone)

    def _ambient_prior(self, model: Scene) -> tuple[float, float]:
        return ambient_prior(*self.subject.darkest(model), float(model.reflectance.gloss[1]))

    def _with_steady_light(self, model: Scene) -> Scene:
        """Start low: the fit finds light that is lacking sooner than light that is too much."""
        level = _START_AMBIENT * self._ambient_prior(model)[0]
        return name.with_arrays(model, {name.AMBIENT: np.full(len(model.power), level)})

    def from_factorization(self, known: Hyperparameters) -> Candidate:
        """The start for matte things and for things in the round, under lamps of any power."""
        free = frozenset({name.VECTORS, name.UNEVENNESS})

        def start(kind: ToneKind) -> Candidate:
            tone = ToneCurve(TonePrior.of(kind).mean, self.samples.pivot)
            model = self._plain(by_factorization(self.samples, tone), tone)
            return self.first_round(model, replace(known, unevenness=_ANY_BEAM), free, _START_STEPS)

        chances = starting_tones(self.chances)
        candidates = on_all_cores(start, list(chances))
        costs = np.array(list(map(self.cost, candidates))) - 2 * np.log([*chances.values()])
        return candidates[costs.argmin()]

    def from_directions(
        self,
        directions: np.ndarray,
        known: Hyperparameters,
        tone: ToneCurve,
        *,
        equal: bool = False,
    ) -> Candidate:
        """A start with the directions held, while gloss and ambient light find their level."""
        light = self.samples.linear(tone).light
        power = np.maximum(np.median(light, axis=1), 1e-6) / np.maximum(directions[:, 2], 0.2)
        albedo = float(np.exp(np.log(power).mean()))
        power = np.ones_like(power) if equal else power if known.power is None else known.power
        power = power / np.exp(np.log(power).mean())
        model = self._plain(Lamps.distant(directions * power[:, None]), tone)
        free = self.free & {name.GLOSS, name.LOBE, name.AMBIENT} | {name.VECTORS, name.UNEVENNESS}
        if name.GLOSS in free:
            model = name.with_arrays(model, {name.GLOSS: np.array([0.003 * albedo, 0.1])})
        held = replace(known, unevenness=_ANY_BEAM, directions=directions)
        held = replace(held, least_power_spread=0.03 if equal else 0.2)
        candidate = self.first_round(self._with_steady_light(model), held, free, _START_STEPS + 1)
        return replace(candidate, known=known)

    def convexity(self, model: Scene) -> Convexity:
        return which_way_is_out(self.subject.solve(name.without(model, name.GLOSS)))

    def developed(self, start: Candidate, *, turn: bool) -> Candidate:
        """A start with every effect switched on, seen in perspective. It may `turn` outwards."""
        convexity = self.convexity(_with_closeness(start.model))
        if turn and convexity.inside_out:
            return self._developed(_inside_out(start), convexity.opposite())
        return self._developed(start, convexity)

    def _nearness(self, candidate: Candidate) -> float:
        return float(candidate.model.lamps.closeness.mean()) * self.subject.extent

    def _better_side(self, candidate: Candidate) -> Candidate:
        """Where the way out is a guess, the side on which the full model finds near lamps.

        Gloss hides their nearness from a plain start, and on the wrong side it bends the surface.
        """
        if candidate.convexity.sure or self._nearness(candidate) > CHANCE_NEARNESS:
            return candidate
        assert candidate.start is not None
        other = self._developed(_inside_out(candidate.start), candidate.convexity.opposite())
        gain = self._nearness(other) - self._nearness(candidate)
        return other if candidate.convexity.yields_to(gain) else candidate

    def _or_from_near(self, candidate: Candidate) -> Candidate:
        """Start again from near lamps if distant ones need very uneven beams.

        A torch's narrow beam can hide its nearness, and a fit may stay at a closeness of zero.
        """
        unevenness = np.sqrt(np.square(candidate.model.lamps.unevenness).mean())
        if self._nearness(candidate) > CHANCE_NEARNESS or unevenness < 2 * _USUAL_BEAM:
            return candidate
        assert candidate.start is not None
        near = self._developed(candidate.start, candidate.convexity, _HAND_HELD_CLOSENESS)
        return min(candidate, near, key=self.cost)

    def _developed(
        self, start: Candidate, convexity: Convexity, closeness: float | None = None
    ) -> Candidate:
        model = _with_closeness(start.model, closeness)
        albedo = float(np.median(np.linalg.norm(start.fit.surface[:3], axis=0)))
        arrays = {
            name.CLOSENESS: np.maximum(model.lamps.closeness, 0),
            name.BEAM: np.array([1.0, 0, 0]),
            name.GLOSS: np.maximum(model.reflectance.gloss, [_START_GLOSS * albedo, 0]),
        }
        if not model.reflectance.gloss.any():
            arrays[name.LOBE] = np.log([_START_LOBE])
        model = self._with_steady_light(name.with_arrays(model, arrays))
        model = replace(name.without(model, *name.OPTIONAL - self.free), camera=self._camera)
        # Roughness would trade against the elevation before the rest has settled.
        known, free = replace(start.known, unevenness=_USUAL_BEAM), self.free - {name.ROUGHNESS}
        found = self.first_round(model, known, free, _FIRST_STEPS)
        return replace(found, convexity=convexity, start=start)

    def starts(self, known: Hyperparameters) -> list[Candidate]:
        """LinearSamples starts from the photos alone, the most probable first."""
        plain = self.from_factorization(known)
        others = []
        if self.subject.mask.sum() > _MIN_GRADIENT_PIXELS and not plain.whole.in_the_round:
            directions = by_gradient_field(self.subject)
            if degrees_apart(directions, plain.model.directions) > _AGREEING:
                others.append(directions)

        def develop(directions: np.ndarray | None) -> Candidate:
            if directions is None:
                return self.developed(plain, turn=True)
            start = self.from_directions(directions, known, plain.model.tone, equal=True)
            return self.developed(start, turn=True)

        best, *rest = sorted(on_all_cores(develop, [None, *others]), key=self.cost)
        best = self._or_from_near(self._better_side(best))
        if rest and degrees_apart(best.model.directions, rest[0].model.directions) < _AGREEING / 2:
            best = replace(best, start=plain)  # to be pooled with: its elevations are no guess
        return [best, *rest]

    def cost(self, candidate: Candidate) -> float:
        """Twice the negative logarithm of a candidate's probability, up to a constant."""
        fit, ratio = candidate.fit, candidate.fit.weights.misfit / _CLEAN
        of_samples = np.log(ratio) if ratio < 1 else 1 - 1 / ratio
        of_samples *= 2 * _INDEPENDENT_PIXELS * max(fit.unknowns.photos - 3, 1)
        exponent = self.samples.exponents @ np.r_[1, fit.model.tone.coefficients]
        of_priors = fit.priors.integrability.cost + fit.priors.power.cost(exponent)
        unusual = fit.priors.linear.errors(fit.model, fit.surface)
        return float(of_samples + of_priors + unusual @ unusual)

    def with_tone_chosen(self, candidate: Candidate) -> tuple[Candidate, ToneKind]:
        """Two more rounds, with the kind of tone curve chosen between them."""
        candidate, kind = self.next_round(candidate), next(iter(self.chances))
        if len(self.chances) > 1:
            places = candidate.fit.unknowns[name.TONE]
            covariance = candidate.fit.covariance[np.ix_(places, places)]
            kind = likeliest_tone(self.chances, candidate.model.tone.coefficients, covariance)
            exponent = self.samples.exponents @ np.r_[1, candidate.model.tone.coefficients]
            if "linear" in self.chances and exponent < _LINEAR:
                kind = "linear"  # the fit rests on a limit, where the approximation fails
        known = replace(candidate.known, tone=TonePrior.of(kind))
        return self.next_round(replace(candidate, known=known)), kind

    def pooled(self, first: Candidate, last: Candidate) -> Candidate:
        """Hold the lamps at the mean of a developed start's, its own start's and the `last` ones.

        Where the full model fits no better than the plain one, its further unknowns follow its
        errors, and the mean is nearer the truth than any of the three.
        """
        assert first.start is not None
        ratio = min(last.fit.weights.misfit / first.start.fit.weights.misfit, 1)
        weight, found = ratio ** (_POOLING * min(last.clarity, 3)), last.model.directions
        if weight < _MIN_POOLED:
            return last
        directions = found
        for earlier in first.model.directions, first.start.model.directions:
            # Lights that clear photos have left far behind were a poor start, and no check.
            refuted = degrees_apart(earlier, found) * last.clarity / _REFUTED
            directions = directions + weight / (1 + refuted**4) * _same_way_out(earlier, found)
        directions = unit(directions)
        model = last.model.with_vectors(directions * last.model.power[:, None])
        whole, surface = self._coarse.solve(model), self.samples.surface(model)
        fit = replace(last.fit, model=model, surface=surface)
        return Candidate(fit, replace(last.known, directions=directions), whole, last.convexity)

    def simplified(self, candidate: Candidate, kind: ToneKind) -> Candidate:
        """A last round without the effects that the photos do not show."""
        fit, model = candidate.fit, candidate.model
        values, spreads = fit.unknowns.pack(model), np.sqrt(np.diag(fit.covariance))

        def shown(array: str) -> bool:
            places = fit.unknowns.places(array)
            if array in name.OF_EACH_PHOTO and len(places):
                spread = np.sqrt(fit.covariance[np.ix_(places, places)].mean())
                return bool(values[places].mean() > spread)
            return bool((np.abs(values[places]) > spreads[places]).any())

        idle = {name.GLOSS, name.LOBE} if not shown(name.GLOSS) else set()
        idle |= {name.ROUGHNESS} if not shown(name.ROUGHNESS) else set()
        idle |= {name.AMBIENT, name.AMBIENT_TILT} if not shown(name.AMBIENT) else set()
        idle |= name.OF_NEARNESS if not shown(name.CLOSENESS) else set()
        if kind != "camera":
            idle, model = (
                idle | {name.TONE},
                replace(model, tone=ToneCurve.of(kind, self.samples.pivot)),
            )
        for left_out in (idle, idle - {name.GLOSS, name.LOBE}):
            start = name.without(model, *left_out & name.OPTIONAL)
            simpler = self.next_round(candidate, self.free - left_out, start)
            # Gloss can be plain in the residuals while its strength trades against the rest.
            as_good = simpler.fit.weights.misfit < _WORSE * fit.weights.misfit
            if as_good or name.GLOSS not in left_out:
                break
        return simpler


def degrees_apart(first: np.ndarray, second: np.ndarray) -> float:
    """The mean angle between two sets of lights, whichever way is out."""
    return float(degrees_between(_same_way_out(first, second), second).mean())


def _same_way_out(lights: np.ndarray, others: np.ndarray) -> np.ndarray:
    return lights if (lights * others)[:, :2].sum() >= 0 else lights * INSIDE_OUT


def _inside_out(start: Candidate) -> Candidate:
    """Its model alone, which is all that developing takes the side from."""
    return replace(start, fit=replace(start.fit, model=start.model.inside_out()))


def _with_closeness(model: Scene, closeness: float | None = None) -> Scene:
    """What the beams' slopes have in common is nearness: 3 · closeness, towards the lamp."""
    across, unevenness = model.directions[:, :2], model.lamps.unevenness.copy()
    each = (unevenness[:, :2] * across).sum(1) / (3 * (across**2).sum(1) + 0.05)
    if closeness is None:
        closeness = float(np.clip(np.median(each), -0.8, 0.8))
    unevenness[:, :2] -= 3 * closeness * across
    arrays = {name.CLOSENESS: np.full(len(each), closeness), name.UNEVENNESS: unevenness}
    return name.with_arrays(model, arrays)
