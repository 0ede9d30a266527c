"""Photos of one view in several bands of light, such as visible and infrared."""

from collections import Counter

import numpy as np

from ...core.grid import shrink
from ...core.selection.parts import MIN_PHOTOS_OF_PART
from ...core.selection.spectral_bands import find_spectral_bands
from ...io.names import VISIBLE, band_in_name
from .reduction import TINT_OF_GREY
from .working_copy import WorkingCopy

_SIDE, _BLOCK = 48, 4  # the photos are judged at this size, in means of 4 x 4 scattered pixels


def spectral_bands(working: WorkingCopy, linear: np.ndarray, usable: np.ndarray) -> list[list[int]]:
    """The photos of each band, with visible light first: by their names, or else their colours."""
    labels = _by_names(working.capture.photos.names)
    if not labels.any() and working.tints is not None:
        gap = max(max(linear.shape[1:]) // (_SIDE * _BLOCK), 1)
        grey = np.array([shrink(photo[::gap, ::gap], _BLOCK) for photo in linear])
        sparse = working.tints[..., ::gap, ::gap]
        tints = np.array([[shrink(channel, _BLOCK) for channel in photo] for photo in sparse])
        colours = 1 if working.balance is None else working.balance[..., None, None]
        labels = find_spectral_bands(grey, tints / (TINT_OF_GREY * colours), usable)
    if working.measured is not None:
        # A light file that lists one band has chosen it: the photos without a light are left out.
        labels = labels * (len(set(labels[np.isfinite(working.measured.directions[:, 0])])) > 1)
    return [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]


def _by_names(names: tuple[str, ...]) -> np.ndarray:
    bands = [band_in_name(name) for name in names]
    usual = [band for band, count in Counter(bands).items() if count >= MIN_PHOTOS_OF_PART]
    usual.sort(key=lambda band: band != VISIBLE)
    return np.array([usual.index(band) if band in usual else 0 for band in bands])
