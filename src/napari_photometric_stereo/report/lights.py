"""What a calibration means for the set, and what to do while still on site."""

from collections.abc import Iterator

import numpy as np

from ..core.calibration.diagnostics import CrossCheck, Diagnostics
from ..core.calibration.driver import Calibrated
from ..core.coverage import WIDE_GAP, has_one_elevation, narrowest_spread, side_at, widest_gap
from ..core.grid import mean_elevation
from ..core.model.scene import Scene
from .bounds import GOOD, MIN_GAIN
from .verdict import Finding, Verdict

_MAX_LIGHTS_DEG = 35  # past it, lights are hardly better known than by a guess
_MAX_BEND_SHARE = 0.3  # of the relief: a statue may be bent by more than a wall
_DOUBTFUL_CURL, _NO_SURFACE = 0.2, 0.3  # noise has 0.5
_POOR_FIT = 0.3  # of a pixel's brightness
_MAX_CLIPPED = 0.25  # of the samples: the high lights are then lost
_ALONG_ONE_ARC = 0.85  # `Symptoms.arc`; a dozen scattered lights can reach 0.8
_MAX_HIGHLIGHTS = 0.15  # of the pixels
_MIN_BRIGHTNESS = 0.02  # of white: five levels of a JPEG
_ONE_SIDED = 200  # degrees of azimuth
_BUNCHED, _COLLAPSED = 0.13, 0.05  # `narrowest_spread`
_USUAL_ELEVATIONS = 10, 80  # degrees: no whole set is lit from lower or higher
_SLANTED = 10  # degrees
_SHAPE_MISFIT = 5  # standard deviations
_MIN_PIXELS = 400  # fewer can be fitted by the wrong lights as well
_FEW = 9  # six photos are used up in finding the lights; the rest test them
_DOUBTFUL_EXCESS, _WRONG_LIGHTS = 1.7, 3.0  # times the misfit of the photos' own lights
_TURNED, _DISAGREES = 20, 10  # degrees
_ALMOST_ALWAYS = 1.5  # times a bound, which by itself would accuse one true light file in ten
_OTHER_DEPTH = 0.5  # as a logarithm: gloss and rough stone mislead the photos' own lights less
MIN_CLOSENESS = 0.05
"""Lamps over 20 picture widths away count as distant."""
MIN_BEAM_SPREAD = 0.02
"""As a logarithm: a beam that varies less over the subject counts as even."""


def suggested_lights(found: Calibrated, findings: tuple[Finding, ...]) -> np.ndarray:
    """(n, 3) where to hold the light next; none if more photos would change little."""
    if (diagnostics := found.diagnostics) is None or any(
        f.severity == "unusable" for f in findings
    ):
        return np.zeros((0, 3))
    codes = {finding.code for finding in findings}
    wanting = codes & {"few-photos", "light-gap", "lights-bunched", "one-elevation"}
    return diagnostics.next_lights[: None if wanting or diagnostics.next_gain > MIN_GAIN else 0]


def is_near(model: Scene) -> bool:
    return abs(float(np.median(model.lamps.closeness))) > MIN_CLOSENESS


def judge(found: Calibrated, source: str) -> Iterator[Finding]:
    """Findings about a calibration. `source` names where any measured lights came from."""
    diagnostics, given, count = found.diagnostics, found.given, len(found.model.power)
    measured = given.directions is not None or bool(given.spheres)
    if measured and (mismatch := _mismatch(found)):
        seen, severity = mismatch
        advice = "Check the circle and the highlights" if given.spheres else "Correct them"
        advice += ", or have the lights estimated."
        message = f"The lights from {source} do not fit the photos: {seen}. {advice}"
        yield Finding("lights-mismatch", message, severity)
        return
    if diagnostics is None:
        yield from _untested(count)
        yield from _coverage(found.model)
        return
    if not measured and (failure := _failure(found.model, diagnostics)):
        yield failure  # whatever else the lights say would be wrong too
        return
    if count < _FEW and not measured:
        message = (
            f"With {count} photos, almost nothing is left to check the estimated lights against. "
            "Take 12 or more."
        )
        yield Finding("few-photos", message, "doubtful")
    if diagnostics.symptoms.pixels < _MIN_PIXELS:
        message = "The subject covers too few pixels to check the lights on. Mask a larger part."
        yield Finding("lights-unchecked", message, "doubtful")
    yield from _fit(diagnostics, source if measured else "")
    yield from _illumination(found, diagnostics)
    yield from _bounds(found, diagnostics, measured)
    yield from _coverage(found.model)
    if not measured and not diagnostics.convexity.sure:
        yield Finding(
            "inside-out-guess",
            "Which way is out is a guess: shading alone cannot tell a groove from a ridge. "
            "Compare with the object, and invert the relief if it is inside out. A photo with a "
            "very low light, which casts shadows, would settle it.",
        )


def _untested(count: int) -> Iterator[Finding]:
    if count < 5:
        message = (
            f"With {count} photos, shadows and highlights cannot be told from shape, and the "
            "lights' power cannot be checked. Take 12 or more."
        )
        yield Finding("few-photos", message, "doubtful")
    else:
        message = (
            "The photos hold too little shading to check the lights against, so they are used as "
            "given. Check the mask."
        )
        yield Finding("lights-unchecked", message, "doubtful")


def _failure(model: Scene, diagnostics: Diagnostics) -> Finding | None:
    low, high = _USUAL_ELEVATIONS
    collapsed = narrowest_spread(model.directions) < _COLLAPSED
    if collapsed or not low < mean_elevation(model.directions) < high:
        seen = "The estimated lights have collapsed onto a line or a point"
    elif diagnostics.curl > (
        _DOUBTFUL_CURL if diagnostics.symptoms.arc > _ALONG_ONE_ARC else _NO_SURFACE
    ):
        seen = "The shading does not add up to a surface"
    elif diagnostics.bounds.lights_deg > _MAX_LIGHTS_DEG:
        seen = f"The lights could be {diagnostics.bounds.lights_deg:.0f} degrees out"
    elif not diagnostics.converged:
        seen = "The fit of the lights does not settle"
    else:
        return None
    code, cause = _cause(diagnostics)
    return Finding(code, f"{seen}, so any surface would be wrong. {cause}", "unusable")


def _cause(diagnostics: Diagnostics) -> tuple[str, str]:
    """The code and the words for the likeliest reason why shading misleads."""
    symptoms = diagnostics.symptoms
    if symptoms.clipped > _MAX_CLIPPED:
        return "overexposed", (
            f"{symptoms.clipped:.0%} of the subject is clipped to white. Lower the exposure or the "
            "flash's power, and shoot the set again."
        )
    if symptoms.arc > _ALONG_ONE_ARC:
        return "lights-bunched", (
            "The lights followed one arc, which leaves the slopes across it unseen. Add photos "
            "lit from both sides of it, high and low."
        )
    if symptoms.highlights > _MAX_HIGHLIGHTS:
        return "too-glossy", (
            "Gloss outweighs the relief. Add a mirror sphere, or take the gloss away with crossed "
            "polarising filters on flash and lens."
        )
    if symptoms.brightness < _MIN_BRIGHTNESS:
        return "underexposed", (
            "The subject is so dark that noise hides its shading. Raise the exposure or the "
            "flash's power."
        )
    return "poor-fit", (
        "The subject shows too little relief, or is furry, translucent or much in shadow. Mask a "
        "solid, carved part, and use lower lights; a mirror sphere would give their directions."
    )


def _mismatch(found: Calibrated) -> tuple[str, Verdict] | None:
    if found.model.directions[:, 2].mean() < 0:
        return "the z axis seems flipped (it should point at the camera)", "unusable"
    if (diagnostics := found.diagnostics) is None:
        return None
    check = diagnostics.cross_check
    if check is None:
        return None
    if check.bounds.lights_deg < _MAX_LIGHTS_DEG and (axes := _wrong_axes(check)):
        return axes, "unusable"
    if check.excess > _DOUBTFUL_EXCESS and check.unexplained > _TURNED:
        seen = f"others fit {check.excess:.1f} times better"
        seen += "" if found.given.spheres else ", so they may be out of order"
        return seen, "unusable" if check.excess > _WRONG_LIGHTS else "doubtful"
    given = mean_elevation(found.model.directions)
    if _beyond(check.degrees, check) or _is_other_elevation(given, check):
        seen = f"the photos' own lights are {check.degrees:.0f} degrees from them"
        if abs(check.elevation - given) > check.degrees / 2:
            seen += f", at a mean elevation of {check.elevation:.0f} degrees and not {given:.0f}"
        return seen, "doubtful"
    if diagnostics.convexity.inside_out and diagnostics.convexity.sure:
        return "the relief comes out inside out, so x and y may both be flipped", "doubtful"
    return None


def _beyond(degrees: float, check: CrossCheck) -> bool:
    """Whether lights differ from the photos' own by more than both can be off."""
    return degrees > np.hypot(_ALMOST_ALWAYS * check.bounds.lights_deg, _DISAGREES)


def _is_other_elevation(given: float, check: CrossCheck) -> bool:
    """Under high lights, a few degrees make the relief twice as deep, so depth is compared too."""
    logs = np.log(np.tan(np.radians(np.clip([given, check.elevation], 1, 89))))
    most = np.hypot(check.bounds.depth_percent / 100, _OTHER_DEPTH)
    return bool(np.ptp(logs) > most) or _beyond(abs(check.elevation - given), check)


def _wrong_axes(check: CrossCheck) -> str:
    """What a map of x and y that takes given lights to the photos' own says of their axes."""
    if check.unexplained > _TURNED:
        return ""
    (xx, xy), (yx, yy) = check.plane_map
    if xx * yy < xy * yx:
        swapped = abs(xy) > abs(xx)
        what = "x and y seem to be swapped" if swapped else "the y axis, or else x, seems flipped"
        return f"{what} (x should point right and y up)"
    turn = abs(np.degrees(np.arctan2(yx - xy, xx + yy)))
    if (turn := min(turn, 180 - turn)) > _TURNED:
        return f"they seem turned by {turn:.0f} or {180 - turn:.0f} degrees"
    return ""


def _fit(diagnostics: Diagnostics, source: str) -> Iterator[Finding]:
    if diagnostics.curl > (_NO_SURFACE if source else _DOUBTFUL_CURL):
        code, cause = _cause(diagnostics)
        doubt = f" Or the lights from {source} are wrong." if source else ""
        seen = "does not add up" if source else "only roughly adds up"
        message = f"The shading {seen} to a surface. {cause}{doubt}"
        yield Finding(code, message, "unusable" if source else "doubtful")
    elif diagnostics.symptoms.clipped > _MAX_CLIPPED:
        yield Finding(*_cause(diagnostics), "doubtful")
    elif diagnostics.pixel_misfit > _POOR_FIT:
        yield Finding(
            "poor-fit",
            f"The photos differ from the model by {diagnostics.pixel_misfit:.0%}: there is much "
            "shadow, sparkle or stray light. See the fit map for where. Darken the room, and take "
            "more photos.",
            "doubtful",
        )


def _illumination(found: Calibrated, diagnostics: Diagnostics) -> Iterator[Finding]:
    if is_near(found.model):
        distance = 1 / abs(np.median(found.model.lamps.closeness))
        yield Finding(
            "near-lights",
            f"The lights were near: about {distance:.1f} picture widths away. This is allowed for.",
        )
    if diagnostics.beam_spread > MIN_BEAM_SPREAD:
        yield Finding(
            "uneven-lights",
            "The light was uneven over the picture, and each photo's beam is allowed for. A wider "
            "beam, aimed at the centre, gives a truer overall shape.",
        )
    if diagnostics.automatic_exposure:
        yield Finding(
            "automatic-exposure",
            "The photos are all equally bright, though the light was both high and low: the "
            "camera, the flash or an editor set each one's exposure. This is allowed for, but it "
            "hides a good cue to depth. Set exposure and flash to manual.",
        )
    if diagnostics.slant > _SLANTED:
        yield Finding(
            "slanted",
            f"The camera was about {diagnostics.slant:.0f} degrees from square to the surface. "
            "This is allowed for in the mesh and in measured lengths; the maps are foreshortened.",
        )
    check, lamps = diagnostics.cross_check, found.given.lamps
    if check and lamps in ("distant", "near") and check.excess > _DOUBTFUL_EXCESS:
        yield Finding(
            "model-mismatch",
            f"The lights were taken as {lamps}, as asked, but another model fits far better. The "
            "surface will be bent. Use the estimator 'auto'.",
            "doubtful",
        )


def _bounds(found: Calibrated, diagnostics: Diagnostics, measured: bool) -> Iterator[Finding]:
    bounds, check, given = diagnostics.bounds, diagnostics.cross_check, found.given.elevation
    if not measured and has_one_elevation(found.model.directions):
        yield Finding(
            "one-elevation",
            "All lights are at one height, so their power does not show how deep the relief is. "
            "Add two photos lit from higher up or lower down, or give the lights' elevation.",
        )
    if check and given and not measured and _is_other_elevation(given, check):
        yield Finding(
            "elevation-mismatch",
            f"The photos put the lights at about {check.elevation:.0f} degrees, not at the "
            "elevation that was given. If it was not measured, leave it out.",
            "doubtful",
        )
    drawn = any(not shape.is_absolute for shape in found.given.shapes)
    strained = check is not None and not measured and check.excess > _DOUBTFUL_EXCESS
    if drawn and (strained or diagnostics.shape_misfit > _SHAPE_MISFIT):
        yield Finding(
            "shape-mismatch",
            "The photos do not agree that the part marked as flat is flat, or that the rectangle "
            "is one. Check their corners, or leave them out.",
            "doubtful",
        )
    if bounds.length_percent > GOOD.length_percent and not diagnostics.in_the_round:
        yield Finding(
            "length-uncertain",
            f"Lengths along the surface may be {bounds.length_percent:.0f} % out, since the "
            "camera's slant or its lens is not known. Mark a rectangle, or give the focal length.",
            "doubtful",
        )
    if bounds.depth_percent > GOOD.depth_percent:
        steps = (
            "Take more photos, in a darker room."
            if measured
            else "Keep the flash at one power and distance, both high and low; or add a mirror "
            "sphere; or give the lights' elevation."
        )
        yield Finding(
            "depth-guess",
            f"The relief may be too flat or too steep by {bounds.depth_percent:.0f} %. {steps}",
            "doubtful",
        )
    elif bounds.lights_deg > GOOD.lights_deg:
        yield Finding(
            "lights-uncertain",
            f"The lights may be {bounds.lights_deg:.0f} degrees out, and slopes with them. Take "
            "more photos, or add a mirror sphere.",
            "doubtful",
        )
    if bounds.bend_mm_per_m > max(GOOD.bend_mm_per_m, _MAX_BEND_SHARE * diagnostics.relief):
        yield Finding(
            "bend-uncertain",
            f"The whole surface may be bent by {bounds.bend_mm_per_m:.0f} mm a metre, which does "
            "not change how a mark reads. Hold the light further away, on all sides, high and low.",
            "doubtful",
        )


def light_gap(model: Scene) -> Finding | None:
    """It names a side, and so changes when the lights are turned."""
    start, gap = widest_gap(model.directions)
    if gap <= WIDE_GAP:
        return None
    return Finding(
        "light-gap",
        f"No light came from the {side_at(start + gap / 2)}: there is a gap of {gap:.0f} degrees. "
        "Add two or three photos lit from there.",
        "doubtful" if gap > _ONE_SIDED else "good",
    )


def _coverage(model: Scene) -> Iterator[Finding]:
    if gap := light_gap(model):
        yield gap
    if narrowest_spread(model.directions) < _BUNCHED:
        yield Finding(
            "lights-bunched",
            "The lights stand close together or along one line, so slopes are weakly measured. "
            "Add photos with the light low and far out on every side.",
            "doubtful",
        )
