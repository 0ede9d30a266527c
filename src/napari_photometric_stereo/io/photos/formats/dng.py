"""A DNG that is compressed as JPEG XL, rewritten in memory as one that LibRaw can unpack.

Recent iPhones and Samsung phones write these, and so does Adobe's converter. The steps are those
of the DNG specification 1.7: table, black level, white level, and then the opcodes.
"""

import io
import struct
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import tifffile

from .base import CutShortError
from .dng_tags import OPCODE_LISTS, numbers, opcodes, sensor_page

_JPEG_XL = 52546
_WHITE = 65535
_LINEARIZATION_TABLE, _BLACK_PATTERN, _BLACK_LEVEL, _WHITE_LEVEL = 50712, 50713, 50714, 50717
_BLACK_DELTAS, _INTERLEAVE_FACTORS = (50715, 50716), (50975, 52547)
_ACTIVE_AREA = 50829
_MAP_TABLE, _MAP_POLYNOMIAL = 7, 8
# What LibRaw develops by: make and model, the mosaic, the crop, the colour matrices and balance.
_COPIED = (
    *(271, 272, 33421, 33422, 50706, 50708, 50710, 50711, 50718, 50719, 50720, _ACTIVE_AREA),
    *(50721, 50722, 50723, 50724, 50727, 50728, 50729, 50778, 50779, 50964, 50965),
)


def without_jpeg_xl(path: Path) -> io.BytesIO | None:
    """The file as an uncompressed DNG; None if its sensor data are not JPEG XL."""
    try:
        file = tifffile.TiffFile(path)
    except tifffile.TiffFileError:
        return None
    with file:
        first, sensor = file.pages.first, sensor_page(file)
        if sensor is None or sensor.compression != _JPEG_XL:
            return None
        if max(np.add(sensor.dataoffsets, sensor.databytecounts)) > file.filehandle.size:
            raise CutShortError
        tags = {tag.code: tag for page in (first, sensor) for tag in page.tags}
        copied = [tags[code].astuple() for code in _COPIED if code in tags]
        levels = (_WHITE,) * sensor.samplesperpixel
        tifffile.imwrite(
            rewritten := io.BytesIO(),
            _linear(sensor),
            byteorder=file.byteorder,
            photometric=sensor.photometric,
            planarconfig="contig" if len(levels) > 1 else None,
            extratags=[*copied, (_WHITE_LEVEL, "H", len(levels), levels, False)],
            metadata=None,
        )
    rewritten.seek(0)
    return rewritten


def _linear(page: tifffile.TiffPage) -> np.ndarray:
    """The sensor's values in 16 bits, proportional to light."""
    stored = page.asarray()
    stored = np.moveaxis(stored, 0, -1) if page.axes.startswith("S") else np.atleast_3d(stored)
    for axis, code in enumerate(_INTERLEAVE_FACTORS):
        if (fields := page.tags.valueof(code, 1)) > 1:
            order = np.argsort(np.arange(stored.shape[axis]) % fields, kind="stable")
            stored = stored.take(np.argsort(order), axis)
    is_float, samples = stored.dtype.kind == "f", stored.shape[2]
    table = numbers(page, _LINEARIZATION_TABLE, np.arange(_WHITE + 1))
    rows, cols = page.tags.valueof(_BLACK_PATTERN, (1, 1))
    blacks = np.resize(numbers(page, _BLACK_LEVEL, 0), (rows, cols, samples))
    blacks += sum(numbers(page, code, 0).mean() for code in _BLACK_DELTAS)
    full_scale = 1 if is_float else 2**page.bitspersample - 1
    ranges = np.resize(numbers(page, _WHITE_LEVEL, full_scale), samples) - blacks.max((0, 1))

    linear = stored.astype(np.uint16, copy=False) if not is_float else np.zeros(stored.shape, "u2")
    top, left, bottom, right = page.tags.valueof(_ACTIVE_AREA, (0, 0, *stored.shape[:2]))
    for row, col, sample in product(range(rows), range(cols), range(samples)):
        cell = np.s_[top + row : bottom : rows, left + col : right : cols, sample]
        values = stored[cell].astype(np.float32) if is_float else table
        levels = _levels((values - blacks[row, col, sample]) / ranges[sample])
        linear[cell] = levels if is_float else levels.take(stored[cell], mode="clip")
    active = linear[top:bottom, left:right]
    for area, levels in _curves(page):
        active[area] = levels.take(active[area], mode="clip")
    return linear if samples > 1 else linear[..., 0]


def _curves(page: tifffile.TiffPage) -> Iterator[tuple[tuple[slice, ...], np.ndarray]]:
    """The opcodes that undo the curve of a lossy file, each as an area and a table of levels.

    The others correct the lens, which is the same in every photo.
    """
    for kind, body in opcodes(page, OPCODE_LISTS[1]):
        if kind not in (_MAP_TABLE, _MAP_POLYNOMIAL):
            continue
        top, left, bottom, right, plane, planes, down, across = struct.unpack_from(">8I", body)
        area = np.s_[top : bottom or None : down, left : right or None : across]
        if kind == _MAP_TABLE:
            levels = np.frombuffer(body, ">u2", offset=36)
        else:
            coefficients = np.frombuffer(body, ">f8", offset=36)
            levels = _levels(np.polyval(coefficients[::-1], np.linspace(0, 1, _WHITE + 1)))
        yield (*area, slice(plane, plane + planes)), levels


def _levels(shares: np.ndarray) -> np.ndarray:
    return np.rint(_WHITE * np.nan_to_num(shares).clip(0, 1)).astype(np.uint16)
