"""Blending placed captures into one set of maps.

What is broad (height, the normals' mean, exposure) is feathered over a whole overlap, so that no
seam shows. Detail comes from one capture, the one whose edge is furthest, so that none is doubled.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, product

import numpy as np
from scipy import ndimage

from ...grid import PixelGrid
from ...model.camera import Camera
from ...surface.maps import SurfaceMaps
from ...threads import in_parallel, on_all_cores
from ...windows import bands, runs
from ..drawing import ScanView
from ..patches import smoothed
from ..similarity import similarity
from .layout import Layout
from .pieces import Piece
from .rectifying import Corrected, Rectified, Window, common, nearest_filled
from .ties import log_albedo

_BROAD = 6.0  # sigma, in working pixels, above which captures are made to agree
_SEAM = 10.0  # working pixels over which one capture's detail gives way to the next one's
_SCAN_POINTS = 3.0  # sigma, in a scan's points, above which its shape takes the place of ours
_TILE = 192  # pixels a side, which the cache holds
_HEIGHT, _NORMALS, _ALBEDO = 0, slice(1, 4), slice(4, None)


@dataclass(frozen=True, eq=False)
class Share:
    """What one capture gives to the wall, over its `window` of the layout's grid.

    Attributes
    ----------
    height
        Its own, filled in where it has none.
    offsets
        (rows, cols, channels) to add to its height, its normals and the logarithm of its albedo.
    """

    window: Window
    weight: np.ndarray
    height: np.ndarray
    offsets: np.ndarray


def picture_pose(grid: PixelGrid, shape: tuple[int, ...]) -> np.ndarray:
    """The similarity to the wall's axes from those of a picture of it: centred, one unit wide."""
    row, col = (np.array(shape) - 1) / 2
    middle = grid.coordinates(row, col, float)
    return similarity(shape[1] * grid.spacing * np.eye(3), np.append(middle, 0))


def plan_shares(layout: Layout, scan: ScanView | None = None) -> list[Share]:
    """Each capture's share. A `scan` over the layout's grid gives the broad shape."""
    layers, feathers = _levelled(layout), _feathers(layout)
    agreed, furthest = _feathered(layout, layers, feathers), np.zeros(layout.shape, np.float32)
    if scan is not None:
        agreed[..., _HEIGHT] += _broad_difference(scan.height - agreed[..., _HEIGHT], scan.spacing)
    for view, feather in zip(layout.views, feathers, strict=True):
        np.maximum(furthest[view.window], feather, out=furthest[view.window])

    def share(index: int) -> Share:
        view, feather = layout.views[index], feathers[index]
        weight = np.clip(1 + (feather - furthest[view.window]) / _SEAM, 0, 1)
        weight *= np.minimum(feather / _SEAM, 1)
        # At full size the surface reaches a little beyond its last working pixel.
        weight = np.maximum(weight, 1e-3 * ndimage.maximum_filter(weight, 5))
        differences = agreed[view.window] - _layers(view, layers[index].shape[-1] - 4)
        planes = np.moveaxis(differences, -1, 0)
        offsets = np.dstack([np.nan_to_num(smoothed(plane, _BROAD)) for plane in planes])
        return Share(view.window, weight, nearest_filled(view.height), offsets.astype(np.float32))

    return on_all_cores(share, range(len(layers)))


class Blend:
    """The mosaic's maps, to which the captures are added one at a time to spare memory."""

    def __init__(self, layout: Layout, shares: Sequence[Share], spacing: float) -> None:
        self._layout, self._shares = layout, shares
        coarse = layout.grid
        margin = (coarse.spacing - spacing) / 2
        self.grid = PixelGrid(coarse.left - margin, coarse.top + margin, spacing)
        self.shape = tuple(max(int(n * coarse.spacing / spacing + 1e-6), 2) for n in layout.shape)
        self._channels = shares[0].offsets.shape[-1] - 4
        names = ["weight", "height", "fit"]
        names += ["normal_error"] * all(p.maps.normal_error is not None for p in layout.pieces)
        self._sums = {name: np.zeros(self.shape, np.float32) for name in names}
        self._sums["normals"] = np.zeros((*self.shape, 3), np.float32)
        self._sums["albedo"] = np.zeros((*self.shape, self._channels), np.float32)

    def add(
        self, index: int, read: Callable[[], SurfaceMaps], report: Callable[[float], None]
    ) -> None:
        """Add the layout's piece of this `index`, whose full-size maps are `read` now."""
        correction, share = self._layout.corrections[index], self._shares[index]
        own_pixel = correction.scale / self._layout.pieces[index].picture[1]
        piece = Piece.of(read(), max(int(self.grid.spacing / own_pixel + 0.3), 1))
        own = {
            name: np.ascontiguousarray(getattr(piece.maps, name))
            for name in self._sums.keys() & {"albedo", "fit", "normal_error"}
        }
        zoom = self._layout.grid.spacing / self.grid.spacing
        spans = (
            [slice(start + run.start, start + run.stop) for run in runs(stop - start, _TILE)]
            for side, size in zip(share.window, self.shape, strict=True)
            for start, stop in [(int(side.start * zoom), min(int(side.stop * zoom) + 1, size))]
        )
        work = partial(self._add_tile, Corrected(piece, correction), own, share)
        in_parallel(work, list(product(*spans)), report, finish=True)

    def finish(self, pixel_mm: float | None) -> SurfaceMaps:
        """The maps, with the height in millimetres if a pixel's size is given."""
        sums, unit = self._sums, np.float32((pixel_mm or 1) / self.grid.spacing)
        weights = sums.pop("weight")

        def divide(rows: slice) -> None:
            empty, normals = weights[rows] == 0, sums["normals"][rows]
            weight = np.where(empty, np.nan, weights[rows])
            for name in sums.keys() - {"normals", "albedo"}:
                sums[name][rows] /= weight
            sums["height"][rows] *= unit
            sums["albedo"][rows] /= np.where(empty, 1, weight)[..., None]
            normals[empty, 2] = 1
            normals /= np.sqrt(np.einsum("...i,...i", normals, normals))[..., None] + 1e-30

        on_all_cores(divide, list(bands(self.shape)))
        albedo = sums["albedo"] if self._channels == 3 else sums["albedo"][..., 0]
        parts: dict = {**sums, "albedo": albedo}
        return SurfaceMaps(**parts, pixel_mm=pixel_mm, camera=Camera(pose=self._pose()))

    def _pose(self) -> tuple[tuple[float, ...], ...] | None:
        if self._layout.to_scan is None:
            return None
        return tuple(
            map(tuple, (self._layout.to_scan @ picture_pose(self.grid, self.shape)).tolist())
        )

    def _add_tile(
        self, corrected: Corrected, own: dict[str, np.ndarray], share: Share, tile: Window
    ) -> None:
        x, y = self.grid.coordinates(np.r_[tile[0]], np.r_[tile[1]])
        rows, cols = self._layout.grid.pixels(x, y)
        enlarged = partial(_enlarged, rows - share.window[0].start, cols - share.window[1].start)
        if not (weight := enlarged(share.weight)).any():
            return
        read, height, _ = corrected.find(x, y[:, None], enlarged(share.height), steps=2)
        weight[np.isnan(height)] = 0
        offsets = enlarged(share.offsets)
        values = {name: read(picture) for name, picture in own.items()}
        values["albedo"] = _channels(values["albedo"], self._channels) * np.exp(
            offsets[..., _ALBEDO]
        )
        values["height"] = height + offsets[..., _HEIGHT]
        values["normals"] = read(corrected.normals) + offsets[..., _NORMALS]
        self._sums["weight"][tile] += weight
        for name, value in values.items():
            value *= weight if value.ndim == 2 else weight[..., None]
            value[np.isnan(value)] = 0
            self._sums[name][tile] += value


def _enlarged(rows: np.ndarray, cols: np.ndarray, picture: np.ndarray) -> np.ndarray:
    """Bilinear values on the grid of these fractional rows and columns, which both ascend."""
    first = int(np.clip(cols[0], 0, picture.shape[1] - 1))
    picture = picture[:, first : max(int(cols[-1]), first) + 2]
    for axis, places in enumerate((rows, cols - first)):
        places = np.clip(places, 0, picture.shape[axis] - 1)
        below = places.astype(int)
        part = (places - below).astype(np.float32).reshape(-1, *[1] * (picture.ndim - 1 - axis))
        above = np.minimum(below + 1, picture.shape[axis] - 1)
        low, high = (picture[(slice(None),) * axis + (at,)] for at in (below, above))
        picture = low + part * (high - low)
    return picture


def _channels(albedo: np.ndarray, count: int) -> np.ndarray:
    albedo = np.atleast_3d(albedo)
    return albedo if albedo.shape[-1] == count else albedo.mean(-1, keepdims=True)


def _layers(view: Rectified, channels: int) -> np.ndarray:
    layers = np.dstack([view.height, view.normals, log_albedo(_channels(view.albedo, channels))])
    layers[np.isnan(view.height)] = np.nan
    return layers


def _feathers(layout: Layout) -> list[np.ndarray]:
    """Each view's distance from its edge, in its own pixels, so that a closer capture leads."""

    def feather(index: int) -> np.ndarray:
        inside = np.pad(np.isfinite(layout.views[index].height), 1)
        own = layout.corrections[index].scale * layout.pieces[index].grid.spacing
        distance = ndimage.distance_transform_edt(inside)[1:-1, 1:-1]
        return (distance * layout.grid.spacing / own).astype(np.float32)

    return on_all_cores(feather, range(len(layout.views)))


def _levelled(layout: Layout) -> list[np.ndarray]:
    """Each view's layers, with all albedos brought to the first one's exposure and white.

    The mosaic is grey if any capture is.
    """
    views = layout.views
    channels = min(np.atleast_3d(view.albedo).shape[-1] for view in views)
    layers = [_layers(view, channels) for view in views]
    ends = np.eye(len(views))
    rows, targets = [ends[0]], [np.zeros(channels)]
    for first, second in combinations(range(len(views)), 2):
        if (parts := common(views[first].window, views[second].window)) is not None:
            gaps = (layers[second][parts[1]] - layers[first][parts[0]])[::3, ::3, _ALBEDO]
            if len(gaps := gaps[np.isfinite(gaps[..., 0])]):
                rows.append(np.sqrt(len(gaps)) * (ends[first] - ends[second]))
                targets.append(np.sqrt(len(gaps)) * np.median(gaps, 0))
    for own, gains in zip(
        layers, np.linalg.lstsq(np.array(rows), np.array(targets))[0], strict=True
    ):
        own[..., _ALBEDO] += gains
    return layers


def _feathered(layout: Layout, layers: list[np.ndarray], feathers: list[np.ndarray]) -> np.ndarray:
    total = np.zeros((*layout.shape, layers[0].shape[-1]), np.float32)
    weights = np.zeros((*layout.shape, 1), np.float32)
    for view, own, feather in zip(layout.views, layers, feathers, strict=True):
        total[view.window] += np.nan_to_num(own) * feather[..., None] ** 2
        weights[view.window] += feather[..., None] ** 2
    total /= np.where(weights > 0, weights, np.nan)
    return total


def _broad_difference(difference: np.ndarray, resolution: float) -> np.ndarray:
    """The part that a scan resolves. It fades over holes, and ignores what only one side has."""
    usual = abs(difference) <= 6 * np.nanmedian(abs(difference))
    sigma = max(_SCAN_POINTS * resolution, _BROAD)
    total, weight = (
        ndimage.gaussian_filter(np.where(usual, part, 0).astype(np.float32), sigma, mode="constant")
        for part in (difference, 1)
    )
    return total / (weight + 0.02)
