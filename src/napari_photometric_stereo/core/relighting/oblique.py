"""The surface in 3D: a picture draped over it, and seen from afar at a slant."""

import numpy as np
from scipy import ndimage

from ..grid import PixelGrid, angles_from_directions, shrink, unit
from ..surface.maps import SurfaceMaps
from ..surface.relief import to_map_pixels
from ..windows import runs

_MAX_SIDE = 3000  # pixels of the draped picture: 25 cm at 300 dpi
_OUTLINE_SAMPLES = 300  # along each side of the maps, for the extent of what is seen
_STEPS = 4  # of finding the pixel that sees a true place; each gains about a digit
_COLUMNS = 128  # drawn at a time


class ObliqueView:
    """A parallel projection onto a canvas that has the viewer's side at its bottom.

    Attributes
    ----------
    reduction
        Of the picture to drape. One pixel of that is one of the canvas.
    turn
        Degrees counter-clockwise that make the canvas as upright as the photos.
    """

    def __init__(
        self, maps: SurfaceMaps, azimuth: float, elevation: float, exaggeration: float = 1.0
    ) -> None:
        self.reduction = -(-max(maps.height.shape) // _MAX_SIDE)
        self.turn = azimuth - 270
        self._maps, self._pixel = maps, maps.spacing * self.reduction
        height = shrink(maps.height, self.reduction)
        self._inside = np.isfinite(height)
        nearest = ndimage.distance_transform_edt(~self._inside, None, False, True)
        self._height = np.nan_to_num(height[tuple(nearest)])
        around, up = np.radians([azimuth, elevation])
        # From true x and y to the distances towards the viewer and to the viewer's right.
        self._axes = np.array([[np.cos(around), np.sin(around)], [-np.sin(around), np.cos(around)]])
        self._lean = np.sin(up), np.cos(up) * exaggeration
        gap = 1 + max(height.shape) // _OUTLINE_SAMPLES
        inside = self._inside[::gap, ::gap] if self._inside[::gap, ::gap].any() else [[1]]
        ground, z = self._true(np.argwhere(inside) * gap)
        self._ground = ground.min(1) - 2 * gap, ground.max(1) + 2 * gap
        seen = self._projected(ground, z)
        self._corner = seen.min(0) - 2 * gap
        self.outline = seen - self._corner
        """(points, 2) rows and columns of the canvas, all over the surface."""

    def place(self, points: np.ndarray) -> np.ndarray:
        """The rows and columns of the canvas for (row, col) photo pixels."""
        pixels = to_map_pixels(points, self._maps.step * self.reduction)
        return self._projected(*self._true(pixels)) - self._corner

    def drape(self, picture: np.ndarray) -> np.ndarray:
        """The canvas, white around the surface, from the RGB bytes of a view at `reduction`."""
        rows, cols = np.ceil(self.outline.max(0) + self.outline.min(0)).astype(int)
        canvas = np.full((rows, cols, 3), 255, np.uint8)
        towards = np.arange(self._ground[1][0], self._ground[0][0], -1.0)
        for band in runs(cols, _COLUMNS):
            across = np.arange(band.start, band.stop) + self._corner[1]
            pixels, z = self._pixels(np.stack(np.meshgrid(towards, across)))
            downs = towards * self._lean[0] - z * self._lean[1] - self._corner[0]
            seen = [_first_hits(*column, rows) for column in zip(downs, pixels, strict=True)]
            sources = np.transpose(seen, (1, 2, 0))
            hit = np.isfinite(sources[0])
            for channel in range(3):
                canvas[:, band, channel][hit] = ndimage.map_coordinates(
                    picture[..., channel], sources[:, hit], order=1, mode="nearest"
                )
        return canvas

    def _true(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(2, points) distances along `_axes`, and the heights, in pixels of the canvas."""
        height = ndimage.map_coordinates(self._height, pixels.T, float, 1, mode="nearest")
        rows, cols = (pixels.T + 0.5) * self.reduction - 0.5
        points = self._maps.points(rows, cols, height) / self._pixel
        return self._axes @ points[:2], points[2]

    def _projected(self, ground: np.ndarray, z: np.ndarray) -> np.ndarray:
        return np.column_stack([ground[0] * self._lean[0] - z * self._lean[1], ground[1]])

    def _pixels(self, ground: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Undo `_true` for (2, columns, samples). The height is NaN off the surface."""
        maps, grid = self._maps, PixelGrid.of(self._maps.height.shape)
        width = maps.height.shape[1] * maps.spacing
        x, y = np.tensordot(self._axes.T, ground, 1) * (self._pixel / width)
        height = np.zeros_like(x)
        for _ in range(_STEPS if maps.camera.closeness else 1):
            ideal = maps.camera.project(np.stack([x, y, height / width]))
            pixels = to_map_pixels(np.stack(grid.pixels(*ideal)), self.reduction)
            height = ndimage.map_coordinates(self._height, pixels, float, 1, mode="nearest")
        inside = ndimage.map_coordinates(self._inside, pixels, order=0)
        return pixels.swapaxes(0, 1), np.where(inside, height / self._pixel, np.nan)


def viewpoint_of(ahead: np.ndarray, up: np.ndarray) -> tuple[tuple[float, float], float]:
    """A camera's azimuth and elevation, and the turn that makes an `ObliqueView` stand as in it.

    >>> viewpoint_of(np.array([0, 1.0, -1]), np.array([0, 1.0, 1]))
    ((270.0, 45.0), 0.0)
    """
    azimuth, elevation = map(float, angles_from_directions(-ahead))
    right = np.array([-np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth)), 0])
    roll = np.degrees(np.arctan2(up @ right, up @ np.cross(right, unit(ahead))))
    return (azimuth, elevation), round(float(roll - azimuth + 450) % 360 - 180, 6)


def _first_hits(downs: np.ndarray, pixels: np.ndarray, rows: int) -> np.ndarray:
    """(2, rows) pixels that one column of the canvas sees; its samples run away from the viewer."""
    horizon = np.fmin.accumulate(np.nan_to_num(downs, nan=np.inf))
    beyond = np.searchsorted(-horizon, -np.arange(rows))
    # A NaN on either side of the crossing, here or in `downs`, means that the ray meets nothing.
    downs, pixels = np.pad(downs, 1, constant_values=np.nan), np.pad(pixels, ((0, 0), (1, 1)))
    share = (downs[beyond] - np.arange(rows)) / (downs[beyond] - downs[beyond + 1])
    return pixels[:, beyond] + share * (pixels[:, beyond + 1] - pixels[:, beyond])
