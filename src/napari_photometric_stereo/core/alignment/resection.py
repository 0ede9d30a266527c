"""The camera that sees known points in known pixels."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize
from scipy.spatial.transform import Rotation

from ..model.camera import Camera
from .similarity import moved, scale_of, similarity

_SLANT = 0.15  # radians by which the first guess may be out
_MAX_CLOSENESS, _DISTORTION_RANGE = 3.6, (-0.35, 0.8)  # a 10 mm lens; as `Settings.distortion`


@dataclass(frozen=True)
class LensPrior:
    """A camera's `closeness` and `distortion` before the scan is seen, and their spreads."""

    means: tuple[float, float]
    spreads: tuple[float, float]

    @classmethod
    def of(cls, camera: Camera, *, distortion_known: bool = False) -> "LensPrior":
        """A tag is a few per cent out, and more so at close focus. With no tag, any lens may be."""
        closeness = abs(camera.closeness)
        spreads = 0.04 * closeness or 0.5, 0.003 if distortion_known else 0.08
        return cls((closeness, camera.distortion), spreads)


@dataclass(frozen=True)
class Resection:
    """A camera with a pose, and how well it is known.

    Attributes
    ----------
    misses
        (n,) picture widths between each pixel and where its point is seen.
    slant_error
        The standard deviation of the camera's axis, in radians.
    place_error
        That of where the points are seen, in picture widths.
    """

    camera: Camera
    misses: np.ndarray
    slant_error: float
    place_error: float


def posed(camera: Camera, pose: np.ndarray) -> Camera:
    """The camera with a 4 x 4 similarity as its pose."""
    return replace(camera, pose=tuple(map(tuple, pose.tolist())))


def resect(
    pixels: np.ndarray,
    points: np.ndarray,
    start: Camera,
    lens: LensPrior,
    error: float | np.ndarray,
) -> Resection:
    """Fit pose and lens to (n, 2) x and y of pixels, and (n, 3) points of a scan.

    `error` is that of the pixels, in picture widths; pairs that are much farther out count little.
    The height 0 stays where `start` has it.
    """
    pose = np.array(start.pose)
    local, errors = moved(points, np.linalg.inv(pose)), np.broadcast_to(error, len(pixels))
    means, spreads = np.r_[0, 0, lens.means], np.r_[_SLANT, _SLANT, lens.spreads]

    def motion(unknowns: np.ndarray) -> np.ndarray:
        turn = Rotation.from_rotvec(unknowns[[0, 1, 4]]).as_matrix()
        return similarity(np.exp(unknowns[5]) * turn, np.r_[unknowns[6:], 0])

    def misses(unknowns: np.ndarray) -> np.ndarray:
        seen = moved(local, motion(unknowns))
        seen[:, 2] = np.minimum(seen[:, 2], 0.9 / max(unknowns[2], 1e-3))  # before the camera
        return np.array(Camera(*unknowns[2:4]).project(seen.T)) - pixels.T

    def residuals(unknowns: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.r_[(misses(unknowns) * weights).ravel(), (unknowns[:4] - means) / spreads]

    low, high = np.full((2, 8), np.inf) * [[-1], [1]]
    (low[2], high[2]), (low[3], high[3]) = (0, _MAX_CLOSENESS), _DISTORTION_RANGE
    unknowns = np.r_[0, 0, abs(start.closeness), start.distortion, np.zeros(4)].clip(low, high)
    weights = 1 / errors
    for _ in range(3):
        found = optimize.least_squares(
            residuals, unknowns, bounds=(low, high), args=(weights,), max_nfev=8, ftol=1e-4
        )
        unknowns = found.x
        distances = np.hypot(*misses(unknowns))
        usual = max(np.median(distances / errors), 1)
        weights = 1 / (usual * errors * np.hypot(1, distances / (1.5 * usual * errors)) ** 2)

    covariance = np.linalg.pinv(found.jac.T @ found.jac, hermitian=True)
    by_unknowns = found.jac[:-4]
    leverage = np.einsum("pi,ij,pj->", by_unknowns, covariance, by_unknowns)
    camera = posed(Camera(*unknowns[2:4].tolist()), pose @ np.linalg.inv(motion(unknowns)))
    slant_error = np.sqrt(covariance[0, 0] + covariance[1, 1])
    return Resection(
        camera, distances, float(slant_error), float(np.sqrt(leverage / (weights**2).sum()))
    )


def levelled(camera: Camera, z: float) -> Camera:
    """The same camera in the same place, with its height 0 at what was `z`."""
    pose = np.array(camera.pose) @ similarity(
        (1 - camera.closeness * z) * np.eye(3), np.r_[0, 0, z]
    )
    return posed(camera, pose)


def width_of(camera: Camera) -> float:
    """The picture's width at the height 0, in the unit of the scan on which it is placed."""
    return scale_of(np.array(camera.pose))
