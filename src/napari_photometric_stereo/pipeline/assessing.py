"""The check: from the working copy to a report, and to all that solving needs."""

from dataclasses import dataclass

import numpy as np

from ..core.background import lit_region
from ..core.grid import enlarge
from ..core.lights.factorization import gram_matrix
from ..core.lights.model import Lights
from ..core.progress import Progress, silent
from ..core.report import FrameReport, Report
from ..core.selection.published import indicators
from ..core.selection.result import Selection
from ..core.verdict import Choice, verdict_of
from .developing import Development, develop, realigned
from .lighting import find_lights
from .selecting import select_photos
from .settings import Settings, frame_indices, is_word
from .working import WorkingCopy


@dataclass(frozen=True)
class Assessment:
    """A report with the arrays behind it.

    Attributes
    ----------
    linear
        Every photo of the working copy, proportional to light; kept photos are realigned.
    clipped
        Like `linear`: True where the sensor was saturated.
    mask
        The surface, at the working size.
    lights
        Of the kept photos only; None if they could not be found.
    """

    report: Report
    settings: Settings
    working: WorkingCopy
    development: Development
    linear: np.ndarray
    clipped: np.ndarray
    mask: np.ndarray
    selection: Selection
    lights: Lights | None

    @property
    def robust(self) -> bool:
        """False where the paper's method was asked for, which solves by plain least squares."""
        return self.settings.estimator not in ("hayakawa", "gauss-newton")

    def full_size_mask(self) -> np.ndarray:
        """The surface, at the photos' size."""
        if self.working.mask is not None:
            return self.working.mask
        return enlarge(self.mask, self.working.step, self.working.capture.photos.shape)


def assess(working: WorkingCopy, settings: Settings, progress: Progress = silent) -> Assessment:
    """Choose tone, mask, photos and lights, and judge the set."""
    capture = working.capture
    tone = capture.tone_hint if settings.tone == "auto" else settings.tone
    reason = "usual for this file type" if settings.tone == "auto" else "set by the user"
    names = capture.photos.names
    ambient = frame_indices([settings.ambient], names).pop() if settings.ambient else None
    development = Development(tone, ambient)
    linear = develop(working, development)
    mask, mask_choice = _choose_mask(working, linear, settings)
    selection = select_photos(working, linear, mask, settings, progress)
    kept = selection.kept
    linear, clipped = realigned(linear, selection), realigned(working.clipped, selection)
    lighting = find_lights(working, linear, mask, kept, settings, progress)

    directions: dict[int, tuple[float, ...]] = {}
    if lighting.lights is not None:
        rows = map(tuple, lighting.lights.directions.tolist())
        directions = dict(zip(np.flatnonzero(kept).tolist(), rows, strict=True))
    frames = tuple(
        FrameReport(
            name=names[index],
            kept=judgement.kept,
            score=judgement.score,
            faults=judgement.faults,
            message=judgement.message,
            light=directions.get(index),
            shift=tuple(float(working.step * pixels) for pixels in judgement.shift),
        )
        for index, judgement in enumerate(selection.judgements)
    )
    findings = selection.findings + lighting.findings
    report = Report(
        name=capture.name,
        verdict=verdict_of(findings),
        findings=findings,
        removal_order=tuple(names[index] for index in selection.removal_order),
        frames=frames,
        choices=(mask_choice, Choice("tone", tone, reason), *lighting.choices),
        indicators=indicators(gram_matrix(linear, mask)[np.ix_(kept, kept)]),
        steps=selection.steps,
        notes=capture.notes,
        settings=settings.to_dict(),
    )
    return Assessment(
        report, settings, working, development, linear, clipped, mask, selection, lighting.lights
    )


def _choose_mask(
    working: WorkingCopy, linear: np.ndarray, settings: Settings
) -> tuple[np.ndarray, Choice]:
    if (given := working.reduced_mask()) is not None:
        return given, Choice("mask", working.mask_source, "given with the photos")
    if is_word(settings.mask, "none"):
        return np.ones(linear.shape[1:], bool), Choice("mask", "none", "set by the user")
    mask = lit_region(linear)
    if mask.all():
        return mask, Choice("mask", "none", "the whole picture is lit")
    return mask, Choice("mask", "lit region", f"{1 - mask.mean():.0%} is unlit background")
