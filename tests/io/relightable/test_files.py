"""The files are put together byte by byte, from the layout in docs/reference/relightable.md."""

import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy.ndimage import gaussian_filter

from napari_photometric_stereo import PhotometricStereoError
from napari_photometric_stereo.core.relighting.fitting import Coding
from napari_photometric_stereo.core.relighting.relightable import SKY, basis_terms
from napari_photometric_stereo.io.relightable import read_relightable
from napari_photometric_stereo.io.relightable.ptm import PtmFile
from napari_photometric_stereo.io.relightable.rti import RtiFile

LIGHT = np.array([[0.48, -0.36, 0.8]])
POLYNOMIAL = np.array([0.48**2, 0.36**2, -0.48 * 0.36, 0.48, -0.36, 1])
BYTES = np.random.default_rng(0).integers(0, 256, (8, 16, 3, 16), np.uint8)
SCALES, BIASES = np.array([1, 1, 0.5, 0.5, 2, 1]), np.array([200, 200, 128, 100, 100, 0])
PLANES = np.broadcast_to(np.arange(9, dtype=np.uint8) * 20 + 40, (8, 16, 9)).copy()


def ptm(variant, body, version="1.2", size="16\n8"):
    numbers = "\n".join(" ".join(map(str, values)) for values in (SCALES, BIASES))
    return f"PTM_{version}\nPTM_FORMAT_{variant}\n{size}\n{numbers}\n".encode() + body


def rti(terms=9, stated=None, head="#HSH1.2\r\n# a comment\r\n3\r\n16 8 3\r\n"):
    coding = np.array([[2.0] * terms, [-1.0] * terms], "<f4").tobytes()
    return f"{head}{stated or terms} 2 1\r\n".encode() + coding + BYTES[..., :terms].tobytes()


def jpeg_ptm(references="-1 0 3 -1 -1 -1 -1 -1 -1", patch=b"\0\0\0\x11\x07", size="16 8"):
    """Plane 1 follows from plane 0, and plane 2 from plane 3 inverted; plane 8 has a patch."""
    stored = PLANES[0, 0].astype(int)
    stored[1] += 128 - PLANES[0, 0, 0]
    stored[2] += 128 - (255 - int(PLANES[0, 0, 3]))
    jpegs = []
    for value in stored:
        Image.new("L", (16, 8), int(value)).save(buffer := io.BytesIO(), "JPEG", quality=100)
        jpegs.append(buffer.getvalue())
    lines = ["100", "0 0 1 0 0 0 0 0 0", "0 " * 9, "0 " * 9, "0 1 3 2 4 5 6 7 8", references]
    lines += [" ".join(str(len(jpeg)) for jpeg in jpegs), "0 " * 8 + str(len(patch)), ""]
    return ptm("JPEG_LRGB", "\n".join(lines).encode() + b"".join(jpegs) + patch, size=size)


SAMPLES = [
    rti(),
    ptm("RGB", BYTES.tobytes()[: 8 * 16 * 18]),
    ptm("LRGB", PLANES.tobytes()),
    jpeg_ptm(),
]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "old.rti"

    def read(content):
        path.write_bytes(content)
        return read_relightable(path)

    return read


def test_the_harmonics_are_orthonormal_over_the_sky():
    c, turn = np.meshgrid((np.arange(400) + 0.5) / 400, np.arange(16) * np.pi / 8)
    lights = np.stack([np.sqrt(1 - c * c) * np.cos(turn), np.sqrt(1 - c * c) * np.sin(turn), c], -1)
    terms = basis_terms("hsh", lights).reshape(-1, 9)
    np.testing.assert_allclose(2 * np.pi * terms.T @ terms / len(terms), np.eye(9), atol=1e-3)
    signs = np.sign(basis_terms("hsh", np.array([0.48, 0.36, 0.8])))
    assert signs.tolist() == [1, 1, 1, 1, -1, 1, 1, 1, -1]


@pytest.mark.parametrize(("terms", "stated"), [(4, 4), (4, 1), (9, 9), (9, 2), (16, 16)])
def test_rti_of_each_order(read, terms, stated):
    image, notes, *_ = read(rti(terms, stated) + b"<trailing metadata/>")
    used = min(terms, 9)
    expected = (BYTES[..., :used] / 255 * 2 - 1) @ basis_terms("hsh", LIGHT[0])[:used]
    np.testing.assert_allclose(image.under(LIGHT)[..., 0], expected, atol=1e-5)
    assert bool(notes) == (terms == 16)


def test_ptm_of_each_layout_runs_bottom_up(read):
    sums = (BYTES[..., :6] - BIASES) * SCALES @ POLYNOMIAL / 255
    first, colour = BYTES[::-1, :, 0, :6], BYTES[::-1, :, 1, :3]
    tinted = sums[..., :1] * colour[::-1] / 255
    for content, expected in [
        (ptm("RGB", np.moveaxis(BYTES[::-1, ..., :6], 2, 0).tobytes(), size="16 8"), sums),
        (ptm("LRGB", first.tobytes() + colour.tobytes()), tinted),
        (ptm("LRGB", np.dstack([first, colour]).tobytes(), "1.1"), tinted),
    ]:
        np.testing.assert_allclose(read(content)[0].under(LIGHT)[..., 0], expected, atol=1e-5)


def test_jpeg_planes_follow_their_references_and_patches(read):
    image, expected = read(jpeg_ptm())[0], PLANES.copy()
    expected[-2, 1, 8] = 7
    np.testing.assert_array_equal(np.dstack([image.planes[:, :, 0], image.colour]), expected)


@pytest.mark.parametrize(("kind", "basis", "terms"), [(RtiFile, "hsh", 9), (PtmFile, "ptm", 6)])
def test_what_is_written_in_any_order_comes_back(tmp_path, kind, basis, terms):
    coding = Coding.spanning(basis, np.random.default_rng(1).normal(0.2, 0.3, (99, terms)))
    file = kind(tmp_path / "new", (8, 16), coding)
    for top, stop in ((5, 8), (0, 2), (2, 5)):
        file.write(top, BYTES[top:stop, ..., :terms])
    expected = (BYTES[..., :terms] * coding.scale + coding.bias) @ basis_terms(basis, SKY).T
    np.testing.assert_allclose(
        read_relightable(tmp_path / "new")[0].under(SKY), expected, atol=1e-4
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\xff\xd8\xff\xe0 a JPEG\n", "not a .ptm or .rti"),
        (bytes(10**6), "not a .ptm or .rti"),
        (b"#\n" * 10**5, "not a .ptm or .rti"),
        (rti()[:-5], "cut off: it has 3,5.. of its 3,5.. bytes"),
        (rti(head="4\n16 8 3\n"), r"type 4 \(adaptive"),
        (rti(stated=25), "unknown variant"),
        (rti(head="3\n99999 99999 3\n"), "limit is 210 megapixels"),
        (rti(head="3\n14000 14000 3\n"), "cut off"),
        (rti(head="3\n-16 8 3\n"), "claims -16 x 8"),
        (rti(head="3\nnan 8 3\n"), "'nan' cannot be its size"),
        (rti().replace(np.float32(2).tobytes(), np.float32("nan").tobytes()), "not usable"),
        (ptm("LUM", b""), "cannot be read, PTM_FORMAT_LUM"),
        (ptm("RGB", b"", "9.\x1b"), r"unknown version of .ptm, PTM_9.\\x1b"),
        (jpeg_ptm(references="1 0 " + "-1 " * 7), "contradicts itself"),
        (jpeg_ptm(patch=b"\xff" * 5), "pixels that it does not have"),
        (jpeg_ptm(size="14000 14000"), "not of the size"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_named_with_its_cause(read, content, message):
    with pytest.raises(PhotometricStereoError, match=f"^old.rti .*{message}"):
        read(content)


@given(st.sampled_from(SAMPLES), st.floats(0, 1, exclude_max=True))
def test_any_cut_is_noticed(read, content, share):
    with pytest.raises(PhotometricStereoError, match=r"cut off|empty"):
        read(content[: int(share**3 * len(content))])


@pytest.mark.parametrize("content", SAMPLES, ids=["rti", "rgb", "lrgb", "jpeg"])
@given(
    st.integers(0, 400),
    st.integers(0, 4),
    st.binary(max_size=4) | st.text("0123456789-e. \n#", max_size=12).map(str.encode),
)
def test_any_damage_gives_an_image_or_a_message(read, content, place, removed, added):
    with suppress(PhotometricStereoError):
        image = read(content[:place] + added + content[place + removed :]).image
        assert np.isfinite(image.under(LIGHT)).all()


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(PhotometricStereoError, match=r"gone\.ptm cannot be read"):
        read_relightable(tmp_path / "gone.ptm")


def smooth_file(kind, size="96 64"):
    """A header and the bytes of a picture of 96 x 64 pixels."""
    noise = gaussian_filter(np.random.default_rng(2).normal(size=(64, 96, 27)), (2, 2, 0))
    values = np.uint8((128 + 400 * noise).clip(0, 255))
    if kind == "rti":
        return rti(head=f"3\n{size} 3\n")[: -8 * 16 * 27], values.tobytes()
    blocks = np.split(values, [6, 12, 18] if kind == "RGB" else [6, 9], 2)[:-1]
    return ptm(kind, b"", size=size), b"".join(block.tobytes() for block in blocks)


@pytest.mark.parametrize("kind", ["rti", "RGB", "LRGB"])
def test_damage_that_leaves_enough_bytes_is_named_by_its_cause(read, kind):
    head, body = smooth_file(kind)
    half = len(body) // 2
    for tail in (b"", b"\r\n", bytes(5000), b"<x:xmpmeta>\r\n" * 400):
        assert read(head + body + tail).notes == ()
    assert "belong to no pixel" in read(head + b"\x90" * 7 + body).notes[0]
    for content, message in [
        (b"".join(smooth_file(kind, "95 64")), "wrong width"),
        (b"".join(smooth_file(kind, "95 64")) + b"<x:xmpmeta/>", "wrong width"),
        (b"".join(smooth_file(kind, "97 64")), "wrong size"),
        (b"".join(smooth_file(kind, "64 96")), "picture of 96 x 64"),
        (b"".join(smooth_file(kind, "48 128")), "picture of 96 x 64"),
        ((head + body).replace(b"\n", b"\r\n"), "text mode"),
        ((head + body).decode(errors="replace").encode(), "text mode"),
        (head + body[:half] + bytes(len(body) - half), "rows are zeros"),
        (head + body[:9000] + bytes(9000) + body[18000:], "rows are zeros"),
    ]:
        with pytest.raises(PhotometricStereoError, match=message):
            read(content)


def test_colours_that_end_in_zeros_get_a_note(read):
    head, body = smooth_file("LRGB")
    assert "zeros" in read(head + body[:-5000] + bytes(5000)).notes[0]


def test_a_background_of_zeros_and_level_stripes_are_no_damage(read):
    head, body = smooth_file("rti")
    rows, cols = np.indices((64, 96, 27))[:2]
    coin = np.frombuffer(body, np.uint8) * (np.hypot(rows - 32, cols - 48) < 25).ravel()
    for values in (coin, np.uint8(100 + rows)):
        assert read(head + values.tobytes()).notes == ()


def test_real_files_are_sound(real_captures):
    for path in (real_captures / "relightable").iterdir():
        assert read_relightable(path).notes == ()
