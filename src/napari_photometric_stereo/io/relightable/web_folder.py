"""Reading the web folders of RelightLab and OpenLIME: info.json, and three planes a picture."""

import json
import math
import re
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.model.tone import Tone
from ...core.relighting.relightable import Basis, Relightable
from ...core.surface.normals import MIN_PHOTOS_KNOWN_LIGHTS
from ..names import folded, is_system_file
from ..photos.errors import UnreadableFileError
from ..photos.formats import MAX_PIXELS, SUFFIXES, open_pictures
from ..photos.formats.base import reading
from .contents import Contents
from .header import COPY_AGAIN, MAX_NUMBER, THIRD_ORDER_NOTE

INFO = "info.json"

_PLANE = re.compile(r"planes?(_\d+)?")
# Which of the folder's terms comes at each place of ours. Its PTM runs 1, u, v, u², uv, v².
_TERM_ORDERS: dict[tuple[Basis, int], tuple[int, ...]] = {
    ("ptm", 6): (3, 5, 4, 1, 2, 0),
    ("hsh", 4): tuple(range(4)),
    ("hsh", 9): tuple(range(9)),
    ("hsh", 16): tuple(range(9)),
}
_TONES: dict[str, Tone] = {"srgb": "srgb", "displayp3": "srgb", "rgb": "linear"}
_EXPORT_AGAIN = "Export it from RelightLab as PTM or HSH, in plain images or Deepzoom."


@dataclass(frozen=True)
class _Info:
    """What info.json holds.

    Attributes
    ----------
    has_colour_picture
        Whether the first picture is a colour, which the other planes multiply (LRGB).
    order
        Which of the stored terms comes at each place of a `Relightable`.
    scale, bias
        (planes,) a coefficient is byte · `scale` + `bias`.
    """

    basis: Basis
    shape: tuple[int, int]
    has_colour_picture: bool
    terms: int
    order: tuple[int, ...]
    scale: np.ndarray
    bias: np.ndarray
    pixel_mm: float | None
    tone: Tone | None


def is_web_folder(folder: Path) -> bool:
    """Whether it has an info.json and planes, and is no folder of photos with an export in it."""
    try:
        if not (folder / INFO).is_file():
            return False
        files = [path for path in folder.iterdir() if not is_system_file(path.name)]
    except OSError:
        return False
    others = [path for path in files if not _PLANE.fullmatch(folded(path.stem))]
    photos = [p for p in others if p.suffix.lower() in SUFFIXES and re.search(r"\d", p.stem)]
    return len(others) < len(files) and len(photos) < MIN_PHOTOS_KNOWN_LIGHTS


def read_web_folder(folder: Path) -> Contents:
    """A PTM or HSH image, whose planes are whole pictures or DeepZoom tiles."""
    info = _read_info(folder)
    # The number of the plane that holds each channel and term.
    if info.has_colour_picture:
        numbers = 3 + np.array([info.order])
    else:
        numbers = 3 * np.array(info.order) + np.arange(3)[:, None]
    # Each plane has a range of its own here, and in a `Relightable` the channels share one.
    ends = np.array([info.bias, info.bias + 255 * info.scale])[:, numbers]
    bias = ends.min((0, 1))
    scale = np.maximum(ends.max((0, 1)) - bias, 1e-9) / 255

    first = _read_picture(folder, 0, info.shape)  # proves the size before memory is taken for it
    planes = np.empty((*info.shape, *numbers.shape), np.uint8)
    for index in np.unique(numbers // 3).tolist():
        picture = _read_picture(folder, index, info.shape) if index else first
        for channel, term in np.argwhere(numbers // 3 == index):
            number = numbers[channel, term]
            values = np.arange(256) * info.scale[number] + info.bias[number]
            levels = np.rint((values - bias[term]) / scale[term]).astype(np.uint8)
            planes[:, :, channel, term] = levels[picture[..., number % 3]]
    # The colour is stored as it is, whatever scale older folders state for it.
    colour = np.ascontiguousarray(first) if info.has_colour_picture else None
    notes = (THIRD_ORDER_NOTE,) * (info.terms > len(info.order))
    image = Relightable(info.basis, planes, scale, bias, colour)
    return Contents(image, notes, info.pixel_mm, info.tone)


def _error(folder: Path, cause: str, way_out: str = COPY_AGAIN) -> PhotometricStereoError:
    return PhotometricStereoError(f"The relightable image {folder.name} {cause}. {way_out}")


def _read_info(folder: Path) -> _Info:
    try:
        return _info(folder, json.loads((folder / INFO).read_bytes()))
    except KeyError as error:
        raise _error(folder, f"has no {error} in its {INFO}") from error
    except (ValueError, TypeError, IndexError, OverflowError, RecursionError) as error:
        raise _error(folder, f"has a damaged {INFO} ({error})") from error


def _info(folder: Path, content: dict[str, Any]) -> _Info:
    basis, colours = content["type"], content["colorspace"]
    if basis not in ("ptm", "hsh") or colours not in ("rgb", "lrgb"):
        kind = f"{basis!s:.20} in {colours!s:.20}"
        raise _error(folder, f"is of a kind that cannot be read, {kind}", _EXPORT_AGAIN)
    count, rows, cols = (int(content[key]) for key in ("nplanes", "height", "width"))
    terms = count - 3 if colours == "lrgb" else count // 3
    if (basis, terms) not in _TERM_ORDERS or (colours == "rgb" and count % 3):
        raise _error(folder, f"has {count} planes, unlike any {basis.upper()}", _EXPORT_AGAIN)
    if min(rows, cols) < 1 or rows * cols > MAX_PIXELS:
        limit = f"the limit is {MAX_PIXELS // 10**6} megapixels"
        raise _error(folder, f"claims {cols} x {rows} pixels, and {limit}", "Check its size.")
    scale, offset = (np.array(content["materials"][0][key], float) for key in ("scale", "bias"))
    if (
        not scale.shape == offset.shape == (count,)
        or not np.abs([scale, offset]).max() < MAX_NUMBER
    ):
        raise ValueError(f"it needs a scale and a bias for each of {count} planes")
    pixel_mm = float(content.get("pixelSizeInMM") or 0)
    return _Info(
        basis,
        (rows, cols),
        has_colour_picture=colours == "lrgb",
        terms=terms,
        order=_TERM_ORDERS[basis, terms],
        scale=scale / 255,
        bias=-offset * scale,
        pixel_mm=pixel_mm if 0 < pixel_mm < math.inf else None,
        tone=_TONES.get(folded(str(content.get("colorprofile")))),
    )


def _read_picture(folder: Path, index: int, shape: tuple[int, int]) -> np.ndarray:
    """(rows, cols, 3) bytes of three planes."""
    name = f"plane_{index}"
    files = {path.suffix.lower(): path for path in folder.iterdir() if folded(path.stem) == name}
    if whole := next((files[suffix] for suffix in SUFFIXES if suffix in files), None):
        return _decoded(folder, whole, shape)
    if ".dzi" in files:
        return _joined_tiles(folder, files[".dzi"], shape)
    if any(folder.glob("plane*.tzb")):
        raise _error(folder, "is packed as Tarzoom, which cannot be read", _EXPORT_AGAIN)
    raise _error(folder, f"lacks {name}.jpg")


def _joined_tiles(folder: Path, index: Path, shape: tuple[int, int]) -> np.ndarray:
    """The largest level of a DeepZoom pyramid. Programs number the levels from different sizes."""
    try:
        layout = ElementTree.parse(index).getroot().attrib
        side, overlap = int(layout["TileSize"]), int(layout.get("Overlap", 0))
        if not 0 <= overlap < side:
            raise ValueError("its tiles have no size")
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise _error(folder, f"has a damaged {index.name}") from error
    pyramid = folder / f"{index.stem}_files"
    levels = [path for path in pyramid.glob("*") if path.name.isdecimal()]
    if not levels:
        raise _error(folder, f"lacks its tiles, the folder {pyramid.name}")
    largest = max(levels, key=lambda level: int(level.name))
    picture = np.empty((*shape, 3), np.uint8)
    for top, left in product(range(0, shape[0], side), range(0, shape[1], side)):
        tile = largest / f"{left // side}_{top // side}.{layout.get('Format', 'jpg')}"
        if not tile.is_file():
            raise _error(folder, f"lacks the tile {tile.relative_to(folder).as_posix()}")
        place = picture[
            max(top - overlap, 0) : top + side + overlap,
            max(left - overlap, 0) : left + side + overlap,
        ]
        place[:] = _decoded(folder, tile, place.shape[:2])
    return picture


def _decoded(folder: Path, path: Path, shape: tuple[int, ...]) -> np.ndarray:
    """The stored bytes: they are coefficients, so no colour profile or rotation applies."""
    name = path.relative_to(folder).as_posix()
    try:
        picture = open_pictures(path)[0]
        if picture.shape[:2] != shape or picture.dtype != np.uint8:
            raise _error(
                folder,
                f"needs {shape[1]} x {shape[0]} pixels of 8 bits in {name}, which has "
                f"{picture.shape[1]} x {picture.shape[0]} of {8 * picture.dtype.itemsize}",
            )
        with reading(path):
            return np.broadcast_to(np.atleast_3d(picture.decode()), (*shape, 3))
    except UnreadableFileError as error:
        raise _error(folder, f"has a damaged {name}: {error.cause}") from error
