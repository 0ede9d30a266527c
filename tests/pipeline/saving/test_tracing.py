"""Each file is read back by a library that did not write it."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pyogrio
import pytest
import svgelements
from PIL import Image
from scipy import ndimage

import napari_photometric_stereo as ps
from napari_photometric_stereo.cli.trace import trace
from napari_photometric_stereo.core.grid import normals_from_height
from napari_photometric_stereo.core.surface.maps import SurfaceMaps
from napari_photometric_stereo.io.results.annotations import Annotations, Line, Painting, Shape
from napari_photometric_stereo.io.results.world_files import write_world_file
from napari_photometric_stereo.pipeline.tracing import Tracer

ROWS, COLS = np.indices((240, 320))
TO_RING = np.abs(np.hypot(ROWS - 100, COLS - 120) - 60)
HOSTILE = '</text> & "é" %%d ^J λ{\\P}\x00'
PAINT = np.pad(np.pad(np.zeros((4, 4), int), 3, constant_values=5), 2)
DRAWN = Annotations(
    lines=[Line([(200, 10), (200, 110)], "1", scale_mm=50)],
    shapes=[
        Shape("path", [(10, 20), (30, 100)], "a/b: <c>", origin="edited"),
        Shape("ellipse", [(100, 100), (100, 140), (120, 140), (120, 100)], "cups"),
        Shape("point", [(50, 300)], "notes", HOSTILE),
    ],
    paintings=[Painting.of("pecking", PAINT, start=(150, 200), step=(2, 2))],
)


def maps_of(depth, step=1):
    grain = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=ROWS.shape), 1.5)
    height = np.float32(0.2 * COLS + grain - depth * np.exp(-((TO_RING / 4) ** 2)))
    normals = np.float32(normals_from_height(height))
    return SurfaceMaps(normals, np.ones_like(height), height / 2, 0 * height, step, 0.5)


@pytest.fixture(scope="module")
def result(hill):
    solved = ps.reconstruct(hill.photos, lights=hill.directions, estimator="hayakawa", width=160)
    return replace(solved, maps=maps_of(3), scene=None, describe={"site": HOSTILE})


def radii(shape, step=1):
    points = (np.array(shape.points) + 0.5) / step - 0.5
    return np.hypot(*(points - (100, 120)).T)


@pytest.mark.parametrize(("depth", "step"), [(3, 1), (-3, 1), (3, 4)])
def test_a_ring_gives_two_outlines_and_one_centre_line(depth, step):
    shapes = Tracer(maps_of(depth, step), raised=depth < 0).shapes()
    assert [(x.layer, x.origin) for x in shapes] == [("outlines", "found")] * 2 + [
        ("centre lines", "found")
    ]
    assert all(x.points[0] == x.points[-1] for x in shapes)
    outer, inner, centre = (radii(x, step) for x in shapes)
    assert np.abs(centre - 60).max() < 1.5
    assert np.abs(outer - 64).max() < 2 > np.abs(inner - 56).max()


def test_bare_rock_gives_lines_only_at_a_high_sensitivity():
    tracer = Tracer(maps_of(0))
    assert len(tracer.shapes()) <= 2 and len(tracer.shapes(1)) > 20


def boxes_in_mm(path):
    page = svgelements.SVG.parse(path, ppi=96)
    paths = (x for x in page.elements() if isinstance(x, svgelements.Path))
    size = np.array([page.width, page.height]) * 25.4 / 96
    return size, [np.array(x.bbox()) * 25.4 / 96 for x in paths]


def test_an_svg_is_in_true_millimetres_over_the_whole_picture_and_in_layers(result, tmp_path):
    replace(result, annotations=DRAWN).save_tracing(path := tmp_path / "t.svg")
    size, (paint, stroke, cup, bar) = boxes_in_mm(path)
    assert size == pytest.approx((160, 120), abs=0.01)
    assert stroke == pytest.approx((10.25, 5.25, 50.25, 15.25), abs=0.01)
    assert cup == pytest.approx((50.25, 50.25, 70.25, 60.25), abs=0.01)
    assert (bar[2] - bar[0], paint[2] - paint[0]) == pytest.approx((50, 10), abs=0.01)
    root = ElementTree.parse(path).getroot()
    labels = [x.get("{http://www.inkscape.org/namespaces/inkscape}label") for x in root[1:]]
    assert labels[:2] == ["pecking (drawn)", "a/b: <c> (edited)"] and len(labels) == 5
    assert root[-1][-1].text.startswith('</text> & "é"')
    assert root.find(".//{*}coverage").text.startswith("</text>")


def test_an_svg_has_the_frame_of_the_figure(result, tmp_path):
    page = {"turn": 30, "crop": [(0, 0), (250, 90)], "print_scale": "1:2"}
    stroke = replace(DRAWN.shapes[0], edge_width=2)
    drawn = replace(result, annotations=Annotations(shapes=[stroke]))
    drawn.save_tracing(tmp_path / "t.svg", **page)
    drawn.save_figure(tmp_path / "f.png", "albedo", show="tracing", scale_bar=False, **page)
    (size, (box,)), picture = boxes_in_mm(tmp_path / "t.svg"), Image.open(tmp_path / "f.png")
    pixel_mm, colours = 25.4 / picture.info["dpi"][0], np.asarray(picture).astype(int)
    assert size == pytest.approx(np.array(picture.size) * pixel_mm, rel=1e-3)
    red = np.argwhere(colours[..., 0] > colours[..., 1] + 100)[:, ::-1]
    assert np.ravel([red.min(0), red.max(0) + 1]) == pytest.approx(box / pixel_mm, abs=1.6)


@pytest.mark.parametrize("name", ["t.dxf", "t.geojson"])
def test_a_gis_lays_the_tracing_over_the_maps(result, tmp_path, name):
    replace(result, annotations=DRAWN).save_tracing(path := tmp_path / name)
    write_world_file(tmp_path / "height.tif", result.maps)
    world = np.loadtxt(tmp_path / "height.tfw").reshape(3, 2)
    wanted = np.array([(20, 30, 1), (100, 10, 1)]) @ world
    assert np.isclose(pyogrio.read_bounds(path)[1].T, wanted.ravel()).all(1).sum() == 1
    about, _, _, columns = pyogrio.raw.read(path)
    table = {
        key.lower(): list(values) for key, values in zip(about["fields"], columns, strict=True)
    }
    assert table["text"][-1].startswith('</text> & "é" %%d ^J λ{\\P}')
    if name == "t.dxf":
        assert "a_b_ _c_ (edited)" in table["layer"]
        assert "$INSUNITS\n 70\n4\n" in path.read_text("cp1252")
    else:
        assert table["origin"][:2] == ["drawn", "edited"] and "millimetre" in about["crs"]


def test_the_command_saves_the_stored_tracing_or_else_the_one_that_is_found(
    result, tmp_path, capsys
):
    def origins(folder, **flags):
        trace(tmp_path / folder, path := tmp_path / "t.geojson", overwrite=True, **flags)
        assert str(tmp_path) not in path.read_text("utf-8")
        return list(pyogrio.raw.read(path, columns=["origin"])[3][0])

    result.save(tmp_path / "bare")
    replace(result, annotations=Annotations(shapes=DRAWN.shapes[:1])).save(tmp_path / "traced")
    assert origins("bare") == ["found"] * 3 and "3 found" in "".join(capsys.readouterr())
    assert origins("traced") == ["edited"]
    assert origins("traced", sensitivity=0.4) == ["found"] * 3 + ["edited"]
    with pytest.raises(ps.PhotometricStereoError, match="cannot be turned"):
        origins("bare", turn=90)
