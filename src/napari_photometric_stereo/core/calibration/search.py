"""Candidates to refine: a plain start for each way of reading the photos, made a full scene."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..coverage import has_one_elevation
from ..grid import degrees_apart, mean_elevation, unit
from ..model.ambient import Ambient
from ..model.bounce import Bounce
from ..model.lamps import Lamps, relative_power
from ..model.scene import Scene
from ..model.tone import ToneCurve
from ..threads import on_all_cores
from . import unknowns as name
from .convexity import Convexity, which_way_is_out
from .options import FIT
from .outputs import differences
from .priors import ANY_BEAM, USUAL_ALBEDO, USUAL_BEAM, Hyperparameters
from .rounds import Candidate, Rounds
from .starts import by_factorization, by_gradient_field
from .subject import NormalField
from .tones import ToneKind, TonePrior, starting_tones

_HIGH_LAMPS = 62  # degrees: as on a rig round the camera
_MIN_GRADIENT_PIXELS = 2000
_START_LOBE, _START_GLOSS = 0.3, 0.01  # a satin sheen, as a width and a share of the albedo
_START_AMBIENT = 0.65  # of the prior's mean: about one standard deviation under it


def candidates(rounds: Rounds, earlier: Scene | None = None) -> list[tuple[float, Candidate]]:
    """Full scenes from the photos alone, with their costs, the lowest first.

    An `earlier` scene is one more start. If it beats every plain start and is the right way out,
    those need not be developed, since it is what they became before.
    """
    plain = plain_starts(rounds)
    if earlier is not None:
        scene, convexity, fine = _on_its_relief(rounds, earlier)
        known = replace(plain[0][1].known, unevenness=USUAL_BEAM)
        resumed = replace(
            rounds.first(scene, known), convexity=convexity, fine=fine, start=plain[0][1]
        )
        if not convexity.inside_out and rounds.cost(resumed) < rounds.cost(plain[0][1]):
            return [(_cost(rounds, resumed), resumed)]

    # One hypothesis may only show its worth in the full scene, so each kind of exposure gets one.
    best = plain[0][1]
    starts = [start for cost, start in plain if cost < plain[0][0] + FIT.close_cost]
    kinds = {start.known.even_brightness for start in starts}
    starts += [start for _, start in plain if start.known.even_brightness not in kinds][:1]
    works: list[Callable[[], Candidate]] = [
        partial(developed, rounds, start, turn=True) for start in starts
    ]
    if rounds.subject.mask.sum() > _MIN_GRADIENT_PIXELS and not best.whole.in_the_round:
        directions = by_gradient_field(rounds.subject)
        if degrees_apart(directions, best.model.directions) > FIT.same_start_deg:
            known = replace(best.known, even_brightness=None)
            held = rounds, directions, known, best.model.tone
            works.append(lambda: developed(rounds, from_directions(*held, equal=True), turn=True))
    if best.clarity < 1 and rounds.subject.outwards.any():
        # A fit that has flattened an object trusts its pixels too little to deepen it again.
        high = rounds, at_elevation(best.model, _HIGH_LAMPS).directions, best.known, best.model.tone
        works.append(lambda: developed(rounds, from_directions(*high), turn=True))
    found = sorted(on_all_cores(lambda work: work(), works), key=lambda c: _cost(rounds, c))
    found = _after_a_tie_break(rounds, found)
    if (
        found[1:]
        and degrees_apart(*(c.model.directions for c in found[:2])) < FIT.same_start_deg / 2
    ):
        found[0] = replace(found[0], start=best)
    return [(_cost(rounds, candidate), candidate) for candidate in found]


def _after_a_tie_break(rounds: Rounds, ranked: list[Candidate]) -> list[Candidate]:
    """Unlike surfaces that fit about as well get one more round, since neither has settled yet."""
    best, least = ranked[0], _cost(rounds, ranked[0])
    close = [each for each in ranked if _cost(rounds, each) < least + FIT.close_cost]
    limits = FIT.other_depth_percent, FIT.other_bend_mm_per_m
    differ = ((differences(best.whole, each.whole)[1:3] > limits).any() for each in close[1:])
    if best.clarity < 1 or not any(differ):  # on unclear photos, a further round only drifts
        return ranked
    again = on_all_cores(lambda each: replace(rounds.next(each), start=each.start), close)
    return sorted(again + ranked[len(close) :], key=lambda each: _cost(rounds, each))


def plain_starts(rounds: Rounds) -> list[tuple[float, Candidate]]:
    """The factorization under each tone and kind of exposure, with costs, the lowest first."""
    free, chances = frozenset({name.VECTORS, name.UNEVENNESS}), starting_tones(rounds.chances)

    def start(kind: ToneKind, automatic: bool) -> tuple[float, Candidate] | None:
        tone = ToneCurve(TonePrior.of(kind).mean, rounds.samples.pivot)
        scatter = rounds.subject.brightness_scatter(tone) if automatic else None
        if scatter is not None and scatter > FIT.even_brightness:
            return None
        known = replace(rounds.nothing_known, unevenness=ANY_BEAM, even_brightness=scatter)
        scene = _plain(by_factorization(rounds.samples, tone), tone)
        found = rounds.first(scene, known, free, FIT.start_steps)
        if automatic and has_one_elevation(found.model.directions):
            return None  # equal lamps then give equally bright photos too
        return _cost(rounds, found) - 2 * float(np.log(chances[kind])), found

    ways = [(kind, automatic) for automatic in (False, True) for kind in chances]
    found = on_all_cores(lambda way: start(*way), ways)
    return sorted(filter(None, found), key=lambda entry: entry[0])


def from_directions(
    rounds: Rounds,
    directions: np.ndarray,
    known: Hyperparameters,
    tone: ToneCurve,
    *,
    equal: bool = False,
) -> Candidate:
    """A start with the directions held, while gloss and ambient light find their level."""
    light = rounds.samples.linear(tone).light
    power = np.maximum(np.median(light, axis=1), 1e-6) / np.maximum(directions[:, 2], 0.2)
    albedo = float(np.exp(np.log(power).mean()))
    power = np.ones_like(power) if equal else power if known.power is None else known.power
    power = relative_power(power)
    scene = _plain(Lamps.distant(directions * power[:, None]), tone)
    free = rounds.free & {name.GLOSS, name.LOBE, name.AMBIENT} | {name.VECTORS, name.UNEVENNESS}
    if name.GLOSS in free:
        scene = name.with_arrays(scene, {name.GLOSS: np.array([0.003 * albedo, 0.1])})
    held = replace(known, unevenness=ANY_BEAM, directions=directions)
    held = replace(held, least_power_spread=0.03 if equal else 0.2)
    found = rounds.first(_with_steady_light(rounds, scene), held, free, FIT.start_steps + 1)
    return replace(found, known=known)


def _on_its_relief(
    rounds: Rounds, scene: Scene, *, turn: bool = False
) -> tuple[Scene, Convexity, NormalField]:
    """The scene with the light that bounces in its relief; which way is out; and the relief."""
    field = rounds.subject.solve(name.without(scene, name.GLOSS))
    convexity = which_way_is_out(field)
    if turn and convexity.inside_out:
        field, scene, convexity = field.inside_out(), scene.inside_out(), convexity.opposite()
    if scene.bounce.gathered is None and not scene.bounce.albedo.any():
        scene = replace(scene, bounce=Bounce(np.array([USUAL_ALBEDO[0]])))
    return field.lit_by_itself(scene), convexity, field


def developed(rounds: Rounds, start: Candidate, *, turn: bool) -> Candidate:
    """A start with every effect switched on, seen in perspective. It may `turn` outwards."""
    scene, convexity, fine = _on_its_relief(rounds, _with_closeness(start.model), turn=turn)
    albedo = float(np.median(np.linalg.norm(start.fit.surface[:3], axis=0)))
    arrays = {
        name.CLOSENESS: np.maximum(scene.lamps.closeness, 0),
        name.BEAM: np.array([1.0, 0, 0]),
        name.GLOSS: np.maximum(scene.reflectance.gloss, [_START_GLOSS * albedo, 0]),
    }
    if not scene.reflectance.gloss.any():
        arrays[name.LOBE] = np.log([_START_LOBE])
    scene = _with_steady_light(rounds, name.with_arrays(scene, arrays))
    scene = replace(name.without(scene, *name.OPTIONAL - rounds.free), camera=rounds.camera)
    # Roughness would trade against the elevation before the rest has settled.
    known, free = replace(start.known, unevenness=USUAL_BEAM), rounds.free - {name.ROUGHNESS}
    return replace(rounds.first(scene, known, free), convexity=convexity, fine=fine, start=start)


def _cost(rounds: Rounds, candidate: Candidate) -> float:
    automatic = candidate.known.even_brightness is not None
    return rounds.cost(candidate) - 2 * float(np.log(rounds.automatic_odds)) * automatic


def at_elevation(scene: Scene, degrees: float) -> Scene:
    """The bas-relief of a scene whose lamps have this mean elevation."""
    vectors = scene.lamps.vectors.copy()
    for _ in range(8):
        ratio = np.tan(np.radians([mean_elevation(vectors), degrees]))
        vectors[:, :2] *= np.clip(ratio[0] / ratio[1], 0.5, 2)
    power = relative_power(np.linalg.norm(vectors, axis=1))
    return scene.with_vectors(unit(vectors) * power[:, None])


def _plain(lamps: Lamps, tone: ToneCurve) -> Scene:
    return Scene(lamps, Ambient.none(len(lamps.power)), tone=tone)


def _with_steady_light(rounds: Rounds, scene: Scene) -> Scene:
    """Start low: the fit finds light that is lacking sooner than light that is too much."""
    level = _START_AMBIENT * rounds.ambient_prior(scene)[0]
    return name.with_arrays(scene, {name.AMBIENT: np.full(len(scene.power), level)})


def _with_closeness(scene: Scene) -> Scene:
    """What the beams' slopes have in common is nearness: 3 · closeness, towards the lamp."""
    across, unevenness = scene.directions[:, :2], scene.lamps.unevenness.copy()
    each = (unevenness[:, :2] * across).sum(1) / (3 * (across**2).sum(1) + 0.05)
    closeness = float(np.clip(np.median(each), -0.8, 0.8))
    unevenness[:, :2] -= 3 * closeness * across
    arrays = {name.CLOSENESS: np.full(len(each), closeness), name.UNEVENNESS: unevenness}
    return name.with_arrays(scene, arrays)
