"""What the user knows of the surface, as terms of the fit: a flat part, or a rectangle on it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..grid import unit
from ..model.scene import Scene
from .samples import Samples
from .shape_priors import bend_of_slopes, depth_of_slopes, slopes, through_slopes
from .subject import NormalField
from .tangents import Tangents

_FLATNESS = 0.003  # radians: the broad slopes that are left on what people call flat
_WHOLE_BEND = 1.5  # the root-mean-square slope of a term of the bend over the whole subject
_BUMP_PIXELS = 10  # of the coarse grid, whose slopes go together
_MIN_FLAT_PIXELS = 12  # of the coarse grid
_CORNER, _SQUARENESS = 0.002, 0.003  # picture widths of a click; radians of a mason's right angle
_STEP = 1e-4  # picture widths: of a finite difference


@dataclass(frozen=True, eq=False)
class Flat:
    """A polygon that lies on a plane. Its (n, 2) `corners` are x and y in picture widths."""

    corners: np.ndarray
    is_absolute = shows_slant = False

    def inside(self, whole: NormalField) -> np.ndarray:
        """True for the subject's pixels that it holds."""
        return inside_polygon(self.corners, *whole.subject.places)

    def prior(self, whole: NormalField, samples: Samples, surface: np.ndarray) -> "BroadShape":
        inside = self.inside(whole)
        if inside.sum() < _MIN_FLAT_PIXELS:
            return BroadShape(whole, samples, surface, lambda bend, depth: np.zeros(1))
        x, y = (axis[inside] for axis in whole.subject.places)
        found, terms = (
            slopes(whole.scaled[whole.subject.mask][inside].T),
            whole.relief().slope_terms(x, y),
        )
        # A plane has one slope, so the mean is free. Marks cut into it hardly move these terms.
        curved = (terms - terms.mean(2, keepdims=True))[2:].reshape(len(terms) - 2, -1)
        _, sizes, basis = np.linalg.svd(curved / np.sqrt(len(x)), full_matrices=False)
        # A bend that a small polygon hardly shows is not to be read from its roughness.
        shown = np.minimum(sizes / _WHOLE_BEND, 1)[:, None]
        roughness = np.sqrt(found.var(1).mean() * _BUMP_PIXELS / len(x))
        basis = basis * shown / (np.sqrt(len(x)) * np.hypot(_FLATNESS, roughness))
        now, by_bend = basis @ found.ravel(), basis @ terms.reshape(len(terms), -1).T
        # Beside the marks' depth, or the fit would obey by flattening them too.
        return BroadShape(
            whole, samples, surface, lambda bend, depth: (now + by_bend @ bend) / max(depth, 0.1)
        )


@dataclass(frozen=True, eq=False)
class Rectangle:
    """Four `corners`, in turn, whose angles on the surface are right. They show the slant."""

    corners: np.ndarray
    is_absolute, shows_slant = False, True

    def prior(self, whole: NormalField, samples: Samples, surface: np.ndarray) -> "BroadShape":
        (x, y), relief, camera = self.corners.T, whole.relief(), whole.model.camera
        z, terms = relief.at(x, y), relief.bend_terms(x, y)
        shortest = np.linalg.norm(self.corners - np.roll(self.corners, 1, 0), axis=1).min()
        spread = np.hypot(_SQUARENESS, 2 * _CORNER / max(shortest, _CORNER))

        def cosines(bend: np.ndarray, depth: float) -> np.ndarray:
            points = camera.points(x, y, z + bend @ terms).T
            sides = unit(points - np.roll(points, 1, 0))
            return (sides * np.roll(sides, 1, 0)).sum(1) / spread

        return BroadShape(whole, samples, surface, cosines)


class BroadShape:
    """A prior whose errors are a function of how the whole subject bends from where it is now.

    That function takes the change of `Relief.bend` and the factor on the marks' depth, which both
    follow the samples' slopes.
    """

    def __init__(
        self,
        whole: NormalField,
        samples: Samples,
        surface: np.ndarray,
        errors: Callable[[np.ndarray, float], np.ndarray],
    ) -> None:
        self._errors, self._start, relief = errors, slopes(surface), whole.relief()
        depth = depth_of_slopes(relief, samples, surface, np.ones_like(samples.x))
        self._fit = np.concatenate([bend_of_slopes(relief, samples, surface), depth])

    def _change(self, surface: np.ndarray) -> np.ndarray:
        return np.einsum("map,ap->m", self._fit, slopes(surface) - self._start)

    def _errors_after(self, change: np.ndarray) -> np.ndarray:
        return self._errors(change[:-1], 1 + change[-1])

    def errors(self, model: Scene, surface: np.ndarray) -> np.ndarray:
        return self._errors_after(self._change(surface))

    def jacobian(self, model: Scene, surface: np.ndarray, tangents: Tangents) -> np.ndarray:
        change = self._change(surface)
        steps = [self._errors_after(change + step) for step in _STEP * np.eye(len(change))]
        by_change = (np.array(steps) - self._errors_after(change)).T / _STEP
        return by_change @ through_slopes(self._fit, surface, tangents)


def inside_polygon(corners: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """True where a ray to the right crosses the outline an odd number of times.

    >>> inside_polygon(np.array([[0, 0], [2, 0], [0, 2]]), np.array([0.5, 1.5]), np.ones(2))
    array([ True, False])
    """
    inside = np.zeros(x.shape, bool)
    for (x0, y0), (x1, y1) in zip(corners, np.roll(corners, 1, 0), strict=True):
        if y0 != y1:
            inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return inside
