"""Naming what is wrong with a photo, from how it compares with the others.

A fault must stand out from the set, be large in itself, and explain the difference that is seen.
Being hard to predict is not enough: low and unusual lights always are. The limits below lie
beyond what sound photos of glossy, shadowed and shallow objects reach.
"""

import numpy as np

from .covering import find_cover
from .detail import blur_size
from .fault_measures import Examiner, FaultMeasures, Usual
from .faults import Fault
from .registration import POORLY_EXPLAINED
from .shading import fit_shadow

TURNED = Fault("turned", 8.0)

_MIN_SHADOW = 0.04  # of the surface; the robust fit of the normals passes over less
_MIN_NOISE = 0.03  # of the photo's brightness: normals 2° out, from this photo alone
_MIN_NOISE_EXCESS = 2.3  # times the usual grain; a dim low light reaches 2
_MIN_WHITENESS = 1.35  # see `Detail`: between that of shadows and that of white noise
_MAX_SHARPNESS = 0.75  # of the others', in a blurred photo; a blur of one pixel leaves about that
_MAX_AMOUNT = 0.85  # of the others' fine detail, likewise
_MAX_FIDELITY = 0.65  # of the usual, likewise
_RESAMPLED = 0.73  # what a move by half a pixel leaves of the sharpness
_MIN_SHAKE = 1.0  # pixels of blur in a photo that moved; resampling alone gives up to 0.8
# Between RAW and JPEG, demosaicing and sharpening alone pass for less noise and blur than this.
_MIN_MIXED_NOISE, _MIN_MIXED_BLUR = 0.12, 2.0
_MAX_FOREIGN = 0.12  # of the usual share of detail: chance explains as much of another picture
_MIN_GROSS_MISFIT = 0.15  # of the brightness; gloss and cast shadows stay under it


def diagnose(examiner: Examiner, measures: FaultMeasures, usual: Usual) -> list[Fault]:
    """Every fault that the measures show, likeliest first."""
    shares = measures.explained / usual.explained
    in_detail = _noise(examiner, measures, usual) + _blur(examiner, measures, usual)
    if not in_detail and np.nanmax(shares) < _MAX_FOREIGN and usual.explained[0] > 0.3:
        return [Fault("other-picture", 4.0)]
    # A turn was undone, but the detail is still out of place: the viewpoint changed too.
    if examiner.pyramid.motions[measures.index].factor != 1 and shares[0] < 1.3 * POORLY_EXPLAINED:
        return [TURNED, *in_detail]
    if cover := find_cover(examiner, measures, usual):
        return [Fault("covered", cover.share / _MIN_SHADOW + 1, cover.share, cover.towards)]
    if shadow := _shadow(examiner, measures, usual):
        return shadow + in_detail
    return in_detail + _fall_off(measures, usual) or _gross_misfit(measures, usual)


def fall_off_limit(usual: Usual) -> float:
    """The least `FallOff.size` that is a fault. Where all lights are near, it is high."""
    # A tone curve that was not undone flattens a fall-off, but in an even set it still stands out.
    least = float(np.clip(10 * usual.fall_off, np.log(1.5), np.log(2.4)))
    return max(least, 5 * usual.fall_off)


def _shadow(examiner: Examiner, measures: FaultMeasures, usual: Usual) -> list[Fault]:
    if measures.misfit < max(3 * usual.misfit, 0.025):
        return []
    values = examiner.values
    shadow = fit_shadow(values[measures.index], values[measures.others], examiner.places)
    # The object's own shadows are ragged and partly predicted, so the fit gains less on them.
    explains = shadow.misfit < min(0.5 * measures.misfit, measures.fall_off.misfit)
    if shadow.share < _MIN_SHADOW or not explains:
        return []
    return [Fault("shadow", shadow.share / _MIN_SHADOW, shadow.share, tuple(shadow.towards))]


def _noise(examiner: Examiner, measures: FaultMeasures, usual: Usual) -> list[Fault]:
    # The pyramid undoes a shift to the nearest pixel only, which leaves some detail over.
    realigned = any(examiner.pyramid.motions[i] for i in (measures.index, *measures.others))
    limit = _MIN_NOISE_EXCESS * (1.75 if realigned else 1)
    least = _MIN_MIXED_NOISE if examiner.is_mixed else _MIN_NOISE
    pairs = list(zip(measures.details, usual.details, strict=True))
    # Reducing a picture makes the edges of small shadows look like noise.
    for ours, theirs in pairs[1:] or pairs:
        excess = min(
            ours.grain / (limit * theirs.grain + 1e-9),
            ours.relative_grain / max(limit * theirs.relative_grain, least),
        )
        added = ours.sharpness > 1.04 and ours.explained < 0.93 * theirs.explained
        if excess > 1 and ours.whiteness > _MIN_WHITENESS and added:
            return [Fault("noise", excess, ours.relative_grain)]
    return []


def _blur(examiner: Examiner, measures: FaultMeasures, usual: Usual) -> list[Fault]:
    pyramid = examiner.pyramid
    allowed = _RESAMPLED if pyramid.motions[measures.index] else 1
    least = (
        _MIN_MIXED_BLUR if examiner.is_mixed else _MIN_SHAKE * bool(pyramid.motions[measures.index])
    )
    for level, ours, theirs in zip(pyramid.levels, measures.details, usual.details, strict=True):
        # A light across ribs adds coarse detail, and so lowers the sharpness too; it takes none.
        blunt = ours.sharpness < allowed * _MAX_SHARPNESS and ours.amount < allowed * _MAX_AMOUNT
        if blunt and ours.fidelity < _MAX_FIDELITY * theirs.fidelity:
            size = pyramid.step * blur_size(level, measures.index, measures.others)
            if size < least:
                continue
            return [Fault("blur", 1 / (ours.sharpness + 0.01), size)]
    return []


def _fall_off(measures: FaultMeasures, usual: Usual) -> list[Fault]:
    fit = measures.fall_off
    # A dim photo has a low light, under which the least bend in the surface looks like fall-off.
    limit = fall_off_limit(usual) * max(
        1, 0.75 * usual.brightness / (abs(measures.brightness) + 1e-12)
    )
    # The less a photo stands out, the more of its misfit the fall-off must explain.
    excess, left = measures.misfit / usual.misfit, fit.misfit / (measures.misfit + 1e-12)
    explains = (excess > 1.5 and left < 0.5) or (excess > 4 and left < 0.6)
    if fit.size < limit or not explains:
        return []
    return [Fault("fall-off", fit.size / limit, np.exp(fit.size), tuple(fit.towards))]


def _gross_misfit(measures: FaultMeasures, usual: Usual) -> list[Fault]:
    """What no cause explains counts only when it is gross."""
    # A low light is dim, and casts shadows that no other photo has.
    low = 0.08 * usual.brightness < measures.brightness < 0.85 * usual.brightness
    severity = measures.misfit / max(10 * usual.misfit, _MIN_GROSS_MISFIT * (4 if low else 1))
    return [Fault("misfit", severity, measures.misfit)] if severity > 1 else []
