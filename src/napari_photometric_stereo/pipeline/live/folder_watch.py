"""The files of a folder that is being filled, and when each last changed."""

import math
import os
import threading
import time
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path

from ...core.surface.normals import MIN_PHOTOS_KNOWN_LIGHTS
from ...io.photos.capture import SIDECAR_SUFFIXES
from ...io.photos.folders import TABLE_SUFFIXES
from ...io.photos.formats import SUFFIXES

Stamp = tuple[int, int]
"""A file's size, and its time of change by the clock of whatever wrote it."""

_TICK_MS = 40  # the longest that a change, or a request to stop, goes unnoticed
_POLL_SECONDS = 0.3  # a network share does not tell of what another computer writes
_MAX_DEPTH = 2  # reaches DCIM/100CANON from a card's root
_WATCHED_SUFFIXES = (*SUFFIXES, *TABLE_SUFFIXES, *SIDECAR_SUFFIXES)


class FolderWatch:
    """Lists the folder whenever the system reports a change, and a few times a second anyway.

    Attributes
    ----------
    files
        The pictures and light files at the last look. Each look makes a new dict.
    changed_at, appeared_at
        When, by `time.monotonic`, anything last changed, and a new name last appeared.
    """

    def __init__(self, folder: Path, stopped: threading.Event) -> None:
        self._folder, self._stopped = folder, stopped
        self._ticks = _ticks(folder, stopped)
        self._looked_at = self.changed_at = self.appeared_at = -math.inf
        self._changed_at: dict[Path, float] = {}
        self.files = _stamps(folder, _MAX_DEPTH)

    def wait(self) -> bool:
        """Pause for a moment, and look if there is reason to. False once stopped."""
        if next(self._ticks) or time.monotonic() - self._looked_at >= _POLL_SECONDS:
            self.look()
        return not self._stopped.is_set()

    def look(self) -> None:
        """List the folder now."""
        files, now = _stamps(self._folder, _MAX_DEPTH), time.monotonic()
        for path, stamp in files.items():
            if stamp != self.files.get(path):
                self._changed_at[path] = now
        if files != self.files:
            self.changed_at = now
        if files.keys() - self.files.keys():
            self.appeared_at = now
        self.files, self._looked_at = files, now

    def seconds_unchanged(self, path: Path) -> float:
        """Infinite for a file that was there from the start."""
        return time.monotonic() - self._changed_at.get(path, -math.inf)

    def close(self) -> None:
        """Give up the system's watch."""
        self._ticks.close()


def _ticks(folder: Path, stopped: threading.Event) -> Generator[bool, None, None]:
    """Each after a short pause: whether the system reported a change meanwhile."""
    import watchfiles

    # Some drives cannot be watched, and Linux runs out of watches. The regular looks then do.
    with suppress(OSError, RuntimeError):
        for changes in watchfiles.watch(
            folder,
            watch_filter=None,
            debounce=2 * _TICK_MS,
            step=_TICK_MS // 2,
            rust_timeout=_TICK_MS,
            yield_on_timeout=True,
            stop_event=stopped,
            recursive=False,
        ):
            yield bool(changes)
    while True:
        stopped.wait(_TICK_MS / 1000)
        yield False


def _stamps(folder: Path, depth: int) -> dict[Path, Stamp]:
    """Subfolders count, as they do for opening, while the folder holds no capture itself."""
    stamps, subfolders = {}, []
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            with suppress(OSError):  # it may be gone already
                if entry.name.startswith("."):
                    continue
                if entry.is_dir():
                    subfolders.append(Path(entry))
                elif entry.name.lower().endswith(_WATCHED_SUFFIXES):
                    # Not the entry's own: Windows lists the old size of a file that is still open.
                    status = Path(entry).stat()
                    stamps[Path(entry)] = status.st_size, status.st_mtime_ns
    if depth and sum(path.suffix.lower() in SUFFIXES for path in stamps) < MIN_PHOTOS_KNOWN_LIGHTS:
        for subfolder in subfolders:
            stamps |= _stamps(subfolder, depth - 1)
    return stamps
