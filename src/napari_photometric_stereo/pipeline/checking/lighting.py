"""The lights step: calibrate with all that is given, or follow the paper, and say how."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...core.calibration.driver import Calibrated, calibrate_subject, starting_tone
from ...core.calibration.measurements import ShapeEvidence
from ...core.calibration.rounds import STAGE
from ...core.calibration.subject import Subject, subject_of
from ...core.errors import BreakdownError
from ...core.grid import INSIDE_OUT
from ...core.model.camera import Camera
from ...core.model.scene import Scene
from ...core.model.tone import Tone, ToneCurve
from ...core.orientation import rotation_from_shooting_order
from ...core.paper.estimation import PublishedEstimator, published_lights
from ...core.progress import Progress
from ...core.surface.normals import require_spanning
from ...report.bounds import GOOD, state_uncertainty
from ...report.choices import SIDE_TOPIC, describe_calibration, describe_tone
from ...report.lights import judge, light_gap, suggested_lights
from ...report.report import Uncertainty
from ...report.verdict import Choice, Finding
from ..reading.working_copy import WorkingCopy
from ..settings import PUBLISHED_ESTIMATORS, Settings
from ..workers import watched
from .measurements import measurements_of, stated_lens
from .preparation import Preparation

INVERTED = Choice("invert", "inside out", "set by the user")

_MIN_WARM_PHOTOS, _MIN_WARM_SHARE = 10, 0.75  # of the photos, known from before
_UNCHECKED = Finding(
    "lights-unchecked",
    "The published method takes the lights as distant, and as given or of equal power, and does "
    "not check that. Compare the surface with the object, or use the estimator 'auto'.",
    "doubtful",
)
_NO_SPHERE = "What seemed a mirror sphere does not fit the shading, and is not used."
_DEGENERATE = (
    "The photos hold too little shading to find the lights from. Check the mask, and move the "
    "light between photos, around the object and both high and low."
)


@dataclass(frozen=True)
class Lighting:
    """The model of the kept photos, or None if it cannot be found, and what was learnt.

    Attributes
    ----------
    calibrated
        As it was found: `model` also follows the settings `invert` and `orient`.
    """

    model: Scene | None
    findings: tuple[Finding, ...] = ()
    choices: tuple[Choice, ...] = ()
    notes: tuple[str, ...] = ()
    uncertainty: Uncertainty | None = None
    next_lights: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    calibrated: Calibrated | None = None

    def inside_out(self) -> "Lighting":
        """For the opposite relief. Twice gives this again."""
        others = tuple(choice for choice in self.choices if choice != INVERTED)
        model = self.model and self.model.inside_out()
        return replace(
            self,
            model=model,
            findings=_with_sides_of(model, self.findings),
            choices=others if INVERTED in self.choices else (*others, INVERTED),
            next_lights=self.next_lights * INSIDE_OUT,
        )


def find_lights(
    working: WorkingCopy,
    prepared: Preparation,
    settings: Settings,
    progress: Progress,
    earlier: tuple[Calibrated, np.ndarray] | None = None,
    *,
    shapes: tuple[ShapeEvidence, ...] = (),
    camera: Camera | None = None,
) -> Lighting:
    """Lights for the kept photos.

    Parameters
    ----------
    earlier
        A calibration of most of them, with their numbers among the kept ones, to start from.
    shapes, camera
        What a scan or another viewpoint shows of the surface, and of the lens.
    """
    progress(STAGE, 0)
    try:
        if settings.estimator in PUBLISHED_ESTIMATORS:
            lighting = _published(working, prepared, settings, settings.estimator)
        else:
            lighting = _calibrated(working, prepared, settings, progress, earlier, shapes, camera)
    except BreakdownError as error:
        return failed(working, settings, Finding("breakdown", str(error), "unusable"))
    except np.linalg.LinAlgError:
        return failed(working, settings, Finding("breakdown", _DEGENERATE, "unusable"))
    return lighting.inside_out() if settings.invert else lighting


def failed(working: WorkingCopy, settings: Settings, reason: Finding) -> Lighting:
    claimed, by_user = working.capture.tone_hint, settings.tone != "auto"
    tone = describe_tone(
        settings.tone if by_user else claimed, claimed, by_user=by_user, tested=False
    )
    return Lighting(None, (reason,), (tone,))


def plain_tone(working: WorkingCopy, prepared: Preparation) -> Tone:
    """Linear or sRGB, for the paper's methods, which need to know before any lights are found."""
    try:
        return starting_tone(_subject(prepared))
    except np.linalg.LinAlgError:
        return working.capture.tone_hint


def warm_start(
    before: Lighting, names_before: list[str], names: list[str]
) -> tuple[Calibrated, np.ndarray] | None:
    """An earlier calibration with its photos' numbers among `names`, if it is sound enough."""
    found = before.calibrated
    if found is None or found.diagnostics is None or found.given.directions is not None:
        return None
    shared = [index for index, name in enumerate(names_before) if name in names]
    if len(shared) < max(_MIN_WARM_PHOTOS, _MIN_WARM_SHARE * len(names)):
        return None
    if found.diagnostics.bounds.lights_deg > GOOD.lights_deg:
        return None
    numbers = np.array([names.index(names_before[index]) for index in shared])
    return replace(found, model=found.model.take(np.array(shared))), numbers


def _subject(prepared: Preparation) -> Subject:
    kept, doubtful = np.flatnonzero(prepared.selection.kept), prepared.undecided_ambient
    subject = subject_of(prepared.stack, prepared.tone, prepared.mask, kept)
    if doubtful is None or doubtful in kept:
        return subject
    stack = prepared.stack.with_flash_off(doubtful)
    return replace(subject, less_ambient=subject_of(stack, prepared.tone, prepared.mask, kept))


def _calibrated(
    working: WorkingCopy,
    prepared: Preparation,
    settings: Settings,
    progress: Progress,
    earlier: tuple[Calibrated, np.ndarray] | None,
    shapes: tuple[ShapeEvidence, ...],
    resected: Camera | None,
) -> Lighting:
    capture, measured, kept = working.capture, prepared.measured, prepared.selection.kept
    _, lens, notes = stated_lens(working, settings)
    given = measurements_of(working, prepared, settings).take(kept)
    given, spheres = replace(given, shapes=(*given.shapes, *shapes)), given.spheres
    if resected is not None:
        given = replace(given, camera=resected, distortion_known=True)
    subject = _subject(prepared)
    found = watched(lambda say: calibrate_subject(subject, given, say, earlier), STAGE, progress)
    if spheres and not found.given.spheres:
        notes += (_NO_SPHERE,)

    source = measured.source if measured else "the mirror sphere" + "s" * (len(spheres) > 1)
    findings, model = tuple(judge(found, source)), found.model
    if measured and measured.doubt:
        findings += (Finding("light-axes-guess", measured.doubt, "doubtful"),)
    by_user, tested = settings.tone != "auto", found.diagnostics is not None
    choices = (*describe_calibration(found, source), lens)
    choices += (describe_tone(found.tone, capture.tone_hint, by_user=by_user, tested=tested),)
    suggested = suggested_lights(found, findings)
    if settings.orient == "shooting-order" and not measured and not found.given.spheres:
        model, turn = _by_shooting_order(model)
        suggested = suggested @ turn.T
        side = Choice(SIDE_TOPIC, "shooting order", "set by the user")
        choices = tuple(side if choice.topic == side.topic else choice for choice in choices)
        findings = tuple(f for f in _with_sides_of(model, findings) if f.code != "inside-out-guess")
    uncertainty = state_uncertainty(found, has_flash_off=prepared.ambient is not None)
    return Lighting(model, findings, choices, notes, uncertainty, suggested, found)


def _with_sides_of(model: Scene | None, findings: tuple[Finding, ...]) -> tuple[Finding, ...]:
    gap = model and light_gap(model)
    return tuple(gap if gap and finding.code == gap.code else finding for finding in findings)


def _by_shooting_order(model: Scene) -> tuple[Scene, np.ndarray]:
    """The model and the map of its lights. All but the paper's model is tied to the picture's axes,
    so for any other only the way out is free.
    """
    if model.reflectance.is_lambertian and not model.lamps.closeness.any():
        turn = rotation_from_shooting_order(model.lamps.vectors)
        return model.with_vectors(model.lamps.vectors @ turn.T), turn
    if model.directions[0, 0] >= 0:
        return model, np.eye(3)
    return model.inside_out(), np.diag(INSIDE_OUT)


def _published(
    working: WorkingCopy, prepared: Preparation, settings: Settings, estimator: PublishedEstimator
) -> Lighting:
    measured, kept = prepared.measured, prepared.selection.kept
    if measured is not None:
        power = 1 if measured.intensities is None else measured.intensities[kept].mean(1)[:, None]
        vectors, findings = measured.directions[kept] * power, (_UNCHECKED,)
        require_spanning(vectors)
        source = Choice("lights", "given", f"from {measured.source}")
    else:
        vectors = published_lights(prepared.linear[kept], prepared.mask, estimator, settings.orient)
        reason = f"from the photos, by the published {estimator} method"
        source, findings = Choice("lights", "estimated", reason), (_UNCHECKED,)
    plain = prepared.tone
    model = replace(Scene.distant(vectors), tone=ToneCurve.of(plain))
    tone = describe_tone(plain, working.capture.tone_hint, by_user=settings.tone == plain)
    return Lighting(model, findings, (source, tone))
