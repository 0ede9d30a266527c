"""Any view of a surface as a picture: whole or in windows, at full size or reduced."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ..grid import unit
from ..model.tone import to_linear
from ..surface.maps import SurfaceMaps
from .carving import MarkFilter
from .catalogue import ViewSettings
from .display import HEIGHT_COLOURS, coloured, display_colours, white_level
from .pigment import Stretch
from .pyramid import MapPyramid, Window
from .relightable import Relightable
from .shading import (
    curvature,
    direction_of,
    highlights,
    openness_margin,
    openness_within,
    three_lights,
    visibility,
)

_WHOLE = np.s_[:, :]
_OVERVIEW_SIDE = 1024  # pixels across the surface at which a view's contrast is judged
_CLIPPED = 0.5  # per cent of the pixels that may be pure black, and pure white
_MAX_MEDIAN = 0.3  # of white, in linear light: a light grey
_MIN_SHADING_RANGE = 0.04  # about two degrees of slope: less is noise, not to be stretched further
_MIN_OPENNESS_RANGE = 0.2  # degrees, likewise
_MIN_TURN = 0.002  # radians that the normal turns over the curvature's size, likewise
_MIN_DEPTH = 0.05  # in the unit of `MarkFilter.depths`, likewise
_MARK_SHARES = np.array([1, 0.4])  # of its two depths: a little of the second shows raised work


class Renderer:
    """Draws the views of one surface. Windows join without a seam; threads may share it.

    Parameters
    ----------
    relightable
        The photos, for the view "colour". Without them it shows the albedo with matte shading.
    """

    def __init__(self, maps: SurfaceMaps, relightable: Relightable | None = None) -> None:
        self.maps, self.relightable = maps, relightable
        self.pyramid = pyramid = MapPyramid(maps)
        self._level, self._sample, self._remember = pyramid.level, pyramid.sample, pyramid.remember

    def shape(self, reduction: int = 1) -> tuple[int, int]:
        """Rows and columns of the whole picture."""
        rows, cols = self.maps.height.shape
        return -(-rows // reduction), -(-cols // reduction)

    def draw(self, view: ViewSettings, reduction: int = 1, window: Window = _WHOLE) -> np.ndarray:
        """(rows, cols, 4) bytes of sRGB and opacity: clear white off the surface.

        `reduction` map pixels make one pixel of the picture, of which `window` is a part.
        """
        rows, cols = (
            slice(*part.indices(size)[:2])
            for part, size in zip(window, self.shape(reduction), strict=True)
        )
        outside = np.isnan(self._level("height", reduction)[rows, cols])
        picture = np.full((*outside.shape, 4), 255, np.uint8)
        if not outside.all():
            paint = getattr(self, f"_{view.name.replace('-', '_')}")
            colours = paint(view, reduction, (rows, cols))
            colours = colours if colours.dtype == np.uint8 else _as_bytes(colours)
            picture[..., :3] = np.atleast_3d(colours)
        picture[outside] = 255, 255, 255, 0
        return picture

    def height_range(self, view: ViewSettings) -> tuple[float, float]:
        """The heights at the two ends of the colours of the view "height"."""
        low, high = _usual_range(self._sample("height"), 1e-6)
        middle, half = (low + high) / 2, (high - low) / 2 / view.controls["contrast"]
        return middle - half, middle + half

    def _raking(self, view: ViewSettings, reduction: int, window: Window) -> np.ndarray:
        light = _direction(view)
        low, high = _usual_range(np.maximum(self._sample("normals") @ light, 0), _MIN_SHADING_RANGE)
        shading = self._level("normals", reduction)[window] @ light
        grey = 0.1 + 0.87 * np.maximum(shading - low, -0.1 * (high - low)) / (high - low)
        if darkness := view.controls["shadows"]:
            height, spacing = self._level("height", reduction), self.maps.spacing * reduction
            lit = self._remember(
                ("lit", reduction), view.light, lambda: visibility(height, light, spacing)
            )
            grey *= 1 - darkness * (1 - lit[window])
        return grey

    def _colour(self, view: ViewSettings, reduction: int, window: Window) -> np.ndarray:
        light, photos = _direction(view), self.relightable
        if photos is None:
            lit = self._sample("albedo").T * np.maximum(self._sample("normals") @ light, 0)
            shading = np.maximum(self._level("normals", reduction)[window] @ light, 0)
            linear = np.atleast_3d(self._level("albedo", reduction)[window]) * shading[..., None]
            return display_colours(linear, _white(lit) / view.controls["brightness"])

        def relit(rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
            """The photos at some places of the maps, which may have another size."""
            places = (
                np.minimum(((lines + 0.5) * self.maps.step / photos.step).astype(int), size - 1)
                for lines, size in zip((rows, cols), photos.shape, strict=True)
            )
            return to_linear(photos.under(light[None], tuple(places))[..., 0].clip(0), "srgb")

        white = self._remember("white", view.light, lambda: _white(relit(*self.pyramid.places())))
        rows, cols = ((lines + 0.5) * reduction - 0.5 for lines in np.ogrid[window])
        return display_colours(relit(rows, cols), white / view.controls["brightness"])

    def _specular(self, view: ViewSettings, reduction: int, window: Window) -> np.ndarray:
        light, shininess = _direction(view), view.controls["shininess"]
        low, high = _usual_range(highlights(self._sample("normals"), light, shininess), 1e-4)
        normals = self._level("normals", reduction)[window]
        gloss = (highlights(normals, light, shininess) - low) / (high - low)
        gloss = np.clip(gloss, 0, 1.5) ** np.float32(0.7)
        matte = 0.3 * np.maximum(normals @ light, 0) + 0.03
        albedo = np.atleast_3d(self._albedo(ViewSettings("albedo"), reduction, window))
        return albedo * (matte[..., None] / 255) + 0.85 * gloss[..., None]

    def _multi_light(self, view: ViewSettings, reduction: int, window: Window) -> np.ndarray:
        sample = three_lights(self._sample("normals"), *_angles(view))
        middle = np.median(sample, axis=0)
        low, high = _usual_range(sample - middle, _MIN_SHADING_RANGE)
        normals = self._level("normals", reduction)[window]
        shading = three_lights(normals, *_angles(view)) - middle
        shading *= np.float32(view.controls["contrast"] * 1.1 / (high - low))
        # The darkest light leads, so that a groove is dark in any direction, and in grey print.
        red, green, blue = np.moveaxis(shading, -1, 0)
        darkest = np.minimum(np.minimum(red, green), blue)
        return 0.68 + 0.45 * shading + 0.55 * darkest[..., None]

    def _openness(self, view: ViewSettings, reduction: int, window: Window) -> np.ndarray:
        def openness(reduction: int, window: Window) -> np.ndarray:
            radius = max(self._pixels(view.controls["size"]) / reduction, 1)
            height = self.pyramid.padded("height", reduction, window, openness_margin(radius))
            height *= np.float32(1 / (self.maps.spacing * reduction))
            return openness_within(height, radius)

        low, middle, high = self._spread(view, openness)
        gain = view.controls["contrast"] / max(high - low, _MIN_OPENNESS_RANGE)
        level = np.clip((middle - low) * gain / view.controls["contrast"], 0.5, 0.8)
        return float(level) + (openness(reduction, window) - middle) * (1.1 * gain)

    def _curvature(self, view: ViewSettings, reduction: int, window: Window) -> np.ndarray:
        size = self._pixels(view.controls["size"])

        def turn(reduction: int, window: Window) -> np.ndarray:
            sigma = size / 4 / reduction
            margin = int(3 * sigma) + 4
            normals = self.pyramid.padded("normals", reduction, window, margin)
            bend = curvature(normals, sigma)[margin:-margin, margin:-margin]
            return bend * (size / reduction)

        low, middle, high = self._spread(view, turn)
        gain = 1.1 * view.controls["contrast"] / max(high - low, _MIN_TURN)
        return 0.58 + (turn(reduction, window) - middle) * gain

    def _marks(self, view: ViewSettings, reduction: int, window: Window) -> np.ndarray:
        def judged() -> tuple[MarkFilter, float, float]:
            marks = MarkFilter.of(self.pyramid, view.controls["size"])
            middle, deep = np.percentile(_MARK_SHARES @ marks.sample(self.pyramid), [50, 97])
            return marks, float(middle), max(float(deep - middle), _MIN_DEPTH)

        marks, middle, deep = self._remember("marks", view.controls["size"], judged)
        # Broad marks are found at a small size, and then enlarged.
        coarse = max(marks.reduction, reduction)
        places = [(np.arange(x.start, x.stop) + 0.5) * reduction / coarse - 0.5 for x in window]
        rows, cols = (slice(int(np.floor(x[0])), int(x[-1]) + 2) for x in places)
        depth = np.tensordot(_MARK_SHARES, marks.depths(self.pyramid, coarse, (rows, cols)), 1)
        corner = places[0][0] - rows.start, places[1][0] - cols.start
        zoom, shape = np.full(2, reduction / coarse), tuple(map(len, places))
        depth = ndimage.affine_transform(depth, zoom, corner, shape, order=1, mode="nearest")
        # An S-curve, so that a deep crack is only a little darker than a mark.
        return 0.53 - 0.47 * np.tanh(1.8 * (depth - middle) / deep - 0.65)

    def _height(self, view: ViewSettings, reduction: int, window: Window) -> np.ndarray:
        low, high = self.height_range(view)
        share = (self._level("height", reduction)[window] - low) / (high - low)
        return coloured(share, HEIGHT_COLOURS)

    def _normals(self, view: ViewSettings, reduction: int, window: Window) -> np.ndarray:
        return (unit(self._level("normals", reduction)[window]) + 1) / 2

    def _albedo(self, view: ViewSettings, reduction: int, window: Window) -> np.ndarray:
        white = self._remember("albedo", None, lambda: white_level(self.maps.albedo))
        albedo = self._level("albedo", reduction)[window]
        return display_colours(albedo, white / view.controls["brightness"])

    def _pigment(self, view: ViewSettings, reduction: int, window: Window) -> np.ndarray:
        sample = self._sample("albedo")
        stretch = self._remember(
            "pigment", None, lambda: Stretch.of(sample.reshape(len(sample), -1))
        )
        deviations = stretch.deviations(np.atleast_3d(self._level("albedo", reduction)[window]))
        return 0.55 + 0.45 * np.tanh(deviations * np.float32(0.4 * view.controls["contrast"]))

    def _pixels(self, percent: float) -> float:
        return percent / 100 * self.pyramid.longer_side

    def _spread(
        self, view: ViewSettings, values: Callable[[int, Window], np.ndarray]
    ) -> list[float]:
        """A low, the median and a high value over the whole surface, judged at a small size."""

        def spread() -> list[float]:
            reduction = 2 ** max(0, int(np.ceil(np.log2(self._pixels(100) / _OVERVIEW_SIDE))))
            found = values(reduction, self.pyramid.box(reduction))[::2, ::2]
            found = found[np.isfinite(found)]
            return np.percentile(found if found.size else [0], [1, 50, 99]).tolist()

        return self._remember(view.name, view.controls["size"], spread)


def _angles(view: ViewSettings) -> tuple[float, float]:
    assert view.light is not None
    return view.light


def _direction(view: ViewSettings) -> np.ndarray:
    return direction_of(*_angles(view))


def _white(linear: np.ndarray) -> float:
    """An exposure that spares the highlights, and does not wash out an even surface."""
    return max(white_level(linear.ravel()), float(np.median(linear)) / _MAX_MEDIAN)


def _usual_range(values: np.ndarray, least: float) -> tuple[float, float]:
    """All but the extremes, widened about the middle to at least `least`."""
    values = values[np.isfinite(values)]
    low, high = np.percentile(values if values.size else [0], [_CLIPPED, 100 - _CLIPPED]).tolist()
    more = max(least - (high - low), 0) / 2
    return low - more, high + more


def _as_bytes(shares: np.ndarray) -> np.ndarray:
    return np.fmin(np.fmax(shares * 255 + 0.5, 0), 255).astype(np.uint8)
