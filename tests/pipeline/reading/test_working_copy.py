import numpy as np
import pytest

from napari_photometric_stereo.core.errors import PhotometricStereoError
from napari_photometric_stereo.core.grid import shrink
from napari_photometric_stereo.io.photos.capture import Capture
from napari_photometric_stereo.io.photos.sequences import ArrayPhotos
from napari_photometric_stereo.pipeline.checking.assessment import assess
from napari_photometric_stereo.pipeline.reading import reduction
from napari_photometric_stereo.pipeline.reading import working_copy as working
from napari_photometric_stereo.pipeline.reading.reduction import Reducer
from napari_photometric_stereo.pipeline.settings import Settings
from napari_photometric_stereo.pipeline.solving.relightable import fit_relightable
from napari_photometric_stereo.pipeline.solving.surface import solve


def read(photos, **settings):
    return working.read_working_copy(Capture("wall", ArrayPhotos(photos)), Settings(**settings))


@pytest.fixture
def textured_corner(monkeypatch):
    """Smooth photos, too large to hold whole, with grain only below row 380 and right of 510."""
    monkeypatch.setattr(working, "MAX_WORKING_PIXELS", 60_000)
    photos = np.full((4, 770, 1030), 100, np.uint8)
    photos[:, 380:, 510:] = np.random.default_rng(0).integers(50, 200, (4, 390, 520))
    return photos


def test_patches_are_full_size_views_of_textured_places(textured_corner):
    copy = read(textured_corner)
    assert copy.step == 4
    np.testing.assert_allclose(copy.stack.stored[1], shrink(textured_corner[1], 4) / 255, rtol=1e-6)
    assert copy.patches.stack.shape == (4, 6, 128, 128)
    assert (copy.patches.corners >= (380, 510)).all()
    for index, (row, col) in enumerate(copy.patches.corners):
        expected = textured_corner[:, row : row + 128, col : col + 128] / 255
        np.testing.assert_allclose(copy.patches.stack[:, index], expected, rtol=1e-6)


def test_patches_stay_inside_the_mask(textured_corner):
    mask = np.zeros((770, 1030), bool)
    mask[:, 768:] = True
    assert (read(textured_corner, mask=mask).patches.corners[:, 1] >= 768).all()


def test_small_photos_need_no_patches(hill):
    assert read(hill.photos).patches is None


@pytest.mark.parametrize(
    ("dtype", "ceiling"),
    [("u1", 255), ("u2", 65535), ("u2", 4095), ("u2", 15871), ("f4", 1.0), ("f4", 0.37)],
)
def test_saturation_is_found_at_any_ceiling(hill, dtype, ceiling):
    exposed = hill.photos * 1.35
    clipped = read((np.minimum(exposed, 1) * ceiling).astype(dtype)).stack.clipped
    assert clipped[exposed >= 1].all() and not clipped[exposed < 0.98].any()


@pytest.mark.parametrize(("dtype", "top"), [("u1", 220), ("u2", 3000), ("f4", 1.0), ("f4", 7.0)])
def test_the_brightest_pixels_of_an_unclipped_set_are_sound(hill, dtype, top):
    assert not read((hill.photos / hill.photos.max() * top).astype(dtype)).stack.clipped.any()


def test_one_saturated_channel_is_enough(hill):
    photos = np.uint8(hill.photos[..., None] * [200, 200, 200])
    photos[3, 10, 20, 0] = 255
    assert np.argwhere(read(photos).stack.clipped).tolist() == [[3, 10, 20]]


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_the_first_photo_with_non_numbers_is_named(hill, value):
    photos = hill.photos.copy()
    photos[4:, 5, 5] = value
    with pytest.raises(PhotometricStereoError, match="frame 4 holds values that are not numbers"):
        read(photos)


def test_black_and_identical_photos_are_refused(hill):
    with pytest.raises(PhotometricStereoError, match="Every photo of wall is black"):
        read(hill.photos * 0)
    with pytest.raises(PhotometricStereoError, match="12 photos of wall are all the same"):
        read(hill.photos[[0] * 12])


def test_a_remembered_set_moves_its_patches_only_for_a_mask_that_leaves_them_out(textured_corner):
    capture, reducer = Capture("wall", ArrayPhotos(textured_corner)), Reducer(remember=True)

    def corners(mask):
        return working.read_working_copy(
            capture, Settings(mask=mask), reducer=reducer
        ).patches.corners

    first, cols = corners("none"), np.indices((770, 1030))[1]
    assert corners(cols > 300) is first
    assert (corners(cols < 400)[:, 1] < 400).all()


@pytest.mark.parametrize("room", [5, 12])
def test_held_photos_are_not_decoded_again_and_give_the_same_surface(hill, monkeypatch, room):
    photos = np.uint8(hill.photos[..., None] * [250, 200, 100])
    monkeypatch.setattr(reduction, "spare_memory", lambda: room * photos[0].nbytes)
    capture, decoded = Capture("hill", ArrayPhotos(photos)), []
    settings = Settings(lights=hill.directions, method="none", tone="srgb", exclude="frame 1")
    copy = working.read_working_copy(capture, settings, reducer=Reducer(hold=True))
    assessment = assess(copy, settings)
    monkeypatch.setattr(capture.photos, "read", lambda i: decoded.append(i) or photos[i])
    maps = solve(assessment)
    assert sorted(decoded) == list(range(room, 12)) and not copy.held
    np.testing.assert_array_equal(maps.normals, solve(assessment).normals)


def test_held_photos_also_serve_the_relightable_image_and_are_then_let_go(hill, monkeypatch):
    photos = np.uint8(hill.photos[..., None] * [250, 200, 100])
    capture, decoded = Capture("hill", ArrayPhotos(photos)), []
    settings = Settings(lights=hill.directions, method="none", tone="srgb")
    copy = working.read_working_copy(capture, settings, reducer=Reducer(hold=True))
    assessment = assess(copy, settings)
    monkeypatch.setattr(capture.photos, "read", lambda i: decoded.append(i) or photos[i])
    solve(assessment, hold=True)
    image = fit_relightable(assessment)
    assert not decoded and not copy.held
    np.testing.assert_array_equal(image.planes, fit_relightable(assessment).planes)
