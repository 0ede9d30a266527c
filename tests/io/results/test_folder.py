"""Every release must open the stored result of ten rendered photos. Never write it again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from napari_photometric_stereo.io.results.folder import is_result
from napari_photometric_stereo.pipeline.loading import load
from napari_photometric_stereo.report.verdict import Choice

FORMAT_1 = Path(__file__).parents[2] / "data" / "format-1"


@pytest.fixture
def folder(tmp_path):
    """The result, moved away from its photos."""
    return shutil.copytree(FORMAT_1 / "result", tmp_path / "moved")


def test_the_report_of_format_1():
    report = load(FORMAT_1 / "result").report
    assert (report.name, report.verdict, report.removal_order) == ("photos", "good", ("7.png",))
    assert [frame.name for frame in report.frames if not frame.kept] == ["2.png", "7.png"]
    assert report.frames[1].message == "dropped by hand"
    assert report.frames[0].light == pytest.approx((0.883925, -0.009897, 0.467524), abs=1e-6)
    assert [finding.code for finding in report.findings] == ["uneven-lights"]
    assert report.choices[0] == Choice("lights", "given", "from lights.lp")
    assert (len(report.steps), report.steps[0].removed) == (2, 6)
    assert report.indicators.eta == pytest.approx(0.6377314)


def test_the_maps_of_format_1(folder):
    maps = load(folder).maps
    assert (maps.height.shape, maps.step, maps.pixel_mm) == ((40, 60), 1, 0.5)
    assert maps.normals[20, 30] == pytest.approx([0.038254, 0.032822, 0.998718], abs=1e-5)
    assert maps.albedo[20, 30] == pytest.approx([0.6507914, 0.50314534, 0.36785275])
    assert (maps.height[20, 30], maps.fit[20, 30]) == pytest.approx((0.5302768, 0.0059177754))
    assert (np.isnan(maps.height[0, 0]), maps.normals[0, 0].tolist()) == (True, [0, 0, 1])


def test_the_settings_and_drawn_mask_of_format_1(folder):
    settings = load(folder).settings
    assert (settings.method, settings.exclude, settings.width) == ("alg1", ("2.png",), 30)
    assert (settings.mask.sum(), settings.mask[3:, :55].all()) == (37 * 55, True)


def test_the_photos_of_format_1_are_found_if_they_came_along(folder):
    assert load(FORMAT_1 / "result").sources.path("photos") == (FORMAT_1 / "photos").resolve()
    assert load(folder).sources.path("photos") is None
    assert is_result(folder) and is_result(folder / "report.json")
    assert not is_result(FORMAT_1 / "photos") and not is_result(folder / "lights.lp")


def test_keys_of_a_later_release_are_passed_over(folder):
    content = json.loads((folder / "report.json").read_text())
    for part in (content, content["frames"][0], content["settings"], content["indicators"]):
        part["new"] = 1
    (folder / "report.json").write_text(json.dumps(content), "utf-16")
    stored = load(folder)
    assert stored.report.frames == load(FORMAT_1 / "result").report.frames
    assert stored.settings.width == 30
