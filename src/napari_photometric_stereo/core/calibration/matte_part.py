"""On a subject that is part gilt or polished, the lights are best found from the rest."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..model.tone import ToneCurve
from .samples import draw_samples
from .starts import rank_three_residual
from .subject import Subject

_GLINT = 2.0  # a pixel's brightest photos over its well lit ones, which shading seldom reaches
_MIN_GLINTING, _MATTE = 0.15, 0.4  # shares of the subject
_MIN_PIXELS = 1000
_BETTER = 0.3  # of the whole subject's residual


def part_to_fit(subject: Subject) -> Subject:
    """The subject or, if that fits far better, the part that glints least. All of it is judged."""
    mask, tone = subject.mask, ToneCurve.of(subject.tone)
    if _MATTE * mask.sum() < _MIN_PIXELS:
        return subject
    light = subject.pixels.light(subject.tone)
    light = np.sort(light / np.maximum(np.median(light[:, ::7], 1, keepdims=True), 1e-9), 0)
    brightest, well_lit = (light[round(share * (len(light) - 1))] for share in (0.95, 0.7))
    glints = np.zeros(mask.shape, np.float32)
    glints[mask] = brightest / np.maximum(well_lit, 1e-9)
    if np.mean(glints[mask] > _GLINT) < _MIN_GLINTING:
        return subject
    glints = ndimage.median_filter(glints, 3)
    matte = mask & (glints <= np.quantile(glints[mask], _MATTE))
    part = replace(subject, mask=matte, judged=subject.judged or subject, less_ambient=None)
    of_part, of_all = (rank_three_residual(draw_samples(each), tone) for each in (part, subject))
    return part if of_part < _BETTER * of_all else subject
