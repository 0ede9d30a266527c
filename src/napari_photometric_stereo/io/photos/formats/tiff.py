"""TIFF in any layout, with one page or many."""

import logging
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

from .base import CutShortError, Picture, plain_pixels, shape_of, stretched, usable_dtype
from .colour import from_profile
from .tags import CODES, HAS_POSITION, Tags, tags_from_values

# It logs the damage that it meets, which reaches the user as a note instead.
logging.getLogger("tifffile").addHandler(logging.NullHandler())

_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_COLOUR = (PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE, PHOTOMETRIC.SEPARATED, PHOTOMETRIC.YCBCR)


@dataclass(frozen=True, kw_only=True)
class TiffPicture(Picture):
    """A page, or one `plane` of a page that holds several."""

    page: int
    plane: int = 0

    def decode(self) -> np.ndarray:
        with tifffile.TiffFile(self.path) as file:
            page = file.pages.get(self.page).aspage()
            planes = _planes(page, page.asarray(squeeze=False, maxworkers=1))
            return _as_light(page, planes[self.plane])


@dataclass(frozen=True, kw_only=True)
class AppendedPicture(Picture):
    """A frame that follows the first with no page of its own, as ImageJ saves stacks over 4 GB."""

    frame: int

    def decode(self) -> np.ndarray:
        with tifffile.TiffFile(self.path) as file:
            page = file.pages.first
            file.filehandle.seek(page.dataoffsets[0] + self.frame * page.nbytes)
            stored = np.dtype(page.dtype).newbyteorder(file.byteorder)
            pixels = file.filehandle.read_array(stored, page.size)
            return _as_light(page, _planes(page, pixels.reshape(page.shaped))[0])


@dataclass(frozen=True, kw_only=True)
class Channels(Picture):
    """A photo of a hyperstack, whose channels are pictures of their own."""

    parts: tuple[Picture, ...]

    def decode(self) -> np.ndarray:
        planes = [part.decode() for part in self.parts]
        if self.shape != self.parts[0].shape:
            return np.dstack(planes)
        mean = np.mean(planes, axis=0, dtype=np.float32)
        return (mean if self.dtype.kind == "f" else np.rint(mean)).astype(self.dtype)


def open_tiff(path: Path) -> list[Picture]:
    """Every full-size picture in the file: thumbnails and transparency masks are left out."""
    with tifffile.TiffFile(path, _multifile=False) as file:
        pages = [page.aspage() for page in file.pages]
        if not pages or _ends_early(file, pages):
            raise CutShortError
        full = [page for page in pages if not (page.is_reduced or page.is_mask)] or pages[:1]
        pictures = [picture for page in full for picture in _pictures_of(path, page)]
        series = file.series[0] if file.is_imagej or file.is_shaped or file.is_ome else None
        if series is not None and len(pages) == 1 and series.is_truncated:
            first = pictures[0]
            if pages[0].dataoffsets[0] + series.nbytes > file.filehandle.size:
                raise CutShortError
            pictures = [
                AppendedPicture(path, first.shape, first.dtype, first.tags, frame=frame)
                for frame in range(series.size // pages[0].size)
            ]
        if series is not None:
            pictures = _by_axes(pictures, series.axes, series.shape)
    # Not every program marks its thumbnail as one.
    if len(pictures) == 2 and pictures[0].shape[:2] != pictures[1].shape[:2]:
        return [max(pictures, key=lambda picture: picture.shape[:2])]
    return pictures


def _by_axes(planes: list[Picture], axes: str, shape: tuple[int, ...]) -> list[Picture]:
    """Join the channels of each photo: three or four as colour, any other number as their mean.

    Channels with no other axis are photos, unless there are three.
    """
    outer = {axis: size for axis, size in zip(axes, shape, strict=True) if axis not in "YXS"}
    count = outer.get("C", 1)
    is_whole = math.prod(outer.values()) == len(planes)
    if count == 1 or not is_whole or (count == len(planes) and count != 3):
        return planes
    numbers = np.arange(len(planes)).reshape(list(outer.values()))
    photos = np.moveaxis(numbers, list(outer).index("C"), -1).reshape(-1, count)
    first = planes[0]
    is_colour = count in (3, 4) and len(first.shape) == 2
    photo_shape = (*first.shape, 3) if is_colour else first.shape
    return [
        Channels(first.path, photo_shape, first.dtype, first.tags, parts=parts)
        for photo in photos
        for parts in [tuple(planes[number] for number in (photo[:3] if is_colour else photo))]
    ]


def _ends_early(file: tifffile.TiffFile, pages: list[tifffile.TiffPage]) -> bool:
    """tifffile only logs a link to a page past the end, and gives the pages before it."""
    handle = file.filehandle
    handle.seek(file.pages.next_page_offset or 0)
    if handle.read(file.tiff.offsetsize) != bytes(file.tiff.offsetsize):
        return True
    return any(
        start + size > handle.size
        for page in pages
        for start, size in zip(page.dataoffsets, page.databytecounts, strict=False)
    )


def _pictures_of(path: Path, page: tifffile.TiffPage) -> list[Picture]:
    is_plain_ycbcr = page.photometric == PHOTOMETRIC.YCBCR and not _is_jpeg(page)
    if page.photometric not in _GREY + _COLOUR or page.dtype is None:
        kind = getattr(page.photometric, "name", page.photometric)
        raise ValueError(f"its colours are stored as {kind}, and need saving as RGB or grey")
    if is_plain_ycbcr and page.subsampling not in (None, (1, 1)):
        raise ValueError("its colours are stored as subsampled YCbCr, and need saving as RGB")
    stand_in = _planes(page, np.broadcast_to(np.uint8(0), page.shaped))
    count, rows, cols, channels = stand_in.shape
    is_palette = page.photometric == PHOTOMETRIC.PALETTE
    shape = shape_of(rows, cols, 3 if is_palette else channels)
    dtype = _palette(page).dtype if is_palette else usable_dtype(page.dtype)
    first = TiffPicture(path, shape, dtype, _tags(page), page=page.index)
    return [replace(first, plane=plane) for plane in range(count)]


def _planes(page: tifffile.TiffPage, pixels: np.ndarray) -> np.ndarray:
    """From tifffile's five axes to (pictures, rows, cols, channels)."""
    separate, depth, rows, cols, together = pixels.shape
    pixels = np.moveaxis(pixels, 0, -1).reshape(depth, rows, cols, separate * together)
    if page.photometric in _GREY and pixels.shape[-1] > 4:  # too many for colour and alpha
        return np.moveaxis(pixels, -1, 1).reshape(-1, rows, cols, 1)
    return pixels


def _as_light(page: tifffile.TiffPage, pixels: np.ndarray) -> np.ndarray:
    """Grey or RGB that grows with light and fills its type's range."""
    if page.photometric == PHOTOMETRIC.PALETTE:
        return _palette(page).take(pixels[..., 0], axis=0)
    if pixels.dtype.kind == "u" and pixels.itemsize <= 2 and isinstance(page.bitspersample, int):
        pixels = stretched(pixels, 2**page.bitspersample - 1, pixels.dtype)
    colours = plain_pixels(pixels)
    white = np.iinfo(colours.dtype).max if colours.dtype.kind in "ui" else 1
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        return white - colours
    if page.photometric == PHOTOMETRIC.SEPARATED:
        return ((white - colours) * (1 - pixels[..., 3:4] / np.float32(white))).astype(pixels.dtype)
    if page.photometric == PHOTOMETRIC.YCBCR and not _is_jpeg(page):
        from PIL import Image

        size = colours.shape[1::-1]
        return np.asarray(Image.frombytes("YCbCr", size, colours.tobytes()).convert("RGB"))
    return colours


def _is_jpeg(page: tifffile.TiffPage) -> bool:
    return page.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG)


def _palette(page: tifffile.TiffPage) -> np.ndarray:
    """(entries, 3) in 8 bits. The standard asks for 16, but some programs write 8."""
    colours = np.asarray(page.colormap).T
    return (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)


def _tags(page: tifffile.TiffPage) -> Tags:
    exif: dict[str, Any] = page.tags.valueof("ExifTag") or {}
    values = {code: page.tags.valueof(code) for code in CODES if code in page.tags}
    names = {code: tifffile.TIFF.EXIF_TAGS.get(code, "") for code in CODES}
    values |= {code: exif[name] for code, name in names.items() if name in exif}
    values[HAS_POSITION] = "GPSLatitude" in (page.tags.valueof("GPSTag") or {})
    return tags_from_values(values, from_profile(page.iccprofile))
