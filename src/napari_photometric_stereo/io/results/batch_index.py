"""index.html and captures.csv: every result in the folder of a batch, at a glance."""

import csv
import hashlib
import io
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from ...core.errors import PhotometricStereoError
from ...report.description import NO_DESCRIPTION, STANDARD_KEYS, Description
from ...report.report import Report
from ...report.wording import describe_selection, describe_uncertainty
from ..atomic import is_staging, staged
from ..capture_table import RESULT_COLUMNS
from ..names import in_natural_order
from ..own_output import PROGRAM
from .export_options import RELIGHTABLE_NAMES
from .folder import PAGE, is_result
from .hand_work import numbered_names
from .html_report import render_page
from .lock import locked
from .private_paths import without_folders
from .profile_files import as_text_cell
from .report_file import ReportFile
from .thumbnails import read_relief

INDEX, TABLE = "index.html", "captures.csv"

_PICTURE_SIDE = 480  # pixels
_OUR_PAGE = f'<meta name="generator" content="{PROGRAM} batch">'.encode()


@dataclass(frozen=True)
class _Entry:
    """A subfolder. It has no `report` if its capture failed, and `problem` then says why."""

    name: str
    problem: str = ""
    report: Report | None = None
    description: Description = NO_DESCRIPTION
    width_mm: float | None = None
    picture: bytes | None = None
    has_web_page: bool = False


def write_index(out: Path, problems: Mapping[str, str]) -> tuple[Path, Path]:
    """List the results of this batch and of earlier ones. Return the page and the table.

    `problems` says, by the name of its subfolder, why a capture failed. A file that is not ours,
    or a table that has been edited, stays as it is, and ours gets a number.
    """
    results = {path for path in out.iterdir() if not is_staging(path) and is_result(path)}
    folders = in_natural_order(results | {out / name for name in problems})
    entries = [_entry(folder, problems.get(folder.name, "")) for folder in folders]
    content = _table(entries)
    with locked(out):
        page = _own_or_free(out, INDEX, lambda found: _OUR_PAGE in found)
        earlier = page.read_bytes() if page.exists() else b""
        table = _own_or_free(out, TABLE, lambda found: _digest(found).encode() in earlier)
        html = render_page(
            "index.html",
            [str(out.absolute())],
            name=out.resolve().name,
            program=PROGRAM,
            entries=entries,
            table=table.name,
            digest=_digest(content),
            address=lambda entry: quote(os.fsencode(entry.name)),
            describe_selection=describe_selection,
            describe_uncertainty=describe_uncertainty,
        )
        with staged(out, replacing=[page.name, table.name], last=page.name) as draft:
            (draft / page.name).write_text(html, "utf-8", errors="replace")
            (draft / table.name).write_bytes(content)
    return page, table


def _entry(folder: Path, problem: str) -> _Entry:
    if not is_result(folder):
        return _Entry(folder.name, problem)
    try:
        stored = ReportFile(folder)
        report, surface = stored.report(), stored.surface()[0]
    except PhotometricStereoError as error:
        return _Entry(folder.name, without_folders(str(error), [folder.parent]))
    problem = problem and f"This is an earlier result. The last run failed: {problem}"
    return _Entry(
        folder.name,
        problem,
        report,
        stored.description(),
        surface.pixel_mm and surface.pixel_mm * surface.step * surface.cols,
        read_relief(folder / PAGE, _PICTURE_SIDE),
        RELIGHTABLE_NAMES["web"] in stored.files(),
    )


def _table(entries: list[_Entry]) -> bytes:
    keys = Description((key, "any") for entry in entries for key in entry.description)
    own = ["capture", "width_mm", *RESULT_COLUMNS]
    described = list(dict.fromkeys([*STANDARD_KEYS, *keys]))
    text = io.StringIO()
    table = csv.writer(text)
    titles = (f"{key} (described)" if key.casefold() in own else key for key in described)
    table.writerow([*own, *map(as_text_cell, titles)])
    for entry in entries:
        cells, said = _cells(entry), {key.casefold(): x for key, x in entry.description.items()}
        row = [*map(cells.get, own), *(said.get(key.casefold()) for key in described)]
        table.writerow(as_text_cell(cell) if isinstance(cell, str) else cell for cell in row)
    return text.getvalue().encode("utf-8-sig", "replace")  # Excel misreads accents without the mark


def _cells(entry: _Entry) -> dict[str, object]:
    cells: dict[str, object] = {"capture": entry.name, "problem": entry.problem}
    if (report := entry.report) is None:
        return cells | {"verdict": "failed"}
    if report.uncertainty is not None and report.verdict != "unusable":
        cells |= vars(report.uncertainty)
    return cells | {
        "width_mm": entry.width_mm and round(entry.width_mm, 2),
        "verdict": report.verdict,
        "photos": len(report.frames),
        "kept": sum(frame.kept for frame in report.frames),
        "dropped": " ".join(frame.name for frame in report.frames if not frame.kept),
        "findings": " ".join(finding.code for finding in report.findings),
    }


def _own_or_free(out: Path, name: str, is_own: Callable[[bytes], bool]) -> Path:
    def is_usable(path: Path) -> bool:
        with suppress(OSError):
            return is_own(path.read_bytes())
        return not os.path.lexists(path)

    return next(filter(is_usable, (out / each for each in numbered_names(name))))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
