"""A stack of photos that are decoded one at a time, when asked for."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import mode
from typing import Any

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.grid import shrink
from .camera_curve import with_camera_curve
from .conversion import common_dtype, conversions_for, in_srgb_primaries, scaled
from .errors import UnreadableFileError
from .formats import open_pictures, require_within_limits
from .formats.base import Picture, plain_pixels, reading, shape_of, usable_dtype
from .formats.raw import Raw, with_one_white_balance
from .formats.rotation import keeps_blocks, upright, upright_shape
from .inspection import remember_damage
from .orientation import by_tags


class Photos(ABC):
    """Photos of one size and type. They may be read from several threads at once.

    Attributes
    ----------
    shape
        Of one upright photo: (rows, cols) or (rows, cols, 3).
    orientation
        The EXIF code by which most of them were turned upright.
    to_srgb
        The photos keep their files' primaries. Where those are not sRGB's, colours in linear
        light become true by `colours @ to_srgb.T`.
    is_mixed
        Whether RAW stands among photos that a camera developed, whose finest detail differs.
    flash_fired
        True for each photo whose tags record a flash; None if there are no tags.
    """

    names: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    orientation: int = 1
    to_srgb: np.ndarray | None = None
    is_mixed: bool = False
    flash_fired: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.names)

    @abstractmethod
    def read(self, index: int) -> np.ndarray:
        """One photo at full size, with its stored values. Do not write to it."""

    def read_reduced(self, index: int, step: int) -> np.ndarray:
        """Float32 means of `step` x `step` blocks, on the scale of the stored values."""
        return shrink(self.read(index), step)

    def fingerprint(self, index: int) -> Hashable:
        """Equal for two photos, of this opening or another, only if `read` gives the same."""
        return self, index

    def in_true_colours(self, pixels: np.ndarray) -> np.ndarray:
        """What `read` or `read_reduced` gave, or a part of it, in sRGB's primaries."""
        return pixels


class ArrayPhotos(Photos):
    """Photos in a NumPy or dask array (frames, rows, cols[, channels]), or a list of frames."""

    def __init__(self, stack: Any, names: Sequence[str] | None = None) -> None:
        frames = stack if isinstance(stack, list | tuple) else None
        shape = (len(frames), *np.shape(frames[0])) if frames else np.shape(stack)
        if not _is_stack(shape):
            raise PhotometricStereoError(
                f"An array of shape {shape} is not a stack of photos. Give one of shape "
                "(frames, rows, cols) or (frames, rows, cols, 3)."
            )
        require_within_limits("The stack", shape[0], shape[1:])
        self._stack = stack
        self.names = tuple(names or frame_names(shape[0]))
        self.shape = shape_of(shape[1], shape[2], shape[3] if len(shape) == 4 else 1)
        for name, frame in zip(self.names, frames or (), strict=False):
            if np.shape(frame) != shape[1:]:
                raise PhotometricStereoError(
                    f"{name} has shape {np.shape(frame)} and {self.names[0]} has {shape[1:]}. "
                    "Give photos of one size."
                )
        try:
            self.dtype = common_dtype([usable_dtype(_dtype_of(f)) for f in frames or [stack]])
        except ValueError as error:
            raise PhotometricStereoError(f"This is not a stack of photos: {error}.") from error

    def read(self, index: int) -> np.ndarray:
        return scaled(plain_pixels(np.asarray(self._stack[index])), self.dtype)


class PicturePhotos(Photos):
    """Pictures in files, turned upright and brought to one type and tone curve."""

    def __init__(
        self,
        pictures: Sequence[Picture],
        names: Sequence[str],
        orientations: Sequence[int] | None = None,
    ) -> None:
        self.names = tuple(names)
        self.orientations = tuple(orientations or (turn or 1 for turn in by_tags(pictures)))
        self.orientation = mode(self.orientations)
        sizes = [
            upright_shape(picture.shape[:2], orientation)
            for picture, orientation in zip(pictures, self.orientations, strict=True)
        ]
        for name, size in zip(names, sizes, strict=True):
            if size != sizes[0]:
                raise PhotometricStereoError(
                    f"{name} differs in size from {names[0]}. Give photos of one size."
                )
        require_within_limits(pictures[0].path.name, len(pictures), sizes[0])
        self._headers, self.pictures = tuple(pictures), tuple(with_one_white_balance(pictures))
        self.conversions = conversions_for(with_camera_curve(self.pictures))
        self.tone, self.dtype = self.conversions[0].tone, self.conversions[0].dtype
        self.is_mixed = len({isinstance(picture, Raw) for picture in pictures}) > 1
        self.flash_fired = np.array([picture.tags.flash_fired for picture in pictures])
        has_colour = any(len(picture.shape) == 3 for picture in pictures)
        self.shape = (*sizes[0], 3) if has_colour else sizes[0]
        if has_colour and self.conversions[0].keeps_primaries:
            self.to_srgb = self.conversions[0].colour.matrix

    def read(self, index: int) -> np.ndarray:
        with self._decoding(index) as picture:
            pixels = upright(self.conversions[index](picture.decode()), self.orientations[index])
        self._require_size(index, pixels, 1)
        return self._with_channels(pixels)

    def read_reduced(self, index: int, step: int) -> np.ndarray:
        picture, orientation = self.pictures[index], self.orientations[index]
        if picture.dtype != self.dtype or not keeps_blocks(picture.shape, orientation, step):
            return super().read_reduced(index, step)
        with self._decoding(index):
            reduced = upright(picture.decode_reduced(step), orientation)
        self._require_size(index, reduced, step)
        return self._with_channels(self.conversions[index].of_means(reduced))

    def fingerprint(self, index: int) -> Hashable:
        return self.pictures[index], self.orientations[index], self.conversions[index], self.shape

    def in_true_colours(self, pixels: np.ndarray) -> np.ndarray:
        return in_srgb_primaries(pixels, self.conversions[0])

    @contextmanager
    def _decoding(self, index: int) -> Iterator[Picture]:
        try:
            with reading(self.pictures[index].path):
                yield self.pictures[index]
        except UnreadableFileError:
            remember_damage(self._headers[index])
            raise

    def _require_size(self, index: int, pixels: np.ndarray, step: int) -> None:
        if pixels.shape[:2] != (-(-self.shape[0] // step), -(-self.shape[1] // step)):
            raise PhotometricStereoError(
                f"{self.names[index]} is not the size that its header gave when the capture was "
                "opened. Open the capture again, or export the photos as TIFF."
            )

    def _with_channels(self, pixels: np.ndarray) -> np.ndarray:
        if pixels.ndim < len(self.shape):
            return np.repeat(pixels[..., None], 3, axis=2)
        return np.ascontiguousarray(pixels)


class FilePhotos(PicturePhotos):
    """One photo in each file. Give their `pictures` if the headers have been read already."""

    def __init__(
        self,
        paths: Sequence[Path],
        pictures: Sequence[Picture] | None = None,
        orientations: Sequence[int] | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        self.paths = tuple(paths)
        pictures = pictures or [only_picture(path) for path in paths]
        super().__init__(pictures, names or file_names(paths), orientations)


def file_names(paths: Sequence[Path]) -> list[str]:
    """The files' own names, with their folders' if two of a card's folders repeat one."""
    names = [path.name for path in paths]
    return names if len(set(names)) == len(names) else [f"{p.parent.name}/{p.name}" for p in paths]


def frame_names(count: int) -> list[str]:
    """Names for photos that have no file of their own, counted as napari's slider counts."""
    return [f"frame {index}" for index in range(count)]


def only_picture(path: Path) -> Picture:
    """The picture of a file that must hold exactly one."""
    pictures = open_pictures(path)
    if len(pictures) != 1:
        raise PhotometricStereoError(
            f"{path.name} holds {len(pictures)} pictures. Give a file that holds one."
        )
    require_within_limits(path.name, 1, pictures[0].shape)
    return pictures[0]


def _is_stack(shape: tuple[int, ...]) -> bool:
    if len(shape) == 3:  # one colour photo has three axes too
        return min(shape) > 0 and not (shape[2] in (3, 4) and shape[1] > 4 * shape[2])
    return len(shape) == 4 and min(shape) > 0 and shape[3] <= 4


def _dtype_of(array: Any) -> np.dtype:
    dtype = getattr(array, "dtype", None)
    return dtype if isinstance(dtype, np.dtype) else np.asarray(array[0]).dtype
