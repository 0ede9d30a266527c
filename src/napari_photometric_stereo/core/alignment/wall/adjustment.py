"""Adjusting all captures at once, so that tied points meet in three dimensions.

Two viewpoints are a stereo pair. So an overlap corrects the depth, slant and bend of both sides,
and the lens, and not only their poses.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ...progress import Progress, silent
from .pieces import BEND, BEND_TERMS, DEPTH, DISTORTION, FOCAL, SCALE, Correction, Piece

STAGE = "Adjusting the captures"

INDEPENDENT_TIES = 150
"""At most, in a square picture width: neighbouring ties share their errors."""

_STEPS = 12  # of Gauss-Newton, at most
_CONVERGED = 0.3  # what a step would still gain, in variances
_NUDGE = 1e-6  # of an unknown, for its derivative
_FOCAL_SHARE = 0.04  # of a lens's tag: rounding, and focusing close
_UNKNOWN_CLOSENESS = 0.5  # standard deviation for photos with no tag: a 70 mm lens
_DISTORTION = 0.06  # standard deviation: about 2.5 % at the corners
_BEND_DECAY = 1.5  # a term's standard deviation falls with this power of its degree
_BEST_PIXELS = 0.03  # no tie is trusted further
_POOLED_TIES = 15  # an overlap with fewer takes its scatter mostly from the others
_OUTLYING = 3.0  # standard deviations at which a tie counts half


@dataclass(frozen=True, eq=False)
class Overlap:
    """Tied points of two captures, or of a capture and the scan.

    Attributes
    ----------
    second
        None for the scan.
    seen, other
        (3, n) x, y and rise in each capture. For the scan, `other` holds points of the wall.
    area
        That the ties stand for, in square picture widths.
    """

    first: int
    second: int | None
    seen: np.ndarray
    other: np.ndarray
    area: float

    @property
    def sides(self) -> list[tuple[int, np.ndarray]]:
        """Each capture with its half of the ties."""
        return [(self.first, self.seen)] + (
            [] if self.second is None else [(self.second, self.other)]
        )

    def gaps(self, corrections: Sequence[Correction]) -> np.ndarray:
        """(n, 3) from each point of the second to the same point of the first."""
        points = [corrections[index].points(seen) for index, seen in self.sides]
        return points[0] - (self.other.T if self.second is None else points[1])


@dataclass(frozen=True, eq=False)
class Equations:
    """One overlap's share of the fit, linearised in the unknowns of these `columns`.

    `scatter` is the 3 x 3 covariance of one of its `gaps`.
    """

    columns: np.ndarray
    gaps: np.ndarray
    scatter: np.ndarray
    jacobian: np.ndarray
    information: np.ndarray
    gradient: np.ndarray


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The fit, and how sure it is.

    Attributes
    ----------
    columns
        For each capture, where its unknowns lie in the `covariance`.
    equations
        For each of the `overlaps`.
    rest
        The step that was still to go.
    """

    corrections: list[Correction]
    overlaps: Sequence[Overlap]
    equations: list[Equations]
    columns: np.ndarray
    covariance: np.ndarray
    rest: np.ndarray


def adjust(
    pieces: Sequence[Piece],
    corrections: Sequence[Correction],
    overlaps: Sequence[Overlap],
    progress: Progress = silent,
) -> Adjustment:
    """The likeliest corrections. Unless there is a scan, the first capture keeps its pose."""
    columns, corrections = _columns(pieces), list(corrections)
    sharing = np.bincount(columns.ravel())
    spreads = np.array([prior_spreads(piece) for piece in pieces])
    if all(overlap.second is not None for overlap in overlaps):
        spreads[0, : SCALE + 1] = 1e-7
    weights = 1 / spreads**2 / sharing[columns]
    floor = _BEST_PIXELS * np.median([piece.grid.spacing for piece in pieces])
    share, last = 1.0, np.zeros(len(sharing))
    for done in range(_STEPS):
        progress(STAGE, done / _STEPS)
        offsets = np.array(list(map(_offsets, pieces, corrections)))
        information = np.diag(np.bincount(columns.ravel(), weights.ravel()))
        gradient = np.bincount(columns.ravel(), (weights * offsets).ravel())
        gaps = [overlap.gaps(corrections) for overlap in overlaps]
        equations = [
            _equations(overlap, corrections, columns, own, scatter)
            for overlap, own, scatter in zip(overlaps, gaps, _scatters(gaps, floor), strict=True)
        ]
        for part in equations:
            information[np.ix_(part.columns, part.columns)] += part.information
            gradient[part.columns] += part.gradient
        factor = linalg.cho_factor(information)
        step = -linalg.cho_solve(factor, gradient)
        if done == _STEPS - 1 or (done > 1 and -step @ gradient < _CONVERGED):
            break
        # Without parallax, a turn and a slant differ only in second order, and full steps swing.
        share = share / 2 if last @ gradient > 0 else min(1.5 * share, 1)
        last = share * step
        corrections = [c.stepped(last[at]) for c, at in zip(corrections, columns, strict=True)]
    covariance = linalg.cho_solve(factor, np.eye(len(gradient)))
    return Adjustment(corrections, overlaps, equations, columns, covariance, step)


def point_jacobian(correction: Correction, seen: np.ndarray) -> np.ndarray:
    """(n, 3, unknowns) how a step of the correction moves these points."""
    terms = correction.terms(*seen[:2])
    lift = terms @ correction.bend
    points = correction.points(seen, lift)
    moves = np.empty((len(points), 3, DISTORTION + 1))
    for index in (*range(BEND.start), FOCAL, DISTORTION):
        nudged = correction.stepped(_NUDGE * (np.arange(DISTORTION + 1) == index))
        moves[..., index] = nudged.points(seen, lift) - points
    moves[..., BEND] = (correction.points(seen, lift + _NUDGE) - points)[..., None] * terms[:, None]
    return moves / _NUDGE


def typical_length(gaps: np.ndarray) -> float:
    """The root-mean-square length of (n, 3) vectors, without the longest twentieth."""
    squares = np.sort((gaps**2).sum(1))
    return float(np.sqrt(squares[: len(squares) - len(squares) // 20].mean()))


def _columns(pieces: Sequence[Piece]) -> np.ndarray:
    """Captures whose files state one focal length share the lens's two unknowns."""
    focals = [round(piece.maps.camera.focal_mm(piece.picture) or 0) for piece in pieces]
    lenses = len(pieces) * FOCAL + 2 * np.unique(focals, return_inverse=True)[1]
    return np.column_stack([np.arange(len(pieces) * FOCAL).reshape(-1, FOCAL), lenses, lenses + 1])


def prior_spreads(piece: Piece) -> np.ndarray:
    """The standard deviation of each of its unknowns, before any overlap."""
    prior, stated, degrees = piece.prior, Correction.none(piece), BEND_TERMS.sum(0)
    spreads = np.ones(DISTORTION + 1)  # on a pose, this only damps the steps
    spreads[DEPTH] = prior.depth
    spreads[BEND] = prior.bend * (2 / degrees) ** _BEND_DECAY
    spreads[BEND][:2] = prior.slant * np.array(stated.extent[2:])
    spreads[FOCAL] = _FOCAL_SHARE * stated.camera.closeness / stated.aspect or _UNKNOWN_CLOSENESS
    spreads[DISTORTION] = _DISTORTION
    return spreads


def _offsets(piece: Piece, correction: Correction) -> np.ndarray:
    """How far each unknown has gone from what the capture alone says."""
    offsets, stated, camera = np.zeros(DISTORTION + 1), piece.maps.camera, correction.camera
    offsets[DEPTH], offsets[BEND] = np.log(abs(correction.depth)), correction.bend
    offsets[FOCAL] = (camera.closeness - stated.closeness) / correction.aspect
    offsets[DISTORTION] = (camera.distortion - stated.distortion) / correction.aspect**2
    return offsets


def _scatters(gaps: Sequence[np.ndarray], floor: float) -> list[np.ndarray]:
    """Each overlap's 3 x 3 covariance of a tie. It is longest along the cameras' rays."""
    own = []
    for vectors in gaps:
        usual = vectors[np.linalg.norm(vectors, axis=1) <= 2 * typical_length(vectors)]
        own.append(usual.T @ usual / len(usual))
    pooled = np.diag(np.median([np.diag(scatter) for scatter in own], 0)) if own else 0
    return [
        (len(vectors) * scatter + _POOLED_TIES * pooled) / (len(vectors) + _POOLED_TIES)
        + floor**2 * np.eye(3)
        for vectors, scatter in zip(gaps, own, strict=True)
    ]


def _equations(
    overlap: Overlap,
    corrections: Sequence[Correction],
    columns: np.ndarray,
    gaps: np.ndarray,
    scatter: np.ndarray,
) -> Equations:
    sides = overlap.sides
    used = np.unique([columns[index] for index, _ in sides])
    jacobian = np.zeros((len(gaps), 3, len(used)))
    for sign, (index, seen) in zip((1, -1), sides, strict=False):
        moves = sign * point_jacobian(corrections[index], seen)
        if overlap.second is not None:
            # Gaps count against the captures' size and depth, or both would shrink to close them.
            moves[..., SCALE] -= gaps / 2
            moves[:, 2, DEPTH] -= gaps[:, 2] / 2
        jacobian[..., np.searchsorted(used, columns[index])] += moves
    whitening = np.linalg.inv(np.linalg.cholesky(scatter))
    residuals = gaps @ whitening.T
    weights = 1 / (1 + (residuals**2).sum(1) / _OUTLYING**2)
    weights *= min(1, INDEPENDENT_TIES * overlap.area / len(gaps))
    rows = (np.sqrt(weights)[:, None, None] * (whitening @ jacobian)).reshape(-1, len(used))
    gradient = rows.T @ (np.sqrt(weights)[:, None] * residuals).ravel()
    return Equations(used, gaps, scatter, jacobian, rows.T @ rows, gradient)
