"""Other explanations of the same photos, weighed by their evidence.

Most differ from the fit only in the width of one prior. Near the fit the cost is quadratic, so each
is solved in one step, and weighed by Laplace's approximation (MacKay 1992).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from . import unknowns as name
from .adjustment import Fit, inverse
from .priors import Prior
from .rounds import Candidate
from .shape_priors import SLANTS
from .tones import ToneKind, TonePrior

Doubt = Literal[
    "exposure", "power", "tone", "daylight", "flash-off", "slant", "bounce", "nearness", "lens",
    "start", "misfit",
]  # fmt: skip

_WIDER, _SELDOM = 5, 0.08  # how many times wider a prior is if its premise fails, and the odds


@dataclass(frozen=True)
class Hypothesis:
    """The `odds` against the fit's own explanation, and the unknowns' `shift` and `covariance`."""

    doubt: Doubt
    odds: float
    shift: np.ndarray
    covariance: np.ndarray


def hypotheses(
    candidate: Candidate, tone: ToneKind, chances: dict[ToneKind, float]
) -> Iterator[Hypothesis]:
    """All but the candidate's own, which has this kind of `tone`."""
    fit, known = candidate.fit, candidate.known
    yield from slants(candidate).values()

    if known.power is None and known.even_brightness is None:
        # Power may follow the elevation, as when a flash is turned down or meters in part.
        rise = fit.model.directions[:, 2] - fit.model.directions[:, 2].mean()
        rows, errors = _linearized(fit, fit.priors.of_power)
        trend = np.r_[rise / (np.linalg.norm(rise) + 1e-12), 0][None]
        yield _widened(fit, "power", trend @ rows, trend @ errors, _WIDER, _SELDOM)

    rows, errors = _linearized(fit, fit.priors.linear)
    if len(places := fit.unknowns.places(name.AMBIENT)):
        # The darkest place may see far more, or less, of the sky than half.
        level = np.full((1, len(places)), len(places) ** -0.5)
        yield _widened(
            fit, "daylight", level @ rows[places], level @ errors[places], _WIDER, _SELDOM
        )

    # A linear file is too far from the curved ones for one step: the search starts from each.
    curved = [kind for kind in chances if kind not in ("linear", tone) and tone != "linear"]
    for kind in curved if name.TONE in fit.unknowns else ():
        places, prior = fit.unknowns[name.TONE], TonePrior.of(kind).under_misfit(fit.weights.misfit)
        other = np.zeros_like(rows[places])
        other[:, places] = prior.whitening
        new = other, prior.whitening @ (fit.model.tone.coefficients - prior.mean)
        yield with_other_prior(
            fit, "tone", (rows[places], errors[places]), new, chances[kind] / chances[tone]
        )


def slants(candidate: Candidate) -> dict[float, Hypothesis]:
    """The other ways in which the camera may have been set up, by their spread in `SLANTS`."""
    fit, own = candidate.fit, candidate.known.slant
    if (pose := fit.priors.pose) is None:
        return {}
    rows, errors = (part[:2] for part in _linearized(fit, pose))
    return {
        slant: _widened(fit, "slant", rows, errors, pose.widening(slant), chance / SLANTS[own])
        for slant, chance in SLANTS.items()
        if slant != own
    }


def _linearized(fit: Fit, prior: Prior) -> tuple[np.ndarray, np.ndarray]:
    return fit.priors.rows[prior], prior.errors(fit.model, fit.surface)


def _widened(
    fit: Fit, doubt: Doubt, rows: np.ndarray, errors: np.ndarray, factor: float, odds: float
) -> Hypothesis:
    return with_other_prior(fit, doubt, (rows, errors), (rows / factor, errors / factor), odds)


def with_other_prior(
    fit: Fit,
    doubt: Doubt,
    old: tuple[np.ndarray, np.ndarray],
    new: tuple[np.ndarray, np.ndarray],
    odds: float,
) -> Hypothesis:
    """The fit with one prior, as its rows and errors, in the place of another."""
    hessian = fit.hessian - old[0].T @ old[0] + new[0].T @ new[0]
    gradient = old[0].T @ old[1] - new[0].T @ new[1]
    covariance = inverse(hessian)
    shift = covariance @ gradient
    cost = new[1] @ new[1] - old[1] @ old[1] - gradient @ shift
    # Occam's factor: the share of each prior's volume that the photos leave.
    cost += _log_volume(hessian) - _log_volume(fit.hessian)
    cost -= _log_volume(new[0] @ new[0].T) - _log_volume(old[0] @ old[0].T)
    return Hypothesis(doubt, odds * float(np.exp(np.clip(-cost / 2, -50, 50))), shift, covariance)


def _log_volume(matrix: np.ndarray) -> float:
    return float(np.linalg.slogdet(matrix + 1e-30 * np.eye(len(matrix)))[1])
