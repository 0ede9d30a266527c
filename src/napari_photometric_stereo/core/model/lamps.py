"""A lamp for each photo: its place, its power and its beam. Lengths are in picture widths."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..grid import INSIDE_OUT, unit

_MIN_SQUARED_DISTANCE = 0.01  # of that to the picture's centre: no lamp touches the surface
_MAX_LOG_GAIN = 6.0  # keeps a beam finite far from where it was fitted
_FIRST, _SECOND = np.tril_indices(3)  # the factors of each quadratic term


@dataclass(frozen=True, eq=False)
class Lamps:
    """A point X of the surface is lit from the direction of `direction − closeness · X`.

    The strength falls with the square of that vector's length, and is multiplied by

        exp(−k₂ t − k₄ t² + unevenness · (x, y, x², xy, y²)),

    where t is the squared sine of the angle from the beam's axis.

    Attributes
    ----------
    vectors
        (q, 3) from the picture's centre towards each lamp; the length is its power.
    closeness
        (q,) one over the distance from the picture's centre; 0 for a distant lamp.
    aim
        (q, 2) the point of the plane z = 0 that each beam's axis meets.
    unevenness
        (q, 5) what each beam has of its own.
    beam
        k₂, k₄, and the share by which t is smaller sideways: a flash's beam is oblong.
    """

    vectors: np.ndarray
    closeness: np.ndarray
    aim: np.ndarray
    unevenness: np.ndarray
    beam: np.ndarray

    @classmethod
    def distant(cls, vectors: np.ndarray) -> "Lamps":
        """Even lights at infinity."""
        q = len(vectors)
        zeros = np.zeros(q), np.zeros((q, 2)), np.zeros((q, 5)), np.zeros(3)
        return cls(np.asarray(vectors, float), *zeros)

    @cached_property
    def directions(self) -> np.ndarray:
        return unit(self.vectors)

    @cached_property
    def power(self) -> np.ndarray:
        return np.linalg.norm(self.vectors, axis=1)

    @cached_property
    def off_axis_form(self) -> np.ndarray:
        """(q, 10) the squared distance from each beam's axis, as a polynomial in the point."""
        d, aim = self.directions, self.aim @ np.eye(2, 3)
        sideways = d[:, [1, 0, 2]] * [-1, 1, 0]
        form = np.eye(3) - d[:, :, None] * d[:, None]
        form -= self.beam[2] * sideways[:, :, None] * sideways[:, None]
        pull = np.einsum("qij,qj->qi", form, aim)
        squares = form[:, _FIRST, _SECOND] * np.where(_FIRST == _SECOND, 1, 2)
        return np.column_stack([squares, -2 * pull, (pull * aim).sum(1)])

    def take(self, frames: np.ndarray) -> "Lamps":
        """The lamps of some photos, by index or by a boolean array."""
        places = self.vectors[frames], self.closeness[frames]
        return Lamps(*places, self.aim[frames], self.unevenness[frames], self.beam)

    def inside_out(self) -> "Lamps":
        """The lamps under which the opposite relief gives the same photos."""
        return replace(self, vectors=self.vectors * INSIDE_OUT, closeness=-self.closeness)


class Incidence:
    """The light of each lamp at (3, pixels) points. Its arrays are (q, pixels), of their type.

    Attributes
    ----------
    nearness
        The lamp's distance from the picture's centre over its distance from the point.
    strength
        Irradiance on a surface that faces the lamp.
    """

    def __init__(self, lamps: Lamps, points: np.ndarray) -> None:
        self.lamps, self.points, dtype = lamps, points, points.dtype
        self.directions = lamps.directions.astype(dtype)
        self.closeness = lamps.closeness.astype(dtype)[:, None]
        self.strength = lamps.power.astype(dtype)[:, None]
        self.nearness = np.ones_like(self.strength)
        self._near = bool(lamps.closeness.any())
        log_gain = None
        if lamps.unevenness.any():
            log_gain = lamps.unevenness.astype(dtype) @ unevenness_terms(points)
        if self._near:
            c = self.closeness
            factors = np.hstack([-2 * c * self.directions, c * c, np.ones_like(c)])
            squared = factors @ np.vstack([points, dot(points, points), np.ones_like(points[0])])
            np.clip(squared, _MIN_SQUARED_DISTANCE, np.inf, out=squared)
            falling = np.divide(1, squared, out=squared)
            self.strength, self.nearness = self.strength * falling, np.sqrt(falling)
            if lamps.beam[:2].any():
                k2, k4 = lamps.beam[:2].tolist()
                t = self._off_axis * (c * c * falling)
                t *= -k2 - k4 * t
                log_gain = t if log_gain is None else log_gain + t
        if log_gain is not None:
            np.clip(log_gain, -_MAX_LOG_GAIN, _MAX_LOG_GAIN, out=log_gain)
            self.strength = self.strength * np.exp(log_gain, out=log_gain)

    def cosines(self, vectors: np.ndarray) -> np.ndarray:
        """Between the rays to the lamps and (3, pixels) unit vectors."""
        if not self._near:
            return self.directions @ vectors
        lifted = np.vstack([vectors, dot(vectors, self.points)])
        cosines = np.hstack([self.directions, -self.closeness]) @ lifted
        cosines *= self.nearness
        return cosines

    def rays(self) -> np.ndarray:
        """(q, 3, pixels) unit vectors to the lamps."""
        rays = self.closeness[:, :, None] * self.points
        np.subtract(self.directions[:, :, None], rays, out=rays)
        rays *= self.nearness[:, None]
        return rays

    @cached_property
    def _off_axis(self) -> np.ndarray:
        """The squared distance of each point from each beam's axis, as one matrix product."""
        x = self.points
        monomials = np.vstack([x[_FIRST] * x[_SECOND], x, np.ones_like(x[0])])
        return self.lamps.off_axis_form.astype(x.dtype) @ monomials

    def derivatives(
        self, direct: np.ndarray, by_cosines: np.ndarray, turned_to: np.ndarray
    ) -> dict[str, np.ndarray]:
        """(q, numbers, pixels) derivatives of reflected light by each field of `Lamps`.

        Parameters
        ----------
        direct
            The reflected light. It is proportional to `strength`, and depends on some `cosines`.
        by_cosines
            The sum over those of the cosine times the derivative by it.
        turned_to
            (q, 3, pixels) the sum over those of the vector times the derivative by its cosine.
        """
        x, d, c = self.points, self.directions, self.closeness
        k2, k4, oblong = self.lamps.beam.tolist()
        falling = self.nearness**2
        offset = x - np.pad(self.lamps.aim, ((0, 0), (0, 1))).astype(x.dtype)[:, :, None]
        along = np.einsum("qi,qip->qp", d, offset)
        sideways = d[:, :1] * offset[:, 1] - d[:, 1:2] * offset[:, 0]
        t = self._off_axis * (c * c * falling)
        by_t = direct * (-k2 - 2 * k4 * t)
        by_off_axis = by_t * (2 * c * c * falling)  # doubled, as every use needs it
        by_distance = (direct + by_t * t + 0.5 * by_cosines) * (2 * falling)
        turned_to = turned_to * self.nearness[:, None]
        by_sideways = by_off_axis * sideways

        by_direction = turned_to + (by_distance * c)[:, None] * x
        by_direction -= (by_off_axis * along)[:, None] * offset
        by_direction[:, 0] -= oblong * by_sideways * offset[:, 1]
        by_direction[:, 1] += oblong * by_sideways * offset[:, 0]
        radial = direct - np.einsum("qi,qip->qp", d, by_direction)
        by_direction += radial[:, None] * d[:, :, None]
        by_direction /= self.lamps.power.astype(x.dtype)[:, None, None]

        by_closeness = by_distance * (d @ x - c * (x * x).sum(0))
        by_closeness += 2 * c * by_t * self._off_axis * falling
        by_closeness -= np.einsum("qip,ip->qp", turned_to, x)

        by_aim = by_off_axis[:, None] * (along[:, None] * d[:, :2, None] - offset[:, :2])
        by_aim[:, 0] -= oblong * by_sideways * d[:, 1:2]
        by_aim[:, 1] += oblong * by_sideways * d[:, :1]
        return {
            "vectors": by_direction,
            "closeness": by_closeness[:, None],
            "aim": by_aim,
            "unevenness": direct[:, None] * unevenness_terms(x),
            "beam": np.stack([-direct * t, -direct * t * t, -0.5 * by_sideways * sideways], 1),
        }


def unevenness_terms(points: np.ndarray) -> np.ndarray:
    """x, y, x², xy and y² of (2 or 3, pixels) points."""
    x, y = points[:2]
    return np.stack([x, y, x * x, x * y, y * y])


def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """(pixels,) the scalar products of two (k, pixels) arrays. Pixels may have several axes."""
    return np.einsum("k...,k...->...", first, second)


def relative_power(power: np.ndarray) -> np.ndarray:
    """With a geometric mean of 1, since no photo tells the lamps' common power from the albedo."""
    return power / np.exp(np.log(power).mean())
