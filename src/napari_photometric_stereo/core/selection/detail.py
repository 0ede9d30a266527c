"""A photo's fine detail against that of the others: too little is blur, and foreign is noise."""

from statistics import median
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .prediction import least_squares
from .pyramid import Level, bands

_BLURS = 0.5 * 1.3 ** np.arange(12)  # pixels of a level, from 0.5 to 9


class Detail(NamedTuple):
    """What one level shows of one photo.

    Attributes
    ----------
    explained
        The share of its detail that the others explain.
    sharpness
        Fine over coarse detail, relative to the same for the others.
    amount
        Fine detail over brightness, relative to the same for the others.
    fidelity
        How much of the fine detail that its coarse detail promises is there.
    grain, relative_grain
        The standard deviation of the fine detail left unexplained, and that over brightness.
    whiteness
        Unexplained fine over unexplained coarse detail: 3 for white noise, about 1 for shadows.
    """

    explained: float
    sharpness: float
    amount: float
    fidelity: float
    grain: float
    relative_grain: float
    whiteness: float


UNSEEN = Detail(*[np.nan] * len(Detail._fields))


def measure_detail(level: Level, index: int, others: np.ndarray) -> Detail:
    """Compare photo `index` with `others`."""
    photos = [index, *others]
    samples = level.samples[photos]
    fine, coarse = samples[:, 0], samples[:, 1]
    sizes = np.abs(samples).mean(-1)
    ratios, amounts = (
        sizes[:, 0] / (sizes[:, 1] + 1e-12),
        sizes[:, 0] / (level.brightness[photos] + 1e-12),
    )
    blend = least_squares(coarse[0], coarse[1:], 1.0)
    promised = blend @ fine[1:]
    fine_left = fine[0] - least_squares(fine[0], fine[1:], 1.0) @ fine[1:]
    coarse_left = coarse[0] - blend @ coarse[1:]
    grain, coarse_grain = (
        _deviation(left[: level.on_surface]) for left in (fine_left, coarse_left)
    )
    return Detail(
        explained=level.explained(index, others),
        sharpness=ratios[0] / (median(ratios[1:]) + 1e-12),
        amount=amounts[0] / (median(amounts[1:]) + 1e-12),
        fidelity=fine[0] @ promised / (promised @ promised + 1e-20),
        grain=grain,
        relative_grain=grain / (level.brightness[index] + 1e-12),
        whiteness=grain / (coarse_grain + 1e-12),
    )


def blur_size(level: Level, index: int, others: np.ndarray) -> float:
    """The Gaussian, as a standard deviation in stack pixels, that best makes `others` match."""

    def detail(images: np.ndarray) -> np.ndarray:
        return np.add(*bands(images))[..., level.near]

    photo, sharp = detail(level.images[index]), level.images[others[:4]]
    misfits = []
    for blur in _BLURS:
        soft = detail(ndimage.gaussian_filter(sharp, blur, axes=(-2, -1), truncate=3))
        misfits.append(np.abs(photo - least_squares(photo, soft, 1.0) @ soft).mean())
        if misfits[-1] > 1.1 * min(misfits):
            break
    return float(_BLURS[np.argmin(misfits)] * level.scale)


def _deviation(values: np.ndarray) -> float:
    """A standard deviation that ignores outliers."""
    middle = len(values) // 2
    return 1.48 * float(np.partition(np.abs(values), middle)[middle]) if len(values) else 0.0
