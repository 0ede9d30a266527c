"""Photos that do not lie beside their light file."""

import numpy as np
import pytest

from napari_photometric_stereo import PhotometricStereoError
from napari_photometric_stereo.io.photos.capture import open_capture
from tests.io.photos.making import save

NAMES = tuple(f"IMG_{number}.jpg" for number in range(1, 6))


def write_lights(path, pattern="{}"):
    path.parent.mkdir(exist_ok=True)
    path.write_text("".join(f"{pattern.format(name)} 0 0.6 0.8\n" for name in NAMES))
    return path


@pytest.mark.parametrize("previews", [1, 4])
@pytest.mark.parametrize(
    ("place", "pattern"),
    [("photos", "{}"), ("photos/jpeg", "photos/jpeg/{}"), ("a/b", r"C:\dig\a\b\{}")],
)
def test_the_names_in_a_light_file_lead_past_previews(tmp_path, previews, place, pattern):
    save(tmp_path / place, *NAMES)
    save(tmp_path / "site", "north.jpg", "south.jpg", "east.jpg")
    save(tmp_path, *(f"Object{number}.png" for number in range(previews)))
    for entry in (write_lights(tmp_path / "dome.lp", pattern), tmp_path):
        capture = open_capture(entry)
        assert capture.photos.paths == tuple(tmp_path / place / name for name in NAMES)
        assert np.isfinite(capture.lights(capture.light_file).directions).all()


def test_a_light_file_may_lie_in_a_folder_beside_the_photos(tmp_path):
    save(tmp_path / "photos", *NAMES)
    assert open_capture(write_lights(tmp_path / "lp/a.lp", "../photos/{}")).photos.names == NAMES


def test_lights_without_names_go_to_as_many_photos(tmp_path):
    save(tmp_path, "Object.png", *(f"photos/{name}" for name in NAMES))
    write_lights(tmp_path / "lights.txt", "")
    assert open_capture(tmp_path).photos.names == NAMES


def test_photos_beside_the_light_file_come_first(tmp_path):
    save(tmp_path, *NAMES[:3], *(f"small/{name}" for name in NAMES))
    assert open_capture(write_lights(tmp_path / "dome.lp")).photos.names == NAMES[:3]


def test_of_two_captures_under_one_dome_neither_is_picked(tmp_path):
    save(tmp_path, *(f"{side}/{name}" for side in ("obverse", "reverse") for name in NAMES))
    with pytest.raises(PhotometricStereoError, match="obverse and reverse"):
        open_capture(write_lights(tmp_path / "dome.lp"))


@pytest.mark.parametrize("pattern", ["", "{}"])
def test_a_photo_called_ambient_needs_no_light(tmp_path, pattern):
    save(tmp_path, "ambient.jpg", *NAMES)
    capture = open_capture(write_lights(tmp_path / "dome.lp", pattern))
    lights = capture.lights(capture.light_file)
    assert np.isnan(lights.directions[:, 0]).tolist() == [True] + [False] * 5
    assert not any("ambient" in note for note in lights.notes)
