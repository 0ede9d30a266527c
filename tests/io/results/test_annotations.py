import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import napari_photometric_stereo as ps
from napari_photometric_stereo.core.model.camera import Camera
from napari_photometric_stereo.core.relighting.catalogue import ViewSettings
from napari_photometric_stereo.io.results.annotations import Annotations, Line, Shape
from napari_photometric_stereo.io.results.export_options import ExportOptions
from napari_photometric_stereo.io.results.profile_files import write_profiles
from napari_photometric_stereo.pipeline.loading import load
from napari_photometric_stereo.pipeline.reconstruction import save_result
from napari_photometric_stereo.pipeline.saving.result import save_annotations

LINE = Line(np.array([[24, 30], [24, 95]]), "=1+1", 'é, "$x^$"\n<b>')
NOTES = Annotations(
    ViewSettings("openness", controls={"size": 5}),
    (200, 15),
    "two\nlines 𓂀",
    [LINE],
    [Shape("polygon", np.eye(3, 2), "tracing", edge_colour=np.ones(4)), Shape("point", [(1, 2)])],
)


@pytest.fixture(scope="module")
def result(hill):
    return ps.reconstruct(hill.photos, lights=hill.directions, method="none", width=48)


def test_annotations_and_the_camera_come_back_and_outlive_an_overwrite(result, tmp_path):
    maps = replace(result.maps, camera=Camera(0.8))
    save_result(tmp_path, replace(result, maps=maps, annotations=NOTES), ExportOptions())
    assert load(tmp_path).maps.camera == Camera(0.8)
    result.save(tmp_path, overwrite=True)
    assert load(tmp_path).annotations == NOTES


def test_annotations_alone_can_be_saved_into_a_result_of_format_1(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "data/format-1/result", tmp_path / "old")
    before = load(folder)
    assert before.annotations is None
    for notes in (NOTES, replace(NOTES, lines=())):
        save_annotations(folder, notes)
        assert (load(folder).annotations, load(folder).report) == (
            notes,
            before.report,
        )


def test_a_strangers_annotations_are_neither_read_nor_replaced(result, tmp_path):
    result.save(tmp_path)
    (tmp_path / "annotations.json").write_text("mine")
    assert load(tmp_path).annotations is None
    with pytest.raises(ps.PhotometricStereoError, match="is in the way"):
        save_annotations(tmp_path, NOTES)


def test_later_keys_are_passed_over_and_damage_is_named(result, tmp_path):
    result.save(tmp_path)
    save_annotations(tmp_path, NOTES)
    path = tmp_path / "annotations.json"
    content = json.loads(path.read_text())
    content["new"] = content["lines"][0]["new"] = content["view"]["controls"]["new"] = 1
    path.write_text(json.dumps(content), "utf-16")
    assert load(tmp_path).annotations == NOTES
    for damaged in ("{", "[]", '{"lines": [{"points": [[1, 2], [3]]}]}', '{"notes": 3}'):
        path.write_text(damaged)
        with pytest.raises(ps.PhotometricStereoError, match=r"annotations\.json is damaged"):
            load(tmp_path)


def test_the_table_holds_every_sample_and_text_stays_text(result, tmp_path):
    profile = result.profile(LINE.points)
    write_profiles(tmp_path / "p.csv", [(LINE, profile), (Line(LINE.points, note=" @x"), profile)])
    with (tmp_path / "p.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert (rows[0]["line"], rows[0]["note"]) == ("'=1+1", 'é, "$x^$" <b>')
    assert (rows[-1]["line"], rows[-1]["note"], rows[-1]["unit"]) == ("Line 2", "'@x", "mm")
    assert float(rows[0]["depth"]) == pytest.approx(profile.depth, rel=1e-5)
    np.testing.assert_allclose([float(r["height"]) for r in rows], [*profile.height] * 2, 1e-5)


def test_the_plot_names_each_line_with_its_measure(result, tmp_path):
    lines = [LINE, Line([(-9, 0), (-9, 9)])]
    for name in ("p.svg", "p.png"):
        write_profiles(tmp_path / name, [(line, result.profile(line.points)) for line in lines])
    ElementTree.parse(tmp_path / "p.svg")
    text = (tmp_path / "p.svg").read_text("utf-8")
    assert "=1+1: Ridge" in text and "Line 2: The line is off the surface" in text
    assert Image.open(tmp_path / "p.png").size == (1400, 1040)
    with pytest.raises(ps.PhotometricStereoError, match="Draw a line first"):
        write_profiles(tmp_path / "q.csv", [])
