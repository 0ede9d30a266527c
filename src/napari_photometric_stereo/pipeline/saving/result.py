"""Saving notes, relightable files and kept photos, and refusing a folder before the long work."""

import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.progress import Progress, silent
from ...io.kept import require_empty, write_kept_photos
from ...io.photos.capture import Capture
from ...io.results.annotations import Annotations
from ...io.results.export_options import RELIGHTABLE_NAMES, ExportOptions
from ...io.results.folder import (
    LIGHTS,
    MASK,
    file_names,
    files_to_replace,
    result_folder,
    stored_annotations,
)
from ...io.results.lock import locked
from ...io.results.map_files import read_map
from ...io.results.result_files import copy_web_page, replace_annotations
from ...io.results.sources import input_of, require_apart
from ...io.results.stored_result import StoredResult
from ..checking.assessment import Assessment
from ..settings import Settings, is_word
from .relightable_files import write_relightable_files
from .sources import Saved, Sources


def save_annotations(
    folder: str | os.PathLike[str], annotations: Annotations, seen: Annotations | None = None
) -> list[str]:
    """Replace the annotations of a saved result, in its pages too. Return notes for the user.

    `seen` holds those that the caller last read or wrote there: what others have changed since
    then is kept. By default, the caller has seen all.
    """
    folder = result_folder(Path(folder))
    with locked(folder):
        return replace_annotations(folder, annotations, seen or stored_annotations(folder))


def save_relightable(
    formats: Sequence[str],
    sources: Sources,
    settings: Settings,
    progress: Progress,
    draft: Path,
    result: StoredResult,
) -> None:
    """Write these formats into a staging folder. A loaded result's own files are copied."""
    copied = _copy_relightable(formats, sources.saved, draft, result) if sources.saved else []
    if not (missing := [kind for kind in formats if kind not in copied]):
        return
    source = sources.assessment or sources.relightable
    if source is None and sources.path("photos"):
        source = sources.checked(result.report, settings, progress)
    made = draft / "made"  # a folder of its own, since the writer makes and removes an .rti
    made.mkdir()
    write_relightable_files(
        made,
        source,
        result.report,
        result.maps,
        missing,
        result.annotations or Annotations(),
        progress,
        description=result.description,
    )
    for name in (RELIGHTABLE_NAMES[kind] for kind in missing):
        (made / name).rename(draft / name)
    shutil.rmtree(made)


def _copy_relightable(
    formats: Sequence[str], saved: Saved, draft: Path, result: StoredResult
) -> list[str]:
    """Those that could be copied: none if the folder no longer holds this surface."""
    copied = []
    with locked(saved.folder), suppress(PhotometricStereoError):
        height = read_map(saved.folder / "height.tif")
        if not np.array_equal(height, result.maps.height, equal_nan=True):
            return []
        # The page comes last, since it alone may be found damaged.
        for kind in sorted(set(formats) & set(saved.relightable), key="web".__eq__):
            old, new = (folder / RELIGHTABLE_NAMES[kind] for folder in (saved.folder, draft))
            if kind == "web":
                copy_web_page(old, new, result)
            elif old.is_dir():
                shutil.copytree(old, new, copy_function=shutil.copyfile)
            elif old.is_file():
                shutil.copyfile(old, new)
            copied += [kind] * new.exists()
    return copied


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
    optional = [MASK] * with_mask + [LIGHTS] * isinstance(capture, Capture)
    files_to_replace(folder, file_names(options, optional), overwrite=overwrite)


def require_room_for_photos(folder: Path, capture: Capture) -> None:
    """Raise now what `save_kept_photos` would raise about `folder` after the long work."""
    require_apart(folder, input_of(capture))
    require_empty(folder)
