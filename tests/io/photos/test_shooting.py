"""What the tags state of the exposure and the development."""

import numpy as np
import pytest
from PIL import Image
from PIL.ExifTags import GPS, IFD, Base

from napari_photometric_stereo.io.photos.capture import open_capture
from tests.io.photos.making import exif, save, save_dng, save_heif


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".webp", ".avif", ".heic"])
def test_files_that_a_camera_developed_are_told_from_others(tmp_path, suffix):
    pixels, path = np.zeros((16, 24, 3), np.uint8), tmp_path / f"a{suffix}"
    for tags, expected in [({}, (False, None)), ({"FocalLengthIn35mmFilm": 26}, (True, 26))]:
        if suffix == ".heic":
            save_heif(path, pixels, exif=exif(**tags))
        else:
            save(tmp_path, path.name, pixels=pixels, exif=exif(**tags))
        capture = open_capture(tmp_path)
        assert (capture.from_camera, capture.focal_mm) == expected


def test_raw_has_a_lens_and_no_contrast_curve(tmp_path):
    save_dng(tmp_path / "a.dng", np.full((64, 96), 0.5), tags=[(41989, "H", 1, 28)])
    capture = open_capture(tmp_path)
    assert (capture.from_camera, capture.focal_mm) == (False, 28)


@pytest.mark.parametrize(
    ("tags", "automatic", "phone"),
    [
        ({"Make": "Canon", "ExposureProgram": 1, "ExposureMode": 1}, False, False),
        ({"Make": "Canon", "ExposureProgram": 3}, True, False),
        ({"Make": "Apple", "FocalLength": 5.7, "ExposureMode": 0}, True, True),
        ({"Make": "SAMSUNG", "FocalLength": 30.0}, False, False),
        ({"Make": "Unheard of", "CompositeImage": 2}, False, True),
    ],
)
def test_automatic_exposure_and_phones_are_told(tmp_path, tags, automatic, phone):
    capture = open_capture(save(tmp_path, "a.jpg", exif=exif(**tags)))
    assert (capture.auto_exposure, capture.from_phone) == (automatic, phone)


@pytest.mark.parametrize("name", ["a.jpg", "a.tif"])
def test_author_and_position_are_read(tmp_path, name):
    block = Image.Exif()
    block[Base.Artist], block[Base.Copyright] = "Éva Kovács".encode(), "CC BY"
    block.get_ifd(IFD.GPSInfo)[GPS.GPSLatitude] = (46.0, 17.0, 30.0)
    path = save(tmp_path, name, exif=block.tobytes()) / name
    path.write_bytes(path.read_bytes().replace(b"??va Kov??cs", "Éva Kovács".encode()))
    tags = open_capture(path).photos.pictures[0].tags
    assert (tags.artist, tags.copyright, tags.has_position) == ("Éva Kovács", "CC BY", True)


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.tif"])
def test_oblong_pixels_get_a_note(tmp_path, name):
    assert "2 times as wide as high" in open_capture(save(tmp_path, name, dpi=(150, 300))).notes[0]
    assert not open_capture(save(tmp_path, name, dpi=(300, 300))).notes
