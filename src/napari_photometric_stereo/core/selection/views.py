"""The small parts of a stack that selection looks at, so that its cost does not grow with size."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from ..grid import shrink
from ..windows import bounding_box

_OVERVIEW_PIXELS = 16_000
_TILE = 48
_TILES = 6
_PATCH_SLACK = 12  # pixels of a patch
_FULL_SET = 300  # photos; a larger set gets a smaller share of each
_MARGIN = 0.06  # of the object's size: an outline is often the best sign of blur or movement


@dataclass
class View:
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
    """

    images: np.ndarray
    inside: np.ndarray
    scale: float
    near: np.ndarray = field(init=False)
    fine: np.ndarray = field(init=False)
    coarse: np.ndarray = field(init=False)
    contrast: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        reach = max(self.inside.shape) // 8 + 1
        self.near = ndimage.maximum_filter(self.inside, (1, reach, reach))
        self.fine, self.coarse, self.contrast = np.empty((3, *self.images.shape), np.float32)
        for index, image in enumerate(self.images):
            self.put(index, image)

    def put(self, index: int, image: np.ndarray) -> None:
        """Replace one photo."""
        # Highlights follow the light, not the surface, and would outweigh everything else.
        bright = np.abs(image[self.inside][::5])
        rank = int(0.9 * len(bright))
        image = np.minimum(image, 2.5 * np.partition(bright, rank)[rank])
        self.images[index] = image
        self.fine[index], self.coarse[index] = bands(image)
        detail = self.fine[index] + self.coarse[index]
        floor = 0.2 * np.abs(image[self.inside]).mean() + 1e-12
        contrast = detail / (np.abs(image - detail) + floor) * self.near
        usual = 2 * np.abs(contrast[self.near]).mean() + 1e-6
        self.contrast[index] = np.tanh(contrast / usual)

    def shading(
        self, photos: int | slice | np.ndarray = slice(None)
    ) -> tuple[np.ndarray, np.ndarray]:
        """Smoothed (frames, points) values on the surface with mean 1, and (2, points) places."""
        _, rows, cols = np.nonzero(self.inside)
        chosen = (rows % 2 == 0) & (cols % 2 == 0) if len(rows) > 2000 else slice(None)
        rows, cols = rows[chosen], cols[chosen]
        values = self.images[photos][..., 0, rows, cols] - self.fine[photos][..., 0, rows, cols]
        values /= np.abs(values).mean(-1, keepdims=True) + 1e-12
        return values, np.array([rows, cols], np.float32)


def bands(images: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The fine and the coarse detail of the last two axes."""
    soft = ndimage.uniform_filter(images, 3, axes=(-2, -1))
    return images - soft, soft - ndimage.uniform_filter(soft, 7, axes=(-2, -1))


class Views:
    """The whole object reduced, a few busy tiles unreduced, and any full-size patches.

    `all` runs from the coarsest to the finest. `shifts` holds (down, right) for each photo, in
    pixels of the stack; the views show each photo moved back by that much. `step` is photo pixels
    to one pixel of the stack.
    """

    def __init__(
        self, stack: np.ndarray, mask: np.ndarray, patches: np.ndarray | None = None, step: int = 1
    ) -> None:
        self._stack, self._patches, self.step = stack, patches, step
        self.shifts = np.zeros((len(stack), 2))
        self._box = _surroundings(mask)
        budget = min(1, _FULL_SET / len(stack))
        pixels = _OVERVIEW_PIXELS * max(budget, 0.25)
        self._reduction = max(1, round(np.sqrt(mask[self._box].size / pixels)))
        share = shrink(mask[self._box], self._reduction)
        reduced = np.array([shrink(photo[self._box], self._reduction)[None] for photo in stack])
        self.overview = View(reduced, (share > 0.75 * share.max())[None], self._reduction)
        self.all = [self.overview]
        self._tiles = self._busy_tiles(round(_TILES * budget)) if self._reduction > 1 else []
        if self._tiles:
            tiles = np.array([[photo[tile] for tile in self._tiles] for photo in stack], np.float32)
            self.all.append(View(tiles, np.array([mask[tile] for tile in self._tiles]), 1))
        if patches is not None and len(patches) > _FULL_SET:
            self._patches = patches = None
        if patches is not None:
            inside = np.ones(patches.shape[1:], bool)
            self.all.append(View(patches.astype(np.float32), inside, 1 / step))

    def place(self, index: int, shift: np.ndarray) -> None:
        """Take photo `index` to have moved by `shift`, and cut its windows again."""
        if (self.shifts[index] == shift).all():
            return
        self.shifts[index] = shift
        photo = self._stack[index]
        self.overview.put(index, shrink(_cut(photo, self._box, shift), self._reduction)[None])
        if self._tiles:
            self.all[1].put(index, np.array([_cut(photo, tile, shift) for tile in self._tiles]))
        if self._patches is not None:
            view = self.all[-1]
            back = (0, *np.rint(-shift / view.scale))
            view.put(index, ndimage.shift(self._patches[index], back, order=0, mode="nearest"))

    def shows(self, view: View, index: int) -> bool:
        """False once a photo has moved so far that its patches show another place."""
        return view.scale >= 1 or np.abs(self.shifts[index]).max() < _PATCH_SLACK * view.scale

    def give_up_patches(self) -> None:
        """Go on without the patches."""
        self.all, self._patches = [view for view in self.all if view.scale >= 1], None

    def applied(self, view: View, index: int) -> np.ndarray:
        """The part of a photo's shift that `view` has undone: it moves by whole pixels only."""
        grain = min(view.scale, 1)
        return np.rint(self.shifts[index] / grain) * grain

    def windows(self, photos: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The contrast of some photos in separate windows, and the corner of each.

        First come nine parts of the overview, then the tiles.
        """
        contrast = self.overview.contrast[photos, 0]
        rows, cols = (length // 3 for length in contrast.shape[1:])
        if min(rows, cols) >= 12:
            corners = np.array([(i * rows, j * cols) for i in range(3) for j in range(3)])
            yield (
                np.stack([contrast[:, r : r + rows, c : c + cols] for r, c in corners], 1),
                corners,
            )
        if self._tiles:
            corners = np.array([(down.start, right.start) for down, right in self._tiles])
            yield self.all[1].contrast[photos], corners

    def _busy_tiles(self, count: int) -> list[tuple[slice, slice]]:
        """Windows of the stack, mostly on the surface, where most photos show detail."""
        view = self.overview
        some = view.fine[:: -(-len(view.fine) // 16), 0]
        span = -(-_TILE // self._reduction)
        on_surface = ndimage.uniform_filter(view.inside[0].astype(np.float32), span)
        busy = ndimage.uniform_filter(np.sqrt(np.median(np.abs(some), 0)), span)
        busy = (busy + 1e-9) * np.where(on_surface > 0.3, on_surface, 0)
        tiles: list[tuple[slice, slice]] = []
        while len(tiles) < count and busy.max() > 0:
            row, col = map(int, np.unravel_index(busy.argmax(), busy.shape))
            busy[max(row - span, 0) : row + span, max(col - span, 0) : col + span] = 0
            tiles.append((self._span(row, 0), self._span(col, 1)))
        return tiles

    def _span(self, centre: int, axis: int) -> slice:
        length = self._stack.shape[1 + axis]
        start = self._box[axis].start + centre * self._reduction - _TILE // 2
        start = max(min(start, length - _TILE), 0)
        return slice(start, min(start + _TILE, length))


def _surroundings(mask: np.ndarray) -> tuple[slice, slice]:
    size = max(part.stop - 1 - part.start for part in bounding_box(mask))
    return bounding_box(mask, margin=4 + int(_MARGIN * size))


def _cut(photo: np.ndarray, box: tuple[slice, slice], shift: np.ndarray) -> np.ndarray:
    """The `box` of a photo moved back by whole pixels: interpolating would blur it."""
    for axis, (span, pixels) in enumerate(zip(box, shift, strict=True)):
        photo = photo.take(np.arange(span.start, span.stop) + round(pixels), axis, mode="clip")
    return photo
