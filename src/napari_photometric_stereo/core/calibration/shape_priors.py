"""What is known of surfaces, as priors on the normals that a model gives to the samples.

Photos fix distant lights only up to a 3 x 3 map A, since lights A·l and normals A⁻ᵀ·b look the same
(Hayakawa 1994). Zero curl leaves the three bas-relief parameters (Belhumeur, Kriegman and Yuille
1999). Even albedo (after Alldrin, Mallick and Kriegman 2007), the pose and the outline fix them.
"""

from dataclasses import dataclass

import numpy as np

from ..grid import unit
from ..model.relief import Relief
from ..model.scene import Scene
from .samples import Samples
from .subject import NormalField
from .tangents import Tangents
from .unknowns import BEND, Unknowns

# A prior's errors are mostly systematic, so all its samples count as this many.
_INDEPENDENT_CURLS = 30
_INDEPENDENT_ALBEDOS = 6
_MIN_CURL = 0.015  # of the detail, squared: on fine ribs, differences are far from derivatives
_MIN_ALBEDO_SPREAD = 0.003  # of the logarithm
_BEND = 0.002  # picture widths by which the relief may lag behind the normals
_MIN_RISE = 0.3  # of a unit normal: steeper slopes are mostly noise
SLANTS = {0.01: 0.25, 0.09: 0.6, 0.35: 0.15}
"""The chance of each spread, in radians, between a relief's mean normal and the camera's axis: the
camera was set square, or by eye, or had to look up or along the wall."""
_ROUGHLY_SQUARE = 0.12  # radians: a figure has no plane to be square to
_PEAKED = 4  # normals gather round one plane if their robust spread is a quarter less
_ROUND = np.array(
    [[0, 0, 0.72, 0, 0, 0, 0], [_ROUGHLY_SQUARE] * 2 + [0.07, 0.15, 0.15, 0.04, 0.04]]
)


class Integrability:
    """The normals are those of a surface: their curl is small beside their detail.

    The curl alone would reward a flat surface. `misfit` is the squared ratio: 0 for a true surface,
    and about 0.5 for noise.
    """

    def __init__(
        self, samples: Samples, model: Scene, surface: np.ndarray, trust: np.ndarray
    ) -> None:
        self._x, self._y = samples.x, samples.y
        self._per_length = 1 / (np.linalg.norm(surface[:3], axis=0).astype(float) + 1e-12)
        parts = self._parts(self._corners(model, surface))
        # Depth steps give the longest differences and obey no constraint.
        length = np.linalg.norm(parts, axis=0)
        self._weights = trust.reshape(4, -1).min(0) / (length + np.median(length) + 1e-12)
        curl = np.abs(parts[0] + parts[3]) * self._weights
        self._weights /= np.sqrt(1 + (curl / (2.5 * np.median(curl) + 1e-12)) ** 2)
        parts *= self._weights
        self.misfit = float(((parts[0] + parts[3]) ** 2).sum() / ((parts**2).sum() + 1e-30))
        self.cost = _INDEPENDENT_CURLS * float(np.log(self.misfit + _MIN_CURL))
        self._scale = np.sqrt(_INDEPENDENT_CURLS / (self.misfit + _MIN_CURL))

    def _corners(self, model: Scene, surface: np.ndarray) -> np.ndarray:
        flat = model.camera.flattened(surface[:3] * self._per_length, self._x, self._y)
        return flat.reshape(3, 4, -1)

    @staticmethod
    def _parts(corners: np.ndarray) -> np.ndarray:
        """x and y of n × ∂n/∂x, then of n × ∂n/∂y. The first and the last add up to the curl."""
        falling = np.cross(corners[:, 0], corners[:, 3], axis=0)[:2]
        rising = np.cross(corners[:, 2], corners[:, 1], axis=0)[:2]
        return np.vstack([rising + falling, rising - falling])

    def errors(self, model: Scene, surface: np.ndarray) -> np.ndarray:
        parts = self._parts(self._corners(model, surface)) * self._weights
        return self._scale * (parts[0] + parts[3]) / np.sqrt((parts**2).sum() + 1e-30)

    def jacobian(self, model: Scene, surface: np.ndarray, tangents: Tangents) -> np.ndarray:
        corners = self._corners(model, surface)
        parts = self._parts(corners) * self._weights
        detail, curl = (parts**2).sum() + 1e-30, parts[0] + parts[3]

        def pulled_back(by_parts: np.ndarray) -> np.ndarray:
            """(3, pixels) derivatives by the surface, from (4, blocks) ones by the parts."""
            along_x, along_y = np.pad(
                (by_parts * self._weights).reshape(2, 2, -1), [(0, 0), (0, 1), (0, 0)]
            )
            falling, rising = along_x - along_y, along_x + along_y
            factors = np.stack([falling, -rising, rising, -falling], 1)
            by_flat = np.cross(corners[:, ::-1], factors, axis=0).reshape(3, -1)
            return model.camera.flattened_transpose(by_flat, self._x, self._y) * self._per_length

        of_curl = tangents.of_each_pixel(pulled_back(np.array([[1.0], [0], [0], [1]])))
        of_curl = of_curl.reshape(len(of_curl), 4, -1).sum(1).T
        of_detail = tangents.of_sums(pulled_back(parts)[None])[0] / detail
        return self._scale / np.sqrt(detail) * (of_curl - np.outer(curl, of_detail))


class EvenAlbedo:
    """Nearby points have one albedo however their normals differ, but for edges of paint.

    `spread` is how far that fails, as a logarithm.
    """

    def __init__(self, samples: Samples, surface: np.ndarray, trust: np.ndarray) -> None:
        self._first, self._second = np.arange(len(samples.neighbours)), samples.neighbours
        differences, self._weights = self._differences(surface), trust[self._first]
        self._weights = np.minimum(self._weights, trust[self._second])
        self.spread = float(np.hypot(1.48 * np.median(np.abs(differences)), _MIN_ALBEDO_SPREAD))
        self._weights = self._weights / np.sqrt(1 + (differences / (1.5 * self.spread)) ** 2)
        self._weights *= np.sqrt(min(_INDEPENDENT_ALBEDOS / len(differences), 1)) / self.spread

    def _differences(self, surface: np.ndarray) -> np.ndarray:
        logs = 0.5 * np.log((surface[:3].astype(float) ** 2).sum(0) + 1e-30)
        return logs[self._first] - logs[self._second]

    def errors(self, model: Scene, surface: np.ndarray) -> np.ndarray:
        return self._weights * self._differences(surface)

    def jacobian(self, model: Scene, surface: np.ndarray, tangents: Tangents) -> np.ndarray:
        scaled = surface[:3, : len(self._first)]
        by_surface = scaled / ((scaled**2).sum(0) + 1e-30)
        of_logs = tangents.take(slice(len(self._first))).of_each_pixel(by_surface).T
        return self._weights[:, None] * (of_logs[self._first] - of_logs[self._second])


@dataclass(frozen=True)
class Pose:
    """What the whole subject's normals should average to, carried over to the samples.

    A camera is set up square to its subject: closely for a wall, roughly for a figure. An object in
    the round also shows normals spread like a ball's. `vagueness` is how far, in radians, the
    subject's own curvature leaves open what square is.
    """

    means: np.ndarray
    spreads: np.ndarray
    vagueness: float

    @classmethod
    def of(cls, whole: NormalField, surface: np.ndarray, slant: float) -> "Pose":
        """From the whole subject and the samples' `surface`, both under one scene."""
        normals = whole.normals[whole.subject.mask].T
        offset, vagueness = _moments(unit(surface[:3].T).T) - _moments(normals), _ROUGHLY_SQUARE
        if not whole.in_the_round:
            # It is the wall that is square, and not a ceiling or a ledge at the picture's edge.
            median = np.median(normals[:2], 1)
            skew, about = normals[:2].mean(1) - median, normals[:2] - median[:, None]
            # On a rolling surface the median is no plane's normal, and the mean is steadier.
            usual = 1.48 * np.median(np.abs(about), 1) / (about.std(1) + 1e-9)
            offset[:2] += skew * np.clip(_PEAKED * (1 - usual), 0, 1)
            vagueness = min(np.hypot(whole.broad_slope / 4, np.linalg.norm(skew)), _ROUGHLY_SQUARE)
        means, spreads = _ROUND[:, : None if whole.in_the_round else 2].copy()
        spreads[:2] = np.hypot(slant, vagueness)
        return cls(means + offset[: len(means)], spreads, vagueness)


class PosePrior:
    """A `Pose`. Other evidence can overrule that the subject is round."""

    def __init__(self, pose: Pose, surface: np.ndarray) -> None:
        self._pose, self._means, self._weights = pose, pose.means, 1 / pose.spreads
        self._weights[2:] /= np.sqrt(1 + (self._errors(surface)[2:] / 4) ** 2)

    def widening(self, slant: float) -> float:
        """How many times wider the prior on the mean normal is under another of the `SLANTS`."""
        return float(np.hypot(slant, self._pose.vagueness) / self._pose.spreads[0])

    def _errors(self, surface: np.ndarray) -> np.ndarray:
        moments = _moments(unit(surface[:3].T.astype(float)).T)
        return self._weights * (moments[: len(self._means)] - self._means)

    def errors(self, model: Scene, surface: np.ndarray) -> np.ndarray:
        return self._errors(surface)

    def jacobian(self, model: Scene, surface: np.ndarray, tangents: Tangents) -> np.ndarray:
        length = np.linalg.norm(surface[:3], axis=0) + 1e-12
        x, y, z = normals = surface[:3] / length
        zero, one = np.zeros_like(x), np.ones_like(x)
        by_normals = np.array(
            [
                *([one, zero, zero], [zero, one, zero], [zero, zero, one]),
                *([2 * x, -2 * y, zero], [2 * y, 2 * x, zero]),
                *([z - 0.6, zero, x], [zero, z - 0.6, y]),
            ]
        )[: len(self._means)]
        by_normals -= (by_normals * normals).sum(1, keepdims=True) * normals
        return self._weights[:, None] * tangents.of_sums(by_normals / (length * len(x)))


def _moments(normals: np.ndarray) -> np.ndarray:
    """Means over (3, pixels) unit normals. All but the third are 0 for a ball."""
    x, y, z = normals
    return np.mean([x, y, z, x * x - y * y, 2 * x * y, x * (z - 0.6), y * (z - 0.6)], 1, float)


class ReliefFollows:
    """The relief, on which near lamps shine, bends as the samples' normals turn from `surface`."""

    def __init__(
        self, unknowns: Unknowns, samples: Samples, relief: Relief, surface: np.ndarray
    ) -> None:
        self._unknowns, self._start = unknowns, slopes(surface)
        self._fit = bend_of_slopes(relief, samples, surface)

    def errors(self, model: Scene, surface: np.ndarray) -> np.ndarray:
        bend = self._unknowns.pack(model)[self._unknowns[BEND]]
        return (np.einsum("map,ap->m", self._fit, slopes(surface) - self._start) - bend) / _BEND

    def jacobian(self, model: Scene, surface: np.ndarray, tangents: Tangents) -> np.ndarray:
        rows = through_slopes(self._fit, surface, tangents)
        rows[np.arange(len(rows)), self._unknowns[BEND]] -= 1
        return rows / _BEND


def slopes(surface: np.ndarray) -> np.ndarray:
    """(2, pixels) along x and y."""
    return -surface[:2] / _rise(surface)


def _rise(surface: np.ndarray) -> np.ndarray:
    return np.maximum(surface[2], _MIN_RISE * np.linalg.norm(surface[:3], axis=0)) + 1e-12


def through_slopes(rows: np.ndarray, surface: np.ndarray, tangents: Tangents) -> np.ndarray:
    """(m, unknowns) derivatives of what (m, 2, pixels) `rows` make of the `slopes`."""
    by_rise = (rows * slopes(surface)).sum(1, keepdims=True)
    return tangents.of_sums(-np.concatenate([rows, by_rise], 1) / _rise(surface))


def bend_of_slopes(relief: Relief, samples: Samples, surface: np.ndarray) -> np.ndarray:
    """(terms, 2, pixels) rows that fit `Relief.bend` to the slopes, leaving steep ones out."""
    gradients = relief.slope_terms(samples.x, samples.y)
    weighted = gradients * np.clip(unit(surface[:3].T)[:, 2] - _MIN_RISE, 1e-6, 1) ** 2
    normal = np.tensordot(weighted, gradients, ((1, 2), (1, 2)))
    return np.tensordot(np.linalg.pinv(normal, 1e-4, hermitian=True), weighted, 1)


def depth_of_slopes(
    relief: Relief, samples: Samples, surface: np.ndarray, trust: np.ndarray
) -> np.ndarray:
    """A (1, 2, pixels) row that gives the share by which a change of the slopes deepens marks."""
    found = slopes(surface)
    smooth = np.vstack([np.ones_like(samples.x), relief.bend_terms(samples.x, samples.y)[:5]])
    smooth = np.linalg.qr(smooth.T * trust[:, None])[0]
    fine = found * trust
    fine = (fine - fine @ smooth @ smooth.T) * trust
    return fine[None] / (abs((fine * found).sum()) + 1e-12)
