"""Faults that most photos have, so that none stands out and none can be dropped for it.

Each is a gain that differs from photo to photo over the picture. Stripes are divided out. In a
shadow or a flare the light has another source and direction, so those samples are given up.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..backdrop import without_backdrop
from ..gain import Gain
from ..model.tone import Tone, to_linear
from ..stack import Stack
from ..windows import CACHED, bounding_box, runs
from .foreign_light import find_foreign_light
from .low_rank import LowRankModel, field_terms
from .pyramid import block_means
from .shutter import find_band, find_stripes

SharedCause = Literal["shutter-band", "lamp-flicker", "moving-shadow", "patchy-light"]

_CELLS, _MIN_CELLS = 10_000, 1000  # of the coarse grid over the subject
_MIN_PHOTOS = 8  # for a model of three images to tell which of them departs
_MIN_LEVEL = 0.1  # of the usual brightness
_MIN_LEFT, _MIN_SHARE_LEFT = 4, 1 / 3  # of the photos, from which a pixel is still solved


@dataclass(frozen=True)
class SharedFault:
    """One cause, in the `photos` marked.

    Attributes
    ----------
    size
        The stripes' amplitude, as a share of the brightness; otherwise the share of the surface
        that such a photo loses.
    towards
        (down, right) to the edge at which a band lies.
    """

    cause: SharedCause
    photos: np.ndarray
    size: float
    towards: tuple[int, int] = (0, 0)


def find_shared_faults(
    linear: np.ndarray, mask: np.ndarray, usable: np.ndarray, tone: Tone
) -> tuple[Gain, list[SharedFault]]:
    """In the `usable` photos of (q, rows, cols) light, which was made linear under this `tone`."""
    usable = well_lit(linear, usable)
    frames = np.flatnonzero(usable)
    gain = Gain(tone)
    faults: list[SharedFault] = []
    if not len(frames):
        return gain, faults
    photos, box = [linear[index] for index in frames], bounding_box(mask)
    for axis, name in enumerate(["of_rows", "of_cols"]):
        if (band := find_band([photo.T if axis else photo for photo in photos])) is not None:
            lost = np.zeros(linear.shape, bool)
            lost[frames] = np.expand_dims(band, 2 - axis)
            way = 1 if band[:, -1].any() else -1
            if (lost & mask).any():
                gain = replace(gain, lost=lost)
                faults.append(_loss("shutter-band", lost, mask, (way * (1 - axis), way * axis)))
        stripes = find_stripes([photo[box].T if axis else photo[box] for photo in photos])
        if stripes is not None and not gain.has_stripes:
            factors = np.ones((len(linear), mask.shape[axis]), np.float32)
            factors[frames, box[axis]] = stripes
            gain = replace(gain, **{name: factors})  # type: ignore[arg-type]
            size = float(np.median(np.ptp(stripes, axis=1)) / 2)
            faults.append(SharedFault("lamp-flicker", usable, size))
    # A backdrop lies in the subject's own shadow, and at the rim of each beam.
    subject = without_backdrop(linear, frames, "linear", mask)
    if found := _foreign_light(linear, subject, frames, gain):
        cause, lost = found
        faults.append(_loss(cause, lost, subject))
        gain = replace(gain, lost=lost if gain.lost is None else lost | gain.lost)
    return gain, faults


def well_lit(linear: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """The `usable` photos without those that are nearly black, and so show mostly noise."""
    means = linear[:, ::8, ::8].mean((1, 2))
    return usable & (means > _MIN_LEVEL * np.median(means[usable] if usable.any() else means))


def still_seen(gain: Gain, frames: np.ndarray) -> np.ndarray | bool:
    """True for the pixels that enough of the photos marked in `frames` still show."""
    if gain.lost is None:
        return True
    count = int(frames.sum())
    least = min(max(_MIN_LEFT, _MIN_SHARE_LEFT * count), count)
    return count - gain.lost[frames].sum(0) >= least


def mended(stack: Stack, gain: Gain, mask: np.ndarray, frames: np.ndarray) -> Stack:
    """Whole pictures without their stripes, and with the lost samples marked as clipped.

    Those also get the values that the other `frames` predict, for steps that need whole pictures.
    """
    stored, steady = stack.stored.copy(), np.zeros(stack.shape, np.float32)
    if stack.flash_off is not None:
        steady = to_linear(stack.flash_off[0], gain.tone) / np.float32(stack.flash_off[1])
    rows, cols = np.ogrid[: stack.shape[0], : stack.shape[1]]
    for index in range(len(stack) if gain.has_stripes else 0):
        stored[index] = gain.undone(
            stored[index], index, rows, cols, steady * stack.exposures[index]
        )
    stack = replace(stack, stored=stored, gain=gain)
    if gain.lost is None:
        return stack
    if frames.sum() >= _MIN_LEFT and mask.any():
        light, grid = stack.light(gain.tone), _Grid(mask)
        chosen = np.flatnonzero(frames)
        believed = grid.inside & (grid.cells(gain.lost, chosen) == 0)
        model = LowRankModel.fit(grid.cells(light, chosen), believed, grid.cell_terms())
        rows, cols = np.nonzero(mask & gain.lost.any(0))
        for run in runs(len(rows), max(CACHED // len(chosen), 1)):
            where = chosen[:, None], rows[run], cols[run]
            lost = gain.lost[where]
            expected, _ = model.predict(light[where], ~lost, grid.terms(rows[run], cols[run]))
            expected = (expected + steady[where[1:]]) * stack.exposures[chosen, None]
            stored[where] = np.where(lost, gain.as_stored(expected), stored[where])
    return replace(stack, clipped=stack.clipped | gain.lost)


class _Grid:
    """Square cells over the subject."""

    def __init__(self, mask: np.ndarray) -> None:
        self.box, self.shape = bounding_box(mask), mask.shape
        part = mask[self.box]
        self.step = min(max(round(np.sqrt(part.size / _CELLS)), 1), *part.shape)
        self.inside = block_means(part, self.step) > 0.99

    def cells(self, stack: np.ndarray, frames: np.ndarray) -> np.ndarray:
        return np.array([block_means(stack[index][self.box], self.step) for index in frames])

    def terms(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """The `field_terms` of pixels."""
        y, x = (
            2 * (places - side.start) / (side.stop - side.start) - 1
            for places, side in zip((rows, cols), self.box, strict=True)
        )
        return field_terms(x, y)

    def cell_terms(self) -> np.ndarray:
        rows, cols = np.indices(self.inside.shape) * self.step + (self.step - 1) / 2
        return self.terms(rows + self.box[0].start, cols + self.box[1].start)

    def spread(self, cells: np.ndarray) -> np.ndarray:
        """(..., rows, cols) the nearest cell's value for each pixel of the picture."""
        for axis, side, length in zip((-2, -1), self.box, self.shape, strict=True):
            cells = cells.take((np.arange(length) - side.start) // self.step, axis, mode="clip")
        return cells


def _foreign_light(
    linear: np.ndarray, mask: np.ndarray, frames: np.ndarray, gain: Gain
) -> tuple[SharedCause, np.ndarray] | None:
    """The cause and the lost samples of any shadows or patches beyond the `gain` that is known."""
    grid = _Grid(mask)
    if len(frames) < _MIN_PHOTOS or grid.inside.sum() < _MIN_CELLS or min(grid.inside.shape) < 12:
        return None
    for factors, axis in (gain.of_rows, 2), (gain.of_cols, 1):
        linear = linear if factors is None else linear / np.expand_dims(factors, axis)
    cells = grid.cells(linear, frames)
    believed = np.broadcast_to(grid.inside, cells.shape)
    if gain.lost is not None:
        believed = believed & (grid.cells(gain.lost, frames) == 0)
        believed &= believed.sum(0) >= _MIN_LEFT
    if not (found := find_foreign_light(cells, believed, grid.cell_terms())):
        return None
    lost = np.zeros(linear.shape, bool)
    lost[frames] = grid.spread(found.patches) & mask
    return "moving-shadow" if found.are_shadows else "patchy-light", lost


def _loss(
    cause: SharedCause, lost: np.ndarray, mask: np.ndarray, towards: tuple[int, int] = (0, 0)
) -> SharedFault:
    shares = np.array([np.count_nonzero(each & mask) for each in lost]) / mask.sum()
    photos = shares > 0.2 * np.percentile(shares, 90)
    return SharedFault(cause, photos, float(np.median(shares[photos])), towards)
