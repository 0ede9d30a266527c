"""The scan step: place the capture on a scan, and find the lights again with the scan's help."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from ...core.alignment.anchoring import anchored
from ...core.alignment.comparison import Comparison
from ...core.alignment.photo_relief import PhotoRelief, size_of
from ...core.alignment.placing import (
    FINEST,
    Placement,
    ScanMismatch,
    as_pairs,
    place,
    place_on_scan,
    placed_again,
)
from ...core.alignment.resection import LensPrior
from ...core.alignment.scan import UNIT_MM, Scan, ScanUnit
from ...core.alignment.scan_bounds import tightened
from ...core.alignment.scan_prior import ScanShape
from ...core.alignment.scan_search import STAGE
from ...core.errors import PhotometricStereoError
from ...core.model.scene import Scene
from ...core.progress import Progress, silent
from ...core.surface.maps import SurfaceMaps
from ...core.surface.normals import split_albedo
from ...core.surface.robust import fit_picture
from ...io.scans import read_scan, require_scan
from ...report.bounds import GOOD
from ...report.choices import SIDE_TOPIC
from ...report.lights import judge
from ...report.report import Report
from ...report.scan import (
    describe_placement,
    doubt_unit,
    mirrored,
    mismatch,
    settles_side,
    uncertainty_on_scan,
)
from ...report.verdict import Choice, gravest_first, verdict_of
from ..reading.working_copy import WorkingCopy
from ..settings import Settings, is_word
from ..workers import watched
from .lighting import Lighting, find_lights
from .preparation import Preparation

_GUESS = "inside-out-guess"
_OF_BOUNDS = "depth-guess", "lights-uncertain", "bend-uncertain", "length-uncertain"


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
    pairs = as_pairs(settings.scan_points, shape)
    stated = settings.width or working.capture.width_mm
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

    guessed = {_GUESS, "lights-unchecked"} & {item.code for item in found.findings}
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
    told = _without(refitted, _GUESS) if settles_side(comparison) else _with_side(refitted, found)
    told = _with_bounds(told, found, final, comparison)
    choices = _merged(told.choices, describe_placement(final, comparison, shape))
    findings = (*told.findings, *doubts, *doubt_unit(final, stated))
    return replace(told, findings=findings, choices=choices), final


def maps_on_scan(
    maps: SurfaceMaps, report: Report, settings: Settings, progress: Progress
) -> tuple[SurfaceMaps, Report]:
    """A surface that has no photos, corrected by any scan; and its report with what that shows."""
    if (scan := scan_of(settings, progress)) is None:
        return maps, report
    pairs, shape, choices = settings.scan_points, maps.mask.shape, report.choices
    try:
        placement = watched(lambda say: place_on_scan(maps, scan, pairs, say), STAGE, progress)
    except ScanMismatch as error:
        said = [mismatch(scan.name, str(error), from_pairs=len(pairs) > 0)]
    else:
        said = list(doubt_unit(placement, maps.pixel_mm and maps.pixel_mm * shape[1]))
        work = partial(anchored, maps, placement, settings.integrator)
        maps, comparison = watched(lambda _: work(), STAGE, progress)
        choices = _merged(choices, describe_placement(placement, comparison, shape))
    findings = gravest_first((*report.findings, *said))
    return maps, replace(report, findings=findings, verdict=verdict_of(findings), choices=choices)


def _merged(earlier: Iterable[Choice], later: Iterable[Choice]) -> tuple[Choice, ...]:
    return tuple({choice.topic: choice for choice in (*earlier, *later)}.values())


def _without(lighting: Lighting, *codes: str) -> Lighting:
    return replace(lighting, findings=tuple(f for f in lighting.findings if f.code not in codes))


def _with_side(lighting: Lighting, alone: Lighting) -> Lighting:
    """With what the photos `alone` said of which way is out."""
    guess = [finding for finding in alone.findings if finding.code == _GUESS]
    side = [choice for choice in alone.choices if choice.topic == SIDE_TOPIC]
    findings = (*_without(lighting, _GUESS).findings, *guess)
    return replace(lighting, findings=findings, choices=_merged(lighting.choices, side))


def _with_bounds(
    lighting: Lighting, alone: Lighting, placement: Placement, comparison: Comparison
) -> Lighting:
    """With the bounds of the corrected surface, in the scene and in the report, judged anew.

    Those of the photos `alone` hold where the scan says nothing.
    """
    scene, found, before = lighting.model, lighting.calibrated, alone.model and alone.model.bounds
    if not (scene and found and found.diagnostics and before):
        return lighting
    bounds = tightened(found.diagnostics.bounds, before, placement, comparison)
    found = replace(found, diagnostics=replace(found.diagnostics, bounds=bounds))
    left = [finding for finding in judge(found, "") if finding.code in _OF_BOUNDS]
    lighting = _without(lighting, *_OF_BOUNDS)
    if bounds.depth_percent < min(before.depth_percent, GOOD.depth_percent):
        depth = Choice("depth scale", "the scan", f"good to {bounds.depth_percent:.0f} %")
        lighting = _without(lighting, "one-elevation")
        lighting = replace(lighting, choices=_merged(lighting.choices, [depth]))
    return replace(
        lighting,
        model=replace(scene, bounds=bounds),
        findings=(*lighting.findings, *left),
        uncertainty=uncertainty_on_scan(bounds, placement, comparison),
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
