"""Height that keeps depth steps, at any size.

Bilateral integration needs dozens of solves, so it only finds the steps, on a picture reduced to
cells. They are then built into one Poisson solve at full size, and fitted to the normals there in
a strip around them. Where there is no step, the result is the Poisson height exactly.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..grid import enlarge
from ..progress import Progress, silent
from ..windows import bands, bounding_box
from .bilateral import Pixels
from .height import STAGE, Steps, poisson_height, slopes

_MOST_UNREDUCED, _MOST_CELLS = 60_000, 30_000  # fewer cells do, as their steps are refitted
_LEAST_STEP = 1.0  # in cells
_STRIP_PIXELS = 400_000, 1_200_000  # limits on a budget of a sixteenth of the mask
_MISFIT_LEFT = 0.75  # real steps leave 0.05 to 0.6 of it; tears from wrong lights, over 0.85


@dataclass(frozen=True)
class _Search:
    """What was found on the cells.

    Attributes
    ----------
    slips
        (2, rows, cols) step to the next cell on the right, and below, in cells; mostly 0.
    convincing
        Whether the steps made the rest of the surface fit its normals much better.
    """

    slips: np.ndarray
    convincing: bool


def bilateral_height(
    normals: np.ndarray,
    mask: np.ndarray,
    *,
    only_if_convincing: bool = False,
    progress: Progress = silent,
) -> np.ndarray:
    """Like `poisson_height`, but the surface may jump where one part hides another.

    Normals from wrong lights belong to no surface, and can tear a steep relief. Such tears do
    little for the misfit elsewhere, and `only_if_convincing` then leaves out all steps.
    """
    if not mask.any():
        return poisson_height(normals, mask)
    box = bounding_box(mask)
    area = np.count_nonzero(mask)
    cell = 1 if area <= _MOST_UNREDUCED else int(np.ceil(np.sqrt(area / _MOST_CELLS)))
    search = _search(normals[box], mask[box], cell, lambda done: progress(STAGE, 0.3 * done))
    slips = search.slips * (search.convincing or not only_if_convincing)
    slips, strip = _largest(slips, int(np.clip(area / 16, *_STRIP_PIXELS) / cell**2))

    steps = [_full_size(slips[axis], axis, cell, box) for axis in (0, 1)]
    height = poisson_height(
        normals, mask, steps=steps, progress=lambda stage, done: progress(stage, 0.3 + 0.6 * done)
    )
    if cell > 1 and strip.any():
        progress(STAGE, 0.9)
        _refit(height[box], normals[box], mask[box], enlarge(strip, cell, mask[box].shape))
    return height


def _search(
    normals: np.ndarray, mask: np.ndarray, cell: int, report: Callable[[float], None]
) -> _Search:
    whole, (right, down, facing) = _cell_means(normals, mask, cell)
    rows, cols = np.nonzero(whole)
    pixels = Pixels(rows, cols, right[whole], down[whole], facing[whole])
    found = np.zeros((2, *whole.shape), np.float32)
    if not len(pixels.first):
        return _Search(found, False)
    smooth = poisson_height(np.stack([-right, down, np.ones_like(right)], -1), whole)[whole]
    height = pixels.bilateral(smooth, report)
    cut = np.abs(pixels.slips(height)) > _LEAST_STEP
    if not cut.any():
        return _Search(found, False)
    slips = pixels.slips(pixels.least_squares(height, cut=cut))
    rows, cols = pixels.places[:, pixels.first]
    found[pixels.downward, rows, cols] = slips * (np.abs(slips) > _LEAST_STEP)
    before, after = np.median(np.abs([pixels.slips(smooth), slips]), axis=1)
    return _Search(found, bool(after < _MISFIT_LEFT * before))


def _cell_means(normals: np.ndarray, mask: np.ndarray, cell: int) -> tuple[np.ndarray, np.ndarray]:
    """The cells that lie wholly in the mask, and the (3, rows, cols) means of `slopes`."""
    sums = np.zeros((4, -(-mask.shape[0] // cell), -(-mask.shape[1] // cell)), np.float32)
    starts = np.arange(0, mask.shape[1], cell)
    for band in bands((len(mask) // cell * cell, mask.shape[1]), multiple=cell):
        rows = slice(band.start // cell, band.stop // cell)
        for total, plane in zip(
            sums, (mask[band], *slopes(normals[band], mask[band])), strict=True
        ):
            lines = plane.reshape(-1, cell, mask.shape[1]).sum(1, dtype=np.float32)
            total[rows] = np.add.reduceat(lines, starts, axis=1)
    return sums[0] == cell**2, sums[1:] / cell**2


def _largest(slips: np.ndarray, most_cells: int) -> tuple[np.ndarray, np.ndarray]:
    """The largest steps whose strip has at most so many cells, and that strip."""
    sizes = np.abs(slips).max(0)
    sizes[:, 1:] = np.maximum(sizes[:, 1:], np.abs(slips[0, :, :-1]))
    sizes[1:] = np.maximum(sizes[1:], np.abs(slips[1, :-1]))
    nearby = ndimage.maximum_filter(sizes, 3)
    ranked = np.sort(nearby[nearby > 0])[::-1]
    least = ranked[most_cells] if len(ranked) > most_cells else 0
    return slips * (np.abs(slips) > least), nearby > least


def _full_size(slips: np.ndarray, downward: int, cell: int, box: tuple[slice, slice]) -> Steps:
    """Each step between two cells, on every pair of pixels along their border."""
    rows, cols = np.nonzero(slips)
    along, last = np.arange(cell), np.full(cell, cell - 1)
    down, right = (last, along) if downward else (along, last)
    return Steps(
        np.add.outer(box[0].start + cell * rows, down).ravel(),
        np.add.outer(box[1].start + cell * cols, right).ravel(),
        cell * slips[rows, cols].repeat(cell),
    )


def _refit(height: np.ndarray, normals: np.ndarray, mask: np.ndarray, strip: np.ndarray) -> None:
    """In place, let the steps move from the cells' borders to the creases of the normals."""
    with_rim = strip.copy()
    with_rim[1:] |= strip[:-1]
    with_rim[:-1] |= strip[1:]
    with_rim[:, 1:] |= strip[:, :-1]
    with_rim[:, :-1] |= strip[:, 1:]
    with_rim &= mask
    rows, cols = np.divmod(np.flatnonzero(with_rim), mask.shape[1])
    pixels = Pixels(rows, cols, *slopes(normals[rows, cols], mask[rows, cols]))
    height[rows, cols] = pixels.least_squares(height[rows, cols], held=~strip[rows, cols])
