"""Telling photos in visible light from those in infrared or ultraviolet, by their colours.

One surface has another albedo in each band, and photometric stereo takes it to have one.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..model.lamps import unevenness_terms

_MIN_PHOTOS_OF_BAND = 6  # fewer of another colour are flash-off shots or faults
_DIM = 0.25  # of the median photo's level: the colour of such a photo is that of noise or the sky
# Steps in colour, as logarithms of ratios of stored values, that set two photos apart.
_MAGENTA_STEP = 0.2  # white lamps differ from blue to yellow, and hardly from green to magenta
_WARMTH_STEP = 0.9  # red over blue; from daylight to a tungsten bulb is about 0.7
_VARIETY_STEP, _LEAST_VARIETY = np.log(3), 0.01  # of the colours within a photo
_GREY = 0.005  # the colour that is left in a black-and-white photo
_SAME_ALBEDO = 0.03  # share of one group's mean picture that the other's photos leave unexplained


def find_spectral_bands(linear: np.ndarray, tints: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Each photo's band, counted from 0, which is the most colourful.

    Parameters
    ----------
    linear
        (frames, rows, cols) small grey photos.
    tints
        (frames, 3, rows, cols) each channel over the grey.
    usable
        The photos to judge by. The others join the band whose colour is nearest.
    """
    levels = linear.mean((1, 2))
    judged = np.flatnonzero(usable & (levels > _DIM * np.median(levels)))
    colours = np.array([_colour(*photo) for photo in zip(linear, tints, strict=True)])
    steps = np.abs(colours[:, None] - colours[judged]).max(2)
    count, labels = connected_components(steps[judged] < 1)
    groups = [judged[labels == label] for label in range(count)]
    groups.sort(key=lambda group: -colours[group, 2].mean())
    bands: list[np.ndarray] = []
    for group in (group for group in groups if len(group) >= _MIN_PHOTOS_OF_BAND):
        for number, band in enumerate(bands):
            is_as_white = abs(colours[band, 0].mean() - colours[group, 0].mean()) < 1
            if is_as_white and _unexplained(linear, band, group) < _SAME_ALBEDO:
                bands[number] = np.r_[band, group]
                break
        else:
            bands.append(group)
    if len(bands) < 2:
        return np.zeros(len(linear), int)
    return np.argmin([steps[:, np.isin(judged, band)].min(1) for band in bands], axis=0)


def _colour(grey: np.ndarray, tints: np.ndarray) -> np.ndarray:
    """How magenta, how warm and how varied a photo's lit half is, and if it is grey; in steps."""
    red, green, blue = np.log(np.maximum(tints[:, grey >= np.median(grey)], 0.05))
    hues = np.array([(red + blue) / 2 - green, red - blue])
    usual = np.median(hues, axis=1)
    variety = np.log(np.abs(hues - usual[:, None]).mean() + _LEAST_VARIETY)
    is_grey = np.abs(hues).mean() < _GREY
    return np.array([*usual / (_MAGENTA_STEP, _WARMTH_STEP), variety / _VARIETY_STEP, is_grey])


def _unexplained(linear: np.ndarray, first: np.ndarray, second: np.ndarray) -> float:
    """With one albedo, each group's mean picture is a mix of the other's photos, unevenly lit."""
    rows, cols = np.indices(linear.shape[1:]).reshape(2, -1) / max(linear.shape[1:]) - 0.5
    smooth, shares = unevenness_terms(np.stack([cols, rows])), []
    for own, other in (first, second), (second, first):
        photos, mean = linear[other].reshape(len(other), -1), linear[own].mean(0).ravel()
        terms = np.vstack([photos, smooth * photos.mean(0)]).T
        misfit = terms @ np.linalg.lstsq(terms, mean)[0] - mean
        shares.append(np.linalg.norm(misfit) / (np.linalg.norm(mean) + 1e-12))
    return float(min(shares))
