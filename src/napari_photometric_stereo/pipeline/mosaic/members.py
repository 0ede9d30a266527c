"""The captures of a mosaic: solved or loaded, reduced, and with their full-size maps put away."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.alignment.wall.bounds import NINE_IN_TEN
from ...core.alignment.wall.pieces import OwnErrors, Piece
from ...core.errors import PhotometricStereoError
from ...core.progress import Progress
from ...core.surface.maps import SurfaceMaps
from ...io.photos.capture import Capture
from ...io.relightable import is_relightable
from ...io.results.export_options import ExportOptions
from ...io.results.folder import (
    file_names,
    files_to_replace,
    is_result,
    result_folder,
)
from ...io.results.sources import Input, input_of, require_apart, require_writable
from ...report.description import NO_DESCRIPTION, Description
from ...report.report import Report, Uncertainty
from ..api import as_capture, open_surface, reconstruct
from ..reconstruction import Reconstruction
from ..scratch import ScratchFile
from ..settings import Settings
from ..workers import watched
from . import SHARED_SETTINGS

Opened = Capture | Path | Reconstruction
"""Photos; a result folder or a relightable file; or a result in memory."""

_MAP_BYTES = 40  # for each pixel of a colour capture
_MIN_PIXELS = 2500  # of a surface: fewer hold too few patches to tie
_BEND_PER_BOUND = 1.2  # a bend's largest terms, over its bound
_MIN_PRIOR = OwnErrors(depth=0.03, bend=0.001, slant=0.1)  # no capture is taken to be better


@dataclass(frozen=True, eq=False)
class Member:
    """A capture that is ready to be joined or, if it has no `piece`, the `refusal` in words.

    Attributes
    ----------
    origin
        The photos behind it, for a deposit of the mosaic.
    full_maps
        Reads the maps at full size, which are not held meanwhile.
    """

    name: str
    source: str
    refusal: str = ""
    report: Report | None = None
    description: Description = NO_DESCRIPTION
    origin: Input | None = None
    piece: Piece | None = None
    full_maps: Callable[[], SurfaceMaps] | None = None


def open_captures(captures: Sequence[Any]) -> list[Opened]:
    """Each once. What cannot be opened is refused now, before the long work."""
    opened: dict[object, Opened] = {}
    for index, capture in enumerate(captures):
        if isinstance(capture, str | os.PathLike):
            path = result_folder(Path(capture))
            is_surface = is_result(path) or is_relightable(path)
            opened[path.resolve()] = path if is_surface else as_capture(path)
        else:
            opened[index] = capture if isinstance(capture, Reconstruction) else as_capture(capture)
    if not opened:
        raise PhotometricStereoError("There is nothing to join. Give a capture, or several.")
    return list(opened.values())


def require_room(
    folder: Path, sources: Sequence[Opened], options: ExportOptions, *, overwrite: bool
) -> None:
    """Refuse a folder that is taken, holds a capture's photos, or is a result to be joined."""
    require_writable(folder)
    for source in sources:
        if isinstance(source, Path) and is_result(source):
            if source.resolve() == folder.resolve():
                raise PhotometricStereoError(
                    f"{folder} is one of the results to be joined. Choose another folder."
                )
        elif not isinstance(source, Reconstruction):
            require_apart(folder, input_of(source))
    files_to_replace(folder, file_names(options, ()), overwrite=overwrite)


def prepare_members(
    sources: Sequence[Opened], settings: Settings, progress: Progress
) -> list[Member]:
    """Solve or load each in turn. One that fails does not stop the others."""
    pixels = sum(int(np.prod(s.photos.shape[:2])) for s in sources if isinstance(s, Capture))
    store, members = _Store(_MAP_BYTES * pixels), []
    for index, source in enumerate(sources):

        def own(stage: str, done: float, number: int = index + 1) -> None:
            progress(f"Capture {number} of {len(sources)}: {stage or 'Reading'}", done)

        members.append(_member(source, settings, store, own))
    return members


def source_path(source: Opened) -> Path | None:
    """Where it lies; None if it is only in memory."""
    if isinstance(source, Reconstruction):
        return source.sources.origin.path if source.sources.origin else None
    return source if isinstance(source, Path) else source.path


def source_name(source: Opened) -> str:
    """What the user calls it."""
    if isinstance(source, Reconstruction):
        return source.report.name
    return source.resolve().name if isinstance(source, Path) else source.name


def _member(source: Opened, settings: Settings, store: "_Store", progress: Progress) -> Member:
    path = source_path(source)
    member = Member(source_name(source), "" if path is None else str(path.resolve()))
    if isinstance(source, Capture):
        shared = {name: getattr(settings, name) for name in SHARED_SETTINGS}
        try:
            result = reconstruct(source, progress=progress, **shared)
        except PhotometricStereoError as error:
            return replace(member, refusal=str(error))
    elif isinstance(source, Path):
        result = watched(partial(open_surface, source), None, progress)
    else:
        result = source
    maps, report = result.maps, result.report
    if report.verdict == "unusable":
        reasons = (finding.message for finding in report.findings if finding.severity == "unusable")
        return replace(member, refusal=next(reasons, "Its verdict is unusable."))
    piece = watched(lambda _: Piece.of(maps), "Reducing", progress) if maps.mask.any() else None
    if piece is None or piece.maps.mask.sum() < _MIN_PIXELS:
        return replace(member, refusal="It has too little unbroken surface. Use a larger mask.")
    full_maps: Callable[[], SurfaceMaps]
    if isinstance(source, Path):
        full_maps = partial(_read_again, source)
    else:
        full_maps = store.put(maps) if isinstance(source, Capture) else partial(replace, maps)
    piece = replace(piece, prior=_prior(report.uncertainty))
    return replace(
        member,
        report=report,
        description=result.description,
        origin=result.sources.origin,
        piece=piece,
        full_maps=full_maps,
    )


def _read_again(path: Path) -> SurfaceMaps:
    return open_surface(path).maps


def _prior(bounds: Uncertainty | None) -> OwnErrors:
    if bounds is None:
        return OwnErrors()
    # A slant shows in a capture's lengths at about a third of its slope.
    slant = 3 * (bounds.length_percent or 0) / 100 / NINE_IN_TEN
    return OwnErrors(
        depth=max(float(np.log1p(bounds.depth_percent / 100)) / NINE_IN_TEN, _MIN_PRIOR.depth),
        bend=max(_BEND_PER_BOUND * bounds.bend_mm_per_m / 1000, _MIN_PRIOR.bend),
        slant=max(slant, _MIN_PRIOR.slant),
    )


class _Store:
    """Maps that were solved here, set aside until they are blended."""

    def __init__(self, size: int) -> None:
        self._file, self._used = ScratchFile(size), 0
        if self._file.capacity < size:
            raise PhotometricStereoError(
                f"The captures' maps need {size / 2**30:.1f} GiB of disk while they are joined. "
                "Free some, set TMPDIR to a folder on another disk, or reconstruct each capture "
                "first and give the results."
            )

    def put(self, maps: SurfaceMaps) -> Callable[[], SurfaceMaps]:
        places = {}
        for field in fields(maps):
            if isinstance(values := getattr(maps, field.name), np.ndarray):
                self._file.write(self._used, np.ascontiguousarray(values, np.float32))
                places[field.name] = self._used, values.shape
                self._used += 4 * values.size
        emptied: dict[str, Any] = dict.fromkeys(places)
        return partial(self._get, replace(maps, **emptied), places)

    def _get(self, rest: SurfaceMaps, places: dict[str, tuple]) -> SurfaceMaps:
        arrays: dict[str, Any] = {}
        for name, (offset, shape) in places.items():
            arrays[name] = np.empty(shape, np.float32)
            self._file.read_into(offset, arrays[name])
        return replace(rest, **arrays)
