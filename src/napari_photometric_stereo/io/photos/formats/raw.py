"""Camera RAW, developed by LibRaw."""

import io
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import simplejpeg

from ....core.grid import shrink
from ..errors import UnreadableFileError
from .base import Picture, import_extra, plain_pixels, reading, require_filled, shape_of
from .tags import positive, tags_of_raw

_ORIENTATION_OF_LIBRAW_FLIP = {0: 1, 1: 2, 2: 4, 3: 3, 4: 5, 5: 8, 6: 6, 7: 7}
_NEUTRAL = (1.0, 1.0, 1.0, 1.0)
_BALANCE_SHOTS = 3  # the fewest whose median ignores a flash-off photo
# What a camera cuts from a side of the sensor for its JPEG: a few dozen pixels, rarely 2 %.
_MAX_MARGIN_SHARE, _MAX_MARGIN_PIXELS = 0.03, 32


@dataclass(frozen=True, kw_only=True)
class Raw(Picture):
    """Developed so that values are proportional to light, on one scale for every shot.

    Attributes
    ----------
    inset
        Top, left, rows and cols of the camera's own picture within the sensor's, if stated.
    corner
        Top and left of `shape` within the sensor's picture, if the margins are cut off.
    is_stretched
        Whether the sensor's pixels are oblong, so that LibRaw resamples them to square ones.
    """

    white_balance: tuple[float, ...] = _NEUTRAL
    inset: tuple[int, int, int, int] | None = None
    corner: tuple[int, int] | None = None
    is_stretched: bool = False

    def decode(self) -> np.ndarray:
        top, left = self.corner or (0, 0)
        pixels = self._develop(half_size=False)
        return pixels[top:, left:][: self.shape[0], : self.shape[1]] if self.corner else pixels

    def decode_reduced(self, step: int) -> np.ndarray:
        if step % 2 or self.corner or self.is_stretched:
            return super().decode_reduced(step)
        pixels = self._develop(half_size=True)
        is_halved = pixels.shape != self.shape  # only a mosaic can be
        return shrink(pixels, step // 2 if is_halved else step)

    def preview(self, side: int) -> np.ndarray:
        """The camera's own 8-bit RGB picture in the file, reduced towards a long `side`."""
        with _opened(self.path) as raw:
            content = raw.extract_thumb().data
        if isinstance(content, np.ndarray):
            return np.atleast_3d(content)
        return simplejpeg.decode_jpeg(content, min_width=side, strict=False)

    def corner_of(self, size: tuple[int, ...]) -> tuple[int, int] | None:
        """Where the camera's JPEG of this size lies; None if it differs by more than margins."""
        spare = [own - other for own, other in zip(self.shape[:2], size, strict=True)]
        most = max(_MAX_MARGIN_PIXELS, _MAX_MARGIN_SHARE * max(size))
        if not all(0 <= pixels <= most for pixels in spare):
            return None
        if self.inset and self.inset[2:] == size:
            return self.inset[:2]
        return spare[0] // 2, spare[1] // 2

    def cropped_to(self, size: tuple[int, ...]) -> "Raw":
        """Without its margins, if that makes it this size either way up."""
        for wanted in (size, size[::-1]):
            if wanted != self.shape[:2] and (corner := self.corner_of(wanted)):
                return replace(self, shape=(*wanted, *self.shape[2:]), corner=corner, inset=None)
        return self

    def _develop(self, half_size: bool) -> np.ndarray:
        rawpy = import_extra("rawpy", "raw", self.path)
        with _unpacked(self.path) as raw:
            pixels = raw.postprocess(
                demosaic_algorithm=rawpy.DemosaicAlgorithm.LINEAR,
                half_size=half_size,
                user_wb=list(self.white_balance),
                user_flip=0,
                gamma=(1, 1),
                output_bps=16,
                no_auto_bright=True,
                adjust_maximum_thr=0,  # or white would follow each shot's brightest pixel
            )
        return plain_pixels(pixels)


def open_raw(path: Path) -> list[Picture]:
    with _opened_for_header(path) as raw:
        require_filled(path)
        sizes, tags = raw.sizes, tags_of_raw(path)
        knows_exposure = hasattr(type(raw), "other")  # the rawpy of Intel Macs does not
        rows = int(sizes.height / min(sizes.pixel_aspect, 1) + 0.5)
        cols = int(sizes.width * max(sizes.pixel_aspect, 1) + 0.5)
        shape, is_stretched = shape_of(rows, cols, raw.num_colors), sizes.pixel_aspect != 1
    if tags.seconds is None and knows_exposure:  # there is no EXIF in a CRW
        with _unpacked(path) as raw:
            shot = raw.other
        seconds, f_number = positive(shot.shutter_speed), positive(shot.aperture)
        tags = replace(tags, seconds=seconds, f_number=f_number, iso=positive(shot.iso_speed))
    top, left = sizes.crop_top_margin - sizes.top_margin, sizes.crop_left_margin - sizes.left_margin
    fits = 0 <= top <= shape[0] - sizes.crop_height and 0 <= left <= shape[1] - sizes.crop_width
    fits = fits and sizes.crop_width and not is_stretched
    inset = (top, left, sizes.crop_height, sizes.crop_width) if fits else None
    # A RAW file is the whole sensor. The size in its EXIF is often that of its preview.
    lens = replace(tags.lens, stated_size=None)
    orientation = _ORIENTATION_OF_LIBRAW_FLIP.get(sizes.flip, 1)
    tags = replace(tags, orientation=orientation, lens=lens, is_export=False, caveats=())
    if path.suffix.lower() == ".dng":
        from .dng_tags import with_dng_tags

        tags = with_dng_tags(tags, path, (sizes.height, sizes.width))
    return [Raw(path, shape, np.dtype(np.uint16), tags, inset=inset, is_stretched=is_stretched)]


def with_one_white_balance(pictures: Sequence[Picture]) -> list[Picture]:
    """Give every RAW one white balance, since the camera's own follows the light about.

    It is the median of the first few shots, which later ones do not change. Reading a shot's
    balance unpacks its pixels, so this also shows whether LibRaw can.
    """
    raws = [picture for picture in pictures if isinstance(picture, Raw)][:_BALANCE_SHOTS]
    if not raws:
        return list(pictures)
    median = tuple(np.median([_white_balance(raw) for raw in raws], axis=0).tolist())
    return [replace(p, white_balance=median) if isinstance(p, Raw) else p for p in pictures]


@lru_cache(maxsize=64)
def _white_balance(picture: Raw) -> tuple[float, ...]:
    with reading(picture.path), _unpacked(picture.path) as raw:
        balances = (raw.camera_whitebalance, raw.daylight_whitebalance, _NEUTRAL)
    red, green, blue, fourth = next(gains for gains in balances if min(gains[:3]) > 0)
    return red / green, 1.0, blue / green, fourth / green or 1.0


@contextmanager
def _opened_for_header(path: Path) -> Iterator[Any]:
    """Before 0.22, LibRaw does not even open a DNG that is compressed as JPEG XL."""
    with ExitStack() as stack:
        try:
            raw = stack.enter_context(_opened(path))
        except UnreadableFileError:
            raw = stack.enter_context(_unpacked(path))
        yield raw


def _unpacked(path: Path) -> AbstractContextManager[Any]:
    """Opened for its pixels."""
    if path.suffix.lower() != ".dng":
        return _opened(path)
    from .dng import without_jpeg_xl

    return _opened(path, without_jpeg_xl(path))


@contextmanager
def _opened(path: Path, content: io.BytesIO | None = None) -> Iterator[Any]:
    rawpy = import_extra("rawpy", "raw", path)
    try:
        with rawpy.imread(content or str(path)) as raw:
            yield raw
    except rawpy.LibRawError as error:
        raise UnreadableFileError(
            path,
            "it is cut short, or of a camera or compression that LibRaw does not know",
            "Copy it again, or export it as a 16-bit TIFF",
        ) from error
