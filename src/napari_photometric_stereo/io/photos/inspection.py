"""Decoding photos while a capture is opened, to find damaged ones and ones that lie turned.

That costs up to a decode each, so a large set is inspected only where there is a sign of trouble.
"""

from collections.abc import Sequence
from functools import lru_cache
from statistics import median

import numpy as np
from PIL import Image

from ...core.model.tone import to_grey
from .errors import UnreadableFileError
from .formats.base import Picture, reading

_PREVIEW_SIDE = 128
MAX_QUICK_BYTES, MAX_QUICK_PIXELS = 8_000_000, 30_000_000  # about a tenth of a second
_MIN_USUAL_BYTES = 0.6  # of the median file; a smaller one is dark, or lacks part of its data

_damaged: set[Picture] = set()


def is_quick_to_inspect(pictures: Sequence[Picture]) -> bool:
    """Whether the whole set decodes in no time worth saving."""
    pixels = sum(picture.shape[0] * picture.shape[1] for picture in pictures)
    size = sum(picture.stamp[0] for picture in pictures)
    return size <= MAX_QUICK_BYTES and pixels <= MAX_QUICK_PIXELS


def suspects(pictures: Sequence[Picture]) -> list[Picture]:
    """Those that have failed before, or whose files are much smaller than the rest."""
    least = _MIN_USUAL_BYTES * median(picture.stamp[0] for picture in pictures)
    return [picture for picture in pictures if picture.stamp[0] < least or picture in _damaged]


def remember_damage(picture: Picture) -> None:
    """Have a picture that failed to decode inspected whenever it is opened again."""
    _damaged.add(picture)


def damage_in(pictures: Sequence[Picture]) -> list[UnreadableFileError]:
    """Why each picture that cannot be decoded cannot."""
    errors = []
    for picture in pictures:
        try:
            preview_of(picture)
        except UnreadableFileError as error:
            errors.append(error)
    return errors


@lru_cache(maxsize=512)
def preview_of(picture: Picture) -> np.ndarray:
    """A small grey picture, as it is stored."""
    step = 1
    while max(picture.shape[:2]) >= 8 * step * _PREVIEW_SIDE:
        step *= 2
    with reading(picture.path):
        reduced = picture.decode_reduced(step)
        if reduced.shape[:2] != tuple(-(-side // step) for side in picture.shape[:2]):
            raise ValueError("it is not the size that its header gives")
    return as_preview(to_grey(reduced), picture.shape, step)


def as_preview(grey: np.ndarray, shape: tuple[int, ...], step: float) -> np.ndarray:
    """From a photo of `shape` that is reduced by `step`. Turning before or after gives the same."""
    rows, cols = shape[:2]
    scale = min(1, _PREVIEW_SIDE / max(rows, cols))
    size = (max(1, round(cols * scale)), max(1, round(rows * scale)))
    image = Image.fromarray(np.nan_to_num(grey.astype(np.float32), posinf=0, neginf=0))
    box = (0, 0, min(cols / step, image.width), min(rows / step, image.height))
    small = np.asarray(image.resize(size, Image.Resampling.BILINEAR, box))
    return small / max(abs(small).max(), 1e-30)
