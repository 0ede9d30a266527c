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
    level
        Its mean brightness.
    blend
        The weights with which they predict it best, all being of one level.
    misfit
        Its mean difference from that blend, over `level`.
    details
        One for each view.
    """

    index: int
    others: np.ndarray
    level: float
    blend: np.ndarray
    misfit: float
    fall_off: FallOff
    details: tuple[Detail, ...]

    @property
    def explained(self) -> np.ndarray:
        """The share of its detail that is explained, in each view."""
        return np.array([detail.explained for detail in self.details])


@dataclass(frozen=True)
class Usual:
    """The median evidence of a set."""

    level: float
    misfit: float
    fall_off: float
    details: tuple[Detail, ...]

    @classmethod
    def of(cls, evidence: list[FaultMeasures]) -> "Usual":
        """The medians. In exact data any misfit would stand out, so that one has a floor."""
        details = np.nanmedian([item.details for item in evidence], axis=0)
        return cls(
            float(np.median([item.level for item in evidence])),
            max(float(np.median([item.misfit for item in evidence])), 0.002),
            float(np.median([item.fall_off.size for item in evidence])),
            tuple(Detail(*row) for row in details),
        )

    @property
    def explained(self) -> np.ndarray:
        """The share of detail explained, in each view."""
        return np.array([detail.explained for detail in self.details]) + 1e-9


class Examiner:
    """Gathers evidence on the photos `compared`. `values` are their `Pyramid.shading`."""

    def __init__(self, views: Pyramid, compared: np.ndarray, *, is_mixed: bool = False) -> None:
        self.views, self.compared, self.is_mixed = views, compared, is_mixed
        self.values, self.places = views.shading(), views.places
        self._in_place: dict[int, np.ndarray] = {}

    def measure(self, index: int, others: np.ndarray) -> FaultMeasures:
        """The evidence on photo `index`, as the views now show it."""
        self.values[index] = self.views.shading(index)
        photo, rest = self.values[index], self.values[others]
        blend = blend_weights(photo, rest)
        return FaultMeasures(
            index,
            others,
            float(self.views.overview.levels[index]),
            blend,
            float(np.abs(photo - blend @ rest).mean()),
            fit_fall_off(photo, rest, self.places),
            tuple(
                measure_detail(view, index, others) if self.views.shows(view, index) else UNSEEN
                for view in self.views.all
            ),
        )

    def realign(self, evidence: FaultMeasures, usual: Usual) -> FaultMeasures:
        """Put the photo back if it has moved, and return the evidence that then holds."""
        index = evidence.index
        # Better neighbours alone will not bring out a motion that was sought in vain.
        if index in self._in_place and not (evidence.explained < 0.9 * self._in_place[index]).any():
            return evidence
        if not (motion := find_motion(self.views, index, evidence.others, usual.explained)):
            if (evidence.explained > POORLY_EXPLAINED * usual.explained).all():
                self._in_place[index] = evidence.explained
            return evidence
        self._in_place.pop(index, None)
        before = self.views.motions[index]
        self.views.place(index, before.after(motion))
        after = self.measure(index, evidence.others)
        # On a smooth object a highlight can pass for detail; a real shift also mends the shading.
        plain = motion.factor == 1 and abs(motion.offset) > 1.5 * self.views.overview.scale
        if after.misfit < (0.9 if plain else 1.1) * evidence.misfit:
            return after
        self.views.place(index, before)
        return self.measure(index, evidence.others)
