"""Reading a RelightLab project: its photos, lights, lens and scale."""

import json
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...core.optics import FRAME_DIAGONAL_MM, corner_distortion, equivalent_focal_mm
from ..names import bare
from .text import LightFileError, LightTable, read_text, unit_or_nan

PROJECT_SUFFIX = ".relight"
_POSITIONS = {"spherical": "positionsSphere", "lights3d": "positions3d"}


@dataclass(frozen=True)
class ProjectLens:
    """The focal length as the project states it, its 35 mm equivalent, and the distortion in %."""

    stated_mm: float
    equivalent_mm: float
    distortion: float | None


@dataclass(frozen=True, eq=False)
class Project:
    """What a `.relight` file holds.

    Attributes
    ----------
    directions
        One row for each of `names`, NaN where there is none; None if the project has no lights.
    width_mm, size
        The real width of the photos as they are stored, and their width and height in pixels.
    notes
        What the project sets and is not followed.
    """

    path: Path
    folder: Path
    names: tuple[str, ...]
    skipped: tuple[str, ...]
    directions: np.ndarray | None
    width_mm: float | None
    size: tuple[float, float] | None
    pixel_mm: float | None
    lens: ProjectLens | None
    notes: tuple[str, ...]

    def width_of(self, shape: tuple[int, ...]) -> float | None:
        """The real width in millimetres of upright photos, which may be turned or resized."""
        size = self.size or (shape[1], shape[0])
        pixel_mm = self.pixel_mm or (self.width_mm or 0) / size[0]
        return pixel_mm * max(size) / max(shape[:2]) * shape[1] or None


def read_project(path: Path) -> Project:
    """Read a `.relight` file, which is JSON."""
    try:
        return _project(path, json.loads(read_text(path)))
    except json.JSONDecodeError as error:
        problem = f"is not a RelightLab project ({error.msg} on line {error.lineno})"
        raise LightFileError(path, problem) from error
    except (AttributeError, LookupError, TypeError, ValueError, RecursionError) as error:
        raise LightFileError(path, "is not laid out as a RelightLab project") from error


def read_project_lights(path: Path) -> LightTable:
    """The rows of the photos that have a light."""
    project = read_project(path)
    if project.directions is None:
        raise LightFileError(path, "holds no light directions, or not one for each photo")
    rows = [row for row, name in enumerate(project.names) if name not in project.skipped]
    return LightTable(tuple(project.names[row] for row in rows), project.directions[rows])


def _project(path: Path, content: dict[str, Any]) -> Project:
    images, dome = content["images"], content.get("dome") or {}
    names = tuple(bare(image["filename"]) for image in images)
    has_row = np.array([image.get("skip") not in (True, "true") for image in images], bool)
    is_shown = np.array([image.get("visible") not in (False, "false") for image in images], bool)
    is_used = has_row & is_shown
    place = (content.get("folder") or ".").replace("\\", "/")
    width, height = _length(content.get("width")), _length(content.get("height"))
    size = (width, height) if width and height else None
    return Project(
        path,
        Path(os.path.normpath(path.parent / place)),
        names,
        skipped=tuple(name for name, used in zip(names, is_used, strict=True) if not used),
        directions=_directions(content, has_row, is_used),
        width_mm=_length(dome.get("imageWidth")),
        size=size,
        pixel_mm=_length(content.get("pixelSize")) or _length(content.get("scale")),
        lens=_lens(content.get("lens") or {}, size),
        notes=_unused(path, content, size),
    )


def _lens(lens: dict[str, Any], size: tuple[float, float] | None) -> ProjectLens | None:
    if (stated := _length(lens.get("focalLength"))) is None:
        return None
    equivalent = stated
    if lens.get("focal35equivalent") not in (True, "true"):
        if not (size and (pixel_mm := _length(lens.get("pixelSizeX")))):
            return None
        equivalent = equivalent_focal_mm(stated, [side * pixel_mm for side in size])
    radial = [1, *(float(lens.get(key) or 0) for key in ("k1", "k2"))]
    corner = FRAME_DIAGONAL_MM / 2 / equivalent  # in focal lengths
    distortion = corner_distortion(radial, corner) if any(radial[1:]) else None
    return ProjectLens(stated, equivalent, distortion)


def _unused(
    path: Path, content: dict[str, Any], size: tuple[float, float] | None
) -> tuple[str, ...]:
    notes, crop = [], content.get("crop") or {}
    cropped = _length(crop.get("width")), _length(crop.get("height"))
    if all(cropped) and (cropped != size or float(crop.get("angle") or 0)):
        notes.append(f"The crop in {path.name} is not applied. Draw a mask to leave out the rest.")
    if content.get("aligns"):
        notes.append(f"The alignment in {path.name} is not applied; the photos are aligned afresh.")
    return tuple(notes)


def _directions(
    content: dict[str, Any], has_row: np.ndarray, is_used: np.ndarray
) -> np.ndarray | None:
    """The dome's, or else the mean over the spheres.

    A dome that was made from spheres omits the skipped photos, but has rows for hidden ones.
    """
    dome = content.get("dome") or {}
    for key in ("directions", _POSITIONS.get(dome.get("lightConfiguration", ""))):
        vectors = _vectors(dome.get(key))
        for rows in (np.ones_like(has_row), has_row, is_used):
            if vectors.any() and len(vectors) == rows.sum():
                directions = np.full((len(rows), 3), np.nan)
                directions[rows] = vectors
                return directions if key == "directions" else unit_or_nan(directions)
    seen = [_vectors(sphere.get("directions")) for sphere in content.get("spheres") or ()]
    total = sum((v for v in seen if len(v) == len(is_used)), np.zeros((len(is_used), 3)))
    return unit_or_nan(total) if total.any() else None


def _vectors(values: list[Any] | None) -> np.ndarray:
    rows = [[v[axis] for axis in "xyz"] if isinstance(v, dict) else v for v in values or ()]
    return np.array(rows, float).reshape(len(rows), 3)


def _length(value: Any) -> float | None:
    """RelightLab writes 0 for what has not been measured."""
    return float(value) if value is not None and 0 < float(value) < math.inf else None
