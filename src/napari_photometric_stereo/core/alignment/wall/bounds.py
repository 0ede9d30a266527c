"""How far a joined wall may be out, tested on overlaps that are left out of the fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..similarity import fit_similarity, moved
from .adjustment import Adjustment, Equations, Overlap, point_jacobian, typical_length
from .pieces import DEPTH, Piece

NINE_IN_TEN = 1.645
"""Standard deviations."""

_DRAWS = 60
_POINTS = 150  # of each capture, on which the draws are measured
_UNTESTED = 2.0  # times the fit's own spread: no less is assumed than tests commonly show


@dataclass(frozen=True)
class WallBounds:
    """Bounds that hold nine times in ten, as `Uncertainty` defines them.

    Attributes
    ----------
    left_out
        For each overlap, the misfit of its ties when the fit is made without it; None if nothing
        else holds its two sides together.
    """

    depth_percent: float
    bend_mm_per_m: float
    length_percent: float
    left_out: tuple[float | None, ...]


def wall_bounds(pieces: Sequence[Piece], fit: Adjustment) -> WallBounds:
    """From the fit's covariance, widened by as much as left-out overlaps miss what it expects."""
    tests = [
        _left_out(part, fit) if _is_spare(index, fit.overlaps, len(pieces)) else None
        for index, part in enumerate(fit.equations)
    ]
    ratios = [test[1] for test in tests if test is not None]
    widening = max(1.0, float(np.sqrt(np.mean(np.square(ratios))))) if ratios else _UNTESTED
    bend, length = _shape_errors(pieces, fit, widening)
    spreads = widening * np.sqrt(np.diag(fit.covariance)[fit.columns[:, DEPTH]])
    # Bounced light flattens a narrow groove more than the broad relief that the ties measure.
    depths = [
        min(np.hypot(spread, piece.prior.depth / 2), piece.prior.depth + abs(np.log(abs(c.depth))))
        for spread, piece, c in zip(spreads, pieces, fit.corrections, strict=True)
    ]
    left_out = tuple(test and test[0] for test in tests)
    return WallBounds(100 * NINE_IN_TEN * float(max(depths)), 1000 * bend, 100 * length, left_out)


def _is_spare(index: int, overlaps: Sequence[Overlap], count: int) -> bool:
    """Whether the other overlaps join the two sides of this one. The scan is one more capture."""
    ends = np.array([(o.first, count if o.second is None else o.second) for o in overlaps])
    others = np.delete(ends, index, 0).T
    graph = coo_array((np.ones(others.shape[1]), tuple(others)), (count + 1, count + 1))
    first, second = connected_components(graph, directed=False)[1][ends[index]]
    return bool(first == second)


def _left_out(part: Equations, fit: Adjustment) -> tuple[float, float]:
    """An overlap's misfit without it, and how far its ties then move over what is expected."""
    own, rest = fit.covariance[np.ix_(part.columns, part.columns)], fit.rest[part.columns]
    without = np.linalg.solve(np.eye(len(own)) - own @ part.information, own)
    moves = part.jacobian @ (without @ (part.gradient + part.information @ rest))
    expected = np.sum((part.jacobian @ (without - own)) * part.jacobian)
    misfit = typical_length(part.gaps + part.jacobian @ rest + moves)
    return misfit, float(np.sqrt(np.sum(moves**2) / expected))


def _shape_errors(pieces: Sequence[Piece], fit: Adjustment, widening: float) -> tuple[float, float]:
    """Bend over the wall's length, and the share by which lengths are out, of drawn walls."""
    rng = np.random.default_rng(0)
    spreads = np.sqrt(np.diag(fit.covariance))
    root = np.linalg.cholesky(fit.covariance / np.outer(spreads, spreads))
    steps = widening * spreads[:, None] * (root @ rng.standard_normal((len(root), _DRAWS)))
    samples = [piece.sample(_POINTS) for piece in pieces]
    points = np.vstack([c.points(seen) for c, seen in zip(fit.corrections, samples, strict=True)])
    moves = np.vstack(
        [
            point_jacobian(correction, seen) @ steps[columns]
            for correction, seen, columns in zip(fit.corrections, samples, fit.columns, strict=True)
        ]
    )
    size = np.ptp(points[:, :2], axis=0).max()
    first, second = rng.integers(len(points), size=(2, 3000))
    lengths = np.linalg.norm(points[first] - points[second], axis=1)
    chosen = (lengths > size / 10) & (lengths < size / 3)
    first, second, lengths = first[chosen], second[chosen], lengths[chosen]
    bends, stretches = [], []
    for move in np.moveaxis(moves, -1, 0):
        drawn = moved(points + move, fit_similarity(points + move, points))
        bends.append((drawn - points)[:, 2].std())
        stretches.append(
            np.log(np.linalg.norm(drawn[first] - drawn[second], axis=1) / lengths).std()
        )
    # What no correction can close is in the surface as well.
    rest = np.median([part.gaps[:, 2].std() for part in fit.equations] or [0])
    bend = np.hypot(np.percentile(bends, 90), rest) / size
    return float(bend), float(np.percentile(stretches, 90))
