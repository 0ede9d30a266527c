import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import napari_photometric_stereo as ps
from napari_photometric_stereo.core.model.camera import Camera
from napari_photometric_stereo.core.relighting.catalogue import ViewSettings
from napari_photometric_stereo.io.results.annotations import (
    Annotations,
    Line,
    Painting,
    Shape,
    read_annotations,
    write_annotations,
)
from napari_photometric_stereo.io.results.export_options import ExportOptions
from napari_photometric_stereo.pipeline.loading import load
from napari_photometric_stereo.pipeline.reconstruction import save_result
from napari_photometric_stereo.pipeline.saving.result import save_annotations

LINE = Line(np.array([[24, 30], [24, 95]]), "=1+1", 'é, "$x^$"\n<b>')
NOTES = Annotations(
    ViewSettings("openness", controls={"size": 5}),
    (200, 15),
    "two\nlines 𓂀",
    [LINE, Line([(1, 1), (1, 51)], scale_mm=25)],
    [
        Shape("polygon", np.eye(3, 2), "tracing", edge_colour=np.ones(4), origin="found"),
        Shape("point", [(1, 2)]),
    ],
    [Painting.of("paint", 300 * np.eye(4, 5, dtype=int), step=(2, 2))],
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


def test_unknown_keys_and_views_are_written_back(tmp_path):
    write_annotations(path := tmp_path / "annotations.json", NOTES)
    content = json.loads(path.read_text())
    for part in (content, content["view"], content["view"]["controls"]):
        part["unknown"] = {"by": ["a colleague"]}
    for name in ("lines", "shapes", "paintings"):
        content[name][0]["phase"] = 2
    for view in ("openness", "x-ray"):
        content["view"]["name"] = view
        path.write_text(json.dumps(content))
        write_annotations(path, replace(read_annotations(path), notes="changed"))
        assert json.loads(path.read_text()) == {**content, "notes": "changed"}


@pytest.mark.parametrize("values", [(0, 1), (0, 70_000), (-3, 200)])
def test_painted_labels_come_back_whole(values):
    labels = np.random.default_rng(0).choice(values, (7, 9))
    assert np.array_equal(Painting.of("paint", labels).labels(), labels)
    with pytest.raises(ValueError, match="do not fill"):
        Painting("paint", (7, 9), "1 62")
