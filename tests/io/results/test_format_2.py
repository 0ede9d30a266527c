"""Every release must open this result of twelve rendered photos too. Never write it again."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from napari_photometric_stereo.core.relighting.catalogue import ViewSettings
from napari_photometric_stereo.io.results.annotations import Annotations, Line, Shape
from napari_photometric_stereo.pipeline.loading import load
from napari_photometric_stereo.report.measurements import bounded_profile

FORMAT_2 = Path(__file__).parents[2] / "data" / "format-2"


@pytest.fixture(scope="module")
def stored():
    return load(FORMAT_2 / "result")


def test_the_report(stored):
    report, bounds = stored.report, stored.report.uncertainty
    assert report.verdict == "doubtful"
    assert [frame.name for frame in report.frames if not frame.kept] == ["1.png", "2.png"]
    assert (bounds.lights_deg, bounds.depth_percent, bounds.bend_mm_per_m) == (13.4, 21.4, 3.4)
    assert bounds.advice == "Holding the light further away would tighten this most."
    assert report.next_lights[0] == pytest.approx((0.813798, 0.469846, 0.34202), abs=1e-6)
    (sphere,) = report.spheres
    assert (sphere.col, sphere.row, sphere.radius) == (61, 37, 8)
    assert sphere.highlights[1:3] == (pytest.approx((62.986538, 36.122755)), None)


def test_the_maps_keep_their_perspective(stored):
    maps = stored.maps
    assert (maps.height.shape, maps.pixel_mm) == ((48, 72), 0.5)
    assert maps.normals[20, 30] == pytest.approx([-0.110185, -0.065721, 0.99173], abs=1e-5)
    assert maps.albedo[20, 30] == pytest.approx([0.67146385, 0.55967975, 0.426603])
    point = maps.points(np.array(5.0), np.array(6.0), maps.height[5, 6])
    assert point == pytest.approx([-14.875654, 9.3288, -0.7241134])


def test_the_annotations_and_their_measurement(stored):
    assert stored.annotations == Annotations(
        ViewSettings("openness", controls={"size": 5}),
        (200, 15),
        "North wall\nsecond café visit",
        [Line([(26, 48), (26, 57)], "Stem", "=deepest part")],
        [
            Shape(
                "path", [(5, 5), (9, 12), (20, 14)], "Tracing", "spiral", (1, 1, 0, 1), edge_width=2
            )
        ],
    )
    profile = bounded_profile(stored.maps, stored.annotations.lines[0].points, stored.report)
    assert (profile.kind, profile.unit) == ("groove", "mm")
    assert profile.length == pytest.approx(4.5, rel=0.02)


def test_the_settings(stored):
    settings = stored.settings
    assert (settings.focal, settings.width, settings.out_of_reach) == (85, 36, ("bottom",))
    assert (settings.sphere, settings.highlights) == ((61, 37, 8), ({"3.png": None},))
    assert settings.outline == (((2, 2), (71, 2), (71, 47), (2, 47)),)


def test_it_is_relit_without_its_photos(stored, tmp_path):
    assert stored.sources.path("photos") == (FORMAT_2 / "photos").resolve()
    moved = load(shutil.copytree(FORMAT_2 / "result", tmp_path / "moved"))
    assert moved.sources.path("photos") is None
    relit = moved.sources.relightable.under(np.array([[0.6, 0, 0.8]]))[20, 30, :, 0]
    assert relit == pytest.approx([0.741803, 0.684667, 0.605095], abs=1e-5)
