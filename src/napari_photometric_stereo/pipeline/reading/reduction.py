"""Decoding each photo once, and keeping what the check needs of it."""

import threading
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.grid import shrink
from ...core.model.tone import to_grey
from ...core.progress import Progress
from ...core.selection.patches import PATCH_SIZE, textured_corners
from ...core.threads import on_all_cores
from ...io.photos.sequences import Photos
from ..scratch import spare_memory
from ..workers import decoders, in_parallel

STAGE = "Reading photos"
TINT_OF_GREY = 85  # so that a pure primary, three times its grey, fills a byte
_MIN_PHOTOS_TO_FIX_PATCHES = 4  # the first of a set are often flash-off or trial shots


@dataclass(frozen=True)
class ReducedPhoto:
    """One photo's share of the working copy, in stored values.

    Attributes
    ----------
    peaks
        The brightest channel of each pixel of `grey`.
    tints
        (3, rows, cols) each channel over `grey`, times `TINT_OF_GREY`; None for a grey photo.
    patches
        (patches, size, size) grey squares at full size; None if `grey` is at full size.
    """

    grey: np.ndarray
    peaks: np.ndarray
    brightest: float
    tints: np.ndarray | None
    patches: np.ndarray | None

    def shrunk(self, step: int) -> "ReducedPhoto":
        """Smaller still, for a set that has outgrown its working size."""
        grey = shrink(self.grey, step)
        if self.tints is None:
            return ReducedPhoto(grey, grey, float(grey.max()), None, self.patches)
        planes = np.array([shrink(tint * self.grey, step) for tint in self.tints])
        peaks, tints = shrink(self.peaks, step), _tints(planes / TINT_OF_GREY, grey)
        return ReducedPhoto(grey, peaks, float(peaks.max()), tints, self.patches)


@dataclass
class _ReducedSet:
    """Reduced photos by their keys, with what they have in common.

    Attributes
    ----------
    step
        Photo pixels to one working pixel.
    corners
        Of the patches; None while `step` is 1.
    mask
        The one that the patches were placed for.
    whole
        Decoded photos, kept for as long as the patches may still move.
    """

    step: int
    corners: np.ndarray | None = None
    mask: np.ndarray | None = None
    corners_are_final: bool = False
    photos: dict[Hashable, ReducedPhoto] = field(default_factory=dict)
    whole: dict[Hashable, np.ndarray] = field(default_factory=dict)

    def carried_over(
        self, keys: list[Hashable], step: int, mask: np.ndarray | None
    ) -> "_ReducedSet":
        """What still serves for these photos. A copy, since cancelled work may yet add to this."""
        photos = {key: self.photos[key] for key in keys if key in self.photos}
        whole = {key: self.whole[key] for key in keys if key in self.whole}
        if not photos or not self._has_patch_on(mask):
            return _ReducedSet(step, whole=whole)
        if step <= self.step:
            return replace(self, photos=photos, whole=whole)
        corners = self.corners
        if corners is None:  # the greys are still at full size
            greys = [photo.grey for photo in photos.values()]
            corners = _corners([greys[index] for index in _scouts(len(greys))], mask, step)
            photos = {k: replace(p, patches=_patches(p.grey, corners)) for k, p in photos.items()}
        photos = {key: photo.shrunk(step // self.step) for key, photo in photos.items()}
        return _ReducedSet(step, corners, mask, True, photos)

    def _has_patch_on(self, mask: np.ndarray | None) -> bool:
        if mask is None or self.corners is None:
            return True
        centres = np.minimum(self.corners + PATCH_SIZE // 2, np.array(mask.shape) - 1)
        is_same = self.mask is not None and np.array_equal(mask, self.mask)
        return bool(mask[*centres.T].any()) or is_same


class Reducer:
    """Reduces photos to the working size.

    Parameters
    ----------
    remember
        Keep the reduced photos, for a set that may grow between calls.
    hold
        Keep as many decoded photos in `held`, by index, as there is memory for.
    """

    def __init__(self, *, remember: bool = False, hold: bool = False) -> None:
        self.remembers = remember
        self.held: dict[int, np.ndarray] = {}
        self._held_bytes = spare_memory() if hold else 0
        self._known, self._lock = _ReducedSet(1), threading.Lock()

    def reduce(
        self,
        photos: Photos,
        step: int,
        balance: np.ndarray | None,
        mask: np.ndarray | None,
        progress: Progress,
    ) -> tuple[int, np.ndarray | None, list[ReducedPhoto]]:
        """The step, which never falls as photos leave; the patches' corners; and each photo."""
        keys = [self._key(photos, balance, index) for index in range(len(photos))]
        held: dict[int, np.ndarray] = {}

        def decode(index: int) -> np.ndarray:
            photo = known.whole.get(keys[index])
            return photos.read(index) if photo is None else photo

        def keep_whole(index: int) -> np.ndarray:
            return known.whole.setdefault(keys[index], decode(index))

        def reduce_one(index: int) -> None:
            photo, colour = decode(index), None if balance is None else balance[index]
            known.photos[keys[index]] = _reduce(photo, photos.names[index], known, colour)
            if (index + 1) * photo.nbytes <= self._held_bytes:
                held[index] = photo

        with self._lock:
            self.held, known = held, self._known.carried_over(keys, step, mask)
            if self.remembers:
                self._known = known
            if known.step > 1 and not known.corners_are_final:
                early = self.remembers and len(keys) <= _MIN_PHOTOS_TO_FIX_PATCHES
                scouts = range(len(keys)) if early else _scouts(len(keys))
                seen = in_parallel(
                    keep_whole, scouts, lambda _: progress(STAGE, 0), decoders(photos)
                )
                known.corners, known.mask, known.photos = _corners(seen, mask, known.step), mask, {}
                known.corners_are_final = len(keys) >= _MIN_PHOTOS_TO_FIX_PATCHES
            new = [index for index, key in enumerate(keys) if key not in known.photos]
            in_parallel(reduce_one, new, partial(progress, STAGE), decoders(photos))
            if known.corners_are_final:
                known.whole = {}
            return known.step, known.corners, [known.photos[key] for key in keys]

    def _key(self, photos: Photos, balance: np.ndarray | None, index: int) -> Hashable:
        if not self.remembers:
            return index
        return photos.fingerprint(index), None if balance is None else balance[index].tobytes()


def reduce_mask(mask: np.ndarray | None, step: int) -> np.ndarray | None:
    """A mask at the working size."""
    if mask is None:
        return None
    share = shrink(mask, step)
    return share > share.max() / 2


def require_numbers(values: np.ndarray, name: str) -> None:
    """Raise if part of a photo is NaN or infinite."""
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        raise PhotometricStereoError(
            f"{name} holds values that are not numbers (NaN or infinity). "
            "Export it again, or move it out of the folder."
        )


def _patch_size(photo: np.ndarray) -> int:
    return min(PATCH_SIZE, *photo.shape[:2])


def _scouts(count: int) -> list[int]:
    """The photos that the patches are placed on: two, as one may be a misfire or half in shadow."""
    return sorted({count // 4, 3 * count // 4})


def _patches(
    photo: np.ndarray, corners: np.ndarray, balance: np.ndarray | None = None
) -> np.ndarray:
    size = _patch_size(photo)
    crops = (photo[top : top + size, left : left + size] for top, left in corners.tolist())
    return np.array([to_grey(crop, balance) for crop in crops])


def _corners(photos: list[np.ndarray], mask: np.ndarray | None, step: int) -> np.ndarray:
    views = np.array(on_all_cores(lambda photo: to_grey(shrink(photo, step)), photos))
    views = np.nan_to_num(views, posinf=0)
    return textured_corners(views, reduce_mask(mask, step), step, _patch_size(photos[0]))


def _reduce(
    photo: np.ndarray, name: str, like: _ReducedSet, balance: np.ndarray | None
) -> ReducedPhoto:
    patches = None if like.corners is None else _patches(photo, like.corners, balance)
    small = shrink(photo, like.step)
    require_numbers(small, name)
    grey = to_grey(small, balance)
    if small.ndim == 2:
        return ReducedPhoto(grey, grey, float(grey.max()), None, patches)
    planes = np.ascontiguousarray(np.moveaxis(small, -1, 0))
    peaks = planes.max(0)
    return ReducedPhoto(grey, peaks, float(peaks.max()), _tints(planes, grey), patches)


def _tints(planes: np.ndarray, grey: np.ndarray) -> np.ndarray:
    """Overwrites `planes`."""
    planes *= TINT_OF_GREY / np.maximum(grey, 1e-20)
    planes += 0.5
    return np.clip(planes, 0, 255, out=planes).astype(np.uint8)
