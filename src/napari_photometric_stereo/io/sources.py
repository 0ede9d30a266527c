"""Where the inputs lie: to keep out of them, and to find them again after a move."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..core.errors import PhotometricStereoError
from .capture import Capture


def photo_files(capture: Capture) -> tuple[Path, ...]:
    """One file for each photo; empty for an array or a multi-page file."""
    paths = tuple(getattr(capture.photos, "paths", ()))
    return paths if len(set(paths)) == len(capture.photos) else ()


def require_apart(folder: Path, capture: Capture) -> None:
    """Refuse to write among the photos, or where a folder cannot be made."""
    inputs = {path.parent for path in photo_files(capture)}
    if capture.path is not None and capture.path.is_dir():
        inputs.add(capture.path)
    folder = folder.resolve()
    try:
        home = next(path for path in (folder, *folder.parents) if path.exists())
    except OSError as error:
        raise PhotometricStereoError(
            f"{folder} cannot be used ({error.strerror}). Choose another folder."
        ) from error
    if home == folder and any(path.exists() and path.samefile(folder) for path in inputs):
        raise PhotometricStereoError(
            f"{folder} holds the photos, and nothing is written among them. Choose another "
            f"folder, such as {folder / 'result'}."
        )
    if not home.is_dir():
        raise PhotometricStereoError(f"{home} is a file, not a folder. Choose another name.")
    if not os.access(home, os.W_OK | os.X_OK):
        raise PhotometricStereoError(f"{home} is read-only. Choose another folder.")


def describe_source(
    path: Path | None, folder: Path, files: Sequence[Path] = ()
) -> dict[str, Any] | None:
    """What a result in `folder` keeps about an input. Its `files`' sizes tell it from namesakes."""
    if path is None:
        return None
    path = path.resolve()
    try:
        relative = Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        relative = None
    sizes = {
        Path(os.path.relpath(file, _folder_of(path))).as_posix(): file.stat().st_size
        for file in files or (path,)
        if file.is_file()
    }
    return {"path": str(path), "relative": relative, "bytes": sizes}


def find_source(source: dict[str, Any] | None, folder: Path) -> Path | None:
    """An input of the result in `folder`: moved with it, where it was, or beside it."""
    if source is None:
        return None
    name = source["path"].replace("\\", "/").rpartition("/")[2]
    for place in (source["relative"], source["path"], f"../{name}", name, ".."):
        if place is not None and _holds(folder / place, source["bytes"]):
            return (folder / place).resolve()
    return None


def _holds(path: Path, sizes: dict[str, int]) -> bool:
    try:
        found = {name: (_folder_of(path) / name).stat().st_size for name in sizes}
        return bool(sizes) and found == sizes and path.exists()
    except OSError:
        return False


def _folder_of(path: Path) -> Path:
    return path if path.is_dir() else path.parent
