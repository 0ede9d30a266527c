import laspy
import numpy as np
import pytest
import trimesh
from PIL import Image
from scipy import spatial

from napari_photometric_stereo.core.errors import PhotometricStereoError
from napari_photometric_stereo.core.surface.mesh import grid_mesh
from napari_photometric_stereo.io.scans import read_scan

ON_THE_MAP = np.array([612_345.0, 5_123_456.0, 321.0])


def sheet(offset=0.0, size=80):
    """A wavy square metre, which is paler towards large x."""
    rows, cols = np.indices((size, size)) / (size - 1)
    mesh = grid_mesh(0.02 * np.sin(9 * rows) * np.cos(7 * cols))
    points = np.column_stack([mesh.pixels[:, ::-1] / (size - 1), mesh.heights])
    colours = np.uint8(255 * points[:, :1]).repeat(3, 1)
    return trimesh.Trimesh(points + offset, mesh.faces, vertex_colors=colours, process=False)


def assert_is_the_sheet(scan, offset=0.0, coloured=True, tolerance=2e-4):
    x, y, z = (scan.points - offset).T
    assert np.abs(z - 0.02 * np.sin(9 * y) * np.cos(7 * x)).max() < tolerance
    assert np.ptp(x) > 0.98 and np.ptp(y) > 0.98
    if coloured:
        assert np.percentile(np.abs(scan.brightness - x), 95) < 0.02
    else:
        assert scan.brightness is None


def write_las(path, mesh):
    header = laspy.LasHeader(point_format=2)
    header.scales, header.offsets = [1e-5] * 3, mesh.vertices.min(0).round()
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = np.asarray(mesh.vertices).T
    cloud.red = cloud.green = cloud.blue = mesh.visual.vertex_colors[:, 0].astype(np.uint16) * 257
    cloud.write(path)


def write(path, mesh):
    if path.suffix in (".las", ".laz"):
        write_las(path, mesh)
    elif path.suffix == ".xyz":
        np.savetxt(path, np.c_[mesh.vertices, mesh.visual.vertex_colors[:, :3]], "%.6f")
    elif path.stem == "text":
        options = {"encoding": "ascii"} if path.suffix == ".ply" else {"file_type": "stl_ascii"}
        mesh.export(path, **options)
    else:
        mesh.export(path)
    return path


FORMATS = ["a.ply", "text.ply", "a.stl", "text.stl", "a.glb", "a.las", "a.laz", "a.xyz", "a.obj"]


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_surface(tmp_path, name):
    scan = read_scan(write(tmp_path / name, sheet()), "cm")
    assert_is_the_sheet(scan, coloured=not name.endswith(".stl"))
    assert (scan.unit_mm, scan.name) == (10, name)
    assert scan.area == pytest.approx(1, rel=0.25)


@pytest.mark.parametrize("name", ["a.obj", "a.xyz", "a.laz"])
def test_map_coordinates_keep_their_decimals(tmp_path, name):
    assert_is_the_sheet(read_scan(write(tmp_path / name, sheet(ON_THE_MAP))), ON_THE_MAP)


def test_a_glb_is_read_where_its_nodes_place_it(tmp_path):
    scene = trimesh.Scene()
    scene.add_geometry(sheet(), transform=trimesh.transformations.translation_matrix(ON_THE_MAP))
    scene.export(tmp_path / "a.glb")
    assert_is_the_sheet(read_scan(tmp_path / "a.glb"), ON_THE_MAP)


def test_a_ply_of_doubles_with_mixed_polygons(tmp_path):
    mesh = sheet(ON_THE_MAP)
    header = (
        f"ply\nformat binary_big_endian 1.0\nelement vertex {len(mesh.vertices)}\n"
        "property double x\nproperty double y\nproperty double z\n"
        "element face 2\nproperty list uchar uchar vertex_indices\nend_header\n"
    )
    faces = bytes([3, 0, 1, 80, 4, 1, 2, 82, 81])
    (tmp_path / "a.ply").write_bytes(
        header.encode() + mesh.vertices.astype(">f8").tobytes() + faces
    )
    assert_is_the_sheet(read_scan(tmp_path / "a.ply"), ON_THE_MAP, coloured=False)


def test_a_texture_gives_the_brightness_and_may_be_missing(tmp_path):
    mesh, ramp = sheet(), Image.fromarray(np.tile(np.arange(256, dtype=np.uint8), (8, 1)))
    mesh.visual = trimesh.visual.TextureVisuals(uv=mesh.vertices[:, :2] * 0.999, image=ramp)
    mesh.export(tmp_path / "a.obj")
    assert_is_the_sheet(read_scan(tmp_path / "a.obj"))
    for pattern in ("*.png", "*.mtl"):
        next(tmp_path.glob(pattern)).unlink()
        assert_is_the_sheet(read_scan(tmp_path / "a.obj"), coloured=False)


def test_large_faces_are_covered_with_points(tmp_path):
    scan = read_scan(write(tmp_path / "a.ply", sheet(size=8)))
    places = np.random.default_rng(0).uniform(size=(500, 2))
    assert spatial.KDTree(scan.points[:, :2]).query(places)[0].max() < 0.025


@pytest.mark.parametrize(
    ("header", "line", "encoding"),
    [
        ("//X,Y,Z\n6400\n", "{x},{y},{z}\n", "utf-8"),
        ("Wall 3, north side\n\nId;Z (m);X (m);Y (m)\r\n", "7;{z};{x};{y}\r\n", "utf-8-sig"),
        ("", "{x}\t{y}\t{z}\t0.1\t0.2\t0.97\n", "utf-16"),
        ("Point,N,E,H,Code\n", "P7,{y},{x},{z},ROCK\n", "utf-8"),
        ("x, y, z\n", "{x}, {y}, {z}\n\n", "utf-8"),
    ],
)
def test_text_as_programs_and_spreadsheets_write_it(tmp_path, header, line, encoding):
    rows = "".join(line.format(x=x, y=y, z=z) for x, y, z in sheet().vertices.round(6))
    rows = rows.replace(".", ",") if ";" in line else rows
    (tmp_path / "a.txt").write_bytes((header + rows).encode(encoding))
    assert_is_the_sheet(read_scan(tmp_path / "a.txt"), coloured=False)


@pytest.mark.parametrize("name", FORMATS)
def test_a_file_that_is_cut_off_is_refused(tmp_path, name):
    path = write(tmp_path / name, sheet())
    content = path.read_bytes()
    end = len(content) * 2 // 3
    end = content.index(b"\n", end) + 6 if name in ("a.xyz", "a.obj") else end
    path.write_bytes(content[:end])
    with pytest.raises(PhotometricStereoError, match=f"{name} is cut off"):
        read_scan(path)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        (
            "a.ply",
            b"ply\nformat ascii 1.0\nelement face 90000000\nend_header\n",
            "90,000,000 faces",
        ),
        ("a.ply", b"", "is empty"),
        ("a.glb", b"<html>", "not a GLB file"),
        ("a.e57", b"ASTM-E57", "Export it as a PLY"),
        ("a.xyz", b"a shopping list", "holds no points"),
        ("a.xyz", b"1 2 3\n4 5 six\n7 8 9\n", "Line 2 of a.xyz"),
        ("a.xyz", b"1 2 3\n" * 500, "holds no surface"),
        ("a.obj", b"# nothing\n", "holds no surface"),
    ],
    ids=range(8),
)
def test_what_is_no_scan_is_refused_with_the_cause(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(PhotometricStereoError, match=cause):
        read_scan(tmp_path / name)
