"""One calibration: from photos, and whatever else is known, to a model and its bounds."""

from dataclasses import dataclass, replace

import numpy as np

from ..errors import TooFewPhotosError
from ..grid import degrees_apart, scattered
from ..model.bounce import Bounce
from ..model.bounds import Bounds
from ..model.camera import Camera
from ..model.lamps import relative_power
from ..model.scene import Scene
from ..model.tone import Tone, ToneCurve
from ..paper.factorization import gram_matrix, require_rank_three
from ..paper.hayakawa import MIN_PHOTOS_UNKNOWN_LIGHTS
from ..progress import Progress, silent
from ..surface.normals import require_spanning
from . import search
from . import unknowns as name
from .convexity import Convexity
from .diagnostics import CrossCheck, Diagnostics, diagnostics_of, posterior_of
from .from_measured import from_measured
from .hypotheses import Doubt
from .matte_part import part_to_fit
from .measurements import LampKind, Measurements
from .options import FIT
from .outputs import differences
from .priors import Hyperparameters
from .refining import averaged_with_start, refined, simplified
from .resection import resect, with_photos
from .rounds import Candidate, Rounds
from .samples import Samples, draw_samples
from .sphere_rays import mean_directions
from .subject import Subject
from .tones import ToneKind, TonePrior, tone_chances
from .uncertainty import Alternative

MIN_PHOTOS_TO_FIT = 5  # with fewer, any given lights fit
_MIN_PHOTOS_FOR_GLOSS = 8  # it is a fourth unknown in each pixel
_MAX_TOGETHER, _SOME_TOGETHER = 32, 24  # the cost of a step grows with the square of the photos
_MAX_SPHERE_DISAGREEMENT = 15.0  # degrees beyond the photos' own bound, for one that was found
_SHOWN_BY_SCAN = Convexity({"the scan shows it": 3.0})


@dataclass(frozen=True)
class Calibrated:
    """The scene of all the photos, and how it was found.

    Attributes
    ----------
    given
        As it was used: without a sphere that the photos refute.
    diagnostics
        None if given lights could not be tested.
    """

    model: Scene
    tone: ToneKind
    given: Measurements
    diagnostics: Diagnostics | None = None

    @property
    def is_from_photos_alone(self) -> bool:
        """Only then can it start the fit that tests what is given: else it would agree with it."""
        return self.diagnostics is not None and self.diagnostics.cross_check is None


def calibrate_subject(
    subject: Subject,
    given: Measurements,
    progress: Progress = silent,
    earlier: tuple[Calibrated, np.ndarray] | None = None,
) -> Calibrated:
    """Find the scene of a subject's photos.

    `earlier` is a calibration of most of them, with their numbers here: one more start.
    Raises `LinAlgError` if the photos hold too little to fit.
    """
    count = len(subject.photos)
    measured = (
        mean_directions(given.spheres, count) if given.directions is None else given.directions
    )
    complete = bool(np.isfinite(measured).all())
    if complete:
        require_spanning(measured)
        if count < MIN_PHOTOS_TO_FIT or measured[:, 2].mean() < 0:
            return _unfitted(subject, given, measured)
    elif count < MIN_PHOTOS_UNKNOWN_LIGHTS:
        raise TooFewPhotosError(count, MIN_PHOTOS_UNKNOWN_LIGHTS, "Estimating the lights")
    subject = part_to_fit(subject)
    samples = draw_samples(subject)
    if not complete:
        require_rank_three(gram_matrix(samples.linear(ToneCurve.of(subject.tone)).light))

    some = scattered(count, count if count <= _MAX_TOGETHER else _SOME_TOGETHER)
    rounds = Rounds(
        subject.take(some), samples.take(some), given.camera,
        _chances(subject, given), _free(given.lamps, count), progress, given.shapes,
        FIT.tagged_automatic_odds if given.auto_exposure else FIT.automatic_odds,
    )  # fmt: skip
    try:
        start = None
        if earlier is not None and (earlier[0].is_from_photos_alone or given.has_scan):
            start = _carried_over(*earlier, samples, given).take(some)
        part = given.take(some)
        first = _first_fit(rounds, part, measured[some], start)
        full, kind = refined(rounds, first.candidate)
        last = averaged_with_start(rounds, first.candidate, full) if first.is_free else full
        last = simplified(rounds, last, kind)
        # An effect that does not show may still be there, so the bounds are the full scene's.
        others = (
            *first.alternatives,
            Alternative("start", 1.0, differences(last.whole, full.whole)),
        )
        if rounds.subject.less_ambient is not None:
            others += (_with_flash_off(rounds, rounds.subject.less_ambient, full),)
        posterior = posterior_of(rounds, full, part, kind, others)
        diagnostics = diagnostics_of(rounds, posterior, last, part)
    except np.linalg.LinAlgError:
        if not complete:
            raise
        return _unfitted(subject, given, measured)

    if first.own is not None:
        diagnostics = replace(diagnostics, cross_check=CrossCheck.of(*first.own, last))
    given = replace(given, spheres=given.spheres if last.known.spheres else ())
    model = _extended(last.model, last.fit.surface, samples, some, given)
    if given.power is not None:
        model = model.with_vectors(model.directions * relative_power(given.power)[:, None])
    if given.directions is not None:
        model = model.with_vectors(given.directions * model.power[:, None])
    if model.bounce.albedo.any() and last.fine is not None:
        model = last.fine.lit_by_itself(model, subject.photos)
    reflectance = replace(model.reflectance, patchy=diagnostics.patchy)
    model = replace(model, reflectance=reflectance, bounds=diagnostics.bounds)
    return Calibrated(model, kind, given, diagnostics)


def starting_tone(subject: Subject) -> Tone:
    """Linear or sRGB: the one under which the plain start fits better."""
    count, chances = len(subject.photos.stored), _chances(subject, Measurements())
    if len(chances) == 1 or count < MIN_PHOTOS_UNKNOWN_LIGHTS:
        return "linear" if len(chances) == 1 else subject.tone
    subject = subject.take(scattered(count, _SOME_TOGETHER))
    rounds = Rounds(subject, draw_samples(subject), Camera(), chances, frozenset())
    found = search.plain_starts(rounds)[0][1].model.tone
    return "linear" if found.simplest() == "linear" else "srgb"


def _chances(subject: Subject, given: Measurements) -> dict[ToneKind, float]:
    if given.tone is not None:
        return {given.tone: 1.0}
    if subject.photos.stored.min() < 0:  # no curve gives such values
        return {"linear": 1.0}
    return tone_chances(subject.tone, given.from_camera)


def _free(lamps: LampKind, photos: int) -> frozenset[str]:
    held = {
        "distant": name.OF_NEARNESS | {name.UNEVENNESS},
        "near": {name.AIM, name.BEAM, name.UNEVENNESS},
    }.get(lamps, set())
    if photos < _MIN_PHOTOS_FOR_GLOSS:
        held = held | {name.GLOSS, name.LOBE, name.ROUGHNESS}
    return frozenset(name.OF_EACH_PHOTO + name.SHARED) - held


def _unfitted(subject: Subject, given: Measurements, directions: np.ndarray) -> Calibrated:
    power = np.ones(len(directions)) if given.power is None else relative_power(given.power)
    kind = given.tone or ("camera" if given.from_camera else subject.tone)
    tone = ToneCurve(TonePrior.of(kind).mean)
    model = Scene.distant(directions * power[:, None])
    return Calibrated(replace(model, tone=tone, camera=given.camera), kind, given)


@dataclass(frozen=True)
class _FirstFit:
    """The candidate to refine.

    Attributes
    ----------
    is_free
        Whether nothing but the photos gives the lamps' directions.
    own
        If more than the photos went into it, what they say by themselves, with its bounds: each
        tests the other.
    """

    candidate: Candidate
    is_free: bool
    own: tuple[Candidate, Bounds] | None = None
    alternatives: tuple[Alternative, ...] = ()


def _first_fit(
    rounds: Rounds, given: Measurements, measured: np.ndarray, earlier: Scene | None
) -> _FirstFit:
    """First from the photos alone, and then with all that is given."""
    count, seen = len(measured), np.isfinite(measured[:, 0])
    if earlier is not None and given.has_scan:
        scene = replace(earlier, camera=rounds.camera)
        scene = rounds.subject.solve(scene).lit_by_itself(scene)
        found = rounds.first(scene, _known(rounds.nothing_known, given))
        return _FirstFit(replace(found, convexity=_SHOWN_BY_SCAN), is_free=False)

    alone, ranked = replace(rounds, free=_free("auto", count), shapes=()), []
    try:
        if count >= MIN_PHOTOS_UNKNOWN_LIGHTS:
            ranked = search.candidates(alone, earlier)
    except np.linalg.LinAlgError:
        if not seen.all():
            raise
    if not ranked:
        known = _known(rounds.nothing_known, given)
        ranked = from_measured(rounds, known, measured, None)
        return _FirstFit(ranked[0][1], False, None, _alternatives(rounds, ranked))

    own, others = ranked[0][1], _alternatives(alone, ranked)
    if not (seen.any() or given.shapes or given.elevation or rounds.free != alone.free):
        return _FirstFit(replace(own, known=_known(own.known, given)), True, None, others)
    bounds = posterior_of(alone, own, given, None, others).bounds
    if seen.any() and given.spheres and not any(sphere.given for sphere in given.spheres):
        apart = degrees_apart(own.model.directions[seen], measured[seen])
        if apart > bounds.lights_deg + _MAX_SPHERE_DISAGREEMENT:
            given, seen = replace(given, spheres=()), np.zeros(count, bool)
    known = _known(own.known, given)
    if seen.any():
        ranked = from_measured(rounds, known, measured, own)
        found, others = ranked[0][1], (*_of_tone(others), *_alternatives(rounds, ranked))
    else:
        model = name.without(own.model, *name.OPTIONAL - rounds.free)
        model = search.at_elevation(model, given.elevation) if given.elevation else model
        found = rounds.first(model, known)
        found = replace(found, convexity=own.convexity, fine=own.fine, start=own.start)
        others = _of_tone(others) if given.elevation else others
    is_held = seen.any() or given.elevation or any(shape.shows_slant for shape in given.shapes)
    return _FirstFit(found, not is_held, (own, bounds), others)


def _of_tone(alternatives: tuple[Alternative, ...]) -> tuple[Alternative, ...]:
    """What is left of them once the lamps' directions, or their elevation, are known."""
    left = (other for other in alternatives if other.doubt == "tone")
    return tuple(replace(each, differences=each.differences * [0, 1, 1, 1, 1]) for each in left)


def _alternatives(rounds: Rounds, ranked: list[tuple[float, Candidate]]) -> tuple[Alternative, ...]:
    """The other candidates, with their odds against the best."""
    (least, best), found = ranked[0], []
    for cost, other in ranked[1:]:
        doubt: Doubt = "start"
        if (other.known.even_brightness is None) != (best.known.even_brightness is None):
            doubt = "exposure"
        elif abs(np.log(rounds.exponent(other.model) / rounds.exponent(best.model))) > 0.3:
            doubt = "tone"
        odds = float(np.exp(min(least - cost, 0) / 2))
        found.append(Alternative(doubt, odds, differences(best.whole, other.whole)))
    return tuple(found)


def _with_flash_off(rounds: Rounds, subject: Subject, full: Candidate) -> Alternative:
    rounds = replace(rounds, subject=subject, samples=draw_samples(subject))
    other = rounds.first(name.without(full.model, name.AMBIENT), full.known)
    return Alternative("flash-off", 0.5, differences(full.whole, other.whole))


def _known(known: Hyperparameters, given: Measurements) -> Hyperparameters:
    return replace(
        known,
        directions=given.directions,
        power=given.power,
        elevation=given.elevation,
        spheres=given.spheres,
        pose_is_known=given.has_scan,
    )


def _carried_over(
    before: Calibrated, known: np.ndarray, samples: Samples, given: Measurements
) -> Scene:
    """An earlier model of the `known` photos, carried over to all."""
    model = replace(before.model, tone=replace(before.model.tone, pivot=samples.pivot))
    model = replace(model, bounce=Bounce(model.bounce.albedo))
    return _extended(model, samples.take(known).surface(model), samples, known, given)


def _extended(
    model: Scene, surface: np.ndarray, samples: Samples, known: np.ndarray, given: Measurements
) -> Scene:
    """A model of the `known` photos, with the others added. Its bounce is to be gathered anew."""
    model = replace(model, bounce=Bounce(model.bounce.albedo))
    count = len(samples.photos.stored)
    rest = np.setdiff1d(np.arange(count), known)
    if len(rest) == 0:
        return model.take(np.argsort(known))
    if given.directions is not None:
        more = resect(model, surface, samples, known, rest, given.directions[rest])
    else:
        seen = mean_directions(given.spheres, count, float(model.lamps.closeness.mean()))
        errors = [np.hypot(sphere.error, sphere.common_error) for sphere in given.spheres]
        more = resect(model, surface, samples, known, rest, seen[rest], min(errors, default=1.0))
    return with_photos(model, more, np.r_[known, rest])
