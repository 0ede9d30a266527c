import csv
import re
from pathlib import Path
from urllib.parse import unquote

import pytest

import napari_photometric_stereo as ps
from napari_photometric_stereo.core.errors import Cancelled
from napari_photometric_stereo.pipeline.batch import batch, subfolder_names


@pytest.fixture
def run(hill, tmp_path):
    quick = {"method": "none", "estimator": "hayakawa", "tone": "linear", "faces": 2}
    return lambda paths, **more: batch(
        paths, tmp_path / "out", lights=hill.directions, **quick, **more
    )


@pytest.fixture
def captures(hill, save_photos):
    return [save_photos(hill.photos, name) for name in ("rock 10 #é&", "rock 9")]


def table_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {row["capture"]: row for row in csv.DictReader(file)}


def test_a_batch_takes_its_spreadsheet_and_lists_every_capture(run, captures, tmp_path):
    out, sheet = tmp_path / "out", tmp_path / "season.csv"
    (tmp_path / "empty").mkdir()
    sheet.write_text("Capture;Width (cm);Object\nrock 9;4,8;=<blink>\nrock 10 #é&;;\n", "cp1252")
    with pytest.warns(UserWarning) as said:
        outcomes = run(
            [*captures, tmp_path / "empty"],
            spreadsheet=sheet,
            width=96,
            describe={"site": "Luine", "object": "a rock"},
        )
    assert "has no row for empty" in str(said[-1].message)
    assert isinstance(outcomes["empty"], ps.PhotometricStereoError)
    nine = ps.load(out / "rock 9")
    assert (nine.maps.pixel_mm, nine.description) == (0.5, {"site": "Luine", "object": "=<blink>"})
    assert outcomes["rock 9"] == nine.report

    rows = table_of(out / "captures.csv")
    assert [(name, row["width_mm"], row["object"]) for name, row in rows.items()] == [
        ("empty", "", ""),
        ("rock 9", "48.0", "'=<blink>"),
        ("rock 10 #é&", "96.0", "a rock"),
    ]
    assert (rows["empty"]["verdict"], rows["rock 9"]["verdict"]) == ("failed", nine.report.verdict)
    assert "photos" in rows["empty"]["problem"]
    page = (out / "index.html").read_text("utf-8")
    assert "<blink>" not in page and page.count("<img") == 2
    assert all((out / unquote(link)).is_file() for link in re.findall('href="(.*?)"', page))
    assert tmp_path.name not in page + str(rows)


def test_a_later_batch_adds_to_the_index_and_spares_an_edited_table(run, captures, tmp_path):
    out = tmp_path / "out"
    run(captures[1:], width=48, describe={"object": "-1"})
    run(captures[:1])
    assert len(table_of(out / "captures.csv")) == 2
    edited = (out / "captures.csv").read_bytes().replace(b"48.0", b"24")
    (out / "captures.csv").write_bytes(edited)
    with pytest.warns(UserWarning) as said:
        run(captures, spreadsheet=out / "captures.csv", overwrite=True)
    assert "wrote captures-2.csv" in str(said[-1].message)
    assert (out / "captures.csv").read_bytes() == edited
    assert table_of(out / "captures-2.csv")["rock 9"]["width_mm"] == "24.0"
    assert ps.load(out / "rock 9").description == {"object": "-1"}


def test_a_strangers_index_stays_and_a_stopped_batch_gets_its_own(run, captures, tmp_path):
    (out := tmp_path / "out").mkdir()
    (out / "index.html").write_text("mine")

    def stop_at_the_second(stage, done):
        if stage.startswith("rock 9"):
            raise Cancelled

    with pytest.raises(Cancelled), pytest.warns(UserWarning, match=r"index-2\.html"):
        run(captures, progress=stop_at_the_second)
    assert (out / "index.html").read_text() == "mine"
    assert list(table_of(out / "captures.csv")) == ["rock 10 #é&"]


def test_subfolder_names_differ_on_any_disk(tmp_path):
    files = [tmp_path / name for name in ("a.tif", "a.tiff", "wall.2/x.lp")]
    for file in files:
        file.parent.mkdir(exist_ok=True)
        file.touch()
    names = subfolder_names([*files, Path("/x/Cat"), Path("/y/cat"), Path("/x-cat")])
    assert names[:3] == ["a-1", "a-2", "wall.2"]
    assert len({name.lower() for name in names}) == 6
