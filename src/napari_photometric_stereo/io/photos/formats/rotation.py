"""The eight EXIF orientations."""

from functools import cache

import numpy as np

# The stored axes to reverse; codes 5 to 8 then swap rows and columns.
_REVERSED = {1: (), 2: (1,), 3: (0, 1), 4: (0,), 5: (), 6: (0,), 7: (0, 1), 8: (1,)}


def upright(stored: np.ndarray, orientation: int) -> np.ndarray:
    """A view of the picture as it is meant to be seen."""
    flipped = np.flip(stored, _REVERSED[orientation])
    return flipped.swapaxes(0, 1) if orientation > 4 else flipped


def stored_from_upright(pixels: np.ndarray, orientation: int) -> np.ndarray:
    """The inverse of `upright`."""
    return np.flip(pixels.swapaxes(0, 1) if orientation > 4 else pixels, _REVERSED[orientation])


def upright_shape(shape: tuple[int, ...], orientation: int) -> tuple[int, ...]:
    """The shape that `upright` gives, and also the one that it came from."""
    return (shape[1], shape[0], *shape[2:]) if orientation > 4 else shape


def turn_matrix(orientation: int) -> np.ndarray:
    """What `upright` does to a vector whose x is right and whose y is up.

    >>> turn_matrix(6) @ [1, 0, 0]  # a quarter turn clockwise
    array([ 0., -1.,  0.])
    """
    reversed_axes = _REVERSED[orientation]
    flip = np.diag([-1.0 if 1 in reversed_axes else 1.0, -1.0 if 0 in reversed_axes else 1.0, 1.0])
    return np.array([[0, -1, 0], [-1, 0, 0], [0, 0, 1]]) @ flip if orientation > 4 else flip


def keeps_blocks(shape: tuple[int, ...], orientation: int, step: int) -> bool:
    """Whether reducing and then turning gives the same blocks as turning and then reducing."""
    return all(shape[axis] % step == 0 for axis in _REVERSED[orientation])


@cache
def followed_by(first: int, second: int) -> int:
    """The one orientation that does both."""
    probe = np.arange(4).reshape(2, 2)
    both = upright(upright(probe, first), second)
    return next(code for code in _REVERSED if np.array_equal(upright(probe, code), both))


def inverse(orientation: int) -> int:
    """The orientation that undoes this one."""
    return {6: 8, 8: 6}.get(orientation, orientation)
