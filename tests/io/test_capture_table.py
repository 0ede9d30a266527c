from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from napari_photometric_stereo.core.errors import PhotometricStereoError
from napari_photometric_stereo.io.capture_table import CaptureRow, read_capture_table

CAPTURES = {"007": Path("/dig/007"), "Roche é": Path("/dig/Roche é")}
ROWS = {
    "007": CaptureRow(1250.5, {"site": "Luine, north"}),
    "Roche é": CaptureRow(300, {"site": "Bégo"}),
}
PLAIN = 'capture,width,site\n007,1250.5,"Luine, north"\nRoche é,300,Bégo\n'


@pytest.fixture
def read(tmp_path):
    def read(content, captures=CAPTURES):
        path = tmp_path / "season.csv"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_capture_table(path, captures)

    return read


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "cp1252", "mac_roman")),
        PLAIN.replace("\n", "\r"),
        "Season 2024,,\n\n" + PLAIN + ",,\n\n",
        "sep=;\r\nFolder;Width (cm);SITE\r\n7;125,05;Luine, north\r\nROCHE E\u0301;30;Bégo\r\n",
        "Site\tName\tpicture width\nLuine, north\tD:\\dig\\007\\\t1.250,5\nBégo\troche_é\t0,3 m\n",
        'capture, width_mm, site\n="007", "1,250.5 mm", "Luine, north"\nRoche é, 3e2, Bégo',
        "Cattura;width;site\n007;1 250,5;Luine, north\nCattura;width;site\nRoche é;300;Bégo\n",
    ],
)
def test_a_table_is_read_however_it_was_saved(read, content):
    rows, notes = read(content)
    for row in rows.values():
        row.describe.pop("Cattura", None)
    assert (rows, notes) == (ROWS, [])


def test_a_workbook_keeps_its_dates_units_merged_cells_and_sheets(read):
    book = workbook(
        ["Season 2024"],
        ["Capture", "Width", "Site", "Date", "Panel"],
        [7, 1.234, "Luine", datetime(2024, 2, 1), 4],
        ["Roche é", 30, None, "spring"],
    )
    book.active.merge_cells("C3:C4")
    book.active["B4"].number_format = '0 "cm"'
    for row in (["capture", "license"], ["late", "CC0"]):
        (book["Day 2"] if "Day 2" in book else book.create_sheet("Day 2")).append(row)
    assert read(book, CAPTURES | {"late": Path("/dig/late")})[0] == {
        "007": CaptureRow(1.234, {"site": "Luine", "date": "2024-02-01", "Panel": "4"}),
        "Roche é": CaptureRow(300, {"site": "Luine", "date": "spring"}),
        "late": CaptureRow(None, {"licence": "CC0"}),
    }


@pytest.mark.parametrize(
    ("cell", "other", "width"),
    [
        ("1.200", "80,5", 1200),
        ("1.200", "80.5", 1.2),
        ("412.375", "80", 412.375),
        ("1,200 m", "8", 1200),
    ],
)
def test_three_digits_after_a_mark_are_settled_by_the_column_or_the_size(read, cell, other, width):
    assert read(f"capture;width\n007;{cell}\nRoche é;{other}")[0]["007"].width == width


def test_a_date_is_kept_as_typed_unless_it_is_a_serial_number(read):
    rows = read("capture,date\n007,45415\nRoche é,01/02/2024\n")[0]
    assert [row.describe["date"] for row in rows.values()] == ["2024-05-03", "01/02/2024"]


def test_rows_captures_and_columns_that_are_left_over_are_named(read):
    rows, notes = read("capture,width of rock\n007,90\n008,20\n")
    assert rows == {"007": CaptureRow(None, {"width of rock": "90"})}
    for note, words in zip(notes, ("sets no scale", ": 008", "no row for Roche é"), strict=True):
        assert words in note


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("capture;width\n007;1,200\n", "line 2, which may be 1.2 or 1200 mm"),
        ("capture,width\n007,30,5\n", "more cells on line 2"),
        ("capture,width\n\n007,wide\n", "'wide' on line 3, which is no width"),
        ("capture,width\n007,-3\n", "no width"),
        ("capture,width\n007,3 cubits\n", "no width"),
        ("capture,site\n007,#REF!\n", "#REF! on line 2"),
        ('capture,site\n007,"Luine\nRoche é,Bégo\n', "quote on line 2"),
        ("capture,width\n007,30\n7,40\n", "two rows for 007: line 2 and line 3"),
        ("capture,site,Site\n007,a,b\n", "two columns titled 'site'"),
        ("capture,width\nother,30\n", "names none of the captures"),
        ("007,30\n", "no row of titles"),
        ("", "no row of titles"),
        (b"\xd0\xcf\x11\xe0 an old workbook", r"Save it as \.xlsx"),
        (b"PK\x03\x04 cut short", r"Save it as \.xlsx"),
        (workbook(["capture", "width"], [7, "=3*10"]), "row 2 of Sheet. Correct the formula"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_place(read, content, message):
    with pytest.raises(PhotometricStereoError, match=rf"season\.csv .*{message}"):
        read(content)


def test_captures_of_one_name_are_told_apart_by_their_paths(read):
    captures = {"may-rock": Path("/dig/may/rock"), "june-rock": Path("/dig/june/rock")}
    rows = read("capture,width\nmay/rock,10\njune-rock,20\n", captures)[0]
    assert [row.width for row in rows.values()] == [10, 20]
    with pytest.raises(PhotometricStereoError, match="Write may-rock or june-rock"):
        read("capture,width\nrock,10\n", captures)
