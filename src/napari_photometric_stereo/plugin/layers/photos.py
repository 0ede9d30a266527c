"""Photos as a lazy layer, and any image layers as photos."""

from collections.abc import Sequence
from dataclasses import replace
from math import hypot
from typing import Any

import dask
import dask.array as da
import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.model.tone import to_linear
from ...core.progress import Progress
from ...core.relighting.display import display_colours, white_level
from ...io.photos.capture import Capture
from ...io.photos.sequences import ArrayPhotos, Photos
from ...pipeline.reading.working_copy import WorkingCopy
from .links import LayerPlan
from .plain import full_size

MAX_PLAIN_SIDE = 2048  # pixels; a larger picture is shown from a pyramid
MAX_COARSE_SIDE = 1024  # pixels, of a pyramid's last level: about a laptop's canvas
_THUMBNAIL_SIDE = 96


def pyramid_steps(shape: tuple[int, ...]) -> list[int]:
    """By how much each level of a picture's layer is reduced.

    >>> pyramid_steps((1000, 1500)), pyramid_steps((2000, 3000))
    ([1], [1, 2, 4])
    """
    steps, longest = [1], max(shape[:2])
    while longest > MAX_PLAIN_SIDE and longest / steps[-1] > MAX_COARSE_SIDE:
        steps.append(2 * steps[-1])
    return steps


def photos_plan(capture: Capture, white: float | None = None) -> LayerPlan:
    """One stack that decodes a photo only when it is shown, and no larger than it is shown."""
    photos, steps = capture.photos, pyramid_steps(capture.photos.shape)
    levels = [_lazy_stack(photos, step) for step in steps]
    style = {
        "rgb": len(photos.shape) == 3,
        "multiscale": len(levels) > 1,
        "axis_labels": ("photo", "row", "column"),  # or the slider is headed "-3"
        "contrast_limits": (0, white or _white(photos, steps[-1])),
        "gamma": 0.6 if capture.tone_hint == "linear" and photos.dtype != np.uint8 else 1.0,
    }
    data = levels if len(levels) > 1 else levels[0]
    return LayerPlan("photos", "image", data, style, metadata={"file_names": list(photos.names)})


def is_stack(layer: Any) -> bool:
    """Whether a layer holds a series of grey or colour pictures."""
    return hasattr(layer, "rgb") and layer.ndim == 3


def is_single_picture(layer: Any) -> bool:
    """Whether a layer holds one grey or colour picture."""
    return hasattr(layer, "rgb") and layer.ndim == 2


def capture_of_stack(layer: Any) -> Capture:
    """The capture in any image stack, whichever plugin made it."""
    stack = full_size(layer)
    given = layer.metadata.get("file_names")
    names = [str(name) for name in given] if isinstance(given, list | tuple) else []
    usable = len(names) == len(set(names)) == stack.shape[0]
    return Capture.in_memory(layer.name, ArrayPhotos(stack, names if usable else None))


def edited_capture(old: Capture, old_data: Any, layer: Any) -> Capture:
    """The capture once its layer has other data: cropped, filtered, or with fewer photos.

    Photos that can be recognised keep their names, and what their files said about them.
    """
    if not is_stack(layer):
        raise PhotometricStereoError("Give it a stack of photos.")
    stack = full_size(layer)
    order = _frame_order(old_data[0] if layer.multiscale else old_data, stack)
    if order is None:  # new names, so that no setting sticks to the wrong photo
        names = [f"photo {index + 1} of {len(stack)}" for index in range(len(stack))]
        return Capture.in_memory(old.name, ArrayPhotos(stack, names))
    photos = ArrayPhotos(stack, [old.photos.names[index] for index in order])
    photos.orientation = old.photos.orientation
    shrinking = hypot(*photos.shape[:2]) / hypot(*old.photos.shape[:2])
    return replace(
        Capture.in_memory(old.name, photos),
        light_file=old.light_file if photos.names == old.photos.names else None,
        mask_file=old.mask_file if photos.shape[:2] == old.photos.shape[:2] else None,
        tone_hint=old.tone_hint,
        exposures=None if old.exposures is None else old.exposures[order],
        focal_mm=old.focal_mm and old.focal_mm / shrinking,
        from_camera=old.from_camera,
        from_phone=old.from_phone,
        auto_exposure=old.auto_exposure,
    )


def _frame_order(old: Any, new: Any) -> list[int] | None:
    """The old index of each new photo: matched by its values or, if none was removed, by order."""
    in_memory = isinstance(old, np.ndarray) and isinstance(new, np.ndarray)
    # Comparing lazy stacks decodes them, so it is done only if photos were removed.
    if old.shape[1:] == new.shape[1:] and (in_memory or len(new) < len(old)):
        step = 1 + max(old.shape[1:3]) // _THUMBNAIL_SIDE
        known, found = (
            [frame.tobytes() for frame in np.asarray(stack[:, ::step, ::step])]
            for stack in (old, new)
        )
        if len(set(found)) == len(found) and set(found) <= set(known):
            return [known.index(frame) for frame in found]
    return list(range(len(new))) if len(new) == len(old) else None


def capture_of_pictures(pictures: Sequence[Any]) -> Capture:
    """A capture with one photo from each of some 2D image layers."""
    if len(pictures) < 3:
        raise PhotometricStereoError(
            "Select at least three 2D image layers in the layer list, one for each photo."
        )
    first = full_size(pictures[0])
    for layer in pictures:
        if (full_size(layer).shape, full_size(layer).dtype) != (first.shape, first.dtype):
            raise PhotometricStereoError(
                f"{layer.name} differs in size or type from {pictures[0].name}. Deselect it."
            )
    names = [layer.name for layer in pictures]
    return Capture.in_memory("photos", ArrayPhotos([full_size(layer) for layer in pictures], names))


def thumbnails(capture: Capture, working: WorkingCopy | None, progress: Progress) -> list:
    """Small 8-bit pictures, all at one exposure so that a misfire looks like one."""
    if working is not None:
        step = -(-max(working.stack.shape) // _THUMBNAIL_SIDE)
        small = working.stack.stored[:, ::step, ::step]
    else:
        photos = capture.photos
        step = 2 ** max(0, int(np.log2(max(photos.shape) / _THUMBNAIL_SIDE)))
        reduced = []
        for index in range(len(photos)):
            progress("Reading photos", index / len(photos))
            reduced.append(np.nan_to_num(photos.read_reduced(index, step)))
        small = np.array(reduced) / (np.max(reduced) or 1)
    linear = to_linear(small, capture.tone_hint)
    return list(display_colours(linear, white_level(linear)))


def _lazy_stack(photos: Photos, step: int) -> da.Array:
    def read(index: int) -> np.ndarray:
        photo = photos.read(index) if step == 1 else photos.read_reduced(index, step)
        return photos.in_true_colours(photo).astype(photos.dtype, copy=False)

    shape = (-(-photos.shape[0] // step), -(-photos.shape[1] // step), *photos.shape[2:])
    later = dask.delayed(read, pure=False)
    return da.stack([da.from_delayed(later(i), shape, photos.dtype) for i in range(len(photos))])


def _white(photos: Photos, step: int) -> float:
    """The upper contrast limit, from two photos, since one may be a misfire."""
    if photos.dtype == np.uint8:
        return 255
    pair = np.array([photos.read_reduced(index, step) for index in (0, len(photos) // 2)])
    return white_level(np.nan_to_num(pair, posinf=0))
