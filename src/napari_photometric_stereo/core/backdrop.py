"""Telling the subject from its backdrop, so that the calibration does not depend on a mask."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage, spatial

from .grid import enlarge, scattered
from .model.tone import Tone, to_linear

_PIXELS = 50_000  # that are looked at
_DIM = 0.25  # of the brightness of the subject
_MIN_SUBJECT_PIXELS = 400
_MAX_SUBJECT = 0.8  # of the mask: a smaller backdrop hardly bears on the fit
_PLAIN = np.log(1.5)  # how far a plain backdrop's brightness strays, with the lens's vignetting
_MIN_AT_EDGE = 0.7  # of the mask's outline, that a plain backdrop holds
_MIN_RICHER = 2.0  # times a plain backdrop's detail, that a subject shows
_MIN_SHARE = 0.05  # of the mask, for a subject on a plain backdrop; a hole or a stud is smaller
_MIN_ALONE = 4  # times the area of whatever else lies on that backdrop, such as a scale bar
_MIN_SOLID = 0.8  # of its convex hull, that such a subject fills; stains are ragged


def without_backdrop(
    stored: np.ndarray, frames: np.ndarray, tone: Tone, mask: np.ndarray
) -> np.ndarray:
    """The pixels to fit the lights on: the `mask` without what is far dimmer and plainer.

    The light there is mostly bounced or shadowed, and would mislead the fit however it was
    weighted. Of a dark subject on paper this leaves the paper, which shows the lights well.
    """
    found = _found_by(_well_lit, stored, frames, tone, mask)
    return mask if found is None else found


def subject_on_plain_backdrop(
    stored: np.ndarray, frames: np.ndarray, tone: Tone, mask: np.ndarray
) -> np.ndarray | None:
    """The pixels to judge, if a subject lies on an even, lit ground such as paper; else None."""
    return _found_by(_on_plain_backdrop, stored, frames, tone, mask)


def _found_by(
    find: Callable[[np.ndarray, np.ndarray], np.ndarray],
    stored: np.ndarray,
    frames: np.ndarray,
    tone: Tone,
    mask: np.ndarray,
) -> np.ndarray | None:
    """What `find` keeps of the mask in a few reduced photos; None if nearly all or nothing."""
    step = max(round(np.sqrt(mask.sum() / _PIXELS)), 1)
    some = stored[frames[scattered(len(frames), 12)], ::step, ::step]
    light, inside = to_linear(some.astype(np.float32), tone), mask[::step, ::step]
    if inside.sum() < _MIN_SUBJECT_PIXELS or min(inside.shape) < 8:
        return None
    subject = find(light, inside)
    if not _MIN_SUBJECT_PIXELS <= subject.sum() <= _MAX_SUBJECT * inside.sum():
        return None
    return mask & enlarge(subject, step, mask.shape)


def _on_plain_backdrop(light: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """What differs in brightness from an even ground, such as paper, and is a thing of its own."""
    edge = inside & ~ndimage.binary_erosion(inside, iterations=2)
    # Over the ground's own light, the subject's shadows on it are the darkest of its values.
    relative = light / (np.percentile(light[:, edge], 75, axis=1)[:, None, None] + 1e-9)
    level = np.sort(relative, axis=0)[3 * len(light) // 4]
    logs = np.log(ndimage.uniform_filter(level, 3).clip(1e-6))
    ground = np.median(logs[edge])
    plain = inside & (np.abs(logs - ground) < _PLAIN)
    # A ground far darker than the subject shows noise for detail; it is a dim backdrop.
    if plain[edge].mean() < _MIN_AT_EDGE or ground < np.percentile(logs[inside], 90) + np.log(_DIM):
        return inside
    subject = ndimage.binary_fill_holes(ndimage.binary_opening(inside & ~plain, iterations=2))
    subject = _solid_pieces(subject & inside)
    backdrop = plain & ~subject
    rest = inside & ~plain & ~subject
    if subject.sum() < max(_MIN_SHARE * inside.sum(), _MIN_ALONE * rest.sum()):
        return inside
    # A patch of paint or of lichen is neither so dark, nor richer than the stone round it.
    detail = shading_detail(light) / np.maximum(light.mean(0), 1e-9)
    richness = np.median(detail[subject]) / (np.median(detail[backdrop]) + 1e-9)
    is_dark = np.median(logs[subject]) < ground + np.log(_DIM)
    return subject if richness > (1 if is_dark else _MIN_RICHER) else inside


def _solid_pieces(marked: np.ndarray) -> np.ndarray:
    """The pieces that are large enough for a subject, and fill most of their convex hull."""
    pieces, _ = ndimage.label(marked)
    solid = np.bincount(pieces.ravel()) >= _MIN_SUBJECT_PIXELS
    solid[0] = False
    for label in np.flatnonzero(solid):
        points = np.argwhere(pieces == label)
        solid[label] = len(points) > _MIN_SOLID * spatial.ConvexHull(points).volume
    return solid[pieces]


def _well_lit(light: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """What is far brighter than the rest, or shows as much shape as the bright parts do."""
    level = np.sort(light, axis=0)[2 * len(light) // 3]
    ranked = np.sort(level[inside]).astype(float)
    energy = np.cumsum(np.minimum(ranked, ranked[int(0.98 * len(ranked))]) ** 2)
    usual = ranked[np.searchsorted(energy, energy[-1] / 2)]
    bright = inside & (ndimage.uniform_filter(level, 3) >= _DIM * usual)
    if bright[inside].mean() > _MAX_SUBJECT or not bright.any():
        return inside
    detail = ndimage.uniform_filter(shading_detail(light), 7)
    shown = ndimage.binary_opening(bright | (detail > detail[bright].mean()))
    return ndimage.binary_fill_holes(shown) & inside


def shading_detail(light: np.ndarray) -> np.ndarray:
    """How much neighbours differ in most photos, beyond what their colours explain.

    The edge of a shadow or a highlight lies elsewhere in each photo, and so does not count.
    """
    mean = np.maximum(light.mean(0), 1e-9)
    shading = light / mean
    change = np.zeros_like(shading)
    change[:, :-1, :-1] = np.abs(shading[:, 1:, 1:] - shading[:, :-1, :-1])
    change[:, :-1, :-1] += np.abs(shading[:, 1:, :-1] - shading[:, :-1, 1:])
    darkest = ndimage.minimum_filter(mean, 2, origin=-1)
    return np.sort(change, axis=0)[len(light) // 2] * darkest
