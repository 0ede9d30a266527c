from dataclasses import astuple

import imagecodecs
import numpy as np
import pytest
from scipy import ndimage

import napari_photometric_stereo as ps
from napari_photometric_stereo.core.grid import degrees_between, directions_from_angles
from napari_photometric_stereo.core.model.tone import to_srgb
from napari_photometric_stereo.core.scenes import rock_carving
from napari_photometric_stereo.core.selection.motion import Motion, moved_back
from napari_photometric_stereo.pipeline.api import as_capture
from napari_photometric_stereo.pipeline.checking.preparation import prepare
from napari_photometric_stereo.pipeline.checking.selection import predict_photo
from napari_photometric_stereo.pipeline.reading.working_copy import read_working_copy
from napari_photometric_stereo.pipeline.settings import Settings
from napari_photometric_stereo.report.selection import Judgement, Selection
from tests.io.photos.making import exif, save
from tests.pipeline.checking.preparing import prepared


@pytest.fixture(scope="module")
def carving():
    return rock_carving(width=300)


@pytest.fixture(scope="module")
def sound():
    return rock_carving(spoil=False, width=300)


def flagged(report):
    return {index: frame.faults[0] for index, frame in enumerate(report.frames) if frame.faults}


def test_the_spoiled_photos_of_the_sample_are_named(carving):
    report = ps.check(carving.photos)
    assert flagged(report) == carving.spoiled
    assert set(report.removal_order) == {"frame 4", "frame 10", "frame 14"}
    assert "the flash failed" in report.frames[4].message
    assert not any("frame" in note for note in report.notes)


def test_a_light_at_the_horizon_is_no_misfire(sound):
    photos, lights = sound.photos.copy(), sound.directions.copy()
    photos[3] *= 0.01
    lights[3] = (1, 0, 0.01)
    frame = ps.check(photos, lights=lights).frames[3]
    assert (frame.kept, frame.faults) == (False, ("grazing",))
    assert "under 5°" in frame.message


def test_every_dim_photo_under_the_horizon_goes(sound):
    photos, lights = sound.photos.copy(), sound.directions.copy()
    for index, degrees in (3, 1), (8, 4.5), (12, 8):
        lights[index] = directions_from_angles(40.0 * index, degrees)
        photos[index] = sound.albedo * (sound.normals @ lights[index]).clip(0)[..., None]
    judgements = prepared(photos, lights=lights).selection.judgements
    assert [judgements[i].faults for i in (3, 8, 12)] == [("grazing",), ("grazing",), ()]


def test_a_bright_photo_listed_below_the_horizon_has_a_wrong_entry(sound):
    lights = sound.directions.copy()
    lights[4, 2] *= -1
    frame = ps.check(sound.photos, lights=lights).frames[4]
    assert (frame.kept, frame.faults) == (False, ("inconsistent",))
    assert "correct the entry" in frame.message


def test_the_user_overrules_auto(carving):
    report = ps.check(carving.photos, keep="frame 14", exclude="frame 0")
    assert (report.frames[14].kept, report.frames[14].faults) == (True, ("blurred",))
    assert report.frames[14].message.endswith("kept by hand")
    assert (report.frames[0].kept, report.frames[0].faults) == (False, ())
    assert set(report.removal_order) == {"frame 4", "frame 10"}


@pytest.mark.parametrize("method", ["auto", "alg1", "none"])
def test_the_ambient_photo_is_never_kept(sound, method):
    photos = 0.8 * sound.photos + 0.1 * sound.albedo
    photos[4] = 0.1 * sound.albedo
    frame = ps.check(photos, method=method, ambient="frame 4", keep="frame 4").frames[4]
    assert (frame.kept, frame.faults) == (False, ("misfire",))
    assert "subtracted" in frame.message


@pytest.mark.parametrize("daylight", [0.03, 0.15, 0.5])
def test_a_flash_off_photo_is_subtracted_unasked_in_linear_light(sound, daylight):
    flash, steady = 0.6 * sound.photos.mean(-1), daylight * sound.albedo.mean(-1)
    photos = flash + steady
    photos[4] = steady
    found = prepared(np.uint16(65535 * to_srgb(photos)), tone="srgb")
    assert found.ambient == 4
    assert np.flatnonzero(~found.selection.kept).tolist() == [4]
    assert "frame 4 shows the steady light" in found.notes[0]
    np.testing.assert_allclose(found.linear[5], flash[5], atol=1e-3)


def test_the_flash_tag_gives_a_flash_off_photo_away_in_bright_daylight(sound, tmp_path):
    photos = 0.1 * sound.photos.mean(-1) + 0.6 * sound.albedo.mean(-1)
    photos[4] = 0.6 * sound.albedo.mean(-1)
    for tagged in False, True:
        for index, photo in enumerate(np.uint8(255 * to_srgb(photos))):
            tags = exif(Flash=int(tagged and index != 4))
            save(tmp_path, f"{index}.jpg", pixels=photo, quality=95, exif=tags)
        assert prepared(tmp_path).ambient == (4 if tagged else None)


def test_the_user_can_stop_the_subtraction(sound):
    photos = 0.7 * sound.photos + 0.2 * sound.albedo
    photos[4] = 0.2 * sound.albedo
    assert prepared(photos).ambient == 4
    for objection in {"ambient": "none"}, {"exclude": "frame 4"}, {"keep": "frame 4"}:
        assert prepared(photos, **objection).ambient is None


def test_misfires_that_show_the_steady_light_serve_as_flash_off_photos(sound):
    photos = 0.7 * sound.photos + 0.2 * sound.albedo
    photos[[4, 11]] = 0.2 * sound.albedo + 0.02 * sound.photos[[4, 11]]
    photos[7] = 0
    found = prepared(photos)
    assert found.ambient in (4, 11)
    assert [found.selection.judgements[i].faults for i in (4, 7, 11)] == [("misfire",)] * 3
    assert found.selection.kept.sum() == 15


@pytest.mark.parametrize("power", [0.0, 0.03, 0.15, 0.4])
def test_a_weak_flash_in_the_dark_is_not_subtracted(sound, power):
    photos = sound.photos.copy()
    photos[4] *= power
    assert prepared(photos).ambient is None


def test_two_captures_in_one_folder_are_told_apart(sound):
    photos = np.r_[sound.photos[::3, ::-1, ::-1], sound.photos[1::2]].mean(-1)
    selection = prepared(photos).selection
    (finding,) = selection.findings
    assert (finding.code, finding.severity) == ("scene-changes", "doubtful")
    assert "changes at frame 6" in finding.message
    assert selection.parts == (tuple(range(6)), tuple(range(6, 15)))
    assert selection.kept.tolist() == [False] * 6 + [True] * 9
    selection = prepared(photos, part=1).selection
    assert selection.kept.tolist() == [True] * 6 + [False] * 9
    assert selection.findings[0].severity == "good"
    with pytest.raises(ps.PhotometricStereoError, match="holds 2 captures"):
        prepared(photos, part=3)


def test_a_subject_that_is_turned_over_on_the_same_ground_is_another_capture(sound):
    photos = sound.photos.mean(-1)
    rows, cols = np.indices(photos.shape[1:])
    coin = np.hypot(rows - rows.mean(), cols - cols.mean()) < 0.42 * len(rows)
    reverse = np.where(coin, photos[:, ::-1], photos)
    parts = prepared(np.concatenate([photos[::2], reverse[1::2]])).selection.parts
    assert parts == (tuple(range(9)), tuple(range(9, 18)))


def test_three_captures_are_found_but_a_bump_or_a_blurred_run_is_none(sound):
    grey = sound.photos.mean(-1)
    photos = np.r_[grey[::3], grey[1::3, ::-1], grey[2::3, :, ::-1]]
    assert [part[0] for part in prepared(photos).selection.parts] == [0, 6, 12]
    for later in np.roll(grey[12:], 11, axis=2), ndimage.gaussian_filter(grey[12:], (0, 4, 4)):
        assert prepared(np.r_[grey[:12], later]).selection.parts == ()


def test_realigning_mends_the_surface_after_a_turn(sound):
    photos = sound.photos.copy()
    photos[9:] = [moved_back(photo, Motion(1, -2, 1.5, 1.01)) for photo in photos[9:]]
    result = ps.reconstruct(photos, lights=sound.directions)
    frame = result.report.frames[12]
    assert (frame.turn, frame.zoom) == pytest.approx((-1.5, 1 / 1.01), abs=0.02)
    assert "turned 1.5° anticlockwise, zoomed out by 1.0%" in frame.message
    assert degrees_between(result.normals, sound.normals)[12:-12, 12:-12].mean() < 2


def test_an_outline_limits_the_automatic_mask_but_not_a_given_one(hill):
    photos = hill.photos.copy()
    photos[:, :, 40:56] = photos[:, :12] = photos[:, 60:] = 0.002
    outline = [(4, 2), (50, 2), (50, 68), (4, 68)]
    expected = np.zeros(photos.shape[1:], bool)
    expected[12:60, 4:40] = True
    assert (prepared(photos, outline=outline).mask == expected).all()
    assert prepared(photos, outline=[outline], mask="none").mask.sum() == 47 * 67
    assert (prepared(photos, outline=outline, mask=~expected).mask == ~expected).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"outline": [(1, 2), (3, 4)]}, "three corners"),
        ({"outline": np.ones((72, 96), bool)}, "is a mask"),
        ({"outline": "subject.png"}, "three corners"),
        ({"outline": [(200, 0), (300, 0), (300, 50)]}, "outside the photos"),
        ({"part": 0}, "Count them from 1"),
        ({"spheres": "all"}, "list of circles"),
        ({"spheres": [(1, 2)]}, "is not a sphere"),
        ({"highlights": [{"frame 1": (1, 2, 3)}]}, "column and a row"),
        ({"highlights": [{"frame 1": None}]}, "there are 0"),
    ],
)
def test_impossible_settings_are_explained(hill, settings, message):
    with pytest.raises(ps.PhotometricStereoError, match=message):
        prepared(hill.photos, **settings)


def test_a_photo_that_the_light_file_omits_is_dropped(hill, save_photos):
    folder = save_photos(hill.photos)
    lines = [f"{i + 1}.png {x} {y} {z}" for i, (x, y, z) in enumerate(hill.directions) if i != 3]
    (folder / "lights.lp").write_text("\n".join(["11", *lines]))
    frames = ps.check(folder).frames
    assert [frame.name for frame in frames if not frame.kept] == ["4.png"]
    assert "lights.lp has no light for it" in frames[3].message


def test_realigning_mends_the_surface_after_a_bump(sound):
    photos = sound.photos.copy()
    photos[9:] = ndimage.shift(photos[9:], (0, 3, -5, 0), order=0, mode="nearest")

    def error(photos, method):
        normals = ps.reconstruct(photos, method=method, lights=sound.directions).normals
        return degrees_between(normals, sound.normals)[10:-10, 10:-10].mean()

    assert error(photos, "auto") < error(sound.photos, "none") + 0.2 < error(photos, "none") - 2


def test_full_size_patches_show_what_the_reduced_copy_hides():
    rng = np.random.default_rng(0)
    albedo, *slopes = np.tile(
        ndimage.gaussian_filter(rng.normal(size=(3, 256, 256)), (0, 1, 1), mode="wrap"), (1, 8, 8)
    ).astype(np.float32)
    angles = np.arange(8) * np.pi / 4
    tilts = np.c_[np.cos(angles), np.sin(angles)] * np.resize([0.2, 0.35], 8)[:, None]
    photos = 0.4 + 0.1 * albedo + np.tensordot(np.float32(0.4 * tilts), slopes, 1)
    photos[2] = np.roll(photos[2], 1, axis=1)
    photos[5] = ndimage.gaussian_filter(photos[5], 1.5)
    working = read_working_copy(as_capture(photos), Settings())
    judgements = prepare(working, Settings()).selection.judgements
    assert working.step == 4
    assert {i: j.faults for i, j in enumerate(judgements) if j.faults} == {5: ("blurred",)}
    assert judgements[2].message == "moved 1.0 px right; realigned"
    assert astuple(judgements[2].motion) == pytest.approx((0, 0.25, 0, 1), abs=0.02)


def test_the_prediction_lacks_the_fault(hill):
    photos = hill.photos.astype(np.float32)
    photos[3] *= 0.5
    photos[3, 20:40, 20:40] = 0
    photos[6] = 1
    selection = Selection(tuple(Judgement(kept=index != 6) for index in range(12)))
    predicted = predict_photo(photos, np.ones(photos.shape[1:], bool), selection, 3)
    np.testing.assert_allclose(predicted, 0.5 * hill.photos[3], atol=0.015)


@pytest.mark.parametrize(
    "name", ["diligent/reading", "harvard/scholar", "realrti/item9", "realrti/item11"]
)
def test_sound_real_captures_are_left_alone(real_captures, name):
    assert flagged(ps.check(real_captures / name)) == {}


def test_real_ribs_under_a_creeping_camera_are_left_alone(real_captures):
    photos = as_capture(real_captures / "realrti/item8").photos
    chosen = [46, 22, 42, 36, 19, 45, 39, 47, 27, 35, 28, 38, 29, 37, 43, 31]
    selection = prepared(np.array([photos.read(i) for i in chosen]), tone="linear").selection
    assert not any(judgement.faults for judgement in selection.judgements)


def test_a_real_smooth_ball_lit_from_one_side_and_then_the_other_is_one_capture(real_captures):
    files = sorted((real_captures / "diligent/ball").glob("[0-9]*.png"))
    for seed in range(12):
        chosen = np.sort(np.random.default_rng(seed).permutation(len(files))[:12])
        photos = np.array([imagecodecs.imread(files[index]) for index in chosen])
        assert prepared(photos).selection.parts == ()


def test_several_real_low_lights_are_no_misfires(real_captures):
    numbers = 0, 1, 2, 3, 4, 16, 17, 18, 19, 32, 41, 42
    files = [real_captures / f"realrti/item2/image{number:02}.jpg" for number in numbers]
    assert prepared(np.array([imagecodecs.imread(file) for file in files])).selection.kept.all()
