"""A scan as a camera sees it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..grid import PixelGrid, unit
from ..model.camera import Camera
from .scan import Scan
from .similarity import moved, scale_of

_KERNEL = 0.65  # spacings: the narrowest Gaussian that still holds the three points of a plane
_MIN_DENSITY = 0.03  # of the usual one: that of a lone point 1.4 spacings away
_STEEPEST = 5.0  # slope past which a point is taken to be hidden behind its neighbours
_BEHIND, _IN_FRONT = 1.5, 0.7  # picture widths from z = 0; what lies nearer hid nothing in photos


@dataclass(frozen=True, eq=False)
class ScanView:
    """The nearest surface at each pixel of a grid, with NaN in holes.

    Attributes
    ----------
    height
        The camera's z, in picture widths.
    brightness
        None if the scan has no colours.
    spacing
        Of the scan's points, in pixels of the grid.
    """

    height: np.ndarray
    brightness: np.ndarray | None
    camera: Camera
    grid: PixelGrid
    spacing: float

    @cached_property
    def points(self) -> np.ndarray:
        """(3, rows, cols) in the camera's axes."""
        places = np.mgrid[: self.height.shape[0], : self.height.shape[1]]
        x, y = self.grid.coordinates(places[0], places[1], float)
        return self.camera.points(x, y, self.height)

    @cached_property
    def normals(self) -> np.ndarray:
        """(3, rows, cols) unit vectors."""
        down, right = np.gradient(self.points, axis=(1, 2))
        return np.moveaxis(unit(np.cross(down, right, axisa=0, axisb=0)), -1, 0)


def in_sight(scan: Scan, camera: Camera, grid: PixelGrid, shape: tuple[int, ...]) -> Scan:
    """The part of a scan that a placed camera sees on a grid, or would if it moved a little."""
    rows, cols, _ = _projected(scan, camera, grid)
    margin = 0.15 * max(shape[:2])
    return scan.take(_within(rows, cols, shape, margin))


def draw_scan(scan: Scan, camera: Camera, grid: PixelGrid, shape: tuple[int, ...]) -> ScanView:
    """What a camera with a pose sees of a scan. It is blurred by under one spacing."""
    spacing = scan.spacing / scale_of(np.array(camera.pose)) / grid.spacing
    rows, cols, z = _projected(scan, camera, grid)
    margin = int(np.ceil(2 * min(spacing, max(shape[:2])))) + 1
    chosen = np.flatnonzero(_within(rows, cols, shape, margin))
    rows, cols, padded = rows + margin, cols + margin, tuple(np.add(shape[:2], 2 * margin))
    chosen = chosen[_unhidden(rows[chosen], cols[chosen], z[chosen] / grid.spacing, spacing)]
    values = [z[chosen]] + ([] if scan.brightness is None else [scan.brightness[chosen]])
    pictures = _local_planes(rows[chosen], cols[chosen], values, padded, spacing)
    height, *brightness = pictures[:, margin:-margin, margin:-margin]
    return ScanView(height, brightness[0] if brightness else None, camera, grid, spacing)


def _projected(scan: Scan, camera: Camera, grid: PixelGrid) -> tuple[np.ndarray, ...]:
    """Each point's row, column and z. The first two are NaN for what cannot be the subject."""
    points = moved(scan.points, np.linalg.inv(np.array(camera.pose)))
    z, (rows, cols) = points[:, 2], np.full((2, len(points)), np.nan)
    possible = (z > -_BEHIND) & (z < _IN_FRONT / max(camera.closeness, 1))
    possible &= np.hypot(points[:, 0], points[:, 1]) < _widest(grid) * (1 - camera.closeness * z)
    rows[possible], cols[possible] = grid.pixels(*camera.project(points[possible].T))
    return rows, cols, z


def _widest(grid: PixelGrid) -> float:
    """A radius beyond any pixel's. Farther out, a model of distortion folds back."""
    return 1.5 * float(np.hypot(max(abs(grid.left), 0.5), max(abs(grid.top), 0.75)))


def _within(
    rows: np.ndarray, cols: np.ndarray, shape: tuple[int, ...], margin: float
) -> np.ndarray:
    inside = (rows > -margin) & (rows < shape[0] - 1 + margin)
    return inside & (cols > -margin) & (cols < shape[1] - 1 + margin)


def _unhidden(rows: np.ndarray, cols: np.ndarray, z: np.ndarray, spacing: float) -> np.ndarray:
    """Which points belong to the nearest surface, by a depth buffer. All is in pixels."""
    size = max(1.3 * spacing, 1)
    row, col = (rows / size).astype(int), (cols / size).astype(int)
    nearest = np.full((row.max(initial=0) + 1, col.max(initial=0) + 1), -np.inf)
    np.maximum.at(nearest.ravel(), row * nearest.shape[1] + col, z)
    return z > ndimage.grey_closing(nearest, 2)[row, col] - _STEEPEST * size


def _local_planes(
    rows: np.ndarray,
    cols: np.ndarray,
    values: list[np.ndarray],
    shape: tuple[int, ...],
    spacing: float,
) -> np.ndarray:
    """(values, rows, cols): at each pixel, the plane that fits the points around it.

    A weighted mean would do on level ground, but turns uneven sampling of a slope into bumps.
    """
    sigma = max(_KERNEL * spacing, 0.45)
    pixel = np.rint(rows).astype(int) * shape[1] + np.rint(cols).astype(int)

    def blurred(terms: np.ndarray | None) -> np.ndarray:
        sums = np.bincount(pixel, terms, shape[0] * shape[1]).reshape(shape).astype(float)
        return ndimage.gaussian_filter(sums, sigma, mode="constant", truncate=3)

    density = blurred(None)
    known = density * max(spacing, 0.7) ** 2 > _MIN_DENSITY
    # Beyond the last points a plane is a guess, so edges are trimmed.
    known &= ndimage.gaussian_filter(known.astype(np.float32), sigma, mode="constant") > 0.8
    density[~known] = np.nan
    row, col = blurred(rows) / density, blurred(cols) / density
    ridge = 0.005 * sigma**2
    down = blurred(rows * rows) / density - row * row + ridge
    across = blurred(cols * cols) / density - col * col + ridge
    both = blurred(rows * cols) / density - row * col
    below, beside = (np.indices(shape) - np.array([row, col])) / (down * across - both**2)
    per_row, per_col = across * below - both * beside, down * beside - both * below
    pictures = []
    for value in values:
        mean = blurred(value) / density
        by_row = blurred(value * rows) / density - mean * row
        by_col = blurred(value * cols) / density - mean * col
        pictures.append(mean + per_row * by_row + per_col * by_col)
    return np.array(pictures)
