"""A first look at the normals and the albedo, for the seconds until the surface is solved."""

from dataclasses import dataclass

import numpy as np

from ..core.calibration.samples import draw_samples
from ..core.calibration.starts import by_factorization
from ..core.calibration.subject import Subject
from ..core.errors import PhotometricStereoError
from ..core.model.scene import Scene
from ..core.model.tone import Tone, ToneCurve, to_linear
from ..core.paper.hayakawa import MIN_PHOTOS_UNKNOWN_LIGHTS
from ..core.stack import Stack
from ..core.surface.background import lit_region
from ..core.surface.maps import SurfaceMaps
from ..core.surface.normals import require_spanning, split_albedo
from ..core.surface.robust import fit_normals
from ..core.windows import CACHED, runs
from .checking.assessment import Assessment
from .checking.probe import PixelSamples
from .reading.reduction import TINT_OF_GREY, reduce_mask
from .reading.working_copy import WorkingCopy
from .settings import Settings, is_word

_MAX_SAMPLES = 2_000_000  # pixels times photos: little beside the calibration that runs meanwhile
_MISFIRE = 0.1  # of the median photo's brightness
_BELIEVED = 0.1  # a sample with less weight hardly bears on the normal


@dataclass(frozen=True, eq=False)
class Provisional:
    """Small maps, with what the probe needs.

    Attributes
    ----------
    maps
        Their height is not integrated: it is 0 on the mask.
    lights
        "given" or "guessed" before the check, and "calibrated" after it.
    scene, kept
        The model of the photos that were used, and which those are.
    light, ignored
        (q, rows, cols) each photo's linear brightness, and where the fit did not believe it.
    surface
        (3 or 4, rows, cols) as `Scene.predict` takes it.
    """

    maps: SurfaceMaps
    lights: str
    scene: Scene
    kept: np.ndarray
    stack: Stack
    light: np.ndarray
    ignored: np.ndarray
    surface: np.ndarray

    def samples_at(self, row: int, col: int) -> PixelSamples:
        """Measured and modelled brightness at a pixel of the photos that lies on the maps."""
        row, col = row // self.maps.step, col // self.maps.step
        x, y = (axis[row, [col]] for axis in self.stack.coordinates)
        modelled = np.full(len(self.kept), np.nan)
        modelled[self.kept] = self.scene.predict(self.surface[:, row, [col]], x, y)[:, 0]
        return PixelSamples(self.light[:, row, col], modelled, self.ignored[:, row, col])


def before_the_check(working: WorkingCopy, settings: Settings) -> Provisional | None:
    """Under the given lights, or else the calibration's plainest start. None if neither works.

    The tone is what the files claim, the lamps are distant, and only misfires are left out.
    """
    claimed = working.capture.tone_hint if settings.tone == "auto" else settings.tone
    tone: Tone = "linear" if claimed == "linear" else "srgb"
    stack, step = _reduced(working.stack, tone)
    brightness = stack.light(tone).mean((1, 2))
    kept = brightness > _MISFIRE * np.median(brightness)
    kept &= ~np.isin(working.capture.photos.names, [*settings.exclude, settings.ambient or ""])
    if (measured := working.measured) is not None:
        kept &= np.isfinite(measured.directions).all(1)
    elif kept.sum() < MIN_PHOTOS_UNKNOWN_LIGHTS or min(stack.shape) < 2:
        return None
    try:
        if measured is not None:
            power = 1 if measured.intensities is None else measured.intensities.mean(1)[:, None]
            require_spanning(vectors := (measured.directions * power)[kept])
        mask = reduce_mask(working.reduced_mask(), step)
        if mask is None and not is_word(settings.mask, "none"):
            mask = lit_region(stack.stored, tone, np.flatnonzero(kept))
        if mask is None or not mask.any():
            mask = np.ones(stack.shape, bool)
        if measured is None:
            samples = draw_samples(Subject(stack, tone, mask).take(np.flatnonzero(kept)))
            vectors = by_factorization(samples, ToneCurve.of(tone)).vectors
        scene = Scene.distant(vectors).inside_out() if settings.invert else Scene.distant(vectors)
        lights = "guessed" if measured is None else "given"
        return _solved(working, stack, step, mask, tone, scene, kept, lights)
    except (PhotometricStereoError, np.linalg.LinAlgError):
        return None  # the check says what is wrong


def after_the_check(assessment: Assessment) -> Provisional | None:
    """Under the calibrated scene; None if there is none."""
    if assessment.scene is None:
        return None
    tone, kept = assessment.tone, assessment.selection.kept
    stack, step = _reduced(assessment.stack, "linear" if tone == "linear" else "srgb")
    mask = reduce_mask(assessment.mask, step)
    assert mask is not None
    working, scene = assessment.working, assessment.scene
    return _solved(working, stack, step, mask, tone, scene, kept, "calibrated")


def _reduced(stack: Stack, tone: Tone) -> tuple[Stack, int]:
    step = int(np.ceil(np.sqrt(stack.stored.size / _MAX_SAMPLES)))
    rows, cols = stack.shape
    return stack.reduced((slice(0, rows), slice(0, cols)), step, tone), step


def _solved(
    working: WorkingCopy,
    stack: Stack,
    step: int,
    mask: np.ndarray,
    tone: Tone | ToneCurve,
    scene: Scene,
    kept: np.ndarray,
    lights: str,
) -> Provisional:
    light = stack.light(tone)
    values, clipped = light[kept][:, mask], stack.clipped[kept][:, mask]
    x, y = (axis[mask] for axis in stack.coordinates)
    fits = [
        fit_normals(values[:, run].copy(), scene, x[run], y[run], clipped=clipped[:, run].copy())
        for run in runs(len(x), max(CACHED // len(values), 1))
    ]

    def as_maps(parts: list[np.ndarray], off_mask: float) -> np.ndarray:
        pixels = np.concatenate(parts, axis=-1)
        maps = np.full((*pixels.shape[:-1], *mask.shape), off_mask, pixels.dtype)
        maps[..., mask] = pixels
        return maps

    surface, ignored = as_maps([fit.surface for fit in fits], 0), np.zeros(light.shape, bool)
    ignored[kept] = as_maps([fit.weights < _BELIEVED for fit in fits], False)
    normals, albedo = split_albedo(np.moveaxis(surface[:3], 0, -1))
    if working.tints is not None:
        albedo = albedo[..., None] * _colour_shares(working, kept, step, tone)
    height = np.where(mask, 0, np.nan).astype(np.float32)
    misfit = as_maps([fit.misfit for fit in fits], np.nan)
    maps = SurfaceMaps(normals, albedo, height, misfit, step * working.step)
    return Provisional(maps, lights, scene, kept, stack, light, ignored, surface)


def _colour_shares(
    working: WorkingCopy, kept: np.ndarray, step: int, tone: Tone | ToneCurve
) -> np.ndarray:
    """(rows, cols, 3) each channel over grey, in the mean of the photos."""
    assert working.tints is not None
    grey = working.stack.stored[:, ::step, ::step][kept]
    channels = np.einsum("qrc,qkrc->rck", grey, working.tints[:, :, ::step, ::step][kept])
    linear = to_linear(channels / np.float32(len(grey) * TINT_OF_GREY), tone)
    return linear / np.maximum(linear.mean(-1, keepdims=True), 1e-12)
