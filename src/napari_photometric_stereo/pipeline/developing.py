"""From stored values to light that can be compared between photos."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..core.selection.result import Selection
from ..core.tone import Tone, to_linear
from .working import WorkingCopy


@dataclass(frozen=True)
class Development:
    """How to make the photos linear. `ambient` is a flash-off photo to subtract from the rest."""

    tone: Tone
    ambient: int | None = None


def develop(working: WorkingCopy, development: Development) -> np.ndarray:
    """The working stack, proportional to the flash's light."""
    linear = to_linear(working.stack, development.tone)
    if (exposures := working.capture.exposures) is not None:
        linear = linear / exposures.astype(np.float32)[:, None, None]
    if development.ambient is not None:
        linear = np.maximum(linear - linear[development.ambient], 0)
    return linear


def realigned(stack: np.ndarray, selection: Selection) -> np.ndarray:
    """A working stack with each kept photo that had moved put back."""
    moved = [(i, j.shift) for i, j in enumerate(selection.judgements) if j.kept and any(j.shift)]
    stack = stack.copy() if moved else stack
    for index, (down, right) in moved:
        order = 0 if stack.dtype == bool else 1
        stack[index] = ndimage.shift(stack[index], (-down, -right), order=order, mode="nearest")
    return stack
