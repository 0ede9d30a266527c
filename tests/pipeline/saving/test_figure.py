import shutil

import numpy as np
import pytest
from PIL import Image

import napari_photometric_stereo as ps
from napari_photometric_stereo.cli.figure import figure as figure_command
from napari_photometric_stereo.core.relighting.catalogue import VIEWS
from napari_photometric_stereo.io.results.figure_files import Marks, draw_marks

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
    assert png.shape == (72, 96, 3) and np.array_equal(png, tiff)
    assert np.abs(jpeg - png).mean() < 4


def test_normals_have_the_usual_colours_and_the_light_comes_from_where_it_says(result, tmp_path):
    result.save_figure(tmp_path / "n.png", "normals", **PLAIN)
    np.testing.assert_allclose(pixels(tmp_path / "n.png"), 127.5 * (result.normals + 1), atol=0.6)
    result.save_figure(tmp_path / "r.png", light=(90, 30), **PLAIN)
    grey = pixels(tmp_path / "r.png")[..., 0]
    assert np.corrcoef(grey.ravel(), result.normals[..., 1].ravel())[0, 1] > 0.9


@pytest.mark.parametrize(("pixel_mm", "length"), [(0.5, 200), (0.013, 154)])
def test_the_scale_bar_is_as_long_as_it_says(pixel_mm, length):
    picture = np.full((600, 900, 3), 128, np.uint8)
    draw_marks(picture, Marks("mm", pixel_mm))
    assert (picture == 0).all(2).sum(1).max() == length


@pytest.mark.parametrize("azimuth", [0, 135, 250])
def test_the_sun_of_the_mark_stands_towards_the_light(azimuth):
    suns = []
    for turn in (0, 180):
        picture = np.zeros((900, 900, 3), np.uint8)
        draw_marks(picture, Marks(light=(azimuth + turn, 20)))
        suns.append(np.argwhere((picture[..., 0] > 240) & (picture[..., 2] < 90)).mean(0))
    down, right = suns[0] - suns[1]
    assert (np.degrees(np.arctan2(-down, right)) - azimuth + 3) % 360 < 6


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
