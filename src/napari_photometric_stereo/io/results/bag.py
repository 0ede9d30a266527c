"""The files of a deposit: a BagIt folder (RFC 8493) that names none of the user's folders."""

import os
import shutil
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ...core.errors import PhotometricStereoError
from ...core.progress import Progress
from ...report.description import Description
from ...report.report import as_json_values
from ..metadata import dublin_core, one_line
from ..names import bare, is_system_file
from ..own_output import REPORT
from .bag_readme import readme_text
from .folder import PAGE, write_report
from .html_report import write_report_page
from .lock import locked
from .private_paths import folders_named, public_settings, with_bare_names, without_folders
from .report_file import ReportFile
from .sources import Input
from .stored_result import read_result

RESULT, DOCUMENTS = "result", "documents"

_TEXT_SUFFIXES = (".lp", ".txt", ".csv", ".tsv", ".relight", ".json")


def copy_result(folder: Path, target: Path) -> list[Path]:
    """Copy the result's own files. Return the others in its folder."""
    target.mkdir()
    with locked(folder):
        names = {*ReportFile(folder).files(), REPORT}
        for name in names:
            if (folder / name).is_dir():
                shutil.copytree(folder / name, target / name, copy_function=shutil.copyfile)
            else:
                _copy(folder / name, target / name)
        others = (path for path in sorted(folder.iterdir()) if path.name not in names)
        return [x for x in others if not (is_system_file(x.name) or x.name.startswith("."))]


def copy_documents(files: Sequence[Path], draft: Path) -> None:
    """Whatever else the user wants in the deposit."""
    for file in files:
        target = draft / DOCUMENTS / file.name
        if not file.is_file():
            raise PhotometricStereoError(f"{file} is not a file, so it cannot be added. Check it.")
        if target.exists():
            raise PhotometricStereoError(f"Two files to add are called {file.name}. Rename one.")
        _copy(file, target)


def copy_input(
    source: Input,
    without: Collection[str],
    beside: Sequence[Path],
    target: Path,
    progress: Progress,
) -> Input:
    """Copy its files and those `beside` it, as they lie to one another. Return the copy."""
    own = [source.file(name) for name in source.fingerprints if name not in without]
    if not own:
        return replace(source, path=target / bare(str(source.path)), found=False)
    unwanted = set(map(source.file, without))
    opened = [source.path] if source.path.is_file() else []
    files = [file for file in dict.fromkeys([*own, *opened, *beside]) if file not in unwanted]
    root = Path(os.path.commonpath([source.file("."), *(file.parent for file in files)]))
    for number, file in enumerate(files, 1):
        copy = target / file.relative_to(root)
        _copy(file, copy)
        if file.suffix.lower() in _TEXT_SUFFIXES:
            content = copy.read_bytes()
            if (cleaned := with_bare_names(content)) != content:
                copy.write_bytes(cleaned)
        progress("Copying", number / len(files))
    moved = replace(source, path=target / source.path.relative_to(root))
    is_text = source.path.suffix.lower() in _TEXT_SUFFIXES and own == opened
    return Input.of(moved.path) if is_text else moved


def seal_bag(
    draft: Path,
    originals: Mapping[str, Input],
    copies: Mapping[str, Input],
    gaps: Sequence[str],
    progress: Progress,
) -> Description:
    """Point the result at the `copies`, add the README, and make a bag of it all.

    `gaps` are sentences on what the deposit lacks. Return its description.
    """
    import bagit

    folder = draft / RESULT
    stored = ReportFile(folder)
    result = read_result(stored)[0]
    private = [*folders_named(result.report, originals), *folders_named(result.report, copies)]
    content = without_folders(as_json_values(stored.content), private)
    content["settings"] = public_settings(content.get("settings", {}))
    for capture in content.get("captures", ()):
        capture["source"] = bare(capture.get("source", ""))
    for key, copy in copies.items():
        entry = copy.to_dict(folder)
        content["sources"][key] = entry | {"path": entry["relative"]}
    write_report(folder, content)
    # A page of an earlier release shows the photos' path.
    write_report_page(
        folder / PAGE, replace(result, inputs=originals), stored.options(), stored.files()
    )
    folders = sorted(path.name for path in draft.iterdir())
    text = without_folders(readme_text(result, folders, stored.files(), gaps), private)
    (draft / "README.txt").write_text(text, "utf-8", errors="replace")
    progress("Taking checksums", 0.0)
    try:
        bagit.make_bag(
            str(draft), _bag_info(result.description, result.report.name), checksums=["sha256"]
        )
    except (bagit.BagError, UnicodeError) as error:
        raise PhotometricStereoError(
            f"The files cannot be listed in a bag ({error}). Rename any whose name is not text."
        ) from error
    return result.description


def _bag_info(description: Description, name: str) -> dict[str, str]:
    terms = dublin_core(description)
    about = f"Photometric stereo record of {terms.get('title') or one_line(name)}"
    info = {f"DC-{term.capitalize()}": text for term, text in terms.items()}
    contact = {"Contact-Name": terms["creator"]} if "creator" in terms else {}
    return {"External-Description": about, **contact, **info}


def _copy(file: Path, target: Path) -> None:
    """With its time, and without its permissions: a card's files are often read-only."""
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(file, target)
    times = file.stat()
    os.utime(target, ns=(times.st_atime_ns, times.st_mtime_ns))
