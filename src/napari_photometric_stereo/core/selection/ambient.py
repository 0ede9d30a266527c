"""Recognising a flash-off photo.

Steady light is in every photo, so a photo of it alone is a floor under all the others, and their
shadows rest on it. A weak flash or a low light is dim too, but shadows fall below it.
"""

from dataclasses import dataclass

import numpy as np

from .exposure import is_raking
from .pyramid import Pyramid, block_means

_PIXELS = 50_000  # averaging down to so many takes out the noise, but keeps the shadows
_BLACK = 0.01  # of the usual level: there is nothing to subtract
_FAINT, _DIM = 0.04, 0.25  # of the usual level, as for a misfire
_MIN_GAP, _WIDE_GAP = 1.25, 1.7  # from its level to that of the next photo
_DEEPEST = 0.001  # of the pixels, that stand for a photo's deepest shadows
_TWIN = 0.12  # relative difference between two photos of the same steady light
_SPOILED = 1 / 12  # of the photos, which may have moved or be blurred


@dataclass(frozen=True)
class FlashOff:
    """The photo to subtract, and any `others` that show the same steady light."""

    index: int
    others: tuple[int, ...] = ()


def find_flash_off(
    linear: np.ndarray, usable: np.ndarray, listed: np.ndarray, fired: np.ndarray | None = None
) -> FlashOff | None:
    """The flash-off photo among the `usable` ones of a (frames, rows, cols) stack, if any.

    Any tone curve will do. A photo that is `listed` in a light file was meant to have a light,
    so it is taken only if shadows rest on it. `fired` marks the photos whose tags record a flash.
    """
    levels = linear[:, ::4, ::4].mean((1, 2))
    usual = np.percentile(levels[usable], 75) if usable.any() else 0
    order = np.flatnonzero(usable & (levels > _BLACK * usual))
    order = order[np.argsort(levels[order], kind="stable")]
    gaps = levels[order[1:]] / levels[order[:-1]]
    # A camera that records the flash of the others knows best, even in bright daylight.
    fired = np.zeros(len(order), bool) if fired is None else fired[order]
    by_tag = len(order) > 3 and not fired[0] and fired.mean() > 2 / 3
    below = np.flatnonzero(gaps[: min(len(order) // 3, len(order) - 3)] >= _MIN_GAP)
    if by_tag:
        below = np.flatnonzero(fired)[:1] - 1
    if usual <= 0 or not len(below):
        return None
    step = min(max(round(np.sqrt(linear[0].size / _PIXELS)), 1), *linear.shape[1:])
    small = np.array([block_means(linear[index], step) for index in order])
    shown = small[0] > 0.3 * max(small[0].mean(), 0)
    if not shown.any():
        return None
    ratios = small[:, shown] / small[0, shown]
    count = int((np.percentile(np.abs(ratios[: below[-1] + 1] - 1), 75, axis=1) < _TWIN).sum())
    if count - 1 not in below:
        return None
    rank = int(_DEEPEST * ratios.shape[1])
    floors = np.sort(np.partition(ratios[count:], rank, axis=1)[:, rank])
    floors = floors[int(_SPOILED * len(floors)) :]
    wide, share = gaps[count - 1] >= _WIDE_GAP, levels[order[0]] / usual
    found = FlashOff(int(order[0]), tuple(order[1:count].tolist()))
    # A misfire holds a trace of its flash, and noise makes a shadow look deeper than it is.
    if floors[0] < (0.6 if wide or by_tag else 0.9):
        return None
    if by_tag or (floors[:3].max() <= 1.15 and (wide or len(floors) >= 3)):
        return found
    # With no shadow to go by, only a photo that would be dropped anyway is taken.
    touched = 0.85 <= floors[0] <= 1.25
    if not wide or not (touched or (_FAINT < share <= _DIM and not listed[found.index])):
        return None
    overview = Pyramid(small, np.ones(small.shape[1:], bool), tiles=False).overview
    return None if is_raking(overview, 0, np.arange(len(small)) >= count) else found
