"""A result with its photos, packed for an archive."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ..core.errors import PhotometricStereoError
from ..core.progress import Progress, silent
from ..io.atomic import is_staging, staged
from ..io.lights.measured import files_of_lights
from ..io.names import is_system_file, listed
from ..io.photos.capture import open_capture
from ..io.photos.sequences import PicturePhotos
from ..io.relightable.web_folder import INFO
from ..io.results.bag import RESULT, copy_documents, copy_input, copy_result, seal_bag
from ..io.results.folder import result_folder
from ..io.results.report_file import ReportFile
from ..io.results.sources import Input, origin_of, require_apart
from ..report.description import checked_changes
from .describing import describe_saved

_IN_RESULT = ("lights", "mask")  # inputs for which the result's own files stand in


def deposit(
    result: str | os.PathLike[str],
    bag: str | os.PathLike[str],
    *,
    photos: str | os.PathLike[str] | None = None,
    describe: Mapping[str, str] | None = None,
    add: Sequence[str | os.PathLike[str]] = (),
    incomplete: bool = False,
    progress: Progress | None = None,
) -> list[str]:
    """Make a BagIt folder of a saved result, its photos, checksums and a README.

    Parameters
    ----------
    result, bag
        The result's folder, which is not changed, and a new or empty one.
    photos
        Where the photos are now, if the result cannot find them.
    describe
        Changes to the deposit's description, such as ``{"licence": "CC BY 4.0"}``.
    add
        Further files, such as figures and tracings.
    incomplete
        Go on without photos that are missing or have changed. The README names them.

    Returns
    -------
    list of str
        What to know before handing it in, such as that the photos hold their GPS position.

    Raises
    ------
    PhotometricStereoError
        If photos are missing or have changed. It names each, and nothing is written.
    """
    folder, bag = result_folder(Path(result)).resolve(), Path(bag).expanduser()
    changes, progress = checked_changes(describe), progress or silent
    documents = [
        Path(x).expanduser() for x in ([add] if isinstance(add, str | os.PathLike) else add)
    ]
    stored = ReportFile(folder)
    inputs = _inputs(stored, photos)
    require_apart(bag, origin_of(inputs))
    if bag.is_dir() and not all(is_system_file(x.name) or is_staging(x) for x in bag.iterdir()):
        raise PhotometricStereoError(f"{bag} is not empty. Give the deposit a new folder.")
    faults = {key: _faults(source, progress) for key, source in inputs.items()}
    gaps = {key: _describe_faults(key, names) for key, names in faults.items() if names}
    if not incomplete and (grave := [x for key, x in gaps.items() if key not in _IN_RESULT]):
        raise PhotometricStereoError(
            f"{' '.join(grave)} Put the originals back, or say where the photos are (--photos), "
            "or deposit the rest without them (--incomplete)."
        )
    if origin_of(inputs) is None:
        gaps["photos"] = "The result names no files of photos, so the deposit holds none."
    notes = list(gaps.values())
    with staged(bag) as draft:
        copy_documents(documents, draft)
        left = copy_result(folder, draft / RESULT)
        describe_saved(draft / RESULT, changes, progress)
        copies = {}
        for key, source in inputs.items():
            beside = _files_beside(key, source, notes)
            copies[key] = copy_input(source, faults[key], beside, draft / key, progress)
        description = seal_bag(draft, inputs, copies, list(gaps.values()), progress)
    added = {path.resolve() for path in (*documents, bag, *(x.path for x in inputs.values()))}
    if left := [path for path in left if path.resolve() not in added]:
        notes.append(f"Left out, as no part of the result: {listed(left, 10)}. --add takes files.")
    if lacking := [key for key in ("site", "creator", "licence") if key not in description]:
        notes.append(f"The description has no {listed(lacking)}, which archives ask for.")
    return notes


def _inputs(stored: ReportFile, photos: str | os.PathLike[str] | None) -> dict[str, Input]:
    stored.require_sound()
    inputs = stored.inputs()
    if photos is not None and (origin := origin_of(inputs)) is not None:
        place = Path(photos).expanduser().absolute()
        if not place.exists():
            raise PhotometricStereoError(f"{place} does not exist. Give the folder of the photos.")
        key = "photos" if "photos" in inputs else "relightable"
        inputs[key] = origin.among([place / origin.path.name, place])
    return inputs


def _faults(source: Input, progress: Progress) -> dict[str, str]:
    """The files that are "missing" or "changed"."""
    faults = {}
    for number, name in enumerate(source.fingerprints, 1):
        if not source.is_unchanged(name):
            faults[name] = "changed" if os.path.exists(source.file(name)) else "missing"  # noqa: PTH110
        progress("Checking the originals", number / len(source.fingerprints))
    return faults


def _describe_faults(key: str, faults: Mapping[str, str]) -> str:
    sentences = []
    for fault, words in (("missing", "Missing"), ("changed", "Changed since the result was saved")):
        if names := [name for name in faults if faults[name] == fault]:
            sentences.append(f"{words} ({key}): {listed(names, len(names))}.")
    return " ".join(sentences)


def _files_beside(key: str, source: Input, notes: list[str]) -> list[Path]:
    """What is read along with an input. Add to the `notes` what its photos give away."""
    with suppress(PhotometricStereoError, OSError):
        if key == "lights":
            return list(files_of_lights(source.path))
        if key == "relightable" and source.path.name == INFO and source.found:
            files = source.path.parent.rglob("*")
            return [x for x in files if x.is_file() and not is_system_file(x.name)]
        if key == "photos":
            capture = open_capture(source.path)
            pictures = capture.photos.pictures if isinstance(capture.photos, PicturePhotos) else ()
            if count := sum(picture.tags.has_position for picture in pictures):
                notes.append(f"{count} photos hold a GPS position, which shows where the site is.")
            return list(capture.side_files)
    return []
