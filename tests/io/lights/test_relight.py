import json

import numpy as np
import pytest

from napari_photometric_stereo import PhotometricStereoError, reconstruct
from napari_photometric_stereo.core.grid import directions_from_angles
from napari_photometric_stereo.io.photos.capture import holds_capture, open_capture
from tests.io.photos.making import save

NAMES = ("d.jpg", "a.jpg", "c.jpg", "b é.jpg")
LIGHTS = directions_from_angles(np.arange(4) * 90.0, np.full(4, 40.0))


def xyz(vectors):
    return [dict(zip("xyz", vector, strict=True)) for vector in np.asarray(vectors).tolist()]


def project(folder, place=".", encoding="utf-8", **content):
    save(folder / place, *NAMES)
    images = [{"filename": name, "skip": name == "a.jpg"} for name in NAMES]
    content = {"folder": place, "width": 24, "height": 16, "images": images, **content}
    (folder / "tomb.relight").write_text(json.dumps(content, ensure_ascii=False), encoding)
    return folder / "tomb.relight"


@pytest.mark.parametrize(
    "content",
    [
        {"dome": {"directions": xyz(LIGHTS)}},
        {"dome": {"directions": xyz(LIGHTS[[0, 2, 3]])}},
        {"dome": {"lightConfiguration": "lights3d", "positions3d": xyz(300 * LIGHTS)}},
        {"spheres": [{"directions": LIGHTS.tolist()}, {"directions": xyz(0 * LIGHTS)}]},
    ],
)
@pytest.mark.parametrize("place", [".", "photos"])
def test_a_project_gives_lights_and_skipped_photos(tmp_path, content, place):
    path = project(tmp_path, place, "utf-16", **content)
    for entry in (path, tmp_path):
        assert holds_capture(entry)
        capture = open_capture(entry)
        assert capture.photos.names == ("b é.jpg", "c.jpg", "d.jpg")
        assert any("Skipped a.jpg: marked" in note for note in capture.notes)
        lights = capture.lights(capture.light_file)
        np.testing.assert_allclose(lights.directions, LIGHTS[[3, 2, 0]], atol=1e-12)
        assert lights.notes == ()


@pytest.mark.parametrize(
    ("content", "width"),
    [
        ({"pixelSize": 0.5}, 12),
        ({"pixelSize": 0, "dome": {"imageWidth": 450}}, 450),
        ({"pixelSize": 0.5, "width": 48, "height": 32}, 24),
        ({"dome": {"imageWidth": 450}, "width": 16, "height": 24}, 675),
        ({"dome": {"imageWidth": 0, "directions": []}}, None),
    ],
)
def test_a_project_gives_the_scale(tmp_path, content, width):
    capture = open_capture(project(tmp_path, **content))
    assert (capture.width_mm, capture.light_file) == (width, None)


@pytest.mark.parametrize("text", ["", '{"images": [', "[]", '{"images": [7]}', "[" * 9999])
def test_a_damaged_project_stops_only_those_who_ask_for_it(tmp_path, text):
    (path := project(tmp_path)).write_text(text)
    with pytest.raises(PhotometricStereoError, match=r"tomb\.relight is not .*RelightLab project"):
        open_capture(path)
    capture = open_capture(tmp_path)
    assert len(capture.photos) == 4
    assert "tomb.relight" in capture.notes[0]


def test_the_project_of_other_photos_is_not_applied(tmp_path):
    path = project(tmp_path, pixelSize=1, images=[{"filename": f"{n}.jpg"} for n in range(4)])
    assert open_capture(tmp_path).width_mm is None
    with pytest.raises(PhotometricStereoError, match=r"photos of tomb\.relight are not in"):
        open_capture(path)


def test_the_height_is_in_the_projects_millimetres(hill, save_photos):
    folder = save_photos(hill.photos)
    images = [{"filename": f"{number}.png"} for number in range(1, 13)]
    content = {"images": images, "pixelSize": 0.25, "dome": {"directions": xyz(hill.directions)}}
    (folder / "hill.relight").write_text(json.dumps(content))
    height = reconstruct(folder, method="none").height
    assert np.ptp(height) == pytest.approx(0.25 * np.ptp(hill.height), rel=0.1)


@pytest.mark.parametrize("rows", [[0, 1, 2, 3], [0, 2, 3], [0, 3]])
def test_a_hidden_photo_is_left_out_and_the_others_keep_their_lights(tmp_path, rows):
    images = [{"filename": n, "skip": n == "a.jpg", "visible": n != "c.jpg"} for n in NAMES]
    capture = open_capture(project(tmp_path, images=images, dome={"directions": xyz(LIGHTS[rows])}))
    assert capture.photos.names == ("b é.jpg", "d.jpg")
    np.testing.assert_allclose(capture.lights(capture.light_file).directions, LIGHTS[[3, 0]])


@pytest.mark.parametrize(
    ("lens", "focal", "distortion"),
    [
        ({"focal35equivalent": True, "focalLength": 33, "k1": 0}, 33, None),
        ({"focal35equivalent": False, "focalLength": 30, "pixelSizeX": 1}, 45, None),
        ({"focal35equivalent": True, "focalLength": 21.633, "k1": -0.05}, 21.633, 5.95),
        ({"focal35equivalent": True, "focalLength": 0}, None, None),
    ],
)
def test_a_project_gives_the_lens(tmp_path, lens, focal, distortion):
    capture = open_capture(project(tmp_path, lens=lens))
    assert (capture.focal_mm, capture.distortion) == pytest.approx((focal, distortion), abs=0.01)
    assert capture.side_files == (tmp_path / "tomb.relight",)


def test_a_crop_that_is_not_applied_is_said(tmp_path):
    for width, is_said in ((24, False), (20, True)):
        capture = open_capture(project(tmp_path, crop={"width": width, "height": 16, "angle": 0}))
        assert any("crop" in note for note in capture.notes) == is_said
