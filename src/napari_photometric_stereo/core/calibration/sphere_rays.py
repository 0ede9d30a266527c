"""What a mirror sphere shows of near lamps, seen in perspective: a ray to each."""

from dataclasses import dataclass

import numpy as np

from ..grid import PixelGrid, unit
from ..model.camera import Camera
from .spheres import Sphere

_HIGHLIGHT_PIXELS, _OUTLINE_PIXELS = 0.15, 0.4  # how well each is placed
_MIN_ERROR = 0.008  # radians: no sphere is quite round, and no flash a point
_PER_SPREAD = 0.15  # radians for a highlight as wide as the sphere


@dataclass(frozen=True)
class SphereRays:
    """(q, 3) unit `rays` to the lamps from `centre`, in picture widths; NaN with no highlight.

    Attributes
    ----------
    error
        Of each ray, in radians.
    common_error
        By which an outline that is off turns or spreads all the rays.
    given
        True if the user gave the circle, and False if it was found.
    """

    centre: np.ndarray
    rays: np.ndarray
    error: float
    common_error: float
    given: bool = True

    @classmethod
    def of(cls, sphere: Sphere, camera: Camera, shape: tuple[int, ...]) -> "SphereRays":
        """For a sphere that rests on the surface, in photos of this shape."""
        circle, grid = sphere.circle, PixelGrid.of(shape)
        x, y = grid.coordinates(np.array(circle.row), np.array(circle.col), float)
        radius = np.array(circle.radius * grid.spacing)
        # Two reflections make the shortest turn from the camera's axis to the sphere's view.
        halfway = unit(camera.views(x, y) + np.array([0, 0, 1]))
        rays = sphere.directions() * [-1, -1, 1]
        rays = 2 * np.outer(rays @ halfway, halfway) - rays
        error = np.hypot(2 * _HIGHLIGHT_PIXELS / circle.radius, _PER_SPREAD * sphere.spread)
        errors = np.hypot([error, 2 * _OUTLINE_PIXELS / circle.radius], _MIN_ERROR).tolist()
        return cls(camera.points(x, y, radius), rays, errors[0], errors[1], sphere.given)


def mean_directions(
    spheres: tuple[SphereRays, ...], photos: int, closeness: float = 0.0
) -> np.ndarray:
    """(photos, 3) from the picture's centre to lamps so close; NaN where no sphere shows one."""
    total = np.zeros((photos, 3))
    for sphere in spheres:
        offset = closeness * sphere.centre
        along = sphere.rays @ offset
        reach = np.sqrt(np.maximum(along**2 + 1 - offset @ offset, 0)) - along
        total += np.nan_to_num(offset + reach[:, None] * sphere.rays) / sphere.error**2
    return np.where(total.any(1, keepdims=True), unit(total), np.nan)
