"""A rough model of all the photos at once, which needs no lights: three images and smooth beams.

Each photo is a blend of the same three images, as Lambert's law has it, times a smooth field for
its lamp's beam and nearness. The fit ignores what is far from it, so a shadow shows in the ratio.
"""

from dataclasses import dataclass

import numpy as np

from ..grid import scattered
from ..surface.pixel_systems import PixelSystems, lower_triangle

_DEGREE = 3  # of a field's logarithm: enough for a torch's spot, too little for a shadow's edge
_FITTED = 2100  # pixels, on which each photo's own numbers are fitted
_ROUNDS = 4
_SPAN = 3  # cells, over which a slope is taken
_FLOOR = 0.03  # of the usual brightness, added before any ratio is taken
_STRAY = 0.15  # logarithm of the ratio at which a sample counts a quarter


@dataclass(frozen=True)
class LowRankModel:
    """Photo k is `exp(fields[k] · terms(x, y)) * (blends[k] · images)`.

    No field rises above its `ceilings` entry, the most that a trusted sample showed of it: past
    those, a polynomial would soar, and make sound light look like a shadow.
    """

    blends: np.ndarray
    fields: np.ndarray
    ceilings: np.ndarray

    @classmethod
    def fit(cls, cells: np.ndarray, believed: np.ndarray, terms: np.ndarray) -> "LowRankModel":
        """To (q, rows, cols) light, with the `field_terms` of those cells."""
        some = _triples(believed.max(0))
        values, believed, terms = (
            each.reshape(len(each), -1).take(some, 1) for each in (cells, believed, terms)
        )
        means = (values * believed).sum(1) / (believed.sum(1) + 1e-9) + 1e-12
        fields = np.outer(np.log(means), np.eye(len(terms))[0]).astype(np.float32)
        # The median photo stands in for the model until the beams are roughly known.
        expected = np.median(values * np.exp(-fields @ terms), axis=0)
        for _ in range(2):
            logs = log_ratio(values * np.exp(-fields @ terms), expected)
            weights = believed * _trust(logs - _quantile(logs, believed, 0.5), 3)
            fields += _weighted_fit(terms, logs, weights * np.minimum(expected, 1))
        even = values * np.exp(-fields @ terms)
        mended = expected + np.sqrt(weights) * (even - expected)
        blends = np.linalg.eigh(mended @ mended.T)[1][:, -3:]
        for round_ in range(_ROUNDS):
            even = values / _field(fields, terms, _ceilings(fields, terms, weights))
            images = _weighted_fit(blends.T, even.T, weights.T).T
            blends = _weighted_fit(images, even, weights)
            expected = blends @ images
            logs, lit = log_ratio(even, expected), believed * expected.clip(0, 1)
            if round_ == 1:
                change = _fit_to_slopes(terms, logs, lit)
                fields, logs = fields + change, logs - change @ terms
            weights = believed * _trust(logs, 3 if round_ == 0 else 1)
            if round_ != 1:
                fields += _weighted_fit(terms, logs, weights * lit, damping=2e-3)
        return cls(blends, fields, _ceilings(fields, terms, weights))

    def predict(
        self, values: np.ndarray, believed: np.ndarray, terms: np.ndarray, rounds: int = 3
    ) -> tuple[np.ndarray, np.ndarray]:
        """The (q, pixels) light that the `believed` values lead one to expect, and the fields."""
        fields = _field(self.fields, terms, self.ceilings)
        even = values / fields
        # Shadows only take light away, so the start goes by the brighter samples.
        level = (even * believed).sum(0) / (believed.sum(0) + np.float32(1e-9))
        weights = believed * np.where(even > 0.5 * level, 1, 0.02).astype(np.float32)
        for remaining in reversed(range(rounds)):
            expected = self.blends @ _weighted_fit(self.blends.T, even.T, weights.T).T
            if remaining:
                weights = believed * _trust(log_ratio(even, expected), remaining)
        return np.maximum(expected, 0) * fields, fields


def field_terms(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(terms, pixels) powers of places that run from -1 to 1 across the subject."""
    powers = [(i, j) for i in range(_DEGREE + 1) for j in range(_DEGREE + 1 - i)]
    return np.array([x**i * y**j for i, j in powers], np.float32)


def log_ratio(even: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Of values whose usual size is 1."""
    return np.log((np.maximum(even, 0) + _FLOOR) / (np.maximum(expected, 0) + _FLOOR))


def _trust(logs: np.ndarray, tolerance: float) -> np.ndarray:
    return 1 / np.square(1 + np.square(logs / (tolerance * _STRAY)))


def _field(fields: np.ndarray, terms: np.ndarray, ceilings: np.ndarray) -> np.ndarray:
    return np.exp((fields @ terms).clip(ceilings - 10, ceilings))


def _ceilings(fields: np.ndarray, terms: np.ndarray, weights: np.ndarray) -> np.ndarray:
    trusted = weights >= 0.5 * weights.max(1, keepdims=True)
    return np.where(trusted, fields @ terms, -30).max(1, keepdims=True).clip(max=30)


def _triples(inside: np.ndarray) -> np.ndarray:
    """Flat indices of some cells, then of one to the right of each, then of one below each."""
    rows, cols = np.nonzero(inside[:-_SPAN, :-_SPAN])
    some = (rows * inside.shape[1] + cols)[scattered(len(rows), _FITTED // 3)]
    return np.r_[some, some + _SPAN, some + _SPAN * inside.shape[1]]


def _fit_to_slopes(terms: np.ndarray, logs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Fields that follow the slopes of `logs` at `_triples`, and the level of the brighter part.

    A broad shadow bends a field that is fitted to the values. Among slopes, it is only an edge.
    """

    def pairs(each: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.tile(each[:, : each.shape[1] // 3], 2), each[:, each.shape[1] // 3 :]

    by_terms, slopes = np.subtract(*pairs(terms)), np.subtract(*pairs(logs))
    of_pairs, fields = np.minimum(*pairs(weights)), np.zeros((len(logs), len(terms)), np.float32)
    for _ in range(4):
        errors = slopes - fields @ by_terms
        scales = _quantile(np.abs(errors), of_pairs > 0, 0.5) + 1e-4
        fields = _weighted_fit(by_terms, slopes, of_pairs / (1 + (errors / (2 * scales)) ** 2))
    fields[:, :1] = _quantile(logs - fields @ terms, weights > 0, 0.6)
    return fields


def _quantile(values: np.ndarray, counted: np.ndarray, share: float) -> np.ndarray:
    """(q, 1) of each row's `counted` values."""
    ranks = (share * counted.sum(1, keepdims=True)).astype(int)
    return np.take_along_axis(np.sort(np.where(counted, values, values.max()), 1), ranks, 1)


def _weighted_fit(
    terms: np.ndarray, values: np.ndarray, weights: np.ndarray, damping: float = 1e-4
) -> np.ndarray:
    """(m, k) factors of (k, n) `terms` for each row of (m, n) `values`."""
    size = len(terms)
    if size == 3:
        products = np.array([terms[i] * terms[j] for i, j in lower_triangle(3)])
        return PixelSystems(products @ weights.T).solve(terms @ (weights * values).T).T
    normal = (weights @ (terms[:, None] * terms).reshape(size**2, -1).T).reshape(-1, size, size)
    normal += (damping * normal.max((1, 2), keepdims=True) + 1e-9) * np.eye(
        size, dtype=normal.dtype
    )
    return np.linalg.solve(normal, ((weights * values) @ terms.T)[..., None])[..., 0]
