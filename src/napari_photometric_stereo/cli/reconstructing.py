"""`photostereo reconstruct`: the pipeline's steps, with refusals before the long work."""

import os
import traceback
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import PhotometricStereoError
from ..io.photos.capture import Capture
from ..io.photos.formats import SUFFIXES
from ..io.relightable import RELIGHTABLE_SUFFIXES
from ..io.results.export_options import ExportOptions
from ..pipeline.reconstruction import reconstruction_of, save_result
from ..pipeline.relightable_import import import_relightable
from ..pipeline.saving.result import require_room_for_result
from ..pipeline.settings import Settings
from ..pipeline.workers import one_blas_thread
from . import checking, terminal


def reconstruct(
    photos: Path | Capture,
    settings: Settings,
    out: Path,
    options: ExportOptions,
    *,
    overwrite: bool,
    kept_folder: Path | None = None,
) -> None:
    """Judge one capture or relightable file, print the report, and save the surface."""
    opened = photos if isinstance(photos, Capture) else checking.open_source(photos, kept_folder)
    require_room_for_result(out, opened, settings, options, overwrite=overwrite)
    if kept_folder is not None and out.resolve().is_relative_to(kept_folder.resolve()):
        raise PhotometricStereoError(
            f"The kept photos need a folder of their own, without the result. Try {out / 'kept'}."
        )
    if isinstance(opened, Capture):
        assessment = checking.assess_aloud(opened, settings, kept_folder, hold=True)
        terminal.print_report(assessment.report)
        with terminal.progress_bars() as progress, one_blas_thread():
            result = reconstruction_of(assessment, progress, hold=bool(options.relightable))
    else:
        with terminal.progress_bars() as progress:
            result = import_relightable(opened, settings, progress)
        terminal.print_notes(result.report.notes)
        terminal.print_report(result.report)
    with terminal.progress_bars() as progress, one_blas_thread():
        save_result(out, result, options, overwrite=overwrite, progress=progress)
    terminal.print_note(f"Wrote {out}. Open {out / 'report.html'} in a browser.")
    if result.sources.assessment is not None:
        checking.save_kept(result.sources.assessment, kept_folder)
    if result.report.verdict == "unusable":
        terminal.print_warning(
            f"WARNING: {result.report.name} is unusable. The surface in {out} is saved only to be "
            "looked at: do not measure or publish it."
        )


def reconstruct_each(
    paths: Sequence[Path],
    settings: Settings,
    out: Path,
    options: ExportOptions,
    *,
    overwrite: bool,
    kept_folder: Path | None,
) -> None:
    """Reconstruct into one subfolder each. A capture that fails does not stop the others."""
    paths = list({path.resolve(): path for path in paths}.values())
    failed = []
    for path, name in zip(paths, subfolder_names(paths), strict=True):
        terminal.print_note(f"Capture {path}")
        kept = None if kept_folder is None else kept_folder / name
        try:
            reconstruct(path, settings, out / name, options, overwrite=overwrite, kept_folder=kept)
        except (PhotometricStereoError, OSError, MemoryError) as error:
            terminal.print_error(error)
            failed.append(path)
        except Exception:  # a fault of ours: show it in full, and spare the rest of the batch
            traceback.print_exc()
            failed.append(path)
    if failed:
        raise PhotometricStereoError(
            f"{len(failed)} of {len(paths)} captures failed: {', '.join(map(str, failed))}."
        )


def subfolder_names(paths: Sequence[Path]) -> list[str]:
    """Each capture's name, led by its parents' where that is needed to tell it from the others."""
    trails = [_trail(Path(os.path.normpath(path.absolute()))) for path in paths]
    depths = [1] * len(paths)
    while True:
        names = ["-".join(trail[-depth:]) for trail, depth in zip(trails, depths, strict=True)]
        counts = Counter(name.casefold() for name in names)
        clashing = [index for index, name in enumerate(names) if counts[name.casefold()] > 1]
        deeper = [index for index in clashing if depths[index] < len(trails[index])]
        if not clashing:
            return names
        for index in deeper:
            depths[index] += 1
        if not deeper:  # such as a.tif beside a.tiff
            for index in clashing:
                trails[index], depths[index] = (f"{trails[index][-1]}-{index + 1}",), 1


def _trail(path: Path) -> tuple[str, ...]:
    """The names that lead to a capture, ending in its own. A light file has its folder's."""
    if path.is_file():
        has_own_name = path.suffix.lower() in SUFFIXES + RELIGHTABLE_SUFFIXES
        path = path.with_suffix("") if has_own_name else path.parent
    return path.parts[1:] or ("capture",)
