"""What is wrong with a photo, and the words for it."""

from dataclasses import dataclass

import numpy as np

from ..coverage import side_at


@dataclass(frozen=True)
class Fault:
    """A fault code, a phrase with its size, and a `severity` that is 1 when it barely counts."""

    code: str
    message: str
    severity: float


def side(towards: np.ndarray) -> str:
    """The side of the picture that a (down, right) vector points to.

    >>> side(np.array([-1.0, 1.2]))
    'upper right'
    """
    return side_at(-np.degrees(np.arctan2(*towards)))


def movement(shift: np.ndarray) -> str:
    """A (down, right) shift in words, without a part that is too small to matter.

    >>> movement(np.array([0.2, -6.1])), movement(np.array([-12.4, 3.52]))
    ('6.1 px left', '3.5 px right and 12 px up')
    """
    down, right = shift
    parts = ((right, "left", "right"), (down, "up", "down"))
    return " and ".join(
        f"{pixels(abs(size))} {forward if size > 0 else back}"
        for size, back, forward in parts
        if abs(size) >= min(0.5, np.abs(shift).max())
    )


def pixels(size: float) -> str:
    """A length, with a decimal only if it is small."""
    return f"{size:.0f} px" if size >= 9.95 else f"{size:.1f} px"
