"""Light that the surface throws on itself.

A surface lit by itself looks like a flatter one (Nayar, Ikeuchi and Kanade 1991). Each photo shows
the light that leaves every place, with its shadows and all its earlier bounces. So one gathering
over the relief gives what each place receives, up to one unknown: how pale the surface really is.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ..grid import PixelGrid


@dataclass(frozen=True, eq=False)
class Bounce:
    """A pixel of albedo ρ returns `ρ · albedo · gathered` of it.

    Attributes
    ----------
    albedo
        (1,) the true reflectance, from 0 to 1, of a pixel whose ρ is the subject's median.
    gathered
        (q, rows, cols) on the `grid`, in the unit of the lamps' power. It follows from the photos,
        and is not saved. Without it no light bounces.
    """

    albedo: np.ndarray = field(default_factory=lambda: np.zeros(1))
    gathered: np.ndarray | None = field(default=None, metadata={"saved": False})
    grid: PixelGrid | None = field(default=None, metadata={"saved": False})

    def take(self, frames: np.ndarray) -> "Bounce":
        return self if self.gathered is None else replace(self, gathered=self.gathered[frames])

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray | None:
        """(q, pixels) of `gathered`, interpolated."""
        if self.gathered is None or self.grid is None:
            return None
        return self.grid.interpolated(self.gathered, x, y)
