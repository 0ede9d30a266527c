"""A corrected capture as seen square to the wall, from infinitely far."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull

from ...grid import PixelGrid
from ...threads import on_all_cores
from ...windows import bands
from .pieces import Correction, Piece

Window = tuple[slice, slice]

_STEPS = 5  # towards the surface, from a rough guess
_MAX_MISS = 2.0  # pixels: a point that is missed by more is hidden from the camera


class Bilinear:
    """Reads any map of one shape at the same fractional pixels."""

    def __init__(self, shape: tuple[int, ...], rows: np.ndarray, cols: np.ndarray) -> None:
        self.inside = abs(rows - (shape[0] - 1) / 2) <= shape[0] / 2
        self.inside &= abs(cols - (shape[1] - 1) / 2) <= shape[1] / 2
        rows, cols = (
            np.fmin(np.fmax(v, 0), n - 1) for v, n in ((rows, shape[0]), (cols, shape[1]))
        )
        top, left = (
            np.minimum(np.floor(rows), shape[0] - 2),
            np.minimum(np.floor(cols), shape[1] - 2),
        )
        down, right = (rows - top).astype(np.float32), (cols - left).astype(np.float32)
        first = top.astype(np.intp) * shape[1] + left.astype(np.intp)
        self._corners = first, first + 1, first + shape[1], first + (shape[1] + 1)
        both = down * right
        self._weights = 1 - down - right + both, right - both, down - both, both

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Of a contiguous map, with or without a last axis of channels."""
        flat = values.reshape(-1, *values.shape[2:])
        total = np.zeros(self.inside.shape + values.shape[2:], np.float32)
        for corner, weight in zip(self._corners, self._weights, strict=True):
            part = flat.take(corner, axis=0, mode="clip")
            part *= weight if values.ndim == 2 else weight[..., None]
            total += part
        return total


class Corrected:
    """A piece under its correction, still over its own pixels.

    Attributes
    ----------
    normals
        In the wall's axes.
    """

    def __init__(self, piece: Piece, correction: Correction) -> None:
        self.piece, self._correction = piece, correction
        self._to_camera = np.linalg.inv(correction.pose).astype(np.float32)
        self._z = np.empty(piece.shape, np.float32)
        self.normals = np.empty((*piece.shape, 3), np.float32)
        on_all_cores(self._correct, list(bands(piece.shape)))

    def _correct(self, rows: slice) -> None:
        piece, correction, camera = self.piece, self._correction, self._correction.camera
        x, y = piece.axes[0], piece.axes[1][rows, None]
        bend, *slopes = correction.bend_over(x, y[:, 0])
        self._z[rows] = camera.height(correction.depth * (piece.rise(rows) + bend))

        flat = piece.maps.camera.flattened(np.moveaxis(piece.maps.normals[rows], -1, 0), x, y)
        across, up = (correction.depth * (flat[n] - flat[2] * slopes[n]) for n in (0, 1))
        # Undo `Camera.flattened`, now under the corrected lens.
        squared = camera.distortion * (x * x + y * y)
        radial = 2 * camera.distortion * (x * across + y * up) / (1 + 3 * squared)
        across, up = (across - radial * x) / (1 + squared), (up - radial * y) / (1 + squared)
        ideal_x, ideal_y = camera.ideal(x, y)
        out = flat[2] + camera.closeness * (ideal_x * across + ideal_y * up)
        length = correction.scale * np.sqrt(across * across + up * up + out * out) + 1e-20
        normals = np.stack([across / length, up / length, out / length], -1)
        self.normals[rows] = normals @ correction.pose[:3, :3].T.astype(np.float32)

    def find(
        self, x: np.ndarray, y: np.ndarray, z: np.ndarray, steps: int
    ) -> tuple[Bilinear, np.ndarray, np.ndarray]:
        """The pixels that see the wall at `x` and `y`, from a guess of its height `z`.

        Also the height there, NaN off the surface, and by how much the last guess missed it.
        """
        camera, back = self._correction.camera, self._to_camera
        upwards = self._correction.pose[2].astype(np.float32)
        level = np.stack([row[0] * x + (row[1] * y + row[3]) for row in back[:3]])
        before = None
        for _ in range(steps):
            across, up = camera.project(level + back[:3, 2, None, None] * z)
            read = Bilinear(self.piece.shape, *self.piece.grid.pixels(across, up))
            own = camera.points(across, up, read(self._z))
            found = upwards[0] * own[0] + upwards[1] * own[1] + upwards[2] * own[2] + upwards[3]
            step = miss = np.nan_to_num(found - z)
            if before is not None:  # the secant method: plain steps overshoot on steep slopes
                step = miss / np.clip((before[1] - miss) / (z - before[0] + 1e-20), 0.3, 5)
            before, z = (z, miss), z + step
        return read, np.where(read.inside, found, np.nan), abs(miss)


@dataclass(frozen=True, eq=False)
class Rectified:
    """Maps over a `window` of the wall's grid. The height is NaN where the capture has none."""

    window: Window
    height: np.ndarray
    normals: np.ndarray
    albedo: np.ndarray


def wall_grid(points: np.ndarray, spacing: float) -> tuple[PixelGrid, tuple[int, int]]:
    """The grid that holds these (n, 3) points, and its shape."""
    (left, bottom), (right, top) = points[:, :2].min(0), points[:, :2].max(0)
    rows, cols = (max(round(span / spacing) + 1, 2) for span in (top - bottom, right - left))
    return PixelGrid(float(left), float(top), spacing), (rows, cols)


def footprint(piece: Piece, correction: Correction) -> np.ndarray:
    """(n, 3) points of the wall: all round the piece's edge, and some within."""
    mask = piece.maps.mask
    rows, cols = np.nonzero(mask & ~ndimage.binary_erosion(mask))
    edge = np.stack([*piece.grid.coordinates(rows, cols, float), piece.rise()[rows, cols]])
    return correction.points(np.hstack([edge[:, :: 1 + len(rows) // 4000], piece.sample(1000)]))


def rectify(
    piece: Piece, correction: Correction, grid: PixelGrid, shape: tuple[int, int]
) -> Rectified:
    """The piece over the part of the wall's grid that it reaches."""
    points = footprint(piece, correction)
    places = np.rint(grid.pixels(points[:, 0], points[:, 1])).astype(int)
    places = places.clip(0, np.array(shape)[:, None] - 1)
    rows, cols = (slice(int(along.min()), int(along.max()) + 1) for along in places)
    x, y = grid.coordinates(np.r_[rows], np.r_[cols])
    guess = np.full((len(y), len(x)), np.nan, np.float32)
    guess[places[0] - rows.start, places[1] - cols.start] = points[:, 2]
    corrected = Corrected(piece, correction)
    read, height, miss = corrected.find(x, y[:, None], nearest_filled(guess), _STEPS)
    normals = read(corrected.normals)
    sideways = miss * np.hypot(normals[..., 0], normals[..., 1]) * normals[..., 2]
    height[sideways > _MAX_MISS * grid.spacing] = np.nan
    albedo = read(np.ascontiguousarray(piece.maps.albedo))
    return Rectified((rows, cols), height, normals, albedo)


def outline(view: Rectified, grid: PixelGrid) -> np.ndarray:
    """(n, 2) x and y round the convex hull of a view."""
    inside = np.isfinite(view.height)
    rows = np.flatnonzero(inside.any(1))
    left, right = inside[rows].argmax(1), inside.shape[1] - 1 - inside[rows, ::-1].argmax(1)
    rows, cols = np.tile(rows, 2) + view.window[0].start, np.r_[left, right] + view.window[1].start
    points = np.column_stack(grid.coordinates(rows, cols, float))
    return points[ConvexHull(points, qhull_options="QJ").vertices]


def nearest_filled(picture: np.ndarray) -> np.ndarray:
    """With the nearest value in the place of each NaN; zeros if there is none."""
    missing = np.isnan(picture)
    if missing.all() or not missing.any():
        return np.nan_to_num(picture)
    nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
    return picture[tuple(nearest)]


def common(first: Window, second: Window) -> tuple[Window, Window] | None:
    """What two windows share, counted from the corner of each; None if nothing."""
    spans = [
        (max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(first, second, strict=True)
    ]
    if any(start >= stop for start, stop in spans):
        return None
    one, other = (
        tuple(slice(a - side.start, b - side.start) for (a, b), side in zip(spans, w, strict=True))
        for w in (first, second)
    )
    return (one[0], one[1]), (other[0], other[1])
