"""Two ways in which light can be uneven: a fall-off across the object, and a foreign shadow.

Each is fitted together with the blend of the other photos, which would otherwise imitate it.
`photo` and `others` hold the values of `Pyramid.shading`, and `places` their places.
"""

from dataclasses import dataclass

import numpy as np

from .prediction import belief_in, least_squares

_SIDES = 8
_SETTLED = 0.02  # change in a fall-off's size, of which a fault has 0.4 or more


@dataclass(frozen=True)
class FallOff:
    """Light that grows by the factor exp(`size`) across the object, towards (down, right)."""

    size: float
    towards: np.ndarray
    misfit: float


@dataclass(frozen=True)
class Shadow:
    """A `share` of the object, lying `towards` (down, right), lacks much of its light."""

    share: float
    towards: np.ndarray
    misfit: float


def fit_fall_off(photo: np.ndarray, others: np.ndarray, places: np.ndarray) -> FallOff:
    """Gauss-Newton on photo = exp(g · place) Σ cⱼ otherⱼ."""
    places = _centred(places)
    blend, slope = least_squares(photo, others, 1.0), np.zeros(2, photo.dtype)
    gain = belief = np.ones_like(photo)
    for round_ in range(5):
        jacobian = np.vstack([others * gain, (blend @ others) * gain * places])
        step = least_squares(photo, jacobian, belief)
        blend, slope = step[:-2], slope + step[-2:].clip(-1, 1)
        gain = np.exp((slope @ places).clip(-10, 10))
        residual = photo - (blend @ others) * gain
        if round_ and np.abs(step[-2:]).max() < _SETTLED:
            break
        belief = belief_in(residual)
    return FallOff(float(np.hypot(*slope)), slope, float(np.abs(residual).mean()))


def fit_shadow(photo: np.ndarray, others: np.ndarray, places: np.ndarray) -> Shadow:
    """The best dark region of any shape, starting in turn from each half of the object as lit."""
    places = _centred(places)
    angles = np.arange(_SIDES) * 2 * np.pi / _SIDES
    halves = np.column_stack([np.cos(angles), np.sin(angles)]) @ places < 0
    starts = [np.ones(len(photo), bool), *halves]
    fits = [_shadow_from(lit, photo, others, places) for lit in starts]
    return min(fits, key=lambda fit: fit.misfit)


def _shadow_from(
    lit: np.ndarray, photo: np.ndarray, others: np.ndarray, places: np.ndarray
) -> Shadow:
    expected = least_squares(photo, others, lit) @ others
    expected = least_squares(photo, others, lit & ~_dark(photo, expected)) @ others
    for _ in range(2):
        belief = belief_in(photo - expected) * ~_dark(photo, expected)
        expected = least_squares(photo, others, belief) @ others
    dark = _dark(photo, expected)
    if dark.any():
        expected[dark] *= np.median(photo[dark] / expected[dark])
    towards = places @ dark / max(dark.sum(), 1)
    return Shadow(float(dark.mean()), towards, float(np.abs(photo - expected).mean()))


def _dark(photo: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return (photo < 0.6 * expected) & (expected > 0.25 * np.abs(expected).mean())


def _centred(places: np.ndarray) -> np.ndarray:
    """Places from the object's centre, in units of the side of a square of the same spread."""
    places = places - places.mean(1, keepdims=True)
    return places / (np.sqrt(12 * np.square(places).mean()) + 1e-9)
