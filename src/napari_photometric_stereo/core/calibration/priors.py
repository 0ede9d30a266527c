"""What is known of beams, cameras and materials before the photos are seen.

Every prior gives errors in standard deviations. A prior whose width depends on the model, or that
has heavy tails, is rebuilt at each step from the model as it then stands. Lengths are in picture
widths. Each width is ours, from the reason given beside it.
"""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..model.scene import Scene
from . import unknowns as name
from .sphere_rays import SphereRays
from .tangents import Tangents
from .tones import TonePrior
from .unknowns import Unknowns

_TAIL = 4  # standard deviations from which a prior with heavy tails gives way
_SCATTER = 0.3  # see `trends_first`

_MIN_POWER_SPREAD = 0.015  # of the logarithm: a good flash repeats about so well
_AIM = 0.12  # by which a hand misses the subject's centre
_OBLONG = 0.2, 0.2  # mean and spread: a flash's beam is wider than it is high
_UNEVENNESS_RANGE = 0.01, 0.5  # from a bare bulb to a torch
_USUAL_AMBIENT, _MIN_AMBIENT_SPREAD = 0.12, 0.007  # of the lamp: a dim room, and noise
_MIRRORED = 0.2, 0.4  # mean and spread of the ambient light that metal gloss of 1 adds
_ROUGHNESS = [0.15, 0], [0.4, 0.03]  # mean and spread, from polished (−0.5) to porous stone (0.8)
_LOBE = np.log(0.25), 0.8  # from varnish (0.06) to stone (0.8)
ANY_BEAM, USUAL_BEAM = 0.5, 0.15  # `Hyperparameters.unevenness` without, and with, nearness
USUAL_ALBEDO = 0.35, 0.2  # mean and spread, from basalt (0.1) to fresh limestone (0.7)


class Prior(Protocol):
    """`surface` is that of the samples, and `tangents` its derivatives."""

    def errors(self, model: Scene, surface: np.ndarray) -> np.ndarray: ...

    def jacobian(self, model: Scene, surface: np.ndarray, tangents: Tangents) -> np.ndarray: ...


@dataclass(frozen=True)
class Hyperparameters:
    """What was measured or given, and the widths that the photos themselves have shown.

    Attributes
    ----------
    elevation
        The lamps' mean, in degrees.
    unevenness
        The standard deviation of a beam's own slope, per picture width.
    least_power_spread
        As a logarithm. A start that has made the lamps equal must not take that for evidence.
    most_power_spread
        Likewise, for the explanation that they were meant to be equal.
    in_the_round
        As in `NormalField`.
    ambient
        The mean and the spread of its level.
    pose_is_known
        Whether a scan gives the slant.
    slant
        Otherwise, which of the `SLANTS` is taken.
    even_brightness
        If exposure is taken as automatic, the scatter of the photos' log brightness. The lamps'
        power then says nothing.
    centre
        Of the subject.
    """

    tone: TonePrior
    directions: np.ndarray | None = None
    power: np.ndarray | None = None
    elevation: float | None = None
    spheres: tuple[SphereRays, ...] = ()
    unevenness: float = 0.1
    in_the_round: bool = False
    ambient: tuple[float, float] = (0.0, _USUAL_AMBIENT)
    least_power_spread: float = _MIN_POWER_SPREAD
    most_power_spread: float = np.inf
    pose_is_known: bool = False
    slant: float = 0.01
    even_brightness: float | None = None
    centre: np.ndarray = field(default_factory=lambda: np.zeros(2))


UNEVENNESS_SHAPE = np.array([1.0, 1, 2, 2, 2])
"""The widths of `Lamps.unevenness` relative to each other: alike at the picture's edge."""


def trends_first(model: Scene, scatter: float) -> np.ndarray:
    """(q, q) weights: 1 for what changes smoothly with direction, and `scatter` for the rest.

    Only such trends can be mistaken for shape. At full weight, the scatter would pull the shared
    unknowns towards whatever makes it look smaller, such as less ambient light.
    """
    basis = np.linalg.qr(trends(model))[0]
    return scatter * np.eye(len(basis)) + (1 - scatter) * basis @ basis.T


def trends(model: Scene) -> np.ndarray:
    """(q, terms) smooth functions of the lamps' directions: at most half as many as photos."""
    x, y, z = model.directions.T
    terms = np.column_stack([np.ones_like(x), x, y, z, x * z, y * z, x * x - y * y, x * y])
    return terms[:, : max(len(x) // 2, 1)]


class LinearPrior:
    """Everything that is normally distributed about a known mean. `albedo` is the usual one."""

    def __init__(
        self, unknowns: Unknowns, model: Scene, known: Hyperparameters, albedo: float
    ) -> None:
        self._unknowns, self._rows = unknowns, np.zeros((unknowns.size, unknowns.size))
        self._means = np.zeros(unknowns.size)
        self._scatter = trends_first(model, _SCATTER)
        closeness, ambient = abs(model.lamps.closeness.mean()), abs(model.ambient.level.mean())
        # People keep their distance to a fifth or so, and seldom come nearer than one width.
        self._alike(name.CLOSENESS, 0, 0.5, 0.01 + 0.2 * closeness)
        self._alike(name.AIM, known.centre, _AIM, _AIM)
        # From a bare bulb to a torch that is half as strong 15 degrees off its axis.
        k2, k4, _ = model.lamps.beam
        widths = [np.hypot(3, k2 / 2), np.hypot(30, k4), _OBLONG[1]]
        self._normal(name.BEAM, [1.5, 0, _OBLONG[0]], widths)
        # In units of the lamp. Daylight is steady, and what walls throw back nearly so.
        usual, spread = known.ambient
        spread = np.hypot(spread, (ambient - usual) / _TAIL)  # heavy tails
        self._alike(name.AMBIENT, usual, spread, 0.004 + 0.15 * ambient)
        self._normal(name.AMBIENT_TILT, 0, 0.4)
        self._normal(name.ROUGHNESS, *_ROUGHNESS)
        # Varnish reflects some 4 %, which is 0.01 in the lobe's unit; bare metal is all gloss.
        self._normal(name.GLOSS, 0, [0.1 * albedo, 0.5])
        self._normal(name.LOBE, *_LOBE)
        self._normal(name.BOUNCE, *USUAL_ALBEDO)
        if name.TONE in unknowns:
            places = unknowns[name.TONE]
            self._rows[np.ix_(places, places)] = known.tone.whitening
            self._means[places] = known.tone.mean

    def _normal(self, array: str, mean: ArrayLike, spread: ArrayLike) -> None:
        if array in self._unknowns:
            places = self._unknowns[array]
            self._rows[places, places] = 1 / np.asarray(spread)
            self._means[places] = np.asarray(mean)

    def _alike(self, array: str, mean: ArrayLike, of_mean: float, of_each: float) -> None:
        """The photos share one value, and each departs from it."""
        if array in self._unknowns:
            count = self._unknowns.photos
            common = 1 / np.sqrt(count * of_mean**2 + of_each**2)
            rows = (self._scatter - 1 / count) / of_each + common / count
            self._means[self._unknowns[array]] = np.asarray(mean)
            for places in self._unknowns[array].reshape(count, -1).T:
                self._rows[np.ix_(places, places)] = rows

    def errors(self, model: Scene, surface: np.ndarray) -> np.ndarray:
        return self._rows @ (self._unknowns.pack(model) - self._means)

    def jacobian(self, model: Scene, surface: np.ndarray, tangents: Tangents) -> np.ndarray:
        return self._rows


class Unevenness:
    """A beam has little of its own. How little, the photos show: see `Hyperparameters`."""

    def __init__(self, unknowns: Unknowns, model: Scene, spread: float) -> None:
        self._unknowns = unknowns
        self._rows = np.kron(
            trends_first(model, _SCATTER), np.diag(1 / (spread * UNEVENNESS_SHAPE))
        )

    def errors(self, model: Scene, surface: np.ndarray) -> np.ndarray:
        return self._rows @ model.lamps.unevenness.ravel()

    def jacobian(self, model: Scene, surface: np.ndarray, tangents: Tangents) -> np.ndarray:
        places = self._unknowns.places(name.UNEVENNESS)
        rows = np.zeros((len(places), self._unknowns.size))
        rows[:, places] = self._rows
        return rows


class InStoredValues:
    """A prior on ratios of light, with its errors counted in stored values.

    Counted in light, they would all shrink under a flatter tone curve, and so ask for one.
    `exponents` are the samples' mean derivatives of `ToneCurve.terms`.
    """

    def __init__(
        self, prior: Prior, unknowns: Unknowns, model: Scene, exponents: np.ndarray
    ) -> None:
        self._prior, self._unknowns = prior, unknowns
        self._exponents = exponents / (exponents @ np.r_[1, model.tone.coefficients])

    def _steepening(self, model: Scene) -> float:
        return max(float(self._exponents @ np.r_[1, model.tone.coefficients]), 1e-3)

    def errors(self, model: Scene, surface: np.ndarray) -> np.ndarray:
        return self._prior.errors(model, surface) / self._steepening(model)

    def jacobian(self, model: Scene, surface: np.ndarray, tangents: Tangents) -> np.ndarray:
        rows = self._prior.jacobian(model, surface, tangents)
        if name.TONE in self._unknowns:
            change = np.outer(self.errors(model, surface), self._exponents[1:])
            rows[:, self._unknowns[name.TONE]] -= change
        return rows / self._steepening(model)


def ambient_prior(darkest: float, shadow: bool, metal: float) -> tuple[float, float]:
    """The mean and spread of the ambient light, from the least light that gets anywhere.

    What casts a shadow also hides about half of the sky. With no shadow, there is only a limit.
    The level is relative to the matte albedo. `metal` gloss adds the sky's image to it, of which
    the darkest places say nothing: they mirror the ground.
    """
    if shadow:
        mean, spread = 2 * darkest, 0.6 * darkest + _MIN_AMBIENT_SPREAD
    else:
        mean, spread = 0.0, min(darkest / 2 + _MIN_AMBIENT_SPREAD, _USUAL_AMBIENT)
    return mean + _MIRRORED[0] * metal, float(np.hypot(spread, _MIRRORED[1] * metal))


def unevenness_spread(unevenness: np.ndarray, variances: np.ndarray, assumed: float) -> float:
    """`Hyperparameters.unevenness`, over as many numbers as the photos determine (MacKay 1992)."""
    determined = (1 - variances / (assumed / _SCATTER * UNEVENNESS_SHAPE) ** 2).sum()
    squares = ((unevenness / UNEVENNESS_SHAPE) ** 2).sum()
    return float(np.clip(np.sqrt(squares / max(determined, 1)), *_UNEVENNESS_RANGE))
