"""The lens that the tags state."""

from fractions import Fraction

import numpy as np
import pytest
from PIL.TiffImagePlugin import IFDRational

from napari_photometric_stereo.io.photos.capture import open_capture
from tests.io.photos.making import exif, save, save_dng

SIZE = {"ExifImageWidth": 240, "ExifImageHeight": 160}
PLANE = {"FocalLength": 30.0, "FocalPlaneXResolution": 100.0, "FocalPlaneResolutionUnit": 3}
CANON = {"Make": "Canon", "FocalLength": 70.0, "FocalPlaneXResolution": IFDRational(8192000, 1419)}
ZOOM = {"DigitalZoomRatio": 2.0}


@pytest.mark.parametrize(
    ("tags", "shape", "focal", "note"),
    [
        ({}, (160, 240), None, ""),
        ({"FocalLength": 50.0}, (160, 240), None, ""),
        ({"FocalLengthIn35mmFilm": 9000}, (160, 240), 9000, ""),
        ({"FocalLengthIn35mmFilm": 0, **PLANE}, (160, 240), 45, ""),
        (
            {**PLANE, "FocalPlaneXResolution": 254.0, "FocalPlaneResolutionUnit": 2},
            (160, 240),
            45,
            "",
        ),
        ({**PLANE, **SIZE}, (120, 80), 45, ""),
        ({**PLANE, "Software": "Editor"}, (80, 120), None, "resized on export"),
        ({**PLANE, "Software": "Editor"}, (240, 360), 30, ""),
        ({**CANON, **SIZE}, (160, 240), 70, ""),
        ({"FocalLengthIn35mmFilm": 50, **SIZE}, (40, 60), 50, ""),
        ({"FocalLengthIn35mmFilm": 50, **SIZE}, (160, 160), 63.7, "cropped from 240 x 160"),
        ({"FocalLengthIn35mmFilm": 50, **SIZE}, (40, 40), None, "may have been resized"),
        (PLANE, (180, 240), 43.27, ""),
        (PLANE, (8, 12), None, "resized on export"),
        ({**PLANE, **ZOOM}, (160, 240), 90, "digital zoom of 2 times, which makes"),
        ({**PLANE, **ZOOM, "FocalLengthIn35mmFilm": 45}, (160, 240), 90, "which makes"),
        ({**PLANE, **ZOOM, "FocalLengthIn35mmFilm": 90}, (160, 240), 90, "taken to allow"),
        ({**ZOOM, "FocalLengthIn35mmFilm": 52}, (160, 240), 52, "give --focal 104"),
        ({"DigitalZoomRatio": 0.0, "FocalLengthIn35mmFilm": 52}, (160, 240), 52, ""),
    ],
)
@pytest.mark.parametrize("name", ["a.jpg", "a.tif"])
def test_the_focal_length_is_that_of_the_picture_as_it_is(tmp_path, name, tags, shape, focal, note):
    capture = open_capture(
        save(tmp_path, name, pixels=np.zeros(shape, np.uint8), exif=exif(**tags))
    )
    assert capture.focal_mm == (focal and pytest.approx(focal, rel=0.002))
    assert note in capture.notes[0] if note else not capture.notes


def test_a_zoom_between_shots_gets_a_note(tmp_path):
    for focal in (24, 35, 36):
        save(tmp_path, f"{focal}.jpg", exif=exif(FocalLengthIn35mmFilm=focal))
    capture = open_capture(tmp_path)
    assert capture.focal_mm == 35
    assert "from 24 to 36 mm" in capture.notes[0]


@pytest.mark.parametrize(
    ("pixels", "thousandths", "size"),
    [
        ((5472, 3648), (1436, 957), (5472, 3648)),  # the width's fraction reduces by 4
        ((5472, 3648), (1436, 957), (2736, 1824)),
        ((5472, 3648), (1436, 957), None),
        ((5184, 3456), (905, 595), (5184, 3456)),
        ((6000, 4000), (878, 585), (3984, 2656)),
        ((5760, 3840), (1461, 972), (3840, 2560)),
        ((5472, 3648), (1440, 960), (5472, 3648)),  # these reduce to whole numbers
        ((4000, 3000), (244, 183), (4000, 3000)),
    ],
)
def test_canons_fractions_give_the_sensor_though_reduced(tmp_path, pixels, thousandths, size):
    across, down = (Fraction(1000 * n, side) for n, side in zip(pixels, thousandths, strict=True))
    tags = {"Make": "Canon", "FocalLength": 50.0}
    tags["FocalPlaneXResolution"] = IFDRational(across.numerator, across.denominator)
    tags["FocalPlaneYResolution"] = IFDRational(down.numerator, down.denominator)
    if size:
        tags |= {"ExifImageWidth": size[0], "ExifImageHeight": size[1]}
    picture = np.zeros((120 * pixels[1] // pixels[0], 120), np.uint8)
    capture = open_capture(save(tmp_path, "a.jpg", pixels=picture, exif=exif(**tags)))
    expected = 50 * 43.27 / (0.0254 * np.hypot(*thousandths))
    assert capture.focal_mm == pytest.approx(expected, rel=0.01)


def test_canons_fractions_in_a_raw_file(tmp_path):
    tags = [(271, "s", 0, "Canon"), (37386, "2I", 1, (100, 1))]
    tags += [(41486, "2I", 1, (96_000, 1436)), (41487, "2I", 1, (64_000, 957))]
    save_dng(tmp_path / "a.dng", np.full((64, 96), 0.5), tags=tags)
    assert open_capture(tmp_path).focal_mm == pytest.approx(98.7, abs=0.1)
