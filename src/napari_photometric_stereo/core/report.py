"""The outcome of a check, as plain data."""

from dataclasses import asdict, dataclass, field
from typing import Any

from .selection.published import Indicators, Step
from .verdict import Choice, Finding, Verdict

FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class FrameReport:
    """One photo.

    Attributes
    ----------
    score
        From 0 to 1; the lower, the sooner the photo should go.
    faults
        Fault codes, likeliest first; empty for a sound photo.
    message
        What is wrong, or why the photo was dropped, in plain words.
    light
        Unit vector from the picture's centre to the light, or None if it is not known.
    light_distance
        In picture widths; None if the light is distant or not known.
    shift
        (down, right) in photo pixels by which the content had moved; a kept photo is put back.
    """

    name: str
    kept: bool
    score: float
    faults: tuple[str, ...] = ()
    message: str = ""
    light: tuple[float, ...] | None = None
    light_distance: float | None = None
    shift: tuple[float, ...] = (0.0, 0.0)


@dataclass(frozen=True, kw_only=True)
class Report:
    """Whether a set is good enough, which photos should go, and why.

    Attributes
    ----------
    name
        The capture's name.
    removal_order
        Names of the photos that the method removed, first to last.
    choices
        What was decided about mask, tone and lights, with the reasons.
    indicators
        The paper's measures of the kept photos.
    steps
        Each step of a published algorithm; its indices count `frames` from 0.
    notes
        What was skipped or assumed when the capture was opened.
    """

    name: str
    verdict: Verdict
    findings: tuple[Finding, ...]
    removal_order: tuple[str, ...]
    frames: tuple[FrameReport, ...]
    choices: tuple[Choice, ...] = ()
    indicators: Indicators | None = None
    steps: tuple[Step, ...] = ()
    notes: tuple[str, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """What `photostereo check --json` prints."""
        return {"format": FORMAT, **asdict(self)}
