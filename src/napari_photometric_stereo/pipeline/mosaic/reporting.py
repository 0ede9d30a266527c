"""A mosaic's report: verdict, bounds, and an entry for each capture."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ...core.alignment.wall.adjustment import typical_length
from ...core.alignment.wall.bounds import WallBounds, wall_bounds
from ...core.alignment.wall.layout import Layout
from ...core.alignment.wall.planning import next_capture
from ...core.alignment.wall.rectifying import outline
from ...core.grid import PixelGrid
from ...report import mosaic as wording
from ...report.bounds import GOOD, MIN_GAIN
from ...report.mosaic import CaptureReport
from ...report.report import Report, Uncertainty
from ...report.verdict import Choice, Finding, gravest_first, verdict_of
from .members import Member

_LEAST_BEND = 0.2  # mm a metre: errors that all ties share do not average out
_MAX_MISFIT = 0.003  # of a capture's width; sound captures agree ten times better


def mosaic_report(
    members: Sequence[Member],
    joined: Sequence[Member],
    left_out: Mapping[str, Finding],
    layout: Layout,
    grid: PixelGrid,
    findings: Sequence[Finding],
    scale: Choice,
) -> Report:
    """`left_out` has the reason for each member that could be used but not tied."""
    bounds = wall_bounds(layout.pieces, layout.fit)
    entries = {
        m.name: _entry(index, joined, layout, bounds, grid) for index, m in enumerate(joined)
    }
    for member in members:
        if member not in joined:
            reason = member.refusal or left_out[member.name].message
            entries[member.name] = CaptureReport(
                name=member.name, joined=False, source=member.source, message=reason
            )
    uncertainty = _uncertainty(joined, layout, bounds)
    findings = gravest_first(
        [
            *findings,
            *(wording.unusable(m.name, m.refusal) for m in members if m.refusal),
            *_findings(joined, layout, bounds, uncertainty),
        ]
    )
    return Report(
        name=_name(joined),
        verdict=verdict_of(findings),
        findings=findings,
        removal_order=(),
        frames=(),
        choices=(_overlaps(layout, bounds, grid), *_lenses(layout), scale),
        uncertainty=uncertainty,
        captures=tuple(entries[member.name] for member in members),
    )


def _name(joined: Sequence[Member]) -> str:
    """That of the folder which holds all the captures, if one does."""
    if len(joined) == 1:
        return joined[0].name
    parents = {os.path.dirname(member.source) for member in joined}  # noqa: PTH120 ("" stays "")
    return (len(parents) == 1 and Path(parents.pop()).name) or "mosaic"


def _entry(
    index: int, joined: Sequence[Member], layout: Layout, bounds: WallBounds, grid: PixelGrid
) -> CaptureReport:
    fit, correction = layout.fit, layout.corrections[index]
    own = [n for n, overlap in enumerate(fit.overlaps) if index in (overlap.first, overlap.second)]
    own = [n for n in own if fit.overlaps[n].second is not None] or own  # a scan is far rougher
    others = {side for n in own for side, _ in fit.overlaps[n].sides} - {index}

    def in_pixels(lengths: list[float | None]) -> float | None:
        known = [length for length in lengths if length is not None]
        return round(float(np.sqrt(np.mean(np.square(known))) / grid.spacing), 2) if known else None

    rows, cols = grid.pixels(*outline(layout.views[index], layout.grid).T)
    return CaptureReport(
        name=joined[index].name,
        joined=True,
        source=joined[index].source,
        message="It was inside out, and has been turned." * (correction.depth < 0),
        outline=tuple(map(tuple, np.column_stack([cols, rows]).round(1).tolist())),
        overlaps=tuple(joined[other].name for other in sorted(others)),
        misfit=in_pixels([typical_length(fit.equations[n].gaps) for n in own]),
        left_out_misfit=in_pixels([bounds.left_out[n] for n in own]),
        depth_factor=round(correction.depth, 3),
    )


def _uncertainty(joined: Sequence[Member], layout: Layout, wall: WallBounds) -> Uncertainty | None:
    own = [m.report.uncertainty for m in joined if m.report and m.report.uncertainty]
    if len(own) < len(joined):  # a capture that was not checked may be out by anything
        return None
    if not layout.fit.overlaps:
        return own[0]
    return Uncertainty(
        lights_deg=max(bounds.lights_deg for bounds in own),
        depth_percent=round(wall.depth_percent, 1),
        bend_mm_per_m=round(max(wall.bend_mm_per_m, _LEAST_BEND), 1),
        length_percent=round(max(wall.length_percent, 0.1), 1),
        advice=_advice(joined, layout) if wall.bend_mm_per_m > _LEAST_BEND else "",
    )


def _advice(joined: Sequence[Member], layout: Layout) -> str:
    if (best := next_capture(layout)).gain < MIN_GAIN:
        return ""
    pixel = layout.grid.pixels(np.array(best.x), np.array(best.y))
    down, across = np.divide(pixel, np.subtract(layout.shape, 1))
    return wording.next_viewpoint(across, down, [joined[index].name for index in best.over])


def _findings(
    joined: Sequence[Member], layout: Layout, wall: WallBounds, bounds: Uncertainty | None
) -> list[Finding]:
    names, fit = [member.name for member in joined], layout.fit
    findings = [
        wording.doubtful(member.name, member.report.findings)
        for member in joined
        if member.report and member.report.verdict == "doubtful"
    ]
    guesses = [
        finding
        for member in joined
        for finding in (member.report.findings if member.report else ())
        if finding.code == "inside-out-guess"
    ]
    if len(guesses) == len(joined) and layout.to_scan is None:
        findings.append(guesses[0])
    if turned := [name for name, c in zip(names, layout.corrections, strict=True) if c.depth < 0]:
        findings.append(wording.turned(turned, len(names)))
    pairs = {*layout.disagreeing} | {
        (overlap.first, overlap.second)
        for overlap, part in zip(fit.overlaps, fit.equations, strict=True)
        if overlap.second is not None and typical_length(part.gaps) > _MAX_MISFIT
    }
    findings += [
        wording.disagreeing(names[first], names[second]) for first, second in sorted(pairs)
    ]
    if fit.overlaps and all(misfit is None for misfit in wall.left_out):
        findings.append(wording.UNTESTED)
    if fit.overlaps and bounds and bounds.bend_mm_per_m > GOOD.bend_mm_per_m:
        findings.append(wording.loosely_held(bounds.bend_mm_per_m))
    return findings


def _overlaps(layout: Layout, wall: WallBounds, grid: PixelGrid) -> Choice:
    fit = layout.fit
    if not fit.overlaps:
        return Choice("overlaps", "none", "one capture is only rectified")
    among = [n for n, overlap in enumerate(fit.overlaps) if overlap.second is not None]
    on_scan = len(fit.overlaps) - len(among)
    value = f"{len(among)} between captures" + f", and {on_scan} with the scan" * bool(on_scan)
    gaps = np.vstack([fit.equations[n].gaps for n in among or range(on_scan)])
    reason = f"{len(gaps)} ties meet within {typical_length(gaps) / grid.spacing:.2f} pixels"
    if tested := [length for n in among if (length := wall.left_out[n]) is not None]:
        reason += (
            f"; typically within {np.median(tested) / grid.spacing:.2f} if left out of the fit"
        )
    return Choice("overlaps", value, reason)


def _lenses(layout: Layout) -> list[Choice]:
    """One for each lens that the files state."""
    choices = {}
    for piece, correction in zip(layout.pieces, layout.corrections, strict=True):
        stated, found = (c.focal_mm(piece.picture) for c in (piece.maps.camera, correction.camera))
        if stated and found and layout.fit.overlaps:
            corner = (1 + (piece.picture[0] / piece.picture[1]) ** 2) / 4
            distortion = round(100 * correction.camera.distortion * corner, 1) + 0
            value = f"{found:.1f} mm, with {distortion} % distortion"
            choices[round(stated)] = Choice("lens", value, f"fitted; stated as {stated:.0f} mm")
    return list(choices.values())
