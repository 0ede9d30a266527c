"""Telling what kind a layer is, and how the user's own layers lie beside ours."""

from typing import Any

import numpy as np
from napari.layers import Image, Labels, Surface

from ..state.placement import LayerTransform, unit_factors, unit_ratio

_OPAQUE_BLENDINGS = ("opaque", "translucent", "translucent_no_depth")
_MIN_COVERED = 0.5  # of a picture's area; a smaller image on it is an inset
_MAX_MISMATCH = 0.02  # of a picture's side: the levels of a pyramid end a little apart


def is_solid_picture(layer: Any) -> bool:
    """Whether nothing shows through an image, unlike through an overlay."""
    if not isinstance(layer, Image) or layer.opacity < 1:
        return False
    clear = layer.data.shape[-1] == 4 if layer.rgb else layer.colormap.colors[:, 3].min() < 1
    return layer.blending in _OPAQUE_BLENDINGS and not clear


def covers(layer: Any, other: Any) -> bool:
    """Whether a layer would keep most of another from being seen."""
    if not (layer.visible and is_solid_picture(layer)):
        return False
    (low, high), (start, end) = layer.extent.world[:, -2:], other.extent.world[:, -2:]
    shared = np.maximum(np.minimum(high, end) - np.maximum(low, start), 0)
    return bool(shared.prod() >= _MIN_COVERED * (end - start).prod())


def lies_on(layer: Any, placement: LayerTransform, shape: tuple[int, ...]) -> bool:
    """Whether a layer is a picture with the photos' outline, or a drawing that reaches into it."""
    # A new layer is in pixels until it is told otherwise, wherever it is drawn.
    alike = unit_ratio(layer.units[-1], placement.units[-1]) or unit_ratio(layer.units[-1], "pixel")
    if isinstance(layer, Surface) or not alike:
        return False
    low, high = np.sort(placement.to_pixels(layer.extent.world, layer.units), axis=0)
    size = np.array(shape)
    if not isinstance(layer, Image | Labels):
        return not ((high < 0).any() or (low > size).any())  # an empty one's extent is NaN
    return bool((np.abs([low, high - size + 1]) <= 1 + _MAX_MISMATCH * size).all())


def move_with_photos(layer: Any, old: LayerTransform, new: LayerTransform) -> None:
    """Give a layer the photos' new scale and units, so that it stays on the same pixels."""
    factors = unit_factors(layer.units, old.units[1:]) * np.divide(new.scale, old.scale)[1:]
    scale, translate = np.array(layer.scale, float), np.array(layer.translate, float)
    scale[-2:] *= factors
    translate[-2:] = old.to_pixels(translate, layer.units) * new.scale[1:] + new.translate[1:]
    layer.scale, layer.translate = scale, translate
    layer.units = (*layer.units[:-3], *new.units)[-layer.ndim :]
