"""Live mode: when to check a folder that is being filled. `LiveChecker` does each check."""

import os
import threading
import time
from collections.abc import Generator
from contextlib import closing
from functools import partial
from pathlib import Path

from ...core.errors import PhotometricStereoError
from ...core.progress import Progress, silent
from ...io.photos.shots import shot_name
from ..settings import Settings
from ..workers import watched
from .checker import LiveChecker, Update
from .folder_watch import FolderWatch, Stamp

_STILL_SECONDS = 0.03  # the check begins this soon after a change...
_QUIET_SECONDS = 0.7  # ...and counts if no other follows in this time: longer than a burst's gaps
_MAX_WAIT_FOR_FILE = 3.0  # seconds for which one slow file holds up those that are complete
_MAX_WAIT_FOR_BURST = 15.0  # seconds for which a stream of new files does
_MAX_WAIT_FOR_PAIR = 10.0  # seconds for which a JPEG waits for its RAW file
_RETRY_SECONDS = 1.0  # a file may be locked, or be filled without a change of size or time
_DAMAGED_SECONDS = 10.0  # a file that is unreadable and unchanged for so long is not just late


class _Overtaken(Exception):
    """The folder or the settings changed while they were being checked."""


class LiveCapture:
    """Follows a folder, which may start empty, and checks it whenever its photos change."""

    def __init__(self, folder: str | os.PathLike[str], settings: Settings | None = None) -> None:
        self.folder = Path(os.path.abspath(os.path.expanduser(folder)))  # noqa: PTH100, PTH111
        if not self.folder.is_dir():
            raise PhotometricStereoError(
                f"{self.folder} is not a folder. Give the one that the photos are saved into; "
                "it may be empty."
            )
        self._settings = settings or Settings()
        self._stopped = threading.Event()
        self._checker = LiveChecker(self.folder)

    def use(self, settings: Settings) -> None:
        """From any thread: check again with these settings, and keep to them."""
        self._settings = settings

    def stop(self) -> None:
        """From any thread: end `updates`."""
        self._stopped.set()

    def updates(self, progress: Progress = silent) -> Generator[Update, None, None]:
        """One for the folder as it is, then one for each change, until `stop`.

        If `progress` raises, `updates` may be called again and goes on where it was.
        """
        with closing(FolderWatch(self.folder, self._stopped)) as watch:
            checked: object = None
            retry_at = due_since = None
            while watch.wait():
                now, settings = time.monotonic(), self._settings
                wanted = self._ready(watch), settings
                if wanted == checked and (retry_at is None or now < retry_at):
                    due_since = None
                    continue
                due_since = due_since or now
                overdue = (
                    now - max(due_since, watch.appeared_at) > _MAX_WAIT_FOR_FILE
                    or now - due_since > _MAX_WAIT_FOR_BURST
                )
                if now - watch.changed_at < _STILL_SECONDS and not overdue:
                    continue
                ready = self._ready(watch, _QUIET_SECONDS if overdue else 0)
                try:
                    update = self._check(watch, ready, settings, progress, overdue=overdue)
                except _Overtaken:
                    continue
                checked, due_since = (ready, settings), None
                retry_at = time.monotonic() + _RETRY_SECONDS if self._checker.waiting else None
                if update is not None:
                    yield update

    def _ready(self, watch: FolderWatch, min_age: float = 0) -> dict[Path, Stamp]:
        """The files that are old enough, but for a pair's lesser file while the other may come."""
        ages = {path: watch.seconds_unchanged(path) for path in watch.files}
        arriving = {shot_name(path) for path, age in ages.items() if age < _MAX_WAIT_FOR_PAIR}
        spare = self._checker.spare_suffixes
        return {
            path: stamp
            for path, stamp in watch.files.items()
            if ages[path] >= min_age
            and not (path.suffix.lower() in spare and shot_name(path) in arriving)
        }

    def _check(
        self,
        watch: FolderWatch,
        ready: dict[Path, Stamp],
        settings: Settings,
        progress: Progress,
        *,
        overdue: bool,
    ) -> Update | None:
        """Work during the quiet time, rather than after it, and drop the work if that is broken."""
        files, quiet_at = watch.files, watch.changed_at + _QUIET_SECONDS
        certain = overdue or time.monotonic() >= quiet_at

        def go_on(stage: str = "", done: float = 0) -> None:
            nonlocal certain
            if self._stopped.is_set() or self._settings is not settings:
                raise _Overtaken
            if not certain:
                certain = time.monotonic() >= quiet_at
                watch.look()
                if watch.files != files:
                    raise _Overtaken
            if stage:
                progress(stage, done)

        given_up = {path for path in ready if watch.seconds_unchanged(path) > _DAMAGED_SECONDS}
        work = partial(self._checker.check, ready, files.keys() - ready.keys(), given_up, settings)
        outcome = watched(work, None, go_on)
        while not certain:
            watch.wait()
            go_on()
        return self._checker.accept(outcome)
