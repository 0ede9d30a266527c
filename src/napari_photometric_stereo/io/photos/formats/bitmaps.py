"""JPEG, PNG, WebP, TGA and BMP.

Pillow reads the headers, through each format's own class: `Image.open` would apply Pillow's
pixel limit, which is below ours. simplejpeg and imagecodecs decode, being three times as fast,
keeping all 16 bits, and telling when a JPEG's data are damaged.
"""

import io
import re
import struct
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
import simplejpeg
from PIL import ImageFile
from PIL.JpegImagePlugin import JpegImageFile

from ....core.grid import shrink
from . import colour
from .base import CutShortError, Picture, last_bytes, plain_pixels, require_filled, shape_of
from .colour import Colour
from .tags import Tags, oblong_caveats, tags_from_exif

_END_OF_JPEG, _END_OF_PNG = b"\xff\xd9", b"IEND"
_TAIL_BYTES = 4096
_MAX_DCT_STEP = 8
_LOST_DATA = re.compile("premature end|bad (huffman|arithmetic)|instead of RST", re.IGNORECASE)
_FILLER_GREY = 128  # what libjpeg paints where data are missing
_MAX_PIXELS_PER_JPEG_BYTE = 512  # each block of 64 pixels takes at least a bit
_MAX_DEFLATE_RATIO = 1032
_PNG_GREY_TYPES = (0, 4)
_SRGB_GAMMA = 2.2  # many programs write it for values that are in truth sRGB
_FALSE_SIZE = "its header gives a size that its data cannot fill"


@dataclass(frozen=True, kw_only=True)
class Jpeg(Picture):
    is_cmyk: bool

    def decode(self) -> np.ndarray:
        return self._decode(1)[0]

    def decode_reduced(self, step: int) -> np.ndarray:
        is_halving = step.bit_count() == 1 and step * _MAX_DCT_STEP <= min(self.shape[:2])
        pixels, done = self._decode(min(step, _MAX_DCT_STEP) if is_halving else 1)
        return shrink(pixels, step // done)

    def _decode(self, step: int) -> tuple[np.ndarray, int]:
        """The pixels, and the step by which the decoder could reduce them."""
        content = self.path.read_bytes()
        if self.is_cmyk:
            return np.asarray(JpegImageFile(io.BytesIO(content)).convert("RGB")), 1
        space = "rgb" if len(self.shape) == 3 else "gray"
        try:
            size = simplejpeg.decode_jpeg_header(content)[:2] if step > 1 else (0, 0)
            rows, cols = (-(-side // step) for side in size)
            pixels = simplejpeg.decode_jpeg(content, space, min_height=rows, min_width=cols)
            return plain_pixels(pixels), step
        except ValueError as error:
            is_lost = _LOST_DATA.search(str(error))
        # It stops at any warning, and sound files of some phones cause harmless ones.
        if (
            is_lost
            or ((pixels := imagecodecs.jpeg8_decode(content))[-1, -8:] == _FILLER_GREY).all()
        ):
            raise ValueError("its data are damaged or end early")
        return pixels, 1


class Png(Picture):
    def decode(self) -> np.ndarray:
        return plain_pixels(imagecodecs.png_decode(self.path.read_bytes()))


class Webp(Picture):
    def decode(self) -> np.ndarray:
        return plain_pixels(imagecodecs.webp_decode(self.path.read_bytes()))


class Bitmap(Picture):
    def decode(self) -> np.ndarray:
        with _open_bitmap(self.path) as image:
            return np.asarray(image.convert("RGB" if len(self.shape) == 3 else "L"))


def open_jpeg(path: Path) -> list[Picture]:
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # of damaged EXIF
        image = JpegImageFile(file)
        data_bytes = path.stat().st_size - file.tell()
        # A thumbnail in the header has an end of its own, and phones append a video to theirs.
        tail = last_bytes(path, min(_TAIL_BYTES, data_bytes))
        if _END_OF_JPEG not in tail and _END_OF_JPEG not in file.read():
            raise CutShortError
    shape = shape_of(image.height, image.width, len(image.getbands()))
    if image.height * image.width > _MAX_PIXELS_PER_JPEG_BYTE * data_bytes:
        raise ValueError(_FALSE_SIZE)
    declared = colour.from_profile(image.info.get("icc_profile"))
    tags = tags_from_exif(image.info.get("exif"), declared, "srgb")
    tags = _with_density(tags, image.info.get("jfif_density"))
    return [Jpeg(path, shape, np.dtype(np.uint8), tags, is_cmyk=image.mode == "CMYK")]


def open_png(path: Path) -> list[Picture]:
    from PIL.PngImagePlugin import PngImageFile

    with path.open("rb") as file:
        if _END_OF_PNG not in last_bytes(path, _TAIL_BYTES) and _END_OF_PNG not in file.read():
            raise CutShortError
        file.seek(0)
        image = PngImageFile(file)
        chunks = _png_chunks(file)
    bits, colour_type = chunks[b"IHDR"][8:10]
    if image.height * image.width * bits > 8 * _MAX_DEFLATE_RATIO * path.stat().st_size:
        raise ValueError(_FALSE_SIZE)
    shape = shape_of(image.height, image.width, 1 if colour_type in _PNG_GREY_TYPES else 3)
    tags = tags_from_exif(image.info.get("exif"), _png_colour(image.info, chunks), None)
    tags = _with_density(tags, image.info.get("dpi") or image.info.get("aspect"))
    return [Png(path, shape, np.dtype(np.uint16 if bits == 16 else np.uint8), tags)]


def _with_density(tags: Tags, density: tuple[float, float] | None) -> Tags:
    """JPEG and PNG state their pixels' proportions outside EXIF too."""
    return replace(tags, caveats=tags.caveats or oblong_caveats(*density)) if density else tags


def _png_chunks(file: BinaryIO) -> dict[bytes, bytes]:
    """Those before the pixels. Pillow passes over `cICP`."""
    file.seek(8)
    chunks = {}
    while (start := struct.unpack(">I4s", file.read(8)))[1] != b"IDAT":
        chunks[start[1]] = file.read(start[0] + 4)
    return chunks


def _png_colour(info: dict[Any, Any], chunks: dict[bytes, bytes]) -> Colour | None:
    """By the first of `cICP`, `iCCP`, `sRGB` and `gAMA`, as the PNG standard ranks them."""
    if b"cICP" in chunks:
        primaries, transfer, _, is_full_range = chunks[b"cICP"][:4]
        if not is_full_range:
            raise colour.UnknownCurveError("its values are in the narrow range of video")
        return colour.from_codes(primaries, transfer)
    if by_profile := colour.from_profile(info.get("icc_profile")):
        return by_profile
    if "srgb" in info:
        return colour.PLAIN["srgb"]
    if not info.get("gamma"):
        return None
    gamma, points = 1 / info["gamma"], tuple(info.get("chromaticity", ())) or 1
    if abs(gamma - _SRGB_GAMMA) < 0.03:
        return colour.from_codes(points, 13)
    return colour.from_gamma(points, gamma)


def open_webp(path: Path) -> list[Picture]:
    from PIL.WebPImagePlugin import WebPImageFile

    content = path.read_bytes()
    if len(content) < 8 + int.from_bytes(content[4:8], "little"):
        raise CutShortError
    require_filled(path)
    image = WebPImageFile(io.BytesIO(content))
    declared = colour.from_profile(image.info.get("icc_profile"))
    tags = tags_from_exif(image.info.get("exif"), declared, "srgb")
    return [Webp(path, (image.height, image.width, 3), np.dtype(np.uint8), tags)]


def open_bitmap(path: Path) -> list[Picture]:
    with _open_bitmap(path) as image:
        shape = shape_of(image.height, image.width, 1 if image.mode in ("1", "L", "LA") else 3)
    return [Bitmap(path, shape, np.dtype(np.uint8))]


def _open_bitmap(path: Path) -> ImageFile.ImageFile:
    from PIL.BmpImagePlugin import BmpImageFile
    from PIL.TgaImagePlugin import TgaImageFile

    with path.open("rb") as file:
        is_bmp = file.read(2) == b"BM"  # a TGA has no signature
    return BmpImageFile(path) if is_bmp else TgaImageFile(path)
