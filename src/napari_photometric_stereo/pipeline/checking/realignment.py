"""Putting back the photos of a working copy that had moved."""

from dataclasses import replace

import numpy as np

from ...core.selection.motion import came_from_outside, moved_back
from ...core.stack import Stack
from ...report.selection import Selection


def realigned(stack: Stack, selection: Selection) -> Stack:
    """What comes in from outside the picture counts as clipped, since it was not seen."""
    moved = [(i, j.motion) for i, j in enumerate(selection.judgements) if j.motion]
    stored, clipped = stack.stored.copy(), stack.clipped.copy()
    rows, cols = np.ogrid[: stack.shape[0], : stack.shape[1]]
    for index, motion in moved:
        stored[index] = moved_back(stored[index], motion)
        clipped[index] = moved_back(clipped[index], motion)
        clipped[index] |= came_from_outside(rows, cols, motion, stack.shape)
    return replace(stack, stored=stored, clipped=clipped)
