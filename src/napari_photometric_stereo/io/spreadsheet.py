"""The cells of a CSV file or a workbook, however it was saved."""

import csv
import io
import re
import warnings
from collections.abc import Sequence
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

from ..core.errors import PhotometricStereoError
from .lights.text import decode

Row = tuple[str, list[str | float]]
"""Where a row is, as in "line 3", and its cells. A number is a float only if a workbook says so."""

UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula whose value the workbook does not hold."""
UNCLOSED = "#UNCLOSED!"
"""The only cell of a row in which a quote opens and never closes."""

_MAX_BYTES = 50_000_000
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a")) | {0xA0: " "}
_SAVE_AS = "Save it as .xlsx or CSV"


class SpreadsheetError(PhotometricStereoError):
    """A spreadsheet cannot be used."""


def read_sheets(path: Path, names: Sequence[str]) -> list[list[list[Row]]]:
    """For each sheet, the ways to cut it into rows: a text has one for each delimiter.

    `names` are words that it probably holds, which tell one old code page from another.
    """
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise SpreadsheetError(
            f"{path} cannot be read ({error.strerror}). Check its name."
        ) from error
    if len(content) > _MAX_BYTES:
        raise SpreadsheetError(f"{path.name} is too large for a list of captures. Give another.")
    if content.startswith(_ZIP):
        return [[rows] for rows in _workbook(path, content)]
    text = decode(content, names).translate(_INVISIBLE)
    if content.startswith(_OLD_EXCEL) or "\0" in text:
        raise SpreadsheetError(f"{path.name} is in a format that cannot be read. {_SAVE_AS}.")
    text = re.sub(r"\r*\n|\r", "\n", text)
    return [[_delimited(text, delimiter) for delimiter in "\t;,|"]]


def _delimited(text: str, delimiter: str) -> list[Row]:
    """A quote that is never closed would swallow the rows below, so its row gets `UNCLOSED`."""
    reader = csv.reader(
        io.StringIO(f"{text}\n{UNCLOSED}"), delimiter=delimiter, skipinitialspace=True
    )
    rows: list[Row] = []
    first_line = 1
    try:
        for cells in reader:
            rows.append((f"line {first_line}", [cell.strip() for cell in cells]))
            first_line = reader.line_num + 1
    except csv.Error:  # a cell without end: this is not the delimiter
        return []
    return rows[:-1] if rows[-1][1] == [UNCLOSED] else [*rows[:-1], (rows[-1][0], [UNCLOSED])]


def _workbook(path: Path, content: bytes) -> list[list[Row]]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and other things not needed
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), data_only=x) for x in (True, False)
            )
    except Exception as error:  # it raises nearly any type on another format, such as .ods
        raise SpreadsheetError(
            f"{path.name} is damaged, or is in a format that cannot be read. {_SAVE_AS}."
        ) from error
    shown = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
    return [_sheet_rows(sheet, formulas[sheet.title]) for sheet in shown]


def _sheet_rows(sheet: Any, formulas: Any) -> list[Row]:
    rows = [[_cell(x, formulas[x.coordinate]) for x in row] for row in sheet.iter_rows()]
    for merged in sheet.merged_cells.ranges:  # a site that spans several rows is that of each
        first, *others = rows[merged.min_row - 1 : merged.max_row]
        for row in others:
            row[merged.min_col - 1] = first[merged.min_col - 1]
    return [(f"row {number} of {sheet.title}", row) for number, row in enumerate(rows, 1)]


def _cell(cell: Any, typed: Any) -> str | float:
    value = cell.value
    if value is None:
        return UNCALCULATED if typed.data_type == "f" and cell.data_type != "str" else ""
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    if isinstance(value, date):
        return value.isoformat()
    if type(value) not in (int, float):
        return str(value).translate(_INVISIBLE).strip()
    unit = re.search(r'"\s*([a-z]+)"', cell.number_format)  # as in the format 0.0 "cm"
    return f"{value:.6f} {unit[1]}" if unit else float(value)
