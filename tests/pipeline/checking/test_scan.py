import json

import numpy as np
import pytest
import trimesh
from PIL import Image
from scipy import ndimage
from scipy.spatial.transform import Rotation
from typer.testing import CliRunner

import napari_photometric_stereo as ps
from napari_photometric_stereo.cli.commands import app
from napari_photometric_stereo.core import scenes
from napari_photometric_stereo.core.errors import PhotometricStereoError
from napari_photometric_stereo.core.grid import coordinates, degrees_between
from napari_photometric_stereo.core.model.camera import Camera
from napari_photometric_stereo.core.surface.mesh import grid_mesh

WIDTH, WIDTH_CM, FOCAL = 180, 60, 45
TURN, ORIGIN = Rotation.random(random_state=2), np.array([6e7, 5e8, 3e4])


def on_site(height):
    """(rows, cols, 3) in centimetres, far out on a map."""
    x, y = np.meshgrid(*coordinates(height.shape))
    points = Camera.with_focal(FOCAL, height.shape).points(x, y, height / WIDTH)
    return WIDTH_CM * np.moveaxis(points, 0, -1) @ TURN.as_matrix().T + ORIGIN


def write_scan(path, height):
    coarse = on_site(ndimage.gaussian_filter(height, 1.2, mode="nearest"))[::3, ::3]
    mesh = grid_mesh(coarse[..., 0])
    trimesh.Trimesh(coarse[*mesh.pixels.T], mesh.faces, process=False).export(path)
    return path


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A carving under a camera that evens out its exposures, which misleads the lights."""
    folder = tmp_path_factory.mktemp("site")
    scene = scenes.rock_carving(spoil=False, width=WIDTH, focal=FOCAL, dome=0.02)
    (folder / "photos").mkdir()
    for index, photo in enumerate(scene.photos.mean(-1)):
        even = np.uint16(65535 * (0.3 * photo / photo.mean()).clip(0, 1))
        Image.fromarray(even).save(folder / "photos" / f"{index:02}.png")
    write_scan(folder / "scan.obj", scene.height)
    return folder, scene


@pytest.fixture(scope="module")
def result(site):
    folder, _ = site
    return ps.reconstruct(folder / "photos", scan=folder / "scan.obj", scan_unit="cm", focal=43)


def test_the_scan_corrects_the_lamps_and_gives_the_scale(site, result):
    report, scene = result.report, site[1]
    lights = np.array([frame.light for frame in report.frames])
    assert degrees_between(lights, scene.directions).mean() < 4
    assert degrees_between(result.normals, scene.normals).mean() < 2
    assert result.maps.pixel_mm == pytest.approx(10 * WIDTH_CM / WIDTH, rel=0.02)
    choices = {choice.topic: choice for choice in report.choices}
    assert choices["scan"].value == "scan.obj"
    assert float(choices["width"].value.removesuffix(" mm")) == pytest.approx(600, rel=0.02)
    assert not [finding for finding in report.findings if finding.code.startswith("scan")]
    assert report.uncertainty.bend_mm_per_m < 1.5 and report.uncertainty.length_percent < 2


def test_the_saved_mesh_lies_on_the_scan_and_opens_again(site, result, tmp_path):
    result.save(tmp_path / "out", mesh_format="obj")
    vertices = trimesh.load(tmp_path / "out" / "mesh.obj", process=False).vertices
    off = np.linalg.norm(vertices - on_site(site[1].height).reshape(-1, 3), axis=1)
    assert np.sqrt((off**2).mean()) < 0.4 * WIDTH_CM / WIDTH
    loaded = ps.load(tmp_path / "out").maps
    assert np.array_equal(loaded.to_scan, result.maps.to_scan)
    assert np.array_equal(loaded.disagreement, result.maps.disagreement, equal_nan=True)


def check(folder, *flags):
    run = CliRunner().invoke(app, ["check", str(folder / "photos"), "--json", *map(str, flags)])
    assert run.exit_code == 0, run.output
    return {finding["code"]: finding for finding in json.loads(run.stdout)["findings"]}


def test_a_scan_of_something_else_is_named_and_not_used(site, tmp_path):
    height = 20 * ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(90, 120)), 3)
    found = check(site[0], "--scan", write_scan(tmp_path / "other.obj", height))
    assert found["scan-mismatch"]["severity"] == "doubtful"
    assert "other.obj is not used" in found["scan-mismatch"]["message"]


def test_pairs_on_the_command_line_and_a_wrong_unit_that_shows_in_the_width(site):
    true = on_site(site[1].height)
    pixels = (20, 20), (160, 30), (90, 100)
    pairs = " ".join(",".join(map(str, [col, row, *true[row, col]])) for col, row in pixels)
    found = check(site[0], "--scan", site[0] / "scan.obj", "--scan-points", pairs, "--focal", FOCAL)
    assert "scan-mismatch" not in found
    assert " m wide, which is unlikely" in found["scan-scale"]["message"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"scan": "missing.ply"}, "no scan file"),
        ({"scan": "a.ply", "scan_unit": "yards"}, "Use one of m, cm, mm"),
        ({"scan": "a.ply", "scan_points": [(1, 2, 3, 4, 5)] * 2}, "three pairs"),
        ({"scan_points": [(1, 2, 3, 4, 5)] * 3}, "without the scan"),
    ],
)
def test_impossible_settings_are_refused(site, settings, cause):
    with pytest.raises(PhotometricStereoError, match=cause):
        ps.check(site[0] / "photos", **settings)
