"""What a calibration decided, in words."""

from collections.abc import Iterator

import numpy as np

from ..core.calibration.diagnostics import Diagnostics
from ..core.calibration.driver import Calibrated
from ..core.coverage import has_one_elevation
from ..core.model.scene import Scene
from ..core.model.tone import Tone
from .bounds import GOOD
from .lights import MIN_BEAM_SPREAD, is_near
from .verdict import Choice

SIDE_TOPIC = "which way is out"

_EQUAL_POWER, _EVEN_ALBEDO = 0.15, 0.04  # spreads of the logarithm within which each is a cue


def describe_tone(tone: str, claimed: Tone, *, by_user: bool, tested: bool = True) -> Choice:
    """`claimed` is the files' own."""
    if by_user:
        reason = "set by the user"
    elif not tested:
        reason = "as the files suggest; the photos cannot test it"
    elif tone == claimed:
        reason = "as the files suggest, and the photos do not contradict"
    elif tone == "camera":
        reason = "the photos have a camera's contrast curve, which was fitted"
    else:
        reason = f"it fits better than the files' {claimed}"
    return Choice("tone", tone, reason)


def describe_calibration(found: Calibrated, source: str) -> Iterator[Choice]:
    """`source` names where any measured lights came from."""
    given, diagnostics, model = found.given, found.diagnostics, found.model
    if measured := given.directions is not None or bool(given.spheres):
        also = "" if given.directions is not None else ", with the photos' shading"
        yield Choice("lights", "given", f"from {source}{also}")
        if given.power is not None:
            yield Choice("light power", "measured", "read with the directions")
        elif diagnostics is None:
            yield Choice("light power", "equal", "the photos are too few to estimate it")
        else:
            reason = f"from the photos; it varies by {np.log(model.power).std():.0%}"
            yield Choice("light power", "estimated", reason)
    else:
        yield Choice("lights", "estimated", "from the photos")
    if diagnostics is None:
        yield Choice("light model", "distant", "the photos cannot test it")
        return
    kind = "near" if is_near(model) else "distant"
    kind = "uneven" if diagnostics.beam_spread > MIN_BEAM_SPREAD else kind
    kind, how = (kind, "fitted") if given.lamps == "auto" else (given.lamps, "set by the user")
    yield Choice(
        "light model", kind, f"{how}{_effects(model)}; residual {diagnostics.residual:.1%}"
    )
    if measured:
        return
    guessed = diagnostics.bounds.depth_percent > GOOD.depth_percent
    reason = f"{'known only to' if guessed else 'good to'} {diagnostics.bounds.depth_percent:.0f} %"
    yield Choice("depth scale", " and ".join(_depth_cues(found, diagnostics)), reason)
    if diagnostics.convexity.sure:
        yield Choice(SIDE_TOPIC, "found", "; ".join(diagnostics.convexity.reasons))
    else:
        yield Choice(SIDE_TOPIC, "guessed", "no outline, cast shadow or near light tells")


def _effects(model: Scene) -> str:
    effects = {
        f"ambient light at {model.ambient.level.mean():.0%} of the lamp": (
            model.ambient.level.mean() >= 0.02
        ),
        "gloss": model.reflectance.gloss.any(),
        "bounced light": model.bounce.albedo.any(),
        "roughness": model.reflectance.roughness.any(),
    }
    shown = [words for words, present in effects.items() if present]
    return f", with {', '.join(shown)}" if shown else ""


def _depth_cues(found: Calibrated, diagnostics: Diagnostics) -> list[str]:
    if found.given.elevation is not None:
        return ["the given elevation"]
    cues = {
        "near lights": is_near(found.model),
        "even albedo": diagnostics.albedo_spread < _EVEN_ALBEDO and diagnostics.in_the_round,
        "equal power": diagnostics.power_spread < _EQUAL_POWER
        and not (diagnostics.automatic_exposure or has_one_elevation(found.model.directions)),
        "gloss": found.model.reflectance.gloss.any(),
    }
    guess = "a round shape" if diagnostics.in_the_round else "a usual light elevation"
    return [cue for cue, holds in cues.items() if holds] or [guess]
