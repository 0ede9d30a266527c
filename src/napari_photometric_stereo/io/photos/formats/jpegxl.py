"""JPEG XL. imagecodecs decodes it but tells nothing of the header, so that is read here.

The fields are those of ISO/IEC 18181-1: SizeHeader, ImageMetadata and ColourEncoding.
"""

import io
from dataclasses import dataclass, replace
from pathlib import Path

import imagecodecs
import numpy as np
from PIL.JpegImagePlugin import JpegImageFile

from . import colour
from .base import CutShortError, Picture, plain_pixels, shape_of, stretched
from .boxes import boxes, exif_of_item
from .colour import PLAIN, Colour
from .tags import tags_from_exif

_CODESTREAM = b"\xff\x0a"
_HEADER_BYTES = 4096
_RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
_GREY, _CUSTOM = 1, 2
_WHITES = {1: (0.3127, 0.3290), 10: (1 / 3, 1 / 3), 11: (0.314, 0.351)}
_PRIMARIES = {
    1: (0.640, 0.330, 0.300, 0.600, 0.150, 0.060),
    9: (0.708, 0.292, 0.170, 0.797, 0.131, 0.046),
    11: (0.680, 0.320, 0.265, 0.690, 0.150, 0.060),
}
_COARSE_SHADOWS = (
    "8-bit JPEG XL files with an ICC profile decode with coarse shadows. Export them as TIFF or "
    "in sRGB for a more exact surface."
)
_UNREAD_PROFILE = (
    "The ICC profile inside lossless JPEG XL files cannot be read, so they were taken as sRGB. "
    "If they are not, export them as TIFF."
)


@dataclass(frozen=True, kw_only=True)
class JpegXl(Picture):
    bits: int

    def decode(self) -> np.ndarray:
        content = self.path.read_bytes()
        pixels = imagecodecs.jpegxl_decode(content, 0, keeporientation=True)
        pixels = plain_pixels(pixels[0] if pixels.shape[:2] != self.shape[:2] else pixels)
        is_float = self.dtype.kind == "f"
        return pixels if is_float else stretched(pixels, 2**self.bits - 1, self.dtype)


@dataclass(frozen=True)
class _Metadata:
    """`colour` is None where an ICC profile holds it; a lossy file is `is_xyb`."""

    orientation: int = 1
    bits: int = 8
    is_float: bool = False
    is_xyb: bool = True
    channels: int = 3
    colour: Colour | None = PLAIN["srgb"]


def open_jpegxl(path: Path) -> list[Picture]:
    contents = _contents(path)
    fields = _Fields(contents[b"jxlc"][len(_CODESTREAM) :])
    (rows, cols), metadata = _size(fields), _metadata(fields)
    is_deep = np.uint16 if metadata.bits > 8 else np.uint8
    dtype = np.dtype(np.float32 if metadata.is_float else is_deep)
    declared, caveat = metadata.colour, None
    if declared is None and b"jbrd" in contents:  # a repacked JPEG, which can be had back
        original = imagecodecs.jpegxl_decode_jpeg(path.read_bytes(), numthreads=1)
        declared = colour.from_profile(JpegImageFile(io.BytesIO(original)).info.get("icc_profile"))
    elif declared is None and metadata.is_xyb:  # libjxl then decodes to linear sRGB
        declared, caveat = PLAIN["linear"], _COARSE_SHADOWS if dtype == np.uint8 else None
    elif declared is None:
        caveat = _UNREAD_PROFILE
    tags = tags_from_exif(exif_of_item(contents.get(b"Exif", b"")), declared, "srgb")
    tags = replace(
        tags, orientation=metadata.orientation, caveats=(*tags.caveats, *filter(None, [caveat]))
    )
    return [JpegXl(path, shape_of(rows, cols, metadata.channels), dtype, tags, bits=metadata.bits)]


def _contents(path: Path) -> dict[bytes, bytes]:
    """The start of the codestream as `jxlc`, and the other boxes that matter."""
    with path.open("rb") as file:
        if (start := file.read(_HEADER_BYTES)).startswith(_CODESTREAM):
            return {b"jxlc": start}
        file.seek(0)
        contents = {b"jxlc": b""}
        for kind, size in boxes(file):
            if kind in (b"jxlc", b"jxlp"):
                contents[b"jxlc"] += file.read(min(size, _HEADER_BYTES))[4 * (kind == b"jxlp") :]
            elif kind == b"brob" and file.read(4) == b"Exif":
                contents[b"Exif"] = bytes(imagecodecs.brotli_decode(file.read(size - 4)))
            elif kind in (b"Exif", b"jbrd"):
                contents[kind] = file.read(size)
    return contents


class _Fields:
    """Reads bits, the lowest first."""

    def __init__(self, content: bytes) -> None:
        self._rest, self._left = int.from_bytes(content, "little"), 8 * len(content)

    def bits(self, count: int = 1) -> int:
        self._rest, value = divmod(self._rest, 2**count)
        self._left -= count
        if self._left < 0:
            raise CutShortError
        return value

    def number(self, *ways: int | tuple[int, int]) -> int:
        """Two bits choose a constant, or a count of bits and what to add to them."""
        way = ways[self.bits(2)]
        return way if isinstance(way, int) else self.bits(way[0]) + way[1]

    def enum(self) -> int:
        return self.number(0, 1, (4, 2), (6, 18))

    def chromaticities(self, count: int) -> tuple[float, ...]:
        packed = [self.number((19, 0), (19, 2**19), (20, 2**20), (21, 2**21)) for _ in range(count)]
        return tuple((-(value + 1) // 2 if value % 2 else value // 2) / 1e6 for value in packed)


def _size(fields: _Fields) -> tuple[int, int]:
    is_small = fields.bits()

    def side() -> int:
        if is_small:
            return 8 * (fields.bits(5) + 1)
        return fields.number((9, 1), (13, 1), (18, 1), (30, 1))

    rows, ratio = side(), fields.bits(3)
    return rows, rows * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1] if ratio else side()


def _metadata(fields: _Fields) -> _Metadata:
    if fields.bits():  # all as by default
        return _Metadata()
    orientation = 1
    if fields.bits():
        orientation += fields.bits(3)
        if fields.bits():  # the size at which to show it
            _size(fields)
        if fields.bits():
            _skip_preview(fields)
        if fields.bits():
            raise ValueError("it is an animation, not a photo")
    bits, is_float = _depth(fields)
    fields.bits()  # whether 16 bits suffice for decoding
    for _ in range(fields.number(0, 1, (4, 2), (12, 1))):
        _skip_extra_channel(fields)
    found = _Metadata(orientation, bits, is_float, is_xyb=bool(fields.bits()))
    if fields.bits():  # sRGB
        return found
    has_profile, is_grey = fields.bits(), fields.enum() == _GREY
    declared = None if has_profile else _colour(fields, is_grey)
    return replace(found, channels=1 if is_grey else 3, colour=declared)


def _depth(fields: _Fields) -> tuple[int, bool]:
    if not fields.bits():
        return fields.number(8, 10, 12, (6, 1)), False
    bits = fields.number(32, 16, 24, (6, 1))
    fields.bits(4)  # of them in the exponent
    return bits, True


def _skip_preview(fields: _Fields) -> None:
    in_eights = fields.bits()
    ways = (16, 32, (5, 1), (9, 33)) if in_eights else ((6, 1), (8, 65), (10, 321), (12, 1345))
    fields.number(*ways)
    if not fields.bits(3):
        fields.number(*ways)


def _skip_extra_channel(fields: _Fields) -> None:
    if fields.bits():  # plain alpha
        return
    kind = fields.enum()
    _depth(fields)
    fields.number(0, 3, 4, (3, 1))  # reduction
    fields.bits(8 * fields.number(0, (4, 0), (5, 16), (10, 48)))  # name
    fields.bits({0: 1, 2: 64}.get(kind, 0))  # whether alpha is premultiplied; a spot colour
    if kind == 5:  # a channel of a mosaic
        fields.number(1, (2, 0), (4, 3), (8, 19))


def _colour(fields: _Fields, is_grey: bool) -> Colour:
    code = fields.enum()
    white = fields.chromaticities(2) if code == _CUSTOM else _WHITES[code]
    code = 1 if is_grey else fields.enum()
    points = (*white, *(fields.chromaticities(6) if code == _CUSTOM else _PRIMARIES[code]))
    if fields.bits():
        return colour.from_gamma(points, 1e7 / fields.bits(24))
    return colour.from_codes(points, fields.enum())
