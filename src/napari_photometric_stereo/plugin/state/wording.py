"""The plain sentences that the dock and the canvas share."""

import textwrap
from pathlib import Path

import numpy as np

from ...io.results.annotations import Annotations
from ...pipeline.settings import is_word
from ...report.report import FrameReport
from .session import Session

COLOURS = {"good": "#2e7d4f", "doubtful": "#9a6200", "unusable": "#b3261e", "plain": "#4a525e"}
"""Backgrounds for white text, in either theme."""

METHODS = {
    "auto": "Automatic",
    "alg1": "Algorithm 1",
    "alg1-fast": "Algorithm 1, fast",
    "alg2": "Algorithm 2",
    "alg2-fast": "Algorithm 2, fast",
    "none": "All photos",
}


def sentence(text: str) -> str:
    """With a capital and a full stop.

    >>> sentence("moved 6 px left")
    'Moved 6 px left.'
    """
    return text[:1].upper() + text[1:] + ("" if text.endswith(".") or not text else ".")


def count(number: int, noun: str) -> str:
    """The number with its noun in the right form."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def describe_work(annotations: Annotations) -> str:
    """What a user has added, by kind."""
    pins = sum(shape.is_pin for shape in annotations.shapes)
    numbers = {
        "stroke": len(annotations.shapes) - pins,
        "measured line": len(annotations.lines),
        "pin": pins,
        "painted layer": len(annotations.paintings),
    }
    parts = [count(number, noun) for noun, number in numbers.items() if number]
    return ", ".join(parts + ["notes"] * bool(annotations.notes))


def lights_in_use(session: Session) -> str:
    """Where the lights came from or, before a check, where they will."""
    if session.report is not None and session.check_is_current:
        for choice in session.report.choices:
            if choice.topic == "lights":
                # "Given" adds nothing to the source, and Choices has the rest of the reason.
                source = choice.reason.partition(", with ")[0].partition(", by ")[0]
                return source if choice.value == "given" else f"{choice.value} {source}"
    lights = session.settings.lights
    if isinstance(lights, np.ndarray):
        return "given as numbers"
    if is_word(lights, "auto") and session.settings.circles:
        return "from the mirror sphere"
    if is_word(lights, "auto") and session.capture and session.capture.light_file:
        return f"from {session.capture.light_file.name}"
    if is_word(lights, "auto") and is_word(session.settings.spheres, "auto"):
        return "to be found from the photos"  # by their shading, or on a sphere
    if is_word(lights, "auto") or is_word(lights, "estimate"):
        return "estimated from the photos"
    return f"from {Path(lights).name}"


def after_new_photos(session: Session, name: str, forgotten: list[str]) -> str:
    """What became of the settings when the photos' layer was given other data."""
    kept = [f"{count(len(session.settings.exclude), 'photo')} dropped by hand"]
    kept = kept if session.settings.exclude else []
    if pixel_mm := session.placement.pixel_mm:
        kept.append(f"{pixel_mm:.3g} mm a pixel")
    lists = {"Kept": kept, "No longer in use": forgotten}
    details = [f"{lead}: {', '.join(items)}." for lead, items in lists.items() if items]
    if {"mask", "lines", "notes"} & set(session.drawn_from):
        details.append("What you drew is still at the same pixel positions.")
    return " ".join([f"{name} has changed, so its results are gone: check it again.", *details])


def photo_status(session: Session, index: int) -> tuple[str, str, str]:
    """A word or two on a photo, the reason, and a key of `COLOURS`."""
    frame = session.report.frames[index] if session.report else None
    reason = _reason(frame) if frame else ""
    if not session.is_kept(index):
        return "dropped", reason or sentence(f"dropped {cause(session, index)}"), "unusable"
    if frame is not None and frame.faults:
        return "kept, but flagged", reason, "doubtful"
    return "", reason if frame and frame.kept else "", "plain"


def cause(session: Session, index: int) -> str:
    """In a word or two, why a photo is flagged or dropped."""
    if session.report is not None and (faults := session.report.frames[index].faults):
        return faults[0]
    if session.checked is None or session.names[index] in session.settings.exclude:
        return "by hand"
    checked, name = session.checked, session.names[index]
    if any(x.topic == "ambient" and x.value == name for x in checked.report.choices):
        return "flash off"
    parts = checked.assessment.selection.parts if checked.assessment else ()
    if any(index in part and not any(map(session.is_kept, part)) for part in parts):
        return "other part"
    if name in checked.report.removal_order and "alg" in checked.settings.method:
        return f"by {METHODS[checked.settings.method].partition(',')[0]}"
    return textwrap.shorten(checked.report.frames[index].message or "unused", 20, placeholder="…")


def _reason(frame: FrameReport) -> str:
    return sentence(frame.message or ", ".join(frame.faults))
