"""One photo for each shot, in shooting order, wherever on the card they lie."""

import numpy as np
import pytest
import tifffile

from napari_photometric_stereo import PhotometricStereoError
from napari_photometric_stereo.io.photos import inspection
from napari_photometric_stereo.io.photos.capture import holds_capture, open_capture, reopen_capture
from napari_photometric_stereo.io.photos.errors import NoPhotosError
from napari_photometric_stereo.io.photos.shots import shot_name
from tests.io.photos.making import at, light_of, save, save_dng, wall

LIGHT = np.full((64, 96), 0.5)


@pytest.mark.parametrize(
    ("raw", "jpeg"),
    [
        ("PXL_20250309_10000{}123.RAW-02.ORIGINAL.dng", "PXL_20250309_10000{}123.RAW-01.COVER.jpg"),
        ("PXL_20250309_10000{}123.dng", "PXL_20250309_10000{}123.NIGHT.jpg"),
        ("IMG_20250309_10000{}_RAW.dng", "IMG_20250309_10000{}.jpg"),
        ("IMG_000{}.DNG", "IMG_E000{}.JPG"),
        ("IMG_000{}.dng", "img_000{}.dng.jpg"),
        ("DSC0000{}.dng", "DSC0000{}-Edit.jpg"),
    ],
)
def test_a_pair_is_one_shot_whatever_a_phone_calls_its_files(tmp_path, raw, jpeg):
    for index in range(3):
        save_dng(tmp_path / raw.format(index), LIGHT)
        save(tmp_path, jpeg.format(index))
    assert open_capture(tmp_path).photos.names == tuple(map(raw.format, range(3)))
    assert shot_name(tmp_path / raw.format(1)) == shot_name(tmp_path / jpeg.format(1))
    assert shot_name(tmp_path / raw.format(1)) != shot_name(tmp_path / raw.format(2))


@pytest.mark.parametrize("jpeg", ["A00{}_portrait.jpg", "export {}.jpg"])
def test_a_pair_is_also_known_by_its_number_or_its_time(tmp_path, jpeg):
    for index in range(3):
        time = (36867, "s", 0, f"2025:03:09 10:00:0{index}")
        save_dng(tmp_path / f"A00{index}_sensor.dng", LIGHT, tags=[time])
        save(tmp_path, jpeg.format(index), exif=at(index) if "export" in jpeg else b"")
    photos = open_capture(tmp_path)
    assert len(photos.photos) == 3
    assert "the same shot" in photos.notes[0]


@pytest.mark.parametrize(
    "names",
    [
        ("tomb100.a.jpg", "tomb100.b.jpg", "tomb100.c.png"),
        ("tomb100_1.jpg", "tomb100_2.png", "tomb100_3.tif"),
        ("001_left.jpg", "001_right.jpg", "002_left.jpg"),
    ],
)
def test_photos_whose_names_only_begin_alike_stay_apart(tmp_path, names):
    assert open_capture(save(tmp_path, *names)).photos.names == names


def test_an_iphones_edited_copy_is_no_shot(tmp_path):
    names = ("IMG_0001.JPG", "IMG_0002.JPG", "IMG_0003.JPG")
    assert open_capture(save(tmp_path, *names, "IMG_E0002.JPG")).photos.names == names


@pytest.mark.parametrize("quick_bytes", [0, 10**7])
def test_a_raw_that_cannot_be_unpacked_gives_way_to_its_jpeg(tmp_path, monkeypatch, quick_bytes):
    monkeypatch.setattr(inspection, "MAX_QUICK_BYTES", quick_bytes)
    for index in range(4):
        save_dng(path := tmp_path / f"{index}.dng", LIGHT)
        with tifffile.TiffFile(path, mode="r+") as file:
            file.pages.first.tags["Compression"].overwrite(52546)  # JPEG XL
        save(tmp_path, f"{index}.jpg", pixels=wall(1, LIGHT.shape)[0])
    capture = open_capture(tmp_path)
    assert capture.photos.names == ("0.jpg", "1.jpg", "2.jpg", "3.jpg")
    assert "Another file of the same shot is used" in capture.notes[0]


def crop_tags(top, left, rows, cols):
    return [(50719, "I", 2, (left, top)), (50720, "I", 2, (cols, rows))]


@pytest.mark.parametrize(("tags", "top", "left"), [((), 4, 6), (crop_tags(2, 10, 56, 84), 2, 10)])
@pytest.mark.parametrize(("orientation", "turns"), [(1, 0), (6, -1)])
def test_a_mask_of_the_jpegs_size_fits_the_raw(tmp_path, tags, top, left, orientation, turns):
    save_dng(tmp_path / "a.dng", LIGHT, tags=tags, orientation=orientation)
    capture, mask = open_capture(tmp_path), np.zeros((64, 96), bool)
    mask[20:40, 30:70] = True
    on_jpeg = np.rot90(mask[top : top + 56, left : left + 84], turns)
    np.testing.assert_array_equal(capture.mask(on_jpeg), np.rot90(mask, turns))
    if tags:
        np.testing.assert_array_equal(capture.mask(on_jpeg[::2, ::2]), np.rot90(mask, turns))
    with pytest.raises(PhotometricStereoError, match="not the size of the photos"):
        capture.mask(np.ones((20, 20)))


def test_raw_loses_its_margins_to_join_jpegs(tmp_path):
    light = np.tile(np.linspace(0.1, 0.9, 96), (64, 1))
    for name in ("1.dng", "2.dng"):
        save_dng(tmp_path / name, light, tags=crop_tags(2, 10, 56, 84))
    capture = open_capture(save(tmp_path, "3.jpg", pixels=np.zeros((56, 84), np.uint8)))
    assert len(capture.photos) == 3
    np.testing.assert_allclose(light_of(capture)[..., 1], light[2:58, 10:94], atol=0.002)


def shoot(folder, *names, seconds=None):
    for index, name in enumerate(names):
        save(folder, name, exif=at(seconds[index] if seconds else 5 * index))
    return folder


@pytest.mark.parametrize(
    "names",
    [
        "IMG_9998 IMG_9999 IMG_0001 IMG_0002",
        "DSC09999 DSC00001 DSC00002",
        "DSC_0998 DSC_0999 DSC_0001 DSC_0004",
        "IMG_4511 IMG_4512 IMG_0001",
        "PC310041 PC310042 P1010043",
        "_MG_0007 _MG_0008 IMG_0009",
    ],
)
def test_names_that_wrap_are_ordered_by_time(tmp_path, names):
    names = tuple(f"{name}.JPG" for name in names.split())
    assert open_capture(shoot(tmp_path, *names)).photos.names == names


def test_a_counter_that_runs_out_needs_no_clock(tmp_path):
    names = ("IMG_9999.JPG", "IMG_0001.JPG", "IMG_0002.JPG")
    capture = open_capture(save(tmp_path, *names))
    assert capture.photos.names == names
    assert "IMG_9999.JPG is the first" in capture.notes[0]


@pytest.mark.parametrize("names", [("1.jpg", "2.jpg", "4.jpg"), ("e.jpg", "n.jpg", "w.jpg")])
def test_a_users_own_names_outrank_the_clock(tmp_path, names):
    assert open_capture(shoot(tmp_path, *names, seconds=[50, 10, 20])).photos.names == names


def test_a_result_from_before_the_order_was_known_finds_its_photos(tmp_path):
    shoot(tmp_path, "IMG_9999.JPG", "IMG_0001.JPG", "IMG_0002.JPG")
    names = ("IMG_0001.JPG", "IMG_0002.JPG", "IMG_9999.JPG")
    assert reopen_capture(tmp_path, names).photos.paths == tuple(tmp_path / n for n in names)
    assert reopen_capture(tmp_path, (*names, "IMG_0003.JPG")) is None


@pytest.mark.parametrize("entry", ["", "DCIM"])
@pytest.mark.parametrize("has_clock", [True, False])
def test_a_card_opens_from_its_root_across_its_folders(tmp_path, entry, has_clock):
    files = ["100CANON/IMG_9999.JPG", "101CANON/IMG_0001.JPG", "101CANON/IMG_0002.JPG"]
    (shoot if has_clock else save)(tmp_path / "DCIM", *files)
    save(tmp_path, "MISC/logo.png", "PRIVATE/1.jpg", "PRIVATE/2.jpg", "PRIVATE/3.jpg")
    (tmp_path / "DCIM/CANONMSC").mkdir()
    assert holds_capture(tmp_path / entry)
    assert open_capture(tmp_path / entry).photos.paths == tuple(
        tmp_path / "DCIM" / f for f in files
    )


def test_folders_of_a_card_may_repeat_a_name(tmp_path):
    names = ("100A/DSC_0001.JPG", "100A/DSC_0002.JPG", "101A/DSC_0001.JPG")
    shoot(tmp_path / "DCIM", *names)
    assert open_capture(tmp_path).photos.names == names


def test_folders_shot_hours_apart_are_offered(tmp_path):
    names = [f"{folder}/IMG_000{n}.JPG" for folder in ("100A", "101A") for n in (1, 2, 3)]
    shoot(tmp_path / "DCIM", *names, seconds=[0, 1, 2, 7200, 7201, 7202])
    with pytest.raises(PhotometricStereoError, match="subfolders: 100A and 101A"):
        open_capture(tmp_path)


@pytest.mark.parametrize(
    ("others", "photo"),
    [
        ("IMG_{}.png", "IMG_7 low height.png"),
        ("IMG_{}.jpg", "IMG_1 more height.jpg"),
        ("{}.tif", "height 7.tif"),
        ("{}.jpg", "7_normal_exposure.jpg"),
    ],
)
def test_a_plain_word_in_its_name_does_not_cost_a_photo(tmp_path, others, photo):
    maps = ("height.png", "wall_height.tif", "depth map.jpg", "wall_normal.jpg")
    save(tmp_path, *map(others.format, range(6)), photo, *maps)
    assert set(open_capture(tmp_path).photos.names) == {*map(others.format, range(6)), photo}


def test_a_list_of_files_opens_those_alone(tmp_path):
    shoot(tmp_path, "IMG_9999.JPG", "IMG_0001.JPG", "IMG_0002.JPG", "IMG_0003.JPG")
    save(tmp_path, "mask.png")
    capture = open_capture([p for p in sorted(tmp_path.iterdir()) if p.name != "IMG_0002.JPG"])
    assert capture.photos.names == ("IMG_9999.JPG", "IMG_0001.JPG", "IMG_0003.JPG")
    assert (capture.path, capture.mask_file) == (tmp_path, tmp_path / "mask.png")
    with pytest.raises(PhotometricStereoError, match="one folder"):
        open_capture([tmp_path, tmp_path / "IMG_0001.JPG"])


def test_only_a_set_of_photos_holds_a_capture(tmp_path):
    (tmp_path / "empty").mkdir()
    save(tmp_path / "a.zarr/0", "1.png", "2.png", "3.png")
    (tmp_path / "a.zarr/zarr.json").touch()
    save(tmp_path / "logo", "logo.png")
    for name in ("empty", "a.zarr", "logo", "logo/logo.png", "gone", "gone.lp"):
        assert not holds_capture(tmp_path / name)
    tifffile.imwrite(tmp_path / "empty/stack.tif", wall(5))
    for name in ("empty", "empty/stack.tif", "a.zarr/0"):
        assert holds_capture(tmp_path / name)


def test_a_folder_that_fills_keeps_the_fingerprints_of_its_old_photos(tmp_path):
    with pytest.raises(NoPhotosError):
        open_capture(tmp_path)
    for index in range(3):
        save_dng(tmp_path / f"{index}.dng", LIGHT, neutral=(50 + index, 100, 80))
    before = open_capture(tmp_path).photos
    save_dng(tmp_path / "3.dng", LIGHT, neutral=(90, 100, 40))
    save_dng(
        tmp_path / "1.dng",
        LIGHT / 2,
        neutral=(51, 100, 80),
        seconds=1,
        tags=crop_tags(0, 0, 64, 96),
    )
    after = open_capture(tmp_path).photos
    assert [before.fingerprint(i) == after.fingerprint(i) for i in range(3)] == [True, False, True]
    assert len(open_capture(tmp_path, without=[tmp_path / "3.dng"]).photos) == 3
