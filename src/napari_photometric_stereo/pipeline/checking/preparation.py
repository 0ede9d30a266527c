"""All that is settled before the lights are sought: photos, flash-off photo, mask and spheres."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.calibration.spheres import Sphere
from ...core.model.tone import Tone
from ...core.progress import Progress, silent
from ...core.stack import Stack
from ...io.lights.measured import MeasuredLights
from ...report.selection import Selection
from ...report.shared_faults import LOCAL_TONE
from ...report.verdict import Choice, Finding
from ..reading.working_copy import WorkingCopy
from ..settings import PUBLISHED_ESTIMATORS, Settings, is_word
from .mask import choose_mask, without_spheres
from .mending import paired_anew, without_shared_faults
from .realignment import realigned
from .selection import select_photos, shortlist, without_unlit
from .spheres import checked_highlights, distant_lights, read_spheres


@dataclass(frozen=True)
class Preparation:
    """What the calibration starts from.

    Attributes
    ----------
    stack
        The working stack, mended and realigned, with its flash-off photo.
    linear
        Its light under the `tone`.
    ambient
        Which photo is the flash-off one.
    undecided_ambient
        A photo that may be a flash-off one, or be lit from low down. It is not subtracted.
    mask
        The surface at the working size, without the spheres and their shadows.
    measured
        Lights to be held fixed. A sphere that the user gives sets a light file aside; it yields
        fixed lights only for the paper's estimators, and is evidence for ours.
    """

    selection: Selection
    stack: Stack
    tone: Tone
    linear: np.ndarray
    ambient: int | None
    mask: np.ndarray
    spheres: tuple[Sphere, ...]
    measured: MeasuredLights | None
    choices: tuple[Choice, ...]
    notes: tuple[str, ...]
    findings: tuple[Finding, ...] = ()
    undecided_ambient: int | None = None


def prepare(
    working: WorkingCopy, settings: Settings, progress: Progress = silent, tone: Tone | None = None
) -> Preparation:
    """Judge the photos under a `tone` that may be wrong: by default the user's, or the files'."""
    progress("Looking at the photos", 0)
    capture, names = working.capture, working.capture.photos.names
    if tone is None:
        claimed = capture.tone_hint if settings.tone == "auto" else settings.tone
        tone = "linear" if claimed == "linear" else "srgb"
    by_sphere = bool(settings.circles) and is_word(settings.lights, "auto")
    measured = None if by_sphere else working.measured

    linear = working.stack.light(tone)
    candidates = shortlist(working, linear, measured, settings)
    progress("Looking at the photos", 0.5)
    mask, mask_choice = choose_mask(working, candidates.usable, tone, settings)
    flash_off = candidates.flash_off
    stack = working.stack.with_flash_off(flash_off.subtracted)
    linear = linear if stack is working.stack else stack.light(tone)
    findings: tuple[Finding, ...] = ()
    if settings.method == "auto" and settings.estimator not in PUBLISHED_ESTIMATORS:
        stack, mask, findings = without_shared_faults(stack, linear, tone, mask, candidates.usable)
        linear = stack.light(tone) if findings else linear
    if measured is not None and (settings.method == "auto" or measured.unpaired):
        measured, slipped = paired_anew(measured, names, linear, mask, candidates.usable)
        if measured.unpaired:
            raise measured.unpaired
        if slipped:
            findings, candidates = findings + slipped, replace(candidates, measured=measured)
    findings += (LOCAL_TONE,) if capture.from_phone else ()
    selection = select_photos(working, stack, linear, mask, settings, progress, candidates)
    if any(judgement.motion for judgement in selection.judgements):
        stack = realigned(stack, selection).with_flash_off(flash_off.subtracted)
        linear = stack.light(tone)

    spheres = read_spheres(working, stack, selection, candidates.of_part, tone, settings, progress)
    spheres, notes = checked_highlights(spheres, linear, mask, selection.kept, names, settings)
    mask, mask_choice = without_spheres(working, mask, mask_choice, spheres, linear)
    if by_sphere and spheres and settings.estimator in PUBLISHED_ESTIMATORS:
        measured = distant_lights(spheres)
        selection = without_unlit(selection, measured.directions)
    return Preparation(
        selection,
        stack,
        tone,
        linear,
        flash_off.subtracted,
        mask,
        spheres,
        measured,
        (mask_choice, *flash_off.choices),
        (*(measured.notes if measured else ()), *flash_off.notes, *notes),
        findings,
        flash_off.undecided,
    )
