import io
import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageCms
from pypdf import PdfReader

import napari_photometric_stereo as ps
from napari_photometric_stereo.cli.figure import figure as figure_command
from napari_photometric_stereo.core.model.camera import Camera
from napari_photometric_stereo.core.relighting.catalogue import VIEWS
from napari_photometric_stereo.core.surface.relief import with_pixel_size
from napari_photometric_stereo.io.results.annotations import Annotations, Line, Shape

PLAIN = {"scale_bar": False, "light_mark": False}


@pytest.fixture(scope="module")
def result(hill):
    photos = hill.photos[..., None] * [1, 0.7, 0.4]
    return ps.reconstruct(photos, lights=hill.directions, method="none", width=48)


def pixels(path):
    return np.asarray(Image.open(path)).astype(int)


@pytest.mark.parametrize("view", VIEWS)
def test_every_view_is_saved_at_full_size_in_every_format(result, tmp_path, view):
    for name in ("a.png", "b.TIF", "c.jpeg"):
        result.save_figure(tmp_path / name, view)
    png, tiff, jpeg = (pixels(path) for path in sorted(tmp_path.iterdir()))
    assert png.shape[1:] == (96, 3) and np.array_equal(png, tiff)
    assert np.abs(jpeg - png).mean() < 4


def test_normals_have_the_usual_colours_and_the_light_comes_from_where_it_says(result, tmp_path):
    result.save_figure(tmp_path / "n.png", "normals", **PLAIN)
    np.testing.assert_allclose(pixels(tmp_path / "n.png"), 127.5 * (result.normals + 1), atol=0.6)
    result.save_figure(tmp_path / "r.png", light=(90, 30), **PLAIN)
    grey = pixels(tmp_path / "r.png")[..., 0]
    assert np.corrcoef(grey.ravel(), result.normals[..., 1].ravel())[0, 1] > 0.9


@pytest.fixture
def figure(result, tmp_path):
    """Save a figure, of the result with some of its fields changed, and give its pixels."""

    def figure(view="albedo", changes=(), name="figure.png", **options):
        replace(result, **dict(changes)).save_figure(
            tmp_path / name, view, overwrite=True, **options
        )
        return None if name.endswith(".pdf") else pixels(tmp_path / name)

    return figure


def middle_of(chosen):
    return np.argwhere(chosen).mean(0)


@pytest.mark.parametrize(
    ("options", "length"), [({}, 20), ({"print_scale": "1:2", "dpi": 508}, 100)]
)
def test_the_scale_bar_is_below_the_picture_and_as_long_as_it_says(figure, options, length):
    plain, marked = figure(**PLAIN, **options), figure(**options)
    assert np.array_equal(marked[: len(plain)], plain)
    black = np.pad((marked[len(plain) :] < 30).all(2), ((0, 0), (1, 1)))
    assert max(np.diff(np.flatnonzero(~row)).max() - 1 for row in black) == length  # 10 mm


@pytest.mark.parametrize(("azimuth", "turn"), [(0, 0), (135, 0), (160, 90)])
def test_the_sun_of_the_mark_stands_towards_the_light(figure, azimuth, turn):
    page = {"turn": turn, "print_scale": "1:1", "dpi": 300}
    both = (figure("raking", light=(azimuth + x, 20), **page) for x in (0, 180))
    down, right = np.subtract(*(middle_of(x[..., 0] > x[..., 2] + 150) for x in both))
    assert (np.degrees(np.arctan2(-down, right)) - azimuth - turn + 3) % 360 < 6


def test_turn_and_crop_move_the_pixels_and_change_none(figure):
    whole = figure("normals", **PLAIN)
    assert np.array_equal(figure("normals", turn=90, **PLAIN), np.rot90(whole))
    part = figure("normals", turn=-90, crop=[(80, 10), (20, 500)], **PLAIN)
    assert np.array_equal(part, np.rot90(whole[10:, 20:81], -1))


@pytest.mark.parametrize(
    "page",
    [
        {"turn": 25, "crop": [(10, 0), (90, 60)]},
        {"seen_from": (200, 40), "exaggeration": 2, "turn": 10},
    ],
)
def test_what_is_drawn_stays_on_its_place_of_the_surface(figure, result, page):
    albedo = np.full((72, 96, 3), 0.5, np.float32)
    albedo[27:32, 58:63] = 0, 0, 1
    changes = {
        "maps": replace(result.maps, albedo=albedo, camera=Camera(0.8)),
        "annotations": Annotations(shapes=[Shape("point", [(29, 60)], "notes")]),
    }
    page = {**page, **PLAIN, "print_scale": "1:1", "dpi": 200}
    bare, pinned = (figure(changes=changes, show=show, **page) for show in ((), "pins"))
    spot = middle_of(bare[..., 2] > bare[..., 0] + 150)
    assert middle_of(pinned[..., 0] > pinned[..., 2] + 150) == pytest.approx(spot, abs=1.5)


def test_in_3d_what_is_high_leans_away_from_the_viewer_and_hides_what_is_behind(figure, result):
    height, albedo = np.zeros((72, 96), np.float32), np.full((72, 96, 3), 0.5, np.float32)
    height[40:50, 40:50], albedo[40:50, 40:50] = 10, (0, 0, 1)  # 20 pixels high
    albedo[30:38, 42:48] = albedo[40:50, 70:80] = 1, 0, 0
    maps = replace(result.maps, height=height, albedo=albedo, camera=Camera())
    seen = figure(changes={"maps": maps}, seen_from=(270, 30), **PLAIN)
    top, beside = (np.argwhere(seen[..., a] > seen[..., b] + 200) for a, b in ((2, 0), (0, 2)))
    assert beside.min(0) - top.min(0) == pytest.approx((20 * np.cos(np.pi / 6), 30), abs=1.5)
    assert np.ptp(beside, axis=0) + 1 == pytest.approx((5, 10), abs=1.5)


def test_only_what_is_asked_for_is_drawn(figure):
    stroke = Shape("line", [(50, 10), (50, 80)], edge_colour=(0, 1, 0, 1), edge_width=3)
    added = {"annotations": Annotations(lines=[Line([(9, 20), (9, 70)], "$a_{")], shapes=[stroke])}
    bare = figure(**PLAIN)
    for show, row in (("tracing", 50), ("lines", 9)):
        changed = (figure(changes=added, show=[show], **PLAIN) != bare).any(2)
        assert changed[row, 21:70].all() and not changed[59 - row].any()


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.tif"])
def test_a_picture_states_its_resolution_colours_and_maker(figure, tmp_path, name):
    described = {"describe": {"creator": "Zoë <b>", "site": "Luine"}}
    for options, dpi, cols in [({}, 50.8, 96), ({"print_scale": "1:2", "dpi": 254}, 254, 240)]:
        figure(changes=described, name=name, **options)
        with Image.open(tmp_path / name) as picture:
            assert picture.width == cols and picture.info["dpi"][0] == pytest.approx(dpi, abs=0.25)
            profile = io.BytesIO(picture.info["icc_profile"])
            assert "sRGB" in ImageCms.getProfileDescription(profile)
            assert "Zoë &lt;b&gt;".encode() in picture.info["xmp"]
        assert str(tmp_path).encode() not in (tmp_path / name).read_bytes()


def test_a_pdf_has_the_size_of_its_scale_and_every_pixel(figure, tmp_path):
    figure("normals", {"describe": {"creator": "Zoë"}}, name="a.pdf", print_scale="2:1")
    (page,), about = (reader := PdfReader(tmp_path / "a.pdf")).pages, reader.metadata
    assert float(page.mediabox.width) / 72 * 25.4 == pytest.approx(96)
    assert np.array_equal(page.images[0].image.convert("RGB"), figure("normals", **PLAIN))
    assert {"10", "mm", "2:1"} <= set(page.extract_text().split()) and about.author == "Zoë"
    assert page["/Resources"]["/ColorSpace"]["/DefaultRGB"][0] == "/ICCBased"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"crop": [(200, 0), (300, 50)]}, "holds nothing"),
        ({"crop": [1, 2]}, "two opposite corners"),
        ({"print_scale": "1:0"}, "no print scale"),
        ({"print_scale": "1000:1", "dpi": 600}, "megapixels"),
        ({"print_scale": "1000:1", "name": "a.pdf"}, "a PDF can be 5 m"),
        ({"show": ["grid"]}, "Use tracing, pins, lines"),
        ({"seen_from": (0, -20)}, "elevation"),
        ({"exaggeration": 3}, "3D"),
    ],
)
def test_wrong_options_are_explained(figure, tmp_path, options, message):
    with pytest.raises(ps.PhotometricStereoError, match=message):
        figure(**options)
    assert not any(tmp_path.iterdir())


def test_a_print_scale_needs_a_real_size(figure, result):
    with pytest.raises(ps.PhotometricStereoError, match="needs the real size"):
        figure(changes={"maps": with_pixel_size(result.maps, None)}, print_scale="1:2")


def test_colour_comes_from_the_photos_the_rti_or_else_the_albedo(
    hill, save_photos, tmp_path, capsys
):
    result = ps.reconstruct(photos := save_photos(hill.photos), lights=hill.directions)
    result.save(tmp_path / "bare")
    result.save(tmp_path / "rti", relightable="rti")
    result.save_figure(tmp_path / "true.png", "colour")

    def figure(source):
        figure_command(tmp_path / source, path := tmp_path / "f.png", "colour", overwrite=True)
        notes = "".join(capsys.readouterr()).split()
        return np.array_equal(pixels(path), pixels(tmp_path / "true.png")), " ".join(notes)

    assert figure("bare")[0]
    shutil.rmtree(photos)
    assert figure("rti")[0]
    same, notes = figure("bare")
    assert not same and "photos cannot be found" in notes
    assert "doubtful" in figure("rti/relightable.rti")[1]


def test_a_figure_replaces_no_file_unasked_and_none_of_a_result(result, tmp_path):
    result.save(tmp_path)
    result.save_figure(tmp_path / "f.png", "height", remove_shape=10)
    for name, overwrite, message in [
        ("f.png", False, "exists"),
        ("normals.png", True, "part of a result"),
        ("f.gif", True, r"End the name with \.png"),
    ]:
        with pytest.raises(ps.PhotometricStereoError, match=message):
            result.save_figure(tmp_path / name, overwrite=overwrite)
