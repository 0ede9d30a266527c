"""Where the inputs lie: to keep out of them, and to find them again after a move."""

import os
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ...core.errors import PhotometricStereoError
from ..names import bare
from ..photos.capture import Capture
from ..photos.sequences import FilePhotos
from ..relightable import is_relightable, main_file

_SAMPLED_BYTES = 2**16
_BLOCK_BYTES = 2**20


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
        return Input.of(main_file(opened))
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


def origin_of(inputs: Mapping[str, "Input"]) -> "Input | None":
    """Among a result's inputs, the photos or the relightable file."""
    return inputs.get("photos") or inputs.get("relightable")


@dataclass(frozen=True)
class StoredInput:
    """An `Input` as report.json holds it: its `path` whole, and `relative` to the result."""

    path: str
    relative: str | None
    fingerprints: dict[str, str | None]
    checksums: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Input:
    """A file or a folder that a result was made from.

    Attributes
    ----------
    path
        Where it is. If it has not been `found` whole: where most of it is, or where it last was.
    fingerprints
        Of each of its files, by their path from its folder. They are quick to take.
    checksums
        Of the whole of each file, taken when the result is first saved.
    """

    path: Path
    fingerprints: dict[str, str | None]
    found: bool = True
    checksums: dict[str, str] = field(default_factory=dict)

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
    def find(cls, stored: StoredInput, folder: Path) -> "Input":
        """Look for it from the result's `folder`: moved along, where it was, beside or around."""
        lost = cls(Path(stored.path), stored.fingerprints, False, stored.checksums)
        places = filter(None, (stored.relative, stored.path, f"../{bare(stored.path)}", ".."))
        return lost.among(Path(os.path.normpath(folder / place)) for place in places)

    def among(self, places: Iterable[Path]) -> "Input":
        """At the first of the `places` that has all its files, or else the one that has most."""
        best, most = replace(self, found=False), 0
        for path in filter(os.path.exists, places):  # which, unlike Path's, never raises
            moved = replace(self, path=path, found=False)
            count = sum(map(moved._has_fingerprint, self.fingerprints))
            if count == len(self.fingerprints):
                return replace(moved, found=True)
            if count > most:
                best, most = moved, count
        return best

    def file(self, name: str) -> Path:
        """One of its files, by its key in `fingerprints`."""
        return Path(os.path.normpath(_folder_of(self.path) / name))

    def is_unchanged(self, name: str) -> bool:
        """Whether one of its files is there, and as it was. This reads all of it."""
        known = self.checksums.get(name)
        return self._has_fingerprint(name) and (not known or known == _checksum(self.file(name)))

    def to_dict(self, folder: Path) -> dict[str, Any]:
        """What a result in `folder` keeps of it."""
        try:
            relative = Path(os.path.relpath(self.path, folder.resolve())).as_posix()
        except ValueError:  # on another Windows drive
            relative = None
        checksums = self.checksums or {
            name: checksum
            for name in self.fingerprints
            if self._has_fingerprint(name) and (checksum := _checksum(self.file(name)))
        }
        return asdict(StoredInput(str(self.path), relative, self.fingerprints, checksums))

    def _has_fingerprint(self, name: str) -> bool:
        known = self.fingerprints[name]
        return known is not None and _fingerprint(self.file(name)) == known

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


def _checksum(file: Path) -> str | None:
    checksum = 0
    try:
        with file.open("rb") as stream:
            while block := stream.read(_BLOCK_BYTES):
                checksum = zlib.crc32(block, checksum)
    except OSError:
        return None
    return f"{checksum:08x}"


def _folder_of(path: Path) -> Path:
    return path if os.path.isdir(path) else path.parent  # noqa: PTH112 (this one never raises)
