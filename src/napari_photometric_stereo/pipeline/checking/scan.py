"""The scan step: place the capture on a scan, and find the lights again with the scan's help."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ...core.alignment.comparison import Comparison
from ...core.alignment.photo_relief import PhotoRelief, size_of
from ...core.alignment.placing import FINEST, Placement, ScanMismatch, as_pairs, place, placed_again
from ...core.alignment.resection import LensPrior
from ...core.alignment.scan import UNIT_MM, Scan, ScanUnit
from ...core.alignment.scan_prior import ScanShape
from ...core.alignment.scan_search import STAGE
from ...core.errors import PhotometricStereoError
from ...core.model.scene import Scene
from ...core.progress import Progress, silent
from ...core.surface.normals import split_albedo
from ...core.surface.robust import fit_picture
from ...io.scans import read_scan, require_scan
from ...report.lights import GOOD
from ...report.report import Uncertainty
from ...report.scan import (
    describe_placement,
    doubt_unit,
    mirrored,
    mismatch,
    settles_side,
    tightened,
)
from ...report.verdict import Choice
from ..reading.working_copy import WorkingCopy
from ..settings import Settings, is_word
from ..workers import watched
from .lighting import Lighting, find_lights
from .preparation import Preparation


def scan_of(settings: Settings, progress: Progress = silent) -> Scan | None:
    """The scan that the settings give. The last file that was read is kept in memory."""
    scan, unit = settings.scan, settings.scan_unit
    if scan is None:
        return None
    if isinstance(scan, Scan):
        return replace(scan, unit_mm=UNIT_MM[unit]) if scan.unit_mm != UNIT_MM[unit] else scan
    if is_word(scan, "layer"):
        raise PhotometricStereoError("The scan was a layer, which is not saved. Choose it again.")
    path = require_scan(scan).resolve()
    changed = path.stat().st_mtime_ns, path.stat().st_size
    return watched(lambda _: _read(path, unit, changed), "Reading the scan", progress)


@lru_cache(1)
def _read(path: Path, unit: ScanUnit, changed: tuple[int, int]) -> Scan:
    return read_scan(path, unit)


def with_scan(
    working: WorkingCopy,
    prepared: Preparation,
    settings: Settings,
    lighting: Lighting,
    progress: Progress,
    earlier: Placement | None = None,
) -> tuple[Lighting, Placement | None]:
    """The lights as any scan corrects them, with all that is said of it; and the place on it.

    `earlier` is where much the same photos were placed before.
    """
    scan, shape = scan_of(settings, progress), working.capture.photos.shape
    if scan is None or lighting.model is None:
        return lighting, None
    found = lighting.inside_out() if settings.invert else lighting
    assert found.model is not None
    lens = LensPrior.of(found.model.camera, distortion_known=settings.distortion is not None)
    pairs, stated = (
        as_pairs(settings.scan_points, shape),
        settings.width or working.capture.width_mm,
    )
    progress(STAGE, 0)
    relief = _relief(prepared, found.model)

    def find(say: Progress) -> Placement:
        again = earlier and earlier.whole is scan and placed_again(relief, earlier, lens)
        return again or place(relief, scan, lens, pairs, say, stated)

    try:
        placement = watched(find, STAGE, progress)
    except ScanMismatch as error:
        finding = mismatch(scan.name, str(error), from_pairs=len(pairs) > 0)
        return replace(lighting, findings=(*lighting.findings, finding)), None

    guessed = {"inside-out-guess", "lights-unchecked"} & {item.code for item in found.findings}
    doubts = (mirrored(scan.name),) if placement.inside_out and not guessed else ()
    relief = relief.inside_out() if placement.inside_out else relief
    refitted = _refitted(working, prepared, settings, found, placement, relief, progress)
    assert refitted.model is not None
    scene = refitted.model

    def settle(_: Progress) -> tuple[Placement, Comparison]:
        relief = _relief(prepared, scene)
        final = placed_again(relief, placement, lens) or replace(placement, inside_out=False)
        return final, final.compare(relief)

    final, comparison = watched(settle, STAGE, progress)
    told = _as_settled(refitted, found.uncertainty, final, comparison, shape)
    return replace(told, findings=(*told.findings, *doubts, *doubt_unit(final, stated))), final


def _as_settled(
    lighting: Lighting,
    alone: Uncertainty | None,
    placement: Placement,
    comparison: Comparison,
    shape: tuple[int, ...],
) -> Lighting:
    """With tighter bounds, and without the doubts that the scan removes.

    `alone` are the bounds from the photos alone, which hold where the scan says nothing.
    """
    choices, bounds = list(describe_placement(placement, comparison, shape)), lighting.uncertainty
    settled = {"inside-out-guess"} if settles_side(comparison) else set()
    if bounds and alone:
        bounds = tightened(bounds, alone, placement, comparison)
        if bounds.depth_percent < min(alone.depth_percent, GOOD.depth_percent):
            choices += [Choice("depth scale", "the scan", f"good to {bounds.depth_percent:.0f} %")]
            settled |= {"depth-guess", "one-elevation"}
        if bounds.bend_mm_per_m <= GOOD.bend_mm_per_m:
            settled.add("bend-uncertain")
    return replace(
        lighting,
        findings=tuple(finding for finding in lighting.findings if finding.code not in settled),
        choices=tuple({choice.topic: choice for choice in (*lighting.choices, *choices)}.values()),
        uncertainty=bounds,
    )


def _relief(prepared: Preparation, scene: Scene) -> PhotoRelief:
    stack, mask, kept = prepared.stack, prepared.mask, np.flatnonzero(prepared.selection.kept)
    surface = fit_picture(stack.light(scene.tone.simplest()), kept, stack.clipped, mask, scene)
    normals, albedo = np.zeros((*mask.shape, 3), np.float32), np.zeros(mask.shape, np.float32)
    normals[mask], albedo[mask] = split_albedo(surface[:3].T)
    return PhotoRelief.of(normals, albedo, mask, size_of(mask) / FINEST, stack.grid)


def _refitted(
    working: WorkingCopy,
    prepared: Preparation,
    settings: Settings,
    lighting: Lighting,
    placement: Placement,
    relief: PhotoRelief,
    progress: Progress,
) -> Lighting:
    """The right way out and, where they were fitted, fitted again with the scan as a term."""
    assert lighting.model is not None
    scene = lighting.model.inside_out() if placement.inside_out else lighting.model
    turned, calibrated = replace(lighting, model=scene), lighting.calibrated
    if calibrated is None or calibrated.diagnostics is None:
        return turned
    if placement.inside_out and prepared.measured is not None:
        return turned  # the fit would hold the given lights, which the scan has just refuted
    again = find_lights(
        working,
        prepared,
        replace(settings, invert=False, orient="auto"),
        progress,
        (replace(calibrated, model=scene), np.arange(len(scene.power))),
        shapes=(ScanShape.of(placement.compare(relief), placement.slant_error),),
        camera=placement.camera,
    )
    return turned if again.model is None else again
