"""One calibration: from photos, and whatever else is known, to a model and its bounds."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import TooFewPhotosError
from ..grid import degrees_between, mean_elevation, scattered, unit
from ..model.camera import Camera
from ..model.scene import Scene
from ..model.tone import Tone, ToneCurve
from ..paper.factorization import gram_matrix, require_rank_three
from ..paper.hayakawa import MIN_PHOTOS_UNKNOWN_LIGHTS
from ..progress import Progress, silent
from ..surface.normals import require_spanning
from ..threads import together
from . import unknowns as name
from .convexity import Convexity
from .diagnostics import CrossCheck, Diagnostics, diagnostics_of
from .measurements import LampKind, Measurements
from .priors import Hyperparameters
from .resection import resect, with_photos
from .samples import Samples, draw_samples
from .search import Candidate, Search, degrees_apart
from .sphere_rays import mean_directions
from .subject import Subject
from .tones import ToneKind, TonePrior, tone_chances
from .uncertainty import Propagation

MIN_PHOTOS_TO_FIT = 5  # with fewer, any given lights fit
_MIN_PHOTOS_FOR_GLOSS = 8  # it is a fourth unknown in each pixel
_MAX_TOGETHER, _SOME_TOGETHER = 32, 24  # the cost of a step grows with the square of the photos
_AS_PROBABLE = 10.0  # a difference in chi-squared within which another start is a rival
_MAX_SPHERE_CURL = 0.2  # past it, the shading can add nothing to a mirror sphere
_MAX_SPHERE_DISAGREEMENT = 15.0  # degrees beyond the photos' own bound, for one that was found
_SAME_BASIN = 15.0  # degrees within which a fit needs no new start
_WARM_STEPS = 2


@dataclass(frozen=True)
class Calibrated:
    """A model of all the photos. There is no `diagnostics` if given lights could not be tested.

    `given` is as it was used: without a sphere that the photos refute.
    """

    model: Scene
    tone: ToneKind
    given: Measurements
    diagnostics: Diagnostics | None = None
    unevenness: float = field(default=0.1, repr=False)
    weight: float = field(default=1.0, repr=False)


def calibrate_subject(
    subject: Subject,
    given: Measurements,
    progress: Progress = silent,
    earlier: tuple[Calibrated, np.ndarray] | None = None,
) -> Calibrated:
    """Find the model of a subject's photos.

    `earlier` is a sound calibration of most of them, with their numbers here, to start from.
    Raises `LinAlgError` if the photos hold too little to fit.
    """
    count = len(subject.photos.stored)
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
    samples = draw_samples(subject)
    if not complete:
        require_rank_three(gram_matrix(samples.linear(ToneCurve.of(subject.tone)).light))

    some = scattered(count, count if count <= _MAX_TOGETHER else _SOME_TOGETHER)
    part, free = given.take(some), _free(given.lamps, count)
    camera, chances = given.camera or Camera(), _chances(subject, given)
    search = Search(subject.take(some), samples.take(some), camera, chances, free, progress)
    try:
        warm = None
        if earlier is not None:
            warm = _warm(search, part, earlier[0], _restart(*earlier, samples, given).take(some))
        candidate, found = warm or _cold(search, part, measured[some])
    except np.linalg.LinAlgError:
        if not complete:
            raise
        return _unfitted(subject, given, measured)

    given = replace(given, spheres=given.spheres if found.given.spheres else ())
    model = _extended(found.model, candidate.fit.surface, samples, some, given)
    if given.power is not None:
        model = model.with_vectors(model.directions * _relative(given.power)[:, None])
    if given.directions is not None:
        model = model.with_vectors(given.directions * model.power[:, None])
    return replace(found, model=model, given=given)


def starting_tone(subject: Subject) -> Tone:
    """Linear or sRGB: the one under which the plain start fits better."""
    count, chances = len(subject.photos.stored), _chances(subject, Measurements())
    if len(chances) == 1 or count < MIN_PHOTOS_UNKNOWN_LIGHTS:
        return "linear" if len(chances) == 1 else subject.tone
    subject = subject.take(scattered(count, _SOME_TOGETHER))
    search = Search(subject, draw_samples(subject), Camera(), chances, frozenset(), silent)
    found = search.from_factorization(search.nothing_known).model.tone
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


def _relative(power: np.ndarray) -> np.ndarray:
    return power / np.exp(np.log(power).mean())


def _unfitted(subject: Subject, given: Measurements, directions: np.ndarray) -> Calibrated:
    power = np.ones(len(directions)) if given.power is None else _relative(given.power)
    kind = given.tone or ("camera" if given.from_camera else subject.tone)
    tone = ToneCurve(TonePrior.of(kind).mean)
    model = Scene.distant(directions * power[:, None])
    return Calibrated(replace(model, tone=tone, camera=given.camera or Camera()), kind, given)


def _known(search: Search, given: Measurements) -> Hyperparameters:
    return replace(
        search.nothing_known,
        directions=given.directions,
        power=given.power,
        elevation=given.elevation,
        spheres=given.spheres,
        pose_is_known=any(shape.is_absolute for shape in given.shapes),
    )


def _cold(
    search: Search, given: Measurements, measured: np.ndarray
) -> tuple[Candidate, Calibrated]:
    """First from the photos alone, and then with all that is given: each tests the other."""
    count, seen = len(measured), np.isfinite(measured[:, 0])
    untold, starts = search.with_free(_free("auto", count)), []
    try:
        if count >= MIN_PHOTOS_UNKNOWN_LIGHTS:
            starts = untold.starts(search.nothing_known)
    except np.linalg.LinAlgError:
        if not seen.all():
            raise
    own, check, rival = starts[0] if starts else None, None, 0.0
    told = seen.any() or given.elevation is not None or search.free != untold.free
    if own is not None and told:
        check = Propagation(own, search.samples, lens_known=True).bounds
        if seen.any() and given.spheres and not any(sphere.given for sphere in given.spheres):
            apart = degrees_apart(own.model.directions[seen], measured[seen])
            if apart > check.lights_deg + _MAX_SPHERE_DISAGREEMENT:
                given, seen = replace(given, spheres=()), np.zeros(count, bool)

    known = _known(search, given)
    if seen.any():
        candidate = _from_measured(search, known, measured, own)
    else:
        assert own is not None
        candidate = replace(own, known=replace(known, unevenness=own.known.unevenness))
        if told:
            model = _at_elevation(name.without(own.model, *name.OPTIONAL - search.free), given)
            candidate = replace(search.again(model, candidate.known), convexity=own.convexity)
        elif len(starts) > 1 and search.cost(starts[1]) < search.cost(own) + _AS_PROBABLE:
            rival = degrees_apart(own.model.directions, starts[1].model.directions) / 2

    full, kind = search.with_tone_chosen(candidate)
    candidate = search.simplified(full if told or own is None else search.pooled(own, full), kind)
    diagnostics = diagnostics_of(search, full, candidate, given, rival)
    if own is not None and check is not None:
        diagnostics = replace(diagnostics, cross_check=CrossCheck.of(own, check, candidate))
    return candidate, Calibrated(
        candidate.model, kind, given, diagnostics, candidate.known.unevenness, full.weight
    )


def _from_measured(
    search: Search, known: Hyperparameters, measured: np.ndarray, own: Candidate | None
) -> Candidate:
    """A start from measured directions, of which a sphere may lack some."""
    seen = np.isfinite(measured[:, 0])
    if own is not None and not seen.all():
        mapping = np.linalg.lstsq(own.model.directions[seen], measured[seen], rcond=1e-2)[0]
        measured = np.where(seen[:, None], measured, unit(own.model.directions @ mapping))
    if own is None or own.fit.curl > _MAX_SPHERE_CURL:
        known = replace(known, directions=measured)
    if own is not None and degrees_between(own.model.directions, measured).mean() < _SAME_BASIN:
        model = own.model
        if known.directions is not None:
            level = model.lamps.vectors[:, 2:] / np.maximum(measured[:, 2:], 0.1)
            model = model.with_vectors(
                measured * np.clip(level, *np.outer([0.7, 1.4], model.power)[..., None])
            )
        model = name.without(model, *name.OPTIONAL - search.free)
        start = search.again(model, replace(known, unevenness=own.known.unevenness))
        return replace(start, convexity=own.convexity)
    tone = own.model.tone if own else ToneCurve(known.tone.mean, search.samples.pivot)
    return search.developed(search.from_directions(measured, known, tone), turn=False)


def _at_elevation(model: Scene, given: Measurements) -> Scene:
    """The bas-relief of a model that has the given elevation."""
    if given.elevation is None:
        return model
    vectors = model.lamps.vectors.copy()
    for _ in range(8):
        ratio = np.tan(np.radians([mean_elevation(vectors), given.elevation]))
        vectors[:, :2] *= np.clip(ratio[0] / ratio[1], 0.5, 2)
    return model.with_vectors(unit(vectors) * _relative(np.linalg.norm(vectors, axis=1))[:, None])


def _restart(before: Calibrated, known: np.ndarray, samples: Samples, given: Measurements) -> Scene:
    """An earlier model of the `known` photos, carried over to all."""
    model = replace(before.model, tone=replace(before.model.tone, pivot=samples.pivot))
    return _extended(model, samples.take(known).surface(model), samples, known, given)


def _warm(
    search: Search, given: Measurements, before: Calibrated, model: Scene
) -> tuple[Candidate, Calibrated] | None:
    """None if the way out was a guess and the photos now seem to tell it, and a new start must."""
    assert before.diagnostics is not None
    known = replace(_known(search, given), tone=TonePrior.of(before.tone))
    known = replace(known, unevenness=before.unevenness)
    voted = before.diagnostics.convexity
    if given.shapes:
        search.shapes, model = given.shapes, replace(model, camera=given.camera or Camera())
        voted = Convexity({"the scan shows it": 3.0})
        model = search.next_round(search.next_round(search.again(model, known))).model
    full, convexity = together(
        lambda: search.again(model, known, _WARM_STEPS, before.weight),
        lambda: voted if voted.sure else search.convexity(model),
    )
    if convexity.sure != voted.sure:
        return None
    full = replace(full, convexity=voted)
    model = full.model if before.tone == "camera" else replace(full.model, tone=model.tone)
    diagnostics = replace(diagnostics_of(search, full, full, given, 0.0), converged=True)
    return full, Calibrated(
        model, before.tone, given, diagnostics, full.known.unevenness, full.weight
    )


def _extended(
    model: Scene, surface: np.ndarray, samples: Samples, known: np.ndarray, given: Measurements
) -> Scene:
    """A model of the `known` photos, with the others added."""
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
