"""Between captures or results and napari's layer data, without Qt."""

from typing import Any

import dask
import dask.array as da
import numpy as np

from ..core.surface.maps import SurfaceMaps
from ..core.surface.mesh import grid_mesh
from ..io.capture import Capture
from ..io.photos import ArrayPhotos

LayerData = tuple[Any, dict[str, Any], str]
CAPTURE_KEY = "photostereo_capture"


def photos_layer(capture: Capture) -> LayerData:
    """One lazy stack that knows its capture, and so its file names."""
    photos = capture.photos
    read = dask.delayed(photos.read)
    stack = da.stack(
        [da.from_delayed(read(i), photos.shape, photos.dtype) for i in range(len(photos))]
    )
    options = {
        "name": capture.name,
        "rgb": len(photos.shape) == 3,
        "contrast_limits": (0, float(photos.read(0).max()) or 1),
        "metadata": {CAPTURE_KEY: capture, "file_names": list(photos.names)},
    }
    return stack, options, "image"


def capture_of(layer: Any) -> Capture:
    """The capture behind any image stack, whichever plugin made it."""
    if CAPTURE_KEY in layer.metadata:
        return layer.metadata[CAPTURE_KEY]
    return Capture(layer.name, ArrayPhotos(layer.data[0] if layer.multiscale else layer.data))


def result_layers(name: str, maps: SurfaceMaps, scale: Any, translate: Any) -> list[LayerData]:
    """Albedo, normals and the surface, placed like their source (`scale` is rows, cols)."""
    flat = {"scale": scale, "translate": translate}
    mesh = grid_mesh(maps.height)
    vertices = np.column_stack([mesh.heights / maps.spacing, mesh.pixels])
    surface = {
        "name": f"{name} surface",
        "scale": (scale[1], *scale),
        "translate": (0, *translate),
        "shading": "smooth",
        "contrast_limits": (0, 1),
    }
    normals = {"name": f"{name} normals", "rgb": True, "contrast_limits": (0, 1), **flat}
    return [
        (maps.albedo, {"name": f"{name} albedo", **flat}, "image"),
        ((maps.normals + 1) / 2, normals, "image"),
        ((vertices, mesh.faces, np.full(len(vertices), 0.7)), surface, "surface"),
    ]
