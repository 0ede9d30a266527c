"""What is written on the canvas: which photo or map this is, and whether to trust it."""

import re
import textwrap
from dataclasses import dataclass

from ...core.relighting.catalogue import VIEWS
from ...core.surface.relief import height_unit
from ...pipeline.provisional import Provisional
from ...report.report import Report
from ..state.session import Session
from ..state.wording import photo_status
from .links import FRAME_ROLES, LayerLink
from .results import TRUE_ROLES, disagreement_limit

_LINE = 54  # characters, which fit the canvas of a laptop
_LEGENDS = {
    "difference": "Red is brighter than predicted, and blue is darker.",
    "prediction": "As the other photos predict it.",
}
_UNCHECKED = {
    "given": "the lights are taken as given.",
    "guessed": "the lights are a rough guess. The relief may be inside out.",
}
_TITLES = {
    **{name: view.label for name, view in VIEWS.items()},
    "surface": "Surface",
    "normals": "Normals: red faces right, green up",
    "arrows": "Normals: arrows point downhill",
    "height": "Height in {unit}: blue is deep",
    "carving": "Carving in {unit}: blue is deep",
    "normal-error": "Bound on each normal's error: bright is 20° or more",
    "disagreement": "Scan less photos: red where the scan stands out",
    "fit": "Misfit of the model: bright is poor",
}


@dataclass(frozen=True)
class Caption:
    """Lines of text, and a key of `wording.COLOURS`."""

    text: str
    tone: str


def caption(link: LayerLink) -> Caption | None:
    """The caption of the layer that is seen."""
    if link.role in FRAME_ROLES:
        return _of_photo(link.session, link.role)
    if link.session.provisional is not None:
        return _of_first_look(link.session, link.session.provisional, link.role)
    return _of_result(link.session, link.role)


def _of_photo(session: Session, role: str) -> Caption:
    word, reason, tone = photo_status(session, session.frame)
    name = session.names[session.frame]
    heading = f"{word.upper()}: {name}" if word else name
    return Caption(_wrapped([heading, reason, _LEGENDS.get(role, "")]), tone)


def _of_first_look(session: Session, found: Provisional, role: str) -> Caption:
    title, report = f"{_TITLES[role]}. A first look; Reconstruct gives the surface.", session.report
    if found.lights != "calibrated":
        return Caption(
            _wrapped([f"UNCHECKED: {_UNCHECKED[found.lights]}", _TITLES[role]]), "doubtful"
        )
    assessment = session.assessment if session.check_is_current else None
    if report is None or assessment is None or assessment.scene is not found.scene:
        return Caption(_wrapped(["OUT OF DATE: check again.", title]), "doubtful")
    tone = "plain" if report.verdict == "good" else report.verdict
    return Caption(_wrapped([_warning(report), *_doubt_of_side(report), title]), tone)


def _of_result(session: Session, role: str) -> Caption | None:
    if session.solved is None:
        return None
    maps, report, display = session.solved.maps, session.solved.report, session.drawn_display
    title = [_TITLES[role].format(unit=height_unit(maps))]
    if role == "disagreement" and maps.disagreement is not None:
        title.append(f"full colour at ± {disagreement_limit(maps.disagreement):.2g} mm")
    if role == "surface" and display.exaggeration != 1:
        title.append(f"height × {display.exaggeration:g}")
    if role not in (*TRUE_ROLES, "carving") and display.shape_size is not None:
        title.append("overall shape removed")
    if role == "colour" and session.solved.sources.image is None:
        title.append("from the albedo, not the photos")
    if maps.step > 1:
        title.append(f"preview at 1/{maps.step} size")
    lines, tone = [", ".join(title)], "plain"
    lines += _doubt_of_side(report)
    if session.mirrored:
        lines.append("Mirrored: heights are rough until solved again.")
    elif not session.surface_is_current:
        lines.insert(0, "OUT OF DATE: reconstruct again.")
        tone = "doubtful"
    as_stored = role == "colour" and session.relightable_file  # nothing in it is our estimate
    if report.verdict != "good" and not as_stored:
        lines.insert(0, _warning(report))
        tone = report.verdict
    return Caption(_wrapped(lines), tone)


def _warning(report: Report) -> str:
    """The verdict with the first clause of its cause; empty if it is good."""
    if report.verdict == "good":
        return ""
    worst = next((f.message for f in report.findings if f.severity == report.verdict), "")
    seen = textwrap.shorten(re.split(r"[.:;](?: |$)", worst)[0], 2 * _LINE, placeholder="…")
    return f"{report.verdict.upper()}: {seen}."


def _doubt_of_side(report: Report) -> list[str]:
    guessed = any(finding.code == "inside-out-guess" for finding in report.findings)
    return ["Which way is out is a guess: compare with the object."] * guessed


def _wrapped(lines: list[str]) -> str:
    """The spaces are a margin: napari fits the box tightly."""
    return "\n".join(f" {part} " for line in lines for part in textwrap.wrap(line, _LINE))
