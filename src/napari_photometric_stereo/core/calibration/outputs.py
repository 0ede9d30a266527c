"""What users measure, as functions of the unknowns near a fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..grid import degrees_apart, scattered
from ..model.camera import Camera
from .lamp_priors import direction_derivatives
from .rounds import Candidate
from .samples import Samples
from .shape_priors import bend_of_slopes, depth_of_slopes, through_slopes
from .subject import NormalField

_POINTS = 60
_LENGTHS = 0.1, 0.35  # of the subject's extent: the lengths that the bound is about


@dataclass(frozen=True)
class Outputs:
    """Derivatives by the unknowns.

    Attributes
    ----------
    lights
        (q, 3, unknowns) of the directions.
    depth
        (unknowns,) of the logarithm of the fine slopes.
    broad
        (terms, unknowns) of the weights of `Relief.bend_terms`.
    """

    whole: NormalField
    lights: np.ndarray
    depth: np.ndarray
    broad: np.ndarray

    @classmethod
    def of(cls, candidate: Candidate, samples: Samples) -> "Outputs":
        fit, relief = candidate.fit, candidate.whole.relief()
        broad = bend_of_slopes(relief, samples, fit.surface)
        depth = depth_of_slopes(relief, samples, fit.surface, fit.trust)
        rows = np.concatenate([depth, broad])
        rows = through_slopes(rows, fit.surface, fit.tangents)
        lights = direction_derivatives(fit.unknowns, fit.model)
        return cls(candidate.whole, lights, rows[0], rows[1:])

    @cached_property
    def rows(self) -> np.ndarray:
        """Depth, the broad terms and the lights, one under the other."""
        return np.vstack([self.depth, self.broad, self.lights.reshape(-1, len(self.depth))])

    @cached_property
    def _shapes(self) -> tuple[np.ndarray, np.ndarray]:
        """For each broad term and then the relief: its best plane's slope, and what that leaves."""
        (x, y), relief = self.whole.subject.places, self.whole.relief()
        shapes = np.vstack([relief.bend_terms(x, y), relief.at(x, y)]).T.astype(float)
        plane = np.column_stack([np.ones_like(x), x, y]).astype(float)
        weights = np.linalg.lstsq(plane, shapes)[0]
        return weights[1:], np.linalg.qr((shapes - plane @ weights) / np.sqrt(len(x))).R

    @property
    def relief(self) -> float:
        """The root-mean-square height about its best plane, in picture widths."""
        return float(np.linalg.norm(self._shapes[1][:, -1]))

    @property
    def bend(self) -> np.ndarray:
        """(terms, unknowns) whose length is the root-mean-square change of height."""
        return self._shapes[1][:, :-1] @ self.broad

    def errors(self, changes: np.ndarray, lenses: np.ndarray) -> np.ndarray:
        """(5, n) in the order and the units of `Bounds`.

        They follow from (rows, n) `changes` of the `rows`, and (2, n) changes of the camera's
        closeness and distortion.
        """
        depth, broad, lights = np.split(changes, [1, 1 + len(self.broad)])
        tilts, bends = (part[:, :-1] @ broad for part in self._shapes)
        lights = np.linalg.norm(lights.reshape(-1, 3, changes.shape[1]), axis=1).mean(0)
        # Through a wider lens, the same heights lie elsewhere.
        bend = np.hypot(np.linalg.norm(bends, axis=0), lenses[0] / 4 * self.relief)
        lengths = self._length_errors(broad, lenses)
        slant = np.arctan(np.linalg.norm(tilts, axis=0))
        return np.array(
            [
                np.degrees(lights),
                100 * np.abs(depth[0]),
                1000 * bend,
                100 * lengths,
                np.degrees(slant),
            ]
        )

    def of_slant(self, degrees: float) -> np.ndarray:
        """(5,) like `errors`, if surface and lamps are turned together by so much, either way."""
        slopes = np.tan(np.radians(degrees)) * np.hstack([np.eye(2), -np.eye(2)])
        broad = np.zeros((len(self.broad), 4))
        broad[:2] = np.linalg.solve(self._shapes[0][:, :2], slopes)
        lengths = 100 * self._length_errors(broad, np.zeros((2, 4))).mean()
        # A lamp near the axis of the turn moves less.
        return np.array([np.pi / 4 * degrees, 0, 0, lengths, degrees])

    def _length_errors(self, broad: np.ndarray, lenses: np.ndarray) -> np.ndarray:
        subject, relief, camera = self.whole.subject, self.whole.relief(), self.whole.model.camera
        x, y = (axis[scattered(len(axis), _POINTS)] for axis in subject.places)
        apart = np.hypot(x - x[:, None], y - y[:, None]) / subject.extent
        first, second = np.nonzero(np.triu((apart > _LENGTHS[0]) & (apart < _LENGTHS[1])))
        if len(first) < 2:
            return np.zeros(broad.shape[1])

        def logs(camera: Camera, z: np.ndarray) -> np.ndarray:
            points = camera.points(*np.broadcast_arrays(x, y, z))
            return np.log(np.square(points[..., first] - points[..., second]).sum(0) + 1e-12) / 2

        z = relief.at(x, y)
        own, others = logs(camera, z), z + broad.T.astype(z.dtype) @ relief.bend_terms(x, y)
        step = 0.01
        wider = logs(Camera(camera.closeness + step, camera.distortion), z)
        barrelled = logs(Camera(camera.closeness, camera.distortion + step), z)
        of_lens = lenses.T @ np.array([wider - own, barrelled - own]) / step
        return (logs(camera, others) - own + of_lens).std(1)


def differences(first: NormalField, second: NormalField) -> np.ndarray:
    """Like `Outputs.errors`: (5,) between two solutions on one grid, whichever way is out."""
    lamps = first.model.directions, second.model.directions
    second = second if (lamps[0] * lamps[1])[:, :2].sum() >= 0 else second.inside_out()
    subject = first.subject
    apart = (second.height - first.height)[subject.mask] * subject.photos.grid.spacing
    plane = np.column_stack([np.ones(len(apart)), *subject.places])
    weights = np.linalg.lstsq(plane, apart)[0]
    depth = 100 * np.expm1(abs(np.log(first.depth_over(second))))
    slant = np.degrees(np.arctan(np.hypot(*weights[1:])))
    return np.array(
        [degrees_apart(*lamps), depth, 1000 * (apart - plane @ weights).std(), 0, slant]
    )
