import struct

import numpy as np
import pytest

from napari_photometric_stereo.io.photos.capture import open_capture
from tests.io.photos.making import light_of, save_dng

GREY = np.full((64, 96), 0.4)


def opened(folder, *tags):
    save_dng(folder / "a.dng", GREY, tags=tags)
    return open_capture(folder)


def opcode_list(code, kind, body):
    content = struct.pack(">5I", 1, kind, 0x01030000, 1, len(body)) + body
    return code, 7, len(content), content


@pytest.mark.parametrize("percent", [8, -3])
@pytest.mark.parametrize("planes", [1, 3])
def test_the_warp_gives_the_distortion(tmp_path, percent, planes):
    ideal = 1 + percent / 100  # the radius that the corner shows
    sets = [0.97, 0.97**3 * (1 / ideal - 1) / ideal**2, 0, 0, 0, 0] * planes
    body = struct.pack(f">I{len(sets) + 2}d", planes, *sets, 0.5, 0.5)
    capture = opened(tmp_path, opcode_list(51022, 1, body))
    assert (capture.distortion, capture.notes) == (pytest.approx(percent, abs=0.01), ())


@pytest.mark.parametrize(
    ("tag", "words"),
    [
        (opcode_list(51009, 9, bytes(80)), "gain map"),
        (opcode_list(51022, 3, bytes(56)), "vignetting"),
        (opcode_list(51022, 2, bytes(52)), "distortion"),
        ((50720, "H", 2, (96, 54)), "default crop, to 96 x 54"),
        ((51125, "2I", 4, (1, 4, 1, 4, 3, 4, 3, 4)), "default crop, to 48 x 32"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_applied_is_said(tmp_path, tag, words):
    capture = opened(tmp_path, tag)
    assert words in capture.notes[0] and "not applied" in capture.notes[0]
    assert (capture.photos.read(0).shape, capture.distortion) == ((64, 96, 3), None)


def test_margins_and_damaged_opcodes_are_passed_over(tmp_path):
    assert not opened(tmp_path, (50720, "H", 2, (92, 60)), (51022, 7, 6, b"\xff" * 6)).notes


def test_the_focal_length_is_that_of_the_whole_sensor(tmp_path):
    capture = opened(tmp_path, (50720, "H", 2, (48, 32)), (41989, "H", 1, 56))
    assert capture.focal_mm == pytest.approx(28)


def test_a_baseline_exposure_that_changes_is_divided_out(tmp_path):
    for index, stops in enumerate((0, 1, -1)):
        save_dng(tmp_path / f"{index}.dng", GREY / 2.0**stops, tags=[(50730, "2i", 1, (stops, 1))])
    capture = open_capture(tmp_path)
    levels = [np.median(light_of(capture, index)) for index in range(3)]
    np.testing.assert_allclose(levels / capture.exposures, 0.4, rtol=0.01)
    assert "baseline exposure" in capture.notes[0]


@pytest.mark.parametrize(("scale", "shape"), [((2, 1, 1, 1), (64, 192)), ((1, 1, 3, 2), (96, 96))])
def test_oblong_pixels_are_made_square(tmp_path, scale, shape):
    photos = opened(tmp_path, (50718, "2I", 2, scale)).photos
    assert photos.shape == photos.read(0).shape == (*shape, 3)
    assert photos.read_reduced(0, 2).shape[:2] == (shape[0] // 2, shape[1] // 2)
