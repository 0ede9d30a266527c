import numpy as np
import pytest
from scipy import ndimage, special

import napari_photometric_stereo as ps
from napari_photometric_stereo.core.grid import degrees_between, directions_from_angles
from napari_photometric_stereo.core.model.tone import to_srgb
from napari_photometric_stereo.core.paper.forward import render
from napari_photometric_stereo.core.scenes import rock_carving
from napari_photometric_stereo.io.lights.text import LightFileError
from tests.io.photos.making import exif, save
from tests.pipeline.checking.preparing import prepared


@pytest.fixture(scope="module")
def carving():
    return rock_carving(spoil=False, width=240)


@pytest.fixture(scope="module")
def wall(carving):
    return np.float32(0.8 * carving.photos.mean(-1))


def each(photos, low, high, seed=0):
    return np.random.default_rng(seed).uniform(low, high, (len(photos), 1, 1))


def places(photos):
    return np.ogrid[0 : 1 : photos.shape[1] * 1j, 0 : 1 : photos.shape[2] * 1j]


def with_band(photos):
    return photos * (1 - 0.97 * special.expit((places(photos)[0] - each(photos, 0.8, 0.88)) / 0.01))


def with_fixed_band(photos):
    return photos * (1 - 0.8 * special.expit((0.15 - places(photos)[1]) / 0.012))


def with_stripes(photos, axis=0):
    phase = 2 * np.pi * (9.3 * places(photos)[axis] + each(photos, 0, 1))
    return photos * (0.87 + 0.13 * np.tanh(2 * np.sin(phase)))


def with_leg(photos):
    (y, x), turn = places(photos), each(photos, 0, np.pi)
    away = abs((y - 0.5) * np.cos(turn) + (x - 0.5) * np.sin(turn) - each(photos, -0.3, 0.3, 1))
    return photos * (1 - 0.8 * special.expit((0.04 - away) / 0.01))


def with_flare(photos):
    y, x = places(photos)
    away = np.hypot(y - each(photos, 0.1, 0.9), x - each(photos, 0.1, 0.9, 1))
    return photos + 0.8 * photos.mean((1, 2), keepdims=True) * np.exp(-((away / 0.13) ** 2))


def codes(found):
    return [finding.code for finding in found.findings]


def worst_error(result, normals):
    return np.percentile(degrees_between(result.normals, normals)[np.isfinite(result.height)], 95)


@pytest.mark.parametrize(
    ("spoil", "code", "words"),
    [
        (with_band, "shutter-band", "at the bottom"),
        (with_fixed_band, "shutter-band", "at the left"),
        (with_stripes, "lamp-flicker", "stripes of ±1"),
        (lambda photos: with_stripes(photos, axis=1), "lamp-flicker", "full power"),
        (with_leg, "moving-shadow", "tripod"),
        (with_flare, "patchy-light", "flare"),
    ],
)
def test_a_fault_of_all_photos_is_named_and_none_is_dropped(wall, spoil, code, words):
    found = prepared(np.uint8(255 * to_srgb(spoil(wall)) + 0.5))
    assert codes(found) == [code]
    assert words in found.findings[0].message
    assert found.selection.kept.all()


@pytest.mark.parametrize("spoil", [with_band, with_stripes, with_leg])
def test_the_surface_is_spared(carving, wall, spoil):
    given = {"lights": carving.directions, "tone": "linear"}
    clean, mended = (ps.reconstruct(photos, **given) for photos in (wall, spoil(wall)))
    assert np.isfinite(mended.height).mean() > 0.75
    assert worst_error(mended, carving.normals) < worst_error(clean, carving.normals) + 1.5


def test_large_photos_are_mended_at_full_size_too(carving, wall):
    photos = with_leg(with_stripes(wall)).repeat(6, 1).repeat(6, 2)
    photos[5] = np.roll(photos[5], 12, axis=0)
    mask = np.zeros(photos.shape[1:], bool)
    mask[30:-30, 200:1240] = True
    result = ps.reconstruct(
        np.uint16(65535 * photos), lights=carving.directions, tone="linear", mask=mask
    )
    errors = degrees_between(result.normals[3::6, 3::6], carving.normals)[mask[3::6, 3::6]]
    assert {"lamp-flicker", "moving-shadow"} <= set(codes(result.report))
    assert np.nanmedian(errors) < 1.5


def test_what_too_few_photos_show_leaves_a_given_mask(carving, wall):
    mask = np.ones(wall.shape[1:], bool)
    height = ps.reconstruct(with_band(wall), lights=carving.directions, mask=mask).height
    assert np.isnan(height[-15:]).all()
    assert np.isfinite(height[:-45]).all()


def test_the_method_none_leaves_the_photos_as_they_are(wall):
    assert prepared(with_stripes(wall), method="none").findings == ()


def test_ribs_beams_a_dark_border_and_a_bump_are_no_such_faults(carving, wall):
    y, x = places(wall)
    ribs = carving.height + 2 * np.sin(2 * np.pi * 12 * y)
    ribbed = np.array([render(ribs, np.full(ribs.shape, 0.7), d) for d in carving.directions])
    aim = np.hypot(y - each(wall, 0.35, 0.65), x - each(wall, 0.35, 0.65, 1))
    bumped = np.r_[wall[:9], ndimage.shift(wall[9:], (0, 9, -14), order=0, mode="nearest")]
    for photos in ribbed, wall * np.exp(-4 * aim**2), wall * np.where(y > 0.85, 0.2, 1), bumped:
        assert prepared(photos).findings == ()


@pytest.fixture
def dome(carving, save_photos):
    """A folder of some shots, numbered as they came, and a light file for all sixteen lamps."""
    lights = directions_from_angles(45.0 * np.arange(16), np.repeat([35.0, 60], 8))
    photos = np.array([render(carving.height, carving.albedo.mean(-1), d) for d in lights])

    def shoot(shots, named=True):
        folder = save_photos(photos[shots])
        rows = [f"{i + 1}.png " * named + "{} {} {}".format(*d) for i, d in enumerate(lights)]
        (folder / "dome.lp").write_text("\n".join(["16", *rows]))
        return folder

    return shoot, lights


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("lost", [[2], [11]], ids=str)
def test_photos_are_paired_anew_after_a_lost_shot(dome, lost, named):
    shoot, lights = dome
    shots = np.delete(np.arange(16), lost)
    found = prepared(shoot(shots, named))
    np.testing.assert_allclose(found.measured.directions, lights[shots], atol=1e-9)
    assert codes(found) == ["light-file-slipped"]
    assert f"lost before {lost[0] + 1}.png" in found.findings[0].message
    assert found.selection.kept.all()


def test_a_shot_that_was_taken_twice_gives_its_row_to_the_next(dome):
    shoot, lights = dome
    found = prepared(shoot(np.insert(np.arange(16), 5, 5)))
    np.testing.assert_allclose(found.measured.directions[found.selection.kept], lights, atol=1e-9)


def test_a_missing_photo_is_no_slip_if_the_others_keep_their_names(dome):
    shoot, lights = dome
    folder = shoot(np.arange(16))
    (folder / "7.png").unlink()
    found = prepared(folder)
    assert found.findings == ()
    np.testing.assert_allclose(found.measured.directions, np.delete(lights, 6, 0), atol=1e-9)


def test_a_nameless_file_with_a_row_too_many_is_refused_if_no_slip_shows(dome):
    with pytest.raises(LightFileError, match="16 lights for 15 photos"):
        prepared(dome[0](np.arange(15), named=False))


@pytest.mark.parametrize(("make", "expected"), [("Apple", ["local-tone"]), ("Canon", [])])
def test_a_phone_s_local_tone_is_named_by_its_tags(hill, tmp_path, make, expected):
    for index, photo in enumerate(np.uint8(255 * to_srgb(hill.photos))):
        save(tmp_path, f"{index}.jpg", pixels=photo, quality=95, exif=exif(Make=make, Model="X"))
    assert codes(prepared(tmp_path)) == expected


def test_shadows_on_a_dim_backdrop_are_no_fault(wall):
    photos = 0.03 * with_leg(np.ones_like(wall) * wall.mean((1, 2), keepdims=True))
    photos[:, 40:120, 80:160] = wall[:, 40:120, 80:160]
    assert codes(prepared(np.float32(photos), mask="none")) == []
