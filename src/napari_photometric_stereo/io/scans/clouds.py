"""Point clouds as LAS, LAZ or text."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from ...core.errors import PhotometricStereoError
from .inspection import cut_off, require_count

Geometry = tuple[np.ndarray, np.ndarray | None, np.ndarray | None]
"""Vertices, faces and the vertices' brightness, as `Scan.of` takes them."""

_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf(inity)?)", re.IGNORECASE)
_CHUNK = 1_000_000  # points that are read at a time
_MAX_HEADER_LINES = 100
_AXIS_NAMES = ("x", "e", "east", "easting"), ("y", "n", "north", "northing")
_HEIGHT_NAMES = "z", "h", "height", "elevation"


def read_las(path: Path) -> Geometry:
    """With colours or, failing those, the strength of the laser's echo."""
    import laspy

    with laspy.open(path) as file:
        count, start = file.header.point_count, 0
        coloured = "red" in file.header.point_format.dimension_names
        points, (colour, echo) = np.empty((count, 3)), np.zeros((2, count), np.float32)
        for chunk in file.chunk_iterator(_CHUNK):
            part, start = slice(start, start + len(chunk)), start + len(chunk)
            points[part], echo[part] = np.column_stack([chunk.x, chunk.y, chunk.z]), chunk.intensity
            if coloured:
                colour[part] = np.mean([chunk.red, chunk.green, chunk.blue], 0)
    if start < count:
        raise cut_off(path, f"it holds {start:,} of its {count:,} points")
    brightness = colour if colour.any() else echo
    return points, None, brightness / brightness.max(initial=1)


def read_text(path: Path) -> Geometry:
    """A point on each line: x, y and z come first, after any number, unless a header names them."""
    with path.open("rb") as raw:
        wide = raw.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    with path.open(encoding="utf-16" if wide else "utf-8-sig", errors="replace") as file:
        head = list(islice(file, _MAX_HEADER_LINES))
        # Beside any other separator, a comma is a decimal mark.
        line = next((line.strip() for line in head[::-1] if re.search(r"\d.+\d", line)), "")
        decimal_comma = bool(re.search(r"[;|]|\d\s+[-+\d]|\d,\d+\",\"", line))
        table = str.maketrans(";|\"',−", "    " + (".-" if decimal_comma else " -"))
        rows = [line.translate(table).split() for line in head]
        first = next((index for index, row in enumerate(rows) if len(_numbers(row)) >= 3), None)
        if first is None:
            raise PhotometricStereoError(
                f"{path.name} holds no points. Give x, y and z on each line, with spaces, commas "
                "or semicolons between them."
            )
        read = _numbers(rows[first])  # a surveyor's names and codes are passed over
        columns = _named_axes(head[:first], len(rows[first]), read)
        file.seek(0)
        lines = (line.translate(table) for line in islice(file, first, None))
        parts, count = [], 0
        for numbers in _tables(path, lines, read, first):
            require_count(path, count := count + len(numbers), "points or more")
            parts.append(numbers)
    values = np.concatenate(parts)
    announced = [row[0] for row in rows[:first] if len(row) == 1 and row[0].isdigit()]
    if path.suffix.lower() == ".pts" and announced and len(values) < int(announced[-1]):
        raise cut_off(path, f"it holds {len(values):,} of its {int(announced[-1]):,} points")
    if columns is None:
        numbered = values.shape[1] > 3 and (np.diff(values[:, 0]) >= 1).all()
        columns = [1, 2, 3] if numbered else [0, 1, 2]
    return values[:, columns], None, _brightness(values[:, max(columns) + 1 :])


def _numbers(words: list[str]) -> list[int]:
    """Which words are numbers; none, unless three of them stand in a row."""
    marks = "".join("n" if _NUMBER.fullmatch(word) else " " for word in words)
    return [index for index, mark in enumerate(marks) if mark == "n" and "nnn" in marks]


def _named_axes(header: list[str], width: int, read: list[int]) -> list[int] | None:
    """The places of x, y and z among the columns that are `read`, if a header names them all."""
    for line in header[::-1]:
        line = re.sub(r"\(.*?\)|\[.*?\]|[\"'/#]", "", line.lower()).strip()
        names = [
            name.strip()
            for name in re.split(r"[,;|\t]" if re.search(r"[,;|\t]", line) else r"\s+", line)
        ]
        names = [name for name in names if name]
        found = [
            [
                read.index(index)
                for index, name in enumerate(names)
                if name in axis and index in read
            ]
            for axis in (*_AXIS_NAMES, _HEIGHT_NAMES)
        ]
        if len(names) == width and all(found):
            return [indices[0] for indices in found]
    return None


def _tables(
    path: Path, lines: Iterable[str], read: list[int], skipped: int
) -> Iterator[np.ndarray]:
    """The numbers, a chunk at a time. Comments and empty lines are passed over."""
    while chunk := list(islice(lines, _CHUNK)):
        if any(map(str.strip, chunk)):
            try:
                yield np.loadtxt(chunk, ndmin=2, usecols=read)
            except ValueError as error:
                raise _bad_line(path, chunk, read, skipped) from error
        skipped += len(chunk)


def _bad_line(
    path: Path, chunk: list[str], read: list[int], skipped: int
) -> PhotometricStereoError:
    rows = (line.partition("#")[0].split() for line in chunk)
    bad = (i for i, row in enumerate(rows) if row and not set(read) <= set(_numbers(row)))
    index = next(bad, 0)
    if not chunk[index].endswith("\n"):
        return cut_off(path, "its last line is incomplete")
    return PhotometricStereoError(
        f"Line {skipped + index + 1} of {path.name} is not {len(read)} numbers, as those before it "
        "are. Correct or delete it."
    )


def _brightness(extra: np.ndarray) -> np.ndarray | None:
    """The mean of the columns that hold bytes, if there are three or more."""
    is_byte = ((extra == extra.round()) & (extra >= 0) & (extra <= 255)).all(0)
    is_byte &= extra.max(0, initial=0) > 1
    return extra[:, is_byte].mean(1) / 255 if is_byte.sum() >= 3 else None
