"""The maps as small pictures for the report page."""

from dataclasses import dataclass

import numpy as np

from ..grid import directions_from_angles, unit
from ..surface.maps import SurfaceMaps
from .display import HEIGHT_COLOURS, coloured, display_colours, round_length, white_level

MISFIT_COLOURS = ((255, 252, 240), (250, 204, 118), (226, 108, 48), (146, 28, 42), (44, 6, 28))

_MAX_MISFIT = 0.3  # of the brightness: the dark end of the colours
_MAX_NORMAL_ERROR = 20.0  # degrees, likewise
_BLANK = 255
_RAKING = directions_from_angles(np.array(135.0), np.array(30.0)).astype(np.float32)
_MARGIN = 0.04  # of the surface's size, left white around it


@dataclass(frozen=True)
class ErrorPicture:
    """A map of errors in `MISFIT_COLOURS`, whose dark end stands for `most`."""

    picture: np.ndarray
    most: float
    median: float


@dataclass(frozen=True)
class MapPictures:
    """8-bit RGB pictures of the part of the frame that holds the surface, white around it.

    Attributes
    ----------
    height_range
        The heights at the two ends of `HEIGHT_COLOURS`.
    width
        Of the part shown, in the height's unit.
    frame
        Its top and left edges, and its height and width, in photo pixels.
    """

    relief: np.ndarray
    normals: np.ndarray
    height: np.ndarray
    albedo: np.ndarray
    misfit: ErrorPicture
    normal_error: ErrorPicture | None
    disagreement: ErrorPicture | None
    height_range: tuple[float, float]
    width: float
    frame: tuple[float, ...]


def draw_map_pictures(maps: SurfaceMaps, longest_side: int) -> MapPictures:
    """Pictures of at most `longest_side` pixels. The relief is lit from the top left."""
    rows, cols = _surface_box(maps.height)
    step = -(-max(rows.stop - rows.start, cols.stop - cols.start) // longest_side)
    normals, albedo, height = (
        values[rows, cols][::step, ::step] for values in (maps.normals, maps.albedo, maps.height)
    )
    inside = np.isfinite(height)

    def on_white(picture: np.ndarray) -> np.ndarray:
        return np.where(inside[..., None], np.atleast_3d(picture), np.full(3, _BLANK, np.uint8))

    def errors(values: np.ndarray, most: float | None = None) -> ErrorPicture:
        sizes = np.abs(values[rows, cols][::step, ::step])
        known = sizes[np.isfinite(sizes)] if np.isfinite(sizes).any() else np.zeros(1)
        most = most or round_length(2 * float(np.percentile(known, 99)) or 1)
        picture = on_white(coloured(sizes / most, MISFIT_COLOURS))
        picture[np.isnan(sizes)] = _BLANK
        return ErrorPicture(picture, most, float(np.median(known)))

    low, high = np.percentile(height[inside] if inside.any() else 0, [0.5, 99.5]).tolist()
    normals = unit(np.nan_to_num(normals))
    shading = np.clip(normals @ _RAKING, 0, 1)
    edges = rows.start, cols.start, *np.multiply(inside.shape, step).tolist()
    return MapPictures(
        relief=on_white(np.rint(20 + 210 * shading).astype(np.uint8)),
        normals=on_white(np.rint(127.5 * (normals + 1)).astype(np.uint8)),
        height=on_white(coloured((height - low) / ((high - low) or 1), HEIGHT_COLOURS)),
        albedo=on_white(display_colours(albedo, white_level(albedo))),
        misfit=errors(maps.fit, _MAX_MISFIT),
        normal_error=(
            None if maps.normal_error is None else errors(maps.normal_error, _MAX_NORMAL_ERROR)
        ),
        disagreement=None if maps.disagreement is None else errors(maps.disagreement),
        height_range=(low, high),
        width=inside.shape[1] * step * maps.spacing,
        frame=tuple(maps.step * edge for edge in edges),
    )


def _surface_box(height: np.ndarray) -> tuple[slice, slice]:
    inside = np.isfinite(height)
    box = []
    for lines in (inside.any(1), inside.any(0)):
        first, stop = int(lines.argmax()), len(lines) - int(lines[::-1].argmax())
        margin = int(_MARGIN * (stop - first))
        box.append(slice(max(first - margin, 0), min(stop + margin, len(lines))))
    return box[0], box[1]
