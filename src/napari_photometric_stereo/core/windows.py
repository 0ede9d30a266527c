"""Cutting arrays into parts: small enough for the cache, or just around a mask."""

from collections.abc import Iterator

import numpy as np

CACHED = 2**16
"""About as many values as arithmetic can keep in the cache."""


def runs(length: int, size: int = CACHED) -> Iterator[slice]:
    """Slices of `size`, and a shorter last one, that cover `length`.

    >>> list(runs(5, 3))
    [slice(0, 3, None), slice(3, 5, None)]
    """
    return (slice(start, min(start + size, length)) for start in range(0, length, size))


def bands(shape: tuple[int, ...], pixels: int = CACHED, multiple: int = 1) -> Iterator[slice]:
    """Runs of rows with about this many pixels, each a whole `multiple` of rows high."""
    return runs(shape[0], multiple * max(pixels // (shape[1] * multiple), 1))


def bounding_box(mask: np.ndarray, margin: int = 0) -> tuple[slice, slice]:
    """The rows and columns that a mask, which is not empty, reaches; and a margin where it fits.

    >>> bounding_box(np.array([[0, 0, 0, 1]]), margin=1)
    (slice(0, 1, None), slice(2, 4, None))
    """

    def span(axis: int) -> slice:
        first, last = np.flatnonzero(mask.any(1 - axis))[[0, -1]].tolist()
        return slice(max(first - margin, 0), min(last + 1 + margin, mask.shape[axis]))

    return span(0), span(1)
