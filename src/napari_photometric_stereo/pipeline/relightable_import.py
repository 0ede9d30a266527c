"""The surface in a .ptm or .rti file, or in a web folder."""

import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..core.grid import INSIDE_OUT
from ..core.model.camera import Camera
from ..core.model.tone import to_srgb
from ..core.progress import Progress, silent
from ..core.relighting.fitting import converted, sample_gap
from ..core.relighting.matte import matte_surface, virtual_photos
from ..core.relighting.relightable import Relightable
from ..core.surface.background import enlarge_mask, lit_region
from ..core.surface.maps import SurfaceMaps
from ..core.windows import bands
from ..io.photos.masks import read_mask
from ..io.relightable import main_file, read_relightable, relightable_name
from ..io.relightable.contents import Contents
from ..report.relightable import relightable_report
from ..report.report import Report
from ..report.verdict import Choice
from .checking.scan import maps_on_scan
from .reconstruction import Reconstruction
from .saving.sources import Sources, inputs_of
from .settings import Settings, is_word
from .solving.surface import solve_height
from .workers import in_parallel, watched

_OF_A_SCAN = ("scan", "scan_unit", "scan_points")
_USED_SETTINGS = ("mask", "tone", "invert", "width", "focal", "integrator", *_OF_A_SCAN)
_MIN_CHANGE = 1 / 255  # of white, with the light: less is rounding
_TONES = ("linear", "srgb")
_TONE_NOTE = (
    "The image does not say how its values are encoded, so they were taken as sRGB, which "
    "RTIBuilder and RelightLab's window write. RelightLab's command line writes linear values: "
    "such an image looks dark, and its slopes come out too steep unless the tone is set to "
    "'linear' (--tone linear)."
)


class _ShownAsSrgb(Relightable):
    """An image of linear values, which a screen would show too dark."""

    def under(self, lights: np.ndarray, window: Any = np.s_[:, :]) -> np.ndarray:
        return to_srgb(super().under(lights, window).clip(0, 1))


def check_relightable(path: str | os.PathLike[str], settings: Settings) -> Report:
    """The report alone, which is quick unless the surface must be placed on a scan."""
    if settings.scan is not None:
        return import_relightable(path, settings).report
    return _opened(main_file(path), settings)[1]


def import_relightable(
    path: str | os.PathLike[str], settings: Settings, progress: Progress = silent
) -> Reconstruction:
    """Read the file, and find its normals, albedo and height."""
    path = main_file(path)
    contents, report, mask = watched(lambda _: _opened(path, settings), "Reading", progress)
    relightable, is_linear = contents.image, _tone(contents, settings).value == "linear"
    in_colour = relightable.colour is not None or relightable.planes.shape[2] == 3
    normals, fit = np.empty((*mask.shape, 3), np.float32), np.empty(mask.shape, np.float32)
    albedo = np.empty(normals.shape if in_colour else mask.shape, np.float32)

    def solve(rows: slice) -> None:
        normals[rows], albedo[rows], fit[rows] = matte_surface(relightable, rows, linear=is_linear)
        outside = ~mask[rows]
        normals[rows][outside], albedo[rows][outside], fit[rows][outside] = (0, 0, 1), 0, np.nan
        if settings.invert:
            normals[rows] *= INSIDE_OUT

    camera = Camera.with_focal(settings.focal, mask.shape)

    in_parallel(solve, list(bands(mask.shape, 2**14)), partial(progress, "Solving normals"))
    height = solve_height(normals, mask, settings, camera, progress)
    pixel_mm = contents.pixel_mm if settings.width is None else settings.width / mask.shape[1]
    height *= np.float32(pixel_mm or 1)
    maps = SurfaceMaps(normals, albedo, height, fit, 1, pixel_mm, camera)
    maps, report = maps_on_scan(maps, report, settings, progress)
    given = not (is_word(settings.mask, "auto") or is_word(settings.mask, "none"))
    if is_linear:  # views and saved files hold values for display
        encode = partial(converted, _ShownAsSrgb(**vars(relightable)), relightable.basis)
        relightable = watched(encode, "Converting", progress)
    sources = Sources(inputs_of(path, settings), mask if given else None, image=relightable)
    return Reconstruction(report, maps, settings, sources)


def _opened(path: Path, settings: Settings) -> tuple[Contents, Report, np.ndarray]:
    contents = read_relightable(path)
    relightable, notes = contents.image, contents.notes
    gap = sample_gap(relightable.shape)
    photos = virtual_photos(relightable, gap)
    mask, mask_choice = _choose_mask(photos, gap, relightable.shape, settings)
    tone = _tone(contents, settings)
    if contents.tone is None and settings.tone not in _TONES:
        notes += (_TONE_NOTE,)
    if contents.pixel_mm and settings.width is None:
        width = contents.pixel_mm * relightable.shape[1]
        notes += (f"{path.name} gives the picture's width as {width:.4g} mm.",)
    lens = Choice("lens", "long", "such files state no focal length")
    if settings.focal is not None:
        lens = Choice("lens", f"{settings.focal:.0f} mm", "35 mm equivalent, set by the user")
    chosen, usual = settings.to_dict(), Settings().to_dict()
    idle = [name for name in chosen if name not in _USED_SETTINGS and chosen[name] != usual[name]]
    idle += ["tone"] * (settings.tone == "camera")
    if idle:
        notes += (f"These settings need the photos, and do nothing here: {', '.join(idle)}.",)
    report = relightable_report(
        relightable_name(path),
        relightable,
        shows_relief=bool(np.percentile(np.ptp(photos, axis=0), 99) > _MIN_CHANGE),
        choices=(mask_choice, lens, tone),
        notes=notes,
        settings=chosen,
    )
    return contents, report, mask


def _tone(contents: Contents, settings: Settings) -> Choice:
    if settings.tone in _TONES:
        return Choice("tone", settings.tone, "set by the user")
    if contents.tone is not None:
        return Choice("tone", contents.tone, "the image says so")
    return Choice("tone", "srgb", "as viewers show such files; it cannot be checked")


def _choose_mask(
    photos: np.ndarray, gap: int, shape: tuple[int, int], settings: Settings
) -> tuple[np.ndarray, Choice]:
    if is_word(settings.mask, "none"):
        return np.ones(shape, bool), Choice("mask", "none", "set by the user")
    if not is_word(settings.mask, "auto"):
        source = settings.mask if isinstance(settings.mask, np.ndarray) else Path(settings.mask)
        return read_mask(source, shape), Choice("mask", "given", "set by the user")
    lit = lit_region(photos, "srgb")
    if lit.all() or not lit.any():
        return np.ones(shape, bool), Choice("mask", "none", "the whole picture is lit")
    reason = f"{1 - lit.mean():.0%} is unlit background"
    return enlarge_mask(lit, gap, shape), Choice("mask", "lit region", reason)
