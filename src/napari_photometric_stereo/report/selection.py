"""What a method of selection says about a set, in the user's words."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core.coverage import side_at
from ..core.paper.algorithms import Step
from ..core.selection.auto import HORIZON_DEG, AutoSelection
from ..core.selection.faults import Cause, Fault
from ..core.selection.motion import Motion
from ..core.selection.screening import MIN_PIXELS, MIN_TO_COMPARE
from .verdict import Finding

_CODES: dict[Cause, str] = {
    "dark": "misfire",
    "horizon": "grazing",
    "clipped": "overexposed",
    "noise": "noisy",
    "blur": "blurred",
    "turned": "moved",
    "duplicate": "duplicate",
    "covered": "obstructed",
    "shadow": "obstructed",
    "fall-off": "near-light",
    "other-picture": "inconsistent",
    "misfit": "inconsistent",
    "light-entry": "inconsistent",
    "indefinite": "inconsistent",
}
_MIN_MOVED = 2.0  # pixels; a tripod creeps by less in a session, which is mended but is no fault
_NO_DEFINITE_SUBSET = Finding(
    "selection-breakdown",
    "No distant lights of equal power explain these photos, even with up to a third of them "
    "left out. Use the estimator 'auto', give a light file, or shoot again from farther away.",
    "unusable",
)


@dataclass(frozen=True)
class Judgement:
    """One photo's standing.

    Attributes
    ----------
    score
        From 0 to 1; the lower, the sooner the photo should go.
    faults
        Fault codes, likeliest first; empty for a sound photo.
    message
        What is wrong or why it was dropped or realigned, in plain words; otherwise empty.
    motion
        Of the content, in pixels of the stack that was judged. A kept photo is moved back.
    """

    kept: bool = True
    score: float = 1.0
    faults: tuple[str, ...] = ()
    message: str = ""
    motion: Motion = field(default_factory=Motion)


@dataclass(frozen=True)
class Selection:
    """A judgement for each photo. All indices count every photo of the capture, from 0.

    `parts` holds the photos of each capture if the folder has several, and is otherwise empty.
    """

    judgements: tuple[Judgement, ...]
    removal_order: tuple[int, ...] = ()
    steps: tuple[Step, ...] = ()
    findings: tuple[Finding, ...] = ()
    parts: tuple[tuple[int, ...], ...] = ()

    @property
    def kept(self) -> np.ndarray:
        """True for each photo that stays."""
        return np.array([judgement.kept for judgement in self.judgements])


def describe_parts(
    parts: Sequence[Sequence[int]], taken: int, names: Sequence[str], *, chosen: bool
) -> Finding:
    """That the folder holds several captures, of which the one at index `taken` is in use."""
    starts = " and at ".join(names[part[0]] for part in parts[1:])
    listed = "; ".join(
        f"part {number} is {names[part[0]]} to {names[part[-1]]}"
        for number, part in enumerate(parts, 1)
    )
    advice = "" if chosen else " Choose a part (--part), or give each capture a folder of its own."
    message = (
        f"The scene changes at {starts}: the camera or the subject was moved. Of these "
        f"{len(parts)} captures, {listed}. Only part {taken + 1} is used.{advice}"
    )
    return Finding("scene-changes", message, "good" if chosen else "doubtful")


def describe_auto(auto: AutoSelection, names: Sequence[str], step: int) -> Selection:
    """Put the decisions of `auto` into words. `step` is photo pixels to one judged pixel."""
    judgements = tuple(
        _judgement(auto, index, names, step)
        if usable
        else Judgement(False, 0.0, motion=auto.screening.motions[index])
        for index, usable in enumerate(auto.usable)
    )
    order = sorted(np.flatnonzero(auto.usable & ~auto.kept).tolist(), key=lambda i: auto.scores[i])
    return Selection(judgements, tuple(order), findings=tuple(_findings(auto, names, step)))


def _judgement(auto: AutoSelection, index: int, names: Sequence[str], step: int) -> Judgement:
    faults, kept = auto.faults.get(index, []), bool(auto.kept[index])
    motion = auto.screening.motions[index]
    codes, phrases = (
        [_CODES[fault.cause] for fault in faults],
        [_phrase(fault, names) for fault in faults],
    )
    if motion and not {"moved", "misfire", "grazing"} & set(codes):
        codes += [] if _is_slight(motion.enlarged(step)) else ["moved"]
        phrases.append(_movement(motion.enlarged(step)) + ("; realigned" if kept else ""))
    if faults and kept:
        phrases.append("kept, because the lights cannot be determined without it")
    return Judgement(
        kept,
        float(auto.scores[index]),
        tuple(dict.fromkeys(codes)),
        "; ".join(phrases),
        motion,
    )


def _is_slight(motion: Motion) -> bool:
    return motion.factor == 1 and abs(motion.offset) < _MIN_MOVED


def _phrase(fault: Fault, names: Sequence[str]) -> str:
    down, right = fault.towards
    size, side = fault.size, side_at(-np.degrees(np.arctan2(down, right)))
    where = f", at the {side}" if np.hypot(down, right) > 0.15 else ""
    share = f"only {size:.0%}" if size >= 0.01 else "under 1%"
    phrases: dict[Cause, str] = {
        "dark": f"{share} of the usual brightness: the flash failed, or its light was too low",
        "horizon": f"{share} of the usual brightness, because its light is under "
        f"{HORIZON_DEG}° above the surface",
        "clipped": f"{size:.0%} clipped",
        "noise": f"noise of {size:.0%} of its brightness",
        "blur": f"blurred by {_pixels(size)}",
        "turned": "the camera moved too far for the photo to be realigned",
        "duplicate": f"an exact copy of {names[fault.original]}",
        "covered": f"something lies on the subject{where}; it hides {size:.0%} or more",
        "shadow": f"{size:.0%} is in a shadow that the other photos do not predict{where}",
        "fall-off": f"the light is {size:.1f} times as strong at the {side} as opposite: it was "
        "too near, or badly aimed",
        "other-picture": "its detail is not that of the other photos",
        "misfit": f"differs by {size:.0%} from what the other photos predict",
        "light-entry": f"its light is about {size:.0f}° from its entry in the light file; correct "
        "the entry",
        "indefinite": "with it, no distant lights of equal power explain the set",
    }
    return phrases[fault.cause]


def _findings(auto: AutoSelection, names: Sequence[str], step: int) -> list[Finding]:
    findings, count = [], int(auto.usable.sum())
    if auto.screening.detail_likeness is None:
        message = (
            "Only the exposure of these photos was checked. To tell which one disagrees with the "
            f"rest takes {MIN_TO_COMPARE} well exposed photos of a surface of {MIN_PIXELS} "
            "pixels or more."
        )
        findings.append(Finding("too-few-to-select", message))
    for bump in auto.screening.bumps:
        outcome = (
            f"The picture {_movement(bump.motion.enlarged(step))}; later photos were realigned."
            if bump.mended
            else "Its viewpoint changed, which cannot be undone: use one position's photos only."
        )
        message = f"The camera was bumped before {names[bump.start]}. {outcome}"
        findings.append(Finding("camera-moved", message, "good" if bump.mended else "doubtful"))
    spoiled = sum(
        faults[0].cause not in ("indefinite", "duplicate") for faults in auto.faults.values()
    )
    if auto.needed:
        codes = {index: _CODES[auto.faults[index][0].cause] for index in sorted(auto.needed)}
        listed = ", ".join(f"{names[index]} ({code})" for index, code in codes.items())
        message = (
            f"The sound photos alone do not determine the lights, so these were kept: {listed}. "
            "Take them again."
        )
        unlit = "misfire" in codes.values()
        findings.append(
            Finding("spoiled-photos-kept", message, "unusable" if unlit else "doubtful")
        )
    elif spoiled > count / 3:
        message = (
            f"{spoiled} of {count} photos are spoiled. With so many, the rest may "
            "share a fault that no comparison shows. Look through them, and take more."
        )
        findings.append(Finding("many-spoiled", message, "doubtful"))
    return findings if auto.definite else [*findings, _NO_DEFINITE_SUBSET]


def _movement(motion: Motion) -> str:
    """A motion in words, without the parts that are too small to matter.

    >>> _movement(Motion(0.2, -6.1)), _movement(Motion(-12.4, 3.52))
    ('moved 6.1 px left', 'moved 3.5 px right and 12 px up')
    >>> _movement(Motion(0.1, 0.2, -1.5, 1.02))
    'turned 1.5° anticlockwise, zoomed in by 2.0%'
    """
    least = 0.5 if motion.factor != 1 else min(0.5, max(abs(motion.down), abs(motion.right)))
    ways = (motion.right, "left", "right"), (motion.down, "up", "down")
    shift = " and ".join(
        f"{_pixels(abs(size))} {forward if size > 0 else back}"
        for size, back, forward in ways
        if abs(size) >= least
    )
    parts = [f"moved {shift}"] if shift else []
    turn, zoom = abs(np.radians(motion.turn)), abs(motion.zoom - 1)
    if turn > zoom / 5:
        parts.append(f"turned {abs(motion.turn):.2g}° {'anti' * (motion.turn < 0)}clockwise")
    if zoom > turn / 5:
        parts.append(f"zoomed {'in' if motion.zoom > 1 else 'out'} by {zoom:.1%}")
    return ", ".join(parts)


def _pixels(size: float) -> str:
    """A length, with a decimal only if it is small."""
    return f"{size:.0f} px" if size >= 9.95 else f"{size:.1f} px"
