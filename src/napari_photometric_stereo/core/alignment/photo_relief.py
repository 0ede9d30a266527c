"""What the photos show of a surface, in the form in which it is compared with a scan."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..grid import INSIDE_OUT, PixelGrid, shrink, unit
from ..model.camera import Camera
from ..surface.height import poisson_height
from ..windows import bounding_box
from .patches import smoothed

_MIN_COSINE = 0.4  # between a normal and the broad shape's: what is steeper is mostly a step


@dataclass(frozen=True, eq=False)
class PhotoRelief:
    """Maps that are cropped to the subject, with NaN off it.

    Attributes
    ----------
    normals
        (3, rows, cols) unit vectors.
    brightness
        (rows, cols) albedo, as for display.
    """

    normals: np.ndarray
    brightness: np.ndarray
    grid: PixelGrid

    @classmethod
    def of(
        cls,
        normals: np.ndarray,
        albedo: np.ndarray | None,
        mask: np.ndarray,
        cell: float,
        grid: PixelGrid | None = None,
    ) -> "PhotoRelief":
        """From maps as `SurfaceMaps` has them, reduced to cells of about `cell` picture widths."""
        grid, box = grid or PixelGrid.of(mask.shape), bounding_box(mask)
        step = max(min(round(cell / grid.spacing), min(mask[box].shape) // 8), 1)
        inside = np.where(shrink(mask[box], step) > 0.99, np.float32(1), np.float32(np.nan))
        means = np.moveaxis(unit(shrink(normals[box], step)), -1, 0)
        grey = inside if albedo is None else np.atleast_3d(shrink(albedo[box], step)).mean(-1)
        return cls(means * inside, np.sqrt(grey.clip(0)) * inside, grid.reduced(box, step))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.brightness.shape

    @cached_property
    def mask(self) -> np.ndarray:
        return np.isfinite(self.brightness)

    @property
    def size(self) -> float:
        """The side, in picture widths, of a square with the subject's area."""
        return float(np.sqrt(self.mask.sum()) * self.grid.spacing)

    def reduced(self, cell: float) -> "PhotoRelief":
        """With cells of about so many picture widths."""
        normals, albedo = np.moveaxis(self.normals, 0, -1), self.brightness**2
        return self.of(np.nan_to_num(normals), np.nan_to_num(albedo), self.mask, cell, self.grid)

    def inside_out(self) -> "PhotoRelief":
        return replace(self, normals=self.normals * INSIDE_OUT[:, None, None].astype(np.float32))

    def points(self, camera: Camera) -> np.ndarray:
        """(3, rows, cols) places in the camera's axes: rough, with a mean height of about 0."""
        rows, cols = np.indices(self.shape)
        x, y = self.grid.coordinates(rows, cols, float)
        flattened = np.moveaxis(camera.flattened(np.nan_to_num(self.normals), x, y), 0, -1)
        w = poisson_height(unit(flattened), self.mask, tolerance=1e-3) * self.grid.spacing
        return camera.points(x, y, camera.height(w.clip(-self.size, self.size)))

    def blurred(self, sigma: float, camera: Camera, depth: float = 1) -> "PhotoRelief":
        """As a scan would have it that is blurred by `sigma` cells along the surface.

        A scan lifts a groove's bottom, so that from the side it is seen in another pixel. `depth`
        is the factor by which the relief is really deeper.
        """
        broad = np.moveaxis(unit(np.moveaxis(smoothed(self.normals, 3 * sigma), 0, -1)), -1, 0)
        points = self.points(camera)
        above = depth * ((points - smoothed(points, sigma)) * broad).sum(0)
        lifted = self.grid.pixels(*camera.project(points - above * broad))
        here = np.indices(self.shape)
        sources = here - np.nan_to_num(np.array(lifted) - here).clip(-sigma, sigma)
        # Normals that are weighted by their area add up as the slopes do.
        by_area = self.normals / np.maximum((self.normals * broad).sum(0), _MIN_COSINE)
        pictures = np.array([*by_area, self.brightness])
        moved = np.array(
            [ndimage.map_coordinates(p, sources, order=1, mode="nearest") for p in pictures]
        )
        *normals, brightness = smoothed(np.where(np.isnan(moved), pictures, moved), sigma)
        return replace(
            self, normals=normals / np.linalg.norm(normals, axis=0), brightness=brightness
        )


def size_of(mask: np.ndarray) -> float:
    """`PhotoRelief.size` of a whole picture's mask."""
    return float(np.sqrt(np.count_nonzero(mask)) / mask.shape[1])
