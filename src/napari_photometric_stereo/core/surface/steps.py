"""Height that keeps depth steps, at any size.

Bilateral integration needs dozens of solves, so it only finds the steps, on a picture reduced to
cells. They are then built into one Poisson solve at full size, and fitted to the normals there in
a strip around them. Where there is no step, the result is the Poisson height exactly.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from ..progress import Progress, silent
from ..threads import on_all_cores
from ..windows import bands, bounding_box
from .bilateral import Pixels
from .height import STAGE, Steps, poisson_height, slopes

_MAX_UNREDUCED_PIXELS = 60_000  # the search takes about a second there
_MAX_CELLS = 30_000  # fewer do, as their steps are refitted
_MIN_STEP = 1.0  # in cells; a slope of 45 degrees accounts for as much
_STRIP_PIXELS = 400_000, 600_000  # limits on a budget of a sixteenth of the mask
_REFIT_PIXELS = 100_000  # solved at once, if the strip falls apart: they stay in the cache
_MAX_MISFIT_LEFT = 0.75  # real steps leave 0.05 to 0.6 of it; tears from wrong lights, over 0.85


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
    cell = 1 if area <= _MAX_UNREDUCED_PIXELS else int(np.ceil(np.sqrt(area / _MAX_CELLS)))
    search = _search(normals[box], mask[box], cell, lambda done: progress(STAGE, 0.3 * done))
    slips = search.slips * (search.convincing or not only_if_convincing)
    slips, strip = _largest(slips, int(np.clip(area / 16, *_STRIP_PIXELS) / cell**2))

    steps = [_full_size(slips[axis], axis, cell, box) for axis in (0, 1)]
    height = poisson_height(
        normals, mask, steps=steps, progress=lambda stage, done: progress(stage, 0.3 + 0.6 * done)
    )
    if cell > 1 and strip.any():
        progress(STAGE, 0.9)
        refit = partial(_refit, height[box], normals[box], mask[box], cell)
        on_all_cores(refit, _separate_parts(strip, _REFIT_PIXELS // cell**2))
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
    cut = np.abs(pixels.slips(height)) > _MIN_STEP
    if not cut.any():
        return _Search(found, False)
    slips = pixels.slips(pixels.least_squares(height, cut=cut))
    rows, cols = pixels.places[:, pixels.first]
    found[pixels.downward, rows, cols] = slips * (np.abs(slips) > _MIN_STEP)
    before, after = np.median(np.abs([pixels.slips(smooth), slips]), axis=1)
    return _Search(found, bool(after < _MAX_MISFIT_LEFT * before))


def _cell_means(normals: np.ndarray, mask: np.ndarray, cell: int) -> tuple[np.ndarray, np.ndarray]:
    """The cells that lie wholly in the mask, and the (3, rows, cols) means of `slopes`."""
    sums = np.zeros((4, -(-mask.shape[0] // cell), -(-mask.shape[1] // cell)), np.float32)
    starts = np.arange(0, mask.shape[1], cell)

    def add_up(band: slice) -> None:
        rows = slice(band.start // cell, band.stop // cell)
        for total, plane in zip(
            sums, (mask[band], *slopes(normals[band], mask[band])), strict=True
        ):
            lines = plane.reshape(-1, cell, mask.shape[1]).sum(1, dtype=np.float32)
            total[rows] = np.add.reduceat(lines, starts, axis=1)

    on_all_cores(add_up, list(bands((len(mask) // cell * cell, mask.shape[1]), multiple=cell)))
    return sums[0] == cell**2, sums[1:] / cell**2


def _largest(slips: np.ndarray, max_cells: int) -> tuple[np.ndarray, np.ndarray]:
    """The largest steps whose strip has at most so many cells, and that strip."""
    sizes = np.abs(slips).max(0)
    sizes[:, 1:] = np.maximum(sizes[:, 1:], np.abs(slips[0, :, :-1]))
    sizes[1:] = np.maximum(sizes[1:], np.abs(slips[1, :-1]))
    nearby = ndimage.maximum_filter(sizes, 3)
    ranked = np.sort(nearby[nearby > 0])[::-1]
    least = ranked[max_cells] if len(ranked) > max_cells else 0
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


def _separate_parts(strip: np.ndarray, cells: int) -> list[np.ndarray]:
    """The strip in parts that do not touch, of about so many cells where it can; largest first."""
    islands, _ = ndimage.label(strip, np.ones((3, 3)))
    part_of_island = np.cumsum(np.bincount(islands[strip])) // max(cells, 1)
    parts = part_of_island[islands]
    found = [strip & (parts == part) for part in np.unique(parts[strip])]
    return sorted(found, key=np.count_nonzero, reverse=True)


def _refit(
    height: np.ndarray, normals: np.ndarray, mask: np.ndarray, cell: int, strip: np.ndarray
) -> None:
    """In place, let the steps move from the borders of the `strip`'s cells to the creases."""
    # The pixels of each cell and a rim around it, in reading order; they need no full-size array.
    around = np.arange(-1, cell + 1)
    rows, cols = (np.add.outer(cell * corners, around) for corners in np.nonzero(strip))
    rows, cols = rows.clip(0, len(mask) - 1), cols.clip(0, mask.shape[1] - 1)
    places = np.sort(rows[:, :, None] * mask.shape[1] + cols[:, None], axis=None, kind="stable")
    rows, cols = np.divmod(places[np.r_[True, np.diff(places) > 0]], mask.shape[1])
    inside = mask[rows, cols]
    rows, cols = rows[inside], cols[inside]
    free = strip[rows // cell, cols // cell]
    pixels = Pixels(rows, cols, *slopes(normals[rows, cols], mask[rows, cols]))
    height[rows[free], cols[free]] = pixels.least_squares(height[rows, cols], held=~free)[free]
