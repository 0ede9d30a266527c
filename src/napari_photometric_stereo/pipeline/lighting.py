"""The lights step: take the measured lights, or estimate them."""

from dataclasses import dataclass

import numpy as np

from ..core.errors import BreakdownError
from ..core.lights.model import Lights
from ..core.lights.published import published_lights
from ..core.progress import Progress
from ..core.surface.normals import require_spanning
from ..core.verdict import Choice, Finding
from .settings import Settings
from .working import WorkingCopy


@dataclass(frozen=True)
class Lighting:
    """The lights of the kept photos, or None if they cannot be found, and what was learnt."""

    lights: Lights | None
    findings: tuple[Finding, ...] = ()
    choices: tuple[Choice, ...] = ()


def find_lights(
    working: WorkingCopy,
    linear: np.ndarray,
    mask: np.ndarray,
    kept: np.ndarray,
    settings: Settings,
    progress: Progress,
) -> Lighting:
    """Lights for the photos of `linear` that are `kept`."""
    progress("Finding the lights", 0)
    findings: tuple[Finding, ...] = ()
    try:
        if working.measured is not None:
            lights = Lights.distant(working.measured.directions[kept])
            require_spanning(lights.vectors)
            choice = Choice("lights", "measured", f"read from {working.measured.source}")
        else:
            estimator = "hayakawa" if settings.estimator == "auto" else settings.estimator
            lights = published_lights(linear[kept], mask, estimator, settings.orient)
            choice = Choice("lights", estimator, "estimated from the photos")
            message = (
                "The lights were estimated as distant and of equal power, which was not checked. "
                "Compare the surface with the object, and invert it if it is inside out."
            )
            findings = (Finding("lights-unchecked", message, "doubtful"),)
    except BreakdownError as error:
        return Lighting(None, (Finding("breakdown", str(error), "unusable"),))
    return Lighting(lights.inside_out() if settings.invert else lights, findings, (choice,))
