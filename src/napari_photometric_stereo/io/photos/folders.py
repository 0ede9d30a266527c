"""Sorting a folder's files by their names: photos, masks, light files and the rest."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import PhotometricStereoError
from ..lights.measured import READ_WITH_LIGHTS
from ..lights.relight import PROJECT_SUFFIX, Project
from ..names import folded, in_natural_order, is_system_file, listed, words_in
from ..own_output import ESTIMATED_LIGHTS, own_files
from .formats import SUFFIXES

_MASK_WORD = re.compile(r"(?:obj|object|fg|foreground)?masks?")
_PRODUCT_WORD = re.compile(
    r"gt|(?:ground)?truth|(?:normal|height|depth)(?:s|map)|albedo"
    r"|ref|reference|preview|thumb(?:nail)?"
)
_PLAIN_WORD = re.compile(r"normal|height|depth")  # these describe a light or a shot as well
_MAP_SUFFIXES = (".png", ".tif", ".tiff", ".npy", ".pgm", ".ppm", ".pnm", ".tga", ".bmp")
_LIGHT_TABLE = re.compile(
    r"(?:.*[ _.-])?(?:lights|dirs|directions|light[ _-]?(?:dir|direction|pos|position|vector)s?)"
)
TABLE_SUFFIXES = (".txt", ".csv", ".tsv")
_UNREAD_PICTURES = (".exr", ".gif", ".hdr", ".jp2", ".pfm", ".psd")


@dataclass(frozen=True)
class Listing:
    """A folder's content in natural order, with notes on what is none of these.

    Attributes
    ----------
    project, skipped_shots
        The RelightLab project in use, and the `shot_name` of each photo that it skips.
    """

    folder: Path
    photos: list[Path]
    masks: list[Path]
    light_files: list[Path]
    subfolders: list[Path]
    notes: list[str]
    projects: list[Path]
    project: Project | None = None
    skipped_shots: frozenset[str] = frozenset()


def list_folder(folder: Path, without: Collection[Path] = ()) -> Listing:
    """Sort the files without opening any picture."""
    try:
        entries = in_natural_order(path for path in folder.iterdir() if path not in without)
    except OSError as error:
        raise PhotometricStereoError(
            f"{folder} cannot be opened ({error.strerror}). Check the disk and your access to it."
        ) from error
    own = own_files(folder)
    pictures, light_files, subfolders, projects = [], [], [], []
    skipped: dict[str, list[Path]] = defaultdict(list)
    for entry in entries:
        suffix, stem = entry.suffix.lower(), folded(entry.stem)
        if is_system_file(entry.name):
            continue
        if entry.name.startswith((".", "~$")):
            if suffix in SUFFIXES:
                skipped["hidden"].append(entry)
        elif entry.is_dir():
            subfolders.append(entry)
        elif entry.name in own:
            skipped["part of an earlier result"].append(entry)
        elif entry.name == ESTIMATED_LIGHTS:
            skipped["estimated by an earlier run, not measured"].append(entry)
        elif suffix in SUFFIXES:
            pictures.append(entry)
        elif suffix == ".lp" or (suffix in TABLE_SUFFIXES and _LIGHT_TABLE.fullmatch(stem)):
            light_files.append(entry)
        elif suffix == PROJECT_SUFFIX:
            projects.append(entry)
        elif suffix in _UNREAD_PICTURES:
            skipped["in a format that cannot be read; save as TIFF or PNG"].append(entry)
        elif stem not in READ_WITH_LIGHTS:
            skipped["not named as a photo or a light file"].append(entry)

    masks = _marked(pictures, _MASK_WORD)
    products = _marked(pictures, _PRODUCT_WORD) - masks
    products |= _maps([path for path in pictures if path not in masks and path not in products])
    if products:
        skipped["named as a reference or a result"] = in_natural_order(products)
    photos = [path for path in pictures if path not in masks and path not in products]
    notes = [skip_note(paths, reason) for reason, paths in skipped.items()]
    return Listing(
        folder, photos, in_natural_order(masks), light_files, subfolders, notes, projects
    )


def skip_note(paths: list[Path], reason: str) -> str:
    """The sentence that says what was left out, and why."""
    return f"Skipped {listed(paths)}: {reason}."


def _maps(pictures: list[Path]) -> set[Path]:
    """Of the pictures with a plain word such as "height" in their name, those that are no photos.

    A photo is in the format of the others, and has a number of its own or a camera's format.
    """
    marked = _marked(pictures, _PLAIN_WORD)
    suffixes = {path.suffix.lower() for path in pictures if path not in marked}
    serials = Counter((path.suffix.lower(), _numbers(path)) for path in pictures)
    lengths = {len(_numbers(path)) for path in pictures if path not in marked}

    def is_photo(path: Path) -> bool:
        suffix, numbers, words = path.suffix.lower(), _numbers(path), words_in(path.stem)
        if suffix not in suffixes or "map" in words or _PLAIN_WORD.fullmatch(folded(path.stem)):
            return False
        is_numbered = len(numbers) >= max(1, min(lengths)) and serials[suffix, numbers] == 1
        return is_numbered or (suffix not in _MAP_SUFFIXES and words[-1] != "normal")

    return {path for path in marked if not is_photo(path)}


def _numbers(path: Path) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", path.stem)))


def _marked(pictures: list[Path], word: re.Pattern[str]) -> set[Path]:
    """The pictures that a word in their name sets apart.

    The photos of a funerary mask may all be called mask_01.jpg and so on, so a word counts only
    where it is the whole name, or comes more often than is usual in the folder.
    """
    counts = {path: sum(bool(word.fullmatch(w)) for w in words_in(path.stem)) for path in pictures}
    usual = sorted(counts.values())[len(counts) // 4] if counts else 0
    return {path for path in pictures if counts[path] > usual or word.fullmatch(folded(path.stem))}
