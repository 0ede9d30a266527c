"""Writing that either completes or leaves everything as it was.

Files are written into a hidden staging folder on the same disk, flushed, and only then renamed
into place. A new folder appears in one rename. In a folder that exists, the files to be replaced
first step aside into the staging folder, so that a swap which is cut short can be undone.
A rename lives in its folder, so folders are flushed too, between the steps whose order matters.
"""

import errno
import json
import os
import secrets
import shutil
import socket
import sys
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ..core.errors import PhotometricStereoError
from .names import is_system_file

_STAGING = ".photostereo-partial-"
_MAX_WRITE_SECONDS = 3600  # after which a writer that cannot be seen is taken to have ended
_RETRY_SECONDS = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.5)
_ENDED, _HIDDEN = "ended", "hidden"


@contextmanager
def staged(
    folder: Path, *, replacing: Sequence[str] = (), last: str = "", label: Path | None = None
) -> Iterator[Path]:
    """Yield an empty folder to fill; when the block ends, its content moves into `folder`.

    Parameters
    ----------
    replacing
        The files in `folder` that go, and the subfolders, whose names end in "/". Nothing else
        is touched. It is read only when the block ends, so the block may still add to it.
    last
        The file that marks the set as complete: it is the first to leave and the last to arrive.
    label
        What an error names, if not `folder`.
    """
    with _explained(label or folder):
        folder = folder.resolve()
        home = next(path for path in (folder, *folder.parents) if path.exists())
        recover(home)
        staging = home / f"{_STAGING}{_writer(os.getpid())}-{secrets.token_hex(3)}"
        try:
            (staging / "new").mkdir(parents=True)
            yield staging / "new"
            for path in (staging / "new").rglob("*"):
                if path.is_dir():
                    _flush_folders(path)
                elif not is_system_file(path.name):
                    patiently(_flush, path)
            _flush_folders(staging / "new")
            if home == folder:
                _swap(staging, sorted(replacing, key=lambda name: name != last), last)
            else:
                folder.parent.mkdir(parents=True, exist_ok=True)
                patiently((staging / "new").rename, folder)
                _flush_folders(*(path for path in folder.parents if path.is_relative_to(home)))
        finally:
            _clear(staging)


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """Yield a path to write; when the block ends, that file replaces `path` in one step."""
    with staged(path.parent, replacing=[path.name], label=path) as draft:
        yield draft / path.name


def recover(folder: Path) -> None:
    """Undo and remove what killed processes left in `folder`, where it can be written."""
    with suppress(OSError, ValueError):
        for staging in list(folder.glob(f"{_STAGING}*")):
            if _abandoned(staging):
                _clear(staging)


def is_staging(path: Path) -> bool:
    """Whether `path` is one of our staging folders."""
    return path.name.startswith(_STAGING)


def _writer(pid: int) -> str:
    """Computer, process and its start: the number alone is soon given to another process."""
    import psutil

    try:
        process = psutil.Process(pid)
        age = process.create_time() - psutil.boot_time()
        started = _ENDED if process.status() == psutil.STATUS_ZOMBIE else f"{abs(age):.0f}"
    except psutil.NoSuchProcess:
        started = _ENDED
    except psutil.Error:  # such as another user's, which may well be running
        started = _HIDDEN
    return f"{zlib.crc32(socket.gethostname().encode()):x}-{pid}-{started}"


def _abandoned(staging: Path) -> bool:
    computer, pid, started, _ = staging.name.removeprefix(_STAGING).split("-")
    this_computer, _, running_since = _writer(int(pid)).split("-")
    if computer == this_computer and running_since == _ENDED:
        return True
    if computer != this_computer or _HIDDEN in (started, running_since):
        return time.time() - staging.stat().st_mtime > _MAX_WRITE_SECONDS
    return abs(int(running_since) - int(started)) > 1


def _swap(staging: Path, leaving: Sequence[str], last: str) -> None:
    folder, new, old = staging.parent, staging / "new", staging / "old"
    arriving = sorted(_names_in(new), key=lambda name: name == last)
    for name in arriving:
        if not {name, f"{name}/"} & set(leaving) and os.path.lexists(folder / name):
            raise PhotometricStereoError(
                f"{folder / name} is in the way and will not be replaced. Move it, or choose "
                "another place."
            )
    if len(arriving) == 1 and set(leaving) <= set(arriving):
        patiently((new / arriving[0]).replace, folder / arriving[0])
        _flush_folders(folder)
        return
    (staging / "arriving.json").write_text(json.dumps(arriving), "ascii")
    patiently(_flush, staging / "arriving.json")
    old.mkdir()
    _flush_folders(staging, folder)
    for name in leaving:
        if (folder / name).is_file() or (name.endswith("/") and (folder / name).is_dir()):
            patiently((folder / name).rename, old / name)
    _flush_folders(old, folder)
    for name in arriving:
        if name == last:
            _flush_folders(folder)
        patiently((new / name).rename, folder / name)
    _flush_folders(folder, new)


def patiently(action: Callable[..., object], *arguments: Path) -> None:
    """Try again for a while: on Windows a virus scanner or an indexer holds each new file open."""
    for pause in _RETRY_SECONDS:
        with suppress(PermissionError):
            action(*arguments)
            return
        time.sleep(pause)
    action(*arguments)


def _names_in(folder: Path) -> list[str]:
    """On a card or a stick, macOS puts a `._name` beside each file, and moves it with the file."""
    return [path.name for path in folder.iterdir() if not is_system_file(path.name)]


def _clear(staging: Path) -> None:
    """Remove a staging folder, after undoing its swap if that was begun and not finished."""
    folder, new, old = staging.parent, staging / "new", staging / "old"
    journal = staging / "arriving.json"
    if old.is_dir() and new.is_dir() and _names_in(new) and journal.exists():
        arriving = [Path(name).name for name in json.loads(journal.read_text("ascii"))]
        for name in arriving:
            if not (new / name).exists() and (folder / name).exists():
                patiently((folder / name).rename, new / name)
        for name in sorted(_names_in(old), key=lambda name: name == arriving[-1]):
            patiently((old / name).replace, folder / name)
        _flush_folders(folder)
    # The journal goes first, so that a half-removed staging folder is not taken for a swap.
    with suppress(OSError):
        journal.unlink()
    shutil.rmtree(staging, ignore_errors=True)


def _flush(path: Path) -> None:
    """Reach the disk now: a flat battery loses what is cached, and a full disk may say so late."""
    with path.open("rb+") as file:
        _sync(file.fileno())


def _flush_folders(*folders: Path) -> None:
    """Windows cannot open a folder, and journals renames itself. Some network shares refuse."""
    for folder in folders:
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                _sync(descriptor)
            finally:
                os.close(descriptor)


def _sync(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":  # there, fsync leaves the data in the drive's own cache
        import fcntl

        with suppress(OSError):  # not every file system can
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


@contextmanager
def _explained(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        # NumPy reports a short write, which a full disk causes, with no error number.
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, None):
            way_out = "Free some space on that disk, or choose another"
        else:
            way_out = "Close any program that has it open, or choose another place"
        raise PhotometricStereoError(
            f"{target} could not be written ({error.strerror or error}), and nothing there was "
            f"changed. {way_out}."
        ) from error
