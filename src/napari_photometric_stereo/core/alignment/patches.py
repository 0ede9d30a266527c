"""Matching two pictures of a relief that are nearly aligned, patch by patch."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

_QUIET = 0.3  # of the usual contrast: what is fainter is mostly noise, and is not brought up
_FEW = 0.1  # of the most weight that a blur gathers, under which it is little but one pixel's


class Matches(NamedTuple):
    """What the first picture shows at `places`, the second shows at `places + shifts`.

    Both are (n, 2) rows and columns. `likeness` is the (n,) correlation, up to 1.
    """

    places: np.ndarray
    shifts: np.ndarray
    likeness: np.ndarray


def smoothed(picture: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian blur over the last two axes, of the finite pixels alone. NaN stays NaN.

    >>> smoothed(np.array([[1, 1, np.nan]]), 2).round(6)
    array([[ 1.,  1., nan]])
    """
    known = np.isfinite(picture)
    sums, weights = (
        ndimage.gaussian_filter(part, sigma, mode="constant", axes=(-2, -1), truncate=3)
        for part in (np.where(known, picture, 0), known.astype(picture.dtype))
    )
    return sums / np.where(known, weights, np.nan)


def filled(picture: np.ndarray, sigma: float) -> np.ndarray:
    """As `smoothed`, but every NaN is filled from ever farther around; 0 if nothing is known.

    >>> filled(np.array([[2, np.nan, np.nan]]), 0.1).round(4)
    array([[2., 2., 2.]], dtype=float32)
    """
    channels = picture.reshape(-1, *picture.shape[-2:])
    known = np.isfinite(channels).all(0)
    if not known.any():
        return np.zeros(picture.shape, np.float32)
    sums = np.concatenate([np.where(known, channels, 0), known[None]]).astype(np.float32)
    sums = ndimage.gaussian_filter(sums, sigma, mode="constant", axes=(1, 2), truncate=3)
    return _means(sums).reshape(picture.shape)


def _means(sums: np.ndarray) -> np.ndarray:
    """From sums whose weights come last. Where those are small, a coarser level makes them up."""
    weights = sums[-1]
    lacking = np.maximum(_FEW * weights.max() - weights, 0)
    if not lacking.any():
        return sums[:-1] / weights
    coarser = ndimage.gaussian_filter(sums, 1.5, mode="constant", axes=(1, 2))[:, ::2, ::2]
    coarser = _means(coarser).repeat(2, 1).repeat(2, 2)[:, : len(weights), : weights.shape[1]]
    coarser = ndimage.gaussian_filter(coarser, 1, mode="nearest", axes=(1, 2))
    return (sums[:-1] + lacking * coarser) / (weights + lacking)


def edges(picture: np.ndarray) -> np.ndarray:
    """How fast it changes. Gold is dark in an albedo and pale in a scan, but its edges agree."""
    return np.hypot(*np.gradient(picture))


def evened(picture: np.ndarray, fine: float, coarse: float) -> np.ndarray:
    """The band between two blurs, in pixels, with about the same contrast everywhere; 0 for NaN.

    So a few deep cuts do not outweigh the rest, and a relief that is too deep matches as well.
    """
    band = smoothed(picture, fine) - smoothed(picture, coarse)
    power = smoothed(band**2, coarse)
    if not np.isfinite(power).any():
        return np.zeros(picture.shape, np.float32)
    floor = _QUIET**2 * np.nanmedian(power) + 1e-3 * np.nanmean(power) + 1e-20
    return np.nan_to_num(band / np.sqrt(power + floor)).astype(np.float32)


def match_patches(
    first: np.ndarray, second: np.ndarray, half: int, reach: int, centres: np.ndarray | None = None
) -> Matches:
    """Seek patches of `first`, 2 `half` + 1 pixels wide, within `reach` pixels in `second`.

    The pictures are (rows, cols) or (channels, rows, cols), as `evened` gives them. `centres` are
    whole rows and columns; by default they lie on a grid, `half` + 1 apart. Patches that are mostly
    empty in either picture, or whose best match lies at the end of the reach, are left out.
    """
    first, second = (picture.reshape(-1, *picture.shape[-2:]) for picture in (first, second))
    if centres is None:
        lines = (
            np.arange((size - 1) % (half + 1) // 2, size, half + 1) for size in first.shape[1:]
        )
        centres = np.stack(np.meshgrid(*lines, indexing="ij"), -1).reshape(-1, 2)
    patches, areas = _squares(first, centres, half), _squares(second, centres, half + reach)
    filled = np.minimum(patches.any(0).mean((1, 2)), areas.any(0).mean((1, 2))) > 0.4
    centres, patches, areas = centres[filled], patches[:, filled], areas[:, filled]
    if len(centres) == 0:
        return Matches(np.zeros((0, 2)), np.zeros((0, 2)), np.zeros(0))

    size, span = (fft.next_fast_len(areas.shape[-1], real=True),) * 2, 2 * reach + 1

    def correlation(small: np.ndarray, large: np.ndarray) -> np.ndarray:
        product = (fft.rfft2(small, size).conj() * fft.rfft2(large, size)).sum(0)
        return fft.irfft2(product, size)[:, :span, :span]

    # Each side's energy counts only where the other has a surface, or edges would pull the match.
    energy = correlation((patches != 0).astype(np.float32), areas**2).clip(1e-6)
    energy *= correlation(patches**2, (areas != 0).astype(np.float32)).clip(1e-6)
    likeness = correlation(patches, areas) / np.sqrt(
        energy + 0.01 * energy.max((1, 2))[:, None, None]
    )
    peaks = np.column_stack(np.divmod(likeness.reshape(len(centres), -1).argmax(1), span))
    inside = ((peaks > 0) & (peaks < span - 1)).all(1)
    around = sliding_window_view(likeness, (3, 3), (1, 2))[inside, *(peaks[inside] - 1).T]
    shifts = peaks[inside] - reach + _summits(around)
    return Matches(centres[inside].astype(float), shifts, around[:, 1, 1].astype(float))


def _squares(picture: np.ndarray, centres: np.ndarray, half: int) -> np.ndarray:
    """(channels, n, side, side), with 0 beyond the picture."""
    padded = np.pad(picture.astype(np.float32, copy=False), [(0, 0), (half, half), (half, half)])
    return sliding_window_view(padded, (2 * half + 1,) * 2, (1, 2))[:, *centres.T]


def _summits(around: np.ndarray) -> np.ndarray:
    """(n, 2) tops of the paraboloids through (n, 3, 3) values, from their middles."""
    rows, cols = around[:, :, 1], around[:, 1]
    slope = np.column_stack([rows[:, 2] - rows[:, 0], cols[:, 2] - cols[:, 0]]) / 2
    down, across = (np.diff(line, 2)[:, 0] - 1e-6 for line in (rows, cols))
    twist = (around[:, 0, 0] + around[:, 2, 2] - around[:, 0, 2] - around[:, 2, 0]) / 4
    most = 0.9 * np.sqrt(down * across)  # along a straight groove there is no top
    twist = twist.clip(-most, most)
    curvature = np.array([[down, twist], [twist, across]]).transpose(2, 0, 1)
    return -np.linalg.solve(curvature, slope[..., None])[..., 0].clip(-1, 1)
