"""The writer contribution."""

from pathlib import Path
from typing import Any

import numpy as np

from ..io.meshes import write_mesh


def write_surface(path: str, data: Any, attributes: dict[str, Any]) -> list[str]:
    """Save a Surface layer: (height, row, col) become (col, -row, height), or it is mirrored."""
    height, row, col = (data[0] * attributes["scale"] + attributes["translate"]).T
    write_mesh(Path(path), np.column_stack([col, -row, height]), data[1])
    return [path]
