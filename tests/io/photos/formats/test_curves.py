"""Every curve and set of primaries that a file can declare ends as light in sRGB's colours."""

import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_photometric_stereo import PhotometricStereoError, reconstruct
from napari_photometric_stereo.core.grid import shrink
from napari_photometric_stereo.core.model.tone import to_srgb
from napari_photometric_stereo.io.photos.capture import open_capture
from tests.io.photos.making import (
    exif,
    icc_profile,
    jxl_with,
    light_of,
    png_with,
    save,
    save_dng,
    save_heif,
)  # fmt: skip

LIGHT = np.tile(np.linspace(0.05, 0.9, 24)[:, None], (16, 1, 3))
STONE = np.tile([0.5, 0.25, 0.08], (16, 24, 1))
SRGB_TO = {
    12: [[0.8225, 0.1775, 0], [0.0332, 0.9668, 0], [0.0171, 0.0724, 0.9105]],  # Display P3
    9: [[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]],  # BT.2020
}
SRGB_TO_XYZ = np.array(
    [[0.4361, 0.3851, 0.1431], [0.2225, 0.7169, 0.0606], [0.0139, 0.0971, 0.7141]]
)
PROPHOTO_TO_XYZ = np.array([[0.7977, 0.1352, 0.0313], [0.2880, 0.7119, 0.0001], [0, 0, 0.8249]])
IN_PROPHOTO = STONE @ np.linalg.solve(PROPHOTO_TO_XYZ, SRGB_TO_XYZ).T


def pq(light):
    power = (light * 203 / 10_000) ** 0.1593017578125
    return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375


def hlg(light):
    scene = 12 * 0.265 * light
    upper = 0.17883277 * np.log(np.maximum(scene, 1) - 0.28466892) + 0.55991073
    return np.where(scene <= 1, np.sqrt(scene) / 2, upper)


CURVES = {
    1: lambda light: 1.099 * light**0.45 - 0.099,
    4: lambda light: light ** (1 / 2.2),
    5: lambda light: light ** (1 / 2.8),
    7: lambda light: 1.1115 * light**0.45 - 0.1115,
    8: lambda light: light,
    9: lambda light: 1 + np.log10(light) / 2,
    10: lambda light: 1 + np.log10(light) / 2.5,
    13: to_srgb,
    16: pq,
    17: lambda light: light ** (1 / 2.6),
    18: hlg,
}


def deep(values, white=65535):
    return np.rint(white * values).astype(np.uint16)


def save_declared(folder, suffix, stored, primaries, transfer):
    path = folder / f"a{suffix}"
    if suffix == ".hif":
        codes = {"color_primaries": primaries, "transfer_characteristics": transfer}
        save_heif(path, deep(stored), matrix_coefficients=0, full_range_flag=1, **codes)
    elif suffix == ".avif":
        options = {"bitspersample": 10, "primaries": primaries, "transfer": transfer, "speed": 10}
        path.write_bytes(imagecodecs.avif_encode(deep(stored, 1023), 100, **options))
    elif suffix == ".jxl":
        path.write_bytes(jxl_with(deep(stored), {12: 11}.get(primaries, primaries), transfer))
    elif suffix == ".png":
        path.write_bytes(png_with(deep(stored), b"cICP", bytes([primaries, transfer, 0, 1])))
    else:
        profile = icc_profile({b"cicp": b"cicp" + bytes([0, 0, 0, 0, primaries, transfer, 0, 1])})
        tifffile.imwrite(path, deep(stored), photometric="rgb", iccprofile=profile)
    return open_capture(folder)


@pytest.mark.parametrize("transfer", CURVES)
def test_each_transfer_curve_is_undone(tmp_path, transfer):
    capture = save_declared(tmp_path, ".png", CURVES[transfer](LIGHT), 1, transfer)
    np.testing.assert_allclose(light_of(capture), LIGHT, rtol=0.004)


@pytest.mark.parametrize("suffix", [".hif", ".avif", ".jxl", ".png", ".tif"])
@pytest.mark.parametrize(("primaries", "transfer"), [(9, 16), (9, 18), (12, 13), (12, 1), (9, 8)])
def test_each_format_declares_its_curve_and_primaries(tmp_path, suffix, primaries, transfer):
    light = STONE * (0.5 + LIGHT)
    stored = CURVES[transfer](light @ np.transpose(SRGB_TO[primaries]))
    capture = save_declared(tmp_path, suffix, stored, primaries, transfer)
    np.testing.assert_allclose(light_of(capture), light, rtol=0.03)
    photos = capture.photos
    full, reduced = map(photos.in_true_colours, (photos.read(0), photos.read_reduced(0, 2)))
    np.testing.assert_allclose(reduced, shrink(full, 2), rtol=0.01)


def test_hdr_highlights_stay_above_white(tmp_path):
    capture = save_declared(tmp_path, ".png", pq(20 * LIGHT), 9, 16)
    np.testing.assert_allclose(capture.photos.read(0), 20 * LIGHT, rtol=0.001)
    assert "The PQ tone curve was converted to linear light." in capture.notes


def test_an_unknown_curve_is_refused_by_name(tmp_path):
    with pytest.raises(PhotometricStereoError, match=r"a\.png .*curve, number 21 of ITU-T H\.273"):
        save_declared(tmp_path, ".png", LIGHT, 1, 21)


def test_a_png_gamma_is_followed(tmp_path):
    (tmp_path / "a.png").write_bytes(
        png_with(deep(LIGHT ** (1 / 1.8)), b"gAMA", (55556).to_bytes(4))
    )
    np.testing.assert_allclose(light_of(open_capture(tmp_path)), LIGHT, rtol=0.002)


def prophoto_by_matrix():
    curve = b"para" + struct.pack(">IHHi", 0, 0, 0, round(1.8 * 65536))
    elements = {b"wtpt": b"XYZ " + struct.pack(">4x3i", 63190, 65536, 54061)}
    for letter, column in zip((b"r", b"g", b"b"), PROPHOTO_TO_XYZ.T, strict=True):
        elements[letter + b"XYZ"] = (
            b"XYZ \0\0\0\0" + np.rint(65536 * column).astype(">i4").tobytes()
        )
        elements[letter + b"TRC"] = curve
    return icc_profile(elements)


def prophoto_by_table():
    corners = np.indices((2, 2, 2)).reshape(3, -1).T @ PROPHOTO_TO_XYZ.T / 2
    parts = [np.tile(np.linspace(0, 1, 256) ** 1.8, 3), corners.ravel(), np.tile([0, 1], 3)]
    start = b"mft2" + bytes([0, 0, 0, 0, 3, 3, 2, 0]) + (65536 * np.eye(3)).astype(">i4").tobytes()
    tables = deep(np.concatenate(parts)).astype(">u2").tobytes()
    return icc_profile({b"A2B0": start + struct.pack(">HH", 256, 2) + tables})


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.tif", "a.webp"])
@pytest.mark.parametrize("profile", [prophoto_by_matrix, prophoto_by_table])
def test_prophoto_gives_true_colours(tmp_path, name, profile):
    stored = np.uint8(np.rint(255 * IN_PROPHOTO ** (1 / 1.8)))
    options = {"a.jpg": {"quality": 100}, "a.webp": {"lossless": True}}.get(name, {})
    capture = open_capture(save(tmp_path, name, pixels=stored, icc_profile=profile(), **options))
    np.testing.assert_allclose(light_of(capture), STONE, atol=0.012)


def test_a_repacked_jpeg_keeps_its_profile_and_tags(tmp_path):
    stored = np.uint8(np.rint(255 * IN_PROPHOTO ** (1 / 1.8)))
    tags = {"icc_profile": prophoto_by_matrix(), "exif": exif(FocalLengthIn35mmFilm=50)}
    jpeg = save(tmp_path / "jpeg", "a.jpg", pixels=stored, quality=100, **tags) / "a.jpg"
    (tmp_path / "a.jxl").write_bytes(imagecodecs.jpegxl_encode_jpeg(jpeg.read_bytes()))
    capture = open_capture(tmp_path)
    assert capture.focal_mm == 50
    # Newer releases of libjxl dither single pixels, by a level either way.
    np.testing.assert_allclose(light_of(capture).mean((0, 1)), STONE[0, 0], atol=0.012)


def test_an_hdr_profile_is_known_by_its_name(tmp_path):
    profile = icc_profile({b"desc": b"mluc" + "Rec. ITU-R BT.2100 PQ".encode("utf-16-be")})
    tifffile.imwrite(tmp_path / "a.tif", deep(pq(LIGHT)), photometric="rgb", iccprofile=profile)
    np.testing.assert_allclose(light_of(open_capture(tmp_path)), LIGHT, rtol=0.002)


@pytest.mark.parametrize("raws", [1, 3])
def test_in_a_mixed_set_each_file_is_made_linear_by_its_own_tone(tmp_path, raws):
    light = np.tile(np.linspace(0.1, 0.9, 96), (64, 1))
    for index in range(raws):
        save_dng(tmp_path / f"{index}.dng", light)
    save(tmp_path, "4.jpg", "5.webp", pixels=np.uint8(np.rint(255 * to_srgb(light))), quality=100)
    Image.fromarray(deep(light)).save(tmp_path / "6.tif")
    capture = open_capture(tmp_path)
    assert len(capture.photos) == raws + 3
    for index in range(raws + 3):
        seen = light_of(capture, index)[4:-4, 4:-4, 1]
        np.testing.assert_allclose(seen, light[4:-4, 4:-4], atol=0.015)


def test_a_cameras_adobe_rgb_needs_no_profile(tmp_path):
    in_adobe = STONE @ np.transpose([[0.7152, 0.2848, 0], [0, 1, 0], [0, 0.0412, 0.9588]])
    stored, tags = np.uint8(np.rint(255 * to_srgb(in_adobe))), exif(ColorSpace=65535, Gamma=2.2)
    capture = open_capture(save(tmp_path, "a.jpg", pixels=stored, exif=tags, quality=100))
    np.testing.assert_allclose(light_of(capture), STONE, atol=0.012)


def test_photos_in_different_primaries_come_out_alike(tmp_path):
    stored = np.uint8(np.rint(255 * IN_PROPHOTO ** (1 / 1.8)))
    save(tmp_path, "a.png", pixels=stored, icc_profile=prophoto_by_matrix())
    save(tmp_path, "b.png", pixels=np.uint8(np.rint(255 * to_srgb(STONE))))
    photos = open_capture(tmp_path).photos
    assert photos.to_srgb is None
    np.testing.assert_allclose(photos.read(0), photos.read(1), atol=2)


def test_the_albedo_of_a_wide_gamut_set_has_true_colours(hill, tmp_path):
    for index, photo in enumerate(hill.photos):
        stored = deep((photo.clip(0)[..., None] * IN_PROPHOTO[0, 0]) ** (1 / 1.8))
        path = tmp_path / f"{index}.tif"
        tifffile.imwrite(path, stored, photometric="rgb", iccprofile=prophoto_by_matrix())
    result = reconstruct(tmp_path, lights=hill.directions, method="none", tone="srgb")
    colour = result.albedo.mean((0, 1))
    np.testing.assert_allclose(colour / colour[0], STONE[0, 0] / STONE[0, 0, 0], atol=0.01)
