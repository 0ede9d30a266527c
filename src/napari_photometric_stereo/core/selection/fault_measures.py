"""Measuring each photo against what some trusted ones predict for it."""

from dataclasses import dataclass

import numpy as np

from .detail import UNSEEN, Detail, measure_detail
from .prediction import blend_weights
from .pyramid import Pyramid
from .registration import POORLY_EXPLAINED, find_motion
from .shading import FallOff, fit_fall_off


@dataclass(frozen=True)
class FaultMeasures:
    """Photo `index` against the photos `others`.

    Attributes
    ----------
    brightness
        Its mean brightness.
    blend
        The weights with which they predict it best, all being equally bright.
    misfit
        Its mean difference from that blend, over `brightness`.
    details
        One for each level.
    """

    index: int
    others: np.ndarray
    brightness: float
    blend: np.ndarray
    misfit: float
    fall_off: FallOff
    details: tuple[Detail, ...]

    @property
    def explained(self) -> np.ndarray:
        """The share of its detail that is explained, in each level."""
        return np.array([detail.explained for detail in self.details])


@dataclass(frozen=True)
class Usual:
    """The median measures of a set."""

    brightness: float
    misfit: float
    fall_off: float
    details: tuple[Detail, ...]

    @classmethod
    def of(cls, measures: list[FaultMeasures]) -> "Usual":
        """The medians. In exact data any misfit would stand out, so that one has a floor."""
        details = np.nanmedian([item.details for item in measures], axis=0)
        return cls(
            float(np.median([item.brightness for item in measures])),
            max(float(np.median([item.misfit for item in measures])), 0.002),
            float(np.median([item.fall_off.size for item in measures])),
            tuple(Detail(*row) for row in details),
        )

    @property
    def explained(self) -> np.ndarray:
        """The share of detail explained, in each level."""
        return np.array([detail.explained for detail in self.details]) + 1e-9


class Examiner:
    """Measures the photos `compared`. `values` are their `Pyramid.shading`."""

    def __init__(self, pyramid: Pyramid, compared: np.ndarray, *, is_mixed: bool = False) -> None:
        self.pyramid, self.compared, self.is_mixed = pyramid, compared, is_mixed
        self.values, self.places = pyramid.shading(), pyramid.places
        self._in_place: dict[int, np.ndarray] = {}

    def measure(self, index: int, others: np.ndarray) -> FaultMeasures:
        """The measures of photo `index`, as the pyramid now shows it."""
        self.values[index] = self.pyramid.shading(index)
        photo, rest = self.values[index], self.values[others]
        blend = blend_weights(photo, rest)
        return FaultMeasures(
            index,
            others,
            float(self.pyramid.overview.brightness[index]),
            blend,
            float(np.abs(photo - blend @ rest).mean()),
            fit_fall_off(photo, rest, self.places),
            tuple(
                measure_detail(level, index, others) if self.pyramid.shows(level, index) else UNSEEN
                for level in self.pyramid.levels
            ),
        )

    def realign(self, measures: FaultMeasures, usual: Usual) -> FaultMeasures:
        """Put the photo back if it has moved, and return the measures that then hold."""
        index = measures.index
        # Better neighbours alone will not bring out a motion that was sought in vain.
        if index in self._in_place and not (measures.explained < 0.9 * self._in_place[index]).any():
            return measures
        if not (motion := find_motion(self.pyramid, index, measures.others, usual.explained)):
            if (measures.explained > POORLY_EXPLAINED * usual.explained).all():
                self._in_place[index] = measures.explained
            return measures
        self._in_place.pop(index, None)
        before = self.pyramid.motions[index]
        self.pyramid.place(index, before.after(motion))
        after = self.measure(index, measures.others)
        # On a smooth object a highlight can pass for detail; a real shift also mends the shading.
        plain = motion.factor == 1 and abs(motion.offset) > 1.5 * self.pyramid.overview.scale
        if after.misfit < (0.9 if plain else 1.1) * measures.misfit:
            return after
        self.pyramid.place(index, before)
        return self.measure(index, measures.others)
