"""Saving notes and kept photos, and refusing a folder before the long work."""

import os
from pathlib import Path

from ...core.errors import PhotometricStereoError
from ...core.progress import Progress, silent
from ...io.kept import require_empty, write_kept_photos
from ...io.photos.capture import Capture
from ...io.results.annotations import Annotations
from ...io.results.export_options import ExportOptions
from ...io.results.folder import (
    LIGHTS,
    MASK,
    file_names,
    files_to_replace,
    replace_annotations,
    result_folder,
    stored_annotations,
)
from ...io.results.sources import input_of, require_apart
from ..checking.assessment import Assessment
from ..settings import Settings, is_word


def save_annotations(folder: str | os.PathLike[str], annotations: Annotations) -> None:
    """Replace the annotations of a saved result, and nothing else."""
    replace_annotations(result_folder(Path(folder).expanduser()), annotations)


def save_kept_photos(
    folder: str | os.PathLike[str], assessment: Assessment, *, progress: Progress = silent
) -> tuple[str, ...]:
    """Copy the kept photos, with lights and mask, into a new folder. Return notes for the user."""
    folder, working = Path(folder).expanduser(), assessment.working
    measured = assessment.measured
    if not assessment.selection.kept.any():
        raise PhotometricStereoError("No photo is kept, so there is nothing to save. Keep some.")
    require_room_for_photos(folder, working.capture)
    return write_kept_photos(
        folder,
        working.capture,
        assessment.report,
        estimated=measured is None,
        intensities=None if measured is None else measured.intensities,
        mask=working.mask,
        progress=progress,
    )


def require_room_for_result(
    folder: Path,
    capture: Capture | Path,
    settings: Settings,
    options: ExportOptions,
    *,
    overwrite: bool,
) -> None:
    """Raise now what `save_result` would raise about `folder` after the long work.

    `capture` is a path for a .ptm or .rti file.
    """
    require_apart(folder, input_of(capture))
    if overwrite:
        stored_annotations(folder)
    found = isinstance(capture, Capture) and capture.mask_file is not None
    with_mask = found if is_word(settings.mask, "auto") else not is_word(settings.mask, "none")
    files_to_replace(
        folder,
        file_names(options, {MASK: with_mask, LIGHTS: isinstance(capture, Capture)}),
        overwrite=overwrite,
    )


def require_room_for_photos(folder: Path, capture: Capture) -> None:
    """Raise now what `save_kept_photos` would raise about `folder` after the long work."""
    require_apart(folder, input_of(capture))
    require_empty(folder)
