"""Small finished pictures of a surface, to set several side by side."""

import numpy as np
from napari.utils.colormaps import AVAILABLE_COLORMAPS

from ...core.relighting.catalogue import VIEWS, ViewSettings
from ...core.relighting.renderer import Renderer
from ...core.surface.maps import SurfaceMaps

PREVIEW_KINDS = {VIEWS[name].label: name for name in ("raking", "height", "normals")}
MAX_DIFFERENCE = 5  # degrees: one scale for all methods and captures, so that slight stays dark


def preview_pictures(maps: SurfaceMaps) -> dict[str, np.ndarray]:
    """An 8-bit RGBA picture for each name in `PREVIEW_KINDS`."""
    renderer = Renderer(maps)
    return {label: renderer.draw(ViewSettings(name)) for label, name in PREVIEW_KINDS.items()}


def difference_picture(degrees: np.ndarray) -> np.ndarray:
    """Angles as 8-bit RGBA, from black to yellow; clear where they are NaN."""
    shares = np.nan_to_num(degrees / MAX_DIFFERENCE).clip(0, 1)
    colours = AVAILABLE_COLORMAPS["inferno"].map(shares.ravel()).reshape(*degrees.shape, 4)
    colours[..., 3] = np.isfinite(degrees)
    return np.rint(255 * colours).astype(np.uint8)
