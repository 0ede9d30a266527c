"""Photos with far too little light, or too much."""

import numpy as np

from .faults import Fault
from .prediction import blend_weights, least_squares
from .pyramid import Level

_MAX_BLACK = 0.04  # of the usual brightness: no more than a light at 2 degrees gives
_MAX_DIM = 0.25  # likewise: a light at 10 degrees
_MIN_GAP = 2.5  # from one photo to the next; lights at ever lower heights leave none so wide
_MIN_RAKING = 1.5  # times the greatest contrast of the relief in the bright photos
_MIN_RING = 3  # dim photos, from which they may be a ring of low lights
_MIN_CLIPPED = 0.08  # of the surface; highlights cover less


def find_misfires(
    linear: np.ndarray, stored: np.ndarray, level: Level, usable: np.ndarray
) -> dict[int, Fault]:
    """Photos that are nearly black, or far below a gap in the set's brightness.

    Low lights are dim too, but they bring out the relief, and mostly leave no gap. The tone may
    be wrong, so that is given both as `linear` light and as `stored`.
    """
    shares, as_stored = (_shares(means, usable) for means in (linear, stored))
    black = as_stored <= _MAX_BLACK
    dim = (
        black | _below_gap(as_stored, usable, _MAX_DIM) | _below_gap(shares, usable, 0.6 * _MAX_DIM)
    )
    dim &= usable
    faint = np.flatnonzero(dim & ~black).tolist()
    faults = {}
    is_ring = len(faint) >= _MIN_RING and all(
        is_raking(level, index, usable & ~dim, one_of_several=True) for index in faint
    )
    for index in np.flatnonzero(dim).tolist():
        if not black[index] and (is_ring or is_raking(level, index, usable & ~dim)):
            continue
        faults[index] = Fault("dark", 10 / (shares[index] + 0.01), shares[index])
    return faults


def _shares(means: np.ndarray, usable: np.ndarray) -> np.ndarray:
    return np.maximum(means, 0) / (abs(np.percentile(means[usable], 75)) + 1e-12)


def _below_gap(shares: np.ndarray, usable: np.ndarray, most: float) -> np.ndarray:
    ranked = np.sort(shares[usable])
    lower, upper = ranked[:-1], ranked[1:]
    return shares <= lower[(lower < most) & (upper > _MIN_GAP * lower)].max(initial=0)


def is_raking(
    level: Level, index: int, bright: np.ndarray, *, one_of_several: bool = False
) -> bool:
    """Whether a photo shows the relief of the `bright` ones with far more contrast than they.

    Several dim photos are seldom accidents, so it is then enough to outdo the usual bright one.
    """
    photos = [index, *np.flatnonzero(bright)[:: -(-bright.sum() // 12)]]
    means = np.abs(level.images[photos][:, level.inside]).mean(1, keepdims=True)
    contrast = level.coarse[photos][:, level.inside] / (means + 1e-12)
    relief = contrast - contrast[1:].mean(0)  # what all photos share is the surface's colour
    shared = least_squares(relief[0], relief[1:], 1.0) @ relief[1:]
    theirs = np.abs(relief[1:]).mean(1)
    usual = np.median(theirs) if one_of_several else theirs.max()
    return bool(np.abs(shared).mean() > _MIN_RAKING * usual)


def much_clipped(shares: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """True for photos of which a far larger share is clipped than is usual in the set."""
    return shares > _MIN_CLIPPED + min(2 * np.median(shares[usable]), 0.4)


def overexposure(photo: np.ndarray, others: np.ndarray, clipped: np.ndarray) -> Fault | None:
    """The fault of a much clipped photo, unless only gloss is clipped. Arguments are samples.

    Gloss is brighter than the others predict even when clipped; lost shading is darker.
    """
    share = float(clipped.mean())
    if 0 < share < 1 / 3 and len(others):
        expected = blend_weights(photo[~clipped], others[:, ~clipped]) @ others
        lost = expected[clipped].mean() / (photo[clipped].mean() + 1e-12) - 1
        if lost < 0.05:
            return None
    return Fault("clipped", share / _MIN_CLIPPED, share)
