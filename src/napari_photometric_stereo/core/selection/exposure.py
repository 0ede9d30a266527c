"""Photos with far too little light, or too much."""

import numpy as np

from .faults import Fault
from .prediction import blend_weights

_DARK = 0.04  # of the usual level: no more than a light at 2 degrees gives
_DIM = 0.25
_GAP = 2.5
_CLIPPED = 0.08


def find_misfires(levels: np.ndarray, usable: np.ndarray) -> dict[int, Fault]:
    """Photos that are nearly black, or far below a gap in the set's mean `levels`.

    Low lights are dim too, but they form a ramp down from the bright photos, with no gap.
    """
    shares = levels / (np.percentile(levels[usable], 75) + 1e-12)
    ranked = np.sort(shares[usable])
    below_gap = ranked[:-1][(ranked[:-1] < _DIM) & (ranked[1:] > _GAP * ranked[:-1])]
    limit = below_gap.max(initial=_DARK)
    faults = {}
    for index in np.flatnonzero(usable & (shares <= limit)).tolist():
        share = max(shares[index], 0)
        message = (
            f"only {share:.0%} of the usual brightness; if the flash was off, this photo can be "
            "subtracted as ambient light"
        )
        faults[index] = Fault("misfire", message, 10 / (share + 0.01))
    return faults


def much_clipped(shares: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """True for photos of which a far larger share is clipped than is usual in the set."""
    return shares > _CLIPPED + min(2 * np.median(shares[usable]), 0.4)


def overexposure(photo: np.ndarray, others: np.ndarray, clipped: np.ndarray) -> Fault | None:
    """The fault of a much clipped photo, unless only gloss is clipped. Arguments are samples.

    Gloss is brighter than the others predict even when clipped; lost shading is darker. The
    smaller the clipped share, the clearer that loss must be.
    """
    share = float(clipped.mean())
    if 0 < share < 0.5 and len(others):
        expected = blend_weights(photo[~clipped], others[:, ~clipped]) @ others
        lost = expected[clipped].mean() / (photo[clipped].mean() + 1e-12) - 1
        if lost < (0.03 if share < 0.3 else -0.1):
            return None
    return Fault("overexposed", f"{share:.0%} clipped", share / _CLIPPED)
