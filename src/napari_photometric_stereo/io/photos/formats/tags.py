"""What a file says about its picture: rotation, exposure, lens, time and tone.

Pillow, which is loaded anyway, reads ordinary EXIF blocks. ExifRead reads those of RAW files,
whose TIFF structure differs from maker to maker.
"""

import io
import logging
import math
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, BinaryIO

from PIL import Image
from PIL.ExifTags import GPS, IFD, Base

from ....core.model.tone import Tone
from .colour import PLAIN, Colour, from_codes

CODES: tuple[int, ...] = (
    *(Base.Orientation, Base.ExposureTime, Base.FNumber, Base.ISOSpeedRatings, Base.Flash),
    *(Base.FocalLength, Base.FocalLengthIn35mmFilm, Base.ExifImageWidth, Base.ExifImageHeight),
    *(Base.FocalPlaneXResolution, Base.FocalPlaneResolutionUnit, Base.Make, Base.Model),
    *(Base.DateTimeOriginal, Base.DateTimeDigitized, Base.SubsecTimeOriginal, Base.DateTime),
    *(Base.Software, Base.MakerNote, Base.FocalPlaneYResolution, Base.DigitalZoomRatio),
    *(Base.ExposureMode, Base.ExposureProgram, Base.CompositeImage, Base.Artist, Base.Copyright),
    *(Base.XResolution, Base.YResolution),
)
"""The EXIF tags that `tags_from_values` looks at."""
HAS_POSITION = -1
"""A further key for it: whether the block of GPS tags has a latitude."""

_INCH = 2
_AUTOMATIC_MODES, _AUTOMATIC_PROGRAMS = (0, 2), range(2, 9)  # EXIF's codes; 1 is manual in both
_MERGED_FROM_SEVERAL = (2, 3)
_PHONE_MAKERS = (
    *("apple", "asus", "fairphone", "google", "hmd", "honor", "huawei", "lg", "motorola", "nokia"),
    *("nothing", "oneplus", "oppo", "realme", "samsung", "tecno", "vivo", "xiaomi", "zte"),
)
_MAX_PHONE_FOCAL_MM = 16  # the true length; the kit zoom of a system camera starts here
_MM_OF_RESOLUTION_UNIT = {_INCH: 25.4, 3: 10.0, 4: 1.0, 5: 0.001}
_UNCALIBRATED = 65535
_ADOBE_RGB = (0.3127, 0.3290, 0.64, 0.33, 0.21, 0.71, 0.15, 0.06)
_SRGB_CURVE = 13
_RAW_HEADER_BYTES = 2**20  # cameras write their tags ahead of the sensor data
# What stands before a TIFF structure within a RAW file: CR3's boxes, MRW's block, and the
# EXIF segment of the preview in RAF and RW2.
_BEFORE_EXIF = re.compile(rb"(?:CMT[124]|\0TTW....|Exif\0\0)(?=II\*\0|MM\0\*)", re.DOTALL)
_MAKERS_TIFF = (b"II*\0", b"MM\0*", b"IIRO", b"IIRS", b"MMOR", b"IIU\0")  # ORF and RW2 are last


@dataclass(frozen=True)
class Lens:
    """What gives the field of view. Each is None where the file is silent.

    Attributes
    ----------
    equivalent_mm
        The 35 mm equivalent focal length.
    pixel_mm
        The size on the sensor of a pixel of the camera's own picture.
    canon_ratios
        Pixels to the inch across and down, as Canon's fractions, which hold the sensor's size.
    stated_size
        The long and the short side in pixels that EXIF gives, which a crop may have outdated.
    distortion
        In per cent at the corners, a barrel positive, if the pixels are not corrected for it.
    """

    focal_mm: float | None = None
    equivalent_mm: float | None = None
    pixel_mm: float | None = None
    canon_ratios: tuple[tuple[int, int], ...] = ()
    stated_size: tuple[float, float] | None = None
    digital_zoom: float = 1.0
    distortion: float | None = None


@dataclass(frozen=True)
class Tags:
    """Each is None where the file is silent.

    Attributes
    ----------
    orientation
        The EXIF code, from 1 (upright as stored) to 8.
    baseline_stops
        By how much a DNG's values are to be brightened to show the exposure that it records.
    from_phone
        Whether a phone took it, or a camera merged it from several shots as phones do.
    has_position
        Whether it records where on earth it was taken.
    is_export
        Whether a program saved the file again after the camera.
    colour
        What the values mean, by the file's own word or by its format.
    caveats
        Sentences for the user on what the file declares and is not followed.
    """

    orientation: int = 1
    seconds: float | None = None
    f_number: float | None = None
    iso: float | None = None
    baseline_stops: float | None = None
    auto_exposure: bool = False
    flash_fired: bool = False
    lens: Lens = Lens()
    taken: datetime | None = None
    camera: str | None = None
    from_phone: bool = False
    artist: str | None = None
    copyright: str | None = None
    has_position: bool = False
    is_export: bool = False
    colour: Colour | None = None
    caveats: tuple[str, ...] = ()

    @property
    def names_a_camera(self) -> bool:
        """Whether anything is recorded that only a camera knows."""
        return any((self.camera, self.seconds, self.lens.focal_mm, self.lens.equivalent_mm))


def tags_from_exif(exif: bytes | None, declared: Colour | None, usual: Tone | None) -> Tags:
    """Read an EXIF block. A damaged one counts as none, since the picture may be sound.

    The colour is the `declared` one, or else the tone that is `usual` for the format.
    """
    values: dict[int, Any] = {}
    if exif:
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            block = Image.Exif()
            block.load(exif)
            values.update(block)
            values.update(block.get_ifd(IFD.Exif))
            values[HAS_POSITION] = GPS.GPSLatitude in block.get_ifd(IFD.GPSInfo)
    # How a camera marks Adobe RGB. Its own contrast curve hides the step from sRGB's to 2.2.
    if not declared and values.get(Base.ColorSpace) == _UNCALIBRATED and Base.Gamma in values:
        declared = from_codes(_ADOBE_RGB, _SRGB_CURVE)
    return tags_from_values(values, declared or (PLAIN[usual] if usual else None))


def tags_of_raw(path: Path) -> Tags:
    """Read the EXIF of a RAW file, wherever its maker keeps it."""
    import exifread

    logging.getLogger("exifread").setLevel(logging.CRITICAL)  # it warns of every odd field
    values: dict[int, Any] = {}
    with path.open("rb") as file:
        for block in _exif_blocks(file):
            with suppress(Exception):
                found = exifread.process_file(block, details=False, extract_thumbnail=False)
                for name, tag in found.items():
                    # CR3 keeps its GPS tags in a block of their own, where they have no group.
                    if tag.tag == GPS.GPSLatitude and len(tag.values) == 3:
                        values[HAS_POSITION] = True
                    if name.startswith(("Image ", "EXIF ")) and len(tag.values):
                        is_text = isinstance(tag.values, str | bytes)
                        values.setdefault(tag.tag, tag.values if is_text else tag.values[0])
    return tags_from_values(values, PLAIN["linear"])


def _exif_blocks(file: BinaryIO) -> Iterator[BinaryIO]:
    header = file.read(_RAW_HEADER_BYTES)
    if header.startswith(_MAKERS_TIFF):
        yield file
    for match in _BEFORE_EXIF.finditer(header):
        yield io.BytesIO(header[match.end() :])


def tags_from_values(values: Mapping[int, Any], colour: Colour | None) -> Tags:
    """Pick from EXIF values, given by their codes."""
    orientation, flash = values.get(Base.Orientation), values.get(Base.Flash)
    iso = values.get(Base.ISOSpeedRatings)
    return Tags(
        orientation=int(orientation) if orientation and orientation in range(1, 9) else 1,
        seconds=positive(values.get(Base.ExposureTime)),
        f_number=positive(values.get(Base.FNumber)),
        iso=positive(iso[0] if isinstance(iso, tuple) and iso else iso),
        auto_exposure=_has_automatic_exposure(values),
        flash_fired=isinstance(flash, int) and bool(flash & 1),
        lens=_lens(values),
        taken=_time(values),
        camera=_text(values.get(Base.Model)) or _text(values.get(Base.Make)) or None,
        from_phone=_is_from_phone(values),
        artist=_text(values.get(Base.Artist)) or None,
        copyright=_text(values.get(Base.Copyright)) or None,
        has_position=bool(values.get(HAS_POSITION)),
        is_export=_is_export(values),
        colour=colour,
        caveats=oblong_caveats(values.get(Base.XResolution), values.get(Base.YResolution)),
    )


def positive(value: Any) -> float | None:
    """A number or a (numerator, denominator) pair; None for the 0 or 0/0 that means unknown."""
    try:
        number = value[0] / value[1] if isinstance(value, tuple) else float(value)
    except (TypeError, ValueError, IndexError, ZeroDivisionError):
        return None
    return number if 0 < number < math.inf else None


def _lens(values: Mapping[int, Any]) -> Lens:
    resolution = positive(values.get(Base.FocalPlaneXResolution))
    unit = values.get(Base.FocalPlaneResolutionUnit, _INCH)
    unit_mm = _MM_OF_RESOLUTION_UNIT.get(unit)
    cols, rows = (positive(values.get(tag)) for tag in (Base.ExifImageWidth, Base.ExifImageHeight))
    is_canon = _text(values.get(Base.Make)).startswith("Canon") and unit == _INCH
    ratios = [values.get(tag) for tag in (Base.FocalPlaneXResolution, Base.FocalPlaneYResolution)]
    return Lens(
        focal_mm=positive(values.get(Base.FocalLength)),
        equivalent_mm=positive(values.get(Base.FocalLengthIn35mmFilm)),
        digital_zoom=positive(values.get(Base.DigitalZoomRatio)) or 1.0,
        pixel_mm=unit_mm / resolution if unit_mm and resolution else None,
        canon_ratios=tuple(_fraction(r) for r in ratios if is_canon and positive(r)),
        stated_size=(max(cols, rows), min(cols, rows)) if cols and rows else None,
    )


def _fraction(ratio: Any) -> tuple[int, int]:
    """Numerator and denominator. Each reader has its own type for them."""
    if isinstance(ratio, tuple):
        return int(ratio[0]), int(ratio[1])
    return int(getattr(ratio, "numerator", ratio)), int(getattr(ratio, "denominator", 1))


def _has_automatic_exposure(values: Mapping[int, Any]) -> bool:
    mode, program = values.get(Base.ExposureMode), values.get(Base.ExposureProgram)
    return mode in _AUTOMATIC_MODES if mode is not None else program in _AUTOMATIC_PROGRAMS


def _is_from_phone(values: Mapping[int, Any]) -> bool:
    """Some makers of phones make cameras too, whose lenses are longer."""
    maker = _text(values.get(Base.Make)).casefold()
    is_short = (positive(values.get(Base.FocalLength)) or 0) < _MAX_PHONE_FOCAL_MM
    is_merged = values.get(Base.CompositeImage) in _MERGED_FROM_SEVERAL
    is_xperia = _text(values.get(Base.Model)).startswith(("XQ-", "Xperia"))
    return is_merged or is_xperia or (maker.startswith(_PHONE_MAKERS) and is_short)


def oblong_caveats(across: Any, down: Any) -> tuple[str, ...]:
    """What to say of a file whose pixels per inch differ between the axes."""
    across, down = positive(across), positive(down)
    if not across or not down or math.isclose(across, down, rel_tol=0.01):
        return ()
    return (
        f"The files say that their pixels are not square but {down / across:.3g} times as wide as "
        "high, and they were taken as square. If the picture looks stretched, resample it first.",
    )


def _time(values: Mapping[int, Any]) -> datetime | None:
    text = _text(values.get(Base.DateTimeOriginal)) or _text(values.get(Base.DateTimeDigitized))
    fraction = _text(values.get(Base.SubsecTimeOriginal))
    try:
        year, month, day, hour, minute, second = map(int, re.findall(r"\d+", text)[:6])
        whole = datetime(year, month, day, hour, minute, second)
    except (ValueError, OverflowError):
        return None
    return whole + timedelta(seconds=float(f"0.{fraction}") if fraction.isdecimal() else 0)


def _is_export(values: Mapping[int, Any]) -> bool:
    """Cameras put their firmware in Software too, but editors drop the maker's note or the date."""
    saved, taken = (_text(values.get(tag)) for tag in (Base.DateTime, Base.DateTimeOriginal))
    is_later = bool(saved and taken) and saved[:16] != taken[:16]
    return Base.Software in values and (is_later or Base.MakerNote not in values)


def _text(value: Any) -> str:
    """EXIF asks for ASCII, Pillow reads Latin-1, and cameras and editors write UTF-8."""
    text = value.decode("latin-1") if isinstance(value, bytes) else str(value or "")
    with suppress(UnicodeError):
        text = text.encode("latin-1").decode()
    return text.partition("\0")[0].strip()
