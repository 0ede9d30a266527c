"""How far photos have moved.

A new light changes a photo's detail, so plain correlation between two photos misleads. Instead,
at every shift, we ask what share of the detail the best blend of other photos explains.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from .views import Views

WELL_EXPLAINED = 0.85  # of the usual share of detail: such a photo has not moved

_REACH = 0.25  # of a window
_LEAST_SHIFT = 0.75  # pixels of a view
_GAIN = 1.5  # shadows and highlights that move with the light explain less than this
_LEAST_RISE = 0.15  # of all the detail


@dataclass(frozen=True)
class Match:
    """The best (down, right) `shift` in a view's pixels, and the share of detail explained."""

    shift: np.ndarray
    there: float
    in_place: float

    @property
    def moved(self) -> bool:
        """Whether the shift is beyond doubt."""
        halfway = (1 + self.in_place) / 2
        needed = max(min(_GAIN * self.in_place, halfway), self.in_place + _LEAST_RISE)
        return self.there > needed and bool(np.hypot(*self.shift) > _LEAST_SHIFT)


def match(photo: np.ndarray, others: np.ndarray) -> Match:
    """Where a photo lies relative to others, given the `View.contrast` of each."""
    reach = [max(1, int(_REACH * length)) for length in photo.shape[1:]]
    size = [fft.next_fast_len(n + r + 2) for n, r in zip(photo.shape[1:], reach, strict=True)]
    spectra = (fft.rfft2(photo, size) * fft.rfft2(_basis(others), size).conj()).sum(1)
    shares = np.square(fft.irfft2(spectra, size)).sum(0) / (np.vdot(photo, photo) + 1e-12)
    shares = shares[np.ix_(*(np.arange(-r - 1, r + 2) for r in reach))]
    inner = shares[1:-1, 1:-1]
    row, col = np.add(np.unravel_index(inner.argmax(), inner.shape), 1)
    fraction = _summit(shares[row - 1 : row + 2, col]), _summit(shares[row, col - 1 : col + 2])
    shift = np.array([row, col]) - 1 - reach + fraction
    return Match(shift, float(shares[row, col]), float(inner[reach[0], reach[1]]))


def explained(photo: np.ndarray, others: np.ndarray) -> float:
    """`Match.in_place`, without the search."""
    parts = _basis(others).reshape(-1, photo.size) @ photo.ravel()
    return float(parts @ parts / (np.vdot(photo, photo) + 1e-12))


def find_shift(
    views: Views, index: int, others: np.ndarray, usual: np.ndarray
) -> np.ndarray | None:
    """How far photo `index` lies from `others`, in pixels of the stack; None if it is in place.

    A shift is found in the coarsest view that shows it, and refined in the finer ones. `usual`
    is the share of detail that is explained in each view for a photo that has not moved.
    """
    before = views.shifts[index].copy()
    shift, reach = None, np.inf
    for view, share in zip(views.all, usual, strict=True):
        ours, theirs = view.contrast[index], view.contrast[others]
        if shift is None and explained(ours, theirs) > WELL_EXPLAINED * share:
            continue
        found = match(ours, theirs)
        if found.there < 0.45 * share or (shift is None and not found.moved):
            continue
        total = found.shift * view.scale + views.applied(view, index) - before
        total += views.shifts[others[0]] - views.applied(view, others[0])
        if shift is None or np.hypot(*(total - shift)) < reach:
            shift, reach = total, view.scale
            views.place(index, before + shift)
    views.place(index, before)
    return shift


def has_turned(views: Views, index: int, others: np.ndarray) -> bool:
    """Whether parts of the picture have moved as they do when the camera turns or zooms."""
    for windows, corners in views.windows(np.array([index, *others])):
        found = [match(windows[0, [part]], windows[1:, [part]]) for part in range(len(corners))]
        clear = np.array([part.there > 0.25 for part in found])
        if clear.sum() < 4 or sum(part.moved for part in found) < 2:
            continue
        # As complex numbers, a turn and a zoom multiply each place by one factor.
        places = corners[clear] @ [1j, 1]
        shifts = np.array([part.shift for part in found])[clear] @ [1j, 1]
        places, shifts = places - places.mean(), shifts - shifts.mean()
        turn = places * np.vdot(places, shifts) / np.vdot(places, places)
        if np.abs(turn).mean() > max(_LEAST_SHIFT, 3 * np.abs(shifts - turn).mean()):
            return True
    return False


def _basis(images: np.ndarray, rank: int = 4) -> np.ndarray:
    """Orthonormal images that span most of `images`."""
    flat = images.reshape(len(images), -1)
    energy, mixes = np.linalg.eigh((flat @ flat.T).astype(float))
    strong = np.flatnonzero(energy >= 1e-3 * energy[-1])[-rank:]
    mixes = (mixes[:, strong] / np.sqrt(np.maximum(energy[strong], 1e-12))).astype(np.float32)
    return (mixes.T @ flat).reshape(-1, *images.shape[1:])


def _summit(three: np.ndarray) -> float:
    """The top of the Gaussian through three samples, from the middle one."""
    before, middle, after = np.log(np.maximum(three, 1e-12))
    bend = before - 2 * middle + after
    return float(np.clip((before - after) / (2 * bend), -0.5, 0.5)) if bend < 0 else 0.0
