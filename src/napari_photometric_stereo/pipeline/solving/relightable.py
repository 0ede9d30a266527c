"""From a checked capture to its relightable image, a band of rows at a time."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from ...core.errors import BreakdownError
from ...core.model.tone import to_linear
from ...core.progress import Progress, silent
from ...core.relighting.display import display_colours, white_level
from ...core.relighting.fitting import (
    Coding,
    RelightableFit,
    cell_size,
    irregular_gains,
    sample_gap,
)
from ...core.relighting.flat_field import FlatField, lights_at_nodes
from ...core.relighting.relightable import Basis, Relightable
from ...core.selection.motion import moved_back
from ...core.windows import bands, runs
from ..checking.assessment import Assessment
from ..reading.reduction import TINT_OF_GREY
from ..scratch import ScratchFile
from ..workers import decoders, in_parallel

_BAND_BYTES = 2**23
_MIN_CURVED_EXPONENT = 1.2  # below it, stored values count as linear
_HEADROOM = 1.25  # over the grey's white level, for the strongest channel
_NEAR_DEGREES = 15.0  # between a light's ray to a corner and to the centre: two picture widths away


class Receiver(Protocol):
    """Takes bands of (rows, cols, 3, terms) bytes, in any order and from several threads."""

    def write(self, top: int, planes: np.ndarray) -> None: ...


def fit_relightable(
    assessment: Assessment, progress: Progress = silent, *, preview: bool = False
) -> Relightable:
    """The harmonics in memory: 27 bytes a pixel, at the photos' size or the working size."""
    images: list[_InMemory] = []

    def begin(shape: tuple[int, int], coding: Coding) -> Receiver:
        images.append(_InMemory(shape, coding))
        return images[0]

    stream_relightable(assessment, ["hsh"], begin, progress, preview=preview)
    return replace(images[0].image, step=assessment.working.step if preview else 1)


def stream_relightable(
    assessment: Assessment,
    bases: Sequence[Basis],
    begin: Callable[[tuple[int, int], Coding], Receiver],
    progress: Progress,
    *,
    preview: bool = False,
) -> None:
    """Fit the whole frame in each basis, and pass its bands to what `begin` returns for it.

    Each photo is decoded once and set aside; or once for each part, if there is too little room.
    """
    if assessment.scene is None:
        raise BreakdownError("A relightable image needs the lights, and they could not be found.")
    photos = _DisplayPhotos(assessment, preview)
    (rows, cols, channels), count = photos.shape, len(photos.frames)
    row_bytes, gap, cell = cols * channels, sample_gap(photos.shape), cell_size(photos.shape)
    sample = np.empty((count, -(-rows // gap), -(-cols // gap), channels), np.uint8)
    lights, gains = _lights_over_picture(assessment, photos.shape)
    flat_field = FlatField(photos.light)
    fits: list[tuple[RelightableFit, Receiver]] = []

    def set_aside(scratch: ScratchFile, part: slice, slot: int) -> None:
        photo = flat_field.correct(photos.read(slot), gains[..., slot])
        sample[slot] = photo[::gap, ::gap]
        scratch.write(
            slot * (part.stop - part.start) * row_bytes, np.ascontiguousarray(photo[part])
        )

    def fit_band(scratch: ScratchFile, part: slice, band: slice) -> None:
        values = np.empty((count, band.stop - band.start, cols, channels), np.uint8)
        for slot, target in enumerate(values):
            scratch.read_into((slot * (part.stop - part.start) + band.start) * row_bytes, target)
        top = part.start + band.start
        for fit, receiver in fits:
            planes = fit.planes(values, top)
            receiver.write(top, planes if channels == 3 else planes.repeat(3, axis=2))

    with closing(ScratchFile(count * rows * row_bytes, roomy=True)) as scratch:
        room = scratch.capacity // (count * row_bytes)
        for part in runs(rows, rows if room >= rows else max(room // cell, 1) * cell):
            reading = partial(progress, "Reading photos for relighting")
            in_parallel(partial(set_aside, scratch, part), range(count), reading, photos.at_once)
            if not fits:
                made = [RelightableFit(b, lights, photos.shape, sample) for b in bases]
                fits += [(fit, begin((rows, cols), fit.coding)) for fit in made]
            pixels = _BAND_BYTES // (count * channels)
            in_parallel(
                partial(fit_band, scratch, part),
                list(bands((part.stop - part.start, cols), pixels, cell)),
                partial(progress, "Fitting the relightable image"),
            )


def _lights_over_picture(
    assessment: Assessment, shape: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Each photo's light at the nodes, and the gains to divide it by.

    A hand-held or near light is replaced by a distant, even one. A dome's measured lights are
    left as they are, but for what sets one apart from its neighbours: the image then shows what
    the dome would, as the files of other programs do.
    """
    lights, working = assessment.scene, assessment.working
    assert lights is not None
    exposures, kept = working.capture.exposures, assessment.selection.kept
    rays, gains = lights_at_nodes(lights, shape, 1.0 if exposures is None else exposures[kept])
    cosines = (rays * lights.directions).sum(-1).min((0, 1))
    is_near = np.median(cosines) < np.cos(np.radians(_NEAR_DEGREES))
    measured = assessment.measured
    if measured is None or measured.intensities is not None or is_near:
        return rays, gains
    return np.broadcast_to(lights.directions, rays.shape), irregular_gains(lights.directions, gains)


class _DisplayPhotos:
    """The kept photos, realigned, as (rows, cols, channels) bytes that a viewer shows unchanged.

    Attributes
    ----------
    light
        (256,) what each byte stands for, up to a factor.
    """

    def __init__(self, assessment: Assessment, preview: bool) -> None:
        self._assessment, self._working = assessment, (working := assessment.working)
        photos = working.capture.photos
        self._reduced = preview and working.step > 1
        self.frames = np.flatnonzero(assessment.selection.kept).tolist()
        size = working.stack.shape if self._reduced else photos.shape[:2]
        self.shape = (*size, 1 if len(photos.shape) == 2 else 3)
        self.at_once = decoders(photos)

        ambient = assessment.ambient
        dark, light = self._linear(np.array([0.35, 0.7]))
        exponent = float(np.log2(light / dark))
        is_linear = exponent < _MIN_CURVED_EXPONENT and working.capture.tone_hint == "linear"
        self._as_stored = ambient is None and working.balance is None and not is_linear
        levels = np.linspace(0, 1, 256)
        self.light = self._linear(levels) if self._as_stored else to_linear(levels, "srgb")
        self._ambient = None if ambient is None else self._stored(ambient)
        if not self._as_stored:
            self._white = _HEADROOM * white_level(assessment.linear[self.frames, ::4, ::4].ravel())

    def read(self, slot: int) -> np.ndarray:
        frame = self.frames[slot]
        stored = self._stored(frame)
        if self._as_stored and stored.dtype == np.uint8:
            return stored
        photo = np.empty(stored.shape, np.uint8)
        for rows in bands(stored.shape):
            shares = np.nan_to_num(stored[rows] * np.float32(1 / self._working.white))
            if self._as_stored:
                photo[rows] = np.clip(255 * shares + 0.5, 0, 255)
            else:
                photo[rows] = display_colours(self._flash_alone(shares, frame, rows), self._white)
        return photo

    def _flash_alone(self, shares: np.ndarray, frame: int, rows: slice) -> np.ndarray:
        """Linear, without the flash-off photo and without the light's own colour."""
        working, linear = self._working, self._linear(shares)
        if self._ambient is not None:
            exposures, ambient = working.capture.exposures, self._assessment.ambient
            factor = 1 if exposures is None else float(exposures[frame] / exposures[ambient])
            linear = linear - factor * self._linear(self._ambient[rows] / working.white)
        if working.balance is not None and self.shape[2] == 3:
            linear = linear / working.balance[frame].astype(np.float32)
        return linear

    def _linear(self, shares: np.ndarray) -> np.ndarray:
        return to_linear(np.asarray(shares, np.float32), self._assessment.tone)

    def _stored(self, frame: int) -> np.ndarray:
        working, motion = self._working, self._assessment.selection.judgements[frame].motion
        photos = working.capture.photos
        if not self._reduced:
            photo = working.held.pop(frame, None)
            photo = photos.in_true_colours(photos.read(frame) if photo is None else photo)
            return np.atleast_3d(moved_back(photo, motion.enlarged(working.step)))
        photo = np.atleast_3d(working.stack.stored[frame] * np.float32(working.white))
        if working.tints is not None:
            photo = photo * np.moveaxis(working.tints[frame], 0, -1) / np.float32(TINT_OF_GREY)
            photo = photos.in_true_colours(photo)
        return moved_back(photo, motion)


class _InMemory:
    def __init__(self, shape: tuple[int, int], coding: Coding) -> None:
        planes = np.empty((*shape, 3, len(coding.scale)), np.uint8)
        self.image = Relightable(coding.basis, planes, coding.scale, coding.bias)

    def write(self, top: int, planes: np.ndarray) -> None:
        self.image.planes[top : top + len(planes)] = planes
