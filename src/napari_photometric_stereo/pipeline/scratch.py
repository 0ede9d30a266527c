"""Room for more samples than memory should hold."""

import shutil
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO

import numpy as np
import platformdirs
import psutil

from ..core.errors import PhotometricStereoError

MEMORY_BYTES = 2**28  # so little is not worth a file
_SPARE_SHARES = 3  # times as much holds a dozen 8-bit photos of 22 megapixels
LEFT_FREE_BYTES = 2**30  # on the disk, for the results and for other programs
MEMORY_FILE_SYSTEMS = ("tmpfs", "ramfs")


class ScratchFile:
    """Bytes at chosen offsets, in memory if they are few and else on disk; safe across threads.

    The file has no name, so the system removes it however the process ends. It is read and
    written, not mapped, because mapped pages count as the process's memory.

    Parameters
    ----------
    roomy
        Whether it takes the place of any held photos, and so may use their `spare_memory`.

    Attributes
    ----------
    capacity
        The bytes that it can take: fewer than were wanted if no disk has the room.
    """

    def __init__(self, wanted: int, *, roomy: bool = False) -> None:
        self._lock = threading.Lock()
        self._file: IO[bytes] | None = None
        self._folder: Path | None = None
        self.capacity = min(wanted, max(MEMORY_BYTES, spare_memory() if roomy else 0))
        for folder in scratch_folders() if wanted > self.capacity else ():
            try:
                folder.mkdir(parents=True, exist_ok=True)
                room = min(wanted, shutil.disk_usage(folder).free - LEFT_FREE_BYTES)
                if room > self.capacity and not _is_in_memory(folder):
                    file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
                    self._close()
                    self._file, self._folder, self.capacity = file, folder, room
            except OSError:
                continue
            if self.capacity == wanted:
                break
        self._memory = np.empty(0 if self._file else self.capacity, np.uint8)

    def write(self, offset: int, values: np.ndarray) -> None:
        """Store a contiguous array."""
        if self._file is None:
            self._memory[offset : offset + values.nbytes] = _as_bytes(values)
            return
        try:
            with self._lock:
                self._file.seek(offset)
                self._file.write(values.data.cast("B"))
                self._file.flush()
        except OSError as error:
            raise PhotometricStereoError(
                f"The photos cannot be set aside in {self._folder} ({error.strerror}). "
                "Free some space there, or set TMPDIR to a folder on another disk."
            ) from error

    def read_into(self, offset: int, values: np.ndarray) -> None:
        """Fill a contiguous array with what was stored."""
        if self._file is None:
            _as_bytes(values)[:] = self._memory[offset : offset + values.nbytes]
            return
        with self._lock:
            self._file.seek(offset)
            self._file.readinto(values.data.cast("B"))  # type: ignore[attr-defined]

    def close(self) -> None:
        """Give the room back, without waiting: freeing gigabytes can take seconds."""
        self._memory = np.empty(0, np.uint8)
        threading.Thread(target=self._close).start()

    def _close(self) -> None:
        with self._lock, suppress(OSError):  # a full disk fails once more on the last flush
            if self._file is not None:
                self._file.close()


def spare_memory() -> int:
    """The bytes that decoded photos may take. The maps need as much again, and so may others."""
    return min(_SPARE_SHARES * MEMORY_BYTES, psutil.virtual_memory().available // 4)


def _as_bytes(values: np.ndarray) -> np.ndarray:
    return values.reshape(-1).view(np.uint8)


def scratch_folders() -> list[Path]:
    """Where to try, in order."""
    cache = platformdirs.user_cache_path("napari-photometric-stereo", appauthor=False)
    with suppress(FileNotFoundError):
        return [Path(tempfile.gettempdir()), cache]
    return [cache]


def _is_in_memory(folder: Path) -> bool:
    folder = folder.resolve()
    kinds = {Path(mount.mountpoint): mount.fstype for mount in psutil.disk_partitions(all=True)}
    return (
        next((kinds[at] for at in (folder, *folder.parents) if at in kinds), "")
        in MEMORY_FILE_SYSTEMS
    )
