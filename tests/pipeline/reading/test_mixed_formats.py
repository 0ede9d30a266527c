import numpy as np
import pytest
from PIL import Image

import napari_photometric_stereo as ps
from napari_photometric_stereo.core.model.tone import to_srgb
from napari_photometric_stereo.core.scenes import rock_carving
from napari_photometric_stereo.io.photos.capture import open_capture
from napari_photometric_stereo.pipeline.checking.preparation import prepare
from napari_photometric_stereo.pipeline.reading.working_copy import read_working_copy
from napari_photometric_stereo.pipeline.settings import Settings
from tests.io.photos.making import exif, light_of, save_dng


@pytest.fixture(scope="module")
def lights():
    photos = rock_carving(spoil=False, width=180).photos.mean(-1)[:12, :120]
    return 0.7 * photos / photos.max()


def by_camera(light):
    """Brighter and of more contrast than sRGB, with a shoulder."""
    toned = 1.25 * light**1.3 / (light**1.3 + 0.25)
    return np.dstack([np.uint8(np.rint(255 * to_srgb(toned)))] * 3)


def save_mixed(folder, lights, jpegs, model="Cam"):
    for index, light in enumerate(lights):
        if index in jpegs:
            image = Image.fromarray(by_camera(light))
            image.save(folder / f"{index}.jpg", quality=95, exif=exif(Model=model))
        else:
            tags = [(272, "s", 0, "Cam")]
            save_dng(folder / f"{index}.dng", light, tags=tags, preview=by_camera(light))
    return folder


@pytest.mark.parametrize("jpegs", [[5], range(3, 12)])
def test_the_previews_in_raw_files_give_the_curve_of_the_jpegs(tmp_path, lights, jpegs):
    capture = open_capture(save_mixed(tmp_path, lights, jpegs))
    for index in 0, 5:
        ratios = light_of(capture, index)[..., 1] / (lights[index] + 1e-6)
        for part in np.array_split(ratios.ravel()[np.argsort(lights[index], None)], 5):
            assert np.median(part) == pytest.approx(1, abs=0.04)
    assert any("camera's own tone curve" in note for note in capture.notes)


def test_a_jpeg_of_another_camera_is_plain_srgb(tmp_path, lights):
    capture = open_capture(save_mixed(tmp_path, lights[:4], [3], model="Other"))
    assert np.abs(to_srgb(light_of(capture, 3)) - by_camera(lights[3]) / 255).mean() < 0.01


@pytest.mark.parametrize("jpegs", [[2, 8], range(7, 12), range(1, 12)])
def test_another_development_is_neither_noise_nor_blur_but_true_noise_is(tmp_path, lights, jpegs):
    spoiled = lights.copy()
    spoiled[8] *= np.random.default_rng(0).normal(1, 0.5, lights[8].shape).clip(0, 2)
    capture, settings = open_capture(save_mixed(tmp_path, spoiled, jpegs)), Settings()
    judgements = prepare(read_working_copy(capture, settings), settings).selection.judgements
    assert {i: j.faults for i, j in enumerate(judgements) if j.faults} == {8: ("noisy",)}


def test_a_photo_that_was_skipped_as_damaged_may_be_named(hill, save_photos):
    folder = save_photos(hill.photos)
    (folder / "3.png").write_bytes((folder / "3.png").read_bytes()[:500])
    named = {"exclude": ["3.png", "4.png"], "keep": ["3.png"]}
    report = ps.check(folder, lights=np.delete(hill.directions, 2, 0), **named)
    assert [frame.name for frame in report.frames if not frame.kept] == ["4.png"]
