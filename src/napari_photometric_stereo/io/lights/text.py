"""From the bytes of a light file to its rows, however it was typed or saved."""

import codecs
import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.errors import PhotometricStereoError
from ..names import folded, stem_of

MAX_BYTES = 5_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark begins the same way
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("mac_roman", "cp850", "cp932", "gbk", "cp949", "big5"),
)
_NUMBER = re.compile(r"[-+]?((\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?|nan(\(ind\))?)", re.IGNORECASE)
_AXIS = re.compile(r"(?:l|n|light|dir|direction|pos|position)?[ _.]?([xyz])(?: ?[(\[].*)?")
_ANGLES = re.compile(
    r"azimuth.*(elev|alt|zenith)|(elev|alt|zenith).*azimuth|theta.*phi|phi.*theta", re.I
)
_COMMENT = re.compile(r"%|#(?![A-Z/0]+[!?]|N/A)")  # but #DIV/0! and its like are failed cells
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))


class LightFileError(PhotometricStereoError):
    """A light file cannot be used."""

    def __init__(self, path: Path, problem: str) -> None:
        super().__init__(
            f"{path.name} {problem}. Correct it, or have the lights estimated (--lights estimate)."
        )


@dataclass(frozen=True)
class LightTable:
    """The rows of a light file. `names` is empty if the file gives none."""

    names: tuple[str, ...]
    vectors: np.ndarray
    notes: tuple[str, ...] = ()


def unit_or_nan(vectors: np.ndarray) -> np.ndarray:
    """Each row's direction; NaN for a row that is zero or holds no numbers."""
    with np.errstate(over="ignore"):
        lengths = np.hypot.reduce(vectors, axis=1, keepdims=True)
    return vectors / np.where(np.isfinite(lengths) & (lengths > 0), lengths, np.nan)


def read_text(path: Path, photo_names: Sequence[str] = ()) -> str:
    """A file's text, in whatever encoding it was saved."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise LightFileError(path, f"cannot be read ({error.strerror})") from error
    if len(content) > MAX_BYTES:
        raise LightFileError(path, f"is over {MAX_BYTES // 10**6} MB, too large for a light file")
    text = decode(content, photo_names).translate(_INVISIBLE)
    if "\0" in text:
        raise LightFileError(path, "is not plain text")
    return text


def read_lines(path: Path, photo_names: Sequence[str] = ()) -> dict[int, str]:
    """The lines that are neither blank nor comments, trimmed, by their number from 1."""
    lines = {}
    for number, line in enumerate(re.split(r"\r*\n|\r", read_text(path, photo_names)), 1):
        line = line.strip()
        is_comment = _COMMENT.match(line) and not line.startswith(tuple(photo_names))
        if line.strip(',;|" \t') and not is_comment:
            lines[number] = line
    return lines


def read_table(path: Path, photo_names: Sequence[str]) -> LightTable:
    """Read rows of x, y and z, with or without names, or three rows with a column for each."""
    lines = read_lines(path, photo_names)
    if (table := _table_by_columns(path, lines, len(photo_names))) is not None:
        return table
    rows: list[tuple[str, list[float]]] = []
    heading, count, notes = None, None, []
    for number, line in lines.items():
        if found := _heading(line):
            heading = found
        elif row := (heading.row(line) if heading else _row(line)):
            rows.append(row)
        elif not rows and (match := re.fullmatch(r'"?(\d{1,9})"?(\s+\d+)?[\s,;"]*', line)):
            count = int(match[1])
        elif rows or _holds_values(line):
            raise LightFileError(
                path, f"has no x, y and z that can be told apart on line {number}: {line[:80]!r}"
            )
        elif _ANGLES.search(line):
            raise LightFileError(path, f"gives angles (line {number}), where x, y and z are needed")
        else:
            notes.append(f"Line {number} of {path.name} was taken for a title.")
    if not rows:
        raise LightFileError(path, "holds no lights: each line needs x, y and z")
    if count not in (None, len(rows)):
        notes.append(f"{path.name} announces {count} lights and lists {len(rows)}; all were read.")
    names = tuple(name for name, _ in rows)
    if any(names) and not all(names):
        raise LightFileError(path, "has a name on some lines and none, or a number less, on others")
    return LightTable(names if all(names) else (), np.array([row[1] for row in rows]), tuple(notes))


def numbers_in(line: str) -> list[float] | None:
    """The line's values, if it holds nothing but numbers."""
    for fields in _splits(line):
        if fields and all(map(_is_number, fields)):
            return [_to_number(field) for field in fields]
    return None


def decode(content: bytes, photo_names: Sequence[str]) -> str:
    """Text in any encoding. Of the old code pages, the one that spells these names is taken."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, "replace")
    even, odd = content[::2].count(0), content[1::2].count(0)
    if max(even, odd) > len(content) / 4:
        return content.decode("utf-16-be" if even > odd else "utf-16-le", "replace")
    try:
        return content.decode()
    except UnicodeDecodeError:
        # Only names depend on the code page, so the right one is that which spells the photos.
        stems = {folded(stem_of(name)) for name in photo_names}
        readings = (content.decode(page, "replace") for page in _CODE_PAGES)
        return max(readings, key=lambda text: sum(map(text.casefold().__contains__, stems)))


def _splits(line: str) -> Iterator[list[str]]:
    """The ways to cut a line into fields. Commas come last: they may be decimal marks."""
    for delimiter in ";\t| ,":
        if delimiter == " ":
            yield [word.removesuffix(",").strip('"') for word in line.split() if word != ","]
        elif delimiter in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            fields = [cell.strip() for cell in cells]
            while fields and not fields[-1]:
                fields.pop()
            yield fields


def _is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field.replace("−", "-")) is not None


def _holds_values(line: str) -> bool:
    return any(sum(map(_is_number, fields)) > 1 for fields in _splits(line))


def _to_number(field: str) -> float:
    return float(field.replace("−", "-").replace(",", ".").partition("(")[0])


def _row(line: str) -> tuple[str, list[float]] | None:
    """A name, which may be empty, and the three numbers after or before it."""
    for fields in _splits(line):
        if len(fields) >= 3 and all(map(_is_number, fields[-3:])):
            words, numbers = [field for field in fields[:-3] if field], fields[-3:]
            return None if _ends_in_value(words) else (" ".join(words), [*map(_to_number, numbers)])
    for fields in _splits(line):
        if len(fields) > 3 and all(map(_is_number, fields[:3])) and not _is_number(fields[3]):
            return " ".join(fields[3:]), [*map(_to_number, fields[:3])]
    return None


def _ends_in_value(words: list[str]) -> bool:
    """Whether a name ends in further values. "7" and "tomb 7" are names; "a.jpg 7" is not."""
    if not words or not _is_number(words[-1]):
        return False
    before = words[-2] if len(words) > 1 else ""
    return not words[-1].isdigit() or _is_number(before) or stem_of(before) != before


@dataclass(frozen=True)
class _Heading:
    """The column titles of a table, which say where x, y, z and the name are."""

    width: int
    axes: tuple[int, ...]
    name: int | None

    def row(self, line: str) -> tuple[str, list[float]] | None:
        for fields in _splits(line):
            fits = max(self.axes) < len(fields) <= self.width
            if fits and all(_is_number(fields[column]) for column in self.axes):
                name = "" if self.name is None else "".join(fields[self.name : self.name + 1])
                return name, [_to_number(fields[column]) for column in self.axes]
        # A name with spaces adds fields, which is harmless if x, y and z come last.
        return _row(line) if self.axes == tuple(range(self.width - 3, self.width)) else None


def _heading(line: str) -> _Heading | None:
    for titles in _splits(line.casefold()):
        letters = [match[1] if (match := _AXIS.fullmatch(title)) else "" for title in titles]
        if sorted(filter(None, letters)) == ["x", "y", "z"]:
            named = [
                column
                for word in ("file", "name", "image", "photo")
                for column, title in enumerate(titles)
                if word in title
            ]
            first = None if letters[0] else 0
            return _Heading(len(titles), tuple(map(letters.index, "xyz")), next(iter(named), first))
    return None


def _table_by_columns(path: Path, lines: dict[int, str], photo_count: int) -> LightTable | None:
    """The table of a file whose last three lines hold every x, every y and every z."""
    above, last = list(lines.values())[:-3], dict(list(lines.items())[-3:])
    if len(last) < 3 or any(_holds_values(line) or _heading(line) for line in above):
        return None
    rows = [
        numbers_in(re.sub(rf'^"?{axis}"?[\s,;:]+', "", line, flags=re.IGNORECASE)) or []
        for axis, line in zip("xyz", last.values(), strict=True)
    ]
    if not len(rows[0]) == len(rows[1]) == len(rows[2]) >= 3:
        if photo_count > 3 and photo_count in map(len, rows):
            number = next(n for n, row in zip(last, rows, strict=True) if len(row) != photo_count)
            raise LightFileError(path, f"needs {photo_count} numbers on line {number}")
        return None
    matrix = np.array(rows)
    if matrix.shape[1] == 4 and (photo_count == 3 or (np.diff(matrix[:, 0]) == 1).all()):
        return None  # three numbered rows
    if matrix.shape[1] > 3:
        titles = [fields for line in above[-1:] for fields in _splits(line)]
        names = [fields[-len(rows[0]) :] for fields in titles if len(fields) >= len(rows[0])]
        is_named = names and all(stem_of(name) != name for name in names[0])
        return LightTable(tuple(names[0]) if is_named else (), matrix.T)
    by_rows, by_columns = (np.allclose(np.hypot.reduce(matrix, a), 1, atol=0.01) for a in (1, 0))
    if by_rows != by_columns:
        return LightTable((), matrix if by_rows else matrix.T)
    return LightTable(
        (), matrix, (f"Each of the three lines of {path.name} was taken as a light.",)
    )
