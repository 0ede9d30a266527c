"""Bounds that hold nine times in ten: the fit's covariance, carried to what users measure."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from . import unknowns as name
from .lamp_priors import direction_derivatives
from .samples import Samples
from .search import Candidate
from .shape_priors import bend_of_slopes, slopes, through_slopes

Remedy = Literal["raw", "flash-off", "distance", "sphere"]

_DRAWS = 200
_SPHERE = 0.02  # radians: what a well drawn sphere leaves open of each light, and of their mean


class Bounds(NamedTuple):
    """In the units of the report's `Uncertainty`."""

    lights_deg: float
    depth_percent: float
    bend_mm_per_m: float


# The covariance knows nothing of light that bounces within the relief, of blur, or of errors that
# all photos share. These allow for them; `docs/reference/verdict.md` says how they were set and checked.
_WIDENING = np.array([0.7, 1.1, 1.2])
_LEAST = np.array([4.0, 10.0, 1.2])
_PER_MISFIT = np.array([50.0, 200.0, 150.0])
_PER_CURL = np.array([50.0, 100.0, 20.0])
_PER_RIVAL = np.array([1.0, 2.0, 0.4])  # for each degree
_MEASURED = np.array([2.5, 0.0, 0.0])  # what lights from a file are off by
_MAX_BOUNDS = np.array([90.0, 100.0, 1000.0])
_UNKNOWN_LENS = np.array([1.0, 3.0, 1.0])
_UNKNOWN_CLOSENESS = 0.5  # of a camera whose lens is unknown: that of a 72 mm one


@dataclass(frozen=True)
class Outputs:
    """The derivatives by the unknowns of what the bounds are about.

    Attributes
    ----------
    lights
        (q, 3, unknowns) of the directions.
    depth
        (unknowns,) of the logarithm of the fine slopes.
    bend
        (terms, unknowns) whose length is the root-mean-square change of height, in picture widths.
    relief
        The root-mean-square height about its best plane, in picture widths.
    """

    lights: np.ndarray
    depth: np.ndarray
    bend: np.ndarray
    relief: float

    @classmethod
    def of(cls, candidate: Candidate, samples: Samples) -> "Outputs":
        fit, relief = candidate.fit, candidate.whole.relief()
        to_bend, found = bend_of_slopes(relief, samples, fit.surface), slopes(fit.surface)
        x, y = candidate.whole.subject.places
        plane = np.linalg.qr(np.column_stack([np.ones_like(x), x, y]).astype(float))[0]
        shapes = np.vstack([relief.bend_terms(x, y), relief.at(x, y)]).T
        shapes = (shapes - plane @ (plane.T @ shapes)) / np.sqrt(len(x))
        bend = np.linalg.qr(shapes[:, :-1], "r") @ through_slopes(
            to_bend, fit.surface, fit.tangents
        )

        smooth = np.column_stack(
            [np.ones_like(samples.x), relief.bend_terms(samples.x, samples.y)[:5].T]
        )
        smooth = np.linalg.qr(smooth * fit.trust[:, None])[0]
        fine = found * fit.trust
        fine = (fine - fine @ smooth @ smooth.T) * fit.trust
        rows = fine[None] / (abs((fine * found).sum()) + 1e-12)
        depth = through_slopes(rows, fit.surface, fit.tangents)[0]
        lights = direction_derivatives(fit.unknowns, fit.model)
        return cls(lights, depth, bend, float(np.linalg.norm(shapes[:, -1])))

    def spreads(self, covariance: np.ndarray) -> np.ndarray:
        """The three errors that nine in ten draws from a covariance stay under."""
        rows = np.vstack([self.depth, self.bend, self.lights.reshape(-1, len(self.depth))])
        sizes, axes = np.linalg.eigh(rows @ covariance @ rows.T)
        root = axes * np.sqrt(np.maximum(sizes, 0)) @ axes.T
        draws = root @ np.random.default_rng(0).standard_normal((len(rows), _DRAWS))
        depth, bend, lights = np.split(draws, [1, 1 + len(self.bend)])
        lights = np.degrees(np.linalg.norm(lights.reshape(-1, 3, _DRAWS), axis=1)).mean(0)
        errors = lights, 100 * np.abs(depth[0]), 1000 * np.linalg.norm(bend, axis=0)
        return np.percentile(errors, 90, axis=1)


class Propagation:
    """The bounds of a candidate, and what they would be if more were known."""

    def __init__(
        self, candidate: Candidate, samples: Samples, *, lens_known: bool, rival: float = 0.0
    ) -> None:
        """`rival` is how many degrees away other lights lie that fit the photos as well."""
        fit = self._fit = candidate.fit
        self.outputs = Outputs.of(candidate, samples)
        # Unclear pixels were discounted to steady the fit; the rival shows what that hides. Of the
        # extra weight of clean ones, the bounds believe only the root.
        self._widening = _WIDENING * np.sqrt(min(candidate.weight, np.sqrt(candidate.weight)))
        measured = candidate.known.directions is not None
        # A mirror sphere does not depend on the shading being understood.
        reliance = np.array([0.5 if measured or candidate.known.spheres else 1, 1, 1])
        parts = [_LEAST, _PER_MISFIT * fit.weights.misfit, _PER_CURL * fit.curl]
        parts = [*(reliance * part for part in parts), _PER_RIVAL * rival]
        parts += [_MEASURED] * measured + [_UNKNOWN_LENS] * (not lens_known)
        self.beyond = np.linalg.norm(parts, axis=0)
        # What is too deep by a share is also bent by that share of its relief.
        shares = np.hypot(self.beyond[1] / 100, 0 if lens_known else _UNKNOWN_CLOSENESS / 4)
        self.beyond[2] = np.hypot(self.beyond[2], 1000 * shares * self.outputs.relief)
        self.bounds = self.given(fit.covariance)

    def widened(self, spreads: np.ndarray) -> np.ndarray:
        return np.hypot(self._widening * spreads, self.beyond)

    def given(self, covariance: np.ndarray) -> Bounds:
        return Bounds(
            *np.minimum(self.widened(self.outputs.spreads(covariance)), _MAX_BOUNDS).tolist()
        )

    def after(self, remedy: Remedy) -> Bounds:
        """The bounds if the photos were taken again with one thing changed."""
        fit = self._fit
        if remedy == "sphere":
            rows, count = self.outputs.lights.reshape(-1, fit.unknowns.size), fit.unknowns.photos
            noise = _SPHERE**2 * np.kron(np.eye(count) + 1, np.eye(3))
        else:
            arrays = {
                "raw": [name.TONE],
                "flash-off": [name.AMBIENT, name.AMBIENT_TILT],
                "distance": [name.CLOSENESS, name.AIM, name.BEAM],
            }
            rows = np.eye(fit.unknowns.size)[fit.unknowns.places(*arrays[remedy])]
            noise = np.diag(1e-3 * np.diag(rows @ fit.covariance @ rows.T))
        shared = rows @ fit.covariance
        return self.given(
            fit.covariance - shared.T @ np.linalg.solve(shared @ rows.T + noise, shared)
        )
