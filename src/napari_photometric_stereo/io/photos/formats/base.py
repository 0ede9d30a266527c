"""A picture in a file, known by its header until it is decoded."""

import importlib
import io
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType

import numpy as np

from ....core.errors import PhotometricStereoError
from ....core.grid import shrink
from ..errors import UnreadableFileError
from .colour import UnknownCurveError
from .tags import Tags

_UNWRITTEN_BYTES = 2**18  # of zeros; the padding that cameras append is shorter
_EXTRAS = {"raw": "rawpy", "heic": "pillow-heif"}


class CutShortError(ValueError):
    """A file ends before its picture does."""

    def __init__(self, cause: str = "it is cut short, like a half-copied file") -> None:
        super().__init__(cause)


@dataclass(frozen=True)
class Picture:
    """One picture as it is stored, before any rotation.

    Attributes
    ----------
    shape, dtype
        Of what `decode` returns: grey or RGB, with integers stretched to 8 or 16 bits.
    stamp
        The file's size and time of change when the header was read.
    """

    path: Path
    shape: tuple[int, ...]
    dtype: np.dtype
    tags: Tags = field(default_factory=Tags)
    stamp: tuple[int, ...] = ()

    def decode(self) -> np.ndarray:
        """The pixels at full size."""
        raise NotImplementedError

    def decode_reduced(self, step: int) -> np.ndarray:
        """Float32 means of `step` x `step` blocks."""
        return shrink(self.decode(), step)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn a decoder's complaint into a sentence that names the file."""
    try:
        yield
    except (PhotometricStereoError, MemoryError):
        raise
    except UnknownCurveError as error:
        raise UnreadableFileError(path, str(error), "Export it in sRGB or linear") from error
    except Exception as error:  # on damaged files the decoders raise every kind there is
        cause = getattr(error, "strerror", None) or str(error).strip() or "it is damaged"
        is_wordless = isinstance(error, LookupError | struct.error)
        cause = "it is damaged" if is_wordless else cause.rstrip(".")
        raise UnreadableFileError(path, cause) from error


def import_extra(module: str, extra: str, path: Path) -> ModuleType:
    """The decoder that an optional extra brings. The hint names it, as that works anywhere."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise UnreadableFileError(
            path,
            f"it needs the extra '{extra}'",
            f'Run `"{sys.executable}" -m pip install {_EXTRAS[extra]}` to get it',
        ) from error


def last_bytes(path: Path, count: int) -> bytes:
    """The end of a file."""
    with path.open("rb") as file:
        file.seek(max(0, file.seek(0, io.SEEK_END) - count))
        return file.read()


def require_filled(path: Path) -> None:
    """Windows gives a copy its full size at once, and then fills it from the start."""
    count = min(_UNWRITTEN_BYTES, path.stat().st_size // 4)
    if not any(last_bytes(path, 64)) and not last_bytes(path, count).strip(b"\0"):
        raise CutShortError


def shape_of(rows: int, cols: int, channels: int) -> tuple[int, ...]:
    """The shape of a picture once its alpha is gone."""
    return (rows, cols, 3) if channels >= 3 else (rows, cols)


def usable_dtype(dtype: np.dtype) -> np.dtype:
    """The type that `plain_pixels` gives to stored values of this type."""
    if dtype.kind not in "buif":
        raise ValueError(f"its values are of type {dtype}, not real numbers")
    native = dtype.newbyteorder("=")
    return np.dtype({"bool": np.uint8, "float16": np.float32}.get(native.name, native))


def plain_pixels(pixels: np.ndarray) -> np.ndarray:
    """Grey or RGB without alpha, in a type that arithmetic is quick on."""
    if pixels.ndim == 3:
        pixels = pixels[..., :3] if pixels.shape[2] >= 3 else pixels[..., 0]
    if pixels.dtype == bool:
        return pixels * np.uint8(255)
    return pixels.astype(usable_dtype(pixels.dtype), copy=False)


def stretched(pixels: np.ndarray, white: int, dtype: np.dtype) -> np.ndarray:
    """Integers that end at `white`, spread over the whole range of `dtype`."""
    top = np.iinfo(dtype).max
    if white == top:
        return pixels.astype(dtype, copy=False)
    return np.rint(np.minimum(pixels * np.float32(top / white), top)).astype(dtype)
