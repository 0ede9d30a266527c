"""Reading scans: meshes as PLY, OBJ, STL or GLB, and point clouds as PLY, XYZ, LAS or LAZ."""

import os
from pathlib import Path

from ...core.alignment.scan import Scan, ScanUnit
from ...core.errors import PhotometricStereoError
from .clouds import read_las, read_text
from .inspection import inspect_scan
from .meshes import read_mesh

_READERS = {
    **dict.fromkeys([".ply", ".obj", ".stl", ".glb"], read_mesh),
    **dict.fromkeys([".xyz", ".txt", ".csv", ".asc", ".pts"], read_text),
    **dict.fromkeys([".las", ".laz"], read_las),
}
SUFFIXES = tuple(_READERS)


def require_scan(path: str | os.PathLike[str]) -> Path:
    """Refuse, at once, a file that is missing, of another format, cut off or too large."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise PhotometricStereoError(f"There is no scan file at {path}. Check its name and folder.")
    if path.suffix.lower() not in _READERS:
        raise PhotometricStereoError(
            f"{path.name} is not a scan that can be read. Export it as a PLY, OBJ, STL or GLB "
            "mesh, or as a PLY, XYZ, LAS or LAZ point cloud."
        )
    inspect_scan(path)
    return path


def read_scan(path: str | os.PathLike[str], unit: ScanUnit = "m") -> Scan:
    """The scan in a file, whose coordinates are in `unit`."""
    path = require_scan(path)
    try:
        vertices, faces, brightness = _READERS[path.suffix.lower()](path)
    except PhotometricStereoError:
        raise
    except MemoryError:
        raise PhotometricStereoError(
            f"{path.name} does not fit in memory. Crop it to the carving's surroundings."
        ) from None
    except Exception as error:  # the libraries raise whatever their parsers run into
        raise PhotometricStereoError(
            f"{path.name} is damaged or cut off ({error}). Copy or export it again."
        ) from error
    return Scan.of(vertices, faces, brightness, unit=unit, name=path.name)
