"""The error bounds for the user: how wide they are, why, and what would tighten them."""

from dataclasses import astuple

import numpy as np

from ..core.calibration.driver import Calibrated
from ..core.calibration.hypotheses import Doubt
from ..core.model.bounds import Bounds
from .report import Uncertainty

GOOD = Bounds(lights_deg=10, depth_percent=20, bend_mm_per_m=8, length_percent=6, slant_deg=np.inf)
"""The widest bounds of a good set: its normals are then right to some four degrees."""

MIN_GAIN = 0.1
"""The share of the errors that a step must remove to be worth advising."""

_SPHERE = "A mirror sphere in the picture"
_SECOND_VIEW = "A scan, or a second capture from a third of a picture's width to one side,"
_DOUBTS: dict[Doubt, tuple[str, str]] = {
    "exposure": ("whether the exposure was automatic", "Manual exposure and flash power"),
    "power": ("whether the flash's power changed with its height", _SPHERE),
    "tone": ("the camera's tone curve", "Shooting RAW"),
    "daylight": ("how much steady light there was", "One more photo with the flash off"),
    "flash-off": ("whether the darkest photo had a flash", "Naming the flash-off photo, or none,"),
    "slant": (
        "how square the camera was to the surface",
        "Marking a rectangle, or a mirror sphere,",
    ),
    "bounce": ("how much light bounces inside the relief", _SECOND_VIEW),
    "nearness": ("how near and uneven the light was", "Holding the light further away"),
    "lens": ("the lens", "Giving its focal length and distortion"),
    "start": ("which of two sets of lights is right", _SPHERE),
    "misfit": ("what the model leaves unexplained in the photos", _SECOND_VIEW),
}


def state_uncertainty(found: Calibrated, *, has_flash_off: bool) -> Uncertainty | None:
    """The bounds, with the largest doubt and the step that would tighten them most."""
    if (diagnostics := found.diagnostics) is None:
        return None
    bounds, given = diagnostics.bounds, found.given

    def gain(after: Bounds) -> float:
        return 1 - _size(after) / _size(bounds)

    gains = {doubt: gain(after) for doubt, after in diagnostics.if_settled.items()}
    if has_flash_off or not found.model.ambient.level.any():
        gains.pop("daylight", None)
    if not found.model.lamps.closeness.any():
        gains.pop("nearness", None)
    largest = max(gains, key=gains.__getitem__)
    doubt, step = _DOUBTS[largest] if gains[largest] > MIN_GAIN else ("", "")
    measured = given.directions is not None or bool(given.spheres)
    if diagnostics.automatic_exposure and not measured:
        doubt, step = "how high the lights were, as exposure was automatic", _DOUBTS["exposure"][1]
    elif not (step or measured) and gain(diagnostics.with_sphere) > MIN_GAIN:
        step = _SPHERE
    doubt = doubt and f"The largest doubt is {doubt}."
    return as_reported(bounds, doubt, step and f"{step} would tighten this most.")


def as_reported(bounds: Bounds, doubt: str, advice: str) -> Uncertainty:
    """Rounded, since further digits would claim what is not known."""
    return Uncertainty(
        lights_deg=round(bounds.lights_deg, 1),
        depth_percent=round(bounds.depth_percent, 1),
        bend_mm_per_m=round(bounds.bend_mm_per_m, 1),
        length_percent=round(bounds.length_percent, 1),
        doubt=doubt,
        advice=advice,
    )


def _size(bounds: Bounds) -> float:
    return float(np.linalg.norm(np.divide(astuple(bounds), astuple(GOOD))))
