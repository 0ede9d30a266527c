"""A report's parts in words, the same in the terminal and on the page."""

import re
from collections.abc import Sequence

import numpy as np

from ..core.grid import angles_from_directions
from .report import FrameReport, Report
from .verdict import Choice, Finding

# Control codes, undecodable bytes, line separators and the marks that reverse text.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    r"""The text with each character that could steer a terminal, or not be encoded, spelt out.

    >>> print(printable("é\x1b[2J.jpg"))
    é\x1b[2J.jpg
    """
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def describe_selection(report: Report) -> str:
    """How many photos are kept."""
    kept, count = sum(frame.kept for frame in report.frames), len(report.frames)
    if count == 1:
        return "The only photo is kept." if kept else "The only photo is dropped."
    return (
        f"All {count} photos are kept." if kept == count else f"{kept} of {count} photos are kept."
    )


def describe_uncertainty(report: Report) -> str:
    """The error bounds and the step that would tighten them most; empty if there are none."""
    if (bounds := report.uncertainty) is None or report.verdict == "unusable":
        return ""
    lengths = (
        "" if bounds.length_percent is None else f"lengths within {bounds.length_percent:.1f} %, "
    )
    said = " ".join(filter(None, [bounds.doubt, bounds.advice]))
    return (
        f"Groove depths within {bounds.depth_percent:.0f} %, {lengths}overall shape within "
        f"{max(bounds.bend_mm_per_m, 1):.0f} mm a metre, lights within "
        f"{bounds.lights_deg:.1f} degrees. {said}"
    ).strip()


def describe_light(direction: Sequence[float]) -> str:
    """A light's place as the camera sees it.

    >>> describe_light((-0.45, -0.8, 0.4))
    "low, from 7 o'clock"
    """
    azimuth, elevation = angles_from_directions(np.array(direction))
    height = "low" if elevation < 32 else "half-way up" if elevation < 55 else "high"
    return f"{height}, from {round(float(90 - azimuth) / 30) % 12 or 12} o'clock"


def describe_next_lights(report: Report) -> str:
    """Where to hold the light next, or that the set is enough; empty if that is not known."""
    if report.next_lights:
        return f"Next, hold the light {'; then '.join(map(describe_light, report.next_lights))}."
    if report.uncertainty is None or report.verdict == "unusable" or not report.frames:
        return ""
    return "The set is enough." if report.verdict == "good" else "More photos would help little."


def describe_finding(finding: Finding) -> str:
    """A finding's message, led by the verdict that it causes and followed by its code."""
    lead = "" if finding.severity == "good" else f"{finding.severity.capitalize()}: "
    return f"{lead}{finding.message} [{finding.code}]"


def describe_frame(frame: FrameReport) -> str:
    """A photo's sentence, followed by its fault codes."""
    codes = ", ".join(frame.faults)
    return f"{frame.message} [{codes}]" if frame.message and codes else frame.message or codes


def describe_choice(choice: Choice) -> str:
    """What was decided, with the reason in brackets."""
    return f"{choice.topic.capitalize()}: {choice.value} ({choice.reason})"
