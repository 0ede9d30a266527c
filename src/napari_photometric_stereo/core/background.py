"""Telling the object from an unlit background."""

import numpy as np
from scipy import ndimage

from .tone import Tone, to_linear

_UNLIT = {"linear": 0.08, "srgb": 0.03}  # of the bright parts' level
_THINNEST = 0.02  # of the picture's size: a dark line thinner than this is a crack
_SMALLEST = 0.01  # of the largest island: anything smaller is dust
_MOST_PHOTOS = 24


def lit_region(stored: np.ndarray, tone: Tone) -> np.ndarray:
    """The pixels that are not unlit background, in a (frames, rows, cols) stack as stored.

    Background is dark in most photos, is broad, and reaches the picture's edge.
    """
    some = np.sort(stored[:: -(-len(stored) // _MOST_PHOTOS)], axis=0)
    brightness = to_linear(ndimage.uniform_filter(some[3 * len(some) // 4], 3), tone)
    lit = brightness > _UNLIT[tone] * np.percentile(brightness[::3, ::3], 99)
    width = 2 * int(_THINNEST * max(lit.shape) / 2) + 1
    if not lit.any() or ndimage.maximum_filter(lit, width).all():
        return np.ones_like(lit)
    dark, _ = ndimage.label(~lit)
    at_edge = np.unique(np.r_[dark[0], dark[-1], dark[:, 0], dark[:, -1]])
    islands, _ = ndimage.label(lit | ~np.isin(dark, at_edge))
    sizes = np.r_[0, np.bincount(islands.ravel())[1:]]
    return (sizes > _SMALLEST * sizes.max())[islands]
