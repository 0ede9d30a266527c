from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PIL import Image

import napari_photometric_stereo as ps
from napari_photometric_stereo.core.progress import silent
from napari_photometric_stereo.io.lights.measured import read_lights
from napari_photometric_stereo.io.photos.capture import open_capture
from napari_photometric_stereo.io.photos.masks import read_mask
from napari_photometric_stereo.pipeline.api import as_capture, assess_capture
from napari_photometric_stereo.pipeline.saving.result import save_kept_photos
from napari_photometric_stereo.pipeline.settings import Settings

ROTATION, SECONDS = 274, 33434


def assessed(photos, **settings):
    return assess_capture(as_capture(photos), Settings(method="none", **settings), silent)


def with_shift(assessment, index, shift):
    frames = list(assessment.report.frames)
    frames[index] = replace(frames[index], shift=shift)
    return replace(assessment, report=replace(assessment.report, frames=tuple(frames)))


def save_jpegs(folder, photos, rotations):
    folder.mkdir()
    for index, (photo, rotation) in enumerate(zip(photos, rotations, strict=True)):
        exif = Image.Exif()
        exif.update({ROTATION: rotation, SECONDS: 0.01})
        image = Image.fromarray(np.uint8(255 * photo.clip(0, 1)))
        image.save(folder / f"{index}.jpg", quality=95, exif=exif)
    return folder


def test_the_kept_set_opens_with_its_lights_and_mask(hill, save_photos, tmp_path):
    photos, mask = save_photos(hill.photos), hill.height > 6
    strengths = np.linspace(0.99, 1.01, 36).reshape(12, 3)
    np.savetxt(photos / "light_directions.txt", hill.directions)
    np.savetxt(photos / "light_intensities.txt", strengths)
    save_kept_photos(tmp_path / "kept", assessed(photos, exclude=["2.png"], mask=mask))

    kept = open_capture(tmp_path / "kept")
    assert kept.photos.names == tuple(f"{n}.png" for n in range(1, 13) if n != 2)
    assert all(path.read_bytes() == (photos / path.name).read_bytes() for path in kept.photos.paths)
    lights = read_lights(kept.light_file, kept.photos.names)
    np.testing.assert_allclose(lights.directions, np.delete(hill.directions, 1, 0), atol=1e-5)
    np.testing.assert_allclose(lights.intensities, np.delete(strengths, 1, 0), atol=1e-5)
    np.testing.assert_array_equal(read_mask(kept.mask_file, mask.shape), mask)
    assert "Left out 2.png" in (tmp_path / "kept/about.md").read_text()


def test_estimated_lights_do_not_come_back_as_measured(hill, tmp_path):
    save_kept_photos(tmp_path / "kept", assessed(hill.photos, estimator="hayakawa"))
    assert (tmp_path / "kept/estimated-lights.lp").read_text().startswith("12\nframe_0.tif ")
    assert open_capture(tmp_path / "kept").light_file is None


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_a_stack_becomes_files_without_loss(hill, tmp_path, dtype):
    stack = (250 * hill.photos).astype(dtype)
    tifffile.imwrite(tmp_path / "stack.tif", stack)
    save_kept_photos(tmp_path / "kept", assessed(tmp_path / "stack.tif", lights=hill.directions))
    kept = open_capture(tmp_path / "kept").photos
    np.testing.assert_array_equal([kept.read(index) for index in range(12)], stack, strict=True)


@pytest.mark.parametrize("kind", ["png", "jpeg on its side"])
def test_a_realigned_photo_stays_realigned(hill, save_photos, tmp_path, kind):
    is_png = kind == "png"
    folder = (
        save_photos(hill.photos) if is_png else save_jpegs(tmp_path / "c", hill.photos, [6] * 12)
    )
    before = open_capture(folder).photos
    assessment = with_shift(assessed(folder, lights=hill.directions), 4, (3.0, -2.0))
    notes = save_kept_photos(tmp_path / "kept", assessment)

    after = open_capture(tmp_path / "kept").photos
    assert after.names == before.names
    assert any("realigned" in note and before.names[4] in note for note in notes)
    np.testing.assert_allclose(after.read(4)[:-3, 2:], before.read(4)[3:, :-2], atol=2)
    np.testing.assert_array_equal(after.read(5), before.read(5))
    assert (after.tone, after.orientations) == (before.tone, before.orientations)
    assert after.pictures[4].tags.seconds == before.pictures[4].tags.seconds


def test_fewer_photos_are_not_turned_another_way(hill, tmp_path):
    folder = save_jpegs(tmp_path / "c", hill.photos, [1] * 7 + [3] * 5)
    dropped = ["0.jpg", "1.jpg", "2.jpg"]
    save_kept_photos(tmp_path / "kept", assessed(folder, lights=hill.directions, exclude=dropped))
    before, after = (open_capture(path).photos for path in (folder, tmp_path / "kept"))
    np.testing.assert_array_equal(after.read(0), before.read(3))


def test_names_lose_their_spaces_but_stay_distinct(hill, save_photos, tmp_path):
    photos = save_photos(hill.photos[:4])
    for number, name in enumerate(["a 1.png", "a_1.png", "b.png", "é.png"], 1):
        (photos / f"{number}.png").rename(photos / name)
    save_kept_photos(tmp_path / "kept", assessed(photos, lights=hill.directions[:4]))
    rows = [row.split(" ") for row in (tmp_path / "kept/lights.lp").read_text("utf-8").splitlines()]
    assert [row[0] for row in rows] == ["4", "a_1.png", "a_1_.png", "b.png", "é.png"]
    assert (tmp_path / "kept/a_1.png").read_bytes() == (photos / "a 1.png").read_bytes()


def test_the_flash_off_photo_is_kept_aside(hill, save_photos, tmp_path):
    photos = save_photos([*hill.photos, 0.01 * hill.albedo])
    lights = np.vstack([hill.directions, [0, 0, 1]])
    assessment = assessed(photos, lights=lights, ambient="13.png", exclude=["13.png"])
    save_kept_photos(tmp_path / "kept", assessment)
    assert len(open_capture(tmp_path / "kept").photos) == 12
    assert (tmp_path / "kept/flash-off/13.png").read_bytes() == (photos / "13.png").read_bytes()


def test_only_a_new_or_empty_folder_will_do(hill, save_photos, tmp_path):
    photos = save_photos(hill.photos)
    result = ps.reconstruct(photos, lights=hill.directions, method="none")
    for place, message in ((photos, "holds the photos"), (tmp_path, "not empty")):
        with pytest.raises(ps.PhotometricStereoError, match=message):
            result.save_kept(place)
    (tmp_path / "empty").mkdir()
    result.save_kept(tmp_path / "empty")
    assert len(open_capture(tmp_path / "empty").photos) == 12


def test_what_a_system_put_in_a_folder_leaves_it_empty(hill, tmp_path):
    for name in (".DS_Store", "._lights.lp", "Thumbs.db", "desktop.ini"):
        (tmp_path / name).touch()
    save_kept_photos(tmp_path, assessed(hill.photos, lights=hill.directions))
    assert len(open_capture(tmp_path).photos) == 12


def test_a_realigned_jpeg_may_be_above_pillows_limit(hill, tmp_path, monkeypatch):
    folder = save_jpegs(tmp_path / "c", hill.photos, [1] * 12)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 100)
    assessment = with_shift(assessed(folder, lights=hill.directions), 4, (3.0, -2.0))
    save_kept_photos(tmp_path / "kept", assessment)
    assert len(open_capture(tmp_path / "kept").photos) == 12


def test_photos_saved_anew_keep_their_tone_and_lens(hill, tmp_path):
    assessment = assessed(np.uint16(60000 * hill.photos.clip(0, 1)), lights=hill.directions)
    capture = replace(assessment.working.capture, tone_hint="srgb", focal_mm=35.2)
    working = replace(assessment.working, capture=capture)
    save_kept_photos(tmp_path / "kept", replace(assessment, working=working))
    kept = open_capture(tmp_path / "kept")
    assert (kept.tone_hint, kept.focal_mm) == ("srgb", 35)


def test_markup_in_a_name_stays_text(hill, tmp_path):
    assessment = assessed(hill.photos, lights=hill.directions)
    report = replace(assessment.report, name="<b>[a](b)</b>\n# _c_ `d` IMG_1")
    save_kept_photos(tmp_path / "kept", replace(assessment, report=report))
    title = (tmp_path / "kept/about.md").read_text().splitlines()[0]
    assert title.endswith(r"of &lt;b&gt;\[a\](b)&lt;/b&gt; \# \_c\_ \`d\` IMG_1")
