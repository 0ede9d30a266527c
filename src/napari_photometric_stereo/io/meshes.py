"""Writing meshes."""

from pathlib import Path

import numpy as np
import trimesh

from ..core.errors import PhotometricStereoError

SUFFIXES = (".ply", ".obj", ".glb", ".stl")


def write_mesh(path: Path, points: np.ndarray, faces: np.ndarray) -> None:
    """Write (x right, y up, z out) points and their triangles in the format that `path` names."""
    if path.suffix.lower() not in SUFFIXES:
        raise PhotometricStereoError(
            f"{path.name} is not a mesh format. End the name with one of {', '.join(SUFFIXES)}."
        )
    trimesh.Trimesh(points, faces, process=False).export(path)
