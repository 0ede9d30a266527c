"""Reading a mask."""

from pathlib import Path

import imagecodecs
import numpy as np

from ...core.errors import PhotometricStereoError
from .formats.base import Picture, reading
from .formats.bitmaps import Png
from .formats.raw import Raw
from .formats.rotation import stored_from_upright, upright
from .sequences import Photos, PicturePhotos, only_picture

_MAX_LABEL = 32  # no picture painted in white is this dark
_SAME_ASPECT = 0.02  # share; margins change the aspect ratio by less


def read_mask(
    source: Path | np.ndarray, shape: tuple[int, ...], photos: Photos | None = None
) -> np.ndarray:
    """A boolean mask of the photos' size. For RAW `photos`, it may be made on the camera's JPEG.

    In a picture the object is the brighter half of the range, or the opaque part of a cut-out
    PNG. In an array or a saved labels layer it is all that is not zero.
    """
    if not isinstance(source, Path):
        values = np.nan_to_num(np.asarray(source))
        return _checked("The mask", _on_sensor(_brightest_channel(values) != 0, photos), shape)
    if not source.is_file():
        raise PhotometricStereoError(f"The mask {source} does not exist. Give a picture file.")
    picture = only_picture(source)
    with reading(source):
        values = upright(np.nan_to_num(_coverage(picture)), picture.tags.orientation)
    holds_labels = values.dtype.kind in "ui" and values.max() <= _MAX_LABEL
    threshold = 0 if holds_labels else max(values.max(), 0) / 2
    return _checked(source.name, _on_sensor(values > threshold, photos), shape)


def _on_sensor(mask: np.ndarray, photos: Photos | None) -> np.ndarray:
    """Give a mask the margins that a RAW has around its JPEG, which may be a smaller size too."""
    if not isinstance(photos, PicturePhotos) or mask.ndim != 2 or not mask.size:
        return mask
    raw, orientation = photos.pictures[0], photos.orientations[0]
    if not isinstance(raw, Raw) or mask.shape == photos.shape[:2]:
        return mask
    stored = stored_from_upright(mask, orientation)
    if (corner := raw.corner_of(stored.shape)) is None:
        top, left, rows, cols = raw.inset or (0, 0, *raw.shape[:2])
        if abs(stored.shape[0] / stored.shape[1] * cols / rows - 1) > _SAME_ASPECT:
            return mask
        for axis, size in enumerate((rows, cols)):
            nearest = (2 * np.arange(size) + 1) * stored.shape[axis] // (2 * size)
            stored = stored.take(nearest, axis)
        corner = top, left
    margins = [(at, raw.shape[axis] - stored.shape[axis] - at) for axis, at in enumerate(corner)]
    return np.ascontiguousarray(upright(np.pad(stored, margins, "edge"), orientation))


def _coverage(picture: Picture) -> np.ndarray:
    values = _brightest_channel(picture.decode())
    if isinstance(picture, Png):
        channels = imagecodecs.png_decode(picture.path.read_bytes())
        if channels.ndim == 3 and channels.shape[2] in (2, 4):
            alpha = channels[..., -1]
            if alpha.min() <= alpha.max() / 2:
                return alpha
    return values


def _brightest_channel(values: np.ndarray) -> np.ndarray:
    if values.ndim != 3 or values.shape[2] > 4:
        return values
    colours = values[..., :3] if values.shape[2] >= 3 else values[..., :1]
    return np.maximum.reduce(np.moveaxis(colours, -1, 0))


def _checked(name: str, mask: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if mask.shape != shape[:2]:
        size = " x ".join(map(str, mask.shape[::-1]))
        remedy = "Turn it upright" if mask.shape[::-1] == shape[:2] else "Make it again"
        raise PhotometricStereoError(
            f"{name} is {size}, not the size of the photos ({shape[1]} x {shape[0]}). "
            f"{remedy}, or do without it (--mask none)."
        )
    if not mask.any():
        raise PhotometricStereoError(
            f"{name} is empty. Paint the object white in it, or do without it (--mask none)."
        )
    return mask
