"""The method `auto`: drop the spoiled photos, repair those that only moved, and rank them all."""

from dataclasses import dataclass

import numpy as np

from ..paper.factorization import gram_matrix
from ..paper.hayakawa import MIN_PHOTOS_UNKNOWN_LIGHTS
from ..progress import Progress, silent
from ..surface import normals
from .determinacy import determinacy, removal_for_definite_g
from .faults import Fault
from .light_entries import misfit_entries
from .screening import PhotoSet, Screening, screen

HORIZON_DEG = 5  # a light under it gives a tenth of the usual brightness
_DIM = 0.25  # of the usual brightness
_TRUE_TO_THEIR_LIGHT = {"noise", "blur"}


@dataclass(frozen=True)
class AutoSelection:
    """What `auto` decided. Arrays have a row for every photo.

    Attributes
    ----------
    scores
        0 to 0.4 if spoiled, 0.4 to 0.5 if realigned, and 0.5 to 1 if sound.
    faults
        For each spoiled photo, likeliest first.
    needed
        Spoiled photos that are kept, because the lights are undetermined without them.
    definite
        False if G had to be positive definite, and no subset made it so.
    """

    usable: np.ndarray
    kept: np.ndarray
    scores: np.ndarray
    faults: dict[int, list[Fault]]
    needed: list[int]
    definite: bool
    screening: Screening


def select_automatically(
    photos: PhotoSet,
    usable: np.ndarray,
    *,
    directions: np.ndarray | None = None,
    needs_definite_g: bool = False,
    progress: Progress = silent,
) -> AutoSelection:
    """Judge the photos that are `usable`; the others are returned as dropped.

    Parameters
    ----------
    directions
        Measured lights, if there are any.
    needs_definite_g
        The lights will be estimated as in the paper, so G must be positive definite.
    """
    screening = screen(photos, usable, progress)
    faults = dict(screening.faults)
    if directions is not None and usable.any():
        means = photos.samples(photos.linear).mean(1)
        faults |= _grazing(means / (np.median(means[usable]) + 1e-12), directions, usable)
    sound = usable & ~np.isin(np.arange(len(usable)), list(faults))
    if directions is not None and screening.detail_likeness is not None:
        likenesses = screening.likeness, screening.detail_likeness
        for index, fault in misfit_entries(likenesses, directions, sound).items():
            faults[index], sound[index] = [fault], False

    needed = _needed(faults, sound, screening.likeness, directions)
    kept = sound | np.isin(np.arange(len(usable)), needed)
    definite = True
    if needs_definite_g and directions is None and kept.sum() >= MIN_PHOTOS_UNKNOWN_LIGHTS:
        indices = np.flatnonzero(kept)
        gram = gram_matrix(photos.linear, photos.mask)[np.ix_(indices, indices)]
        removed = removal_for_definite_g(gram, progress)
        definite = removed is not None
        for index in indices[list(removed or ())].tolist():
            faults[index], kept[index] = [*faults.get(index, []), Fault("indefinite", 1.0)], False

    return AutoSelection(
        usable, kept, _scores(screening, faults) * usable, faults, needed, definite, screening
    )


def _grazing(
    shares: np.ndarray, directions: np.ndarray, usable: np.ndarray
) -> dict[int, list[Fault]]:
    """Dim photos whose light is at the horizon. One that is bright shows an object's flank."""
    grazed = usable & (directions[:, 2] < np.sin(np.radians(HORIZON_DEG))) & (shares < _DIM)
    return {
        index: [Fault("horizon", 1 / (max(shares[index], 0) + 0.01), shares[index])]
        for index in np.flatnonzero(grazed).tolist()
    }


def _needed(
    faults: dict[int, list[Fault]],
    sound: np.ndarray,
    likeness: np.ndarray,
    directions: np.ndarray | None,
) -> list[int]:
    """The spoiled photos without which the lights would be undetermined, least harmful first."""

    def harm(index: int) -> tuple[bool, float]:
        return faults[index][0].cause not in _TRUE_TO_THEIR_LIGHT, _severity(faults[index])

    spoiled = sorted((i for i in faults if faults[i][0].cause != "duplicate"), key=harm)
    fewest = MIN_PHOTOS_UNKNOWN_LIGHTS if directions is None else normals.MIN_PHOTOS_KNOWN_LIGHTS
    needed = spoiled[: max(fewest - int(sound.sum()), 0)]
    kept = sound | np.isin(np.arange(len(sound)), needed)
    if not spoiled or determinacy(likeness, kept, directions) >= 1:
        return needed
    for index in spoiled[len(needed) :]:
        # Any other fault would raise the rank only by being wrong.
        if directions is None and harm(index)[0]:
            break
        with_it = kept | (np.arange(len(kept)) == index)
        if (
            faults[index][0].cause not in ("dark", "horizon")
            and determinacy(likeness, with_it, directions) >= 2
        ):
            return [*needed, index]
    return needed


def _scores(screening: Screening, faults: dict[int, list[Fault]]) -> np.ndarray:
    fits = 1 / (1 + (screening.misfits / 4) ** 2)
    scores = np.where(list(map(bool, screening.motions)), 0.4 + 0.1 * fits, 0.5 + 0.5 * fits)
    for index, listed in faults.items():
        scores[index] = 0.4 / max(_severity(listed), 1)
    return scores


def _severity(faults: list[Fault]) -> float:
    return float(max(fault.severity for fault in faults))
