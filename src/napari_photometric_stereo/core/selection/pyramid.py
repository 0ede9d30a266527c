"""The small parts of a stack that selection looks at, so that its cost does not grow with size."""

import numpy as np
from scipy import ndimage

from ..windows import bounding_box
from .motion import Motion, moved_back

_OVERVIEW_PIXELS = 16_000
_TILE, _TILES = 48, 6  # pixels, and how many
_MAX_PATCH_SHIFT = 12  # pixels of a patch, a tenth of its side
_MAX_FULL_SET = 300  # photos; a larger set gets a smaller share of each
_MARGIN = 0.06  # of the object's size: an outline is often the best sign of blur or movement
_DETAIL_SAMPLES, _SHADING_SAMPLES = 6000, 1500  # enough for a median to within 2 and 4 %


class Level:
    """Some windows on every photo, with their detail split into two bands.

    Attributes
    ----------
    images
        (frames, windows, rows, cols) float32.
    inside
        (windows, rows, cols): True on the surface.
    scale
        Pixels of the judged stack to one pixel here.
    near
        Like `inside`, but taking in the outline.
    fine, coarse
        Like `images`: detail of about one pixel, and of about three.
    contrast
        Like `images`: detail over local brightness, capped so that no highlight dominates.
    brightness
        (frames,) mean brightness of the surface.
    samples
        (frames, 2, points) fine and coarse detail, spread over `near`; the first `on_surface`
        points are `inside`.
    gram
        (frames, frames) inner products of the `contrast`.
    """

    def __init__(self, images: np.ndarray, inside: np.ndarray, scale: float) -> None:
        self.images, self.inside, self.scale = images, inside, scale
        reach = max(inside.shape) // 8 + 1
        self.near = ndimage.maximum_filter(inside, (1, reach, reach))
        self._surface = _spread(np.flatnonzero(inside), _DETAIL_SAMPLES // 4)
        points = _spread(np.flatnonzero(self.near), _DETAIL_SAMPLES)
        is_inside = inside.ravel()[points]
        self._points, self.on_surface = (
            np.r_[points[is_inside], points[~is_inside]],
            is_inside.sum(),
        )
        self.fine, self.coarse, self.contrast = np.empty((3, *images.shape), np.float32)
        self.samples = np.empty((len(images), 2, len(points)), np.float32)
        self.brightness = np.empty(len(images))
        for index, image in enumerate(images):
            self._split(index, image)
        flat = self.contrast.reshape(len(images), -1)
        self.gram = (flat @ flat.T).astype(float)
        self._explained: dict[tuple[int, ...], float] = {}

    def put(self, index: int, image: np.ndarray) -> None:
        """Replace one photo."""
        self._split(index, image)
        flat = self.contrast.reshape(len(self.images), -1)
        self.gram[index] = self.gram[:, index] = flat @ flat[index]
        self._explained.clear()

    def explained(self, index: int, others: np.ndarray) -> float:
        """The share of a photo's contrast that the best blend of `others` explains."""
        if (key := (index, *sorted(others.tolist()))) not in self._explained:
            parts = self.gram[index, others] @ orthonormal_mixes(self.gram[others[:, None], others])
            self._explained[key] = float(parts @ parts / (self.gram[index, index] + 1e-12))
        return self._explained[key]

    def _split(self, index: int, image: np.ndarray) -> None:
        # Highlights follow the light, not the surface, and would outweigh everything else.
        bright = np.abs(image.take(self._surface))
        rank = int(0.9 * len(bright))
        cap = 2.5 * np.partition(bright, rank)[rank]
        self.images[index] = image = np.minimum(image, cap)
        self.brightness[index] = np.minimum(bright, cap).mean()
        self.fine[index], self.coarse[index] = fine, coarse = bands(image)
        self.samples[index] = fine.take(self._points), coarse.take(self._points)
        self.contrast[index] = contrast_of(image, fine + coarse, self.brightness[index], self.near)


def block_means(images: np.ndarray, step: int) -> np.ndarray:
    """`grid.shrink` of the last two axes, without the partial blocks; quicker on small images."""
    rows, cols = (length // step * step for length in images.shape[-2:])
    lines = images[..., :rows:step, :cols].astype(np.float32)
    for offset in range(1, step):
        lines += images[..., offset:rows:step, :cols]
    blocks = lines.reshape(-1, step) @ np.full(step, step**-2.0, np.float32)
    return blocks.reshape(*lines.shape[:-1], cols // step)


def bands(images: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The fine and the coarse detail of the last two axes."""
    # Sums of slices are four times as quick as `ndimage.uniform_filter` on images this small.
    wide = images
    for axis in (-2, -1):
        length = images.shape[axis]
        wide = wide.take(np.arange(-4, length + 4), axis, mode="clip")
    soft = wide[..., :-2, :] + wide[..., 1:-1, :] + wide[..., 2:, :]
    soft = soft[..., :-2] + soft[..., 1:-1] + soft[..., 2:]
    soft *= np.float32(1 / 9)
    softer = _sums_of_seven(_sums_of_seven(soft.mT).mT) * np.float32(1 / 49)
    soft = soft[..., 3:-3, 3:-3]
    return images - soft, soft - softer


def _sums_of_seven(values: np.ndarray) -> np.ndarray:
    twos = values[..., :-1] + values[..., 1:]
    return twos[..., :-5] + twos[..., 2:-3] + twos[..., 4:-1] + values[..., 6:]


def contrast_of(
    image: np.ndarray, detail: np.ndarray, brightness: float, near: np.ndarray
) -> np.ndarray:
    """See `Level.contrast`."""
    contrast = detail / (np.abs(image - detail) + np.float32(0.2 * brightness + 1e-12)) * near
    usual = 2 * np.abs(contrast).sum() / max(np.count_nonzero(near), 1) + 1e-6
    return np.tanh(contrast / np.float32(usual))


def orthonormal_mixes(gram: np.ndarray, rank: int = 4) -> np.ndarray:
    """Columns of weights that mix some images into orthonormal ones, which span most of them."""
    energy, mixes = np.linalg.eigh(gram)
    strong = np.flatnonzero(energy >= 1e-3 * energy[-1])[-rank:]
    return mixes[:, strong] / np.sqrt(np.maximum(energy[strong], 1e-12))


class Pyramid:
    """The whole object reduced, a few busy tiles unreduced, and any full-size patches.

    `levels` runs from the coarsest to the finest. The levels show each photo with its entry of
    `motions` undone, which is in pixels of the stack. `step` is photo pixels to one of those.
    `places` are the (2, points) rows and columns of the overview at which `shading` is taken.
    """

    def __init__(
        self,
        stack: np.ndarray,
        mask: np.ndarray,
        patches: np.ndarray | None = None,
        step: int = 1,
        *,
        tiles: bool = True,
    ) -> None:
        self.stack, self.mask, self.step = stack, mask, step
        self._patches = patches if len(stack) <= _MAX_FULL_SET else None
        self.motions = [Motion()] * len(stack)
        self.box = _surroundings(mask)
        budget = min(1, _MAX_FULL_SET / len(stack))
        pixels = _OVERVIEW_PIXELS * max(budget, 0.25)
        self.reduction = max(1, round(np.sqrt(mask[self.box].size / pixels)))
        self.reduction = min(self.reduction, *mask[self.box].shape)
        share = block_means(mask[self.box].astype(np.float32), self.reduction)
        reduced = [block_means(photo[self.box], self.reduction) for photo in stack]
        inside = share >= 0.75 * share.max()
        self.overview = Level(np.array(reduced)[:, None], inside[None], self.reduction)
        self._shaded = _spread(np.flatnonzero(inside), _SHADING_SAMPLES)
        self.places = np.array(np.unravel_index(self._shaded, inside.shape), np.float32)
        self.levels = [self.overview]
        wanted = tiles and self.reduction > 1
        self._tiles = self._busy_tiles(round(_TILES * budget)) if wanted else []
        if self._tiles:
            cut = np.array([[photo[tile] for tile in self._tiles] for photo in stack], np.float32)
            self.levels.append(Level(cut, np.array([mask[tile] for tile in self._tiles]), 1))
        if self._patches is not None:
            inside = np.ones(self._patches.shape[1:], bool)
            self.levels.append(Level(self._patches.astype(np.float32), inside, 1 / step))

    def shading(self, photos: int | slice | np.ndarray = slice(None)) -> np.ndarray:
        """Smoothed (frames, points) values on the surface, each photo over its brightness."""
        images, fine = (
            stack.reshape(len(stack), -1)[photos].take(self._shaded, -1)
            for stack in (self.overview.images, self.overview.fine)
        )
        return (images - fine) / (self.overview.brightness[photos, None] + 1e-12).astype(np.float32)

    def place(self, index: int, motion: Motion) -> None:
        """Take photo `index` to have moved so, and cut its windows again."""
        if self.motions[index] == motion:
            return
        self.motions[index] = motion
        self.overview.put(index, block_means(self.cut(index, self.box), self.reduction)[None])
        if self._tiles:
            self.levels[1].put(index, np.array([self.cut(index, tile) for tile in self._tiles]))
        if self._patches is not None and self.shows(level := self.levels[-1], index):
            back = (0, -round(motion.down / level.scale), -round(motion.right / level.scale))
            level.put(index, ndimage.shift(self._patches[index], back, order=0, mode="nearest"))

    def cut(self, index: int, box: tuple[slice, slice]) -> np.ndarray:
        """A box of a photo, put back. A mere shift goes by whole pixels: interpolating blurs."""
        motion = self.motions[index]
        if motion.factor == 1:
            motion = Motion(round(motion.down), round(motion.right))
        return moved_back(self.stack[index], motion, *box)

    def left_over(self, level: Level, index: int) -> complex:
        """The part of a photo's shift that `level` has not undone, as right + i·down."""
        motion, grain = self.motions[index], min(level.scale, 1)
        if motion.factor != 1:
            return 0j
        return motion.offset - grain * complex(np.round(motion.offset / grain))

    def shows(self, level: Level, index: int) -> bool:
        """False once a photo has turned, or moved so far that its patches show another place."""
        motion = self.motions[index]
        near = max(abs(motion.down), abs(motion.right)) < _MAX_PATCH_SHIFT * level.scale
        return level.scale >= 1 or (near and motion.factor == 1)

    def give_up_patches(self) -> None:
        """Go on without the patches."""
        self.levels, self._patches = [level for level in self.levels if level.scale >= 1], None

    def _busy_tiles(self, count: int) -> list[tuple[slice, slice]]:
        """Windows of the stack, mostly on the surface, where most photos show detail."""
        level = self.overview
        some = level.fine[:: -(-len(level.fine) // 16), 0]
        span = -(-_TILE // self.reduction)
        on_surface = ndimage.uniform_filter(level.inside[0].astype(np.float32), span)
        busy = ndimage.uniform_filter(np.sqrt(np.median(np.abs(some), 0)), span)
        busy = (busy + 1e-9) * np.where(on_surface > 0.3, on_surface, 0)
        tiles: list[tuple[slice, slice]] = []
        while len(tiles) < count and busy.max() > 0:
            row, col = map(int, np.unravel_index(busy.argmax(), busy.shape))
            busy[max(row - span, 0) : row + span, max(col - span, 0) : col + span] = 0
            tiles.append((self._span(row, 0), self._span(col, 1)))
        return tiles

    def _span(self, centre: int, axis: int) -> slice:
        length = self.stack.shape[1 + axis]
        start = self.box[axis].start + centre * self.reduction - _TILE // 2
        start = max(min(start, length - _TILE), 0)
        return slice(start, min(start + _TILE, length))


def _surroundings(mask: np.ndarray) -> tuple[slice, slice]:
    size = max(part.stop - 1 - part.start for part in bounding_box(mask))
    return bounding_box(mask, margin=4 + int(_MARGIN * size))


def _spread(indices: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` of them, by steps of the golden ratio: a fixed stride can follow a column."""
    if len(indices) <= count:
        return indices
    return indices[np.sort((np.arange(count) * 0.6180339887 % 1 * len(indices)).astype(int))]
