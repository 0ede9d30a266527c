"""The working copy: the photos in grey, small enough to hold and to judge quickly."""

import os
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from ...core.clipping import clipping_level, white_value
from ...core.errors import PhotometricStereoError
from ...core.progress import Progress, silent
from ...core.selection.patches import Patches
from ...core.stack import Stack
from ...core.threads import on_all_cores
from ...io.lights.measured import MeasuredLights
from ...io.photos.capture import Capture
from ...io.photos.errors import UnreadableFileError
from ...io.photos.sequences import Photos
from ..settings import Settings, is_word
from ..workers import watched
from .light_turn import for_upright_photos
from .reduction import STAGE, ReducedPhoto, Reducer, reduce_mask

MAX_WORKING_PIXELS = 1_000_000  # of one photo; the paper's real photos have 702,927
MAX_WORKING_SAMPLES = 40_000_000  # of them all: about 0.5 GiB
_TOP_OF_RANGE = 0.9  # of the brightest sample: darker ones say nothing about the ceiling


@dataclass(frozen=True)
class WorkingCopy:
    """The reduced photos, with the lights and mask that were given for them.

    Attributes
    ----------
    stack
        All the photos, as they were shot.
    step
        Photo pixels to one working pixel.
    white
        The stored value that stands for 1.
    balance
        (frames, 3) colour of each light with mean 1, if measured; `stack` is corrected for it.
    mask
        The given mask at the photos' full size; None if it is to be found or not wanted.
    clipping_level
        The stored value from which a channel is saturated.
    tints
        (frames, 3, rows, cols) uint8: each channel over `stack`, times `TINT_OF_GREY`. None for
        grey photos.
    patches
        A few textured places at full size; None if `stack` is at full size itself.
    held
        Decoded photos, by frame, that save the full-size passes from decoding them again.
    """

    capture: Capture
    stack: Stack
    step: int
    white: float
    measured: MeasuredLights | None
    balance: np.ndarray | None
    mask: np.ndarray | None
    mask_source: str
    clipping_level: float = np.inf
    tints: np.ndarray | None = None
    patches: Patches | None = None
    held: dict[int, np.ndarray] = field(default_factory=dict)

    def reduced_mask(self) -> np.ndarray | None:
        """The given mask at the size of `stack`."""
        return reduce_mask(self.mask, self.step)


def read_working_copy(
    capture: Capture,
    settings: Settings,
    progress: Progress = silent,
    reducer: Reducer | None = None,
) -> WorkingCopy:
    """Decode each photo once, on all cores. Of the settings, only `lights` and `mask` matter.

    The copy has a capture of its own if photos turn out to be damaged or to lie turned. A `reducer`
    that remembers decodes only the photos that are new to it, and leaves damage to the caller.
    """
    reducer = reducer or Reducer()
    try:
        working = _read(capture, settings, progress, reducer)
        if not capture.needs_inspection(working.stack.stored):
            return working
        del working
    except UnreadableFileError:
        if reducer.remembers or not capture.can_be_inspected:
            raise
    inspected = watched(lambda _: capture.inspected(), STAGE, progress)
    return _read(inspected, settings, progress, reducer)


def _read(
    capture: Capture, settings: Settings, progress: Progress, reducer: Reducer
) -> WorkingCopy:
    photos = capture.photos
    measured = _measured_lights(capture, settings)
    mask, mask_source = watched(lambda _: _given_mask(capture, settings), STAGE, progress)
    balance = None
    if measured is not None and measured.intensities is not None:
        balance = measured.intensities / measured.intensities.mean(1, keepdims=True)

    step, corners, reduced = reducer.reduce(photos, _working_step(photos), balance, mask, progress)
    brightest = max(photo.brightest for photo in reduced)
    _require_changing_light(reduced, brightest, capture.name)
    white = white_value(brightest, photos.dtype)
    least = _TOP_OF_RANGE * brightest
    tops = [photo.peaks[photo.peaks >= least] for photo in reduced if photo.brightest >= least]
    level = clipping_level(np.concatenate(tops), photos.dtype)

    patches = None
    if corners is not None:
        patches = Patches(np.array([photo.patches for photo in reduced]) / white, corners)
    shape = (len(photos), *reduced[0].grey.shape)
    stack, clipped = np.empty(shape, np.float32), np.empty(shape, bool)
    tints = np.empty((shape[0], 3, *shape[1:]), np.uint8) if len(photos.shape) == 3 else None
    waiting = dict(enumerate(reduced))
    del reduced  # so that each is freed as it is copied

    def copy(index: int) -> None:
        photo = waiting.pop(index)
        np.divide(photo.grey, white, out=stack[index])
        np.greater_equal(photo.peaks, level, out=clipped[index])
        if tints is not None and photo.tints is not None:
            tints[index] = photo.tints

    on_all_cores(copy, range(len(photos)))
    stored = Stack.of(stack, clipped, capture.exposures)
    if measured is not None and isinstance(settings.lights, str | os.PathLike):
        turned = partial(for_upright_photos, measured, capture, stored, reduce_mask(mask, step))
        measured = watched(lambda _: turned(), STAGE, progress)
    return WorkingCopy(
        capture, stored, step, white, measured, balance,
        mask, mask_source, level, tints, patches, reducer.held,
    )  # fmt: skip


def _working_step(photos: Photos) -> int:
    step, most = 1, min(MAX_WORKING_PIXELS, MAX_WORKING_SAMPLES / len(photos))
    while photos.shape[0] * photos.shape[1] > step**2 * most:
        step *= 2
    return step


def _require_changing_light(photos: list[ReducedPhoto], brightest: float, name: str) -> None:
    if brightest <= 0:
        raise PhotometricStereoError(
            f"Every photo of {name} is black. Check the flash and shoot again."
        )
    if len(photos) > 1 and all(np.array_equal(photos[0].grey, other.grey) for other in photos[1:]):
        raise PhotometricStereoError(
            f"The {len(photos)} photos of {name} are all the same picture. "
            "Move the light to a new place for each photo, and keep the camera still."
        )


def _measured_lights(capture: Capture, settings: Settings) -> MeasuredLights | None:
    names, lights = capture.photos.names, settings.lights
    if is_word(lights, "estimate"):
        return None
    if is_word(lights, "auto"):
        return capture.lights(capture.light_file) if capture.light_file else None
    if not isinstance(lights, np.ndarray | list | tuple):
        return capture.lights(Path(lights))
    try:
        vectors = np.asarray(lights, float)
    except (TypeError, ValueError):
        vectors = np.empty(0)
    if vectors.shape != (len(names), 3) or not (
        np.isfinite(vectors).all() and vectors.any(1).all()
    ):
        raise PhotometricStereoError(
            f"The lights must be {len(names)} rows of x, y and z, one for each photo, none zero."
        )
    return MeasuredLights(vectors / np.linalg.norm(vectors, axis=1, keepdims=True), "an array")


def _given_mask(capture: Capture, settings: Settings) -> tuple[np.ndarray | None, str]:
    mask = capture.mask_file if is_word(settings.mask, "auto") else settings.mask
    if mask is None or is_word(mask, "none"):
        return None, ""
    if isinstance(mask, np.ndarray):
        return capture.mask(mask), "drawn"
    return capture.mask(Path(mask)), Path(mask).name
