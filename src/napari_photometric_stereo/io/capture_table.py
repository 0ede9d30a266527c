"""A user's spreadsheet with a row for each capture: its width, and its description."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

from ..report.description import STANDARD_KEYS, standard_key
from .names import folded, listed, stem_of
from .spreadsheet import UNCLOSED, Row, SpreadsheetError, read_sheets

RESULT_COLUMNS = (
    *("verdict", "photos", "kept", "dropped", "lights_deg", "depth_percent", "length_percent"),
    *("bend_mm_per_m", "findings", "problem"),
)
"""Those of a batch's own table, which describe nothing when that is given back as a spreadsheet."""

_CAPTURE = re.compile(r"(capture|folder|directory)s?( (name|id|folder|path))?|name|path|id")
_WIDTH = re.compile(r"(?:(?:picture|image|photo|frame|real) )?width(?: in)?(?: ?([a-z]+))?")
_MM_OF_UNIT = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "inch": 25.4, "inches": 25.4}
_MM_OF_UNIT |= {
    f"{prefix}{word}": mm
    for prefix, mm in (("milli", 1.0), ("centi", 10.0), ("", 1000.0))
    for word in ("metres", "meters")
}
_LENGTH = re.compile(r"\+?([\d.,]*\d\.?(?:e[-+]?\d+)?)([a-z]*)")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")  # thousands, or three decimals
_NOT_GIVEN = ("", "-", "\N{EN DASH}", "\N{EM DASH}", "?", "n/a", "nan", "none", "null", "unknown")
_FAILED_FORMULA = re.compile(r"#([A-Z/0]+[!?]|N/A)")
_SERIAL_DATE = re.compile(r"[345]\d{4}(\.0+)?")  # a date cell without its format: 1982 to 2064
_DAY_ZERO = date(1899, 12, 30)
_WIDTHS_MM = (0.5, 50_000.0)  # from a microscope's picture to that of a cliff


@dataclass(frozen=True)
class CaptureRow:
    """`width` is the picture's, in millimetres."""

    width: float | None = None
    describe: dict[str, str] = field(default_factory=dict)


def read_capture_table(
    path: Path, captures: Mapping[str, Path]
) -> tuple[dict[str, CaptureRow], list[str]]:
    """The row of each of the `captures` that has one, by its name; and notes for the user."""
    sheets = [max(ways, key=_header_score) for ways in read_sheets(path, list(captures))]
    tables = [_Table(path, rows, captures) for rows in sheets if _header_score(rows)[0]]
    if not tables:
        raise SpreadsheetError(
            f"{path.name} has no row of titles. Title one column 'capture', and others 'width', "
            f"{', '.join(map(repr, STANDARD_KEYS))} or as you like."
        )
    found: dict[str, CaptureRow] = {}
    places: dict[str, str] = {}
    for name, place, row in (entry for table in tables for entry in table.entries()):
        if found.setdefault(name, row) != row:
            raise SpreadsheetError(
                f"{path.name} has two rows for {name}: {places[name]} and {place}. Remove one."
            )
        places[name] = place
    if not found:
        raise SpreadsheetError(
            f"{path.name} names none of the captures. Its column 'capture' should hold the "
            f"folders' names, such as {next(iter(captures))}."
        )
    notes = [note for table in tables for note in table.notes]
    if lacking := [name for name in captures if name not in found]:
        notes.append(f"{path.name} has no row for {listed(lacking, 10)}.")
    return found, notes


class _Table:
    """One sheet, from its titles down."""

    def __init__(self, path: Path, rows: list[Row], captures: Mapping[str, Path]) -> None:
        start = -_header_score(rows)[2]
        self.path, self.captures, self.notes = path, captures, list[str]()
        self.titles = [" ".join(_text(cell).lstrip("# ").split()) for cell in rows[start][1]]
        self.rows = [row for row in rows[start + 1 :] if any(row[1]) and row[1] != rows[start][1]]
        if rows[-1][1] == [UNCLOSED]:
            raise self._error(f"has a quote on {rows[-1][0]} that is never closed", "Remove it")
        words = list(map(_words, self.titles))
        if twice := [title for title in words if title and words.count(title) > 1]:
            raise self._error(f"has two columns titled {twice[0]!r}", "Rename one")
        widths = [column for column, title in enumerate(words) if _width_unit(title)]
        if len(widths) > 1:
            raise self._error("has several columns of widths", "Keep one, and rename the others")
        self.width = next(iter(widths), None)
        self.capture = max(
            (column for column in range(len(words)) if column != self.width),
            key=lambda column: (
                len({name for cell in self._column(column) for name in self._named(cell)}),
                _CAPTURE.fullmatch(words[column]) is not None,
            ),
        )
        is_ours = set(RESULT_COLUMNS) <= set(self.titles)
        self.keys = {
            column: standard_key(title)
            for column, title in enumerate(self.titles)
            if title
            and column != self.width
            and not (column == self.capture and _CAPTURE.fullmatch(words[column]))
            and not (is_ours and title in RESULT_COLUMNS)
        }
        for title in (x for x in self.keys.values() if self.width is None and "width" in folded(x)):
            self.notes.append(
                f"The column {title!r} of {path.name} sets no scale. Title it 'width (mm)' if it "
                "holds the width of the picture."
            )

    def entries(self) -> Iterator[tuple[str, str, CaptureRow]]:
        """The capture, the place and the content of each row that names one."""
        others = []
        for (place, cells), named in zip(self.rows, self._column(self.capture), strict=True):
            if len(names := self._named(named)) > 1:
                way_out = f"Write {' or '.join(names)}"
                raise self._error(f"has {named!r} on {place}, which fits several captures", way_out)
            if not names:
                others.append(_text(named) or place)
                continue
            if any(cells[len(self.titles) :]):
                way_out = "Put quotes round a cell that holds a comma, or title every column"
                raise self._error(f"has more cells on {place} than it has titles", way_out)
            yield names[0], place, self._row(place, dict(enumerate(cells)))
        if others:
            self.notes.append(
                f"Rows of {self.path.name} that name no capture of this run: {listed(others, 10)}."
            )

    def _row(self, place: str, cells: dict[int, str | float]) -> CaptureRow:
        for column in (*self.keys, self.width):
            if _FAILED_FORMULA.fullmatch(text := _text(cells.get(column, ""))):  # type: ignore[arg-type]
                way_out = "Correct the formula, or open the file and save it again"
                raise self._error(f"has {text} on {place}", way_out)
        describe = {key: _text(cells.get(column, "")) for column, key in self.keys.items()}
        if _SERIAL_DATE.fullmatch(days := describe.get("date", "")):
            describe["date"] = (_DAY_ZERO + timedelta(int(float(days)))).isoformat()
        width = None if self.width is None else self._width(place, cells.get(self.width, ""))
        return CaptureRow(width, {key: text for key, text in describe.items() if text})

    def _width(self, place: str, cell: str | float) -> float | None:
        assert self.width is not None
        if folded(_text(cell)) in _NOT_GIVEN:
            self.notes.append(f"{self.path.name} gives no width on {place}.")
            return None
        unit, readings = _width_unit(_words(self.titles[self.width])), []
        if isinstance(cell, float):
            readings = [cell]
        elif match := _LENGTH.fullmatch(re.sub(r"[\s'\u2019]", "", _plain(cell))):
            unit = _MM_OF_UNIT.get(match[2], 0.0) if match[2] else unit
            readings = _readings(match[1], list(map(_text, self._column(self.width))))
        widths = [x * unit for x in readings if _WIDTHS_MM[0] <= x * unit <= _WIDTHS_MM[1]]
        if len(widths) == 1:
            return round(widths[0], 9)
        if widths:
            problem = f"has {cell!r} on {place}, which may be {widths[0]:g} or {widths[1]:g} mm"
            raise self._error(
                problem, "Write it with no mark for thousands, or with fewer decimals"
            )
        way_out = "Give the width of the picture, as in 450 or 45 cm"
        raise self._error(f"has {_text(cell)!r} on {place}, which is no width", way_out)

    def _column(self, column: int) -> list[str | float]:
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def _named(self, cell: str | float) -> list[str]:
        """The captures that a cell names: by the result's name, by a path, or more loosely."""
        text = folded(_text(cell))
        parts = [part for part in re.split(r"[\\/]", text) if part.strip(".")]
        tests = (
            lambda name, _: folded(name) == text,
            lambda _, path: list(map(folded, path.parts[-len(parts) :])) == parts,
            lambda name, path: _loose(parts[-1]) in (_loose(name), _loose(path.name)),
            lambda _, path: path.is_file() and _loose(parts[-1]) == _loose(stem_of(path.name)),
        )
        found = ([n for n, path in self.captures.items() if test(n, path)] for test in tests)
        return next(filter(None, found), []) if parts else []

    def _error(self, problem: str, way_out: str) -> SpreadsheetError:
        return SpreadsheetError(f"{self.path.name} {problem}. {way_out}.")


def _header_score(rows: Sequence[Row]) -> tuple[int, int, int]:
    """Of the row that is most like titles: its known ones, all its cells, and minus its index."""
    scores = [(0, 0, 0)]
    for index, (_, cells) in enumerate(rows):
        titles = [_words(_text(cell)) for cell in cells if cell]
        known = {title for title in titles if _is_known(title)}
        if len(titles) > 1 and known:
            scores.append((len(known), len(titles), -index))
    most = max(scores)[0]
    return max((score for score in scores if score[0] == most), key=lambda score: score[2])


def _is_known(title: str) -> bool:
    is_key = bool(title) and standard_key(title) in STANDARD_KEYS
    return is_key or bool(_CAPTURE.fullmatch(title) or _width_unit(title))


def _width_unit(title: str) -> float:
    """Millimetres to the unit of a column with this title; 0 if it is not of widths."""
    if title.endswith("width in"):
        return _MM_OF_UNIT["in"] if _WIDTH.fullmatch(title) else 0.0
    return _MM_OF_UNIT.get(match[1] or "mm", 0.0) if (match := _WIDTH.fullmatch(title)) else 0.0


def _readings(number: str, column: Sequence[str]) -> list[float]:
    """What digits with points and commas may mean. The rest of the `column` can settle it.

    >>> _readings("1.234,5", []), _readings("1,200", []), _readings("1,200", ["80.5"])
    ([1234.5], [1.2, 1200.0], [1200.0])
    """
    marks = re.findall("[.,]", number)[-1:] or ["."]
    if _GROUPED.fullmatch(number):
        shown = {m[1] for x in column if (m := re.search(r"([.,])(\d\d?|\d{4,})(?![\d.,])", x))}
        marks = list(shown) if len(shown) == 1 else [*marks, *set(".,") - set(marks)]
    readings = []
    for decimal in marks:
        group = re.escape("," if decimal == "." else ".")
        whole = rf"(\d*|\d{{1,3}}({group}\d{{3}})+)"
        if re.fullmatch(rf"{whole}({re.escape(decimal)}\d*)?(e.*)?", number):
            readings.append(float(re.sub(group, "", number).replace(",", ".")))
    return readings


def _text(cell: str | float) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking text for a formula."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return re.sub(r"""^="(.*)"$""", r"\1", re.sub(r"(^|; ?)'(?=[-+=@])", r"\1", cell))


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def _words(title: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", _plain(title)))


def _loose(name: str) -> str:
    """Spreadsheets drop leading zeros, and people swap spaces for dashes."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", _words(name)) or name
