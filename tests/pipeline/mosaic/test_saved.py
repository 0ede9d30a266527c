"""The command, and what it saves: an ordinary result."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh
from PIL import Image
from typer.testing import CliRunner

import napari_photometric_stereo as ps
from napari_photometric_stereo.cli.commands import app
from napari_photometric_stereo.core.relighting.catalogue import VIEWS


def run(*arguments):
    return CliRunner().invoke(app, ["mosaic", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture(scope="module")
def parts(wall, tmp_path_factory):
    folders = [tmp_path_factory.mktemp("panel") / name for name in ("a & b", "c")]
    for index, folder in enumerate(folders):
        result = wall.result(index)
        maps = replace(result.maps, fit=0 * result.fit, normal_error=0 * result.fit + 2 * index)
        replace(result, maps=maps).save(folder, faces=1000)
    return folders


@pytest.fixture(scope="module")
def out(parts, tmp_path_factory):
    out = tmp_path_factory.mktemp("wall")
    flags = "--width", 540, "--relightable", "web", "--faces", 5000, "--describe", "site=Luine"
    assert "1 between captures" in run(*parts, "-o", out, *flags).stdout
    return out


def test_it_opens_with_its_captures_scale_and_bounds(out):
    result = ps.load(out)
    assert [capture.overlaps for capture in result.report.captures] == [("c",), ("a & b",)]
    assert result.maps.pixel_mm == pytest.approx(2, rel=0.02)
    assert result.normal_error[90, [20, -20]] == pytest.approx([0, 2])
    assert result.description["site"] == "Luine"
    assert trimesh.load(out / "mesh.ply").extents[0] == pytest.approx(900, rel=0.04)
    assert (out / "relightable.html").is_file()
    page = (out / "report.html").read_text("utf-8")
    assert page.count("<polygon fill") == 2 and "a &amp; b" in page


def test_a_groove_is_measured(out, wall):
    result = ps.load(out)
    middle = result.height.shape[1] // 2 + 27  # the outer horn, which the seam runs through
    profile = result.profile([(105, middle - 20), (95, middle + 25)])
    assert profile.kind == "groove"
    assert profile.depth == pytest.approx(2 * 6.5 * wall.maps[0].shape[1] / 600, abs=profile.bound)


@pytest.mark.parametrize("view", [name for name in VIEWS if name != "colour"])
def test_every_view_of_a_surface(out, tmp_path, view):
    result = ps.load(out)
    result.save_figure(tmp_path / "view.png", view, scale_bar=False, light_mark=False)
    picture = np.asarray(Image.open(tmp_path / "view.png"))
    assert picture.shape[:2] == result.height.shape and picture[result.mask].std() > 3


def test_nothing_is_written_over(parts, out):
    with pytest.raises(ps.PhotometricStereoError, match="one of the results to be joined"):
        run(*parts, "-o", parts[0], "--overwrite")
    with pytest.raises(ps.PhotometricStereoError, match="already holds a result"):
        run(*parts, "-o", out)
