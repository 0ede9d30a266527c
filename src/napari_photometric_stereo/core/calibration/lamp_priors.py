"""What is known of the lamps' power and directions, as priors."""

import numpy as np

from ..grid import unit
from ..model.scene import Scene
from . import unknowns as name
from .priors import Hyperparameters, trends, trends_first
from .sphere_rays import SphereRays
from .tangents import Tangents
from .unknowns import Unknowns

_STIFF = 1e-3  # the width of what is held, in radians or as a logarithm
_USUAL_ELEVATION = np.radians([45, 15])  # RTI guides ask for 15 to 65 degrees, domes reach 80
_INDEPENDENT_LAMPS = 15  # what makes lamps seem unequal is mostly systematic
_MEANT_EQUAL = 0.18  # the most that a hand-held flash varies, as a logarithm
_ANY_POWER = 1.5  # as a logarithm
_TREND_SHARE = 0.3  # of a smooth trend in the lamps' power, that is taken as real on a relief
_ODD_POWER = 2.5  # spreads from which a lamp counts half
_OF_WEIGHTED = 1.3  # a normal variance over what such weights leave of it
_FLOOR = 0.025
_RAKING = 0.25  # the sine of an elevation under which shadows hide a lamp's power
_POWER_SCATTER = 0.5  # see `trends_first`


def _scatter_variance(model: Scene, values: np.ndarray, weights: np.ndarray) -> float:
    """Of (q,) values about their smooth trend with the lamps' directions."""
    smooth, scatter = trends(model) * np.sqrt(weights)[:, None], np.sqrt(weights) * values
    scatter = scatter - smooth @ np.linalg.lstsq(smooth, scatter)[0]
    freedom = len(values) / (len(values) - smooth.shape[1])
    return float(_OF_WEIGHTED * freedom * (scatter @ scatter) / weights.sum())


class Power:
    """The lamps' power: as measured, or else about equal, as the paper takes it.

    `spread` is how unequal it is, as a logarithm. A flash of one setting is stronger when nearer,
    so a trend with closeness is no spread.
    """

    def __init__(self, unknowns: Unknowns, model: Scene, known: Hyperparameters) -> None:
        count, logs, closeness = len(model.power), np.log(model.power), model.lamps.closeness
        self._unknowns, self._means, self.spread = unknowns, np.zeros(count), 0.0
        self.width = _STIFF
        scale = np.full((1, count), 10 / count)  # no photo tells power from albedo
        if known.power is not None:
            self._means = np.log(known.power) - np.log(known.power).mean()
            self._rows = np.vstack([(np.eye(count) - 1 / count) / _STIFF, scale])
            return
        if known.even_brightness is not None:
            self.spread, self.width = known.even_brightness, _ANY_POWER
            self._rows = np.vstack([(np.eye(count) - 1 / count) / (_ANY_POWER * count), scale])
            return
        basis = np.ones((count, 2))
        basis[:, 1] = (closeness - closeness.mean()) / (abs(closeness.mean()) + 0.05)
        weights = trusted = 1 / (1 + (_RAKING / np.maximum(model.directions[:, 2], 0.02)) ** 4)
        # A linear map of the lamps has five ways to make them seem equal.
        freedom = count / max(count - 4, 1) if known.directions is None else 1
        spread = 0.1
        for _ in range(4):
            normal = (basis.T * weights) @ basis + np.diag([0, (spread / 2) ** 2])
            rows = np.eye(count) - basis @ np.linalg.solve(normal, basis.T * weights)
            left = rows @ logs
            variance = _OF_WEIGHTED * freedom * (weights @ left**2) / weights.sum()
            spread = float(np.sqrt(variance + known.least_power_spread**2))
            weights = trusted / (1 + trusted * (left / (_ODD_POWER * spread)) ** 2)
        if not known.in_the_round:
            # A wrong relief makes smooth trends, which must not loosen the prior that mends it.
            variance = _scatter_variance(model, left, weights) + _TREND_SHARE**2 * variance
            spread = min(spread, float(np.sqrt(variance + known.least_power_spread**2)))
            weights = trusted / (1 + trusted * (left / (_ODD_POWER * spread)) ** 2)
        # Lamps that were never meant to be equal say nothing by being a little less unequal.
        width = min(spread * np.hypot(1, (spread / _MEANT_EQUAL) ** 2), _ANY_POWER)
        self.width = width = min(width, known.most_power_spread)
        weights = weights * min(_INDEPENDENT_LAMPS / count, 1)
        rows = trends_first(model, _POWER_SCATTER) @ (rows * np.sqrt(weights)[:, None]) / width
        self._rows, self.spread = np.vstack([rows, scale]), spread

    def cost(self, exponent: float) -> float:
        """Twice the negative logarithm of its probability, up to a constant."""
        spread = np.clip(self.spread, _FLOOR, 2 * _MEANT_EQUAL) / exponent
        return 2 * min(_INDEPENDENT_LAMPS, len(self._means)) * float(np.log(spread))

    def errors(self, model: Scene, surface: np.ndarray) -> np.ndarray:
        return self._rows @ (np.log(model.power) - self._means)

    def jacobian(self, model: Scene, surface: np.ndarray, tangents: Tangents) -> np.ndarray:
        rows = np.zeros((len(self._rows), self._unknowns.size))
        by_vector = model.directions / model.power[:, None]
        rows[:, self._unknowns[name.VECTORS]] = self._rows[..., None] * by_vector
        return rows


class Directions:
    """The lamps stand in these (q, 3) directions."""

    def __init__(self, unknowns: Unknowns, directions: np.ndarray) -> None:
        self._unknowns, self._directions = unknowns, directions

    def errors(self, model: Scene, surface: np.ndarray) -> np.ndarray:
        return (model.directions - self._directions).ravel() / _STIFF

    def jacobian(self, model: Scene, surface: np.ndarray, tangents: Tangents) -> np.ndarray:
        return (
            direction_derivatives(self._unknowns, model).reshape(-1, self._unknowns.size) / _STIFF
        )


class Elevation:
    """The lamps' mean elevation: as given in degrees, or else as is usual."""

    def __init__(self, unknowns: Unknowns, given: float | None) -> None:
        self._unknowns = unknowns
        self._mean = _USUAL_ELEVATION[0] if given is None else np.radians(given)
        self._spread = _USUAL_ELEVATION[1] if given is None else _STIFF

    def errors(self, model: Scene, surface: np.ndarray) -> np.ndarray:
        return np.array([np.arcsin(model.directions[:, 2]).mean() - self._mean]) / self._spread

    def jacobian(self, model: Scene, surface: np.ndarray, tangents: Tangents) -> np.ndarray:
        x, y, _ = model.directions.T
        by_rise = 1 / np.maximum(np.hypot(x, y), 1e-6) / len(x) / self._spread
        return by_rise[None] @ direction_derivatives(self._unknowns, model)[:, 2]


class Highlights:
    """Each lamp lies on the ray that a mirror sphere shows, but for stray highlights."""

    def __init__(self, unknowns: Unknowns, model: Scene, sphere: SphereRays) -> None:
        self._unknowns, self._centre = unknowns, sphere.centre
        self._seen = rays = np.nan_to_num(sphere.rays)
        off, found = np.linalg.norm(unit(self._rays(model)) - rays, axis=1), rays.any(1)
        typical = max(float(np.median(off[found])), sphere.error) if found.any() else 1
        weights = np.repeat(found / np.hypot(1, off / (3 * typical)), 3) / sphere.error
        # A circle that is off turns all the rays alike, or spreads them.
        outwards = (rays * rays[:, 2:] - [0, 0, 1]) * 2 / (1 + np.abs(rays[:, 2:]))
        common = np.stack([*(np.cross(axis, rays) for axis in np.eye(3)[:2]), outwards])
        common = sphere.common_error * common.reshape(3, -1) * weights
        covariance = np.eye(len(weights)) + common.T @ common
        self._rows = np.linalg.inv(np.linalg.cholesky(covariance)) * weights

    def _rays(self, model: Scene) -> np.ndarray:
        return model.directions - model.lamps.closeness[:, None] * self._centre

    def errors(self, model: Scene, surface: np.ndarray) -> np.ndarray:
        return self._rows @ (unit(self._rays(model)) - self._seen).ravel()

    def jacobian(self, model: Scene, surface: np.ndarray, tangents: Tangents) -> np.ndarray:
        unknowns, rays = self._unknowns, self._rays(model)
        change = direction_derivatives(unknowns, model)
        if name.CLOSENESS in unknowns:
            change[np.arange(len(rays)), :, unknowns[name.CLOSENESS]] = -self._centre
        change = _across(unit(rays)) @ change / np.linalg.norm(rays, axis=1)[:, None, None]
        return self._rows @ change.reshape(-1, unknowns.size)


def direction_derivatives(unknowns: Unknowns, model: Scene) -> np.ndarray:
    """(q, 3, unknowns) of the lamps' directions."""
    result = np.zeros((unknowns.photos, unknowns.size, 3))
    across = _across(model.directions) / model.power[:, None, None]
    result[np.arange(unknowns.photos)[:, None], unknowns[name.VECTORS]] = across
    return result.transpose(0, 2, 1)


def _across(directions: np.ndarray) -> np.ndarray:
    """(q, 3, 3) projections on the planes across unit vectors."""
    return np.eye(3) - directions[:, :, None] * directions[:, None]
