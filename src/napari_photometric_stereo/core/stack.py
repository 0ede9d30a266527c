"""The photos as arrays, in the one form that every step takes them in."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .gain import Gain
from .grid import PixelGrid, shrink
from .model.tone import Tone, ToneCurve, to_linear
from .threads import on_all_cores
from .windows import runs

_SAMPLES_OF_A_THREAD = 2**21


@dataclass(frozen=True, eq=False)
class Stack:
    """Grey photos from one viewpoint: whole pictures, or some of their pixels.

    Attributes
    ----------
    stored
        (q, rows, cols) or (q, pixels) float32 values as the files store them, as shares of white.
    clipped
        Like `stored`: True where a channel was saturated, or the pixel was not seen or lit.
    exposures
        (q,) what each photo's light is divided by.
    grid
        Where the pictures' pixels lie.
    pixels
        The row and column on the `grid` of each pixel; None for whole pictures.
    flash_off
        The stored values of a photo to subtract from the others, and its exposure.
    gain
        What has been undone in `stored` and marked in `clipped`, for doing the same at full size.
    """

    stored: np.ndarray
    clipped: np.ndarray
    exposures: np.ndarray
    grid: PixelGrid
    pixels: tuple[np.ndarray, np.ndarray] | None = None
    flash_off: tuple[np.ndarray, float] | None = None
    gain: Gain | None = None

    @classmethod
    def of(
        cls,
        stored: np.ndarray,
        clipped: np.ndarray | None = None,
        exposures: np.ndarray | None = None,
    ) -> "Stack":
        """Whole pictures. By default nothing is clipped, and all have one exposure."""
        clipped = np.zeros(stored.shape, bool) if clipped is None else clipped
        exposures = np.ones(len(stored)) if exposures is None else exposures
        return cls(stored, clipped, exposures, PixelGrid.of(stored.shape[1:]))

    def __len__(self) -> int:
        return len(self.stored)

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one photo."""
        return self.stored.shape[1:]

    @cached_property
    def coordinates(self) -> tuple[np.ndarray, np.ndarray]:
        """Each pixel's x and y in picture widths, in the type of `stored`."""
        rows, cols = self.pixels or np.indices(self.shape)
        return self.grid.coordinates(rows, cols, self.stored.dtype.type)

    def with_flash_off(self, index: int | None) -> "Stack":
        """The same, with one of the photos as the one to subtract."""
        if index is None:
            return self
        return replace(self, flash_off=(self.stored[index], float(self.exposures[index])))

    def take(self, frames: np.ndarray | slice) -> "Stack":
        """Some of the photos."""
        stored, clipped = self.stored[frames], self.clipped[frames]
        exposures, gain = self.exposures[frames], self.gain and self.gain.take(frames)
        return replace(self, stored=stored, clipped=clipped, exposures=exposures, gain=gain)

    def at(self, rows: np.ndarray, cols: np.ndarray) -> "Stack":
        """Some pixels of whole pictures."""
        places = rows * self.shape[1] + cols
        stored, clipped = (
            values.reshape(len(self), -1).take(places, 1) for values in (self.stored, self.clipped)
        )
        off = self.flash_off and (self.flash_off[0][rows, cols], self.flash_off[1])
        return replace(self, stored=stored, clipped=clipped, pixels=(rows, cols), flash_off=off)

    def reduced(self, window: tuple[slice, slice], step: int, tone: Tone) -> "Stack":
        """A window in means of blocks, taken in roughly linear light, so Lambert's law holds."""

        def mean(photo: np.ndarray) -> np.ndarray:
            if tone == "linear" or step == 1:
                return shrink(photo[window], step)
            return np.sqrt(shrink(np.square(photo[window]), step))

        stored = np.array(on_all_cores(mean, list(self.stored)))
        clipped = np.zeros(stored.shape, bool)
        for index in np.flatnonzero(self.clipped.any((1, 2))):
            clipped[index] = shrink(self.clipped[index][window], step) > 0
        off = self.flash_off and (mean(self.flash_off[0]), self.flash_off[1])
        grid = self.grid.reduced(window, step)
        return replace(self, stored=stored, clipped=clipped, grid=grid, flash_off=off)

    def light(self, tone: Tone | ToneCurve) -> np.ndarray:
        """What the flash added to each photo. It may be `stored` itself: do not write to it."""
        light = _linear(self.stored, tone)
        if (self.exposures != 1).any():
            light = light / self.exposures.astype(np.float32).reshape(-1, *[1] * len(self.shape))
        if self.flash_off is not None:
            light = light - _linear(self.flash_off[0], tone) / np.float32(self.flash_off[1])
            np.maximum(light, 0, out=light)
        return light


def _linear(stored: np.ndarray, tone: Tone | ToneCurve) -> np.ndarray:
    """`to_linear` on all cores, in runs that stay in the cache."""
    if tone == "linear":
        return stored
    linear = np.empty(stored.shape, np.float32)
    source, target = stored.reshape(-1), linear.reshape(-1)

    def convert(share: slice) -> None:
        for part in runs(share.stop - share.start):
            target[share][part] = to_linear(source[share][part], tone)

    on_all_cores(convert, list(runs(len(source), _SAMPLES_OF_A_THREAD)))
    return linear
