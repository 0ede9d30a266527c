"""Where the inputs lie: to keep out of them, and to find them again after a move."""

import os
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...core.errors import PhotometricStereoError
from ..photos.capture import Capture
from ..photos.sequences import FilePhotos
from ..relightable import is_relightable

_SAMPLED_BYTES = 2**16


def photo_files(capture: Capture) -> tuple[Path, ...]:
    """One file for each photo; empty for an array or a multi-page file."""
    return capture.photos.paths if isinstance(capture.photos, FilePhotos) else ()


def require_apart(folder: Path, origin: "Input | None") -> None:
    """Refuse to write among the photos or beside a relightable file, or where no folder can be."""
    inputs = origin.folders if origin is not None and origin.found else set()
    folder = folder.resolve()
    if os.path.exists(folder) and any(path.exists() and path.samefile(folder) for path in inputs):  # noqa: PTH110
        assert origin is not None
        held = "the photos, and nothing is written among them"
        if is_relightable(origin.path):
            held = f"{origin.path.name}, and nothing is written beside it"
        raise PhotometricStereoError(
            f"{folder} holds {held}. Choose another folder, such as {folder / 'result'}."
        )
    require_writable(folder)


def input_of(opened: Capture | Path) -> "Input | None":
    """A capture's files, or a relightable one; None for photos that were never files."""
    if isinstance(opened, Path):
        return Input.of(opened)
    return None if opened.path is None else Input.of(opened.path, photo_files(opened))


def require_writable(folder: Path) -> None:
    """Raise if `folder` cannot be made or written."""
    folder = folder.resolve()
    try:
        home = next(path for path in (folder, *folder.parents) if path.exists())
    except OSError as error:
        raise PhotometricStereoError(
            f"{folder} cannot be used ({error.strerror}). Choose another folder."
        ) from error
    if not home.is_dir():
        raise PhotometricStereoError(f"{home} is a file, not a folder. Choose another name.")
    if not os.access(home, os.W_OK | os.X_OK):
        raise PhotometricStereoError(f"{home} is read-only. Choose another folder.")


@dataclass(frozen=True)
class Input:
    """A file or a folder that a result was made from.

    Attributes
    ----------
    path
        Where it is or, if it has not been `found`, where it last was.
    fingerprints
        Of each of its files, by their path from its folder.
    """

    path: Path
    fingerprints: dict[str, str | None]
    found: bool = True

    @classmethod
    def of(cls, path: Path, files: Sequence[Path] = ()) -> "Input":
        """An input that consists of `files`, or is one."""
        fingerprints = {
            Path(os.path.relpath(file, _folder_of(path))).as_posix(): _fingerprint(file)
            for file in files or (path,)
        }
        # A file that is a link belongs to the folder that holds the link.
        resolved = path.resolve() if path.is_dir() else path.parent.resolve() / path.name
        return cls(resolved, fingerprints)

    @classmethod
    def find(cls, stored: dict[str, Any], folder: Path) -> "Input":
        """Look for it from the result's `folder`: moved along, where it was, beside or around."""
        name, marks = stored["path"].replace("\\", "/").rpartition("/")[2], stored["fingerprints"]
        for place in filter(None, (stored["relative"], stored["path"], f"../{name}", "..")):
            path = Path(os.path.normpath(folder / place))
            if os.path.exists(path) and all(  # noqa: PTH110 (this one never raises)
                mark is not None and _fingerprint(_folder_of(path) / file) == mark
                for file, mark in marks.items()
            ):
                return cls(path, marks)
        return cls(Path(stored["path"]), marks, found=False)

    def to_dict(self, folder: Path) -> dict[str, Any]:
        """What a result in `folder` keeps of it."""
        try:
            relative = Path(os.path.relpath(self.path, folder.resolve())).as_posix()
        except ValueError:  # on another Windows drive
            relative = None
        return {"path": str(self.path), "relative": relative, "fingerprints": self.fingerprints}

    @property
    def folders(self) -> set[Path]:
        """Those that hold its files."""
        home = _folder_of(self.path)
        folders = {(home / file).parent for file in self.fingerprints}
        return folders | {home} if self.path.is_dir() else folders


def _fingerprint(file: Path) -> str | None:
    """Size and a checksum of the middle: cameras repeat names, and plain TIFFs sizes too."""
    try:
        if not file.is_file():
            return None
        size = file.stat().st_size
        with file.open("rb") as stream:
            stream.seek(max(0, size - _SAMPLED_BYTES) // 2)
            return f"{size}-{zlib.crc32(stream.read(_SAMPLED_BYTES)):08x}"
    except OSError:
        return None


def _folder_of(path: Path) -> Path:
    return path if path.is_dir() else path.parent
