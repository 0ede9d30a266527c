"""Writing that either completes or leaves everything as it was.

Files are written into a hidden staging folder on the same disk, flushed, and only then renamed
into place. A new folder appears in one rename. In a folder that exists, the files to be replaced
first step aside into the staging folder, so that a swap which is cut short can be undone.
"""

import errno
import json
import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ..core.errors import PhotometricStereoError

_STAGING = ".photostereo-partial-"


@contextmanager
def staged(folder: Path, *, replacing: Sequence[str] = (), last: str = "") -> Iterator[Path]:
    """Yield an empty folder to fill; when the block ends, its content moves into `folder`.

    Parameters
    ----------
    replacing
        The files in `folder` that go. No other file is touched.
    last
        The file that marks the set as complete: it is the first to leave and the last to arrive.
    """
    with _explained(folder):
        folder = folder.resolve()
        home = next(path for path in (folder, *folder.parents) if path.exists())
        recover(home)
        staging = home / f"{_STAGING}{os.getpid()}-{secrets.token_hex(4)}"
        try:
            (staging / "new").mkdir(parents=True)
            yield staging / "new"
            for path in (staging / "new").rglob("*"):
                if path.is_file():
                    _flush(path)
            if home == folder:
                _swap(staging, sorted(replacing, key=lambda name: name != last), last)
            else:
                folder.parent.mkdir(parents=True, exist_ok=True)
                (staging / "new").rename(folder)
        finally:
            _clear(staging)


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """Yield a path to write; when the block ends, that file replaces `path` in one step."""
    with _explained(path), staged(path.parent) as draft:
        yield draft / path.name
        if path.exists():
            _flush(draft / path.name)
            (draft / path.name).replace(path)


def recover(folder: Path) -> None:
    """Undo and remove what killed processes left in `folder`, where it can be written."""
    with suppress(OSError):
        for staging in list(folder.glob(f"{_STAGING}*")):
            import psutil

            writer = staging.name.removeprefix(_STAGING).partition("-")[0]
            if writer.isdecimal() and not psutil.pid_exists(int(writer)):
                _clear(staging)


def is_staging(path: Path) -> bool:
    """Whether `path` is one of our staging folders."""
    return path.name.startswith(_STAGING)


def _swap(staging: Path, leaving: Sequence[str], last: str) -> None:
    folder, new, old = staging.parent, staging / "new", staging / "old"
    arriving = sorted((path.name for path in new.iterdir()), key=lambda name: name == last)
    for name in arriving:
        if name not in leaving and os.path.lexists(folder / name):
            raise PhotometricStereoError(
                f"{folder / name} is in the way and will not be replaced. Move it, or choose "
                "another place."
            )
    (staging / "arriving.json").write_text(json.dumps(arriving), "ascii")
    _flush(staging / "arriving.json")
    old.mkdir()
    for name in leaving:
        if (folder / name).is_file():
            (folder / name).rename(old / name)
    for name in arriving:
        (new / name).rename(folder / name)


def _clear(staging: Path) -> None:
    """Remove a staging folder, after undoing its swap if that was begun and not finished."""
    folder, new, old = staging.parent, staging / "new", staging / "old"
    journal = staging / "arriving.json"
    if old.is_dir() and new.is_dir() and any(new.iterdir()) and journal.exists():
        arriving = [Path(name).name for name in json.loads(journal.read_text("ascii"))]
        for name in arriving:
            if not (new / name).exists() and (folder / name).exists():
                (folder / name).rename(new / name)
        for path in sorted(old.iterdir(), key=lambda path: path.name == arriving[-1]):
            path.replace(folder / path.name)
    # The journal goes first, so that a half-removed staging folder is not taken for a swap.
    with suppress(OSError):
        journal.unlink()
    shutil.rmtree(staging, ignore_errors=True)


def _flush(path: Path) -> None:
    """Reach the disk now: a flat battery loses what is cached, and a full disk may say so late."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def _explained(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        # NumPy reports a short write, which a full disk causes, with no error number.
        if error.errno in (errno.ENOSPC, errno.EDQUOT, None):
            way_out = "Free some space on that disk, or choose another"
        else:
            way_out = "Close any program that has it open, or choose another place"
        raise PhotometricStereoError(
            f"{target} could not be written ({error.strerror or error}), and nothing there was "
            f"changed. {way_out}."
        ) from error
