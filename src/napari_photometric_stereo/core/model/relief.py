"""The coarse shape of the surface, on which near lamps shine."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import ndimage

from ..grid import PixelGrid


@dataclass(frozen=True, eq=False)
class Relief:
    """A coarse height map in picture widths.

    `bend` holds the weights of the `bend_terms`, which are added to it.
    """

    height: np.ndarray
    grid: PixelGrid
    bend: np.ndarray = field(default_factory=lambda: np.zeros(9))

    def bend_terms(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """(9, pixels) the monomials up to cubes, on a scale from -1 to 1 over the map."""
        grid = self.grid
        rows, cols = (grid.spacing * (size - 1) / 2 for size in self.height.shape)
        u, v = (x - grid.left - cols) / max(rows, cols), (y - grid.top + rows) / max(rows, cols)
        return np.stack([u, v, u * u, u * v, v * v, u * u * u, u * u * v, u * v * v, v * v * v])

    def slope_terms(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """(9, 2, pixels) the derivatives of the `bend_terms` by x and by y."""
        x, y, step = x.astype(float), y.astype(float), 1e-5
        moved = np.stack([self.bend_terms(x + step, y), self.bend_terms(x, y + step)], 1)
        return (moved - self.bend_terms(x, y)[:, None]) / step

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The height at some `grid.coordinates`."""
        places = self.grid.pixels(x, y)
        height = ndimage.map_coordinates(self.height, places, x.dtype, order=1, mode="nearest")
        if self.bend.any():
            height += self.bend.astype(x.dtype) @ self.bend_terms(x, y)
        return height

    def inside_out(self) -> "Relief":
        return replace(self, height=-self.height, bend=-self.bend)
