"""The subject on a small grid, and its surface under some model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage, sparse

from ..backdrop import subject_on_plain_backdrop, without_backdrop
from ..errors import PhotometricStereoError
from ..grid import INSIDE_OUT, scattered, shrink, unit
from ..model.bounce import Bounce
from ..model.horizon import form_factors
from ..model.relief import Relief
from ..model.scene import Scene
from ..model.tone import Tone, ToneCurve
from ..stack import Stack
from ..surface.height import poisson_height
from ..surface.integration import centre_level
from ..surface.robust import fit_normals
from ..windows import bounding_box, runs

# A relief that fills the frame has its shape in fine detail. An object is smoother: on so fine a
# grid its neighbouring normals would differ mostly by noise, which makes it seem flatter.
_GRID_PIXELS, _OBJECT_GRID_PIXELS = 50_000, 14_000
_JUDGED_PIXELS, _PATCHY_PIXELS = 14_000, 1000
_MAX_OBJECT_SHARE = 0.8  # of the frame
_SHARP_PIXELS, _DARKEST_PERCENT = 8000, 0.4
_CAST = 0.5  # of the light that is left, which a cast shadow takes away at least
_TILE_SAMPLES = 100_000
_MIN_SIDE = 2  # pixels: a slope needs two


@dataclass(frozen=True)
class Subject:
    """Photos on a small grid that is cropped to the subject.

    Attributes
    ----------
    tone
        The one that the files claim.
    sharp
        Scattered pixels that are no means of blocks: small shadows show there.
    judged
        What the verdict is about, if the lights are better found from other pixels: from the paper
        round a coin, or from the matte part of a gilt figure.
    less_ambient
        The same less a photo that may, or may not, have been taken without the flash.
    """

    photos: Stack
    tone: Tone
    mask: np.ndarray
    sharp: Stack | None = None
    judged: "Subject | None" = None
    less_ambient: "Subject | None" = None

    @cached_property
    def pixels(self) -> Stack:
        """The photos at the pixels of the mask."""
        return self.photos.at(*np.nonzero(self.mask))

    @property
    def places(self) -> tuple[np.ndarray, np.ndarray]:
        """x and y of the pixels of the mask."""
        return self.pixels.coordinates

    @property
    def extent(self) -> float:
        """The subject's size in picture widths."""
        return float(max(*map(np.ptp, self.places), self.photos.grid.spacing))

    @cached_property
    def outwards(self) -> np.ndarray:
        """(rows, cols, 2) x and y of the outline's normal; 0 away from it and at the frame."""
        whole = ndimage.binary_fill_holes(self.mask)
        # A band just inside the outline, because a mask is seldom exact.
        outer, inner = (ndimage.binary_erosion(whole, iterations=n, border_value=1) for n in (1, 3))
        down, right = np.gradient(ndimage.gaussian_filter(whole.astype(np.float32), 2))
        return unit(np.stack([-right, down], -1)) * (self.mask & outer & ~inner)[..., None]

    def take(self, frames: np.ndarray) -> "Subject":
        sharp = None if self.sharp is None else self.sharp.take(frames)
        others = (each and each.take(frames) for each in (self.judged, self.less_ambient))
        return Subject(self.photos.take(frames), self.tone, self.mask, sharp, *others)

    def brightness_scatter(self, tone: ToneCurve) -> float:
        """The robust standard deviation of the logarithm of the photos' mean light."""
        pixels = self.pixels if self.sharp is None else self.sharp
        logs = np.log(np.maximum(pixels.light(tone).mean(1), 1e-9))
        return 1.48 * float(np.median(np.abs(logs - np.median(logs))))

    def darkest(self, model: Scene) -> tuple[float, bool]:
        """The least light that gets anywhere, in the lamps' unit, and whether that is a shadow."""
        if self.sharp is None:
            return np.inf, False
        photos, (x, y) = self.sharp, self.sharp.coordinates
        light = photos.light(model.tone)
        level = model.predict(np.outer([0, 0, 1], np.ones_like(x)).astype(x.dtype), x, y)
        albedo = light.sum(0) / np.maximum(level.sum(0), 1e-9)
        pale = albedo >= max(0.7 * np.median(albedo), 1e-9)  # not noise, nor a hole
        if not pale.any():
            return np.inf, False
        received = np.where(photos.clipped, np.inf, light)[:, pale] / albedo[pale]
        darkest = np.percentile(received.min(0), _DARKEST_PERCENT)

        # A slope that is turned from the lamp is dark too, but no darker than its normal predicts.
        share = (received / np.maximum(level[:, pale], 1e-9)).min(0)
        dim = np.flatnonzero(pale)[share <= np.percentile(share, 10 * _DARKEST_PERCENT)]
        light, x, y = light[:, dim], x[dim], y[dim]
        fit = fit_normals(light, model, x, y, clipped=photos.clipped[:, dim])
        lacking = model.predict(fit.surface[:3], x, y) - light
        cast = (lacking > np.maximum(_CAST * light, 0.2 * albedo[dim] * level[:, dim])).any(0)
        return max(float(darkest), 0.0), bool(cast.mean() > 0.1)

    def own_gloss(self, model: Scene) -> tuple[float, float]:
        """The share of the pixels that need a lobe of their own, and the median misfit then."""
        rows, cols = np.nonzero(self.mask)
        some = scattered(len(rows), _PATCHY_PIXELS)
        photos = self.photos.at(rows[some], cols[some])
        model = replace(model, reflectance=replace(model.reflectance, patchy=1.0))
        light = photos.light(model.tone)
        fit = fit_normals(light, model, *photos.coordinates, clipped=photos.clipped)
        return float(np.mean(fit.surface[4] != 0)), float(np.median(fit.misfit))

    def reduced(self, pixels: int) -> "Subject":
        """Cropped to the mask, with about so many pixels in it at most."""
        step = int(np.ceil(np.sqrt(self.mask.sum() / pixels)))
        step = max(min(step, min(self.mask.shape) // _MIN_SIDE), 1)
        rows, cols = bounding_box(self.mask, margin=3 * step)  # the outline lies inside the crop
        share = shrink(self.mask[rows, cols], step)
        photos = self.photos.reduced((rows, cols), step, self.tone)
        return Subject(photos, self.tone, share >= 0.99 * share.max())

    def solve(self, model: Scene) -> "NormalField":
        """Every pixel's normal."""
        pixels, (x, y) = self.pixels, self.places
        light, size = pixels.light(model.tone), max(_TILE_SAMPLES // len(model.power), 256)
        fits = [
            fit_normals(light[:, t], model, x[t], y[t], clipped=pixels.clipped[:, t])
            for t in runs(len(x), size)
        ]
        scaled = np.zeros((*self.mask.shape, 3), np.float32)
        scaled[self.mask] = np.concatenate([fit.scaled for fit in fits])
        return NormalField(self, model, scaled, np.concatenate([fit.misfit for fit in fits]))


@dataclass(frozen=True)
class NormalField:
    """A subject solved under a model.

    Attributes
    ----------
    scaled
        (rows, cols, 3) normals scaled by albedo; 0 off the mask.
    misfit
        For each pixel of the mask, the root-mean-square residual over brightness.
    """

    subject: Subject
    model: Scene
    scaled: np.ndarray
    misfit: np.ndarray

    @cached_property
    def normals(self) -> np.ndarray:
        return unit(self.scaled)

    @cached_property
    def bulge(self) -> float:
        """From -1 to 1: how far normals point outwards along the outline; 0 if there is none."""
        outwards = self.subject.outwards
        rim = outwards.any(-1)
        if rim.sum() < 2 * np.sqrt(self.subject.mask.sum()):
            return 0.0
        tilt = self.normals[rim][:, :2]
        return float((outwards[rim] * tilt).sum() / (np.linalg.norm(tilt, axis=1).sum() + 1e-9))

    @property
    def rim_tilt(self) -> float:
        """The mean sine of the normals' tilt along the outline; 0 if there is none."""
        rim = self.normals[self.subject.outwards.any(-1)]
        return float(np.hypot(rim[:, 0], rim[:, 1]).mean()) if len(rim) else 0.0

    @property
    def in_the_round(self) -> bool:
        """Whether the surface turns away at the outline, unlike a piece masked out of a wall."""
        return abs(self.bulge) > 0.4

    @property
    def broad_slope(self) -> float:
        """How much the mean normals of the surface's ninths differ, in radians."""
        step = -(-max(self.scaled.shape[:2]) // 3)
        share = shrink(self.subject.mask, step)
        normals = unit(shrink(self.normals, step))[share >= share.max() / 2]
        return float(normals[:, :2].std(0).mean())

    @cached_property
    def flattened(self) -> np.ndarray:
        """The normals of `height`: see `Camera.flattened`."""
        normals, (x, y) = np.moveaxis(self.normals, -1, 0), self.subject.photos.coordinates
        return unit(np.moveaxis(self.model.camera.flattened(normals, x, y), 0, -1))

    @cached_property
    def height(self) -> np.ndarray:
        """Over the grid and in its pixels; NaN off the mask."""
        return poisson_height(self.flattened, self.subject.mask, tolerance=1e-2)

    def relief(self) -> Relief:
        """The rough height, carried on past the mask."""
        subject, grid = self.subject, self.subject.photos.grid
        nearest = ndimage.distance_transform_edt(
            ~subject.mask, return_distances=False, return_indices=True
        )
        w = self.height[tuple(nearest)] * grid.spacing
        w = np.clip(w - centre_level(w, subject.mask), -subject.extent, subject.extent)
        return Relief(self.model.camera.height(w), grid)

    def inside_out(self) -> "NormalField":
        scaled = self.scaled * INSIDE_OUT.astype(self.scaled.dtype)
        return NormalField(self.subject, self.model.inside_out(), scaled, self.misfit)

    def deepened(self, factor: float) -> "NormalField":
        albedo = np.linalg.norm(self.scaled, axis=-1, keepdims=True)
        normals = unit(self.scaled * np.array([factor, factor, 1], self.scaled.dtype))
        return replace(self, scaled=normals * albedo)

    def depth_over(self, other: "NormalField") -> float:
        """How many times steeper the detail is than that of another solution on this grid."""
        sizes = []
        for field in (self, other):
            slopes = field.normals[..., :2] / np.maximum(field.normals[..., 2:], 0.3)
            detail = slopes - ndimage.uniform_filter(slopes, 5, axes=(0, 1))
            sizes.append(np.sqrt(np.square(detail[self.subject.mask]).mean()) + 1e-9)
        return float(sizes[0] / sizes[1])

    def lit_by_itself(self, model: Scene, photos: Stack | None = None) -> Scene:
        """The scene with its bounced light gathered over this relief, from photos on its grid."""
        photos = self.subject.photos if photos is None else photos
        light = photos.light(model.tone)
        gathered = self._form_factors @ np.ascontiguousarray(light.reshape(len(light), -1).T)
        gathered /= np.median(np.linalg.norm(self.scaled[self.subject.mask], axis=1)) + 1e-12
        gathered = np.ascontiguousarray(gathered.T, np.float32).reshape(light.shape)
        return replace(model, bounce=Bounce(model.bounce.albedo, gathered, photos.grid))

    @cached_property
    def _form_factors(self) -> sparse.coo_array:
        return form_factors(self.height, self.flattened)


def subject_of(
    photos: Stack, tone: Tone, mask: np.ndarray, frames: np.ndarray | None = None
) -> Subject:
    """Reduce some `frames` of (q, rows, cols) photos to the mask without any backdrop."""
    if min(mask.shape) < _MIN_SIDE:
        raise PhotometricStereoError(
            f"Photos of {mask.shape[1]} x {mask.shape[0]} pixels show no surface. Check that the "
            "stack's axes are frames, rows and columns."
        )
    frames = np.arange(len(photos.stored)) if frames is None else frames
    inside = without_backdrop(photos.stored, frames, tone, mask)
    pixels = _GRID_PIXELS if inside.mean() > _MAX_OBJECT_SHARE else _OBJECT_GRID_PIXELS
    subject = Subject(photos, tone, inside).reduced(pixels)
    places = np.flatnonzero(inside)
    row, col = np.divmod(places[scattered(len(places), _SHARP_PIXELS)], mask.shape[1])
    own = subject_on_plain_backdrop(photos.stored, frames, tone, mask)
    judged = None if own is None else Subject(photos, tone, own).reduced(_JUDGED_PIXELS)
    return replace(subject, sharp=photos.at(row, col), judged=judged).take(frames)
