"""Solving Laplace systems on pixels: conjugate gradients, preconditioned by multigrid.

Each coarser level merges the nodes that share a cell and are firmly joined within it, so slits,
islands and depth steps stay apart on every level.

On 750,000 pixels PyAMG took four times as long, and SciPy's `splu` 24 times.
"""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph, linalg

from ..threads import on_all_cores
from ..windows import runs

_DAMPING = 0.8  # of a Jacobi sweep: the best for a five-point Laplacian
_OVERSHOOT = 1.8  # a correction that is constant on each cell comes out this much too small
_MIN_FIRM_SHARE = 0.2  # of a node's strongest edge; a weaker one may be a depth step
_MAX_DIRECT_EDGES = 1500  # so few are factorised quicker than they are coarsened
_CELL = 4  # pixels along a cell of the finest level; later levels join two by two
_SWEEPS = (0.56, 1.7)  # dampings of two sweeps that together remove what a cell cannot show
_CELL_OVERSHOOT = 2.7  # the same for the wider cells of the finest level
_WINDOW_PIXELS = 2**17  # as many as stay in the cache

Window = tuple[slice, slice]


class System(Protocol):
    """A symmetric positive (semi-)definite matrix that acts on flat arrays."""

    def apply(self, values: np.ndarray) -> np.ndarray:
        """The matrix times `values`."""

    def estimate(self, target: np.ndarray) -> np.ndarray:
        """One multigrid cycle towards the values that give `target`."""


def conjugate_gradients(
    system: System,
    target: np.ndarray,
    tolerance: float,
    max_iterations: int,
    report: Callable[[float], None] = lambda done: None,
) -> np.ndarray:
    """Solve until the error in the slopes is `tolerance` of the slopes. Overwrites `target`."""
    values, remainder = np.zeros_like(target), target
    search = system.estimate(remainder)
    energy = first_energy = _dot(remainder, search)
    done = 0.0
    for _ in range(max_iterations):
        if energy <= tolerance**2 * first_energy:
            break
        done = max(done, np.log(energy / first_energy) / np.log(tolerance**2))
        report(done)
        response = system.apply(search)
        if (curvature := _dot(search, response)) <= 0:  # only rounding is left
            break
        _add_multiple(values, energy / curvature, search)
        _add_multiple(remainder, -energy / curvature, response)
        del response
        estimate = system.estimate(remainder)
        energy, previous = _dot(remainder, estimate), energy
        _add_multiple(estimate, energy / previous, search)
        search = estimate
    return values


class Graph:
    """The Laplacian of weighted edges between nodes that lie in the cells of a grid.

    Parameters
    ----------
    first, second, weights
        The two nodes and the weight of each edge.
    cells
        (2, nodes) row and column of each node.
    anchors
        The weight that ties each node to zero.
    """

    def __init__(
        self,
        first: np.ndarray,
        second: np.ndarray,
        weights: np.ndarray,
        cells: np.ndarray,
        anchors: np.ndarray | float = 0.0,
    ) -> None:
        size = cells.shape[1]
        self._links = sparse.csr_array((weights, (first, second)), (size, size), dtype=float)
        self._back_links = self._links.T
        anchors = anchors + np.zeros(size)
        self._degree = self._links @ np.ones(size) + self._back_links @ np.ones(size) + anchors
        self._relax = _DAMPING / np.where(self._degree > 0, self._degree, np.inf)
        self._factors = None
        if self._links.nnz <= _MAX_DIRECT_EDGES or not cells.any():
            self._factors = self._factorise(anchors)
            return

        edges = self._links.tocoo()  # which has summed parallel edges
        first, second, weights = edges.row, edges.col, edges.data
        count, self._parents = _merge(first, second, weights, cells >> 1)
        coarse_cells = np.empty((2, count), cells.dtype)
        for coarse, fine in zip(coarse_cells, cells, strict=True):
            coarse[self._parents] = fine >> 1
        first, second = self._parents[first], self._parents[second]
        apart = np.flatnonzero(first != second)
        self._coarse = Graph(
            first[apart], second[apart], weights[apart] / _OVERSHOOT, coarse_cells,
            np.bincount(self._parents, anchors),
        )  # fmt: skip

    def apply(self, values: np.ndarray) -> np.ndarray:
        result = self._degree * values
        result -= self._links @ values
        result -= self._back_links @ values
        return result

    def estimate(self, target: np.ndarray) -> np.ndarray:
        if self._factors is not None:
            return self._factors.solve(target)
        values = self._relax * target
        remainder = np.bincount(self._parents, target - self.apply(values))
        values += self._coarse.estimate(remainder)[self._parents]
        values += self._relax * (target - self.apply(values))
        return values

    def _factorise(self, anchors: np.ndarray) -> linalg.SuperLU:
        """Pinning one node of each loose island makes the matrix regular."""
        islands = csgraph.connected_components(self._links, directed=False)[1]
        pinned = np.unique(islands, return_index=True)[1][np.bincount(islands, anchors) == 0]
        diagonal = self._degree.copy()
        diagonal[pinned] += 1
        matrix = sparse.diags_array(diagonal) - self._links - self._back_links
        return linalg.splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A")


def margins(shape: tuple[int, ...]) -> list[tuple[int, int]]:
    """The blank border that makes a mask fit for `MaskedLaplacian`."""
    return [(_CELL, _CELL + -size % _CELL) for size in shape]


class MaskedLaplacian:
    """Unit edges between the neighbours in a mask that has been padded with `margins`.

    It is the finest level: with no weights it needs little time and memory. It acts on flat arrays
    that are zero off the mask, in their own type, one window at a time.
    """

    def __init__(self, mask: np.ndarray) -> None:
        self._shape = mask.shape
        self._windows = list(_windows(mask))
        self._right, self._down = right, down = np.zeros((2, *mask.shape), np.uint8)
        right[:, :-1], down[:-1] = mask[:, 1:] & mask[:, :-1], mask[1:] & mask[:-1]
        self._degree = right + down
        self._degree[:, 1:] += right[:, :-1]
        self._degree[1:] += down[:-1]
        self._degree += self._degree == 0

        self._parents, cells = _pieces_of_cells(mask)
        self._pieces = cells.shape[1]
        last, after = slice(_CELL - 1, -1, _CELL), slice(_CELL, None, _CELL)
        across, along = right[:, last] > 0, down[last] > 0
        first = np.r_[self._parents[:, last][across], self._parents[last][along]]
        second = np.r_[self._parents[:, after][across], self._parents[after][along]]
        self._coarse = Graph(first, second, np.full(len(first), 1 / _CELL_OVERSHOOT), cells)

    def apply(self, values: np.ndarray) -> np.ndarray:
        values, result = values.reshape(self._shape), np.zeros(self._shape, values.dtype)
        self._fill(result, lambda at: self._response(values, at))
        return result.ravel()

    def estimate(self, target: np.ndarray) -> np.ndarray:
        target = target.reshape(self._shape)
        values, spare = np.zeros(self._shape, target.dtype), np.zeros(self._shape, target.dtype)
        self._fill(spare, lambda at: _SWEEPS[0] * target[at] / self._degree[at])
        self._fill(values, lambda at: self._relaxed(spare, target, _SWEEPS[1], at))

        # Windows hold whole cells, so no two threads add to the same piece of the mask.
        remainder = np.zeros(self._pieces, target.dtype)

        def gather(at: Window) -> None:
            left = target[at] - self._response(values, at)
            np.add.at(remainder, self._parents[at].ravel(), left.ravel())

        on_all_cores(gather, self._windows)
        correction = self._coarse.estimate(remainder.astype(float)).astype(target.dtype)
        self._fill(values, lambda at: values[at] + correction.take(self._parents[at]))

        self._fill(spare, lambda at: self._relaxed(values, target, _SWEEPS[1], at))
        self._fill(values, lambda at: self._relaxed(spare, target, _SWEEPS[0], at))
        return values.ravel()

    def _response(self, values: np.ndarray, at: Window) -> np.ndarray:
        rows, cols = at
        wide, tall = slice(cols.start - 1, cols.stop + 1), slice(rows.start - 1, rows.stop + 1)
        across = np.diff(values[rows, wide], axis=1)
        across *= self._right[rows, wide][:, :-1]
        along = np.diff(values[tall, cols], axis=0)
        along *= self._down[tall, cols][:-1]
        response = across[:, :-1] - across[:, 1:]
        response += along[:-1]
        response -= along[1:]
        return response

    def _relaxed(
        self, values: np.ndarray, target: np.ndarray, damping: float, at: Window
    ) -> np.ndarray:
        result = self._response(values, at)
        result -= target[at]
        result /= self._degree[at]
        result *= -damping
        result += values[at]
        return result

    def _fill(self, result: np.ndarray, compute: Callable[[Window], np.ndarray]) -> None:
        on_all_cores(lambda at: np.copyto(result[at], compute(at)), self._windows)


def _windows(mask: np.ndarray) -> Iterator[Window]:
    """Runs of rows that stay in the cache, cut to the columns that the mask reaches."""
    height, bottom = _CELL * max(_WINDOW_PIXELS // (_CELL * mask.shape[1]), 1), len(mask) - _CELL
    for top in range(_CELL, bottom, height):
        rows = slice(top, min(top + height, bottom))
        if len(used := np.flatnonzero(mask[rows].any(0))):
            yield rows, slice(used[0], used[-1] + 1)


def _pieces_of_cells(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Labels for the connected pieces of each cell, 0 off the mask; and the cell of each label."""
    rows, cols = mask.shape[0] // _CELL, mask.shape[1] // _CELL
    blocks = mask.reshape(rows, _CELL, cols, _CELL)
    counts = blocks.sum(1, dtype=np.uint8).sum(2, dtype=np.uint8)
    whole, partial = np.nonzero(counts == _CELL**2), np.nonzero((counts > 0) & (counts < _CELL**2))
    numbers = np.zeros((rows, cols), np.int32)
    numbers[whole] = 1 + np.arange(len(whole[0]))
    labels = numbers.repeat(_CELL, 1).repeat(_CELL, 0)

    within_cell = np.pad(ndimage.generate_binary_structure(2, 1)[None], [(1, 1), (0, 0), (0, 0)])
    pieces, count = ndimage.label(blocks[partial[0], :, partial[1]], within_cell)
    owners = np.zeros(count + 1, np.intp)
    owners[pieces] = np.arange(len(pieces))[:, None, None]
    pieces[pieces > 0] += len(whole[0])
    labels.reshape(blocks.shape)[partial[0], :, partial[1]] = pieces
    cells = np.hstack([[[0], [0]], whole, np.array(partial)[:, owners[1:]]])
    return labels, cells.astype(np.int32)


def _merge(
    first: np.ndarray, second: np.ndarray, weights: np.ndarray, cells: np.ndarray
) -> tuple[int, np.ndarray]:
    """How many groups the nodes form within their cells, and the group of each."""
    size = cells.shape[1]
    strongest = np.zeros(size)
    np.maximum.at(strongest, first, weights)
    np.maximum.at(strongest, second, weights)
    cell = cells[0].astype(np.int64) << 32 | cells[1]
    inside = np.flatnonzero(cell[first] == cell[second])
    first, second, weights = first[inside], second[inside], weights[inside]
    ends = strongest[first], strongest[second]
    # A loosely held node follows its strongest edge alone, so that it bridges nothing.
    firm = (weights >= _MIN_FIRM_SHARE * np.maximum(*ends)) | (weights == np.minimum(*ends))
    links = sparse.csr_array((weights[firm], (first[firm], second[firm])), (size, size))
    count, parents = csgraph.connected_components(links, directed=False)
    return count, parents.astype(np.intp)


def _dot(a: np.ndarray, b: np.ndarray) -> float:
    """In parts, because a float32 sum of millions of terms loses the small ones."""
    return sum(float(a[part] @ b[part]) for part in runs(len(a)))


def _add_multiple(total: np.ndarray, factor: float, values: np.ndarray) -> None:
    for part in runs(len(total)):
        total[part] += factor * values[part]
