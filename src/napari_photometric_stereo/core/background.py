"""Telling the object from an unlit background."""

import numpy as np
from scipy import ndimage

_UNLIT = 0.08  # of the bright parts' level


def lit_region(stack: np.ndarray) -> np.ndarray:
    """The pixels that are not unlit background, in a linear (frames, rows, cols) stack.

    Background is dark in most photos and reaches the picture's edge.
    """
    brightness = ndimage.uniform_filter(np.percentile(stack, 75, axis=0), 3)
    return ndimage.binary_fill_holes(brightness > _UNLIT * np.percentile(brightness, 99))
