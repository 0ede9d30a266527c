"""Reading measured lights, and giving each photo its own."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np
from natsort import index_natsorted

from ..names import bare, folded, listed, named_flash_off, stem_of
from ..own_output import ESTIMATED_LIGHTS, own_files
from .lp_export import ABOUT, KEPT_LIGHTS, KEPT_TITLE, STORED_AXES_NOTE, STORED_LIGHTS
from .relight import PROJECT_SUFFIX, read_project_lights
from .text import LightFileError, numbers_in, read_lines, read_table, unit_or_nan

READ_WITH_LIGHTS = _NAMES, _INTENSITIES = ("filenames", "light_intensities")


@dataclass(frozen=True)
class MeasuredLights:
    """Lights that came with the photos, one row for each photo.

    Attributes
    ----------
    directions
        (q, 3) unit vectors; NaN for a photo that the file does not list.
    source
        Where they came from, in words for the user.
    intensities
        (q, 3) strength of each light in red, green and blue, if that was measured. A photo that
        the file does not list gets the mean.
    notes
        What was assumed in reading them, in sentences for the user.
    of_stored_pixels
        Whether x and y are those of the pixels as stored, before any rotation tag is applied; None
        if the file does not tell.
    doubt
        A sentence for the user if neither the file nor the photos tell that.
    every_row, rows
        All the file's rows in its order, and (q,) each photo's row or -1; None for an array or a
        RelightLab project. With them the photos can be paired anew if a dome lost a shot.
    unpaired
        Set if the file names no photo and has a row too many or too few. The rows were then given
        in order, and this must be raised unless the photos show where the gap is.
    """

    directions: np.ndarray
    source: str
    intensities: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    of_stored_pixels: bool | None = None
    doubt: str | None = None
    every_row: "MeasuredLights | None" = None
    rows: np.ndarray | None = None
    unpaired: LightFileError | None = None

    def take(self, frames: Sequence[int]) -> "MeasuredLights":
        """The lights of some of the photos."""
        some = list(frames)
        intensities = None if self.intensities is None else self.intensities[some]
        rows = None if self.rows is None else self.rows[some]
        return replace(self, directions=self.directions[some], intensities=intensities, rows=rows)

    def turned(self, turn: np.ndarray) -> "MeasuredLights":
        """The lights after a 3 x 3 turn or mirroring of the picture."""
        every_row = self.every_row and self.every_row.turned(turn)
        return replace(self, directions=self.directions @ turn.T, every_row=every_row)


def read_lights(path: Path, names: Sequence[str]) -> MeasuredLights:
    """Read an `.lp` or `.relight` file, or a table of x, y and z, for the photos of these names."""
    is_project = path.suffix.lower() == PROJECT_SUFFIX
    table = read_project_lights(path) if is_project else read_table(path, names)
    row_names, intensities, source = table.names, None, path.name
    is_ours = path.name == ESTIMATED_LIGHTS or path.name in own_files(path.parent)
    if not row_names and (file := _beside(path, _NAMES)):
        row_names = _read_names(file, names, len(table.vectors))
    if not is_ours and (file := _beside(path, _INTENSITIES)):
        intensities = _read_intensities(file, len(table.vectors))
        source += f" and {file.name}"
        if table.names:  # such rows come in any order, and the intensities in that of the photos
            order = index_natsorted(table.names, key=lambda name: _stem(bare(name)))
            intensities = intensities[np.argsort(order)]

    rows, match_notes, unpaired = _match(path, row_names, table.vectors, names)
    every_row = (
        None if is_project else MeasuredLights(unit_or_nan(table.vectors), source, intensities)
    )
    vectors = np.where(rows[:, None] >= 0, table.vectors[rows], np.nan)
    directions, vector_notes = _normalised(path, vectors, names, rows >= 0)
    if intensities is not None:
        intensities = np.where(rows[:, None] >= 0, intensities[rows], intensities.mean(0))
    notes = [*table.notes, *match_notes, *vector_notes]
    if is_ours:
        notes.append(f"{path.name} was written by an earlier run: its lights may be estimates.")
    return MeasuredLights(
        directions,
        source,
        intensities,
        tuple(notes),
        of_stored_pixels=True if is_project else _is_of_stored_pixels(path),
        every_row=every_row,
        rows=None if is_project else rows,
        unpaired=unpaired,
    )


def _is_of_stored_pixels(path: Path) -> bool | None:
    """Known only of the files that this program wrote, in a result or beside kept photos."""
    if path.name in own_files(path.parent):
        return path.name == STORED_LIGHTS
    with suppress(OSError):
        about = (path.parent / ABOUT).read_text("utf-8", "replace")
        if about.startswith(KEPT_TITLE) and path.name in (KEPT_LIGHTS, ESTIMATED_LIGHTS):
            return STORED_AXES_NOTE in about
    return None


def files_of_lights(path: Path) -> list[Path]:
    """A light file, and the lists of names and strengths that may be read with it."""
    return [path, *filter(None, (_beside(path, stem) for stem in READ_WITH_LIGHTS))]


def _beside(path: Path, stem: str) -> Path | None:
    wanted = (f"{stem}.txt", f"{stem}.csv")
    return max((f for f in path.parent.iterdir() if folded(f.name) in wanted), default=None)


def _read_names(path: Path, photo_names: Sequence[str], count: int) -> tuple[str, ...]:
    names = tuple(line.strip('"') for line in read_lines(path, photo_names).values())
    if len(names) != count:
        raise LightFileError(path, f"lists {len(names)} photos for {count} light directions")
    return names


def _read_intensities(path: Path, count: int) -> np.ndarray:
    """(count, 3) strengths, from one or three values for each light, in rows or columns."""
    rows: list[list[float]] = []
    for number, line in read_lines(path).items():
        values = numbers_in(line)
        if values is None and not rows:
            continue  # a title or a heading
        if values is None or not all(0 < value < np.inf for value in values):
            raise LightFileError(path, f"needs positive numbers on line {number}: {line[:80]!r}")
        rows.append(values)
    if len(rows) == count + 1 and rows[0] == [count]:
        del rows[0]
    if len({len(row) for row in rows}) == 1:
        for matrix in (np.array(rows), np.array(rows).T):
            if matrix.shape in ((count, 3), (count, 1)):
                return matrix * np.ones(3)
    raise LightFileError(path, f"needs one or three numbers for each of the {count} lights")


def _match(
    path: Path, row_names: Sequence[str], vectors: np.ndarray, names: Sequence[str]
) -> tuple[np.ndarray, list[str], LightFileError | None]:
    """Each photo's row, or -1; what was assumed to find it; and `MeasuredLights.unpaired`."""
    row_names = [bare(name) for name in row_names]
    rows = _match_by_name(path, row_names, vectors, names)
    matched = int((rows >= 0).sum())
    # A column that only counts the rows may start at 0 where the photos start at 1.
    only_counts = all(name.isdigit() for name in row_names) and matched < len(names)
    # A photo that is called "ambient" has no row, unless there is one for every photo.
    is_lit = np.logical_not(named_flash_off(names)) | (len(vectors) == len(names))
    lit: list[int] = np.flatnonzero(is_lit).tolist()
    if len(vectors) == len(lit) and (only_counts or not matched):
        rows = np.full(len(names), -1)
        rows[lit], notes = _match_by_order(path, row_names, [names[index] for index in lit])
        return rows, notes, None
    if not matched:
        unnamed = ", and names none of them" if row_names else ""
        error = LightFileError(path, f"lists {len(vectors)} lights for {len(lit)} photos{unnamed}")
        if abs(len(vectors) - len(lit)) > 1:
            raise error
        rows[lit[: len(vectors)]] = np.arange(min(len(vectors), len(lit)))
        return rows, [], error
    if 2 * matched < min(len(names), len(vectors)):
        raise LightFileError(path, f"names only {matched} of the {len(names)} photos")

    notes = []
    if unlit := [names[index] for index in lit if rows[index] < 0]:
        notes.append(f"{path.name} has no light for {listed(unlit)}.")
    used = {row_names[row] for row in rows if row >= 0}
    if unused := [name for name in row_names if name not in used]:
        notes.append(f"{path.name} lists {listed(unused)}, for which there is no photo.")
    return rows, notes, None


def _match_by_name(
    path: Path, row_names: Sequence[str], vectors: np.ndarray, names: Sequence[str]
) -> np.ndarray:
    rows = np.full(len(names), -1)
    spellings: tuple[Callable[[str], str], ...] = (str, folded, _stem, _loose)
    for spell in spellings:
        taken = {row_names[row] for row in rows if row >= 0}
        free_rows, free_photos = defaultdict(list), defaultdict(list)
        for row, name in enumerate(row_names):
            if name not in taken:
                free_rows[spell(name)].append(row)
        for photo in np.flatnonzero(rows < 0).tolist():
            free_photos[spell(names[photo])].append(photo)
        for key, photos in free_photos.items():
            if len(photos) > 1 or not (found := free_rows[key]):
                continue
            if len(np.unique(np.nan_to_num(vectors[found]), axis=0)) > 1:
                raise LightFileError(path, f"gives {names[photos[0]]} two different lights")
            rows[photos[0]] = found[0]
    return rows


def _stem(name: str) -> str:
    return stem_of(folded(name))


def _loose(name: str) -> str:
    """What survives renaming for a tool that allows no spaces, or padding with zeros."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", re.sub(r"[\s_-]+", "_", _stem(name)))


def _match_by_order(
    path: Path, row_names: Sequence[str], names: Sequence[str]
) -> tuple[np.ndarray, list[str]]:
    """Pair as many rows as photos by the numbers in their names, or else as they come."""
    row_numbers, numbers = (
        [tuple(re.findall(r"\d+", _loose(name))[-1:]) for name in group]
        for group in (row_names, names)
    )
    if len(set(numbers)) == len(numbers) and set(numbers) == set(row_numbers):
        rows, how = np.array([row_numbers.index(number) for number in numbers]), "by number"
    else:
        rows, how = np.arange(len(names)), "in order"
    first = f"{row_names[rows[0]]} to {names[0]}" if row_names else f"the first to {names[0]}"
    return rows, [f"{path.name} does not name the photos, so its lights were given {how}: {first}."]


def _normalised(
    path: Path, vectors: np.ndarray, names: Sequence[str], is_listed: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    with np.errstate(over="ignore"):
        lengths = np.hypot.reduce(vectors, axis=1)
    usable = np.isfinite(lengths) & (lengths > 0)
    if not usable.any():
        raise LightFileError(path, "gives no direction for any photo")
    notes = []
    if blank := list(compress(names, is_listed & ~usable)):
        notes.append(f"{path.name} gives zero or no number as the light of {listed(blank)}.")
    if (abs(lengths[usable] - 1) > 0.05).any():
        notes.append(
            f"The vectors in {path.name} are {lengths[usable].min():.3g} to "
            f"{lengths[usable].max():.3g} long. Only their directions were used."
        )
    if behind := list(compress(names, usable & (vectors[:, 2] < 0))):
        notes.append(f"{path.name} puts the light behind the surface (z < 0) in {listed(behind)}.")
    return unit_or_nan(vectors), notes
