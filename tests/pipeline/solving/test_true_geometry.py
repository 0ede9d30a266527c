"""From photos of a boulder through a wide lens to its mesh and its groove, in millimetres."""

import numpy as np
import pytest
import trimesh

import napari_photometric_stereo as ps
from napari_photometric_stereo.core.grid import directions_from_angles, unit
from napari_photometric_stereo.core.model.tone import to_srgb

WIDTH, FOCAL, ROWS, COLS = 400.0, 24.0, 72, 96
DISTANCE = WIDTH * FOCAL / 36
LIGHTS = directions_from_angles(np.arange(18) * 20.0, np.resize([35.0, 50, 70], 18))
SETTINGS = {"width": WIDTH, "mask": "none", "integrator": "poisson", "tone": "srgb"}


def boulder(x, y):
    """With a groove 4 mm deep along x = 130."""
    ripples = 0.4 * np.sin(x / 14) * np.sin(y / 11)
    return ripples - (x * x + y * y) / 1600 - 4 * np.exp(-(((x - 130) / 12) ** 2))


@pytest.fixture(scope="module")
def scene():
    """The photos, and the (rows, cols, 3) points that they show."""
    rows, cols = np.indices((ROWS, COLS))
    across, up = (cols - (COLS - 1) / 2) * WIDTH / COLS, ((ROWS - 1) / 2 - rows) * WIDTH / COLS
    z = np.zeros_like(across)
    for _ in range(60):
        x, y = across * (1 - z / DISTANCE), up * (1 - z / DISTANCE)
        z = boulder(x, y)
    slopes = [(z - boulder(x + dx, y + dy)) / 0.01 for dx, dy in ((0.01, 0), (0, 0.01))]
    normals = unit(np.dstack([*slopes, np.ones_like(z)]))
    light = 0.8 * np.maximum(np.einsum("qi,rci->qrc", LIGHTS, normals), 0)
    return np.uint8(np.rint(255 * to_srgb(light))), np.dstack([x, y, z])


@pytest.fixture(scope="module")
def result(scene):
    return ps.reconstruct(scene[0], lights=LIGHTS, method="none", focal=FOCAL, **SETTINGS)


@pytest.fixture(scope="module")
def saved(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("boulder") / "out"
    result.save(folder, relightable="rti")
    return folder


def mesh_error(folder, points):
    """Root-mean-square millimetres, after a shift."""
    mesh = trimesh.load(folder / "mesh.ply", process=False)
    return np.linalg.norm((mesh.vertices - points.reshape(-1, 3)).std(0))


def test_the_mesh_has_the_boulders_proportions(scene, saved):
    assert np.ptp(scene[1][..., 0]) > 1.15 * WIDTH
    assert mesh_error(saved, scene[1]) < 1.5


def test_a_groove_off_the_axis_has_its_true_depth_within_the_bound(scene, result):
    profile, x = result.profile([(36, 64), (36, 88)]), scene[1][36, :, 0]
    assert profile.length == pytest.approx(x[88] - x[64], rel=0.01)
    true_depth = 4 / np.hypot(1, 2 * 130 / 1600)
    assert (profile.kind, profile.depth) == ("groove", pytest.approx(true_depth, rel=0.1))
    assert abs(profile.depth - true_depth) < profile.bound < true_depth / 2


def test_a_relightable_file_takes_the_focal_length(scene, saved, tmp_path):
    for name, focal in (("wide", FOCAL), ("long", None)):
        ps.reconstruct(saved / "relightable.rti", focal=focal, **SETTINGS).save(tmp_path / name)
    assert mesh_error(tmp_path / "wide", scene[1]) < mesh_error(tmp_path / "long", scene[1]) / 4
