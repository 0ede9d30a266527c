"""A damaged file is skipped with a note that names it, and is never misread."""

import struct

import imagecodecs
import numpy as np
import pytest

from napari_photometric_stereo import check
from napari_photometric_stereo.io.photos import inspection
from napari_photometric_stereo.io.photos.capture import open_capture
from napari_photometric_stereo.io.photos.errors import NoPhotosError, UnreadableFileError
from tests.io.photos.making import save, save_dng, save_heif, wall

PHOTOS = np.stack([wall(4, (64, 96))] * 3, -1)
COMPRESSED = [".jpg", ".png", ".webp", ".avif", ".jxl", ".heic", ".dng"]


def save_set(folder, suffix, **options):
    for index, photo in enumerate(PHOTOS):
        path = folder / f"{index}{suffix}"
        if suffix == ".jxl":
            path.write_bytes(imagecodecs.jpegxl_encode(photo, lossless=True, effort=1))
        elif suffix == ".heic":
            save_heif(path, photo)
        elif suffix == ".dng":
            save_dng(path, photo[..., 0] / 255)
        else:
            save(folder, path.name, pixels=photo, quality=95, **options)
    return folder / f"2{suffix}"


def assert_skipped(path, cause=""):
    capture = open_capture(path.parent)
    assert (len(capture.photos), capture.unreadable) == (3, (path,))
    assert capture.notes[0].startswith(f"Skipped {path.name}: {cause}")


@pytest.mark.parametrize("suffix", [*COMPRESSED, ".tif", ".bmp", ".tga", ".ppm"])
def test_a_half_written_file_is_skipped_until_it_is_whole(tmp_path, suffix):
    content = (path := save_set(tmp_path, suffix)).read_bytes()
    for share in (0, 0.002, 0.5, 0.95):
        path.write_bytes(content[: int(share * len(content))])
        assert_skipped(path)
    if suffix in COMPRESSED:
        path.write_bytes(content[: len(content) // 2].ljust(len(content), b"\0"))
        assert_skipped(path)
    path.write_bytes(content)
    assert len(open_capture(tmp_path).photos) == 4


@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_rows": 1}])
@pytest.mark.parametrize("share", [0.4, 0.98])
@pytest.mark.parametrize("harmless_warning", [False, True])
def test_a_jpeg_whose_data_end_early_is_skipped(tmp_path, options, share, harmless_warning):
    content = (path := save_set(tmp_path, ".jpg", **options)).read_bytes()
    if harmless_warning and not options:
        content = content.replace(b"\xff\xdb", b"\0\0\xff\xdb", 1)
        path.write_bytes(content)
        assert len(open_capture(tmp_path).photos) == 4
        share = min(share, 0.9)
    path.write_bytes(content[: int(share * len(content))] + b"\xff\xd9")
    assert_skipped(path, "its data are damaged or end early")


def test_a_video_behind_a_jpeg_is_no_damage(tmp_path):
    path = save_set(tmp_path, ".jpg")
    path.write_bytes(path.read_bytes() + b"video" * 2000)
    assert len(open_capture(tmp_path).photos) == 4


def test_false_sizes_are_seen_in_the_headers(tmp_path):
    save_set(tmp_path, ".jpg")
    for path in tmp_path.iterdir():
        stated, false = struct.pack(">BHH", 8, 64, 96), struct.pack(">BHH", 8, 12000, 16000)
        path.write_bytes(path.read_bytes().replace(stated, false))
    with pytest.raises(NoPhotosError, match=r"0\.jpg cannot be read: its header gives a size"):
        open_capture(tmp_path)


def test_one_false_size_is_damage_and_no_other_photo(tmp_path):
    path = save_set(tmp_path, ".jpg")
    stated, false = struct.pack(">BHH", 8, 64, 96), struct.pack(">BHH", 8, 640, 96)
    path.write_bytes(path.read_bytes().replace(stated, false))
    assert_skipped(path, "its data are damaged")


def test_in_a_large_set_damage_shows_on_reading_and_is_remembered(tmp_path, monkeypatch):
    monkeypatch.setattr(inspection, "MAX_QUICK_BYTES", 0)
    path = save_set(tmp_path, ".jpg")
    path.write_bytes(path.read_bytes()[:-300] + b"\xff\xd9")
    capture = open_capture(tmp_path)
    with pytest.raises(UnreadableFileError, match=r"2\.jpg cannot be read"):
        capture.photos.read(2)
    assert_skipped(path)
    assert capture.inspected().unreadable == (path,)


def test_the_check_of_a_large_set_skips_the_damaged_and_turns_the_turned(
    hill, tmp_path, monkeypatch
):
    monkeypatch.setattr(inspection, "MAX_QUICK_BYTES", 0)
    photos = np.uint8(hill.photos.clip(0, 1) * wall(1, hill.albedo.shape))
    photos[7] = photos[7, ::-1, ::-1]
    for index, photo in enumerate(photos):
        save(tmp_path, f"{index}.jpg", pixels=photo, quality=98)
    (tmp_path / "4.jpg").write_bytes((tmp_path / "4.jpg").read_bytes()[:-300] + b"\xff\xd9")
    np.savetxt(tmp_path / "dome.lp", hill.directions)
    report = check(tmp_path, method="none", tone="linear")
    assert len(report.frames) == 11
    assert any(note.startswith("Skipped 4.jpg") for note in report.notes)
    assert any(note.startswith("Turned") and "7.jpg" in note for note in report.notes)
