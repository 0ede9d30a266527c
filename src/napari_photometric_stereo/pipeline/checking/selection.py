"""The selection step: the method's choice, with the user's own on top."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.paper.algorithms import PublishedMethod, Step, remove_unideal
from ...core.paper.factorization import gram_matrix
from ...core.progress import Progress
from ...core.selection.auto import select_automatically
from ...core.selection.parts import find_parts
from ...core.selection.prediction import predict
from ...core.selection.screening import PhotoSet
from ...core.stack import Stack
from ...io.lights.measured import MeasuredLights
from ...report.selection import Judgement, Selection, describe_auto, describe_parts
from ...report.spectral_bands import describe_bands
from ...report.verdict import Finding
from ..reading.spectral_bands import spectral_bands
from ..reading.working_copy import WorkingCopy
from ..settings import PUBLISHED_ESTIMATORS, Settings, frame_indices
from .flash_off import FlashOffChoice, choose_flash_off

_PATCHES = 3
_STOP_FINDINGS = {
    "too few": Finding(
        "too-few-to-select",
        "Nothing was removed: the algorithm stops at six photos and puts the last one back, so "
        "it needs eight to remove one. Take more photos.",
    ),
    "breakdown": Finding(
        "selection-breakdown",
        "The algorithm broke down: whichever single photo is left out, no distant lights of equal "
        "power explain the rest. Drop the worst photos by hand, or use the method 'auto'.",
        "doubtful",
    ),
}


@dataclass(frozen=True)
class Shortlist:
    """Which photos the method gets to see.

    Attributes
    ----------
    of_part
        True for the photos of the capture that is taken, usable or not.
    reasons
        For setting photos aside, other than the lack of a light among those `measured`.
    """

    of_part: np.ndarray
    parts: tuple[tuple[int, ...], ...]
    findings: tuple[Finding, ...]
    reasons: dict[int, Judgement]
    measured: MeasuredLights | None
    flash_off: FlashOffChoice

    @property
    def set_aside(self) -> dict[int, Judgement]:
        """The photos that are not `usable`, with the reason. `keep` cannot bring them back."""
        if self.measured is None:
            return self.reasons
        message = f"{self.measured.source} has no light for it; add one, or estimate the lights"
        unlisted = np.flatnonzero(~np.isfinite(self.measured.directions).all(1)).tolist()
        return dict.fromkeys(unlisted, _dropped(message)) | self.reasons

    @property
    def usable(self) -> np.ndarray:
        return _all_but(self.set_aside, len(self.of_part))


def shortlist(
    working: WorkingCopy, linear: np.ndarray, measured: MeasuredLights | None, settings: Settings
) -> Shortlist:
    """Set aside what the user dropped, the flash-off photos, and those that have no light."""
    names = working.capture.photos.names
    reasons = dict.fromkeys(_named(settings.exclude, working), _dropped("dropped by hand"))
    parts, of_part, findings = _take_part(working, linear, _all_but(reasons, len(names)), settings)
    for number, part in enumerate(parts, 1):
        message = f"belongs to part {number}, another capture"
        reasons |= {index: _dropped(message) for index in part if not of_part[index]}
    listed = np.zeros(len(names), bool)
    if measured is not None:
        listed = np.isfinite(measured.directions).all(1)
    open_to_doubt = _all_but({*reasons, *_named(settings.keep, working)}, len(names))
    flash_off = choose_flash_off(working.capture.photos, linear, open_to_doubt, listed, settings)
    return Shortlist(of_part, parts, findings, reasons | flash_off.set_aside, measured, flash_off)


def select_photos(
    working: WorkingCopy,
    stack: Stack,
    linear: np.ndarray,
    mask: np.ndarray,
    settings: Settings,
    progress: Progress,
    listed: Shortlist,
) -> Selection:
    """Judge every photo of the working `stack`, whose light is `linear`."""
    names, set_aside = working.capture.photos.names, listed.set_aside
    candidates = np.flatnonzero(listed.usable).tolist()
    if settings.method == "none" or not candidates:
        selection = Selection((Judgement(),) * len(names))
    elif settings.method == "auto":
        auto = select_automatically(
            _photo_set(working, stack, linear, mask),
            listed.usable,
            directions=listed.measured.directions if listed.measured else None,
            needs_definite_g=settings.estimator in PUBLISHED_ESTIMATORS,
            progress=progress,
        )
        selection = describe_auto(auto, names, working.step)
    else:
        selection = _published(gram_matrix(linear, mask), candidates, settings.method, progress)
    judgements = [
        replace(set_aside[index], motion=judgement.motion) if index in set_aside else judgement
        for index, judgement in enumerate(selection.judgements)
    ]
    forced = _named(settings.keep, working) - set(set_aside)
    for index in forced:
        judgements[index] = _kept_by_hand(judgements[index])
    order = tuple(index for index in selection.removal_order if index not in forced)
    findings = (*listed.findings, *selection.findings)
    return Selection(tuple(judgements), order, selection.steps, findings, listed.parts)


def predict_photo(
    linear: np.ndarray, mask: np.ndarray, selection: Selection, index: int
) -> np.ndarray:
    """What the other kept photos predict for photo `index`, on its scale, at the working size."""
    return predict(linear, mask, selection.kept, index)


def without_unlit(selection: Selection, directions: np.ndarray) -> Selection:
    """Drop the photos whose light the mirror spheres do not give, though it is needed."""
    message = (
        "it has no clear highlight on the mirror sphere; mark one, or use the estimator 'auto'"
    )
    judgements = tuple(
        replace(judgement, kept=False, score=0.0, message=message)
        if judgement.kept and np.isnan(direction).any()
        else judgement
        for judgement, direction in zip(selection.judgements, directions, strict=True)
    )
    return replace(selection, judgements=judgements)


def _take_part(
    working: WorkingCopy, linear: np.ndarray, usable: np.ndarray, settings: Settings
) -> tuple[tuple[tuple[int, ...], ...], np.ndarray, tuple[Finding, ...]]:
    """The captures if there are several, the photos of the one to take, and a finding on that."""
    parts: Sequence[Sequence[int]] = [range(len(usable))]
    describe: Callable[..., Finding] = describe_parts
    if settings.method == "auto" or settings.part is not None:
        # Parts keep their numbers when the user drops photos of one.
        judged = usable | (settings.part is not None)
        parts, describe = spectral_bands(working, linear, judged), describe_bands
        if len(parts) == 1:
            parts, describe = find_parts(linear, judged, working.reduced_mask()), describe_parts
    if settings.part is not None and settings.part > len(parts):
        held = f"{len(parts)} captures" if len(parts) > 1 else "one capture"
        raise PhotometricStereoError(
            f"There is no part {settings.part}: {working.capture.name} holds {held}. Choose "
            "another part, or none."
        )
    if len(parts) == 1:
        return (), np.ones(len(usable), bool), ()
    largest = int(np.argmax([usable[part].sum() for part in parts]))
    taken = largest if settings.part is None else settings.part - 1
    names = working.capture.photos.names
    finding = describe(parts, taken, names, chosen=settings.part is not None)
    return tuple(map(tuple, parts)), np.isin(np.arange(len(usable)), parts[taken]), (finding,)


def _named(wanted: Sequence[str], working: WorkingCopy) -> set[int]:
    """The frames of these names. A file that was skipped on opening may be named too."""
    capture, names = working.capture, working.capture.photos.names
    skipped = {*capture.shots, *(path.name for path in capture.unreadable)} - set(names)
    return frame_indices([name for name in wanted if name not in skipped], names)


def _dropped(message: str) -> Judgement:
    return Judgement(False, 0.0, (), message)


def _all_but(indices: Iterable[int], count: int) -> np.ndarray:
    return ~np.isin(np.arange(count), list(indices))


def _kept_by_hand(judgement: Judgement) -> Judgement:
    if judgement.kept:
        return judgement
    return replace(judgement, kept=True, message=f"{judgement.message}; kept by hand")


def _photo_set(
    working: WorkingCopy, stack: Stack, linear: np.ndarray, mask: np.ndarray
) -> PhotoSet:
    patches = None
    if working.patches is not None:
        size = working.patches.stack.shape[-1]
        rows, cols = ((working.patches.corners + size // 2) // working.step).T
        sound = mask[rows, cols]
        if stack.gain is not None and stack.gain.lost is not None:  # the patches are not mended
            sound = sound & ~stack.gain.lost[:, rows, cols].any(0)
        on_surface = np.flatnonzero(sound)[:_PATCHES]
        patches = working.patches.stack[:, on_surface] if len(on_surface) else None
    as_shot = stack.flash_off is None and working.capture.exposures is None
    stored = stack.stored if as_shot else None
    is_mixed = working.capture.photos.is_mixed
    return PhotoSet(linear, mask, working.stack.clipped, stored, patches, working.step, is_mixed)


def _published(
    gram: np.ndarray, candidates: list[int], method: PublishedMethod, progress: Progress
) -> Selection:
    removal = remove_unideal(gram[np.ix_(candidates, candidates)], method, progress)
    order = tuple(candidates[index] for index in removal.order)
    judgements = [Judgement()] * len(gram)
    for rank, index in enumerate(order):
        message = f"removed by Algorithm {method[3]} at step {rank + 1}"
        judgements[index] = Judgement(False, rank / len(order), ("inconsistent",), message)
    steps = tuple(
        Step(tuple(candidates[i] for i in step.candidates), step.scores, candidates[step.removed])
        for step in removal.steps
    )
    findings = (_STOP_FINDINGS[removal.stop],) if removal.stop in _STOP_FINDINGS else ()
    return Selection(tuple(judgements), order, steps, findings)
