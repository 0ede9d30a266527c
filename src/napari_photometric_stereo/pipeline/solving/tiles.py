"""The kept photos inside the mask, developed, a few thousand pixels at a time."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.grid import PixelGrid
from ...core.model.tone import Tone, ToneCurve, to_linear
from ...core.progress import Progress
from ...core.selection.motion import came_from_outside, moved_back
from ...core.stack import Stack
from ...core.surface.blocks import BlockOrder, block_side
from ...core.windows import bands, runs
from ..checking.assessment import Assessment
from ..reading.reduction import TINT_OF_GREY, require_numbers
from ..scratch import ScratchFile
from ..workers import decoders, in_parallel

_BAND_SAMPLES = 2**22  # read at once
_BAND_PIXELS = 2**19  # with few photos, what each pixel needs for itself outweighs its samples
_MIN_BANDS = 16  # so that every core has some
_TILE_SAMPLES = 2**18  # solved at once


@dataclass(frozen=True)
class Tile:
    """Some pixels of every kept photo.

    Attributes
    ----------
    rows, cols
        (pixels,) where each lies.
    grey
        (q, pixels) float32, proportional to light.
    colour
        (q, 3, pixels) with the light's own colour still in it; None for grey photos.
    tone
        Of `colour`, which is left as stored where that does no harm: the curve is slow.
    clipped
        Like `grey`: True where the sample is saturated or was not seen.
    block_size
        If over 1, the pixels are whole blocks of so many, in `BlockOrder`.
    """

    rows: np.ndarray
    cols: np.ndarray
    grey: np.ndarray
    colour: np.ndarray | None
    tone: Tone | ToneCurve
    clipped: np.ndarray
    block_size: int = 1


@dataclass(frozen=True)
class _Band:
    """Whole rows of the mask, cut to the columns in use. `before` pixels lie in earlier bands."""

    rows: slice
    cols: slice
    before: int
    order: BlockOrder

    @property
    def count(self) -> int:
        return len(self.order)

    def places(self) -> tuple[np.ndarray, np.ndarray]:
        rows, cols = np.broadcast_arrays(*np.ogrid[self.rows, self.cols])
        return self.order.arranged(rows), self.order.arranged(cols)

    def tiles(self, photos: int) -> Iterator[tuple[Callable[[np.ndarray], np.ndarray], int]]:
        """For each tile, what takes it from a (..., count) array, and its `Tile.block_size`."""

        def take(span: slice, size: int, run: slice, values: np.ndarray) -> np.ndarray:
            others = values.shape[:-1]
            return values[..., span].reshape(*others, size, -1)[..., run].reshape(*others, -1)

        size, blocks = self.order.size, self.order.blocks
        for run in tile_slices(blocks, photos):
            yield partial(take, slice(size * blocks), size, run), size
        for run in tile_slices(self.order.rest, photos):
            yield partial(take, slice(size * blocks, None), 1, run), 1


def visit_working_tiles(
    assessment: Assessment, visit: Callable[[Tile], None], progress: Progress
) -> None:
    """Call `visit`, from several threads, with each tile of the working copy."""
    working, mask = assessment.working, assessment.mask
    kept = np.flatnonzero(assessment.selection.kept)

    def visit_band(band: _Band) -> None:
        rows, cols = band.places()
        for part in tile_slices(band.count, len(kept)):
            places = rows[part] * mask.shape[1] + cols[part]
            grey, clipped = (
                _pick(s, kept, places) for s in (assessment.linear, assessment.stack.clipped)
            )
            colour = None
            if working.tints is not None:  # too coarse to take the ambient light's colour out of
                colour = _pick(working.tints, kept, places) * np.float32(1 / TINT_OF_GREY)
                colour *= _pick(working.stack.stored, kept, places)[:, None]
            visit(Tile(rows[part], cols[part], grey, colour, assessment.tone, clipped))

    in_parallel(visit_band, _bands(mask, len(kept), 1), partial(progress, "Solving normals"))


def visit_full_size_tiles(
    assessment: Assessment, mask: np.ndarray, visit: Callable[[Tile], None], progress: Progress
) -> None:
    """Call `visit`, from several threads, with each tile of the photos themselves.

    Each photo that the working copy does not hold is decoded once, and its pixels are set aside.
    Where there is no room for them all, the picture is taken in several parts, and the photos are
    decoded once for each.
    """
    reader = _FullSizeReader(assessment, mask)
    every = _bands(mask, len(reader.frames), block_side(mask.shape) if assessment.robust else 1)
    pixel_bytes = len(reader.not_held) * reader.sample_bytes
    with closing(ScratchFile(pixel_bytes * sum(band.count for band in every))) as scratch:
        parts = _parts(every, scratch.capacity // pixel_bytes if pixel_bytes else mask.size)
        for number, part in enumerate(parts, 1):
            which = f", part {number} of {len(parts)}" if len(parts) > 1 else ""
            in_parallel(
                partial(reader.set_aside, scratch, part),
                reader.not_held,
                partial(progress, f"Reading photos at full size{which}"),
                decoders(assessment.working.capture.photos),
            )
            in_parallel(
                partial(reader.visit_band, scratch, part, visit),
                part,
                partial(progress, f"Solving normals{which}"),
            )


class _FullSizeReader:
    """Moves stored values into a scratch file photo by photo, and out of it band by band."""

    def __init__(self, assessment: Assessment, mask: np.ndarray) -> None:
        self.working, self.mask = assessment.working, mask
        self.photos, self.grid = self.working.capture.photos, PixelGrid.of(mask.shape)
        self.channels = 1 if len(self.photos.shape) == 2 else 3
        self.sample_bytes = self.channels * self.photos.dtype.itemsize

        self.frames = np.flatnonzero(assessment.selection.kept).tolist()
        self.kept = len(self.frames)
        judgements = assessment.selection.judgements
        self.motions = [judgements[i].motion.enlarged(self.working.step) for i in self.frames]
        self.tone, self.flash_off = assessment.tone, None
        if assessment.ambient is not None:
            self.frames.append(assessment.ambient)
            self.motions.append(judgements[assessment.ambient].motion.enlarged(self.working.step))
            self.flash_off = self.kept
        held = self.working.held
        self.held = {slot: held[frame] for slot, frame in enumerate(self.frames) if frame in held}
        self.not_held = [slot for slot in range(len(self.frames)) if slot not in self.held]
        self.exposures = assessment.stack.exposures[self.frames]
        self.gain = assessment.stack.gain and assessment.stack.gain.take(self.frames)
        balance = self.working.balance
        balance = np.ones((len(self.frames), 3)) if balance is None else balance[self.frames]
        self.grey_weights = (1 / (3 * balance[:, None])).astype(np.float32)
        self.curve = None
        has_stripes = self.gain is not None and self.gain.has_stripes
        if self.photos.dtype == np.uint8 and self.working.balance is None and not has_stripes:
            # A grey of 8-bit channels has few values, and a table is quicker than any curve.
            greys = np.linspace(0, 1, 255 * self.channels + 1, dtype=np.float32)
            self.curve = to_linear(greys, self.tone)

    def set_aside(self, scratch: ScratchFile, part: list[_Band], slot: int) -> None:
        photo = self.photos.read(self.frames[slot])
        for band in part:
            planes = np.empty((self.channels, band.count), self.photos.dtype)
            self._cut(photo, slot, band, planes)
            scratch.write(self._offset(part, band, slot), planes)

    def _cut(self, photo: np.ndarray, slot: int, band: _Band, planes: np.ndarray) -> None:
        """Fill (channels, pixels) `planes` with a band of the realigned photo."""
        window = np.atleast_3d(moved_back(photo, self.motions[slot], band.rows, band.cols))
        for channel, plane in enumerate(planes):
            band.order.arranged(window[..., channel], plane)
        require_numbers(planes, self.photos.names[self.frames[slot]])

    def visit_band(
        self, scratch: ScratchFile, part: list[_Band], visit: Callable[[Tile], None], band: _Band
    ) -> None:
        stored = np.empty((len(self.frames), self.channels, band.count), self.photos.dtype)
        for slot, planes in enumerate(stored):
            if slot in self.held:
                self._cut(self.held[slot], slot, band, planes)
            else:
                scratch.read_into(self._offset(part, band, slot), planes)
        rows, cols = band.places()
        level = self.working.clipping_level
        whole_numbers = stored.dtype.kind in "iu" and np.isfinite(level)  # compared much faster
        clipped = stored[: self.kept].max(1) >= (math.ceil(level) if whole_numbers else level)
        for marks, motion in zip(clipped, self.motions, strict=False):
            if motion:
                marks |= came_from_outside(rows, cols, motion, self.mask.shape)
        if self.gain is not None and self.gain.lost is not None:
            for slot, places in enumerate(self._as_shot(rows, cols)):
                clipped[slot] |= self.gain.is_lost(slot, *places)
        for take, block_size in band.tiles(len(self.frames)):
            visit(self._tile(take(stored), take(clipped), (take(rows), take(cols)), block_size))

    def _tile(
        self,
        stored: np.ndarray,
        clipped: np.ndarray,
        pixels: tuple[np.ndarray, np.ndarray],
        block_size: int,
    ) -> Tile:
        def light(values: np.ndarray, tone: Tone | ToneCurve) -> np.ndarray:
            stack = Stack(values, clipped, self.exposures, self.grid, pixels)
            return stack.with_flash_off(self.flash_off).take(slice(self.kept)).light(tone)

        shares = np.multiply(stored, np.float32(1 / self.working.white), dtype=np.float32)
        if self.curve is not None:
            grey = light(self.curve.take(stored.sum(1, dtype=np.uint16), mode="clip"), "linear")
        else:
            grey = (shares if self.channels == 1 else self.grey_weights @ shares)[:, 0]
            grey = light(self._without_stripes(grey, *pixels), self.tone)
        if self.channels == 1:
            return Tile(*pixels, grey, None, "linear", clipped, block_size)
        if self.flash_off is None:
            return Tile(*pixels, grey, shares, self.tone, clipped, block_size)
        return Tile(*pixels, grey, light(shares, self.tone), "linear", clipped, block_size)

    def _without_stripes(self, grey: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        if self.gain is None or not self.gain.has_stripes:
            return grey
        grey, steady = grey.copy(), np.zeros(1)
        if self.flash_off is not None:
            steady = to_linear(grey[-1], self.gain.tone) / self.exposures[-1]
        for slot, (down, across) in enumerate(self._as_shot(rows, cols)):
            grey[slot] = self.gain.undone(
                grey[slot], slot, down, across, steady * self.exposures[slot]
            )
        return grey

    def _as_shot(self, rows: np.ndarray, cols: np.ndarray) -> Iterator[list[np.ndarray]]:
        """For each kept photo, the pixels' rows and columns in the working copy as it was shot."""
        for motion in self.motions[: self.kept]:
            places = motion.carry(rows, cols, self.mask.shape) if motion else (rows, cols)
            yield [(each + 0.5) / self.working.step - 0.5 for each in places]

    def _offset(self, part: list[_Band], band: _Band, slot: int) -> int:
        pixels = part[-1].before + part[-1].count - part[0].before
        return (
            self.not_held.index(slot) * pixels + band.before - part[0].before
        ) * self.sample_bytes


def _bands(mask: np.ndarray, photos: int, side: int) -> list[_Band]:
    """They begin on the grid of blocks with this `side`."""
    found, before = [], 0
    of_a_small_photo = max(mask.size // _MIN_BANDS, _TILE_SAMPLES // photos)
    pixels = min(_BAND_SAMPLES // photos, _BAND_PIXELS, of_a_small_photo)
    for rows in bands(mask.shape, pixels, side):
        if used := np.flatnonzero(mask[rows].any(0)).tolist():
            cols = slice(used[0] // side * side, used[-1] + 1)
            found.append(_Band(rows, cols, before, BlockOrder(mask[rows, cols], side)))
            before += found[-1].count
    return found


def _parts(every: list[_Band], max_pixels: int) -> list[list[_Band]]:
    parts: list[list[_Band]] = []
    for band in every:
        if not parts or band.before + band.count - parts[-1][0].before > max_pixels:
            parts.append([])
        parts[-1].append(band)
    return parts


def tile_slices(pixels: int, photos: int) -> Iterator[slice]:
    """Equal runs of pixels, or of blocks, that are quickest to solve at once."""
    count = max(round(pixels * photos / _TILE_SAMPLES), 1)
    return runs(pixels, max(-(-pixels // count), 1))


def _pick(stack: np.ndarray, frames: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Some frames of a (frames, ..., rows, cols) stack, at flat pixel indices."""
    return stack.reshape(*stack.shape[:-2], -1).take(places, axis=-1)[frames]
