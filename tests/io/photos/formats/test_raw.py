import struct
import sys

import numpy as np
import pytest
from PIL import Image

from napari_photometric_stereo import PhotometricStereoError
from napari_photometric_stereo.core.grid import shrink
from napari_photometric_stereo.io.photos.capture import open_capture
from napari_photometric_stereo.io.photos.formats import raw
from napari_photometric_stereo.io.photos.formats.tags import Tags, tags_of_raw
from tests.io.photos.making import exif, save_dng

RAMP = np.tile(np.linspace(0.1, 0.9, 96), (64, 1))
INNER = np.s_[4:-4, 4:-4]


@pytest.fixture
def raw_folder(tmp_path):
    pytest.importorskip("rawpy")
    for index, power in enumerate([1, 0.5, 0.125]):
        save_dng(tmp_path / f"{index}.DNG", power * RAMP)
    return tmp_path


def test_raw_is_linear_on_one_scale_with_one_white_balance(raw_folder):
    save_dng(raw_folder / "1.DNG", 0.5 * RAMP, neutral=(90, 100, 40))
    capture = open_capture(raw_folder)
    photos = capture.photos
    assert (photos.shape, photos.dtype, capture.tone_hint) == ((64, 96, 3), np.uint16, "linear")
    for index, power in enumerate([1, 0.5, 0.125]):
        expected = np.dstack([power * RAMP] * 3)
        np.testing.assert_allclose(photos.read(index)[INNER] / 65535, expected[INNER], atol=0.002)
        reduced = photos.read_reduced(index, 4) / 65535
        np.testing.assert_allclose(reduced, shrink(expected, 4), atol=0.006)


@pytest.mark.parametrize(("orientation", "turns"), [(3, 2), (6, -1), (8, 1)])
def test_raw_follows_the_rotation_of_most_shots(raw_folder, orientation, turns):
    for index in (1, 2):
        save_dng(raw_folder / f"{index}.DNG", RAMP, orientation=orientation)
    green = open_capture(raw_folder).photos.read(0)[..., 1] / 65535
    np.testing.assert_allclose(green[INNER], np.rot90(RAMP, turns)[INNER], atol=0.002)


def test_raw_exposure_is_read(raw_folder):
    save_dng(raw_folder / "1.DNG", RAMP, seconds=4)
    np.testing.assert_allclose(open_capture(raw_folder).exposures, [1, 4, 1])


def test_raw_exposure_comes_from_libraw_where_the_header_has_no_plain_exif(raw_folder, monkeypatch):
    pytest.importorskip("rawpy", minversion="0.28")
    monkeypatch.setattr(raw, "tags_of_raw", lambda _: Tags())
    save_dng(raw_folder / "1.DNG", RAMP, seconds=4)
    np.testing.assert_allclose(open_capture(raw_folder).exposures, [1, 4, 1])


def test_a_half_copied_raw_is_named(raw_folder):
    path = raw_folder / "1.DNG"
    path.write_bytes(path.read_bytes()[:6000])
    capture = open_capture(raw_folder)
    assert (capture.photos.names, capture.unreadable) == (("0.DNG", "2.DNG"), (path,))
    assert "Skipped 1.DNG: it is cut short" in capture.notes[0]


@pytest.fixture
def pairs(raw_folder):
    for index in range(3):
        Image.new("RGB", (92, 60)).save(raw_folder / f"{index}.jpg")
    return raw_folder


def test_of_raw_and_jpeg_pairs_the_raw_is_used_unless_a_jpeg_is_given(pairs):
    capture = open_capture(pairs)
    assert capture.photos.names == ("0.DNG", "1.DNG", "2.DNG")
    assert "Skipped 0.jpg, 1.jpg and 2.jpg: the same shot" in capture.notes[0]
    assert open_capture(pairs / "1.jpg").photos.names == ("0.jpg", "1.jpg", "2.jpg")


def test_pairs_fall_back_on_jpeg_without_the_extra(pairs, monkeypatch):
    monkeypatch.setitem(sys.modules, "rawpy", None)
    capture = open_capture(pairs)
    assert capture.photos.names == ("0.jpg", "1.jpg", "2.jpg")
    assert "pip install rawpy" in capture.notes[0]


def test_pairs_fall_back_on_jpeg_for_a_mask_of_that_size(pairs):
    Image.new("L", (92, 60), 255).save(pairs / "mask.png")
    assert open_capture(pairs).photos.shape == (60, 92, 3)


@pytest.mark.parametrize(
    ("name", "module", "extra"), [("a.NEF", "rawpy", "raw"), ("a.HEIC", "pillow_heif", "heic")]
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / name).write_bytes(b"anything")
    with pytest.raises(
        PhotometricStereoError,
        match=rf"{name} .*'{extra}'.* -m pip install {module.replace('_', '-')}",
    ):
        open_capture(tmp_path)


def box(kind, content):
    return struct.pack(">I", 8 + len(content)) + kind + content


def little_tiff(*entries):
    fields = b"".join(struct.pack("<HHII", tag, 3, 1, value) for tag, value in entries)
    return b"II*\0" + struct.pack("<IH", 8, len(entries)) + fields + bytes(4)


SHOT = exif(Flash=1, FocalLengthIn35mmFilm=28)
FLAT = little_tiff((37385, 1), (41989, 28))


@pytest.mark.parametrize(
    "header",
    [
        SHOT[6:],
        b"MMOR" + SHOT[10:],
        b"IIRO" + FLAT[4:],
        b"IIU\0" + FLAT[4:],
        b"IIU\0" + little_tiff((23, 100))[4:] + b"\xff\xd8\xff\xe1\0\x80" + SHOT,
        b"FUJIFILMCCD-RAW ".ljust(148, b"\0") + b"\xff\xd8\xff\xe1\0\x80" + SHOT,
        box(b"ftyp", b"crx ") + box(b"CMT1", little_tiff((274, 1))) + box(b"CMT2", FLAT),
        b"\0MRM\0\0\1\0\0TTW\0\0\0\x80" + SHOT[6:],
    ],
    ids=["NEF", "ORF big", "ORF little", "RW2", "RW2 preview", "RAF", "CR3", "MRW"],
)
def test_the_flash_tag_is_found_wherever_the_maker_keeps_it(tmp_path, header):
    (tmp_path / "a").write_bytes(header + bytes(100))
    tags = tags_of_raw(tmp_path / "a")
    assert (tags.flash_fired, tags.lens.equivalent_mm) == (True, 28)
