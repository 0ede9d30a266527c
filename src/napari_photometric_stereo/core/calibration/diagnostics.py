"""How well a calibration holds: all that the verdict is drawn from."""

from dataclasses import dataclass

import numpy as np

from ..coverage import SIDES, elevation_spread
from ..grid import degrees_apart, mean_elevation
from ..model.bounds import Bounds
from . import unknowns as name
from .convexity import Convexity
from .hypotheses import Doubt, hypotheses
from .measurements import Measurements
from .options import BOUNDS
from .outputs import Outputs, differences
from .planning import next_lights
from .rounds import Candidate, Rounds
from .shape_priors import SLANTS
from .symptoms import Symptoms
from .tones import ToneKind
from .uncertainty import Alternative, Posterior, of_misfit

_MIN_PATCHY = 0.03  # of the subject: less is stray highlights
_MAX_REMAINING = 50.0  # of chi-squared gained in the last step of all


@dataclass(frozen=True)
class CrossCheck:
    """What the photos say by themselves, against a fit that was told more.

    Attributes
    ----------
    degrees
        Between their own lights and the fit's, whichever way is out.
    elevation
        The mean of their own lights, in degrees.
    excess
        The fit's misfit over theirs.
    plane_map
        The 2 x 2 map of x and y that best takes the fit's lights to theirs.
    unexplained
        The degrees that are left between the two after it.
    """

    degrees: float
    elevation: float
    bounds: Bounds
    excess: float
    plane_map: np.ndarray
    unexplained: float

    @classmethod
    def of(cls, own: Candidate, bounds: Bounds, told: Candidate) -> "CrossCheck":
        theirs, ours = own.model.directions, told.model.directions
        plane_map = np.linalg.lstsq(ours[:, :2], theirs[:, :2])[0].T
        left, _, right = np.linalg.svd(plane_map)
        turned = np.column_stack([ours[:, :2] @ (left @ right).T, ours[:, 2]])
        excess = told.fit.weights.misfit / own.fit.weights.misfit
        degrees, unexplained = degrees_apart(theirs, ours), degrees_apart(theirs, turned)
        return cls(degrees, mean_elevation(theirs), bounds, excess, plane_map, unexplained)


@dataclass(frozen=True)
class Diagnostics:
    """How well a calibration holds.

    Attributes
    ----------
    if_settled, with_sphere
        The bounds without each doubt, and with a mirror sphere.
    automatic_exposure
        Whether the photos were made equally bright, whatever their light.
    slant
        Degrees between a relief's mean normal and the camera's axis; 0 if it was taken as square.
    shape_misfit
        By how many standard deviations the surface is not flat, or square, where it was said to be.
    relief
        The root-mean-square height about its best plane, in millimetres a metre.
    residual, curl
        As in `Weights` and `Integrability`.
    pixel_misfit
        The median of `PixelFit.misfit`, which counts shadows and highlights too. It is of the
        subject, where the lights were found from the ground that it lies on.
    patchy
        As in `Reflectance`.
    power_spread, albedo_spread, beam_spread
        Between photos, between neighbouring places, and within a photo, as logarithms.
    next_lights, next_gain
        What `planning.next_lights` gives.
    """

    bounds: Bounds
    if_settled: dict[Doubt, Bounds]
    with_sphere: Bounds
    automatic_exposure: bool
    slant: float
    shape_misfit: float
    relief: float
    residual: float
    curl: float
    pixel_misfit: float
    patchy: float
    power_spread: float
    albedo_spread: float
    beam_spread: float
    in_the_round: bool
    converged: bool
    convexity: Convexity
    symptoms: Symptoms
    next_lights: np.ndarray
    next_gain: float
    cross_check: CrossCheck | None = None


def posterior_of(
    rounds: Rounds,
    candidate: Candidate,
    given: Measurements,
    tone: ToneKind | None = None,
    alternatives: tuple[Alternative, ...] = (),
) -> Posterior:
    """`tone` is the kind that the candidate has chosen, if it has."""
    chances = rounds.chances if tone else {}
    others = list(hypotheses(candidate, tone or "camera", chances))
    unbounced = rounds.coarse.solve(name.without(candidate.model, name.BOUNCE))
    undescribed: dict[Doubt, np.ndarray] = {
        "misfit": of_misfit(candidate),
        "bounce": BOUNDS.bounce_error * differences(candidate.whole, unbounced),
    }
    outputs, lens = Outputs.of(candidate, rounds.samples), (given.camera, given.distortion_known)
    is_told = candidate.known.directions is not None or any(s.shows_slant for s in rounds.shapes)
    if candidate.fit.priors.pose and not (is_told or candidate.whole.in_the_round):
        undescribed["slant"] = outputs.of_slant(BOUNDS.hidden_slant_deg)
    covariance = candidate.fit.covariance
    return Posterior(candidate, outputs, covariance, *lens, others, alternatives, undescribed)


def diagnostics_of(
    rounds: Rounds, posterior: Posterior, last: Candidate, given: Measurements
) -> Diagnostics:
    """Of the `last` candidate."""
    fit, full = last.fit, posterior.candidate
    blocked = [SIDES[(SIDES.index(side) + 4 * given.inverted) % 8] for side in given.out_of_reach]
    suggested, gain = next_lights(full, rounds.samples, posterior, blocked)
    drawn = [
        prior.errors(fit.model, fit.surface)
        for shape, prior in zip(rounds.shapes, fit.priors.shapes, strict=True)
        if not shape.is_absolute
    ]
    patchy, pixel_misfit = (rounds.subject.judged or rounds.subject).own_gloss(last.model)
    posterior = posterior.with_pixel_errors(pixel_misfit, patchy)
    return Diagnostics(
        bounds=posterior.bounds,
        if_settled=posterior.if_settled(),
        with_sphere=posterior.with_sphere(),
        automatic_exposure=_shows_automatic_exposure(last, posterior.bounds),
        slant=_slant(last) if last.known.slant > min(SLANTS) else 0.0,
        shape_misfit=max((float(np.abs(errors).max()) for errors in drawn), default=0.0),
        relief=1000 * posterior.outputs.relief,
        residual=fit.weights.residual,
        curl=fit.curl,
        pixel_misfit=pixel_misfit,
        patchy=patchy if patchy > _MIN_PATCHY and name.GLOSS in rounds.free else 0.0,
        power_spread=fit.priors.power.spread,
        albedo_spread=fit.priors.albedo.spread,
        beam_spread=_beam_spread(last),
        in_the_round=last.whole.in_the_round,
        converged=fit.remaining < _MAX_REMAINING,
        convexity=last.convexity,
        symptoms=Symptoms.of(rounds.subject, last.model.tone),
        next_lights=suggested,
        next_gain=gain,
    )


def _shows_automatic_exposure(candidate: Candidate, bounds: Bounds) -> bool:
    """Equally bright photos show it only if the lamps' heights differ by more than their errors."""
    heights = elevation_spread(candidate.model.directions)
    return candidate.known.even_brightness is not None and 2 * heights > bounds.lights_deg


def _slant(candidate: Candidate) -> float:
    whole = candidate.whole
    return 90 - mean_elevation(whole.normals[whole.subject.mask].mean(0))


def _beam_spread(candidate: Candidate) -> float:
    model, places = candidate.model, candidate.whole.subject.places
    even = name.without(model, name.BEAM, name.UNEVENNESS)
    logs = np.log(model.incident(*places)[1] / even.incident(*places)[1])
    return float((logs - logs.mean(0)).std(1).mean())
