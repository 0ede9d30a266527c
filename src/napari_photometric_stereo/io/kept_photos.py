"""The reduced set: the kept photos and their lights, as a capture of their own."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..core.errors import PhotometricStereoError
from ..core.progress import Progress
from ..core.report import FrameReport, Report
from .atomic import is_staging, staged
from .capture import Capture
from .lp_export import write_lp
from .map_files import write_picture
from .sources import photo_files

ABOUT = "about.md"
_FLASH_OFF = "flash-off"
_JPEG = (".jpg", ".jpeg")


def require_empty(folder: Path) -> None:
    """Photos are never replaced or mixed with others, so their folder must be new or empty."""
    if folder.is_dir() and not all(is_staging(path) for path in folder.iterdir()):
        raise PhotometricStereoError(f"{folder} is not empty. Give the kept photos a new folder.")


def write_kept_photos(
    folder: Path,
    capture: Capture,
    report: Report,
    *,
    estimated: bool,
    intensities: np.ndarray | None,
    mask: np.ndarray | None,
    progress: Progress,
) -> tuple[str, ...]:
    """Write the set, and return sentences on how it differs from a plain copy."""
    frames, files = report.frames, photo_files(capture)
    kept = [index for index, frame in enumerate(frames) if frame.kept]
    moved = [index for index in kept if any(frames[index].shift)]
    # A set of mixed formats would open badly, so one photo that cannot keep its own converts all.
    as_files = bool(files) and all(files[index].suffix.lower() in _JPEG for index in moved)
    suffix = ".png" if capture.photos.dtype in (np.uint8, np.uint16) else ".tif"
    names = _file_names(
        [file.name for file in files]
        if as_files
        else [file.stem + suffix for file in files] or [frame.name + suffix for frame in frames]
    )
    places = {index: names[index] for index in kept}
    for index, frame in enumerate(frames):
        if frame.name == report.settings.get("ambient") and not frame.kept:
            places[index] = f"{_FLASH_OFF}/{names[index]}"
    if capture.exposures is not None and not as_files:
        intensities = capture.exposures[:, None] * (
            np.ones(3) if intensities is None else intensities
        )

    with staged(folder) as draft:
        for done, (index, place) in enumerate(places.items()):
            progress("Saving the kept photos", done / len(places))
            target, shift = draft / place, frames[index].shift
            target.parent.mkdir(exist_ok=True)
            if as_files and index not in moved:
                shutil.copyfile(files[index], target)
            elif as_files:
                _write_moved_jpeg(target, files[index], capture.photos.read(index), shift)
            else:
                photo = capture.photos.read(index)
                write_picture(target, _moved_back(photo, shift) if index in moved else photo)
        lights = {names[index]: light for index in kept if (light := frames[index].light)}
        if lights:
            write_lp(draft / ("estimated-lights.lp" if estimated else "lights.lp"), lights)
        if lights and intensities is not None:
            np.savetxt(draft / "light_intensities.txt", intensities[kept], "%.6f")
        if mask is not None:
            write_picture(draft / "mask.png", mask * np.uint8(255))
        notes = _notes(frames, places, converted=bool(files) and not as_files)
        if lights and estimated:
            notes.append(
                "The light file holds estimated directions only, and other programs will take "
                "them as measured. For the best surface, have the lights estimated again."
            )
        (draft / ABOUT).write_text(_about(report, places, notes), "utf-8", errors="replace")
    return tuple(notes)


def _file_names(wanted: Sequence[str]) -> list[str]:
    """Distinct names without spaces, which `.lp` readers split on, or what a disk may refuse."""
    names: list[str] = []
    taken: set[str] = set()
    for name in wanted:
        path = Path(re.sub(r'[\s\x00-\x1f<>:"/\\|?*]|^\.', "_", name))
        while path.name.casefold() in taken:
            path = path.with_stem(path.stem + "_")
        taken.add(path.name.casefold())
        names.append(path.name)
    return names


def _moved_back(photo: np.ndarray, shift: Sequence[float]) -> np.ndarray:
    from scipy import ndimage

    back = (-shift[0], -shift[1])
    channels = np.moveaxis(np.atleast_3d(photo), -1, 0)
    moved = [ndimage.shift(channel, back, order=1, mode="nearest") for channel in channels]
    return np.dstack(moved).reshape(photo.shape)


def _write_moved_jpeg(
    target: Path, source: Path, photo: np.ndarray, shift: Sequence[float]
) -> None:
    from PIL import Image

    Image.fromarray(_moved_back(photo, shift)).save(target, "JPEG", quality=100, subsampling=0)


def _notes(frames: Sequence[FrameReport], places: dict[int, str], *, converted: bool) -> list[str]:
    notes = []
    for index, place in places.items():
        down, right = frames[index].shift
        if not frames[index].kept:
            notes.append(
                f"The flash-off photo is {place}. To subtract it again, move it in with the others."
            )
        elif down or right:
            notes.append(
                f"{place} is saved realigned, moved {-right:+.1f} px to the right and "
                f"{-down:+.1f} px down."
            )
    if converted:
        notes.append("To realign some, all photos were decoded and saved again without loss.")
    return notes


def _about(report: Report, places: dict[int, str], notes: Sequence[str]) -> str:
    lines = [f"# The kept photos of {report.name}", "", f"Verdict: {report.verdict}.", ""]
    lines += [f"- {finding.message}" for finding in report.findings]
    lines += [f"- {c.topic.capitalize()}: {c.value} ({c.reason})." for c in report.choices]
    lines += [f"- {note}" for note in notes]
    for index, frame in enumerate(report.frames):
        if not frame.kept:
            lines.append(f"- Left out {frame.name}: {frame.message}")
        elif places[index] != frame.name:
            lines.append(f"- {places[index]} was {frame.name}.")
    return "\n".join([*lines, ""])
