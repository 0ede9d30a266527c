from concurrent.futures import ThreadPoolExecutor

import dask.array
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from napari_photometric_stereo import PhotometricStereoError
from napari_photometric_stereo.core.grid import shrink
from napari_photometric_stereo.io.photos.sequences import ArrayPhotos, FilePhotos


def smooth(rows, cols):
    down, across = np.indices((rows, cols))
    return np.dstack([20 + 2 * across, 30 + 3 * down, 220 - across - down]).astype(np.uint8)


def save(path, pixels, orientation=1):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(pixels).save(path, exif=exif, quality=98)
    return path


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
def test_photos_are_turned_as_their_tag_asks(tmp_path, suffix, orientation):
    stored = smooth(16, 24)
    expected = ImageOps.exif_transpose(Image.open(save(tmp_path / "r.png", stored, orientation)))
    path = tmp_path / f"a{suffix}"
    if suffix == ".tif":
        tifffile.imwrite(path, stored, extratags=[(274, "H", 1, orientation)])
    else:
        save(path, stored, orientation)
    photos = FilePhotos([path])
    assert (photos.shape, photos.orientations) == (np.shape(expected), (orientation,))
    np.testing.assert_allclose(photos.read(0), expected, atol=5)


@pytest.mark.parametrize("step", [1, 2, 3, 4, 8, 16, 128])
@pytest.mark.parametrize("size", [(64, 96), (61, 91)])
@pytest.mark.parametrize("orientation", [1, 3, 6])
def test_a_reduced_jpeg_has_the_blocks_of_the_full_one(tmp_path, step, size, orientation):
    photos = FilePhotos([save(tmp_path / "a.jpg", smooth(*size), orientation)])
    full = photos.read(0)
    reduced = photos.read_reduced(0, step)
    assert reduced.dtype == np.float32
    np.testing.assert_allclose(reduced, shrink(full, step), atol=5)


def test_mixed_depths_and_channels_come_out_alike(tmp_path):
    colour = smooth(8, 8)
    grey = colour[..., 0] * np.uint16(257)
    photos = FilePhotos([save(tmp_path / "a.png", colour), save(tmp_path / "b.png", grey)])
    assert (photos.shape, photos.dtype) == ((8, 8, 3), np.uint16)
    np.testing.assert_array_equal(photos.read(0), colour * np.uint16(257))
    np.testing.assert_array_equal(photos.read(1), np.dstack([grey] * 3))
    for index in (0, 1):
        np.testing.assert_allclose(photos.read_reduced(index, 2), shrink(photos.read(index), 2))


def test_threads_each_get_their_own_photo(tmp_path):
    paths = [tmp_path / f"{i}{suffix}" for i, suffix in enumerate([".jpg", ".png", ".tif"] * 4)]
    photos = FilePhotos([save(p, np.full((64, 64), i, np.uint8)) for i, p in enumerate(paths)])
    with ThreadPoolExecutor(4) as pool:
        means = [photo.mean() for photo in pool.map(photos.read, list(range(12)) * 5)]
    assert means == list(range(12)) * 5


def test_a_photo_replaced_or_removed_after_opening_is_named(tmp_path):
    photos = FilePhotos([path := save(tmp_path / "a.jpg", smooth(16, 16))])
    save(path, smooth(32, 32))
    with pytest.raises(PhotometricStereoError, match=r"a\.jpg is not the size"):
        photos.read_reduced(0, 2)
    path.unlink()
    with pytest.raises(PhotometricStereoError, match=r"a\.jpg cannot be read"):
        photos.read(0)


STACK = np.random.default_rng(0).random((3, 6, 7, 4))


@pytest.mark.parametrize("wrap", [np.asarray, list, dask.array.from_array, np.ndarray.tolist])
def test_arrays_of_any_kind_lose_only_their_alpha(wrap):
    photos = ArrayPhotos(wrap(STACK))
    assert (photos.names[2], photos.shape, photos.dtype) == ("frame 2", (6, 7, 3), np.float64)
    np.testing.assert_array_equal(photos.read(2), STACK[2, ..., :3])


def test_a_lazy_stack_is_not_computed_until_read():
    def fail():
        raise AssertionError

    stack = dask.array.from_delayed(dask.delayed(fail)(), (5, 20, 30), np.uint8)
    assert ArrayPhotos(stack).shape == (20, 30)


@pytest.mark.parametrize(
    ("stack", "cause"),
    [
        ([], "not a stack"),
        (None, "not a stack"),
        (np.ones((40, 50)), "not a stack"),
        (np.ones((40, 50, 3)), "not a stack"),
        (np.ones((5, 3, 40, 50)), "not a stack"),
        (np.ones((5, 8, 8), complex), "not real numbers"),
        ([np.ones((8, 8)), np.ones((8, 9))], r"frame 1 has shape \(8, 9\)"),
        (np.ones((2001, 8, 8)), "the limit is 2,000"),
    ],
)
def test_what_is_no_stack_is_refused(stack, cause):
    with pytest.raises(PhotometricStereoError, match=cause):
        ArrayPhotos(stack)
