"""The working copy: the photos in grey, small enough to hold and to judge quickly."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.errors import PhotometricStereoError
from ..core.grid import shrink
from ..core.progress import Progress, silent
from ..core.tone import to_grey
from ..io.capture import Capture, read_mask
from ..io.light_files import MeasuredLights, read_lights
from .settings import Settings, is_word

_MOST_PIXELS = 1_000_000  # the paper's real photos have 702,927
_MOST_SAMPLES = 40_000_000


@dataclass(frozen=True)
class WorkingCopy:
    """The reduced photos, with the lights and mask that were given for them.

    Attributes
    ----------
    stack
        (frames, rows, cols) float32 grey, divided by `white` but not yet made linear.
    clipped
        Like `stack`: True where a channel is at the brightest value that the set holds.
    step
        Photo pixels to one working pixel.
    white
        The stored value that stands for 1.
    balance
        (frames, 3) colour of each light with mean 1, if measured; `stack` is corrected for it.
    mask
        The given mask at the photos' full size; None if it is to be found or not wanted.
    """

    capture: Capture
    stack: np.ndarray
    clipped: np.ndarray
    step: int
    white: float
    measured: MeasuredLights | None
    balance: np.ndarray | None
    mask: np.ndarray | None
    mask_source: str

    def reduced_mask(self) -> np.ndarray | None:
        """The given mask at the size of `stack`."""
        if self.mask is None:
            return None
        share = shrink(self.mask, self.step)
        return share > share.max() / 2


def read_working_copy(
    capture: Capture, settings: Settings, progress: Progress = silent
) -> WorkingCopy:
    """Decode each photo once. Of the settings, only `lights` and `mask` matter here."""
    photos = capture.photos
    measured = _measured_lights(capture, settings)
    mask, mask_source = _given_mask(capture, settings)
    balance = None
    if measured is not None and measured.intensities is not None:
        balance = measured.intensities / measured.intensities.mean(1, keepdims=True)

    step, pixels = 1, photos.shape[0] * photos.shape[1]
    while pixels > step**2 * min(_MOST_PIXELS, _MOST_SAMPLES / len(photos)):
        step *= 2
    shape = (len(photos), -(-photos.shape[0] // step), -(-photos.shape[1] // step))
    stack, peaks = np.empty(shape, np.float32), np.empty(shape, np.float32)
    for index in range(len(photos)):
        progress("Reading photos", index / len(photos))
        photo = photos.read_reduced(index, step)
        if not np.isfinite(photo).all():
            raise PhotometricStereoError(
                f"{photos.names[index]} holds values that are not numbers. Export it again."
            )
        stack[index] = to_grey(photo, None if balance is None else balance[index])
        peaks[index] = photo if photo.ndim == 2 else np.maximum.reduce(np.moveaxis(photo, -1, 0))
    brightest = float(peaks.max())
    if brightest <= 0:
        raise PhotometricStereoError(
            f"Every photo of {capture.name} is black. Check the flash and shoot again."
        )
    white = float(np.iinfo(photos.dtype).max) if photos.dtype in (np.uint8, np.uint16) else None
    white = white or max(brightest, 1.0)
    stack /= white
    clipped = peaks >= 0.99 * brightest
    return WorkingCopy(capture, stack, clipped, step, white, measured, balance, mask, mask_source)


def _measured_lights(capture: Capture, settings: Settings) -> MeasuredLights | None:
    names, lights = capture.photos.names, settings.lights
    if is_word(lights, "estimate"):
        return None
    if is_word(lights, "auto"):
        return read_lights(capture.light_file, names) if capture.light_file else None
    if not isinstance(lights, np.ndarray | list):
        return read_lights(Path(lights), names)
    vectors = np.asarray(lights, float)
    if vectors.shape != (len(names), 3) or not (np.linalg.norm(vectors, axis=1) > 0).all():
        raise PhotometricStereoError(
            f"The lights must be {len(names)} rows of x, y and z, one for each photo, none zero."
        )
    return MeasuredLights(vectors / np.linalg.norm(vectors, axis=1, keepdims=True), "an array")


def _given_mask(capture: Capture, settings: Settings) -> tuple[np.ndarray | None, str]:
    mask = capture.mask_file if is_word(settings.mask, "auto") else settings.mask
    if mask is None or is_word(mask, "none"):
        return None, ""
    if isinstance(mask, np.ndarray):
        return read_mask(mask, capture.photos.shape), "drawn"
    return read_mask(Path(mask), capture.photos.shape), Path(mask).name
