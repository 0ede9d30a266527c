"""The picture's axes: x right, y up, z towards the camera, with the origin at its centre."""

from dataclasses import dataclass

import numpy as np

INSIDE_OUT = np.array([-1.0, -1.0, 1.0])
"""Multiplying both lights and normals by this leaves every photo as it is."""


@dataclass(frozen=True)
class PixelGrid:
    """The centre of a grid's first pixel, and the size of one, in picture widths."""

    left: float
    top: float
    spacing: float

    @classmethod
    def of(cls, shape: tuple[int, ...]) -> "PixelGrid":
        """The grid of so many rows and columns that fills the picture."""
        rows, cols = shape[:2]
        return cls((1 - cols) / 2 / cols, (rows - 1) / 2 / cols, 1 / cols)

    def coordinates(
        self, rows: np.ndarray, cols: np.ndarray, dtype: type = np.float32
    ) -> tuple[np.ndarray, np.ndarray]:
        """The x of the columns and the y of the rows, which may be fractions."""
        x, y = self.left + cols * self.spacing, self.top - rows * self.spacing
        return np.asarray(x, dtype), np.asarray(y, dtype)

    def pixels(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fractional rows and columns: the inverse of `coordinates`."""
        return (self.top - y) / self.spacing, (x - self.left) / self.spacing

    def interpolated(self, pictures: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """(n, pixels) of (n, rows, cols) pictures on this grid: bilinear, and level beyond it."""
        (count, rows, cols), corners, shares = pictures.shape, [], []
        for place, size in zip(self.pixels(x, y), (rows, cols), strict=True):
            place = np.clip(place, 0, size - 1)
            corners.append(np.minimum(place.astype(np.intp), max(size - 2, 0)))
            shares.append(place - corners[-1].astype(place.dtype))
        flat, first = pictures.reshape(count, -1), corners[0] * cols + corners[1]

        def along_row(start: np.ndarray) -> np.ndarray:
            left, right = (flat.take(start + step, 1, mode="clip") for step in (0, 1))
            right -= left
            right *= shares[1]
            return np.add(left, right, out=left)

        upper, lower = along_row(first), along_row(first + cols)
        lower -= upper
        lower *= shares[0]
        return np.add(upper, lower, out=upper)

    def reduced(self, window: tuple[slice, slice], step: int) -> "PixelGrid":
        """The grid of a window's blocks of `step` x `step` pixels."""
        row, col = ((side.start or 0) + (step - 1) / 2 for side in window)
        spacing = self.spacing
        return PixelGrid(self.left + col * spacing, self.top - row * spacing, step * spacing)


def coordinates(shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The x of each column and the y of each row, in picture widths.

    >>> coordinates((2, 4))
    (array([-0.375, -0.125,  0.125,  0.375]), array([ 0.125, -0.125]))
    """
    return PixelGrid.of(shape).coordinates(np.arange(shape[0]), np.arange(shape[1]), float)


def mask_coordinates(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The float32 x and y of a mask's pixels, row by row."""
    rows, cols = np.nonzero(mask)
    return PixelGrid.of(mask.shape).coordinates(rows, cols)


def unit(vectors: np.ndarray) -> np.ndarray:
    """Vectors along the last axis scaled to length one; zero vectors stay zero."""
    length = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(length > 0, length, 1)


def degrees_between(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The angle between matching vectors.

    >>> float(degrees_between(np.array([0, 0, 2.0]), np.array([0, 3.0, 0])))
    90.0
    """
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), (a * b).sum(-1)))


def degrees_apart(first: np.ndarray, second: np.ndarray) -> float:
    """The mean angle between two sets of lights, whichever way is out."""
    return float(degrees_between(same_way_out(first, second), second).mean())


def same_way_out(lights: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The lights, or those of the opposite relief if they are more like the `others`."""
    return lights if (lights * others)[:, :2].sum() >= 0 else lights * INSIDE_OUT


def directions_from_angles(azimuth: np.ndarray, elevation: np.ndarray) -> np.ndarray:
    """Unit vectors from degrees: azimuth counter-clockwise from the right, elevation above xy."""
    around, up = np.broadcast_arrays(np.radians(azimuth), np.radians(elevation))
    return np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)], -1)


def angles_from_directions(directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Azimuth (0 to 360) and elevation in degrees: the inverse of `directions_from_angles`."""
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arctan2(z, np.hypot(x, y)))


def mean_elevation(directions: np.ndarray) -> float:
    """In degrees above the xy plane."""
    return float(angles_from_directions(directions)[1].mean())


def normals_from_height(height: np.ndarray) -> np.ndarray:
    """Unit normals of a height map that is given in pixels."""
    down, right = np.gradient(height)
    return unit(np.stack([-right, down, np.ones_like(height)], -1))


def shrink(image: np.ndarray, step: int) -> np.ndarray:
    """Float32 means of `step` x `step` blocks; the last blocks may be smaller.

    >>> shrink(np.array([[0, 2, 5], [2, 4, 7]]), 2)
    array([[2., 6.]], dtype=float32)
    """
    if step == 1:
        return image.astype(np.float32)
    heights, widths = (np.minimum(n - np.arange(0, n, step), step) for n in image.shape[:2])
    means = np.empty((len(heights), len(widths), *image.shape[2:]), np.float32)
    # Rows are added in the narrowest exact type and columns by a product: both are quickest so.
    exact = np.uint16 if image.dtype in (np.uint8, bool) and step <= 256 else np.float32
    adder = np.tile(np.eye(int(np.prod(image.shape[2:])), dtype=np.float32), (step, 1))
    for top in range(0, len(means), 16):
        sums, band = means[top : top + 16], image[top * step : (top + 16) * step]
        lines = np.zeros((len(sums), len(widths) * step, *image.shape[2:]), exact)
        for offset in range(min(step, len(band))):
            part = band[offset::step]
            lines[: len(part), : part.shape[1]] += part
        with np.errstate(invalid="ignore"):
            blocks = lines.reshape(-1, len(adder)).astype(np.float32, copy=False) @ adder
        sums[:] = blocks.reshape(sums.shape)
    counts = np.outer(heights, widths).astype(np.float32)
    means /= counts.reshape(*counts.shape, *[1] * (image.ndim - 2))
    return means


def enlarge(image: np.ndarray, step: int, shape: tuple[int, ...]) -> np.ndarray:
    """Undo `shrink` by repeating each value."""
    return image.repeat(step, 0)[: shape[0]].repeat(step, 1)[:, : shape[1]]


def scattered(total: int, count: int) -> np.ndarray:
    """Up to `count` indices below `total`, one from each of `count` equal runs; always the same.

    >>> scattered(3, 5)
    array([0, 1, 2])
    """
    if total <= count:
        return np.arange(total)
    edges = np.arange(count + 1) * total // count
    return np.random.default_rng(0).integers(edges[:-1], edges[1:])
