"""Where to stand next: the one more capture that would stiffen a joined wall most.

Each candidate is a usual capture with its tripod moved along the wall. It brings errors of its own,
so it teaches only what they cannot explain away.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..similarity import similarity
from .adjustment import INDEPENDENT_TIES, Adjustment, point_jacobian, prior_spreads
from .layout import Layout
from .pieces import FOCAL, Correction

_POINTS = 120  # of each capture, which stand for its ties
_STEP = 1 / 3  # of a picture's side, between candidates
_MIN_SHARED = 0.1  # of a capture: less holds too few patches to tie


@dataclass(frozen=True)
class NextCapture:
    """The `x` and `y` of its middle on the wall, and the share by which it cuts the shape's error.

    `over` counts the layout's pieces that it would cover, the most covered first.
    """

    x: float
    y: float
    gain: float
    over: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class _Sample:
    """Points of one capture in the fit's axes, how its unknowns move them, and the area of each."""

    points: np.ndarray
    moves: np.ndarray
    area: float

    def take(self, chosen: np.ndarray) -> "_Sample":
        return _Sample(self.points[chosen], self.moves[chosen], self.area)


def next_capture(layout: Layout) -> NextCapture:
    """The best of the places on the wall. The layout must have an overlap."""
    fit, samples = layout.fit, _samples(layout)
    weighted = fit.covariance @ _shape_metric(samples, fit)
    # What no correction can close stays, however many captures are added.
    variance = np.trace(weighted) + np.median([part.gaps[:, 2].var() for part in fit.equations])
    worth = weighted @ fit.covariance
    usual = int(np.argsort([c.scale for c in layout.corrections])[len(samples) // 2])
    on_wall = layout.corrections[usual]
    to_fit = fit.corrections[usual].pose @ np.linalg.inv(on_wall.pose)
    middle = on_wall.points(np.array([[on_wall.extent[0]], [on_wall.extent[1]], [0]]))[0]

    def candidate(x: float, y: float) -> NextCapture:
        shift = similarity(np.eye(3), np.array([x - middle[0], y - middle[1], 0]))
        new = replace(on_wall, pose=to_fit @ shift @ on_wall.pose)
        seen = [_in_picture(new, sample.points) for sample in samples]
        shared = np.array([inside.mean() for inside in seen])
        over = [int(index) for index in np.argsort(-shared) if shared[index] > _MIN_SHARED]
        if not over:
            return NextCapture(x, y, 0.0, ())
        ties = {index: samples[index].take(seen[index]) for index in over}
        used, information = _information(layout, usual, new, ties)
        block = np.ix_(used, used)
        update = np.linalg.solve(
            np.eye(len(used)) + information @ fit.covariance[block], information
        )
        removed = np.sum(update * worth[block]) / variance
        return NextCapture(x, y, float(1 - np.sqrt(1 - removed)), tuple(over))

    steps = 2 * _STEP * on_wall.scale * np.array(on_wall.extent[:1:-1]) / layout.grid.spacing
    rows, cols = (
        np.linspace(0, size - 1, 2 * max(round(size / step / 2), 1) + 1)[1:-1]
        for size, step in zip(layout.shape, steps, strict=True)
    )
    across, down = layout.grid.coordinates(rows, cols, float)
    return max((candidate(x, y) for y in down for x in across), key=lambda each: each.gain)


def _samples(layout: Layout) -> list[_Sample]:
    samples = []
    for piece, correction in zip(layout.pieces, layout.fit.corrections, strict=True):
        seen = piece.sample(_POINTS)
        area = piece.maps.mask.sum() * (piece.grid.spacing * correction.scale) ** 2 / seen.shape[1]
        samples.append(_Sample(correction.points(seen), point_jacobian(correction, seen), area))
    return samples


def _in_picture(correction: Correction, points: np.ndarray) -> np.ndarray:
    middle, half = np.reshape(correction.extent, (2, 2, 1))
    own = (points - correction.pose[:3, 3]) @ correction.pose[:3, :2] / correction.scale**2
    return (abs(own.T - middle) < half).all(0)


def _shape_metric(samples: list[_Sample], fit: Adjustment) -> np.ndarray:
    """The mean square move of the wall's points after the best similarity, as a quadratic form."""
    size = len(fit.covariance)
    metric, mixed, rigid = np.zeros((size, size)), np.zeros((size, 7)), np.zeros((7, 7))
    for sample, columns in zip(samples, fit.columns, strict=True):
        points, moves = sample.points, sample.moves.reshape(-1, len(columns))
        shifts = [np.broadcast_to(axis, points.shape) for axis in np.eye(3)]
        turns = [np.cross(axis, points) for axis in np.eye(3)]
        free = np.stack([*shifts, *turns, points], -1).reshape(-1, 7)
        metric[np.ix_(columns, columns)] += moves.T @ moves
        mixed[columns] += moves.T @ free
        rigid += free.T @ free
    return (metric - mixed @ np.linalg.solve(rigid, mixed.T)) / sum(len(s.points) for s in samples)


def _information(
    layout: Layout, usual: int, new: Correction, ties: dict[int, _Sample]
) -> tuple[np.ndarray, np.ndarray]:
    """The unknowns that these ties to a `new` capture bear on, and what they tell of them."""
    fit = layout.fit
    lens, used = fit.columns[usual, FOCAL:], np.unique(fit.columns[[usual, *ties]])
    whitening = np.linalg.inv(np.linalg.cholesky(np.mean([e.scatter for e in fit.equations], 0)))
    own = point_jacobian(new, new.seen(np.vstack([sample.points for sample in ties.values()])))
    rows = np.zeros((len(own), 3, FOCAL + len(used)))
    rows[..., np.append(np.arange(FOCAL), FOCAL + np.searchsorted(used, lens))] = -own
    ends = np.cumsum([len(sample.points) for sample in ties.values()])
    for part, (index, sample) in zip(np.split(rows, ends[:-1]), ties.items(), strict=True):
        part[..., FOCAL + np.searchsorted(used, fit.columns[index])] += sample.moves
        part *= np.sqrt(INDEPENDENT_TIES * sample.area)
    rows = (whitening @ rows).reshape(-1, rows.shape[-1])
    both = rows.T @ rows
    of_new = both[:FOCAL, :FOCAL] + np.diag(prior_spreads(layout.pieces[usual])[:FOCAL] ** -2.0)
    mixed = both[:FOCAL, FOCAL:]
    return used, both[FOCAL:, FOCAL:] - mixed.T @ np.linalg.solve(of_new, mixed)
