"""The check: from the working copy to a report, and to all that solving needs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.alignment.placing import Placement
from ...core.calibration.sphere_rays import mean_directions
from ...core.errors import TooFewPhotosError
from ...core.grid import INSIDE_OUT
from ...core.model.scene import Scene
from ...core.model.tone import Tone, ToneCurve
from ...core.paper.algorithms import indicators
from ...core.paper.factorization import gram_matrix
from ...core.progress import Progress, silent
from ...core.stack import Stack
from ...core.surface.robust import fit_picture
from ...io.lights.measured import MeasuredLights
from ...io.photos.capture import Capture
from ...report.lights import MIN_CLOSENESS
from ...report.report import FrameReport, Report
from ...report.selection import Selection
from ...report.verdict import Finding, gravest_first, verdict_of
from ..reading.working_copy import WorkingCopy, read_working_copy
from ..settings import PUBLISHED_ESTIMATORS, Settings
from .lighting import Lighting, failed, find_lights, plain_tone, warm_start
from .mask import full_size_mask
from .measurements import sphere_rays
from .preparation import Preparation, prepare
from .scan import scan_of, with_scan
from .spheres import sphere_reports


@dataclass(frozen=True)
class Assessment:
    """A report with the arrays behind it: a check, which needs no surface at full size.

    Attributes
    ----------
    stack, ambient, measured
        As in `Preparation`.
    linear
        The stack's light under the `tone`, which is the scene's if there is one.
    mask
        The surface, at the working size.
    placement
        The camera on the scan; None if there is no scan, or it does not match.
    """

    report: Report
    settings: Settings
    working: WorkingCopy
    stack: Stack
    tone: Tone | ToneCurve
    linear: np.ndarray
    ambient: int | None
    measured: MeasuredLights | None
    mask: np.ndarray
    selection: Selection
    lighting: Lighting
    placement: Placement | None = None

    @property
    def scene(self) -> Scene | None:
        """The model of the kept photos; None if it could not be found."""
        return self.lighting.model

    @property
    def robust(self) -> bool:
        """False where the paper's method was asked for, which solves by plain least squares."""
        return self.settings.estimator not in PUBLISHED_ESTIMATORS

    @cached_property
    def surface(self) -> np.ndarray | None:
        """What the model needs to predict photos: one column for each pixel of the mask."""
        if self.scene is None:
            return None
        kept = np.flatnonzero(self.selection.kept)
        return fit_picture(
            self.linear, kept, self.stack.clipped, self.mask, self.scene, self.robust
        )

    def full_size_mask(self) -> np.ndarray:
        """The surface, at the photos' size."""
        return full_size_mask(self.working, self.mask, self.settings)

    def inside_out(self) -> "Assessment":
        """The same check for the opposite relief. Nothing is computed again."""
        settings = replace(self.settings, invert=not self.settings.invert)
        if self.placement is not None:  # the scan has settled the side
            return replace(self, settings=settings)
        lighting, before = self.lighting.inside_out(), len(self.lighting.choices)
        frames = (replace(f, light=f.light and _opposite(f.light)) for f in self.report.frames)
        report = replace(
            self.report,
            frames=tuple(frames),
            choices=(*lighting.choices, *self.report.choices[before:]),
            next_lights=tuple(map(_opposite, self.report.next_lights)),
            settings=settings.to_dict(),
        )
        return replace(self, report=report, settings=settings, lighting=lighting)


def _opposite(direction: tuple[float, ...]) -> tuple[float, ...]:
    return tuple((INSIDE_OUT * direction).tolist())


def assess(
    working: WorkingCopy,
    settings: Settings,
    progress: Progress = silent,
    *,
    previous: Assessment | None = None,
    growing: bool = False,
) -> Assessment:
    """Choose mask and photos, calibrate, and judge the set.

    Parameters
    ----------
    previous
        Of much the same photos, to start from. It is passed over if it does not fit.
    growing
        Whether more photos are to come, so that too few is a finding and no error.
    """
    capture, names = working.capture, working.capture.photos.names
    prepared = prepare(working, settings, progress)
    published = settings.estimator in PUBLISHED_ESTIMATORS or settings.method.startswith("alg")
    if published and settings.tone == "auto":
        tone = plain_tone(working, prepared)
        if tone != prepared.tone:
            prepared = prepare(working, settings, progress, tone)
    selection, mask, kept = prepared.selection, prepared.mask, prepared.selection.kept
    earlier = None
    if previous is not None and _same_conditions(previous, working, prepared, settings):
        before = [frame.name for frame in previous.report.frames if frame.kept]
        earlier = warm_start(previous.lighting, before, [names[i] for i in np.flatnonzero(kept)])
    try:
        lighting = find_lights(working, prepared, settings, progress, earlier)
    except TooFewPhotosError as error:
        if not growing:
            raise
        lighting = failed(working, settings, Finding("too-few-photos", str(error), "unusable"))
    placed = (
        previous.placement
        if previous and previous.settings.scan_points == settings.scan_points
        else None
    )
    lighting, placement = with_scan(working, prepared, settings, lighting, progress, placed)

    curve = lighting.model.tone.simplest() if lighting.model else prepared.tone
    linear = prepared.linear if curve == prepared.tone else prepared.stack.light(curve)
    findings = (*prepared.findings, *lighting.findings, *selection.findings)
    report = Report(
        name=capture.name,
        verdict=verdict_of(findings),
        findings=gravest_first(findings),
        removal_order=tuple(names[index] for index in selection.removal_order),
        frames=_frame_reports(working, prepared, lighting, settings),
        choices=(*lighting.choices, *prepared.choices),
        indicators=indicators(gram_matrix(linear, mask)[np.ix_(kept, kept)]),
        steps=selection.steps,
        notes=(*capture.notes, *prepared.notes, *lighting.notes),
        settings=settings.to_dict(),
        uncertainty=lighting.uncertainty,
        spheres=sphere_reports(prepared.spheres),
        next_lights=tuple(map(tuple, lighting.next_lights.tolist())),
    )
    return Assessment(
        report, settings, working, prepared.stack, curve, linear,
        prepared.ambient, prepared.measured, mask, selection, lighting, placement,
    )  # fmt: skip


def assess_capture(capture: Capture, settings: Settings, progress: Progress) -> Assessment:
    """Read the photos and judge them."""
    scan_of(settings, progress)  # a bad scan is refused before the photos are read
    return assess(read_working_copy(capture, settings, progress), settings, progress)


def _same_conditions(
    previous: Assessment, working: WorkingCopy, prepared: Preparation, settings: Settings
) -> bool:
    """Whether an earlier model can describe these photos. A flash-off photo changes it all."""
    before, now = previous.working.capture, working.capture
    return (
        previous.settings.to_dict() == settings.to_dict()
        and (before.photos.shape, before.tone_hint) == (now.photos.shape, now.tone_hint)
        and (before.focal_mm, prepared.measured) == (now.focal_mm, None)
        and (previous.ambient is None) == (prepared.ambient is None)
    )


def _frame_reports(
    working: WorkingCopy, prepared: Preparation, lighting: Lighting, settings: Settings
) -> tuple[FrameReport, ...]:
    selection, model = prepared.selection, lighting.model
    kept = selection.kept
    directions, distances = np.full((len(kept), 3), np.nan), np.full(len(kept), np.nan)
    # A dropped photo's measured light is still known.
    if prepared.measured is not None:
        directions = prepared.measured.directions
    elif lighting.calibrated and lighting.calibrated.given.spheres:
        closeness = float(lighting.calibrated.model.lamps.closeness.mean())
        directions = mean_directions(sphere_rays(working, prepared, settings), len(kept), closeness)
    directions = directions * (INSIDE_OUT if settings.invert else 1.0)
    if model is not None:
        directions[kept], each = model.directions, np.abs(model.lamps.closeness)
        distances[kept] = 1 / np.where(each > MIN_CLOSENESS, each, np.nan)
    return tuple(
        FrameReport(
            name=name,
            kept=judgement.kept,
            score=judgement.score,
            faults=judgement.faults,
            message=judgement.message,
            light=tuple(direction.tolist()) if np.isfinite(direction).all() else None,
            light_distance=float(distance) if np.isfinite(distance) else None,
            shift=(working.step * judgement.motion.down, working.step * judgement.motion.right),
            turn=judgement.motion.turn,
            zoom=judgement.motion.zoom,
        )
        for name, judgement, direction, distance in zip(
            working.capture.photos.names, selection.judgements, directions, distances, strict=True
        )
    )
