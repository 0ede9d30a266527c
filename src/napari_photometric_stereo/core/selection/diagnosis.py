"""Compare each photo with what the trusted ones predict, and name what is wrong with it.

A fault must stand out from the set, be large in itself, and explain the difference that is seen.
Being hard to predict is not enough: low and unusual lights always are.
"""

from dataclasses import dataclass

import numpy as np

from .alignment import find_shift, has_turned
from .detail import UNSEEN, Detail, blur_size, measure_detail
from .faults import Fault, pixels, side
from .prediction import blend_weights
from .shading import FallOff, fit_fall_off, fit_shadow
from .views import Views

TURNED = Fault("moved", "the camera turned or zoomed, which cannot be undone", 8.0)


@dataclass(frozen=True)
class Evidence:
    """One photo against `others`. `misfit` is the mean difference over the mean brightness."""

    others: np.ndarray
    level: float
    misfit: float
    fall_off: FallOff
    details: tuple[Detail, ...]


@dataclass(frozen=True)
class Usual:
    """The median evidence of a set."""

    level: float
    misfit: float
    fall_off: float
    details: tuple[Detail, ...]

    @classmethod
    def of(cls, evidence: list[Evidence]) -> "Usual":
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

    @property
    def fall_off_limit(self) -> float:
        """A tone curve that was not undone flattens a fall-off, but it still stands out."""
        least = float(np.clip(10 * self.fall_off, np.log(1.5), np.log(2.4)))
        return max(least, 3.5 * self.fall_off)


class Examiner:
    """Gathers and reads the evidence. `step` is photo pixels to one pixel of the stack."""

    def __init__(self, views: Views, step: int) -> None:
        self.views, self.step = views, step
        self.values, self.places = views.overview.shading()

    def measure(self, index: int, others: np.ndarray) -> Evidence:
        """The evidence on photo `index`, as the views now show it."""
        overview = self.views.overview
        self.values[index] = overview.shading(index)[0]
        photo, rest = self.values[index], self.values[others]
        return Evidence(
            others,
            float(overview.images[index][overview.inside].mean()),
            float(np.abs(photo - blend_weights(photo, rest) @ rest).mean()),
            fit_fall_off(photo, rest, self.places),
            tuple(
                measure_detail(view, index, others) if self.views.shows(view, index) else UNSEEN
                for view in self.views.all
            ),
        )

    def realign(self, index: int, evidence: Evidence, usual: Usual) -> Evidence:
        """Put the photo back if it has moved, and return the evidence that then holds."""
        shares = np.array([detail.explained for detail in evidence.details])
        if (shares > 0.85 * usual.explained).all():
            return evidence
        shift = find_shift(self.views, index, evidence.others, usual.explained)
        if shift is None:
            return evidence
        before = self.views.shifts[index].copy()
        self.views.place(index, before + shift)
        after = self.measure(index, evidence.others)
        # On a smooth object a highlight can pass for detail; a real shift also mends the shading.
        plain = np.hypot(*shift) > 1.5 * self.views.overview.scale
        if after.misfit < (0.9 if plain else 1.1) * evidence.misfit:
            return after
        self.views.place(index, before)
        return self.measure(index, evidence.others)

    def faults(self, index: int, evidence: Evidence, usual: Usual) -> list[Fault]:
        """Every fault that the evidence shows, likeliest first."""
        shares = np.array([detail.explained for detail in evidence.details]) / usual.explained
        own = [
            fault for test in (self._noise, self._blur) if (fault := test(index, evidence, usual))
        ]
        # Detail in the wrong place can pass for a slight blur or for a shadow.
        if np.nanmin(shares) < 0.6 and has_turned(self.views, index, evidence.others):
            return [TURNED]
        if not own and np.nanmax(shares) < 0.12 and usual.explained[0] > 0.3:
            return [Fault("inconsistent", "its detail is not that of the other photos", 4.0)]
        if shadow := self._shadow(index, evidence, usual):
            return [shadow, *own]
        uneven = _fall_off(evidence, usual)
        found = [*own, uneven] if uneven else own
        return found or _gross_misfit(evidence, usual)

    def _shadow(self, index: int, evidence: Evidence, usual: Usual) -> Fault | None:
        if evidence.misfit < max(3 * usual.misfit, 0.025):
            return None
        shadow = fit_shadow(self.values[index], self.values[evidence.others], self.places)
        # The object's own shadows are ragged and partly predicted, so the fit gains less on them.
        if shadow.share < 0.04 or shadow.misfit > min(
            0.5 * evidence.misfit, evidence.fall_off.misfit
        ):
            return None
        where = f", at the {side(shadow.towards)}" if np.hypot(*shadow.towards) > 0.15 else ""
        message = f"{shadow.share:.0%} is in a shadow that the other photos do not predict{where}"
        return Fault("obstructed", message, shadow.share / 0.04)

    def _noise(self, index: int, evidence: Evidence, usual: Usual) -> Fault | None:
        pairs = list(zip(evidence.details, usual.details, strict=True))
        # The views undo a shift to the nearest pixel only, which leaves some detail over.
        limit = 4.0 if self.views.shifts[[index, *evidence.others]].any() else 2.3
        # Reducing a picture makes the edges of small shadows look like noise.
        for ours, theirs in pairs[1:] or pairs:
            excess = min(
                ours.grain / (limit * theirs.grain + 1e-9),
                ours.relative_grain / max(limit * theirs.relative_grain, 0.03),
            )
            foreign = ours.sharpness > 1.04 and ours.explained < 0.93 * theirs.explained
            if excess > 1 and ours.whiteness > 1.35 and foreign:
                message = f"noise of {ours.relative_grain:.0%} of its brightness"
                return Fault("noisy", message, excess)
        return None

    def _blur(self, index: int, evidence: Evidence, usual: Usual) -> Fault | None:
        # Moving by a fraction of a pixel softens a photo a little.
        limit = 0.55 if self.views.shifts[index].any() else 0.75
        for view, ours, theirs in zip(self.views.all, evidence.details, usual.details, strict=True):
            if ours.sharpness < limit and ours.fidelity < 0.65 * theirs.fidelity:
                size = self.step * blur_size(view, index, evidence.others)
                return Fault("blurred", f"blurred by {pixels(size)}", 1 / (ours.sharpness + 0.01))
        return None


def _fall_off(evidence: Evidence, usual: Usual) -> Fault | None:
    fit = evidence.fall_off
    excess, left = evidence.misfit / usual.misfit, fit.misfit / (evidence.misfit + 1e-12)
    # A dim photo has a low light, under which the least bend in the surface looks like fall-off.
    limit = usual.fall_off_limit * max(1, 0.6 * usual.level / (abs(evidence.level) + 1e-12))
    # The less a photo stands out, the more of its misfit the fall-off must explain.
    explains = (excess > 1.5 and left < 0.5) or (excess > 4 and left < 0.65)
    if fit.size < limit or not explains:
        return None
    message = (
        f"the light is {np.exp(fit.size):.1f} times as strong at the {side(fit.towards)} as "
        "opposite: it was too near, or badly aimed"
    )
    return Fault("near-light", message, fit.size / limit)


def _gross_misfit(evidence: Evidence, usual: Usual) -> list[Fault]:
    """What no cause explains counts only when it is gross."""
    limit = max(10 * usual.misfit, 0.15)
    message = f"differs by {evidence.misfit:.0%} from what the other photos predict"
    severity = evidence.misfit / limit
    return [Fault("inconsistent", message, severity)] if severity > 1 else []
