"""The writer contribution."""

from typing import Any

import numpy as np
from napari.layers import Points

from ...core.errors import PhotometricStereoError
from ...io.results.meshes import write_mesh
from ..state.placement import unit_factors
from ..state.runner import as_sentence

_PLACEMENT = ("scale", "translate", "rotate", "shear", "affine")


def write_surface(path: str, data: Any, attributes: dict[str, Any]) -> list[str]:
    """Save a Surface layer, without any exaggeration, and in millimetres if they are known."""
    metadata = attributes.get("metadata", {})
    if np.shape(data[0])[1] != 3:
        raise RuntimeError("Only a surface with three coordinates can be saved as a mesh.")
    vertices, faces = np.asarray(data[0], float), np.asarray(data[1])
    placed = {name: attributes[name] for name in _PLACEMENT if name in attributes}
    to_mm = unit_factors(attributes.get("units"), ("mm",) * 3)
    if "pixel_mm" in metadata:  # our own: as the dock saves it, wherever its photos lie
        vertices = vertices / (metadata["exaggeration"], 1, 1)
        placed |= {
            "scale": np.ones(3) * (metadata["pixel_mm"] or 1) / to_mm,
            "translate": (0, 0, 0),
        }
    linear, origin = _data_to_world(placed)
    height, row, col = ((vertices @ linear.T + origin) * to_mm).T
    points = np.column_stack([col, -row, height])  # in napari's order the mesh would be mirrored
    if np.linalg.det(linear) < 0:  # a mirroring transform would leave the faces pointing inwards
        faces = faces[:, ::-1]
    texture, uv = attributes.get("texture"), attributes.get("texcoords")
    if not metadata.get("textured", True):  # the plain surface's texture is only its shading
        texture = None
    try:
        return [str(file) for file in write_mesh(path, points, faces, texture=texture, uv=uv)]
    except (PhotometricStereoError, OSError) as error:
        # napari shows the message of a RuntimeError, and swallows some others.
        raise RuntimeError(as_sentence(error)) from error


def _data_to_world(placed: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """The matrix and the offset of a layer's transforms, in the order that napari applies them."""
    layer = Points(ndim=3, **placed)
    origin, *ends = (np.array(layer.data_to_world(x)) for x in np.eye(4, 3, -1))
    return (ends - origin).T, origin
