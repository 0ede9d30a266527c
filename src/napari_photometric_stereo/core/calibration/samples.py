"""The few pixels on which the model is fitted: blocks of 2 x 2, which can show a curl."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage, spatial

from ..backdrop import shading_detail
from ..grid import scattered
from ..model.scene import Scene
from ..model.tone import ToneCurve
from ..stack import Stack
from ..surface.robust import fit_normals
from .subject import Subject

_BLOCKS = 400
_CANDIDATES = 2  # for each block; the most detailed of them is taken


@dataclass(frozen=True)
class Samples:
    """(q, pixels) photos at `x`, `y`. The pixels are the blocks' upper left corners, then their
    upper right, lower left and lower right ones.

    Attributes
    ----------
    pivot
        Their median stored value, about which a tone curve is varied.
    """

    photos: Stack
    pivot: float

    @property
    def x(self) -> np.ndarray:
        return self.photos.coordinates[0]

    @property
    def y(self) -> np.ndarray:
        return self.photos.coordinates[1]

    def take(self, frames: np.ndarray) -> "Samples":
        return replace(self, photos=self.photos.take(frames))

    @cached_property
    def neighbours(self) -> np.ndarray:
        """(blocks,) the nearest other block to each."""
        corners = np.column_stack([self.x, self.y])[: len(self.x) // 4]
        return spatial.KDTree(corners).query(corners, k=[min(2, len(corners))])[1][:, 0]

    @cached_property
    def _terms(self) -> tuple[np.ndarray, np.ndarray]:
        """`ToneCurve.terms` of the photos, and of any flash-off photo after them."""
        stored, off = self.photos.stored, self.photos.flash_off
        stored = stored if off is None else np.vstack([stored, off[0]])
        return ToneCurve.of("srgb", self.pivot).terms(stored)

    @cached_property
    def exponents(self) -> np.ndarray:
        """The mean derivatives of `ToneCurve.terms`."""
        return self._terms[1].mean((1, 2), float)

    def surface(self, model: Scene) -> np.ndarray:
        """As `Prediction` takes it."""
        light, clipped = self.linear(model.tone).light, self.photos.clipped
        return fit_normals(light, model, self.x, self.y, clipped=clipped).surface

    def linear(self, tone: ToneCurve) -> "LinearSamples":
        return LinearSamples(self.photos, tone, *self._terms)


class LinearSamples:
    """Samples under a tone curve.

    Attributes
    ----------
    light
        (q, pixels) what the flash added.
    slope
        Its derivative by the logarithm of the stored value.
    exponent
        That of its own logarithm, before any flash-off photo is subtracted.
    """

    def __init__(
        self, photos: Stack, tone: ToneCurve, terms: np.ndarray, slopes: np.ndarray
    ) -> None:
        self._terms, self._slopes, count = terms[1:], slopes[1:], len(photos.stored)
        exposures = np.append(photos.exposures, photos.flash_off[1] if photos.flash_off else [])
        self._all = tone.light(terms) / exposures.astype(terms.dtype)[:, None]
        self.light = self._all[:count] - self._all[count:].sum(0)
        self.exponent = tone.exponent(slopes)[:count]
        self.slope = self._all[:count] * self.exponent

    def by_coefficients(self, errors: np.ndarray) -> np.ndarray:
        """(q, 5, pixels) derivatives of `errors / slope`, times the slope.

        Errors count in stored values. If they counted in light, a flat curve would fit anything.
        """
        count, change = len(errors), self._all * self._terms
        of_slope = self._terms[:, :count] + self._slopes[:, :count] / self.exponent
        change = change[:, :count] - change[:, count:].sum(1, keepdims=True) - errors * of_slope
        return change.transpose(1, 0, 2)


def draw_samples(subject: Subject) -> Samples:
    """Blocks from all over the subject, each where its neighbourhood shows most shape."""
    mask, photos = subject.mask, subject.photos
    inner = ndimage.binary_erosion(mask, np.ones((4, 4)), origin=-1, border_value=1)
    inner = inner if inner.sum() > _BLOCKS else mask.copy()
    inner[-1], inner[:, -1] = False, False
    row, col = np.nonzero(inner) if inner.any() else (np.zeros(1, int), np.zeros(1, int))

    stored = photos.stored
    light = stored[scattered(len(stored), 12)] ** (1 if subject.tone == "linear" else 2)
    mean = light.mean(0)
    detail = shading_detail(light) / (mean + 0.3 * np.median(mean[mask]) + 1e-12)
    # Strips about as high as the blocks lie apart, so that each run of pixels is a compact patch.
    strip = max(int(np.sqrt(len(row) / _BLOCKS)), 1)
    order = np.lexsort((row, col, row // strip))
    each = min(_CANDIDATES, max(len(row) // (8 * _BLOCKS), 1))
    candidates = order[scattered(len(row), _BLOCKS * each)].reshape(-1, each)
    best = detail[row[candidates], col[candidates]].argmax(1)
    chosen = candidates[np.arange(len(best)), best]
    row = (row[chosen] + np.array([[0], [0], [1], [1]])).ravel()
    col = (col[chosen] + np.array([[0], [1], [0], [1]])).ravel()

    # No blur against noise: a mean of unlike normals obeys no model, and raises the lamps.
    picked = photos.at(row, col)
    clipped = picked.clipped.reshape(len(stored), 4, -1).any(1)
    picked = replace(picked, clipped=np.tile(clipped, 4))
    pivot = float(np.clip(np.median(picked.stored), 1e-3, 1))
    return Samples(picked, pivot)
