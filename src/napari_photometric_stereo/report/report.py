"""The outcome of a check, as plain data."""

import math
import os
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ..core.paper.algorithms import Indicators, Step
from ..core.selection.motion import Motion
from .mosaic import CaptureReport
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
    turn, zoom
        Degrees clockwise, and a factor: both about the picture's centre, before the shift.
    """

    name: str
    kept: bool
    score: float
    faults: tuple[str, ...] = ()
    message: str = ""
    light: tuple[float, ...] | None = None
    light_distance: float | None = None
    shift: tuple[float, ...] = (0.0, 0.0)
    turn: float = 0.0
    zoom: float = 1.0

    @property
    def motion(self) -> Motion:
        """Shift, turn and zoom together; false if the photo had not moved."""
        return Motion(self.shift[0], self.shift[1], self.turn, self.zoom)


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    """Bounds that hold nine times in ten.

    Attributes
    ----------
    lights_deg
        On the mean error of the lights' directions.
    depth_percent
        On the slopes, and so the depths, of grooves and ridges.
    bend_mm_per_m
        On the root-mean-square height error over the picture's width, best plane removed.
    length_percent
        On lengths along the surface, given one true length. None in results that predate it.
    doubt
        The largest thing that the photos leave open, in words; empty if none stands out.
    advice
        The one step that would tighten them most; empty if none is worth taking.
    """

    lights_deg: float
    depth_percent: float
    bend_mm_per_m: float
    length_percent: float | None = None
    doubt: str = ""
    advice: str = ""


@dataclass(frozen=True, kw_only=True)
class SphereReport:
    """A mirror sphere, in photo pixels from the top left.

    Attributes
    ----------
    highlights
        For each photo, the highlight's column and row; None where there is none.
    """

    col: float
    row: float
    radius: float
    highlights: tuple[tuple[float, ...] | None, ...] = ()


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
    uncertainty
        None if there are no lights, or if they were not checked.
    spheres
        Mirror spheres that were found or given.
    next_lights
        Unit vectors: where to hold the light next, most useful first. Empty if there is no need.
    captures
        Those that a mosaic was joined from; empty for any other result.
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
    uncertainty: Uncertainty | None = None
    spheres: tuple[SphereReport, ...] = ()
    next_lights: tuple[tuple[float, ...], ...] = ()
    captures: tuple[CaptureReport, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What `photostereo check --json` prints: JSON types only, and None for NaN."""
        return as_json_values({"format": FORMAT, **asdict(self)})


def as_json_values(value: Any) -> Any:
    """The same in JSON's types: lists for arrays and tuples, text for paths, None for NaN."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {name: as_json_values(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json_values(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
