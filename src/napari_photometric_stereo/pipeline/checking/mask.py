"""The mask step: which pixels are the surface."""

from dataclasses import replace

import numpy as np
from PIL import Image, ImageDraw

from ...core.calibration.spheres import Sphere, without_shadows
from ...core.errors import PhotometricStereoError
from ...core.grid import enlarge
from ...core.model.tone import Tone
from ...core.surface.background import enlarge_mask, lit_region
from ...report.verdict import Choice
from ..reading.working_copy import WorkingCopy
from ..settings import Settings, is_word
from .spheres import given_circles


def choose_mask(
    working: WorkingCopy, frames: np.ndarray, tone: Tone, settings: Settings
) -> tuple[np.ndarray, Choice]:
    """The surface at the working size, judged by the photos marked in `frames`."""
    if (mask := working.reduced_mask()) is not None:
        unused = "; it is exact, so the outline is not used" if settings.outline else ""
        choice = Choice("mask", working.mask_source, f"given with the photos{unused}")
    elif is_word(settings.mask, "none"):
        mask = _outlined(working, settings)
        choice = Choice("mask", "outline" if settings.outline else "none", "set by the user")
    else:
        outline = _outlined(working, settings)
        mask = lit_region(
            working.stack.stored, tone, np.flatnonzero(frames | ~frames.any()), outline
        )
        unlit = f"{1 - mask.sum() / outline.sum():.0%}"
        if settings.outline:
            choice = Choice("mask", "lit region", f"{unlit} of the outline is unlit background")
        elif mask.all():
            choice = Choice("mask", "none", "the scene fills the picture")
        else:
            choice = Choice("mask", "lit region", f"{unlit} is unlit background")
    for circle in given_circles(working, settings):
        mask = circle.reduced(working.step).cut_from(mask)
    if not mask.any():
        raise PhotometricStereoError(
            "Nothing is left of the surface outside the mirror sphere. Check the circle and the "
            "mask, or use the mask 'none'."
        )
    return mask, choice


def without_spheres(
    working: WorkingCopy,
    mask: np.ndarray,
    choice: Choice,
    spheres: tuple[Sphere, ...],
    linear: np.ndarray,
) -> tuple[np.ndarray, Choice]:
    """Cut out the spheres and their shadows. A mask file loses only the circles that were given."""
    if not spheres or (working.mask is not None and not spheres[0].given):
        return mask, choice
    what = "the mirror sphere is" if len(spheres) == 1 else f"{len(spheres)} mirror spheres are"
    choice = replace(choice, reason=f"{choice.reason}; {what} left out")
    if working.mask is not None:
        return mask, choice
    rest = mask
    for sphere in (sphere.reduced(working.step) for sphere in spheres):
        rest = without_shadows(sphere.circle.cut_from(rest), linear, sphere)
    return (rest if rest.any() else mask), choice


def full_size_mask(working: WorkingCopy, mask: np.ndarray, settings: Settings) -> np.ndarray:
    """The working `mask` at the photos' size."""
    large = working.mask
    if large is None:
        large = enlarge_mask(mask, working.step, working.capture.photos.shape)
    elif (unlit := ~mask & working.reduced_mask()).any():
        large = large & ~enlarge(unlit, working.step, large.shape)
    for circle in given_circles(working, settings):
        large = circle.cut_from(large)
    return large


def _outlined(working: WorkingCopy, settings: Settings) -> np.ndarray:
    """What lies in any polygon of the outline; everything if there is none."""
    rows, cols = working.stack.shape
    picture = Image.new("1", (cols, rows), not settings.outline)
    for polygon in settings.outline:
        corners = np.rint((np.array(polygon) + 0.5) / working.step - 0.5).clip(-1e6, 1e6)
        ImageDraw.Draw(picture).polygon(corners.ravel().tolist(), fill=1)
    inside = np.array(picture.convert("L")) > 0
    if not inside.any():
        height, width = working.capture.photos.shape[:2]
        raise PhotometricStereoError(
            f"The outline lies outside the photos, which are {width} x {height}. Give the column "
            "and row of each corner, in pixels from the top left."
        )
    return inside
