"""A view of a surface as a figure for print."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import numpy as np

from ...core.grid import shrink
from ...core.progress import Progress, silent
from ...core.relighting.catalogue import ViewSettings, checked_light
from ...core.relighting.framing import Framing, corners_of
from ...core.relighting.oblique import ObliqueView
from ...core.relighting.renderer import Renderer, Window
from ...core.surface.relief import height_unit, to_map_pixels, without_shape
from ...core.validation import ArgumentError, as_number
from ...core.windows import runs
from ...io.results.figure_files import FIGURE_SUFFIXES, MM_PER_INCH, Plate, write_figure
from ...io.results.legend import Legend
from ...io.results.strokes import OVERLAYS, Stroke, strokes_of
from ...report.measurements import scale_text
from ..workers import in_parallel
from .single_files import (
    Result,
    as_crop,
    as_reduction,
    checked_path,
    described,
    printed_pixel_mm,
)
from .tracing import with_tracing

_TILE = 768  # pixels: small enough for the cache, and wide beside the margin that a view needs
_USUAL_DPI = 300.0
_TEXT_POINTS = 8.0  # on a figure that is made for one size of print
_MAX_ENLARGED = 400e6  # pixels: more is a slip of the hand, and would fill the memory
MIN_ELEVATION = 5.0  # degrees, of the viewer of a 3D figure


@dataclass(frozen=True)
class FigureOptions:
    """The keywords of `Reconstruction.save_figure` that are not the view's."""

    remove_shape: float | None = None
    scale_bar: bool = True
    light_mark: bool = True
    show: Sequence[str] = ()
    turn: float = 0.0
    crop: Any = None
    print_scale: str | float | None = None
    dpi: float | None = None
    seen_from: tuple[float, float] | None = None
    exaggeration: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "show", (self.show,) if isinstance(self.show, str) else self.show)
        if strange := [name for name in self.show if name not in OVERLAYS]:
            raise ArgumentError(f"A figure cannot show {strange[0]!r}. Use {', '.join(OVERLAYS)}.")
        as_number(self.turn, "turn", -360, 360)
        as_number(self.exaggeration, "exaggeration", 0.1, 100)
        as_crop(self.crop)
        as_reduction(self.print_scale)
        for name, low, high in (("remove_shape", 0.1, 100), ("dpi", 10, 10_000)):
            if getattr(self, name) is not None:
                as_number(getattr(self, name), name, low, high)
        if self.seen_from is not None:
            if np.shape(self.seen_from) != (2,):
                raise ArgumentError("seen_from needs an azimuth and an elevation, in degrees.")
            as_number(self.seen_from[0], "The viewer's azimuth")
            as_number(self.seen_from[1], "The viewer's elevation", MIN_ELEVATION, 90)
        elif self.exaggeration != 1:
            raise ArgumentError("An exaggeration is for a 3D figure. Say where that is seen from.")


def figure_path(path: str | os.PathLike[str], result: Result, *, overwrite: bool) -> Path:
    """Raise, before the long work, if a figure cannot have this name."""
    return checked_path(path, result, "A figure", FIGURE_SUFFIXES, overwrite=overwrite)


def save_view(
    path: Path,
    result: Result,
    view: ViewSettings,
    options: FigureOptions,
    progress: Progress = silent,
) -> None:
    """Save a view, white off the surface. A file of that name is replaced."""
    maps, reduction = result.maps, as_reduction(options.print_scale)
    paper_mm = printed_pixel_mm(maps, reduction)
    if options.remove_shape is not None:
        maps = without_shape(maps, options.remove_shape / 100)
    renderer = Renderer(maps, result.sources.image)
    canvas = (_flat if options.seen_from is None else _oblique)(renderer, view, options, progress)
    framing = canvas.framing(options)
    # With both a print scale and a resolution, only the number of pixels is left to choose.
    dpi = MM_PER_INCH / (paper_mm * canvas.step) if paper_mm else _USUAL_DPI
    zoom = options.dpi / dpi if options.dpi and reduction else 1.0
    if zoom > 1 and (pixels := zoom**2 * framing.shape[0] * framing.shape[1]) > _MAX_ENLARGED:
        raise ArgumentError(
            f"The figure would have {pixels / 1e6:.0f} megapixels. Lower the print scale or dpi."
        )

    def placed(stroke: Stroke) -> Stroke:
        rings = tuple(zoom * framing.place(canvas.place(ring)) for ring in stroke.rings)
        return replace(
            stroke, rings=rings, width=stroke.width and stroke.width * zoom / canvas.step
        )

    drawn = with_tracing(result) if "tracing" in options.show else result.annotations
    lit = view.light if options.light_mark else None
    has_key = options.scale_bar and view.name == "height"
    stated = [scale_text(reduction)] if reduction and options.scale_bar else []
    legend = Legend(
        unit=height_unit(maps),
        pixel_size=(maps.pixel_mm or 1) * canvas.step / zoom if options.scale_bar else None,
        light=lit and checked_light((lit[0] + options.turn, lit[1])),
        height_range=renderer.height_range(view) if has_key else None,
        captions=(*stated, *canvas.captions),
    )
    plate = Plate(
        _framed(canvas, framing, zoom, progress),
        options.dpi or dpi,
        legend,
        [placed(stroke) for stroke in strokes_of(drawn, options.show)] if drawn else [],
        described(result, view=_in_words(view, options)),
        _TEXT_POINTS if reduction else None,
    )
    write_figure(path, plate)


def frame_preview(renderer: Renderer, options: FigureOptions, side: int) -> np.ndarray:
    """A small picture of how a flat figure is turned and cropped."""
    canvas = _flat(renderer, ViewSettings("raking", controls={"shadows": 0}))
    framing = canvas.framing(options)
    return _framed(canvas, framing, side / max(framing.shape), silent)


def draw_picture(
    renderer: Renderer, view: ViewSettings, progress: Progress = silent, reduction: int = 1
) -> np.ndarray:
    """The whole view as 8-bit sRGB, drawn on all cores."""
    return _in_tiles(
        renderer.shape(reduction), lambda x: renderer.draw(view, reduction, x)[..., :3], progress
    )


@dataclass(frozen=True)
class _Canvas:
    """The picture before it is turned, cropped and resized.

    Attributes
    ----------
    draw
        Gives the RGB bytes of a window, at a reduction.
    place, step
        Give its rows and columns for photo pixels, and the photo pixels to one of its own.
    outline, turn
        Points round all that it shows, and the degrees that make it upright.
    """

    draw: Callable[[int, Window], np.ndarray]
    place: Callable[[np.ndarray], np.ndarray]
    step: int
    outline: np.ndarray
    turn: float = 0.0
    captions: tuple[str, ...] = ()

    def framing(self, options: FigureOptions) -> Framing:
        crop = as_crop(options.crop)
        placed = None if crop is None else self.place(crop)
        return Framing.of(self.outline, self.turn + options.turn, placed)


def _flat(renderer: Renderer, view: ViewSettings, *_: object) -> _Canvas:
    step = renderer.maps.step
    return _Canvas(
        lambda reduction, window: renderer.draw(view, reduction, window)[..., :3],
        partial(to_map_pixels, step=step),
        step,
        corners_of(renderer.shape()),
    )


def _oblique(
    renderer: Renderer, view: ViewSettings, options: FigureOptions, progress: Progress
) -> _Canvas:
    assert options.seen_from is not None
    oblique = ObliqueView(renderer.maps, *options.seen_from, options.exaggeration)
    picture = oblique.drape(draw_picture(renderer, view, progress, oblique.reduction))

    def draw(reduction: int, window: Window) -> np.ndarray:
        part = picture[tuple(slice(x.start * reduction, x.stop * reduction) for x in window)]
        return np.rint(shrink(part, reduction)).astype(np.uint8) if part.size else part

    def place(points: np.ndarray) -> np.ndarray:
        """With points between the corners, so that a line follows the relief."""
        steps = (
            np.linspace(a, b, 2 + int(np.abs(b - a).max() / step)) for a, b in pairwise(points)
        )
        return oblique.place(np.vstack([points[:1], *(each[1:] for each in steps)]))

    step = renderer.maps.step * oblique.reduction
    captions = (f"seen from {options.seen_from[1]:.0f}° up", f"height × {options.exaggeration:.3g}")
    return _Canvas(draw, place, step, oblique.outline, oblique.turn, captions)


def _framed(canvas: _Canvas, framing: Framing, zoom: float, progress: Progress) -> np.ndarray:
    """Only what is in the frame is drawn. Without a slant or a zoom, no pixel changes."""
    from PIL import Image

    reduction = 2 ** max(0, round(-np.log2(zoom)))

    def source(places: Any) -> np.ndarray:
        """From the top left edge of the reduced canvas."""
        return (framing.source(np.divide(places, zoom)) + 0.5) / reduction

    def draw(tile: Window) -> np.ndarray:
        corners = source(list(product(*((part.start, part.stop) for part in tile))))
        low, high = np.floor([corners.min(0) - 2, corners.max(0) + 3]).clip(0).astype(int)
        size = tile[1].stop - tile[1].start, tile[0].stop - tile[0].start
        if not (part := canvas.draw(reduction, np.s_[low[0] : high[0], low[1] : high[1]])).size:
            return np.full((1, 1, 3), 255, np.uint8)
        origin, right, down = source(np.add([(0, 0), (0, 1), (1, 0)], [x.start for x in tile]))
        affine = np.column_stack([right - origin, down - origin, origin - low])[::-1].round(9)
        way = Image.Transform.AFFINE, affine.ravel().tolist(), Image.Resampling.BICUBIC
        return np.asarray(Image.fromarray(part).transform(size, *way, fillcolor="white"))

    rows, cols = (max(1, round(zoom * size)) for size in framing.shape)
    is_whole = zoom == 1 and framing.rotation[0, 0] == 1 and (framing.corner == -0.5).all()
    return _in_tiles((rows, cols), partial(canvas.draw, 1) if is_whole else draw, progress)


def _in_tiles(
    shape: tuple[int, int], draw: Callable[[Window], np.ndarray], progress: Progress
) -> np.ndarray:
    picture = np.empty((*shape, 3), np.uint8)

    def fill(tile: Window) -> None:
        picture[tile] = draw(tile)

    tiles = [(down, across) for down in runs(shape[0], _TILE) for across in runs(shape[1], _TILE)]
    in_parallel(fill, tiles, partial(progress, "Drawing the view"))
    return picture


def _in_words(view: ViewSettings, options: FigureOptions) -> str:
    """Enough to draw the view again."""
    values = {"light": view.light, **view.controls, "remove_shape": options.remove_shape}
    values |= {"turn": options.turn or None, "seen_from": options.seen_from}
    given = ((name, np.ravel(value)) for name, value in values.items() if value is not None)
    return ", ".join([view.name, *(" ".join([x, *map("{:.4g}".format, y)]) for x, y in given)])
