"""Choosing the linear map that photos leave open, by pooling the cues that hold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..grid import angles_from_directions, unit
from . import cues
from .cues import Cue, Integrability, Tested
from .model import Lights
from .survey import Field, scattered

_UNKNOWN_DEPTH = 0.2  # past this standard deviation of its logarithm, the depth scale is a guess
_DEPTH = np.diag([-0.5, -0.5, 1]).ravel()  # how much a change of the map deepens the relief
_RAKING = 0.28  # the sine of an elevation, or what it would dim a level surface to
_GRAZING, _CLUSTERED = 38, 75  # degrees: the lights' mean elevation is seldom outside these
_ROUGHLY_SQUARE, _SQUARE, _STEEPEST_VIEW = 0.12, 0.01, 0.5  # radians
_EXACT, _BEYOND_CHANCE = 0.04, 10  # this many lights are not equal to within this by accident
_SIGNIFICANT = 6.0  # chi-squared with two degrees of freedom, at 5 %


@dataclass(frozen=True)
class Resolution:
    """Lights in the camera's axes, perhaps inside out, and the evidence for them.

    Attributes
    ----------
    precision
        (9, 9) inverse covariance of a further linear map of the lights.
    basis
        The cues that fixed the depth scale, in words.
    depth_error
        Standard deviation of the depth scale's logarithm, from the tested cues alone.
    curl
        `Integrability.misfit`.
    """

    lights: Lights
    precision: np.ndarray
    basis: tuple[str, ...]
    depth_error: float
    curl: float

    @property
    def depth_known(self) -> bool:
        """False if the depth scale is a guess."""
        return self.depth_error <= _UNKNOWN_DEPTH


def upright(lights: Lights, field: Field) -> tuple[Lights, Field]:
    """A first map: the surface faces the camera, has no curl, and is lit from 45 degrees."""
    lights, field = _mapped(lights, field, _facing_map(lights.vectors, _some_normals(field)))
    a = np.eye(3)
    a[:2, :2] = Integrability.of(field).plane_map()
    flat = (lights.vectors @ a.T)[:, :2]
    a[:2] *= np.median(np.abs(lights.vectors[:, 2])) / np.median(np.linalg.norm(flat, axis=1))
    return _mapped(lights, field, a)


def resolve(lights: Lights, field: Field, elevation: float | None = None) -> Resolution:
    """Improve lights that are nearly upright. `elevation` is their mean in degrees, if known."""
    vectors, scaled = lights.vectors, _some_normals(field)
    integrability, facing = Integrability.of(field), cues.facing_camera(scaled, _ROUGHLY_SQUARE)
    height = (45.0, 30.0) if elevation is None else (elevation, 0.1)
    fixed = [integrability.cue(), facing, cues.mean_elevation(vectors, *height)]

    candidates = {"even albedo": cues.even_albedo(field)}
    if len(high := _not_raking(vectors)) >= 6:
        candidates["equal power"] = cues.equal_power(high)
    held: dict[str, Tested] = {}
    start = np.eye(3)
    for name, candidate in candidates.items():
        a = _pool(fixed, [candidate], np.eye(3)).a
        tilt = np.hypot(*facing(a)) * _ROUGHLY_SQUARE
        if candidate.misfit(a) < candidate.most and tilt < _STEEPEST_VIEW:
            start = start if held else a
            held[name] = candidate
    tested = list(held.values())
    best = _square_if_plausible(fixed, tested, _pool(fixed, tested, start), field)
    basis = tuple(held)
    error = depth_error(np.linalg.inv(best.precision))
    exact = "even albedo" in held or (
        "equal power" in held
        and held["equal power"].misfit(best.a) < _EXACT
        and len(high) >= _BEYOND_CHANCE
    )
    if error > _UNKNOWN_DEPTH:
        basis = ("a usual light elevation",)
        if not exact:  # a cue that is both loose and weak only misleads
            best = _square_if_plausible(fixed, [], _pool(fixed, [], np.eye(3)), field)
    if elevation is not None:
        basis = ("the given elevation",)
    elif field.in_the_round and (error > _UNKNOWN_DEPTH or not exact):
        rounded = _pool([*fixed, cues.roundness(scaled)], [], np.eye(3))
        if _prefer_round(vectors @ rounded.a.T, vectors @ best.a.T, error):
            best, basis, error = rounded, ("a round shape",), np.inf
    resolved = lights.with_vectors(vectors @ best.a.T)
    return Resolution(resolved, best.precision, basis, error, integrability.misfit)


def level(lights: Lights, field: Field) -> tuple[Lights, Field]:
    """Only turn the lights. Near lights fix the depth scale, but not the view axis."""
    facing = cues.facing_camera(_some_normals(field), _ROUGHLY_SQUARE)
    fixed = [Integrability.of(field).cue(), facing, cues.rigid]
    a = _square_if_plausible(fixed, [], _pool(fixed, [], np.eye(3)), field).a
    return _mapped(lights, field, a)


def least_power_spread(vectors: np.ndarray, scaled: np.ndarray) -> float:
    """How nearly a plausible map makes the lights equally strong.

    It faces the camera, and does not hide differences by laying all the lights flat.
    """
    a = _facing_map(vectors, scaled)
    vectors, scaled = vectors @ a.T, scaled @ np.linalg.inv(a)
    facing, power = cues.facing_camera(scaled, _ROUGHLY_SQUARE), cues.equal_power(vectors)
    a = _pool([facing, cues.mean_elevation(vectors, 45, 30)], [power], np.eye(3)).a
    if angles_from_directions(vectors @ a.T)[1].mean() < _GRAZING:
        a = _pool([facing, cues.mean_elevation(vectors, _GRAZING, 0.5)], [power], np.eye(3)).a
    return power.misfit(a)


def depth_error(covariance: np.ndarray) -> float:
    """Standard deviation of the depth scale's logarithm, from that of the linear map."""
    return float(np.sqrt(max(_DEPTH @ covariance @ _DEPTH, 0)))


class _Pooled(NamedTuple):
    a: np.ndarray
    precision: np.ndarray


def _prefer_round(rounded: np.ndarray, other: np.ndarray, error: float) -> bool:
    """Whether a round shape is the better guess, given the light vectors under it and without."""
    round_rise, other_rise = (angles_from_directions(v)[1].mean() for v in (rounded, other))
    if error > _UNKNOWN_DEPTH:
        # A flat object, blown up into a ball, would have all its lights at the camera.
        return round_rise < _CLUSTERED
    # By chance, a few unequal lights may seem equal if the object is flat and they all graze it.
    return other_rise < _GRAZING < round_rise < _CLUSTERED


def _square_if_plausible(
    fixed: Sequence[Cue], tested: Sequence[Tested], free: _Pooled, field: Field
) -> _Pooled:
    """A relief's tilt hardly shows in its shading, so it is zero unless the cues insist."""
    if field.in_the_round:
        return free
    scaled = _some_normals(field)
    square = _pool([*fixed, cues.facing_camera(scaled, _SQUARE)], tested, free.a)
    change = (square.a @ np.linalg.inv(free.a) - np.eye(3)).ravel()
    change -= np.eye(3).ravel() * change[::4].mean()
    return square if change @ free.precision @ change < _SIGNIFICANT else free


def _pool(fixed: Sequence[Cue], tested: Sequence[Tested], a: np.ndarray) -> _Pooled:
    """The map that best satisfies all cues, by reweighted Gauss-Newton."""
    nudges = 1e-6 * np.eye(9).reshape(9, 3, 3)
    size = 30 * np.eye(3).ravel()  # no cue sees the map's overall size, so it is held
    for _ in range(40):
        active = [*fixed, *(cue.cue(a) for cue in tested)]

        def residuals(trial: np.ndarray, active: list[Cue] = active) -> np.ndarray:
            return np.concatenate([cue(trial) for cue in active])

        now = residuals(a)
        jacobian = np.array([residuals(a + nudge @ a) - now for nudge in nudges]) / 1e-6
        precision = jacobian @ jacobian.T + np.outer(size, size) + 1e-2 * np.eye(9)
        step = -np.linalg.solve(precision, jacobian @ now).reshape(3, 3)
        step /= max(np.abs(step).max() / 0.3, 1)
        while np.abs(step).max() > 1e-4 and np.sum(residuals(a + step @ a) ** 2) > now @ now:
            step /= 2
        a = a + step @ a
        if np.abs(step).max() < 1e-3:
            break
    return _Pooled(a / np.cbrt(abs(np.linalg.det(a))), precision)


def _some_normals(field: Field) -> np.ndarray:
    scaled = field.scaled[field.mask]
    return scaled[scattered(len(scaled), 1000)].astype(float)


def _not_raking(vectors: np.ndarray) -> np.ndarray:
    """The lights whose true power is not hidden by shadows: at least half of them."""
    rise = np.minimum(unit(vectors)[:, 2], vectors[:, 2] / np.percentile(vectors[:, 2], 90))
    return vectors[rise >= min(_RAKING, np.median(rise))]


def _facing_map(vectors: np.ndarray, scaled: np.ndarray) -> np.ndarray:
    """A map under which the mean normal is z, and the lights spread evenly round their mean."""
    brightness = np.linalg.norm(scaled @ vectors.T, axis=1, keepdims=True)
    facing = (scaled / np.maximum(brightness, 1e-12)).mean(0)
    heights = vectors @ facing
    across = np.linalg.svd((heights @ vectors)[None])[2][1:]
    spread = np.cov(across @ vectors.T) + 1e-12 * np.eye(2)
    whiten = np.linalg.cholesky(np.linalg.inv(spread)).T
    return np.vstack([whiten @ across, facing * np.sqrt(2 / np.mean(heights**2))])


def _mapped(lights: Lights, field: Field, a: np.ndarray) -> tuple[Lights, Field]:
    scaled = field.scaled @ np.linalg.inv(a).astype(np.float32)
    return lights.with_vectors(lights.vectors @ a.T), replace(field, scaled=scaled)
