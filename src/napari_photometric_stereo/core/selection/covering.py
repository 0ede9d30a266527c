"""Something that lies on the subject, such as a colour chart or a hand.

Shadow and gloss change a region's brightness but leave its detail. A thing on top replaces it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .fault_measures import Examiner, FaultMeasures, Usual
from .prediction import correlations
from .pyramid import Level

_MIN_SHARE, _LARGE_SHARE, _MAX_SHARE = 0.01, 0.07, 0.5  # of the surface
_MIN_PIXELS = 150  # of the overview: in fewer, a low correlation may be chance
# Of the brightness, from what the others predict. The larger parts a thing from ragged shadows.
_MIN_DIFFERENCES = 0.13, 0.3
_MIN_BRIGHTNESS = 0.3  # of the photo's: a deep shadow has no detail either
_MAX_FILLED_SHADOW = 0.62  # of the photo's brightness, that steady or bounced light gives a shadow
_MIN_STEP = 0.25  # of the brightness, at its outline: gloss fades out
_MIN_AGREEMENT = 0.55  # correlation of fine detail, where nothing is in the way
_MIN_USUAL = 0.68  # likewise, among the other photos in the region; moving shadows give less
_MAX_LEFT = 0.23  # of that agreement; gloss and soft shadows leave more
_BLANK = 0.12  # of the usual fine detail: a card, whose agreement is only that of its edge
_MAX_PHOTOS = 60
_WINDOW = 5  # pixels of the overview


class Cover(NamedTuple):
    """At least this `share` is hidden, `towards` (down, right) in widths of the overview."""

    share: float
    towards: tuple[float, ...]


def find_cover(examiner: Examiner, measures: FaultMeasures, usual: Usual) -> Cover | None:
    """A region of the overview where a photo shows something else than the others do."""
    level, index, others = examiner.pyramid.overview, measures.index, measures.others
    # Where all photos are hard to predict, as on a deep relief, small regions differ by chance.
    least = float(np.clip(1.5 * usual.misfit, _MIN_SHARE, _LARGE_SHARE))
    inside = level.inside[0]
    area = np.count_nonzero(inside)
    photo = level.images[index, 0] / np.float32(level.brightness[index] + 1e-12)
    weights = (measures.blend / (level.brightness[others] + 1e-12)).astype(np.float32)
    expected = np.einsum("i,ijk->jk", weights, level.images[others, 0])
    difference = (photo - expected) / (np.maximum(np.abs(photo), np.abs(expected)) + 0.15)
    for region in _regions(difference, inside, photo > _MIN_BRIGHTNESS, least):
        core, rest = ndimage.minimum_filter(region, 3), np.setdiff1d(examiner.compared, index)
        if core.sum() < _MIN_PIXELS or _is_shadow(photo[core]):
            continue
        if not _has_other_detail(level, index, others, rest, core, inside & ~region):
            continue
        rim = inside & ndimage.maximum_filter(region, 3) & ~core
        if np.median(ndimage.morphological_gradient(difference, 3)[rim]) >= _MIN_STEP:
            towards = (np.argwhere(region).mean(0) - np.argwhere(inside).mean(0)) / inside.shape
            return Cover(float(region.sum() / area), tuple(towards))
    return None


def _regions(
    difference: np.ndarray, inside: np.ndarray, lit: np.ndarray, least: float
) -> Iterator[np.ndarray]:
    """The largest regions that differ from the prediction, if over a `least` share of `inside`."""
    area = np.count_nonzero(inside)
    for limit in _MIN_DIFFERENCES:
        wrong = inside & (np.abs(difference) > limit)
        if np.count_nonzero(wrong & lit) < least / 2 * area:
            return
        # Small shadows and glints are scattered, and go; the patches of a chart join up.
        dense = ndimage.uniform_filter(np.float32(wrong), _WINDOW) > 0.55
        regions, _ = ndimage.label(inside & dense)
        sizes = np.bincount(regions.ravel())[1:]
        for label in 1 + np.argsort(-sizes)[:2]:
            if least < sizes[label - 1] / area < _MAX_SHARE:
                region = ndimage.maximum_filter(regions == label, _WINDOW)
                yield inside & ndimage.minimum_filter(region, _WINDOW)


def _is_shadow(values: np.ndarray) -> bool:
    """Whether a region is dark, or evenly dim. A large thing that is so counts as a shadow."""
    low, middle, high = np.percentile(values, [25, 50, 75])
    return bool(middle < _MIN_BRIGHTNESS or (middle < _MAX_FILLED_SHADOW and high < 3 * low))


def _has_other_detail(
    level: Level,
    index: int,
    others: np.ndarray,
    rest: np.ndarray,
    region: np.ndarray,
    elsewhere: np.ndarray,
) -> bool:
    """Whether the `rest` agree on a region's detail, and the photo joins them only elsewhere."""

    def alike(photos: np.ndarray, where: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points = np.flatnonzero(where)
        points = points[:: len(points) // 1500 + 1]
        fine = level.fine.reshape(len(level.fine), -1)[photos[:, None], points]
        sizes = np.abs(fine).mean(1)
        likeness = np.abs(correlations(np.tanh(fine / (2 * sizes[:, None] + 1e-12))))
        return likeness * ~np.eye(len(photos), dtype=bool), sizes / level.brightness[photos]

    near = np.r_[index, others]
    if alike(near, region)[0][0].max() > 2 * _MAX_LEFT:
        return False
    photos = np.r_[near, np.setdiff1d(rest, others)[:_MAX_PHOTOS]]
    within, sizes = alike(photos, region)
    # One photo that is not trusted may well show the same thing.
    own = max(within[0, : len(near)].max(), np.sort(within[0])[-2])
    usual = np.median(within[1:].max(1))
    limit = _MAX_LEFT * (2 if sizes[0] < _BLANK * np.median(sizes) else 1)
    if usual < _MIN_USUAL or own > limit * usual:
        return False
    return bool(alike(near, elsewhere)[0][0].max() >= _MIN_AGREEMENT)
