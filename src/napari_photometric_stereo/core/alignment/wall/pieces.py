"""One capture of a wall, and the correction that puts it in its place."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import legder, legvander
from scipy.spatial.transform import Rotation

from ...grid import PixelGrid, shrink
from ...model.camera import Camera
from ...surface.maps import SurfaceMaps
from ...threads import on_all_cores
from ...windows import bounding_box
from ..similarity import moved, scale_of

WORKING_PIXELS = 400_000
"""At most, of a piece that is matched: ties are then good to a ten-thousandth of its width."""

BEND_DEGREE = 6
BEND_TERMS = np.array(
    [(down, total - down) for total in range(1, BEND_DEGREE + 1) for down in range(total + 1)]
).T
"""The degrees, down and across, of each Legendre polynomial of a bend. The first two are slant."""

SCALE, DEPTH, BEND = 6, 7, slice(8, 8 + BEND_TERMS.shape[1])
FOCAL, DISTORTION = BEND.stop, BEND.stop + 1
"""Places in a step of `Correction.stepped`, after three angles and three shifts."""


@dataclass(frozen=True)
class OwnErrors:
    """Standard deviations of a capture's own errors: log depth, bend in widths, and slope."""

    depth: float = 0.3
    bend: float = 0.01
    slant: float = 0.1


@dataclass(frozen=True, eq=False)
class Piece:
    """The part of a capture's maps that holds a surface, perhaps reduced.

    Attributes
    ----------
    grid
        Where those pixels lie in the whole picture.
    picture
        Rows and columns of the capture's whole maps.
    """

    maps: SurfaceMaps
    grid: PixelGrid
    picture: tuple[int, ...]
    prior: OwnErrors = OwnErrors()

    @classmethod
    def of(cls, maps: SurfaceMaps, step: int | None = None) -> "Piece":
        """Reduced by `step`, or else to the working size."""
        box = bounding_box(maps.mask)
        sides = maps.height[box].shape
        step = min(step or int(np.ceil(np.sqrt(np.prod(sides) / WORKING_PIXELS))), *sides)
        rows, cols = (slice(s.start, s.stop - (s.stop - s.start) % step) for s in box)

        def reduced(name: str) -> np.ndarray | None:
            if (whole := getattr(maps, name)) is None:
                return None
            return whole[rows, cols] if step == 1 else shrink(whole[rows, cols], step)

        names = ("normals", "albedo", "height", "fit", "normal_error")
        parts: dict = dict(zip(names, on_all_cores(reduced, names), strict=True))
        grid = PixelGrid.of(maps.height.shape).reduced((rows, cols), step)
        return cls(replace(maps, step=maps.step * step, **parts), grid, maps.height.shape)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.maps.height.shape

    @property
    def axes(self) -> tuple[np.ndarray, np.ndarray]:
        """The x of each column and the y of each row."""
        return self.grid.coordinates(np.arange(self.shape[0]), np.arange(self.shape[1]))

    def rise(self, rows: slice = slice(None)) -> np.ndarray:
        """The w of `Camera.flattened`, whose slopes an error of the lights scales evenly."""
        z = self.maps.height[rows] * np.float32(self.grid.spacing / self.maps.spacing)
        return _rise(self.maps.camera, z)

    def sample(self, count: int) -> np.ndarray:
        """(3, about `count`) x, y and rise, evenly over the surface."""
        rise = self.rise()
        gap = max(int(np.sqrt(np.isfinite(rise).sum() / count)), 1)
        rows, cols = (gap * index for index in np.nonzero(np.isfinite(rise[::gap, ::gap])))
        return np.stack([*self.grid.coordinates(rows, cols, float), rise[rows, cols]])


@dataclass(frozen=True, eq=False)
class Correction:
    """From a capture's pixels to the wall: rise becomes `depth` · (rise + bend), then is posed.

    Attributes
    ----------
    pose
        The 4 x 4 similarity from the camera's axes to the wall's.
    depth
        Negative for a capture that is inside out.
    bend
        A coefficient for each of the `BEND_TERMS`, over the `extent`.
    extent
        The x and y of the surface's middle, and half its width and height.
    aspect
        The picture's width over its longer side, so that upright frames share a lens too.
    """

    pose: np.ndarray
    camera: Camera
    depth: float
    bend: np.ndarray
    extent: tuple[float, ...]
    aspect: float

    @classmethod
    def none(cls, piece: Piece) -> "Correction":
        """The capture as it was solved."""
        (x, y), own = piece.axes, piece.maps.camera
        halves = np.array(piece.shape[::-1]) * piece.grid.spacing / 2
        extent = (float(x.mean()), float(y.mean()), *halves.tolist())
        camera, bend = Camera(own.closeness, own.distortion), np.zeros(BEND_TERMS.shape[1])
        return cls(np.eye(4), camera, 1.0, bend, extent, piece.picture[1] / max(piece.picture))

    @property
    def scale(self) -> float:
        """The picture's width on the wall."""
        return scale_of(self.pose)

    def stepped(self, step: np.ndarray) -> "Correction":
        """After a step of the adjustment. It turns and grows about its own centre."""
        pose, lens = self.pose.copy(), self.camera
        pose[:3, :3] = (
            np.exp(step[SCALE]) * Rotation.from_rotvec(step[:3]).as_matrix() @ pose[:3, :3]
        )
        pose[:3, 3] += step[3:6]
        camera = Camera(
            lens.closeness + self.aspect * float(step[FOCAL]),
            lens.distortion + self.aspect**2 * float(step[DISTORTION]),
        )
        depth, bend = self.depth * float(np.exp(step[DEPTH])), self.bend + step[BEND]
        return replace(self, pose=pose, camera=camera, depth=depth, bend=bend)

    def terms(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """(points, terms) the bend of each coefficient: 0 in the middle, which sets the scale."""
        across, down = self._polynomials(np.append(x, self.extent[0]), np.append(y, self.extent[1]))
        values = down[:, BEND_TERMS[0]] * across[:, BEND_TERMS[1]]
        return values[:-1] - values[-1]

    def points(self, seen: np.ndarray, lift: np.ndarray | float | None = None) -> np.ndarray:
        """(n, 3) on the wall, of (3, n) x, y and rise. A `lift` takes the place of the bend."""
        x, y, rise = seen
        lift = self.terms(x, y) @ self.bend if lift is None else lift
        z = self.camera.height(self.depth * (rise + lift))
        return moved(self.camera.points(x, y, z).T, self.pose)

    def seen(self, points: np.ndarray) -> np.ndarray:
        """The inverse of `points`."""
        own = moved(points, np.linalg.inv(self.pose)).T
        x, y = self.camera.project(own)
        rise = _rise(self.camera, own[2]) / self.depth - self.terms(x, y) @ self.bend
        return np.stack([x, y, rise])

    def bend_over(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, ...]:
        """On the grid of these columns and rows: the bend, and its slopes along x and y."""
        across, down = (part.astype(np.float32) for part in self._polynomials(x, y))
        table = self._table
        by_x, by_y = legder(table, axis=1) / self.extent[2], legder(table) / self.extent[3]
        return tuple(
            down[:, : len(part)] @ part.astype(np.float32) @ across[:, : part.shape[1]].T
            for part in (table, by_x, by_y)
        )

    @cached_property
    def _table(self) -> np.ndarray:
        table = np.zeros((BEND_DEGREE + 1, BEND_DEGREE + 1))
        table[*BEND_TERMS] = self.bend
        middle = legvander(0.0, BEND_DEGREE)[0]
        table[0, 0] = -middle @ table @ middle
        return table

    def _polynomials(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        middle_x, middle_y, half_x, half_y = self.extent
        across, down = (x - middle_x) / half_x, (y - middle_y) / half_y
        return legvander(across, BEND_DEGREE), legvander(down, BEND_DEGREE)


def _rise(camera: Camera, z: np.ndarray) -> np.ndarray:
    """The inverse of `Camera.height`."""
    if not camera.closeness:
        return z
    return -np.log1p(-np.minimum(camera.closeness * z, 0.99)) / camera.closeness
