"""A view of a surface as a picture file, at full size."""

import os
from functools import partial
from pathlib import Path

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.progress import Progress, silent
from ...core.relighting.catalogue import ViewSettings
from ...core.relighting.relightable import Relightable
from ...core.relighting.renderer import Renderer, Window
from ...core.surface.maps import SurfaceMaps
from ...core.surface.relief import height_unit, without_shape
from ...core.validation import as_number
from ...core.windows import runs
from ...io.own_output import own_files
from ...io.results.figure_files import Marks, require_figure_name, write_figure
from ..workers import in_parallel

_TILE = 768  # pixels: small enough for the cache, and wide beside the margin that a view needs


def save_figure(
    path: str | os.PathLike[str],
    renderer: Renderer,
    view: ViewSettings,
    *,
    scale_bar: bool = True,
    light_mark: bool = True,
    progress: Progress = silent,
) -> None:
    """Save a view as PNG, JPEG or TIFF, white off the surface. A file of that name is replaced."""
    path, maps = Path(path).expanduser(), renderer.maps
    require_figure_name(path)
    marks = Marks(
        unit=height_unit(maps),
        pixel_size=maps.spacing if scale_bar else None,
        light=view.light if light_mark else None,
        height_range=renderer.height_range(view) if scale_bar and view.name == "height" else None,
    )
    write_figure(path, draw_picture(renderer, view, progress), marks)


def require_new_figure(path: str | os.PathLike[str], *, overwrite: bool) -> None:
    """Raise, before the long work, if a figure cannot have this name."""
    path = Path(path).expanduser()
    require_figure_name(path)
    if path.name in own_files(path.parent):
        raise PhotometricStereoError(f"{path} is part of a result. Choose another name.")
    if os.path.lexists(path) and not overwrite:
        raise PhotometricStereoError(f"{path} exists. Choose another name, or ask to overwrite it.")


def renderer_for(
    maps: SurfaceMaps, relightable: Relightable | None, remove_shape: float | None
) -> Renderer:
    """`remove_shape` takes away all relief wider than that, in per cent of the picture's width."""
    if remove_shape is not None:
        maps = without_shape(maps, as_number(remove_shape, "remove_shape", 0.1, 100) / 100)
    return Renderer(maps, relightable)


def draw_picture(
    renderer: Renderer, view: ViewSettings, progress: Progress = silent, reduction: int = 1
) -> np.ndarray:
    """The whole view as 8-bit sRGB, drawn on all cores."""
    rows, cols = renderer.shape(reduction)
    picture = np.empty((rows, cols, 3), np.uint8)

    def draw(window: Window) -> None:
        picture[window] = renderer.draw(view, reduction, window)[..., :3]

    windows = [(down, across) for down in runs(rows, _TILE) for across in runs(cols, _TILE)]
    in_parallel(draw, windows, partial(progress, "Drawing the view"))
    return picture
