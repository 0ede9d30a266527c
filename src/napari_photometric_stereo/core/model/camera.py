"""The camera, which alone maps pixels to rays. Lengths are in picture widths."""

from dataclasses import dataclass, replace

import numpy as np

from ..optics import FRAME_DIAGONAL_MM

_UNDISTORTING_STEPS = 6  # of Newton's method: exact to rounding for any usable lens


@dataclass(frozen=True)
class Camera:
    """A camera on the z axis that looks at the origin, where the picture is one unit wide.

    Attributes
    ----------
    closeness
        One over the distance to the plane z = 0; 0 is an infinitely long lens. The ideal pixel
        (x, y) sees the points (x t, y t, z), where t = 1 − closeness · z.
    distortion
        The pixel at the radius r sees what an ideal lens shows at r (1 + distortion · r²).
        A barrel is positive.
    pose
        The rows of the 4 x 4 similarity that takes those points into the axes and the unit of a
        scan; None if the camera has not been placed on one.
    """

    closeness: float = 0.0
    distortion: float = 0.0
    pose: tuple[tuple[float, ...], ...] | None = None

    @classmethod
    def with_focal(cls, focal_mm: float | None, shape: tuple[int, ...]) -> "Camera":
        """The camera of a 35 mm equivalent focal length, for photos of this shape.

        >>> round(Camera.with_focal(72, (200, 300)).closeness, 6)
        0.5
        """
        return cls(0.0 if focal_mm is None else _frame_width_mm(shape) / focal_mm)

    def focal_mm(self, shape: tuple[int, ...]) -> float | None:
        """The inverse of `with_focal`."""
        return _frame_width_mm(shape) / self.closeness if self.closeness else None

    def with_distortion(self, percent: float, shape: tuple[int, ...]) -> "Camera":
        """The same with a lens that magnifies so much less at the corners than at the centre."""
        return replace(self, distortion=percent / 25 / (1 + (shape[0] / shape[1]) ** 2))

    def inside_out(self) -> "Camera":
        """The camera, behind the surface, that sees the opposite relief in the same pixels."""
        return replace(self, closeness=-self.closeness)

    def ideal(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where a lens without distortion would show what these pixels show."""
        if not self.distortion:
            return x, y
        stretch = 1 + self.distortion * (x * x + y * y)
        return x * stretch, y * stretch

    def points(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        """(3, ...) true places of what the pixels at x and y see at the height z.

        >>> Camera(0.5).points(np.array(0.5), np.array(0.0), np.array(0.2))
        array([0.45, 0.  , 0.2 ])
        """
        (x, y), shrinking = self.ideal(x, y), 1 - self.closeness * z
        return np.stack([x * shrinking, y * shrinking, z])

    def project(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The x and y of the pixels that see (3, ...) points: the inverse of `points`."""
        x, y = points[:2] / (1 - self.closeness * points[2])
        if not self.distortion:
            return x, y
        squared, share = self.distortion * (x * x + y * y), np.ones_like(x)
        for _ in range(_UNDISTORTING_STEPS):
            slope = np.maximum(1 + 3 * squared * share**2, 0.1)
            share = share - (share + squared * share**3 - 1) / slope
        return x * share, y * share

    def views(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """(3, ...) unit vectors from the surface to the camera."""
        x, y = self.ideal(x, y)
        rays = np.stack([-self.closeness * x, -self.closeness * y, np.ones_like(x)])
        return rays / np.sqrt((rays * rays).sum(0))

    def flattened(self, normals: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """(3, ...) vectors along the normals of w = −ln(t) / closeness, a height over the pixels.

        Any integrator turns them into w, and `height` turns that into z.
        """
        across, up = self.ideal(x, y)
        rise = normals[2] - self.closeness * (across * normals[0] + up * normals[1])
        return np.stack([*self._by_pixels(normals[0], normals[1], x, y), rise])

    def flattened_transpose(self, vectors: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Derivatives by the normals, from (3, ...) derivatives by what `flattened` gives."""
        leaning = self.closeness * np.stack(self.ideal(x, y)) * vectors[2]
        return np.stack([*(self._by_pixels(vectors[0], vectors[1], x, y) - leaning), vectors[2]])

    def height(self, w: np.ndarray) -> np.ndarray:
        """The z of the w that `flattened` describes."""
        return -np.expm1(-self.closeness * w) / self.closeness if self.closeness else w

    def _by_pixels(
        self, across: np.ndarray, up: np.ndarray, x: np.ndarray, y: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A gradient over the ideal picture as one over the pixels. The Jacobian is symmetric."""
        if not self.distortion:
            return across, up
        stretch = 1 + self.distortion * (x * x + y * y)
        radial = 2 * self.distortion * (x * across + y * up)
        return stretch * across + radial * x, stretch * up + radial * y


def _frame_width_mm(shape: tuple[int, ...]) -> float:
    """Equivalent focal lengths refer to the diagonal."""
    return FRAME_DIAGONAL_MM * shape[1] / float(np.hypot(shape[0], shape[1]))
