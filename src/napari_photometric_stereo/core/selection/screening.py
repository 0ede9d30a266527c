"""Find the faults of a set: the trusted photos judge all, until they are the sound ones."""

from dataclasses import dataclass
from operator import eq

import numpy as np

from ..progress import Progress
from .consensus import first_trusted
from .diagnosis import TURNED, diagnose, fall_off_limit
from .exposure import find_misfires, much_clipped, overexposure
from .fault_measures import Examiner, FaultMeasures, Usual
from .faults import Fault
from .motion import Motion
from .prediction import correlations, nearest
from .pyramid import Pyramid
from .registration import Bump, undo_bumps

MIN_TO_COMPARE = 5  # of four photos that disagree, any one could be the wrong one
MIN_PIXELS = 200  # of surface, in which detail can be compared
_MIN_SHIFT = 0.7  # pixels of the finest level: undoing less would blur more than it mends
_ALL_NEAR = 0.22  # usual size of a fall-off; lights one picture width away give 0.3 or more
_MAX_ROUNDS = 4  # two are usual
_SAMPLES = 5000  # pixels, on which exposure is judged


@dataclass(frozen=True)
class PhotoSet:
    """What `auto` judges.

    Attributes
    ----------
    linear
        (frames, rows, cols), roughly proportional to light.
    mask
        (rows, cols): the surface.
    clipped
        Like `linear`: True where the sensor was saturated.
    stored
        Like `linear`, before any tone curve. A wrong curve would make low lights look black.
    patches
        (frames, n, size, size) crops of the unreduced photos.
    step
        Photo pixels to one pixel of `linear`.
    is_mixed
        Whether the photos were developed in different ways, as RAW and JPEG are.
    """

    linear: np.ndarray
    mask: np.ndarray
    clipped: np.ndarray | None = None
    stored: np.ndarray | None = None
    patches: np.ndarray | None = None
    step: int = 1
    is_mixed: bool = False

    def samples(self, stack: np.ndarray) -> np.ndarray:
        """(frames, points) values of one of the stacks, spread over the surface."""
        inside = np.flatnonzero(self.mask)
        chosen = np.linspace(0, len(inside) - 1, min(len(inside), _SAMPLES)).astype(int)
        rows, cols = np.unravel_index(inside[chosen], self.mask.shape)
        return stack[:, rows, cols]


@dataclass(frozen=True)
class Screening:
    """What was found. Arrays have a row for every photo.

    Attributes
    ----------
    faults
        For each spoiled photo, what no shift repairs, likeliest first.
    motions
        In pixels of the stack.
    misfits
        How badly the others predict each photo; 1 is usual for the set.
    likeness
        The cosine between each two realigned photos.
    detail_likeness
        The same for their detail alone, which uneven light does not disturb. None if
        the photos were too few or too small for more than their exposure to be checked.
    """

    faults: dict[int, list[Fault]]
    motions: list[Motion]
    bumps: list[Bump]
    misfits: np.ndarray
    likeness: np.ndarray
    detail_likeness: np.ndarray | None


def screen(photos: PhotoSet, usable: np.ndarray, progress: Progress) -> Screening:
    """Examine the photos that are `usable`."""
    progress("Comparing photos", 0)
    values = photos.samples(photos.linear).astype(np.float32)
    stored = values if photos.stored is None else photos.samples(photos.stored)
    pyramid = Pyramid(photos.linear, photos.mask, photos.patches, photos.step)
    misfires = find_misfires(values.mean(1), stored.mean(1), pyramid.overview, usable)
    faults = {index: [fault] for index, fault in misfires.items()}
    usable = _without(usable, faults)
    faults |= _duplicates(photos.linear, values, usable)
    usable = _without(usable, faults)
    if photos.clipped is not None and usable.any():
        faults |= _overexposed(values, photos.samples(photos.clipped), usable)
        usable = _without(usable, faults)
    if usable.sum() < MIN_TO_COMPARE or photos.mask.sum() < MIN_PIXELS:
        motions, misfits = [Motion()] * len(usable), np.ones(len(usable))
        return Screening(faults, motions, [], misfits, correlations(values), None)

    bumps = undo_bumps(pyramid, usable)
    if not all(
        pyramid.shows(pyramid.levels[-1], index) for index in np.flatnonzero(usable).tolist()
    ):
        pyramid.give_up_patches()
    turned = _outside_longest_stretch(bumps, usable)
    if (usable & ~turned).sum() >= MIN_TO_COMPARE:
        faults |= {index: [TURNED] for index in np.flatnonzero(usable & turned).tolist()}
        usable = usable & ~turned
    examiner = Examiner(pyramid, np.flatnonzero(usable), is_mixed=photos.is_mixed)
    found, misfits = _compare(examiner, usable, progress)
    least = _MIN_SHIFT * pyramid.levels[-1].scale
    motions = [m if m.factor != 1 or abs(m.offset) >= least else Motion() for m in pyramid.motions]
    detail_likeness = correlations(pyramid.overview.samples[:, 1, : pyramid.overview.on_surface])
    return Screening(faults | found, motions, bumps, misfits, _likeness(pyramid), detail_likeness)


def _duplicates(
    linear: np.ndarray, values: np.ndarray, usable: np.ndarray
) -> dict[int, list[Fault]]:
    """Later copies of a photo. They add nothing, and would vouch for a spoiled original."""
    originals: dict[bytes, int] = {}
    faults = {}
    for index in np.flatnonzero(usable).tolist():
        first = originals.setdefault(values[index].tobytes(), index)
        if first != index and np.array_equal(linear[first], linear[index]):
            faults[index] = [Fault("duplicate", 1.0, original=first)]
    return faults


def _overexposed(
    values: np.ndarray, clipped: np.ndarray, usable: np.ndarray
) -> dict[int, list[Fault]]:
    suspects = usable & much_clipped(clipped.mean(1), usable)
    likeness, faults = correlations(values), {}
    for index in np.flatnonzero(suspects).tolist():
        others = nearest(likeness[index], usable & ~suspects, index)
        if fault := overexposure(values[index], values[others], clipped[index]):
            faults[index] = [fault]
    return faults


def _compare(
    examiner: Examiner, usable: np.ndarray, progress: Progress
) -> tuple[dict[int, list[Fault]], np.ndarray]:
    pyramid, indices = examiner.pyramid, np.flatnonzero(usable).tolist()
    after_bumps, likeness = list(pyramid.motions), _likeness(pyramid)
    trusted = first_trusted(pyramid, usable)
    measures: dict[int, FaultMeasures] = {}
    found: dict[int, list[Fault]] = {}
    for round_ in range(_MAX_ROUNDS):
        changed = []
        for done, index in enumerate(indices):
            progress("Comparing photos", 1 - 0.5**round_ * (1 - 0.5 * done / len(indices)))
            others = nearest(likeness[index], trusted, index)
            if index not in measures or set(others) != set(measures[index].others):
                pyramid.place(index, after_bumps[index])
                measures[index] = examiner.measure(index, others)
                changed.append(index)
        usual = Usual.of(list(measures.values()))
        for index in changed:
            measures[index] = examiner.realign(measures[index], usual)
            found[index] = diagnose(examiner, measures[index], usual)
        faults = {index: listed for index, listed in found.items() if listed}
        uneven = [index for index, listed in faults.items() if listed[0].cause == "fall-off"]
        sound = _without(usable, faults)
        if usual.fall_off > _ALL_NEAR:
            # Each near light has its own fall-off, which only the lights beside it can predict.
            sound[uneven] = True
        elif uneven:
            # One that barely passed would vouch for the rest of its run.
            slopes = [measures[index].fall_off.size for index in indices]
            sound[indices] &= np.less(slopes, 0.7 * fall_off_limit(usual))
        sound &= np.array(list(map(eq, pyramid.motions, after_bumps)))
        if (sound == trusted).all() or sound.sum() < MIN_TO_COMPARE - 1:
            break
        trusted, likeness = sound, _likeness(pyramid)
    misfits = np.ones(len(usable))
    misfits[indices] = [measures[index].misfit / usual.misfit for index in indices]
    return faults, misfits


def _likeness(pyramid: Pyramid) -> np.ndarray:
    """Correlations of the photos with their detail stressed. Lambert's law holds for both."""
    level = pyramid.overview
    shading, detail = pyramid.shading() * level.brightness[:, None].astype("f"), level.samples[:, 1]
    sizes = np.linalg.norm(shading, axis=1) / (np.linalg.norm(detail, axis=1) + 1e-9)
    stress = min(0.3 * float(np.median(sizes)), 30)
    return correlations(np.hstack([shading, stress * detail]))


def _outside_longest_stretch(bumps: list[Bump], usable: np.ndarray) -> np.ndarray:
    """True for photos that a bump that cannot be undone parts from the largest group."""
    starts = [bump.start for bump in bumps if not bump.mended]
    stretch = np.searchsorted(starts, np.arange(len(usable)), side="right")
    return stretch != np.bincount(stretch[usable]).argmax()


def _without(photos: np.ndarray, faults: dict[int, list[Fault]]) -> np.ndarray:
    return photos & ~np.isin(np.arange(len(photos)), list(faults))
