"""Candidates to refine where a light file or a mirror sphere gives the lamps' directions."""

from dataclasses import replace

import numpy as np

from ..grid import degrees_apart, unit
from ..model.tone import ToneCurve
from . import search
from . import unknowns as name
from .priors import Hyperparameters
from .rounds import Candidate, Rounds

_MAX_SPHERE_CURL = 0.2  # past it, the shading can add nothing to a mirror sphere
_SAME_BASIN = 15.0  # degrees within which a fit needs no new start
_MAX_SCATTER = 0.3  # of the logarithm of brightness: a flash held at one distance by hand
_ODDS_OF_RINGS = 0.3  # that lamps at different heights do differ in power
_EQUAL, _UNEQUAL = 0.05, 0.15  # spreads of the logarithm of power: a dome's, and far past that


def from_measured(
    rounds: Rounds, known: Hyperparameters, measured: np.ndarray, own: Candidate | None
) -> list[tuple[float, Candidate]]:
    """Like `search.candidates`, from measured directions, of which a sphere may lack some."""
    seen = np.isfinite(measured[:, 0])
    if own is not None and not seen.all():
        mapping = np.linalg.lstsq(own.model.directions[seen], measured[seen], rcond=1e-2)[0]
        measured = np.where(seen[:, None], measured, unit(own.model.directions @ mapping))
    if own is None or own.fit.curl > _MAX_SPHERE_CURL:
        known = replace(known, directions=measured)
    tone = own.model.tone if own else ToneCurve(known.tone.mean, rounds.samples.pivot)

    def afresh(*, equal: bool) -> Candidate:
        held = replace(known, most_power_spread=_EQUAL) if equal else known
        start = search.from_directions(rounds, measured, held, tone, equal=equal)
        return search.developed(rounds, start, turn=False)

    if own is not None and degrees_apart(own.model.directions, measured) < _SAME_BASIN:
        found = _moved_to(rounds, known, measured, own)
    else:
        found = afresh(equal=False)
    is_open = known.power is None and known.even_brightness is None and found.clarity < 1
    seems_unequal = is_open and found.fit.priors.power.spread > _UNEQUAL
    if seems_unequal and _scatter_at_one_height(rounds, found) < _MAX_SCATTER:
        # Lamps that seem to differ only by their height are likelier equal, on a glossy surface.
        return [(0.0, afresh(equal=True)), (-2 * np.log(_ODDS_OF_RINGS), found)]
    return [(0.0, found)]


def _scatter_at_one_height(rounds: Rounds, candidate: Candidate) -> float:
    """Of the photos' log brightness, about a smooth trend with the lamps' elevation."""
    light = rounds.samples.linear(candidate.model.tone).light
    rise = candidate.model.directions[:, 2]
    logs = np.log(np.maximum(np.median(light, axis=1), 1e-9) / np.maximum(rise, 0.1))
    trend = np.vander(rise, 3)
    return 1.48 * float(np.median(np.abs(logs - trend @ np.linalg.lstsq(trend, logs)[0])))


def _moved_to(
    rounds: Rounds, known: Hyperparameters, measured: np.ndarray, own: Candidate
) -> Candidate:
    """The photos' own scene, with its lamps moved to measured directions nearby."""
    model, convexity, fine = own.model, own.convexity, own.fine
    if (model.directions * measured)[:, :2].sum() < 0:
        model, convexity = model.inside_out(), convexity.opposite()
        model = name.with_arrays(model, {name.CLOSENESS: np.abs(model.lamps.closeness)})
        fine = fine and fine.inside_out()
        model = fine.lit_by_itself(model) if fine else model
    if known.directions is not None:
        level = model.lamps.vectors[:, 2] / np.maximum(measured[:, 2], 0.1)
        power = level.clip(0.7 * model.power, 1.4 * model.power)  # about as bright as before
        model = model.with_vectors(measured * power[:, None])
    model = name.without(model, *name.OPTIONAL - rounds.free)
    return replace(rounds.first(model, known), convexity=convexity, fine=fine)
