"""One program at a time in a result folder. The system lifts the lock of one that is killed."""

import errno
import os
import sys
import tempfile
import threading
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_held: set[tuple[int, Path]] = set()  # threads with their folders: a thread may lock one again


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait for other threads and processes. A folder that cannot be locked is used unlocked.

    That is one that does not exist yet, and one on some network shares.
    """
    folder = Path(os.path.realpath(folder))
    holder = threading.get_ident(), folder
    with ExitStack() as release:
        if holder not in _held:
            with suppress(OSError):
                _acquire(folder, release)
                _held.add(holder)
                release.callback(_held.remove, holder)
        yield


def _acquire(folder: Path, release: ExitStack) -> None:
    if sys.platform == "win32":  # which cannot lock a folder, so a file stands for it
        import msvcrt

        name = f"photostereo-{zlib.crc32(os.fsencode(os.path.normcase(folder))):08x}.lock"
        descriptor = os.open(Path(tempfile.gettempdir(), name), os.O_RDWR | os.O_CREAT)
        release.callback(os.close, descriptor)
        while True:
            try:
                msvcrt.locking(descriptor, msvcrt.LK_LOCK, 1)
                break
            except OSError as error:
                if error.errno != errno.EDEADLOCK:  # its word for ten seconds of waiting
                    raise
        release.callback(msvcrt.locking, descriptor, msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        release.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        # Closing would not lift it while a forked process shares the descriptor.
        release.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)
