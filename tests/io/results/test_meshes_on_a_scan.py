import numpy as np
import pygltflib
import pytest
import trimesh
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from napari_photometric_stereo.core.alignment.resection import posed
from napari_photometric_stereo.core.alignment.similarity import moved, similarity
from napari_photometric_stereo.core.grid import coordinates
from napari_photometric_stereo.core.model.camera import Camera
from napari_photometric_stereo.core.surface.maps import SurfaceMaps
from napari_photometric_stereo.io.results.meshes import write_surface
from napari_photometric_stereo.report.description import Description

WIDTH_MM = 600


def on_a_scan(unit_mm, origin):
    """Maps of a wave, and its true points in the scan's axes."""
    x, y = np.meshgrid(*coordinates((12, 16)))
    z, turn = 0.05 * np.sin(9 * x + 4 * y), Rotation.random(random_state=1).as_matrix()
    pose = similarity(WIDTH_MM / unit_mm * turn, np.array(origin))
    camera, ones = posed(Camera(1.0, 0.1), pose), np.ones((12, 16), np.float32)
    maps = SurfaceMaps(
        np.dstack([0 * ones, 0 * ones, ones]),
        ones,
        np.float32(WIDTH_MM * z),
        ones,
        1,
        WIDTH_MM / 16,
        camera,
    )
    return maps, moved(camera.points(x, y, z).reshape(3, -1).T, pose)


@pytest.mark.parametrize("suffix", ["ply", "obj", "glb", "stl"])
@pytest.mark.parametrize(
    ("unit_mm", "origin"),
    [(1000, (612_345.6, 5_123_456.7, 321)), (304.8, (2e6, 6e6, 9)), (10, (5, -3, 2))],
)
def test_the_mesh_lies_in_the_scans_axes_to_a_fiftieth_of_a_millimetre(
    tmp_path, suffix, unit_mm, origin
):
    maps, true = on_a_scan(unit_mm, origin)
    write_surface(tmp_path / f"a.{suffix}", maps)
    vertices = trimesh.load_scene(tmp_path / f"a.{suffix}", process=False).to_mesh().vertices
    found_mm = vertices * (1000 if suffix == "glb" else unit_mm)
    assert KDTree(true * unit_mm).query(found_mm)[0].max() < 0.02


def test_a_body_for_printing_stays_in_millimetres_on_its_base(tmp_path):
    write_surface(tmp_path / "a.stl", on_a_scan(1000, (7, 8, 9))[0], solid=5)
    assert trimesh.load(tmp_path / "a.stl").extents[2] == pytest.approx(65, abs=0.5)


@pytest.mark.parametrize("suffix", ["ply", "obj", "glb"])
def test_a_description_is_carried_as_text(tmp_path, suffix):
    said = Description({"site": "Côa\nend_header", "licence": "CC0", "object": "v 1 2 3 \\"})
    write_surface(path := tmp_path / f"a.{suffix}", on_a_scan(1, (0, 0, 0))[0], description=said)
    assert len(trimesh.load_scene(path, process=False).to_mesh().vertices) == 12 * 16
    if suffix == "glb":
        assert pygltflib.GLTF2.load(path).asset.copyright == "CC0"
    else:
        assert b"rights: CC0" in path.read_bytes()
