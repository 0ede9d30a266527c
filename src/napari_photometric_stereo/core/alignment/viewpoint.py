"""A view of a scan that can be turned and zoomed, so that points can be picked on it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from ..grid import PixelGrid, scattered, unit
from ..model.camera import Camera
from .drawing import ScanView, draw_scan
from .resection import posed
from .scan import MIN_POINTS, Scan
from .similarity import moved, scale_of, similarity

SIDE = 360  # pixels of the picture

_GRID = PixelGrid.of((SIDE, SIDE))
_MAX_POINTS = 120_000  # about one for each pixel, which is drawn in a tenth of a second
_LIGHT = unit(np.array([-0.6, 0.6, 0.53]))  # from the upper left, where the eye expects it


@dataclass(frozen=True, eq=False)
class Viewpoint:
    """An orthographic view. What is far in front of its middle is cut away, as in a chamber.

    Attributes
    ----------
    pose
        As `Camera.pose`.
    nearby
        The points that turning the view can bring into it.
    """

    scan: Scan
    pose: np.ndarray
    nearby: Scan

    @classmethod
    def of(cls, scan: Scan) -> "Viewpoint":
        """The whole scan, square to its best plane."""
        points = scan.points[scattered(len(scan.points), 10_000)]
        middle = np.median(points, 0)
        axes = np.linalg.svd(points - points.mean(0), full_matrices=False)[2].T
        axes[:, 2] = np.cross(axes[:, 0], axes[:, 1])
        width = 2.2 * np.percentile(np.abs((points - middle) @ axes).max(1), 99)
        return cls(scan, np.eye(4), scan)._at(similarity(width * axes, middle))

    def _at(self, pose: np.ndarray) -> "Viewpoint":
        """The same view as before if too little of the scan is there."""
        offsets = self.scan.points - pose[:3, 3]
        near = np.flatnonzero(np.einsum("pk,pk->p", offsets, offsets) < (0.9 * scale_of(pose)) ** 2)
        if len(near) < MIN_POINTS:
            return self
        return Viewpoint(self.scan, pose, self.scan.take(near[scattered(len(near), _MAX_POINTS)]))

    def turned(self, right: float, down: float, clockwise: float = 0) -> "Viewpoint":
        """With the scan turned about the view's middle by these radians."""
        turn = Rotation.from_rotvec([-down, -right, clockwise]).as_matrix()
        return replace(self, pose=self.pose @ similarity(turn, np.zeros(3)))

    def zoomed(self, factor: float, row: float, col: float) -> "Viewpoint":
        """Magnified about a pixel. The view then turns about the surface that is seen there."""
        x, y = _GRID.coordinates(np.array(row), np.array(col), float)
        z = np.nan_to_num(self._view.height[_nearest(row), _nearest(col)])
        kept = 1 - 1 / factor
        return self._at(self.pose @ similarity(np.eye(3) / factor, np.r_[kept * x, kept * y, z]))

    @cached_property
    def _view(self) -> ScanView:
        return draw_scan(self.nearby, posed(Camera(), self.pose), _GRID, (SIDE, SIDE))

    @property
    def picture(self) -> np.ndarray:
        """(SIDE, SIDE) from 0 to 1: the scan under a raking light, and 0 where there is none."""
        view = self._view
        shading = 0.15 + np.tensordot(_LIGHT, view.normals, 1).clip(0)
        if view.brightness is not None and np.isfinite(view.brightness).any():
            shading *= 0.4 + 0.6 * view.brightness / (np.nanpercentile(view.brightness, 90) + 1e-6)
        return np.nan_to_num(shading).clip(0, 1)

    def point(self, row: float, col: float) -> np.ndarray | None:
        """The x, y and z on the scan that a pixel shows; None beside it."""
        z = self._view.height[_nearest(row), _nearest(col)]
        x, y = _GRID.coordinates(np.array(row), np.array(col), float)
        return moved(np.array([x, y, z]), self.pose) if np.isfinite(z) else None

    def pixels(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns of (n, 3) points of the scan."""
        x, y, _ = moved(points, np.linalg.inv(self.pose)).T
        return _GRID.pixels(x, y)


def _nearest(place: float) -> int:
    return int(np.clip(round(place), 0, SIDE - 1))
