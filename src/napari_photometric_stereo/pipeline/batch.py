"""Several captures, each into a subfolder, with an index of them all."""

import os
import traceback
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any
from warnings import warn

from ..core.errors import Cancelled, PhotometricStereoError
from ..core.progress import Progress, silent
from ..io.capture_table import CaptureRow, read_capture_table
from ..io.photos.capture import open_capture
from ..io.photos.formats import SUFFIXES
from ..io.relightable import RELIGHTABLE_SUFFIXES, is_relightable
from ..io.results.batch_index import write_index
from ..io.results.export_options import ExportOptions
from ..io.results.private_paths import without_folders
from ..io.results.sources import require_writable
from ..report.description import checked_changes
from ..report.report import Report
from .api import reconstruct
from .reconstruction import save_result
from .saving.result import require_room_for_result
from .settings import FILE_SETTINGS, Settings


@dataclass(frozen=True)
class Job:
    """One capture of a batch, with its own settings and description, and its subfolder's name."""

    name: str
    path: Path
    settings: Settings
    describe: Mapping[str, str]


def batch(
    captures: Iterable[str | os.PathLike[str]],
    out: str | os.PathLike[str],
    *,
    spreadsheet: str | os.PathLike[str] | None = None,
    describe: Mapping[str, str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **settings: Any,
) -> dict[str, Report | Exception]:
    """Reconstruct each capture into a subfolder of `out`, and write index.html and captures.csv.

    Parameters
    ----------
    captures
        Paths, each as `reconstruct` takes one. One that fails does not stop the others.
    spreadsheet
        A CSV or .xlsx file with a row for each capture. Its widths and descriptions overrule
        `width` and `describe`. A capture that it lacks gets a warning.
    describe, overwrite, progress, **settings
        The keywords of `reconstruct` and of `Reconstruction.save`, for all the captures.

    Returns
    -------
    dict
        By the name of each capture's subfolder: its report, or the error that stopped it.
    """
    files = {x.name: settings.pop(x.name) for x in fields(ExportOptions) if x.name in settings}
    paths = [captures] if isinstance(captures, str | os.PathLike) else captures
    jobs, notes = plan_batch(paths, Settings(**settings), checked_changes(describe), spreadsheet)
    for note in notes:
        warn(note, stacklevel=2)
    work = partial(save_job, ExportOptions(**files), overwrite, progress or silent, warn)
    return run_batch(jobs, Path(out).expanduser(), work, warn)


def plan_batch(
    paths: Iterable[str | os.PathLike[str]],
    settings: Settings,
    describe: Mapping[str, str],
    spreadsheet: str | os.PathLike[str] | None,
) -> tuple[list[Job], list[str]]:
    """A job for each capture, and notes on the spreadsheet."""
    given = (Path(path).expanduser() for path in paths)
    unique = list({path.resolve(): path for path in given}.values())
    if not unique:
        raise PhotometricStereoError("No capture was given. Give one folder of photos or more.")
    captures = dict(zip(subfolder_names(unique), unique, strict=True))
    rows, notes = dict[str, CaptureRow](), list[str]()
    if spreadsheet is not None:
        whole = {name: _absolute(path) for name, path in captures.items()}
        rows, notes = read_capture_table(Path(spreadsheet).expanduser(), whole)
    jobs = []
    for name, path in captures.items():
        row = rows.get(name, CaptureRow())
        own = replace(settings, width=row.width or settings.width)
        jobs.append(Job(name, path, own, {**describe, **row.describe}))
    return jobs, notes


def run_batch(
    jobs: Sequence[Job],
    out: Path,
    work: Callable[[Job, Path], Report],
    say: Callable[[str], object],
) -> dict[str, Report | Exception]:
    """Do the `work` for each job and its folder. Even a batch that is stopped gets its index.

    `say` is told if the index could not have its usual names.
    """
    require_writable(out)
    outcomes: dict[str, Report | Exception] = {}
    problems = {}
    try:
        for job in jobs:
            try:
                outcomes[job.name] = work(job, out / job.name)
            except Cancelled:
                raise
            except Exception as error:
                if not isinstance(error, PhotometricStereoError | OSError | MemoryError):
                    traceback.print_exc()  # a fault of ours: show it, and spare the other captures
                traceback.clear_frames(error.__traceback__)  # they hold the capture's photos
                outcomes[job.name], problems[job.name] = error, _in_public(error, job, out)
    finally:
        if out.is_dir():
            for path, usual in zip(write_index(out, problems), ("index", "captures"), strict=True):
                if path.stem != usual:
                    say(f"{path.with_stem(usual)} is yours, so this batch wrote {path.name}.")
    return outcomes


def save_job(
    options: ExportOptions,
    overwrite: bool,
    progress: Progress,
    say: Callable[[str], object],
    job: Job,
    folder: Path,
) -> Report:
    """The plain work of a batch. `say` is told of files that were set aside."""

    def named(stage: str, done: float) -> None:
        try:
            progress(f"{job.name}: {stage}", done)
        except Exception as error:  # raising from it stops the whole batch, not only this capture
            raise Cancelled from error

    opened = job.path if is_relightable(job.path) else open_capture(job.path)
    require_room_for_result(folder, opened, job.settings, options, overwrite=overwrite)
    result = reconstruct(opened, progress=named, describe=job.describe, **vars(job.settings))
    for note in save_result(folder, result, options, overwrite=overwrite, progress=named):
        say(f"In {folder}, {note}")
    return result.report


def _in_public(error: Exception, job: Job, out: Path) -> str:
    """An error's text, for a page that shows none of the user's folders."""
    files = [getattr(job.settings, name) for name in FILE_SETTINGS]
    paths = [job.path, out / job.name, *(Path(x) for x in files if isinstance(x, str | Path))]
    folders = [x.parent for path in paths for x in (path, _absolute(path), path.resolve())]
    return without_folders(str(error) or type(error).__name__, [*folders, Path.home()])


def _absolute(path: Path) -> Path:
    return Path(os.path.normpath(path.absolute()))


def subfolder_names(paths: Sequence[Path]) -> list[str]:
    """Each capture's name, led by its parents' where that is needed to tell it from the others."""
    trails = [_trail(_absolute(path)) for path in paths]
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
