"""The lens that the files state: its focal length for the picture as it is, and its distortion."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from statistics import median
from typing import NamedTuple

from ...core.optics import equivalent_focal_mm
from ..lights.relight import Project
from .formats.base import Picture
from .formats.raw import Raw
from .formats.tags import Lens

_SAME_LENGTH = 0.02  # share; RAW margins and rounding change a side by less
_MAX_CROP = 2  # times; a picture that is smaller still has as likely been reduced too
_SENSORS_MM = (  # medium format, full frame, two kinds of APS-C, Four Thirds, one inch
    *((53.4, 40.0), (43.8, 32.9), (36.0, 24.0), (23.6, 15.7), (22.3, 14.9), (17.3, 13.0)),
    (13.2, 8.8),
)
_SENSOR_SIDE_MM = (2, 130)  # the long one, from a phone's smallest to a scanning back
# The long sides of its sensors in thousandths of an inch: compacts, APS-C, APS-H and full frame.
_CANON_SIDES = (range(150, 760), range(860, 920), range(1090, 1150), range(1390, 1480))
_MAX_CANON_SIDE = _CANON_SIDES[-1].stop
_MIN_CANON_DENOMINATOR = 20  # a fraction that has been reduced further fits almost any sensor
_UNKNOWN = "so their focal length is not known. Give it with --focal."


class StatedLens(NamedTuple):
    """The 35 mm equivalent focal length, however absurd, and the distortion at the corners in %."""

    focal_mm: float | None
    distortion: float | None
    notes: list[str]


def stated_lens(pictures: Sequence[Picture], project: Project | None) -> StatedLens:
    """From the photos' tags, unless a RelightLab project holds more than a copy of them."""
    focal, notes = _median_focal_mm(pictures)
    distortions = [p.tags.lens.distortion for p in pictures if p.tags.lens.distortion is not None]
    distortion = median(distortions) if 2 * len(distortions) > len(pictures) else None
    if project is None or project.lens is None:
        return StatedLens(focal, distortion, notes)
    lenses = [picture.tags.lens for picture in pictures]
    tagged = [mm for lens in lenses for mm in (lens.focal_mm, lens.equivalent_mm) if mm]
    if focal is None or not any(_same(project.lens.stated_mm, mm) for mm in tagged):
        focal = project.lens.equivalent_mm
        notes = [f"{project.path.name} gives the lens as {focal:.0f} mm (35 mm equivalent)."]
    if project.lens.distortion is not None:
        distortion = project.lens.distortion
        notes.append(
            f"The k1 and k2 of {project.path.name}, read as OpenCV defines them, give a "
            f"distortion of {distortion:.1f} % at the corners."
        )
    return StatedLens(focal, distortion, notes)


def _median_focal_mm(pictures: Sequence[Picture]) -> tuple[float | None, list[str]]:
    stated = [_focal_mm(picture) for picture in pictures]
    known = sorted((focal, notes) for focal, notes in stated if focal is not None)
    if not known:
        return None, next((notes for _, notes in stated if notes), [])
    focal, notes = known[len(known) // 2]
    if known[-1][0] > known[0][0] * (1 + _SAME_LENGTH):
        notes.append(
            f"The focal length changes between shots, from {known[0][0]:.0f} to "
            f"{known[-1][0]:.0f} mm. Leave the zoom alone during a capture."
        )
    return focal, notes


def _focal_mm(picture: Picture) -> tuple[float | None, list[str]]:
    """One photo's focal length, and what a zoom, a crop or an export did to it."""
    lens, short, long = picture.tags.lens, *sorted(picture.shape[:2])
    full_long, full_short = lens.stated_size or (long, short)
    optical = None
    if lens.focal_mm and lens.pixel_mm:
        pixel_mm = lens.pixel_mm * _canon_reduction(lens, full_long, full_short)
        sensor = (full_long * pixel_mm, full_short * pixel_mm)
        # Editors restate the size, but not the resolution that went with the old one.
        is_restated = picture.tags.is_export and (full_long, full_short) == (long, short)
        is_usual = any(all(map(_same, sensor, known)) for known in _SENSORS_MM)
        is_possible = _SENSOR_SIDE_MM[0] < sensor[0] < _SENSOR_SIDE_MM[1]
        if is_usual or (is_possible and not is_restated):
            optical = equivalent_focal_mm(lens.focal_mm, sensor)
        elif not lens.equivalent_mm:
            return None, [f"The photos were cropped or resized on export, {_UNKNOWN}"]
    focal, notes = _zoomed(lens, optical, is_raw=isinstance(picture, Raw))
    if focal is None or _same(long / short, full_long / full_short):
        return focal, notes  # resizing keeps the field of view
    if long > full_long or short > full_short:
        return None, [f"The photos are not of the size that their EXIF data give, {_UNKNOWN}"]
    if full_long > _MAX_CROP * long and short != full_short:
        return None, [f"The photos were cropped and may have been resized, {_UNKNOWN}"]
    focal *= math.hypot(full_long, full_short) / math.hypot(long, short)
    return focal, [
        *notes,
        f"The photos were cropped from {full_long:.0f} x {full_short:.0f} pixels, which makes "
        f"their focal length {focal:.0f} mm. If they were also resized, give it with --focal.",
    ]


def _zoomed(lens: Lens, optical: float | None, *, is_raw: bool) -> tuple[float | None, list[str]]:
    """The equivalent length with any digital zoom. `optical` is that of the whole sensor."""
    stated = lens.equivalent_mm
    if lens.digital_zoom < 1 + _SAME_LENGTH:
        return stated or optical, []
    zoom = f"The photos record a digital zoom of {lens.digital_zoom:.3g} times"
    if optical and is_raw:
        return optical, [f"{zoom}, which a RAW file does not have: its whole sensor is used."]
    if optical and (stated is None or math.isclose(stated, optical, rel_tol=0.05)):
        focal = optical * lens.digital_zoom
        return focal, [f"{zoom}, which makes their focal length {focal:.0f} mm."]
    if stated is None:
        return None, [f"{zoom} and no sensor size, {_UNKNOWN}"]
    return stated, [
        f"{zoom}. Their focal length of {stated:.0f} mm was taken to allow for that, as it does "
        f"in most cameras. If it does not, give --focal {stated * lens.digital_zoom:.0f}."
    ]


def _canon_reduction(lens: Lens, long: float, short: float) -> float:
    """Sensor pixels to one of the picture's: some models state the sensor's in a smaller JPEG.

    Canon's resolution is 1000 × pixels over the side in thousandths of an inch. Readers and
    editors reduce the fraction, so this seeks the smallest sensor that both fractions allow, that
    holds the picture, and that has the length and the proportions of one that Canon makes.
    """
    sides = [_canon_pixels(*pair) for pair in zip(lens.canon_ratios, (long, short), strict=False)]
    for sensor in product(*sides) if sides else ():
        pixels, lengths = zip(*sensor, strict=True)
        if not any(lengths[0] in usual for usual in _CANON_SIDES):
            continue
        aspect = pixels[0] / pixels[-1]
        if len(pixels) == 1 or any(_same(aspect, usual) for usual in (3 / 2, 4 / 3, long / short)):
            reduction = min(count / own for count, own in zip(pixels, (long, short), strict=False))
            return 1.0 if _same(reduction, 1) else reduction
    return 1.0


def _canon_pixels(ratio: tuple[int, int], least: float) -> Iterator[tuple[int, int]]:
    """Each count of pixels, from about `least` up, and length that give this resolution."""
    numerator, denominator = ratio
    if denominator >= _MIN_CANON_DENOMINATOR:
        for side in range(denominator, _MAX_CANON_SIDE, denominator):
            pixels, rest = divmod(numerator * side, 1000 * denominator)
            if not rest and pixels > (1 - 2 * _SAME_LENGTH) * least:
                yield pixels, side


def _same(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=_SAME_LENGTH)
