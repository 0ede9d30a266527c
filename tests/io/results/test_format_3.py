"""Every release must open this result of twelve rendered photos too. Never write it again."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import napari_photometric_stereo as ps

FORMAT_3 = Path(__file__).parents[2] / "data" / "format-3"


@pytest.fixture(scope="module", params=["as stored", "saved again without its photos"])
def stored(request, tmp_path_factory):
    if request.param == "as stored":
        return ps.load(FORMAT_3 / "result")
    folder = tmp_path_factory.mktemp("format-3")
    ps.load(shutil.copytree(FORMAT_3 / "result", folder / "moved")).save(folder / "again")
    return ps.load(folder / "again")


def test_the_report_and_the_description(stored):
    bounds = stored.report.uncertainty
    assert (stored.report.verdict, bounds.depth_percent, bounds.length_percent) == ("good", 16.3, 1)
    assert bounds.doubt == "The largest doubt is how near and uneven the light was."
    assert (stored.description["site"], stored.description["panel"]) == (
        "Rendered sample",
        "east, café",
    )
    assert stored.settings.flat == (((2, 2), (30, 2), (30, 8)),)
    assert stored.settings.rectangle == (((4, 4), (67, 4), (67, 43), (4, 43)),)


def test_the_maps_keep_their_lens_and_their_bounds(stored):
    assert stored.normals[20, 30] == pytest.approx([-0.050340, -0.067674, 0.996429], abs=1e-4)
    assert stored.normal_error[20, 30] == pytest.approx(2.7043157)
    point = stored.maps.points(np.array(5.0), np.array(6.0), stored.height[5, 6])
    assert point == pytest.approx([-14.81754, 9.292355, 0.2893793])


def test_the_scene(stored):
    scene = stored.scene
    assert scene.lamps.vectors[0] == pytest.approx([0.9036971, 0.0519393, 0.5047376], abs=1e-5)
    assert scene.lamps.closeness[0] == pytest.approx(0.286574, abs=1e-5)
    assert scene.camera.distortion == pytest.approx(0.0553846, abs=1e-6)
    assert scene.bounds.slant_deg == pytest.approx(1.23153, abs=1e-4)


def test_the_annotations(stored):
    added = stored.annotations
    assert (added.view.name, added.notes) == ("marks", "North wall")
    assert [(line.name, line.scale_mm) for line in added.lines] == [("Stem", None), ("Bar", 30)]
    assert [(shape.layer, shape.origin) for shape in added.shapes] == [("outlines", "found")]
    labels = added.paintings[0].labels()
    assert (labels[10:12, 20:25] == 3).all() and np.count_nonzero(labels) == 10
