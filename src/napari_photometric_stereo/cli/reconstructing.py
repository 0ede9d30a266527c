"""`photostereo reconstruct`: the pipeline's steps, with refusals before the long work."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ..core.errors import PhotometricStereoError
from ..io.photos.capture import Capture
from ..io.results.export_options import ExportOptions
from ..pipeline.batch import Job, run_batch
from ..pipeline.reconstruction import reconstruction_of, save_result
from ..pipeline.relightable_import import import_relightable
from ..pipeline.saving.result import require_room_for_result
from ..pipeline.settings import Settings
from ..pipeline.workers import one_blas_thread
from ..report.report import Report
from . import checking, terminal


def reconstruct(
    photos: Path | Capture,
    settings: Settings,
    out: Path,
    options: ExportOptions,
    *,
    overwrite: bool,
    kept_folder: Path | None = None,
    describe: Mapping[str, str] | None = None,
) -> Report:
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
    result = replace(result, describe=describe or {})
    with terminal.progress_bars() as progress, one_blas_thread():
        notes = save_result(out, result, options, overwrite=overwrite, progress=progress)
    terminal.print_notes(notes)
    terminal.print_note(f"Wrote {out}. Open {out / 'report.html'} in a browser.")
    if result.sources.assessment is not None:
        checking.save_kept(result.sources.assessment, kept_folder)
    if result.report.verdict == "unusable":
        terminal.print_warning(
            f"WARNING: {result.report.name} is unusable. The surface in {out} is saved only to be "
            "looked at: do not measure or publish it."
        )
    return result.report


def reconstruct_each(
    jobs: Sequence[Job],
    out: Path,
    options: ExportOptions,
    *,
    overwrite: bool,
    kept_folder: Path | None,
) -> None:
    """Reconstruct into one subfolder each. A capture that fails does not stop the others."""

    def work(job: Job, folder: Path) -> Report:
        terminal.print_note(f"Capture {job.path}")
        try:
            return reconstruct(
                job.path,
                job.settings,
                folder,
                options,
                overwrite=overwrite,
                kept_folder=kept_folder and kept_folder / job.name,
                describe=job.describe,
            )
        except (PhotometricStereoError, OSError, MemoryError) as error:
            terminal.print_error(error)
            raise

    outcomes = run_batch(jobs, out, work, terminal.print_note)
    if out.is_dir():
        terminal.print_note(f"{out} has an index of the captures, as a page and as a table.")
    if failed := [str(job.path) for job in jobs if isinstance(outcomes[job.name], Exception)]:
        raise PhotometricStereoError(
            f"{len(failed)} of {len(jobs)} captures failed: {', '.join(failed)}."
        )
