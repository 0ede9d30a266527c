"""What physics forbids, whatever the photos seem to show."""

import numpy as np

from . import unknowns as name
from .unknowns import Unknowns

_MIN_EXPONENT = 0.97  # of light by stored value: no file has more contrast than a linear one
_RANGES: dict[str, tuple[object, object]] = {
    name.CLOSENESS: (0, 3),
    name.AMBIENT: (0, np.inf),
    name.BEAM: ([0, -np.inf, -1], [np.inf, np.inf, 0.8]),
    name.ROUGHNESS: ([-0.5, -0.1], np.inf),
    name.BOUNCE: (0, 1.0),
    name.GLOSS: (0, np.inf),
    name.LOBE: (np.log(0.06), np.log(0.8)),  # narrower falls between samples; wider is matte
}


class Limits:
    """`rows` times the unknowns are at `least` so much.

    `exponents` are the samples' mean derivatives of `ToneCurve.terms`.
    """

    def __init__(self, unknowns: Unknowns, exponents: np.ndarray) -> None:
        self._low, self._high = np.full(unknowns.size, -np.inf), np.full(unknowns.size, np.inf)
        for array, (low, high) in _RANGES.items():
            if array in unknowns:
                self._low[unknowns[array]], self._high[unknowns[array]] = low, high
        rows = np.vstack([np.eye(unknowns.size), -np.eye(unknowns.size), np.zeros(unknowns.size)])
        least = np.r_[self._low, -self._high, -np.inf]
        if name.TONE in unknowns:
            rows[-1, unknowns[name.TONE]], least[-1] = exponents[1:], _MIN_EXPONENT - exponents[0]
        self.rows, self.least = rows[np.isfinite(least)], least[np.isfinite(least)]

    def clip(self, values: np.ndarray) -> np.ndarray:
        return np.clip(values, self._low, self._high)
