"""A surface's maps at any reduction, and samples that stand for the whole of it."""

import threading
from collections.abc import Callable, Hashable
from itertools import product
from typing import Any

import numpy as np

from ..grid import shrink
from ..surface.maps import SurfaceMaps
from ..windows import bounding_box

Window = tuple[slice, slice]

_SAMPLES = 40_000  # pixels that are enough for a percentile
_PATCH = 256  # pixels across each of the patches that stand for a large surface
_PATCHES = 9


class MapPyramid:
    """Computes each part once, when it is first asked for. Threads may share it."""

    def __init__(self, maps: SurfaceMaps) -> None:
        self.maps = maps
        self._lock = threading.RLock()
        self._kept: dict[Hashable, tuple[Any, Any]] = {}

    def remember(self, slot: Hashable, key: Any, compute: Callable[[], Any]) -> Any:
        """Each slot keeps the value of its latest key, so memory does not grow with use."""
        with self._lock:
            if slot not in self._kept or self._kept[slot][0] != key:
                self._kept.pop(slot, None)
                self._kept[slot] = key, compute()
            return self._kept[slot][1]

    def level(self, name: str, reduction: int) -> np.ndarray:
        """A map in means of blocks: picking every nth pixel would show noise as detail."""
        if reduction == 1:
            return getattr(self.maps, name)
        # A half-size map costs much memory and is seldom wanted, so quarters come from the whole.
        finer = reduction // 2 if reduction % 2 == 0 and reduction > 4 else 1
        return self.remember(
            (name, reduction), None, lambda: shrink(self.level(name, finer), reduction // finer)
        )

    def padded(self, name: str, reduction: int, window: Window, margin: int) -> np.ndarray:
        """A float32 copy of a window with its surroundings: NaN off the surface."""
        values = _padded(self.level(name, reduction), window, margin)
        if name != "height":
            values[np.isnan(_padded(self.level("height", reduction), window, margin))] = np.nan
        return values

    def box(self, reduction: int = 1) -> Window:
        """The rows and columns that the surface reaches."""

        def box() -> Window:
            mask = self.maps.mask
            return bounding_box(mask if mask.any() else ~mask)

        rows, cols = (
            slice(part.start // reduction, -(-part.stop // reduction))
            for part in self.remember("box", None, box)
        )
        return rows, cols

    @property
    def longer_side(self) -> int:
        """Of the `box`, in pixels."""
        return max(part.stop - part.start for part in self.box())

    def places(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns of pixels that are spread evenly over the surface."""

        def places() -> tuple[np.ndarray, np.ndarray]:
            rows, cols = self.box()
            inside = np.isfinite(self.maps.height[rows, cols])
            gap = max(1, int(np.sqrt(np.count_nonzero(inside) / _SAMPLES)))
            down, right = np.nonzero(inside[::gap, ::gap] if inside[::gap, ::gap].any() else [[1]])
            return rows.start + gap * down, cols.start + gap * right

        return self.remember("places", None, places)

    def sample(self, name: str) -> np.ndarray:
        """A map's values at the `places`."""
        return self.remember((name, "sample"), None, lambda: self.level(name, 1)[self.places()])

    def patches(self, reduction: int) -> list[Window]:
        """The whole `box` or, if that is large, windows that are spread over the surface."""
        rows, cols = box = self.box(reduction)
        if (rows.stop - rows.start) * (cols.stop - cols.start) <= _PATCHES * _PATCH**2:
            return [box]
        # Equal shares of the surface, by rows and then by columns, each give their middle.
        places, side = np.column_stack(self.places()) // reduction, round(_PATCHES**0.5)
        strips = [x[x[:, 1].argsort()] for x in np.array_split(places, side)]
        shares = (np.array_split(strip, side)[i] for strip, i in product(strips, range(side)))
        middles = (x[np.abs(x - x.mean(0)).sum(1).argmin()] for x in shares if len(x))
        corners = (np.maximum(middle - _PATCH // 2, 0).tolist() for middle in middles)
        return [np.s_[top : top + _PATCH, left : left + _PATCH] for top, left in corners]


def _padded(image: np.ndarray, window: Window, margin: int) -> np.ndarray:
    reach = [(part.start - margin, part.stop + margin) for part in window]
    (top, bottom), (left, right) = reach
    padded = np.full((bottom - top, right - left, *image.shape[2:]), np.nan, np.float32)
    part = image[max(top, 0) : bottom, max(left, 0) : right]
    padded[max(-top, 0) :, max(-left, 0) :][: part.shape[0], : part.shape[1]] = part
    return padded
