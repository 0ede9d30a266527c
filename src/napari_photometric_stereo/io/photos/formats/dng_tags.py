"""What a DNG asks of the program that develops it, and LibRaw leaves undone (DNG 1.7)."""

import math
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import tifffile

from ....core.optics import corner_distortion
from .tags import Tags

OPCODE_LISTS = (51008, 51009, 51022)

_CROP_SIZE, _BASELINE_EXPOSURE, _USER_CROP = 50720, 50730, 51125
_WARP_RECTILINEAR = 1
_OTHER_WARPS = {2, 14}  # for a fisheye, and the second version of the rectilinear one
_SHADING = {3, 9}  # radial vignetting, and the gain map
_MIN_CROP = 0.9  # share of a side; a default crop that leaves more only trims the margins
_MAX_BASELINE_STOPS = 20


def sensor_page(file: tifffile.TiffFile) -> tifffile.TiffPage | None:
    """The page with the sensor's data, which is the first or one of its children."""
    first = file.pages.first
    pages = (page.aspage() for page in (first, *(first.pages or ())))
    return next((page for page in pages if page.subfiletype == 0), None)


def numbers(page: tifffile.TiffPage, code: int, default: float | np.ndarray) -> np.ndarray:
    """A tag's values as floats, whatever their type."""
    if (tag := page.tags.get(code)) is None:
        return np.array(default, float, ndmin=1)
    values = np.array(tag.value, float).ravel()
    is_ratio = tag.dtype in (tifffile.DATATYPE.RATIONAL, tifffile.DATATYPE.SRATIONAL)
    with np.errstate(divide="ignore", invalid="ignore"):
        return values[::2] / values[1::2] if is_ratio else values


def opcodes(page: tifffile.TiffPage, code: int) -> Iterator[tuple[int, bytes]]:
    """The kind and the parameters of each step in one of the `OPCODE_LISTS`."""
    content, start = bytes(page.tags.valueof(code, bytes(4))), 4
    for _ in range(*struct.unpack_from(">I", content)):
        kind, _, _, size = struct.unpack_from(">4I", content, start)
        yield kind, content[start + 16 : start + 16 + size]
        start += 16 + size


def with_dng_tags(tags: Tags, path: Path, size: tuple[int, int]) -> Tags:
    """Add the baseline exposure, the lens's distortion, and caveats on what is not applied.

    `size` is the sensor's rows and columns. Damaged tags count as none: the picture may be sound.
    """
    with suppress(Exception), tifffile.TiffFile(path) as file:
        first = file.pages.first
        stops = float(numbers(first, _BASELINE_EXPOSURE, 0)[0])
        tags = replace(tags, baseline_stops=stops if abs(stops) < _MAX_BASELINE_STOPS else 0.0)
        sensor = sensor_page(file) or first
        tags = _with_crop(tags, sensor, size)
        tags = _with_corrections(tags, sensor)
    return tags


def _with_crop(tags: Tags, sensor: tifffile.TiffPage, size: tuple[int, int]) -> Tags:
    crop = numbers(sensor, _CROP_SIZE, np.array(size[::-1]))[::-1]
    top_left, bottom_right = numbers(sensor, _USER_CROP, np.array([0, 0, 1, 1])).reshape(2, 2)
    crop = crop * (bottom_right - top_left)
    shares = crop / size
    if not 0 < shares.min() < _MIN_CROP:
        return tags
    lens = tags.lens
    # A crop on all sides is a zoom, and the stated equivalent is then that of the crop.
    if shares.max() < _MIN_CROP and lens.equivalent_mm:
        whole = lens.equivalent_mm * math.hypot(*crop) / math.hypot(*size)
        lens = replace(lens, equivalent_mm=whole, digital_zoom=1.0)
    caveat = (
        f"The DNG's default crop, to {crop[1]:.0f} x {crop[0]:.0f} pixels, is not applied: the "
        "whole sensor is used. Draw a mask to leave out the rest."
    )
    return replace(tags, lens=lens, caveats=(*tags.caveats, caveat))


def _with_corrections(tags: Tags, sensor: tifffile.TiffPage) -> Tags:
    steps = dict(step for code in OPCODE_LISTS for step in opcodes(sensor, code))
    caveats, distortion = [], None
    if _SHADING & steps.keys():
        caveats.append(
            "The DNG's gain map, which corrects the lens's vignetting, is not applied. The albedo "
            "is darker towards the corners for it; the normals do not change."
        )
    if warp := steps.get(_WARP_RECTILINEAR):
        planes = int.from_bytes(warp[:4])
        # Each colour has four radial coefficients and two tangential ones. Green is the middle.
        distortion = corner_distortion(struct.unpack_from(">4d", warp, 4 + 48 * (planes // 2)))
    if distortion is None and {_WARP_RECTILINEAR, *_OTHER_WARPS} & steps.keys():
        caveats.append(
            "The DNG's correction of the lens's distortion is of a kind that is not applied. "
            "Give --distortion, or export the photos corrected, as 16-bit TIFF."
        )
    lens = replace(tags.lens, distortion=distortion)
    return replace(tags, lens=lens, caveats=(*tags.caveats, *caveats))
