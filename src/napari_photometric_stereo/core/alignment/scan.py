"""A scan as a cloud of points, whether it came as one or as a mesh."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ..errors import PhotometricStereoError
from ..grid import scattered
from ..windows import runs

ScanUnit = Literal["m", "cm", "mm", "in", "ft"]
UNIT_MM: dict[str, float] = {"m": 1000.0, "cm": 10.0, "mm": 1.0, "in": 25.4, "ft": 304.8}

MIN_POINTS = 100

_SAMPLE, _NEIGHBOURS = 100_000, 12  # points from which the density is judged
_MIN_MESH_POINTS, _MAX_ADDED_POINTS = 5_000, 2_000_000  # over the whole of a mesh
_LARGE_FACE = 2.5  # spacings along its longest edge, past which a face would look like a hole
_MAX_ROUNDING = 0.002  # of a scan's extent: coarser steps drown its relief
_AS_DEGREES = 0.002  # its extent in x and y over that in z; a degree is 100,000 m
_HASH = np.array([1, 0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F], np.uint64)


@dataclass(frozen=True, eq=False)
class Scan:
    """Points on a surface, in the scan's own axes and unit. Which side is outside is not known.

    Attributes
    ----------
    points
        (n, 3) float64, which keeps map coordinates whole.
    brightness
        (n,) from 0 to 1, as for display; None if the scan has no colours.
    unit_mm
        The length of its unit.
    """

    points: np.ndarray
    brightness: np.ndarray | None = None
    unit_mm: float = UNIT_MM["m"]
    name: str = "The scan"

    @classmethod
    def of(
        cls,
        vertices: np.ndarray,
        faces: np.ndarray | None = None,
        brightness: np.ndarray | None = None,
        *,
        unit: ScanUnit = "m",
        name: str = "The scan",
    ) -> "Scan":
        """From a point cloud or a triangle mesh. Points that are not finite are left out."""
        _require_precision(np.asarray(vertices), name)
        brightness = np.zeros(0) if brightness is None else brightness
        has_tones = len(brightness) > 0 and np.ptp(brightness) > 0
        rows = np.column_stack([vertices, brightness]) if has_tones else np.asarray(vertices)
        rows = rows.astype(float, copy=False)
        if faces is not None and len(faces):
            if faces.min() < 0 or faces.max() >= len(rows):
                raise PhotometricStereoError(
                    f"{name} has faces whose corners are missing. Export it again."
                )
            rows = _mesh_points(rows, faces)
        finite = np.isfinite(rows).all(1)
        rows = rows if finite.all() else rows[finite]
        tones = rows[:, 3].astype(np.float32) if has_tones else None
        scan = cls(np.ascontiguousarray(rows[:, :3]), tones, UNIT_MM[unit], name)
        if flaw := _flaw(scan):
            raise PhotometricStereoError(f"{name} {flaw}")
        return scan

    @cached_property
    def _areas(self) -> np.ndarray:
        """The area of surface that each of some points stands for."""
        from scipy import spatial  # late, since the command's help needs this module

        sample = self.points[scattered(len(self.points), _SAMPLE)]
        tree = spatial.KDTree(sample, balanced_tree=False)
        radii = tree.query(sample[scattered(len(sample), 500)], [_NEIGHBOURS + 1])[0][:, 0]
        return np.pi * radii**2 / _NEIGHBOURS * len(sample) / len(self.points)

    @property
    def spacing(self) -> float:
        """The usual distance between neighbouring points."""
        return float(np.sqrt(np.median(self._areas)))

    @property
    def area(self) -> float:
        """Of the whole surface, roughly, and without stray points."""
        return float(self._areas.clip(0, np.percentile(self._areas, 95)).mean() * len(self.points))

    def take(self, chosen: np.ndarray) -> "Scan":
        """Some of the points, by index or by a boolean array."""
        tones = None if self.brightness is None else self.brightness[chosen]
        return replace(self, points=self.points[chosen], brightness=tones)

    def thinned(self, size: float) -> "Scan":
        """The mean point of each cube of this size that holds any."""
        keys = np.empty(len(self.points), np.uint64)
        for part in runs(len(keys)):
            cubes = np.floor((self.points[part] - self.points[0]) / size).astype(np.int64)
            keys[part] = cubes.astype(np.uint64) @ _HASH
        _, cube, counts = np.unique(keys, return_inverse=True, return_counts=True)
        points = np.column_stack([np.bincount(cube, axis) / counts for axis in self.points.T])
        tones = None if self.brightness is None else np.bincount(cube, self.brightness) / counts
        return replace(self, points=points, brightness=tones)


def _flaw(scan: Scan) -> str:
    """Why its points are no surface, and what to do; empty if they are one."""
    too_few = (
        f"holds no surface: it has fewer than {MIN_POINTS} distinct points, or most of them "
        "coincide. Export it again, with all its decimals."
    )
    if len(scan.points) < MIN_POINTS:
        return too_few
    sample = scan.points[scattered(len(scan.points), _SAMPLE)]
    reach, extent = np.abs(sample).max(0), np.ptp(sample, axis=0)
    if (reach[:2] <= 360).all() and 0 < extent[:2].max() < _AS_DEGREES * extent[2]:
        return (
            "seems to be in degrees of longitude and latitude. Export it in a map projection, "
            "such as UTM, or in local coordinates."
        )
    return "" if scan.spacing > 0 else too_few


def _require_precision(vertices: np.ndarray, name: str) -> None:
    """Refuse map coordinates that their writer has already rounded to float32."""
    sample = vertices[scattered(len(vertices), _SAMPLE)]
    sample = sample[np.isfinite(sample).all(1)]
    if len(sample) < MIN_POINTS or (sample != sample.astype(np.float32)).any():
        return
    step = np.spacing(np.float32(np.abs(sample).max()))
    if step > _MAX_ROUNDING * np.ptp(sample, axis=0).max() > 0:
        raise PhotometricStereoError(
            f"{name} holds map coordinates in single precision, which has rounded them to steps "
            f"of {step:.2g}. Export it again in double precision, or shifted near to the origin."
        )


def _mesh_points(vertices: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """The vertices, and points all over those faces that decimation has made large.

    Columns after x, y and z are interpolated with them.
    """
    longest, areas = np.empty((2, len(faces)), np.float32)
    unshared = len(vertices) == 3 * len(faces)  # as in STL, which repeats each vertex six times
    points = np.empty((len(faces), vertices.shape[1])) if unshared else vertices
    for part in runs(len(faces)):
        a, b, c = vertices[faces[part].T]
        edges = np.stack([b - a, c - a, c - b])[..., :3]
        longest[part] = np.sqrt(np.einsum("efk,efk->ef", edges, edges).max(0))
        areas[part] = np.linalg.norm(np.cross(edges[0], edges[1]), axis=1) / 2
        if unshared:
            points[part] = (a + b + c) / 3
    areas = np.nan_to_num(areas, posinf=0)
    total = float(areas.sum(dtype=float))
    each = np.clip(2 * np.median(areas), total / _MAX_ADDED_POINTS, total / _MIN_MESH_POINTS)
    if not each > 0:
        return points
    large = np.flatnonzero(longest > _LARGE_FACE * np.sqrt(each))
    face = large.repeat(np.ceil(areas[large] / each).astype(int))
    # Multiples of these irrational numbers fill a square evenly; folded, they fill a triangle.
    u, v = np.outer([0.7548776662466927, 0.5698402909980532], np.arange(len(face)))[..., None] % 1
    u, v = np.where(u + v > 1, [1 - u, 1 - v], [u, v])
    a, b, c = vertices[faces[face].T]
    return np.concatenate([points, a + u * (b - a) + v * (c - a)]) if len(face) else points
