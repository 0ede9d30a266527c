"""From prepared captures to one result."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ...core.alignment.placing import ScanMismatch
from ...core.alignment.scan import Scan
from ...core.alignment.similarity import scale_of
from ...core.alignment.wall.blending import Blend, plan_shares
from ...core.alignment.wall.layout import Layout, find_links, largest_group, lay_out
from ...core.alignment.wall.on_scan import anchor, scan_over
from ...core.errors import PhotometricStereoError
from ...core.progress import Progress
from ...io.results.sources import Input
from ...report import mosaic as wording
from ...report.verdict import Choice
from ..reconstruction import Reconstruction
from ..saving.sources import Sources
from ..settings import Settings
from ..workers import one_blas_thread, watched
from .members import Member
from .reporting import mosaic_report

MAX_PIXELS = 48_000_000
"""Of a mosaic. Its maps, one capture's and the files being written then fit in 4 GiB."""


def join(
    members: Sequence[Member],
    settings: Settings,
    scan: Scan | None,
    progress: Progress,
    *,
    max_pixels: int = MAX_PIXELS,
) -> Reconstruction:
    """The mosaic of the most members that hang together. The report names the others."""
    members = _named_apart(members)
    ready = [member for member in members if member.piece is not None]
    if not ready:
        reasons = " ".join(f"{member.name}: {member.refusal}" for member in members)
        raise PhotometricStereoError(f"No capture can be used. {reasons}")
    pieces = [member.piece for member in ready if member.piece is not None]
    links = watched(partial(find_links, pieces), None, progress)
    group = largest_group(len(pieces), links)
    layout = watched(partial(lay_out, pieces, links, group), None, progress)
    joined = [ready[index] for index in group]
    findings = [
        wording.not_tied(member.name, [link.ambiguous for link in links if index in link.pair])
        for index, member in enumerate(ready)
        if index not in group
    ]
    left_out = dict(zip((m.name for m in ready if m not in joined), findings, strict=True))
    if scan is not None:
        try:
            layout = watched(partial(anchor, layout, scan), None, progress)
        except ScanMismatch as error:
            findings.append(wording.off_scan(scan.name, str(error)))
            scan = None

    own = np.median(
        [c.scale / p.picture[1] for p, c in zip(layout.pieces, layout.corrections, strict=True)]
    )
    least = layout.grid.spacing * np.sqrt(np.prod(layout.shape) / max_pixels)
    spacing = float(max(own, least))
    if least > own:
        findings.append(wording.reduced(float(least / own), max_pixels))
    width = settings.width if joined[0] is members[0] else None
    if settings.width is not None and width is None and scan is None:
        findings.append(wording.width_unused(members[0].name))
    unit_mm, scale = _scale(layout, joined, scan, width)

    blend = _blend(layout, joined, scan, spacing, progress)
    maps = watched(lambda _: blend.finish(unit_mm and unit_mm * spacing), "Finishing", progress)
    with one_blas_thread():
        report = mosaic_report(members, joined, left_out, layout, blend.grid, findings, scale)
    sources = _sources(joined, None if scan is None else settings.scan)
    return Reconstruction(replace(report, settings=settings.to_dict()), maps, settings, sources)


def _sources(joined: Sequence[Member], scan: object) -> Sources:
    inputs = {f"photos-{number}": m.origin for number, m in enumerate(joined, 1) if m.origin}
    if isinstance(scan, str | os.PathLike):
        inputs["scan"] = Input.of(Path(scan).expanduser())
    return Sources(inputs, description=joined[0].description)


def _named_apart(members: Sequence[Member]) -> list[Member]:
    """Folders of one name, as cameras make them, are told apart by their place in the list."""
    names = [member.name for member in members]
    return [
        replace(member, name=f"{member.name} ({number})")
        if names.count(member.name) > 1
        else member
        for number, member in enumerate(members, 1)
    ]


def _scale(
    layout: Layout, joined: Sequence[Member], scan: Scan | None, width: float | None
) -> tuple[float | None, Choice]:
    """Millimetres to the wall's unit, which is the first capture's width; and whence."""
    if scan is not None and layout.to_scan is not None:
        size, reason = (
            scale_of(layout.to_scan) * scan.unit_mm,
            "as the scan implies; check its unit",
        )
    elif width is not None:
        size, reason = width, "as given"
    elif stated := [
        piece.maps.spacing / piece.grid.spacing / correction.scale
        for piece, correction in zip(layout.pieces, layout.corrections, strict=True)
        if piece.maps.pixel_mm is not None
    ]:
        size, reason = float(np.median(stated)), f"from the scale of {len(stated)} of the captures"
    else:
        return None, Choice("scale", "none", "give the first capture's width, or a scan")
    return size, Choice("scale", f"{joined[0].name} is {size:.1f} mm wide", reason)


def _blend(
    layout: Layout, joined: Sequence[Member], scan: Scan | None, spacing: float, progress: Progress
) -> Blend:
    def plan(_: Progress) -> Blend:
        shares = plan_shares(layout, scan_over(layout, scan) if scan else None)
        return Blend(layout, shares, spacing)

    def add(progress: Progress) -> None:
        for index, member in enumerate(joined):
            assert member.full_maps is not None

            def report(done: float, before: int = index) -> None:
                progress("Blending", (before + done) / len(joined))

            blend.add(index, member.full_maps, report)

    blend = watched(plan, "Levelling the seams", progress)
    watched(add, "Blending", progress)
    return blend
