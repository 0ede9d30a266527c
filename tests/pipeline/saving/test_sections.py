import csv
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import svgelements
from pypdf import PdfReader

import napari_photometric_stereo as ps
from napari_photometric_stereo.cli.trace import sections
from napari_photometric_stereo.io.results.annotations import Annotations, Line

ACROSS = [(24, 30), (24, 95)]
LINES = (
    Line(ACROSS, "=1+1", 'é, "$x^$"\n<b>'),
    Line(ACROSS, note=" @x"),
    Line(ACROSS, scale_mm=32.5),
)


@pytest.fixture(scope="module")
def result(hill):
    solved = ps.reconstruct(hill.photos, lights=hill.directions, method="none", width=48)
    return replace(solved, annotations=Annotations(lines=LINES))


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_table_holds_every_sample_and_text_stays_text(result, tmp_path):
    result.save_sections(tmp_path / "p.csv")
    rows, profile = rows_of(tmp_path / "p.csv"), result.profile(ACROSS)
    first, second, scale = rows[:: len(profile.height)]
    assert (first["line"], first["note"]) == ("'=1+1", 'é, "$x^$" <b>')
    assert (second["line"], second["note"], second["unit"]) == ("Line 2", "'@x", "mm")
    assert (first["kind"], scale["kind"], scale["depth"]) == ("ridge", "scale", "")
    assert float(first["depth"]) == pytest.approx(profile.depth, rel=1e-5)
    np.testing.assert_allclose([float(r["height"]) for r in rows], [*profile.height] * 3, 1e-5)


@pytest.mark.parametrize("exaggeration", [None, 1, 4])
def test_a_section_has_the_exaggeration_and_the_scale_that_it_states(
    result, tmp_path, exaggeration
):
    path, profile = tmp_path / "p.svg", result.profile(ACROSS)
    result.save_sections(path, [ACROSS], exaggeration=exaggeration, print_scale="2:1")
    text = " ".join(ElementTree.parse(path).getroot().itertext())
    stated = 1 if "No vertical" in text else float(re.search(r"exaggeration × (\d+)", text)[1])
    assert stated == (exaggeration or stated) and "Scale 2:1" in text
    paths = [x for x in svgelements.SVG.parse(path).elements() if isinstance(x, svgelements.Path)]
    left, top, right, bottom = np.array(max(paths, key=len).bbox()) * 25.4 / 96
    wanted = 2 * profile.length, 2 * stated * np.ptp(profile.height)
    assert (right - left, bottom - top) == pytest.approx(wanted, rel=0.01)


def test_each_section_is_named_with_its_measure(result, tmp_path):
    lines = Annotations(lines=[*LINES, Line([(-9, 0), (-9, 9)])])
    replace(result, annotations=lines).save_sections(tmp_path / "p.pdf")
    text = PdfReader(tmp_path / "p.pdf").pages[0].extract_text()
    assert "=1+1: Ridge" in text and "Line 4: The line is off the surface" in text
    assert "$x^$" in text and "Line 3" not in text
    with pytest.raises(ps.PhotometricStereoError, match="a line first"):
        result.save_sections(tmp_path / "q.csv", [])


def test_the_command_takes_lines_as_columns_and_rows(result, tmp_path):
    result.save(tmp_path / "result")
    sections(tmp_path / "result", tmp_path / "p.csv", ["30,24 95,24"])
    depth = float(rows_of(tmp_path / "p.csv")[0]["depth"])
    assert depth == pytest.approx(result.profile(ACROSS).depth, rel=1e-3)
