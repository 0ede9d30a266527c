"""Shadows and patches of light that do not come from the relief, and lie elsewhere in each photo.

The relief's own shadows and gloss also depart from a rough model. But they change little from one
light to the next, and they fade under the high lights. A tripod's shadow or a flare does neither.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..grid import unit
from .low_rank import LowRankModel, log_ratio

_NEIGHBOURS = 3  # photos with the most similar light
_MIN_DEPARTURE = 0.1  # logarithm of the ratio; beams and bounced light leave less
_OVER_ROUGHNESS = 3.0  # times a photo's departures from cell to cell
_OF_CONTRAST = 0.6  # of a photo's shading: a rounded object departs by as much
_MIN_AREA = 0.018  # of the surface, in one photo
_MIN_PATCH = 0.002  # of the surface; the fit of the normals passes over smaller ones
_MIN_PHOTOS = 4
_MIN_SHARE = (
    0.3  # of them all, and of the half with the highest lights; fewer can simply be dropped
)
_DEEP = np.log(0.6)  # a departure from which a patch is a shadow
_PENUMBRA = 2  # cells round a patch, where it is too faint to be seen but not to do harm


@dataclass(frozen=True)
class ForeignLight:
    """(q, rows, cols) True in the `patches`, and whether those are deep shadows."""

    patches: np.ndarray
    are_shadows: bool


def find_foreign_light(
    cells: np.ndarray, believed: np.ndarray, terms: np.ndarray
) -> ForeignLight | None:
    """In (q, rows, cols) light on a coarse grid, if a good part of the photos have it.

    `believed` is like `cells`, and False off the surface. `terms` are the cells' `field_terms`.
    """
    departures, shading = _departures(cells, believed, terms)
    roughness, contrasts = _roughness(departures, believed), np.abs(shading).mean(1)
    limits = np.maximum(_OVER_ROUGHNESS * roughness, _MIN_DEPARTURE)[:, None, None]
    # Sheen is strongest under the high lights, which shade least, so the whole set bounds it.
    sheen = np.maximum(limits, _OF_CONTRAST * np.percentile(contrasts, 75))
    limits = np.maximum(limits, _OF_CONTRAST * contrasts[:, None, None])
    least, most = _around(departures, np.minimum), _around(departures, np.maximum)
    # A core is broad, and the photos with a similar light show nothing like it nearby.
    neighbours = _neighbours(shading)
    cores = most < np.minimum(3 * least[neighbours].min(1), -limits)
    cores |= least > np.maximum(3 * most[neighbours].max(1), sheen)
    # Where the relief itself is hard to predict, some of its shadows pass for foreign ones.
    min_area = (_MIN_AREA + 0.08 * np.median(roughness)) * believed.sum((1, 2))
    calm = contrasts <= np.median(contrasts)
    if not _is_shared(cores.sum((1, 2)) > min_area, calm):
        return None
    # On a smooth, round object the beams can take up the shading and leave a false patch.
    without_beams, _ = _departures(cells, believed, terms[:1])
    cores &= without_beams * departures > 0.5 * np.square(departures)
    if not _is_shared(cores.sum((1, 2)) > min_area, calm):
        return None

    are_shadows = bool(np.median(departures[cores & calm[:, None, None]]) < _DEEP)
    # The relief's own large shadows go too, which costs little: they show no shading either.
    marked = most < _DEEP / 2 if are_shadows else (most < -limits) | (least > sheen)
    return ForeignLight(_widened(_large(marked, _MIN_PATCH * believed.any(0).sum())), are_shadows)


def _is_shared(affected: np.ndarray, calm: np.ndarray) -> bool:
    share = min(affected.mean(), affected[calm].mean())
    return bool(share >= _MIN_SHARE and affected.sum() >= _MIN_PHOTOS)


def _departures(
    cells: np.ndarray, believed: np.ndarray, terms: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The logarithm of each cell over what is expected, and each photo's (q, n) shading."""
    inside = believed.any(0)
    model, values = LowRankModel.fit(cells, believed, terms), cells[:, inside]
    expected, fields = model.predict(values, believed[:, inside], terms[:, inside])
    expected /= fields
    departures = np.zeros(cells.shape, np.float32)
    departures[:, inside] = log_ratio(values / fields, expected) * believed[:, inside]
    shading = expected[:, ::5] / (expected[:, ::5].mean(0) + 0.1)
    return _median_filtered(departures), shading - shading.mean(1, keepdims=True)


def _neighbours(shading: np.ndarray) -> np.ndarray:
    likeness = unit(shading) @ unit(shading).T - 3 * np.eye(len(shading))
    return np.argsort(-likeness, axis=1)[:, :_NEIGHBOURS]


def _roughness(departures: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """For each photo, a step between neighbouring cells that a quarter of them exceed."""
    steps = np.abs(departures[:, 1::2, 1::2] - departures[:, :-1:2, :-1:2])
    return np.percentile(steps[:, seen.max(0)[1::2, 1::2]], 75, axis=1)


def _around(values: np.ndarray, pick: np.ufunc) -> np.ndarray:
    """The minimum or maximum over 3 x 3 cells; slices are several times quicker than `ndimage`."""
    wide = np.pad(values, [(0, 0), (1, 1), (1, 1)], mode="edge")
    rows = pick(pick(wide[:, :-2], wide[:, 1:-1]), wide[:, 2:])
    return pick(pick(rows[..., :-2], rows[..., 1:-1]), rows[..., 2:])


def _median_filtered(values: np.ndarray) -> np.ndarray:
    """The median of three cells down, then of three across. It takes out specks, not edges."""
    for _ in range(2):
        wide = np.pad(values, [(0, 0), (1, 1), (0, 0)], mode="edge")
        low, high = np.minimum(wide[:, :-2], wide[:, 2:]), np.maximum(wide[:, :-2], wide[:, 2:])
        values = np.minimum(np.maximum(values, low), high).mT
    return values


def _large(marked: np.ndarray, least: float) -> np.ndarray:
    in_one_photo = np.pad(np.ones((1, 3, 3), bool), [(1, 1), (0, 0), (0, 0)])
    labels, _ = ndimage.label(marked, in_one_photo)
    return marked & (np.bincount(labels.ravel()) >= least)[labels]


def _widened(marked: np.ndarray) -> np.ndarray:
    for _ in range(1 + _PENUMBRA):
        marked = _around(marked, np.maximum)
    return marked
