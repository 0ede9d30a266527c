"""Normals of large photos, whose neighbouring pixels can share the model's derivatives.

The mean of a small square block is solved under the whole model. Each of its pixels then takes one
Gauss-Newton step from there, on its own samples but with the block's gloss and weights. That is
exact for Lambert's law, whatever the detail, and close for a lobe. A pixel that turns far from its
block, or fits badly, as one with a shadow or a glint of its own does, is solved alone.
"""

import numpy as np

from ..model.lamps import dot
from ..model.scene import Illumination, Prediction, Scene
from ..windows import runs
from .refinement import PixelCost
from .robust import REFINEMENTS, PixelFit, fit_lit, fit_normals, relative_misfit, with_own_gloss

_MEGAPIXELS = 5.6, 14, 20  # from which blocks have 2, 3 and 4 pixels a side, which blur allows
_CACHED_SAMPLES = 2**18
# A pixel is solved alone past these, which hold for perfect photos, and what noise adds to them.
_MAX_TURN, _TURN_PER_MISFIT = 0.15, 3.0  # radians from its block
_MAX_MISFIT, _MISFIT_SPREAD = 0.01, 2.5
_MIN_ALBEDO = 0.01  # of white: a darker pixel differs from its block mostly by noise


def block_side(shape: tuple[int, ...]) -> int:
    """For photos of this size.

    >>> [block_side(shape) for shape in ((1500, 2000), (3000, 4000), (4000, 6000))]
    [1, 2, 4]
    """
    return 1 + int(np.searchsorted(_MEGAPIXELS, shape[0] * shape[1] / 1e6))


class BlockOrder:
    """A mask's pixels: the first of each block that it holds whole, the second and so on; then
    the `rest`.

    >>> BlockOrder(np.ones((2, 5), bool), 2).arranged(np.arange(10).reshape(2, 5))
    array([0, 2, 1, 3, 5, 7, 6, 8, 4, 9])
    """

    def __init__(self, mask: np.ndarray, side: int) -> None:
        self.side, self.size = side, side * side
        rest = mask.copy()
        self._whole = np.logical_and.reduce([part for line in self._split(rest) for part in line])
        self._split(rest)[:] &= ~self._whole
        self._rest = np.nonzero(rest)
        self.blocks, self.rest = int(np.count_nonzero(self._whole)), len(self._rest[0])

    def __len__(self) -> int:
        return self.size * self.blocks + self.rest

    def arranged(self, picture: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """(pixels,) from a picture of the mask's shape."""
        out = np.empty(len(self), picture.dtype) if out is None else out
        parts, first_of_rest = self._split(picture), self.size * self.blocks
        if self.blocks == self._whole.size:
            out[:first_of_rest].reshape(parts.shape)[:] = parts
        else:
            for place, target in enumerate(out[:first_of_rest].reshape(self.size, self.blocks)):
                target[:] = parts[divmod(place, self.side)][self._whole]
        out[first_of_rest:] = picture[self._rest]
        return out

    def _split(self, picture: np.ndarray) -> np.ndarray:
        """A (side, side, rows of blocks, columns of blocks) view."""
        side, (rows, cols) = self.side, (count // self.side for count in picture.shape)
        cut = picture[: rows * side, : cols * side]
        return cut.reshape(rows, side, cols, side).transpose(1, 3, 0, 2)


def fit_blocks(
    values: np.ndarray,
    model: Scene,
    x: np.ndarray,
    y: np.ndarray,
    clipped: np.ndarray,
    size: int,
) -> PixelFit:
    """Like `fit_normals`, for pixels in `BlockOrder` with `size` of them to a block."""
    samples, saturated = (each.reshape(len(values), size, -1) for each in (values, clipped))
    light = Illumination(model, *(axis.reshape(size, -1).mean(0) for axis in (x, y)))
    # The pixels' own step takes the place of the last refinement.
    means, lost = samples.mean(1), np.logical_or.reduce(saturated, 1)
    blocks = with_own_gloss(fit_lit(means, light, lost, REFINEMENTS - 1), means, light, lost)
    prediction = Prediction(light, blocks.surface)
    derivatives = prediction.by_surface()[:3]
    gains = PixelCost(blocks.precision).gains(derivatives)
    per_unit = np.broadcast_to(light.per_unit, blocks.weights.shape)

    surface, misfit = blocks.surface[:, None].repeat(size, 1), np.empty_like(samples[0])
    for run in runs(samples.shape[-1], max(_CACHED_SAMPLES // size // len(values), 1)):
        own, shared = np.s_[..., run], np.s_[..., None, run]
        errors = samples[own] - prediction.values[shared]
        step = np.einsum("kqb,qsb->ksb", gains[own], errors)
        surface[:3][own] += step
        errors -= np.einsum("kqb,ksb->qsb", derivatives[own], step)
        errors *= per_unit[shared]
        misfit[own] = relative_misfit(errors, samples[own] * per_unit[shared])

    strays = np.flatnonzero(_strays(surface[:3], prediction.normals[:, None], misfit))
    fit = PixelFit(surface.reshape(len(surface), -1), np.tile(blocks.weights, size), misfit.ravel())
    for run in runs(len(strays), max(_CACHED_SAMPLES // len(values), 1)):
        at = strays[run]
        alone = fit_normals(values.take(at, 1), model, x[at], y[at], clipped=clipped.take(at, 1))
        fit.surface[:, at], fit.weights[:, at] = alone.surface, alone.weights
        fit.misfit[at] = alone.misfit
    return fit


def _strays(scaled: np.ndarray, of_blocks: np.ndarray, misfit: np.ndarray) -> np.ndarray:
    """True where a normal turns far from its block's, or fits much worse than is usual."""
    usual = float(np.median(misfit[:, ::16]))
    least = np.float32(np.cos(min(_MAX_TURN + _TURN_PER_MISFIT * usual, np.pi)))
    albedo = np.sqrt(dot(scaled, scaled))
    turned = dot(scaled, of_blocks) < least * albedo
    return (turned | (misfit > _MAX_MISFIT + _MISFIT_SPREAD * usual)) & (albedo > _MIN_ALBEDO)
