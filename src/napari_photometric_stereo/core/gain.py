"""How much of its lamp's light reached each part of each photo, where that was not even."""

from dataclasses import dataclass, replace

import numpy as np

from .model.tone import Tone, to_linear, to_srgb


@dataclass(frozen=True, eq=False)
class Gain:
    """On the pixels of a stack as it was shot, before any realignment.

    Attributes
    ----------
    tone
        The one under which it was measured. It is undone under the same, so an error in that tone
        cancels, and the stored values can go on to any other.
    of_rows, of_cols
        (q, rows) and (q, cols) factors; None where they are all 1.
    lost
        (q, rows, cols) True where a sample is not to be believed; None if none is.
    """

    tone: Tone
    of_rows: np.ndarray | None = None
    of_cols: np.ndarray | None = None
    lost: np.ndarray | None = None

    @property
    def has_stripes(self) -> bool:
        return self.of_rows is not None or self.of_cols is not None

    def take(self, frames: np.ndarray | slice | list[int]) -> "Gain":
        of_rows, of_cols, lost = (
            None if each is None else each[frames]
            for each in (self.of_rows, self.of_cols, self.lost)
        )
        return replace(self, of_rows=of_rows, of_cols=of_cols, lost=lost)

    def is_lost(self, frame: int, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """`lost` at the pixels nearest to fractional rows and columns."""
        if self.lost is None:
            return np.zeros(np.broadcast(rows, cols).shape, bool)
        nearest = np.rint(rows).astype(np.intp), np.rint(cols).astype(np.intp)
        return self.lost[frame].take(np.ravel_multi_index(nearest, self.lost.shape[1:], "clip"))

    def undone(
        self,
        stored: np.ndarray,
        frame: int,
        rows: np.ndarray,
        cols: np.ndarray,
        steady: np.ndarray | float = 0.0,
    ) -> np.ndarray:
        """A photo's stored values at fractional rows and columns, without its stripes.

        `steady` is the light in them that did not come from the lamp.
        """
        flash = to_linear(stored, self.tone) - steady
        for factors, places in (self.of_rows, rows), (self.of_cols, cols):
            if factors is not None:
                flash /= np.interp(places, np.arange(factors.shape[1]), factors[frame])
        return self.as_stored(flash + steady)

    def as_stored(self, light: np.ndarray) -> np.ndarray:
        return light if self.tone == "linear" else to_srgb(light)
