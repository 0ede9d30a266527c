"""A stack of photos that are decoded one at a time, when asked for."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile
from PIL import Image

from ..core.errors import PhotometricStereoError
from ..core.grid import shrink

SUFFIXES = {".jpg", ".jpeg", ".png", ".tif", ".tiff", ".tga", ".bmp"}


class Photos(ABC):
    """Photos of one size and type. `read` may be called from several threads at once.

    Attributes
    ----------
    shape
        Of one upright photo: (rows, cols) or (rows, cols, 3).
    """

    names: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype

    def __len__(self) -> int:
        return len(self.names)

    @abstractmethod
    def read(self, index: int) -> np.ndarray:
        """One photo at full size, with its stored values."""

    def read_reduced(self, index: int, step: int) -> np.ndarray:
        """Float32 means of `step` x `step` blocks, on the scale of the stored values."""
        return shrink(self.read(index), step)


class ArrayPhotos(Photos):
    """Photos in a NumPy or dask array (frames, rows, cols[, channels]), or a list of frames."""

    def __init__(self, stack: Any, names: Sequence[str] | None = None) -> None:
        if len(stack) == 0 or np.ndim(stack[0]) not in (2, 3):
            raise PhotometricStereoError(
                "This is not a stack of photos. Give an array of shape (frames, rows, cols) or "
                "(frames, rows, cols, 3)."
            )
        self._stack = stack
        self.names = tuple(names or (f"frame {index}" for index in range(len(stack))))
        first = self.read(0)
        self.shape, self.dtype = first.shape, first.dtype

    def read(self, index: int) -> np.ndarray:
        return _without_alpha(np.asarray(self._stack[index]))


class FilePhotos(Photos):
    """One photo in each file."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.paths = tuple(paths)
        self.names = tuple(path.name for path in paths)
        first = read_image(paths[0])
        self.shape, self.dtype = first.shape, first.dtype

    def read(self, index: int) -> np.ndarray:
        photo = read_image(self.paths[index])
        if photo.shape != self.shape:
            raise PhotometricStereoError(
                f"{self.names[index]} differs in size from {self.names[0]}. "
                "Move it out of the folder."
            )
        return photo


def read_image(path: Path) -> np.ndarray:
    """A picture at its full bit depth, grey or RGB."""
    try:
        if path.suffix.lower() == ".png":
            return _without_alpha(imagecodecs.png_decode(path.read_bytes()))
        if path.suffix.lower() in (".tif", ".tiff"):
            return _without_alpha(tifffile.imread(path, key=0))
        with Image.open(path) as image:
            return np.asarray(image if image.mode in ("L", "RGB") else image.convert("RGB"))
    except (OSError, ValueError, RuntimeError) as error:
        raise PhotometricStereoError(
            f"{path.name} cannot be read ({error}). Copy it again, or move it out of the folder."
        ) from error


def _without_alpha(photo: np.ndarray) -> np.ndarray:
    if photo.ndim == 2:
        return photo
    return photo[..., :3] if photo.shape[2] >= 3 else photo[..., 0]
