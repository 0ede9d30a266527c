"""Recognising a flash-off photo.

Steady light is in every photo, so a photo of it alone is a floor under all the others, and their
shadows rest on it. A weak flash or a low light is dim too, but shadows fall below it, and a low
light shades the surface in a way of its own.
"""

from dataclasses import dataclass

import numpy as np

from .exposure import is_raking
from .pyramid import Pyramid, block_means

_PIXELS = 50_000  # averaging down to so many takes out the noise, but keeps the shadows
_BLACK = 0.01  # of the usual brightness: there is nothing to subtract
_FAINT, _DIM = 0.04, 0.25  # of the usual brightness, as for a misfire
_MIN_GAP, _WIDE_GAP = 1.25, 1.7  # from its brightness to that of the next photo
_DEEPEST = 0.001  # of the pixels, that stand for a photo's deepest shadows
_TWIN = 0.12  # relative difference between two photos of the same steady light
_SPOILED = 1 / 12  # of the photos, which may have moved or be blurred
_OWN_SHADING = 2.0  # times the unevenness of the more uneven photos; daylight is more even


@dataclass(frozen=True)
class FlashOff:
    """The photo to subtract, and any `others` that show the same steady light.

    `doubt` is why it may have had a light after all, and is then not to be subtracted unasked.
    """

    index: int
    others: tuple[int, ...] = ()
    doubt: str = ""


def find_flash_off(
    linear: np.ndarray, usable: np.ndarray, listed: np.ndarray, declared: np.ndarray
) -> FlashOff | None:
    """The flash-off photo among the `usable` ones of a (frames, rows, cols) stack, if any.

    Any tone curve will do. `listed` marks the photos that have a light in a light file, and
    `declared` those whose name or flash tag says that they had none.
    """
    means = _brightness(linear)
    usual = np.percentile(means[usable], 75) if usable.any() else 0
    order = np.flatnonzero(usable & (means > _BLACK * usual))
    order = order[np.argsort(means[order], kind="stable")]
    if usual <= 0 or len(order) < 4:
        return None
    gaps = means[order[1:]] / means[order[:-1]]
    # A name or a tag holds even in bright daylight, where the flash leaves no gap.
    is_declared = bool(declared[order[0]])
    below = np.flatnonzero(gaps[: min(len(order) // 3, len(order) - 3)] >= _MIN_GAP)
    if is_declared:
        below = np.arange(np.argmin(declared[order]))
    if not len(below):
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
    index, others = int(order[0]), tuple(order[1:count].tolist())
    wide, share = gaps[count - 1] >= _WIDE_GAP, means[index] / usual
    # A misfire holds a trace of its flash, and noise makes a shadow look deeper than it is.
    if floors[0] < (0.6 if wide or is_declared else 0.9):
        return None
    if is_declared:
        return FlashOff(index, others)
    # Only a low light is this dim. One that is as bright as the sun may shade as it likes.
    shaded = share <= _DIM and _has_own_shading(small)
    if floors[:3].max() > 1.15 or not (wide or len(floors) >= 3):
        # With no shadow to go by, only a photo that would be dropped anyway is taken.
        touched = 0.85 <= floors[0] <= 1.25
        if shaded or listed[index] or not wide or not (touched or _FAINT < share <= _DIM):
            return None
        overview = Pyramid(small, np.ones(small.shape[1:], bool), tiles=False).overview
        if is_raking(overview, 0, np.arange(len(small)) >= count):
            return None
    if shaded and (listed[index] or (usable & (means < means[index])).any()):
        return None  # two signs of a low light: no photo is darker than the steady light
    if listed[index]:
        return FlashOff(index, others, "the light file gives it a light")
    return FlashOff(index, others, "it is shaded as if by a low light" if shaded else "")


def too_dim_for_a_flash(linear: np.ndarray) -> np.ndarray:
    """True for the photos that have a small part of the usual brightness."""
    means = _brightness(linear)
    return means <= _DIM * np.percentile(means, 75)


def _brightness(linear: np.ndarray) -> np.ndarray:
    return linear[:, ::4, ::4].mean((1, 2))


def _has_own_shading(photos: np.ndarray) -> bool:
    """Whether the first photo departs from the surface's own colours far more than the rest."""
    colours = photos.mean(0)[::2, ::2]
    lit = colours > 0.3 * colours.mean()
    shading = photos[:, ::2, ::2][:, lit] / colours[lit]
    low, middle, high = np.percentile(shading, [25, 50, 75], axis=1)
    unevenness = (high - low) / (np.abs(middle) + 1e-9)
    return bool(unevenness[0] > _OWN_SHADING * np.percentile(unevenness[1:], 75))
