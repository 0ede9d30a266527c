"""Bounds that hold nine times in ten, over all the explanations that the photos leave open.

Errors are drawn from each explanation as often as it is probable. What none of them describes is
added as `BoundOptions` has it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import get_args

import numpy as np

from ..model.bounds import Bounds
from ..model.camera import Camera
from . import unknowns as name
from .hypotheses import Doubt, Hypothesis
from .options import BOUNDS
from .outputs import Outputs
from .rounds import Candidate

_MAX_BOUNDS = np.array([90.0, 100.0, 1000.0, 100.0, 90.0])
_UNKNOWN_CLOSENESS = 0.5  # the spread, for a lens that is not known: that of a 72 mm one
_DISTORTION = 0.015, 0.07  # its spread for a long lens, and what a closeness of 1 adds
_STATED_DISTORTION = 0.2  # of that spread, left where the distortion is known
_SPHERE = 0.02  # radians: what a well drawn sphere leaves open of each light, and of their mean
# The unknowns that would be known if a doubt were settled.
_UNKNOWNS: dict[Doubt, tuple[str, ...]] = {
    "tone": (name.TONE,),
    "daylight": (name.AMBIENT, name.AMBIENT_TILT),
    "nearness": (name.CLOSENESS, name.AIM, name.BEAM),
    "bounce": (name.BOUNCE,),
}


@dataclass(frozen=True)
class Alternative:
    """An explanation that was solved apart: its odds, and its `outputs.differences` from ours."""

    doubt: Doubt
    odds: float
    differences: np.ndarray


@dataclass(frozen=True)
class Posterior:
    """What is known of a candidate's errors.

    Attributes
    ----------
    camera
        As in `Measurements`.
    undescribed
        (5,) bounds on errors that no explanation has, by their cause.
    """

    candidate: Candidate
    outputs: Outputs
    covariance: np.ndarray
    camera: Camera
    distortion_known: bool
    hypotheses: Sequence[Hypothesis]
    alternatives: Sequence[Alternative]
    undescribed: dict[Doubt, np.ndarray]

    @cached_property
    def bounds(self) -> Bounds:
        drawn = np.percentile(self._draws(), 90, axis=1)
        drawn[0] *= BOUNDS.of_drawn_lights[self.candidate.whole.in_the_round]
        bounds = np.hypot(drawn, self.allowance)
        bounds[1] = max(bounds[1], BOUNDS.min_depth_percent)
        return Bounds(*np.minimum(bounds, _MAX_BOUNDS).tolist())

    @cached_property
    def allowance(self) -> np.ndarray:
        """(5,) what is added, in squares, to the errors that are drawn."""
        total = np.linalg.norm(np.array([BOUNDS.least, *self.undescribed.values()]), axis=0)
        # What is too deep by a share is also bent by that share of its relief.
        total[2] = np.hypot(total[2], 10 * total[1] * self.outputs.relief)
        return total

    def with_pixel_errors(self, misfit: float, patchy: float) -> "Posterior":
        """With what misfit and its own gloss do to a pixel, however right the lights are."""
        own = np.multiply(BOUNDS.per_pixel_misfit, misfit), np.multiply(BOUNDS.per_patchy, patchy)
        wider = np.linalg.norm([self.undescribed["misfit"], *own], axis=0)
        return replace(self, undescribed=self.undescribed | {"misfit": wider})

    def if_settled(self) -> dict[Doubt, Bounds]:
        """The bounds without each doubt in turn."""
        return {doubt: self._without(doubt).bounds for doubt in get_args(Doubt) if self._has(doubt)}

    def with_sphere(self) -> Bounds:
        """The bounds if a mirror sphere had been in the picture."""
        rows, count = self.outputs.lights, self.candidate.fit.unknowns.photos
        noise = _SPHERE**2 * np.kron(np.eye(count) + 1, np.eye(3))
        covariance = self._given(rows.reshape(3 * count, -1), noise)
        left = [h for h in self.hypotheses if h.doubt not in ("slant", "power")]
        others = [a for a in self.alternatives if a.doubt not in ("start", "exposure")]
        rest = dict(self.undescribed)
        rest.pop("slant", None)
        return replace(
            self, covariance=covariance, hypotheses=left, alternatives=others, undescribed=rest
        ).bounds

    @property
    def _others(self) -> list[Hypothesis | Alternative]:
        return [*self.hypotheses, *self.alternatives]

    def _has(self, doubt: Doubt) -> bool:
        named = {each.doubt for each in self._others}
        return doubt in {*named, *self.undescribed, *_UNKNOWNS, "lens"}

    def _without(self, doubt: Doubt) -> "Posterior":
        unknowns = self.candidate.fit.unknowns
        rows = np.eye(unknowns.size)[unknowns.places(*_UNKNOWNS.get(doubt, ()))]
        noise = np.diag(1e-3 * np.diag(rows @ self.covariance @ rows.T))
        return replace(
            self,
            covariance=self._given(rows, noise),
            camera=Camera(self.camera.closeness or 1e-9 * (doubt == "lens")),
            distortion_known=self.distortion_known or doubt == "lens",
            hypotheses=[each for each in self.hypotheses if each.doubt != doubt],
            alternatives=[each for each in self.alternatives if each.doubt != doubt],
            undescribed={key: part for key, part in self.undescribed.items() if key != doubt},
        )

    def _given(self, rows: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """The covariance after measuring some combinations of the unknowns."""
        shared = rows @ self.covariance
        return self.covariance - shared.T @ np.linalg.solve(shared @ rows.T + noise, shared)

    def _draws(self) -> np.ndarray:
        """(5, draws) errors. The doubts are taken as independent, so their shifts add up."""
        rows, count, rng = self.outputs.rows, BOUNDS.draws, np.random.default_rng(0)
        own = self.candidate.fit.covariance
        changes = _root(rows @ self.covariance @ rows.T) @ rng.standard_normal((len(rows), count))
        closeness = abs(self.camera.closeness) or _UNKNOWN_CLOSENESS
        distortion = np.hypot(_DISTORTION[0], _DISTORTION[1] * closeness)
        distortion *= _STATED_DISTORTION if self.distortion_known else 1
        lenses = rng.standard_normal((2, count)) * [
            [closeness * (not self.camera.closeness)],
            [distortion],
        ]
        apart = np.zeros((5, count))
        for number, doubt in enumerate(get_args(Doubt)):
            others = [e for e in self._others if e.doubt == doubt]
            rng, odds = np.random.default_rng(number + 1), np.array([1, *(e.odds for e in others)])
            chosen = np.searchsorted(
                np.cumsum(odds) / odds.sum(), rng.permutation(count) / count, "right"
            )
            for place, other in enumerate(others, 1):
                if not (taken := chosen == place).any():
                    continue
                if isinstance(other, Alternative):
                    apart[:, taken] += np.square(other.differences)[:, None]
                else:
                    wider = _root(rows @ (other.covariance - own) @ rows.T)
                    changes[:, taken] += wider @ rng.standard_normal((len(rows), taken.sum()))
                    changes[:, taken] += (rows @ other.shift)[:, None]
        return np.sqrt(np.square(self.outputs.errors(changes, lenses)) + apart)


def of_misfit(candidate: Candidate) -> np.ndarray:
    """(5,) bounds on what follows from the scene's not fitting the photos."""
    fit, known = candidate.fit, candidate.known
    misfit = np.multiply(BOUNDS.per_misfit, fit.weights.misfit)
    errors = np.hypot(misfit, np.multiply(BOUNDS.per_curl, fit.curl))
    if known.directions is not None or known.spheres:  # these do not depend on the shading
        errors[0] = np.hypot(errors[0] / 2, BOUNDS.measured_deg * (known.directions is not None))
    return errors


def _root(covariance: np.ndarray) -> np.ndarray:
    """The symmetric square root, of the positive part."""
    sizes, axes = np.linalg.eigh(covariance)
    return axes * np.sqrt(np.maximum(sizes, 0)) @ axes.T
