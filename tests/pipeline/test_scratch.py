import errno
import io
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from napari_photometric_stereo.core.errors import PhotometricStereoError
from napari_photometric_stereo.pipeline import scratch


@pytest.fixture
def folders(monkeypatch, tmp_path):
    """Two candidates, of which the first is a file system in memory. 100 bytes fit in memory."""
    ram, disk = tmp_path / "ram", tmp_path / "disk"
    mounts = [SimpleNamespace(mountpoint=str(ram), fstype="tmpfs")]
    monkeypatch.setattr(scratch.psutil, "disk_partitions", lambda all: mounts)
    monkeypatch.setattr(scratch, "scratch_folders", lambda: [ram, disk])
    monkeypatch.setattr(scratch, "MEMORY_BYTES", 100)
    monkeypatch.setattr(scratch, "LEFT_FREE_BYTES", 0)
    return ram, disk


@pytest.mark.parametrize("dtype", ["u1", ">u2", "f4"])
@pytest.mark.parametrize("wanted", [100, 5000])
def test_values_come_back_and_no_file_has_a_name(folders, tmp_path, wanted, dtype):
    values, found = np.arange(12).reshape(3, 4).astype(dtype), np.empty((3, 4), dtype)
    with closing(scratch.ScratchFile(wanted)) as store:
        assert store.capacity == wanted
        store.write(50, values)
        store.write(0, values[::-1].copy())
        store.read_into(50, found)
        if scratch.psutil.POSIX:
            assert not any(path.is_file() for path in tmp_path.rglob("*"))
    np.testing.assert_array_equal(found, values)


def test_a_disk_that_fills_is_named_and_is_not_the_one_in_memory(folders, monkeypatch):
    class Full(io.BytesIO):
        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(scratch.tempfile, "TemporaryFile", lambda dir: Full())
    with pytest.raises(PhotometricStereoError, match=r"disk \(No space left on device\). Free"):
        scratch.ScratchFile(5000).write(0, np.zeros(3))


def test_capacity_is_what_the_disk_has_room_for(folders, monkeypatch):
    monkeypatch.setattr(scratch.shutil, "disk_usage", lambda folder: SimpleNamespace(free=700))
    with closing(scratch.ScratchFile(5000)) as store:
        assert store.capacity == 700


def test_without_a_usable_folder_only_memory_is_left(folders):
    folders[1].write_text("a file is in the way")
    assert scratch.ScratchFile(5000).capacity == 100
