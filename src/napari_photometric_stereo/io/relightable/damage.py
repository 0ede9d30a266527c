"""Damage that leaves a .ptm or .rti file long enough to be read: it has no checksum."""

import math
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

_CHUNK_BYTES = 2**22
_MIN_LINE_ENDS = 8  # among pixels; so many do not all follow a carriage return by chance
_REPLACEMENT = "\ufffd".encode()
_TEXT = bytes([0, 9, 10, 13, *range(32, 127)])  # or padding
_MIN_TEXT_SHARE = 0.9
_XMP_START_BYTES = 256
_SAMPLED_PIXELS = 20_000
_MAX_ASPECT = 8
_CLOSER = 0.7  # times the difference between rows as stated, which the true rows stay under


def was_copied_as_text(file: BinaryIO, count: int, surplus: int) -> bool:
    """Whether a transfer put CR before each LF of the next `count` bytes, or recoded them."""
    start, feeds, pairs, replaced, last = file.tell(), 0, 0, 0, b""
    for chunk in _chunks(file, count):
        feeds += chunk.count(b"\n")
        pairs += (last + chunk).count(b"\r\n")
        replaced += chunk.count(_REPLACEMENT)
        last = chunk[-1:]
    file.seek(start)
    return feeds == pairs >= min(_MIN_LINE_ENDS, surplus) or 30 * replaced > count


def is_metadata(file: BinaryIO) -> bool:
    """Whether the next bytes begin XMP or padding, which some programs append to the pixels."""
    words = file.read(_XMP_START_BYTES).strip(b"\0")
    is_text = len(words.translate(None, _TEXT)) <= (1 - _MIN_TEXT_SHARE) * len(words)
    return not words or b"xmpmeta" in words or (is_text and b"<" in words and b">" in words)


def zeroed_share(pixels: np.ndarray) -> float:
    """The share of (rows, cols, bytes) pixels that lies in a stretch of zeros; 0 if there is none.

    A black background leaves zeros in many rows. A lost stretch leaves whole rows, and few else.
    """
    empty_rows = ~pixels.reshape(len(pixels), -1).any(1)
    if not empty_rows.any() or empty_rows.all():
        return 0.0
    is_empty = ~pixels[~empty_rows].any(-1)
    stretches = np.count_nonzero(np.diff(empty_rows, prepend=False, append=False)) // 2
    # The row at each end of a stretch is partly lost.
    return float(empty_rows.mean()) if np.any(is_empty, 1).sum() <= 2 * stretches else 0.0


def true_width(pixels: np.ndarray) -> int:
    """The length of row at which (rows, cols, bytes) pixels are most like those below them.

    Only lengths that divide the number of pixels are tried, as when width and height are swapped.
    """
    rows, cols = pixels.shape[:2]
    flat, count = pixels.reshape(rows * cols, -1), rows * cols
    shortest, longest = math.isqrt(count // _MAX_ASPECT), math.isqrt(count * _MAX_ASPECT)
    room = count - max(longest, cols) - 4
    if room < cols or shortest < 8:
        return cols
    places = np.random.default_rng(0).integers(room, size=_SAMPLED_PIXELS)
    sample = flat[places].astype(np.int16)

    def difference(lag: int) -> float:
        return float(np.abs(flat[places + lag] - sample).mean())

    best = min([cols, *(n for n in range(shortest, longest + 1) if count % n == 0)], key=difference)
    # A picture of level stripes is alike at any short lag, but at none more than beside it.
    is_sharp = difference(best) < 0.9 * min(difference(best - 4), difference(best + 4))
    return best if is_sharp and difference(best) < _CLOSER * difference(cols) else cols


def _chunks(file: BinaryIO, count: int) -> Iterator[bytes]:
    for start in range(0, count, _CHUNK_BYTES):
        yield file.read(min(_CHUNK_BYTES, count - start))
