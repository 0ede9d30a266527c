import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from napari_photometric_stereo import PhotometricStereoError
from napari_photometric_stereo.io.atomic import recover, staged, staged_file

OLD = {"a": "old", "gone": "old", "marker": "old", "notes": "mine"}
NEW = {"a": "new", "b": "new", "marker": "new", "notes": "mine"}
RENAMES = 6  # three files leave and three arrive

# Replaces the set in argv[1], and dies without any tidying at the rename that argv[2] counts.
KILLED_WRITER = """
import os, sys
from pathlib import Path
from napari_photometric_stereo.io.atomic import staged
left, rename = int(sys.argv[2]), Path.rename
def dying(self, target):
    global left
    if left == 0:
        os._exit(9)
    left -= 1
    rename(self, target)
    if left == 0:
        os._exit(9)
Path.rename = dying
with staged(Path(sys.argv[1]), replacing=["a", "gone", "marker"], last="marker") as draft:
    for name in ("a", "b", "marker"):
        (draft / name).write_text("new")
"""


def content(folder):
    return {path.name: path.is_file() and path.read_text() for path in folder.iterdir()}


@pytest.fixture
def folder(tmp_path):
    for name, text in OLD.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def replace_set(folder):
    with staged(folder, replacing=["a", "gone", "marker"], last="marker") as draft:
        for name in ("a", "b", "marker"):
            (draft / name).write_text("new")


def test_a_set_is_replaced_and_other_files_stay(folder):
    replace_set(folder)
    assert content(folder) == NEW


def test_a_file_that_was_not_named_is_not_replaced(folder):
    (folder / "b").write_text("mine")
    with pytest.raises(PhotometricStereoError, match="b is in the way"):
        replace_set(folder)
    assert content(folder) == {**OLD, "b": "mine"}


@pytest.mark.parametrize("renames", range(RENAMES + 1))
def test_a_kill_at_any_rename_leaves_one_whole_set(folder, renames):
    killed = subprocess.run([sys.executable, "-c", KILLED_WRITER, folder, str(renames)])
    assert killed.returncode == 9
    whole = NEW if renames == RENAMES else OLD
    if (folder / "marker").exists():
        assert {name: text for name, text in content(folder).items() if text} == whole
    recover(folder)
    assert content(folder) == whole


@pytest.mark.parametrize("failing", range(RENAMES))
@pytest.mark.parametrize("error", [OSError(errno.EIO, "disk failure"), KeyboardInterrupt()])
def test_a_failed_rename_is_undone(folder, monkeypatch, failing, error):
    calls, rename = iter(range(100)), Path.rename

    def rename_or_fail(self, target):
        if next(calls) == failing:
            raise error
        return rename(self, target)

    monkeypatch.setattr(Path, "rename", rename_or_fail)
    with pytest.raises((PhotometricStereoError, KeyboardInterrupt)):
        replace_set(folder)
    assert content(folder) == OLD


def test_a_full_disk_that_says_so_late_changes_nothing(folder, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    message = r"a could not be written .*Free some space"
    with pytest.raises(PhotometricStereoError, match=message), staged_file(folder / "a") as draft:
        draft.write_text("new")
    with pytest.raises(PhotometricStereoError), staged(folder / "deep" / "new") as draft:
        (draft / "a").write_text("new")
    assert content(folder) == OLD


def test_a_running_writer_is_left_alone_and_a_killed_one_is_cleared(tmp_path):
    waiting = (
        "import sys, pathlib; from napari_photometric_stereo.io.atomic import staged\n"
        "with staged(pathlib.Path(sys.argv[1])): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", waiting, tmp_path / "out"], **pipes) as writer:
        writer.stdout.readline()
        recover(tmp_path)
        assert len(content(tmp_path)) == 1
        writer.send_signal(getattr(signal, "SIGKILL", signal.SIGTERM))
    assert not (tmp_path / "out").exists()
    recover(tmp_path)
    assert content(tmp_path) == {}


def test_the_sidecars_of_macos_are_not_in_the_way(folder):
    (folder / "._a").write_text("old")
    with staged(folder, replacing=["a", "gone", "marker"], last="marker") as draft:
        for name in ("a", "._a", "b", "marker"):
            (draft / name).write_text("new")
    assert content(folder) == {**NEW, "._a": "old"}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot open a folder")
@pytest.mark.parametrize("target", [".", "new/deeper"])
def test_the_folder_reaches_the_drive_once_it_is_complete(folder, monkeypatch, target):
    import fcntl

    import psutil  # noqa: F401 (it looks at the platform when first imported)

    def note(descriptor, command):
        assert command == "full"
        flushed.append((os.fstat(descriptor).st_ino, (folder / target / "marker").exists()))

    flushed = []
    (folder / "marker").unlink()
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        patch.setattr(fcntl, "F_FULLFSYNC", "full", raising=False)
        patch.setattr(fcntl, "fcntl", note)
        replace_set(folder / target)
    assert ((folder / target / "marker").stat().st_ino, False) in flushed
    assert ((folder / target).stat().st_ino, False) in flushed
    assert (folder.stat().st_ino, True) in flushed


def test_a_subfolder_is_replaced_only_if_named_as_one(tmp_path):
    def write(text, replacing):
        with staged(tmp_path, replacing=replacing) as draft:
            (draft / "web").mkdir()
            (draft / "web" / text).write_text(text)

    write("old", [])
    with pytest.raises(PhotometricStereoError, match="web"):
        write("new", [])
    write("new", ["web/"])
    assert content(tmp_path / "web") == {"new": "new"}


def test_a_file_that_a_virus_scanner_holds_is_renamed_once_it_is_free(tmp_path, monkeypatch):
    refusals = iter([True, True])
    replace = type(tmp_path).replace

    def held(source, target):
        if next(refusals, False):
            raise PermissionError(errno.EACCES, "It is being used by another process")
        return replace(source, target)

    monkeypatch.setattr(type(tmp_path), "replace", held)
    with staged_file(tmp_path / "a.txt") as draft:
        draft.write_text("new")
    assert (tmp_path / "a.txt").read_text() == "new"


def test_the_draft_of_a_process_that_may_not_be_looked_at_is_left_alone(tmp_path, monkeypatch):
    def denied(process):
        raise psutil.AccessDenied

    with staged(tmp_path) as draft:
        (draft / "a.txt").write_text("new")
        monkeypatch.setattr(psutil.Process, "create_time", denied)
        recover(tmp_path)
    assert (tmp_path / "a.txt").read_text() == "new"
