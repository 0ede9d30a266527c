"""How well a calibration holds: all that the verdict is drawn from."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from ..coverage import SIDES
from ..grid import mean_elevation
from . import unknowns as name
from .convexity import Convexity
from .measurements import Measurements
from .planning import next_lights
from .search import Candidate, Search, degrees_apart
from .symptoms import Symptoms
from .uncertainty import Bounds, Propagation, Remedy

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
    after
        The bounds after each step that the user could take.
    relief
        The root-mean-square height about its best plane, in millimetres a metre.
    residual, curl
        As in `Weights` and `Integrability`.
    pixel_misfit
        The median of `PixelFit.misfit`, which counts shadows and highlights too.
    power_spread, albedo_spread, beam_spread
        Between photos, between neighbouring places, and within a photo, as logarithms.
    next_lights, next_gain
        What `planning.next_lights` gives.
    """

    bounds: Bounds
    after: dict[Remedy, Bounds]
    relief: float
    residual: float
    curl: float
    pixel_misfit: float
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


def diagnostics_of(
    search: Search, full: Candidate, last: Candidate, given: Measurements, rival: float
) -> Diagnostics:
    """The bounds are those of the `full` model: an effect that does not show may still be there."""
    fit, lens_known = last.fit, given.camera is not None
    doubt = float(np.hypot(rival, 2 * degrees_apart(full.model.directions, last.model.directions)))
    uncertain = Propagation(full, search.samples, lens_known=lens_known, rival=doubt)
    blocked = [SIDES[(SIDES.index(side) + 4 * given.inverted) % 8] for side in given.out_of_reach]
    suggested, gain = next_lights(full, search.samples, uncertain, blocked)
    return Diagnostics(
        bounds=uncertain.bounds,
        after={remedy: uncertain.after(remedy) for remedy in get_args(Remedy)},
        relief=1000 * uncertain.outputs.relief,
        residual=fit.weights.residual,
        curl=fit.curl,
        pixel_misfit=float(np.median(last.whole.misfit)),
        power_spread=fit.priors.power.spread,
        albedo_spread=fit.priors.albedo.spread,
        beam_spread=_beam_spread(last),
        in_the_round=last.whole.in_the_round,
        converged=fit.remaining < _MAX_REMAINING,
        convexity=last.convexity,
        symptoms=Symptoms.of(search.subject, last.model.tone),
        next_lights=suggested,
        next_gain=gain,
    )


def _beam_spread(candidate: Candidate) -> float:
    model, places = candidate.model, candidate.whole.subject.places
    even = name.without(model, name.BEAM, name.UNEVENNESS)
    logs = np.log(model.incident(*places)[1] / even.incident(*places)[1])
    return float((logs - logs.mean(0)).std(1).mean())
