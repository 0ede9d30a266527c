"""Photos whose entry in a light file does not fit them, alone or because the rows have slipped."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..grid import degrees_between, unit
from ..paper.factorization import tentative_lights
from .faults import Fault
from .prediction import correlations

_MIN_PHOTOS = 8  # four photos fit any entries
_MIN_DEGREES = 20.0  # near lights and gloss put sound entries up to half as far out
_MAX_SLIPS = 3
_MIN_EVIDENCE = 12  # fall in the squared errors, over their variance: three and a half sigmas
_STARTS = 200  # sets of four photos
_JUDGES = 200  # photos on which each start is tried


def likenesses_of(linear: np.ndarray, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cosines between each two photos: of their shading, and of their detail alone."""
    inside = np.flatnonzero(mask)
    inside = inside[:: -(-len(inside) // 5000)]
    flat = linear.reshape(len(linear), -1)
    values, beside, below = (
        flat.take(inside + 2 * lag, 1, mode="clip") for lag in (0, 1, mask.shape[1])
    )
    return correlations(values), correlations(np.hstack([beside - values, below - values]))


def misfit_entries(
    likenesses: Sequence[np.ndarray], directions: np.ndarray, sound: np.ndarray
) -> dict[int, Fault]:
    """The `sound` photos whose own light is far from the given direction.

    The photos give their lights up to one 3 x 3 map and each light's power. The map is fitted
    to the majority, so a file that is wrong as a whole raises nothing here. Of several
    `likenesses` of the photos, all that fit the file as a whole must agree.
    """
    indices = np.flatnonzero(sound)
    if len(indices) < _MIN_PHOTOS:
        return {}
    factors = (unit(tentative_lights(gram[np.ix_(indices, indices)])) for gram in likenesses)
    readings = [_angles(seen, directions[indices]) for seen in factors]
    readings = [angles for angles in readings if np.median(angles) < _MIN_DEGREES / 2]
    if not readings:
        return {}
    angles = min(readings, key=np.median)
    agreed = np.min(readings, axis=0) > _MIN_DEGREES
    limit = max(_MIN_DEGREES, 6 * float(np.median(angles)))
    return {
        int(index): Fault("light-entry", angle / limit, angle)
        for index, angle in zip(indices[agreed], angles[agreed], strict=True)
        if angle > limit
    }


def slipped_rows(
    likenesses: Sequence[np.ndarray], every_row: np.ndarray, rows: np.ndarray, sound: np.ndarray
) -> np.ndarray | None:
    """Better `rows` of a light file for the photos, or None. A photo with no row has -1.

    When a dome loses a shot, each later photo has the light of the row after its own; when it
    takes one twice, that of the row before. Each such slip is tried at each photo.
    """
    indices = np.flatnonzero(sound)
    if len(indices) < _MIN_PHOTOS:
        return None
    seen = [unit(tentative_lights(gram[np.ix_(indices, indices)])) for gram in likenesses]
    table = np.vstack([every_row, np.full(3, np.nan)])
    best = rows
    for _ in range(_MAX_SLIPS):
        trials = np.array([best, *_slips(best, len(every_row))])
        errors = min((_errors(each, table[trials[:, indices]]) for each in seen), key=_least_cost)
        costs = np.nanmean(np.square(errors), axis=1)
        chosen = int(costs.argmin())
        # If the file or the photos end early, the only question is where the slip began.
        is_expected = best[-1] < 0 or len(every_row) - 1 not in best
        least = _MIN_EVIDENCE if is_expected else 4 * max(_MIN_EVIDENCE, len(indices) / 2)
        evidence = len(indices) * (costs[0] - costs[chosen]) / (costs[chosen] + 1)
        if evidence < least or (not is_expected and (trials[chosen] != best).sum() < 3):
            break
        best, misfit = trials[chosen], np.nanmedian(errors[chosen])
    return best if best is not rows and misfit < _MIN_DEGREES / 2 else None


def _slips(rows: np.ndarray, count: int) -> Iterator[np.ndarray]:
    for start in np.flatnonzero(rows >= 0):
        later = np.arange(len(rows)) >= start
        skipped = np.where(later & (rows >= 0), rows + 1, rows)
        yield np.where(skipped < count, skipped, -1)
        yield np.r_[rows[:start], -1, rows[start:-1]]


def _errors(seen: np.ndarray, given: np.ndarray) -> np.ndarray:
    """(trials, photos) capped degrees from the best map of each trial; NaN with no row."""
    known = np.isfinite(given[..., :1])
    given, believed = np.where(known, given, [0.0, 0.0, 1.0]), known
    for _ in range(2):
        angles = degrees_between(seen @ _fit_map(seen * believed, given).mT, given)
        believed = known & (angles < 3 * np.median(angles, axis=1, keepdims=True))[..., None]
    return np.where(known[..., 0], np.minimum(angles, 1.5 * _MIN_DEGREES), np.nan)


def _least_cost(errors: np.ndarray) -> float:
    return float(np.nanmean(np.square(errors), axis=1).min())


def _angles(seen: np.ndarray, given: np.ndarray) -> np.ndarray:
    """Least median of squares over maps through four photos, then a refit to those that agree."""
    rng = np.random.default_rng(0)
    fours = np.array([rng.choice(len(seen), 4, replace=False) for _ in range(_STARTS)])
    maps = _fit_map(seen[fours], given[fours])
    judges = slice(None, None, -(-len(seen) // _JUDGES))
    errors = degrees_between(seen[judges] @ maps.mT, given[judges])
    best = maps[np.percentile(errors, 70, axis=1).argmin()]
    for _ in range(2):
        angles = degrees_between(seen @ best.T, given)
        agree = angles <= max(3 * np.percentile(angles, 70), 5)
        best = _fit_map(seen[agree], given[agree])
    return degrees_between(seen @ best.T, given)


def _fit_map(seen: np.ndarray, given: np.ndarray) -> np.ndarray:
    """The A that best makes each A·seen parallel to `given`, for (..., photos, 3) unit vectors."""
    across = np.eye(3) - given[..., :, None] * given[..., None, :]
    normal = np.einsum(
        "...nik,...njl->...ijkl", across, seen[..., None] * seen[..., None, :], optimize=True
    )
    maps = np.linalg.eigh(normal.reshape(*seen.shape[:-2], 9, 9))[1][..., 0]
    maps = maps.reshape(*seen.shape[:-2], 3, 3)
    facing = np.sign(((seen @ maps.mT) * given).sum((-2, -1)))
    return maps * np.where(facing == 0, 1, facing)[..., None, None]
