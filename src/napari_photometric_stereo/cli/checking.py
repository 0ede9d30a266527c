"""`photostereo check`. What only a surface or a file needs is imported late, to start sooner."""

import json
from pathlib import Path

from ..core.errors import PhotometricStereoError
from ..io.photos.capture import Capture, open_capture
from ..io.relightable import is_relightable
from ..pipeline.checking.assessment import Assessment, assess
from ..pipeline.checking.scan import scan_of
from ..pipeline.reading.reduction import Reducer
from ..pipeline.reading.working_copy import read_working_copy
from ..pipeline.settings import Settings
from ..pipeline.workers import one_blas_thread
from ..report.report import Report
from . import terminal


def check(photos: Path, settings: Settings, *, as_json: bool, kept_folder: Path | None) -> None:
    """Judge one capture or relightable file, and print the report."""
    opened = open_source(photos, kept_folder)
    if isinstance(opened, Capture):
        assessment = assess_aloud(opened, settings, kept_folder)
        _print(assessment.report, as_json)
        save_kept(assessment, kept_folder)
    else:
        from ..pipeline.relightable_import import check_relightable

        report = check_relightable(opened, settings)
        terminal.print_notes(report.notes)
        _print(report, as_json)


def open_source(path: Path, kept_folder: Path | None) -> Capture | Path:
    """The capture, or the path itself for a .ptm or .rti file."""
    if not is_relightable(path):
        return open_capture(path)
    if kept_folder is not None:
        raise PhotometricStereoError(f"{path.name} holds no photos to keep. Leave out --save-kept.")
    return path


def assess_aloud(
    capture: Capture, settings: Settings, kept_folder: Path | None, *, hold: bool = False
) -> Assessment:
    """With progress and notes. `hold` keeps the decoded photos for the surface."""
    if kept_folder is not None:
        from ..pipeline.saving.result import require_room_for_photos

        require_room_for_photos(kept_folder, capture)
    terminal.print_notes(capture.notes)
    with terminal.progress_bars() as progress, one_blas_thread():
        scan_of(settings, progress)  # a bad scan is refused before the photos are read
        working = read_working_copy(capture, settings, progress, Reducer(hold=hold))
        assessment = assess(working, settings, progress)
    terminal.print_notes(assessment.report.notes, told=capture.notes)
    return assessment


def save_kept(assessment: Assessment, folder: Path | None) -> None:
    """Copy the kept photos, if a folder was given."""
    if folder is None:
        return
    from ..pipeline.saving.result import save_kept_photos

    with terminal.progress_bars() as progress:
        notes = save_kept_photos(folder, assessment, progress=progress)
    saved = f"Saved the {assessment.selection.kept.sum()} kept photos in {folder}."
    terminal.print_notes([*notes, saved])


def _print(report: Report, as_json: bool) -> None:
    if as_json:
        print(json.dumps(report.to_dict(), indent=1, allow_nan=False), flush=True)
    else:
        terminal.print_report(report)
