import json

import numpy as np
import pytest

from napari_photometric_stereo.core.progress import silent
from napari_photometric_stereo.io.lights.lp_export import write_lp
from napari_photometric_stereo.io.photos.capture import open_capture
from napari_photometric_stereo.io.photos.formats.rotation import stored_from_upright
from napari_photometric_stereo.pipeline.checking.assessment import assess_capture
from napari_photometric_stereo.pipeline.reading.working_copy import read_working_copy
from napari_photometric_stereo.pipeline.saving.result import save_kept_photos
from napari_photometric_stereo.pipeline.settings import Settings
from tests.io.photos.making import exif, save


def as_stored(directions, orientation):
    """Found by turning pictures of x and y, as the photos are turned."""
    rows, cols = np.indices((3, 3))
    axes = [stored_from_upright(picture, orientation) for picture in (cols, -rows)]
    slopes = np.array([[axis[1, 2] - axis[1, 1], axis[0, 1] - axis[1, 1]] for axis in axes])
    return np.c_[directions[:, :2] @ slopes, directions[:, 2]]


def save_tagged(folder, hill, orientation, lights=None, count=12):
    names = [f"{index:02}.png" for index in range(count)]
    for name, photo in zip(names, hill.photos, strict=False):
        pixels = stored_from_upright(np.uint16(60_000 * photo), orientation)
        save(folder, name, pixels=pixels, exif=exif(Orientation=orientation))
    if lights is not None:
        write_lp(folder / "dome.lp", dict(zip(names, lights, strict=False)))
    return names


def lights_in(folder):
    return read_working_copy(open_capture(folder), Settings()).measured


@pytest.mark.parametrize("orientation", range(2, 9))
@pytest.mark.parametrize("meant", ["as stored", "upright"])
def test_the_photos_decide_what_the_lights_refer_to(hill, tmp_path, orientation, meant):
    lights = hill.directions if meant == "upright" else as_stored(hill.directions, orientation)
    save_tagged(tmp_path, hill, orientation, lights)
    measured = lights_in(tmp_path)
    np.testing.assert_allclose(measured.directions, hill.directions, atol=1e-5)
    assert meant in measured.notes[-1]
    assert measured.doubt is None or orientation == 3


def test_a_half_turn_that_too_few_photos_cannot_tell_is_doubted(hill, tmp_path):
    save_tagged(tmp_path, hill, 3, hill.directions, count=4)
    assert "inside out" in lights_in(tmp_path).doubt


def test_a_relightlab_project_needs_no_photos_to_tell(hill, tmp_path):
    images = [{"filename": name} for name in save_tagged(tmp_path, hill, 3, count=4)]
    dome = {"directions": as_stored(hill.directions[:4], 3).tolist()}
    (tmp_path / "a.relight").write_text(json.dumps({"images": images, "dome": dome}))
    measured = lights_in(tmp_path)
    np.testing.assert_allclose(measured.directions, hill.directions[:4])
    assert measured.doubt is None


@pytest.mark.parametrize("orientation", [3, 6])
def test_kept_lights_suit_relightlab_and_come_back_upright(hill, tmp_path, orientation):
    save_tagged(tmp_path / "photos", hill, orientation)
    settings = Settings(method="none", lights=hill.directions)
    kept = tmp_path / "kept"
    save_kept_photos(kept, assess_capture(open_capture(tmp_path / "photos"), settings, silent))
    written = np.loadtxt(kept / "lights.lp", skiprows=1, usecols=(1, 2, 3))
    np.testing.assert_allclose(written, as_stored(hill.directions, orientation), atol=1e-5)
    measured = lights_in(kept)
    np.testing.assert_allclose(measured.directions, hill.directions, atol=1e-5)
    assert measured.doubt is None
