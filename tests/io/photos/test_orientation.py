"""Every photo is used, turned by its tags or else by its content."""

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageOps

from napari_photometric_stereo.io.photos import inspection
from napari_photometric_stereo.io.photos.capture import open_capture
from tests.io.photos.making import exif, jxl_with, save, save_heif, wall

ROWS, COLS = np.indices((16, 24))
STORED = np.dstack([40 + 6 * COLS, 60 + 8 * ROWS, 200 - COLS]).astype(np.uint8)
ORIENTATION_TAG, UNUSED_TAG = (
    b"\x01\x12\x00\x03\x00\x00\x00\x01",
    b"\x01\x28\x00\x03\x00\x00\x00\x01",
)


def as_seen(orientation):
    image = Image.fromarray(STORED)
    image.getexif()[274] = orientation
    return np.asarray(ImageOps.exif_transpose(image))


def replace_in(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


@pytest.mark.parametrize("orientation", range(2, 9))
@pytest.mark.parametrize("where", ["container", "exif", "both"])
@pytest.mark.parametrize("suffix", [".hif", ".avif"])
def test_the_turn_may_be_in_the_container_in_exif_or_in_both(tmp_path, suffix, where, orientation):
    path = tmp_path / f"a{suffix}"
    tags = exif(Orientation=orientation, Make="Phone")
    tags = tags.replace(ORIENTATION_TAG, UNUSED_TAG) if where == "exif" else tags
    if suffix == ".hif":
        save_heif(path, STORED, exif=tags)
    else:  # Pillow moves the turn from EXIF to the container
        save(tmp_path, path.name, pixels=STORED, exif=tags, quality=100, subsampling="4:4:4")
    if where == "exif":
        replace_in(path, UNUSED_TAG, ORIENTATION_TAG)
    elif where == "container" and suffix == ".hif":
        replace_in(path, ORIENTATION_TAG, UNUSED_TAG)
    np.testing.assert_allclose(open_capture(tmp_path).photos.read(0), as_seen(orientation), atol=3)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_jpeg_xl_and_webp_follow_their_tags(tmp_path, orientation):
    (tmp_path / "a.jxl").write_bytes(jxl_with(STORED * np.uint16(257), orientation=orientation))
    save(tmp_path, "b.webp", pixels=STORED, lossless=True, exif=exif(Orientation=orientation))
    photos = open_capture(tmp_path).photos
    for index in (0, 1):
        np.testing.assert_array_equal(photos.read(index), as_seen(orientation) * np.uint16(257))


@pytest.mark.parametrize(("dtype", "scale", "tolerance"), [(np.uint8, 1, 2), (np.uint16, 257, 200)])
def test_heif_keeps_its_depth_and_copes_with_a_tilt_sensor(tmp_path, dtype, scale, tolerance):
    for index, orientation in enumerate([1, 6, 3, 6]):
        save_heif(
            path := tmp_path / f"{index}.hif",
            STORED * dtype(scale),
            exif=exif(Orientation=orientation),
        )
        replace_in(path, ORIENTATION_TAG, UNUSED_TAG)
    photos = open_capture(tmp_path).photos
    assert (len(photos), photos.dtype) == (4, dtype)
    for index in range(4):
        np.testing.assert_allclose(photos.read(index), as_seen(6) * dtype(scale), atol=tolerance)


def save_turned(folder, photos, turns):
    for index, photo in enumerate(photos):
        turned = turns[index](photo) if index in turns else photo
        (folder / f"{index}.png").write_bytes(imagecodecs.png_encode(turned.copy()))
    return open_capture(folder)


def assert_reads(capture, photos):
    np.testing.assert_array_equal([*map(capture.photos.read, range(len(capture.photos)))], photos)


def quarters(count):
    return lambda photo: np.rot90(photo, count)


@pytest.mark.parametrize("shape", [(60, 90), (70, 70), (301, 433)])
def test_exports_that_were_really_turned_are_turned_back(tmp_path, shape):
    photos = wall(12, shape)
    turns = {0: quarters(2), 3: quarters(1), 4: quarters(3), 8: np.fliplr, 10: np.transpose}
    capture = save_turned(tmp_path, photos, turns)
    assert_reads(capture, photos)
    assert "Turned to match the other photos" in capture.notes[-1]


def test_a_large_set_is_turned_once_its_working_copy_shows_the_need(tmp_path, monkeypatch):
    monkeypatch.setattr(inspection, "MAX_QUICK_BYTES", 0)
    photos = wall(8)
    capture = save_turned(tmp_path, photos, {2: quarters(2)})
    assert not capture.needs_inspection(photos)
    assert capture.needs_inspection(np.array([*map(capture.photos.read, range(8))]))
    assert_reads(capture.inspected(), photos)
    assert not capture.inspected().can_be_inspected


def test_an_object_that_was_turned_for_a_second_capture_stays_so(tmp_path):
    photos = np.concatenate([wall(10), wall(10)[:, ::-1, ::-1]])
    assert_reads(save_turned(tmp_path, photos, {}), photos)


@pytest.mark.parametrize("count", [3, 4, 12])
def test_a_symmetric_subject_is_never_turned(tmp_path, count):
    y, x = np.mgrid[-1:1:64j, -1:1:64j]
    slope = np.sin(25 * np.hypot(x, y)) / np.hypot(x, y)
    around = np.linspace(0, 2 * np.pi, count, endpoint=False)[:, None, None]
    photos = np.uint8(128 + 60 * slope * (np.cos(around) * x + np.sin(around) * y))
    assert_reads(save_turned(tmp_path, photos, {}), photos)


def test_spoiled_photos_stay_and_another_subject_on_its_side_goes(tmp_path):
    photos = wall(10)
    photos[2], photos[5], photos[7] = 0, np.roll(photos[5], 9, 1), wall(1, seed=1)[0]
    capture = save_turned(tmp_path, [*photos, wall(1, (90, 60), seed=2)[0]], {})
    assert_reads(capture, photos)
    assert "Skipped 10.png: turned on its side" in capture.notes[-1]


def test_a_heif_made_of_tiles_is_turned_as_a_whole(tmp_path):
    stored = np.dstack([wall(1, (100, 150))[0]] * 3)
    tags = exif(Orientation=6, FocalLengthIn35mmFilm=26)
    save_heif(tmp_path / "a.heic", stored, exif=tags, tile_size=64)
    capture = open_capture(tmp_path)
    assert capture.focal_mm == 26
    np.testing.assert_allclose(capture.photos.read(0), np.rot90(stored, -1), atol=2)
