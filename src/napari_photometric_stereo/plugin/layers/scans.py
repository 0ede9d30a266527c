"""A Surface or Points layer as a scan."""

from typing import Any

import numpy as np
from napari.layers import Points, Surface

from ...core.alignment.scan import MIN_POINTS, Scan, ScanUnit
from .links import link_of


def scan_layers(viewer: Any) -> list[Any]:
    """The user's own layers that can serve as a scan."""
    return [
        layer
        for layer in viewer.layers
        if isinstance(layer, Surface)
        or (isinstance(layer, Points) and len(layer.data) >= MIN_POINTS)
        if layer.ndim == 3 and link_of(layer) is None
    ]


def scan_of_layer(layer: Any, unit: ScanUnit = "m") -> Scan:
    """As the layer lies in the world. Its axes are x, y and z in turn, as napari reads a mesh."""
    vertices, faces = layer.data[:2] if isinstance(layer, Surface) else (layer.data, None)
    origin, *ends = (np.array(layer.data_to_world(place), float) for place in np.eye(4, 3, -1))
    colours = getattr(layer, "vertex_colors", None)
    brightness = None if colours is None else np.asarray(colours)[:, :3].mean(1)
    points = np.asarray(vertices, float) @ (np.array(ends) - origin) + origin
    return Scan.of(points, faces, brightness, unit=unit, name=layer.name)
