"""Finding the photos of a capture in a camera's card, or in another program's project."""

import os
import re
from collections.abc import Collection
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from ...core.errors import PhotometricStereoError
from ...core.surface.normals import MIN_PHOTOS_KNOWN_LIGHTS
from ..lights.relight import PROJECT_SUFFIX, Project, read_project
from ..lights.text import LightFileError, LightTable, read_table
from ..names import bare, folded, listed
from ..own_output import own_files
from .errors import NoPhotosError
from .folders import Listing, list_folder, skip_note
from .shots import shot_name, time_of, wraps

_RTI_PHOTOS, _RTI_LIGHTS, _CARD_PHOTOS = "jpeg-exports", "assembly-files", "DCIM"
_WEB_PLANE = re.compile(r"plane_\d+")
_MAX_PAUSE = timedelta(minutes=10)  # within a capture; moving the tripod takes longer


def locate(
    folder: Path,
    *,
    project_file: Path | None = None,
    light_file: Path | None = None,
    without: Collection[Path] = (),
) -> tuple[str, Listing]:
    """The capture's name and its files, which may lie in folders below `folder` or beside it."""
    listing, name = list_folder(folder, without), folder.name
    has_few = len(listing.photos) < MIN_PHOTOS_KNOWN_LIGHTS
    project, notes = _project(listing, project_file)
    if project and project.folder != folder and (project_file or has_few):
        home = project.folder if project.folder.is_dir() else folder  # it may have moved since
        listing = _within(listing, [home], without) if home != folder else listing
    elif name.lower() in (_RTI_PHOTOS, _RTI_LIGHTS):
        parent = list_folder(folder.parent)
        if exports := _subfolder(parent, _RTI_PHOTOS):
            name = parent.folder.name
            listing = _within(replace(parent, photos=[], notes=[]), [exports], without)
    elif has_few and (exports := _subfolder(listing, _RTI_PHOTOS)):
        listing = _within(listing, [exports], without)
    elif has_few and (card := _subfolder(listing, _CARD_PHOTOS)):
        listing = _within(listing, _folders_of_card(list_folder(card)), without)
    elif lit := _home_of_lit_photos(listing, [light_file] if light_file else listing.light_files):
        listing = _within(listing, [lit], without)
    if not listing.photos:
        is_card = folded(listing.folder.name) == folded(_CARD_PHOTOS)
        inner = _folders_of_card(listing) if is_card else [_only_subfolder_with_photos(listing)]
        listing = _within(listing, inner, without)
    _refuse_web_planes(listing)
    listing = replace(listing, notes=listing.notes + notes)
    return name or listing.folder.name, _with_project(listing, project, project_file is not None)


def _home_of_lit_photos(listing: Listing, light_files: list[Path]) -> Path | None:
    """The one other folder that holds a light file's photos, unless they lie beside it."""
    rows = next(filter(None, map(_rows_of, light_files)), None)
    if rows is None:
        return None
    names = set(map(bare, rows.names))
    shots = {shot_name(Path(name)) for name in names}

    def count_named(part: Listing) -> int:
        return len(shots & set(map(shot_name, part.photos)))

    has_few = len(listing.photos) < MIN_PHOTOS_KNOWN_LIGHTS
    if not has_few and 2 * count_named(listing) >= min(len(shots), len(listing.photos)):
        return None
    stated = _places_of(rows.names[0], listing.folder) if rows.names else []
    parts = _folders_with_photos(list(dict.fromkeys([*stated, *listing.subfolders])))
    ranks = {
        part.folder: (count, part.folder in stated, sum(p.name in names for p in part.photos))
        for part in parts
        if 2 * (count := count_named(part)) > max(len(shots), 2 * count_named(listing))
    }
    best = [folder for folder, rank in ranks.items() if rank == max(ranks.values())]
    if not best and has_few:  # the rows have no names, or the photos were renamed
        best = [part.folder for part in parts if len(part.photos) == len(rows.vectors)]
    return best[0] if len(best) == 1 else None


def _places_of(name: str, folder: Path) -> list[Path]:
    """Where a photo's path may lead from `folder`. It may be a path on another computer."""
    trail = [step for step in re.split(r"[\\/]", name)[:-1] if step and ":" not in step]
    return [Path(os.path.normpath(folder.joinpath(*trail[at:]))) for at in range(len(trail))]


def _rows_of(light_file: Path) -> LightTable | None:
    try:
        return read_table(light_file, ())
    except LightFileError:  # reading the lights will say why
        return None


def _refuse_web_planes(listing: Listing) -> None:
    """The planes of OpenLIME's format are pictures of one scene, but of coefficients."""
    planes = [path for path in listing.photos if _WEB_PLANE.fullmatch(path.stem)]
    if 2 * len(planes) > len(listing.photos) and (listing.folder / "info.json").is_file():
        raise PhotometricStereoError(
            f"{listing.folder} is a relightable image for the web, and {planes[0].name} and the "
            "like are no photos. Give the folder of the photos, or open this folder by itself."
        )


def _project(listing: Listing, given: Path | None) -> tuple[Project | None, list[str]]:
    """The RelightLab project that was given, or else the folder's only one if it can be read."""
    if given:
        return read_project(given), []
    if len(listing.projects) > 1:
        return None, [skip_note(listing.projects, "there are several projects; open one of them")]
    try:
        return next(map(read_project, listing.projects), None), []
    except PhotometricStereoError:
        return None, [skip_note(listing.projects, f"not a {PROJECT_SUFFIX} file that can be read")]


def _with_project(listing: Listing, project: Project | None, is_given: bool) -> Listing:
    if project is None:
        return listing
    present = set(map(shot_name, listing.photos))
    named = {shot_name(Path(name)) for name in project.names}
    if 2 * len(present & named) < min(len(present), len(named)) or not named:
        if is_given:
            raise PhotometricStereoError(
                f"The photos of {project.path.name} are not in {listing.folder}. Put the project "
                "beside its photos, or give their folder."
            )
        note = skip_note([project.path], "it is the project of other photos")
        return replace(listing, notes=[*listing.notes, note])
    light_files = listing.light_files
    if project.directions is not None:
        light_files = [project.path] if is_given else [*light_files, project.path]
    skipped = frozenset(shot_name(Path(name)) for name in project.skipped)
    return replace(listing, light_files=light_files, project=project, skipped_shots=skipped)


def _subfolder(listing: Listing, name: str) -> Path | None:
    return next((sub for sub in listing.subfolders if folded(sub.name) == folded(name)), None)


def _within(outer: Listing, folders: list[Path], without: Collection[Path]) -> Listing:
    """The folders that hold the photos, with the lights and mask that were kept outside them."""
    inner = [list_folder(folder, without) for folder in folders]
    assembly = _subfolder(outer, _RTI_LIGHTS)
    assembled = list_folder(assembly).light_files if assembly else []
    where = f"subfolder{'s' * (len(folders) > 1)} {listed(folders)}"
    notes = [f"The photos were taken from the {where}.", *outer.notes]
    if outer.photos:
        notes.append(skip_note(outer.photos, f"outside {listed(folders)}"))
    light_files = [path for part in inner for path in part.light_files]
    return replace(
        inner[0],
        photos=[path for part in inner for path in part.photos],
        masks=[path for part in inner for path in part.masks] or outer.masks,
        light_files=light_files or outer.light_files or assembled,
        notes=notes + [note for part in inner for note in part.notes],
    )


def _folders_of_card(card: Listing) -> list[Path]:
    """A camera starts a new folder when its counter runs out, in mid capture too."""
    if len(card.photos) >= MIN_PHOTOS_KNOWN_LIGHTS:
        return [card.folder]
    captures: list[list[Listing]] = []
    for part in _folders_with_photos(card.subfolders):
        if not (captures and _continues(captures[-1][-1].photos[-1], part.photos[0])):
            captures.append([])
        captures[-1].append(part)
    full = [c for c in captures if sum(len(p.photos) for p in c) >= MIN_PHOTOS_KNOWN_LIGHTS]
    if len(found := full or captures) == 1:
        return [part.folder for part in found[0]]
    raise _no_single_capture(card, [part.folder for capture in found for part in capture])


def _continues(last: Path, first: Path) -> bool:
    before, after = time_of(last), time_of(first)
    return timedelta(0) <= after - before <= _MAX_PAUSE if before and after else wraps(last, first)


def _folders_with_photos(folders: list[Path]) -> list[Listing]:
    readable = [path for path in folders if os.access(path, os.R_OK) and path.is_dir()]
    return [inner for inner in map(list_folder, readable) if inner.photos]


def _only_subfolder_with_photos(listing: Listing) -> Path:
    inner = _folders_with_photos(listing.subfolders)
    found = [part.folder for part in inner if len(part.photos) >= MIN_PHOTOS_KNOWN_LIGHTS]
    if len(found) != 1:
        raise _no_single_capture(listing, found)
    return found[0]


def _no_single_capture(listing: Listing, subfolders: list[Path]) -> PhotometricStereoError:
    folder = listing.folder
    if subfolders:
        return PhotometricStereoError(
            f"{folder} holds no photos itself. Give one of its subfolders: {listed(subfolders)}."
        )
    if own_files(folder):
        return PhotometricStereoError(
            f"{folder} holds a result and no photos. Give the folder of the photos."
        )
    advice = "Give a folder of JPEG, PNG, TIFF or RAW files."
    return NoPhotosError(" ".join([f"{folder} holds no photos.", *listing.notes, advice]))
