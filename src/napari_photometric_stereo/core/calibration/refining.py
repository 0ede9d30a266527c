"""From the best candidate to the final scene: bounced light, slant and tone; then what is idle."""

from dataclasses import replace

import numpy as np

from ..grid import degrees_apart, same_way_out, unit
from ..model.tone import ToneCurve
from . import unknowns as name
from .cast_shadows import CastShadows
from .hypotheses import slants
from .options import FIT
from .rounds import Candidate, Rounds
from .subject import NormalField
from .tones import ToneKind, TonePrior, likeliest_tone

_LINEAR = 1.1  # the exponent of light by stored value; cameras have 1.3 and more
_HALF_CURVED = 1.5  # half way to sRGB
_MIN_CLARITY = 0.5
_SUBSTANTIAL = 2.0  # the odds from which another slant is taken; smaller ones only widen the bounds
_CLEAR_SHADOWS = 0.7  # the `CastShadows.agreement` from which their length can be read
_POOLING = 4  # a clear start that fits a fifth worse than the full model counts half
_MIN_POOLED = 0.1  # the least weight that is worth a round
_REFUTED = 6.0  # degrees, at a clarity of 1, that halve the weight of earlier lights


def refined(rounds: Rounds, candidate: Candidate) -> tuple[Candidate, ToneKind]:
    """The full scene, and its kind of tone curve.

    Taking bounced light away makes the relief deeper, in which more light bounces. So the rounds go
    on until the depth and the slant settle.
    """
    if candidate.clarity < 1:
        rounds, candidate = _with_its_family_of_tones(rounds, candidate)
    for _ in range(FIT.max_rounds):
        before, candidate = candidate, _with_likeliest_slant(rounds.next(candidate))
        settled = candidate.known.slant == before.known.slant
        if _bounces_much(candidate):
            fine = _as_deep_as_its_shadows(rounds.subject.solve(candidate.model))
            candidate = replace(
                candidate.with_model(fine.lit_by_itself(candidate.model)), fine=fine
            )
            settled &= abs(np.log(candidate.whole.depth_over(before.whole))) < FIT.settled_depth
        if settled:
            break
    kind = _tone_kind(rounds, candidate)
    known = replace(candidate.known, tone=TonePrior.of(kind))
    return rounds.next(replace(candidate, known=known)), kind


def _with_its_family_of_tones(rounds: Rounds, candidate: Candidate) -> tuple[Rounds, Candidate]:
    """Linear or curved. On unclear photos, a curve that may be either drifts with their errors."""
    is_linear = rounds.exponent(candidate.model) < _HALF_CURVED
    family = [kind for kind in rounds.chances if (kind == "linear") == is_linear] or rounds.chances
    total = sum(rounds.chances[kind] for kind in family)
    chances = {kind: rounds.chances[kind] / total for kind in family}
    known = replace(candidate.known, tone=TonePrior.spanning(chances))
    return replace(rounds, chances=chances), replace(candidate, known=known)


def _bounces_much(candidate: Candidate) -> bool:
    gathered = candidate.model.bounce.gathered
    if gathered is None or candidate.fine is None:
        return True
    if candidate.clarity < _MIN_CLARITY:  # further rounds would only drift with the priors
        return False
    return bool(np.percentile(gathered.mean(0)[candidate.fine.subject.mask], 95) > FIT.faint_bounce)


def _as_deep_as_its_shadows(field: NormalField) -> NormalField:
    """Blur, and bounced light that is still left, make a relief seem flatter than its shadows."""
    shadows = CastShadows.of(field)
    if shadows.agreement < _CLEAR_SHADOWS or field.in_the_round:
        return field
    return field.deepened(shadows.depth_factor) if shadows.depth_factor > 1 else field


def _with_likeliest_slant(candidate: Candidate) -> Candidate:
    odds = {slant: other.odds for slant, other in slants(candidate).items()}
    odds[candidate.known.slant] = _SUBSTANTIAL
    slant = max(odds, key=odds.__getitem__)
    return replace(candidate, known=replace(candidate.known, slant=slant))


def _tone_kind(rounds: Rounds, candidate: Candidate) -> ToneKind:
    if len(rounds.chances) == 1:
        return next(iter(rounds.chances))
    if "linear" in rounds.chances and rounds.exponent(candidate.model) < _LINEAR:
        return "linear"  # the fit rests on a limit, where Laplace's approximation fails
    places = candidate.fit.unknowns[name.TONE]
    covariance = candidate.fit.covariance[np.ix_(places, places)]
    return likeliest_tone(rounds.chances, candidate.model.tone.coefficients, covariance)


def averaged_with_start(rounds: Rounds, first: Candidate, last: Candidate) -> Candidate:
    """Hold the lamps at the mean of a developed start's, its plain start's and the `last` ones.

    Where the full scene fits no better than the plain one, its further unknowns follow its errors,
    and the mean is nearer the truth than any of the three.
    """
    assert first.start is not None
    ratio = min(last.fit.weights.misfit / first.start.fit.weights.misfit, 1)
    weight, found = ratio ** (_POOLING * min(last.clarity, 3)), last.model.directions
    if weight < _MIN_POOLED:
        return last
    directions = found
    for earlier in first.model.directions, first.start.model.directions:
        # Lights that clear photos have left far behind were a poor start, and count for little.
        refuted = degrees_apart(earlier, found) * last.clarity / _REFUTED
        directions = directions + weight / (1 + refuted**4) * same_way_out(earlier, found)
    directions = unit(directions)
    model = last.model.with_vectors(directions * last.model.power[:, None])
    fit = replace(last.fit, model=model, surface=rounds.samples.surface(model))
    known = replace(last.known, directions=directions)
    return replace(last, fit=fit, known=known, whole=rounds.coarse.solve(model))


def simplified(rounds: Rounds, candidate: Candidate, kind: ToneKind) -> Candidate:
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
    idle |= {name.BOUNCE} if not shown(name.BOUNCE) else set()
    if kind != "camera":
        idle, model = idle | {name.TONE}, replace(model, tone=ToneCurve.of(kind, model.tone.pivot))
    for left_out in (idle, idle - {name.GLOSS, name.LOBE}):
        start = candidate.with_model(name.without(model, *left_out & name.OPTIONAL))
        simpler = rounds.next(start, rounds.free - left_out)
        # Gloss can be plain in the residuals while its strength trades against the rest.
        as_good = simpler.fit.weights.misfit < FIT.worse_misfit * fit.weights.misfit
        if as_good or name.GLOSS not in left_out:
            break
    return simpler
