"""Opening a capture: its photos, and the lights and mask that lie beside them."""

import os
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.model.tone import Tone, usual_tone
from ...core.surface.normals import MIN_PHOTOS_KNOWN_LIGHTS
from ..lights.measured import MeasuredLights, files_of_lights
from ..lights.relight import PROJECT_SUFFIX
from ..names import in_natural_order, is_system_file
from .conversion import conversion_notes
from .errors import NoPhotosError
from .folders import TABLE_SUFFIXES, Listing, list_folder, skip_note
from .formats import SUFFIXES, open_pictures
from .inspection import as_preview
from .layouts import locate
from .lens import stated_lens
from .masks import read_mask
from .orientation import turns_in
from .photo_set import ChosenPhotos, choose_photos, stack_photos
from .sequences import FilePhotos, Photos
from .shooting import has_auto_exposure, is_from_camera, is_from_phone, relative_exposures
from .side_files import beside_stack, choose_light_file, choose_mask, lights_of_shots

SIDECAR_SUFFIXES = (".lp", PROJECT_SUFFIX)
"""Files that are no photos, and that stand for a capture all the same."""

_ZARR_FILES = (".zarray", ".zgroup", "zarr.json")


@dataclass(frozen=True)
class Capture:
    """Photos from one camera position, and what was found with them.

    Attributes
    ----------
    path
        What was opened; None for photos held in memory.
    tone_hint
        The tone that the files claim. Tags can mislead, so it only breaks a tie.
    notes
        What was skipped or assumed, in sentences for the user.
    exposures
        Each photo's exposure relative to the set's median, where the camera changed it.
    focal_mm
        The 35 mm equivalent focal length that the files state, however absurd.
    distortion
        The lens's, if the files state it: in per cent at the corners, a barrel positive.
    from_camera
        Whether a camera developed the files, and so probably gave them a contrast curve.
    from_phone
        Whether a phone developed them, whose tone mapping varies over each photo.
    auto_exposure
        Whether the tags say that the camera chose each exposure.
    width_mm
        The real width of the picture, if a RelightLab project gives it.
    side_files
        What is read beside the photos: lights, their names and strengths, the project, the mask.
    unreadable
        The files that were skipped as damaged, or as still being written.
    shots
        The photos' names, and in their places those of skipped shots, which have lights too.
    inspect
        Opens the capture again and decodes every photo meanwhile; None if that has been done.
    """

    name: str
    photos: Photos
    path: Path | None = None
    light_file: Path | None = None
    mask_file: Path | None = None
    tone_hint: Tone = "linear"
    notes: tuple[str, ...] = ()
    exposures: np.ndarray | None = None
    focal_mm: float | None = None
    from_camera: bool = False
    width_mm: float | None = None
    unreadable: tuple[Path, ...] = ()
    shots: tuple[str, ...] = ()
    distortion: float | None = None
    from_phone: bool = False
    auto_exposure: bool = False
    side_files: tuple[Path, ...] = ()
    inspect: Callable[[], "Capture"] | None = field(default=None, repr=False, compare=False)

    @classmethod
    def in_memory(cls, name: str, photos: Photos) -> "Capture":
        """A capture of photos that come from no file."""
        return cls(name, photos, tone_hint=usual_tone(photos.dtype))

    def lights(self, path: Path) -> MeasuredLights:
        """The photos' lights from a file, whose rows may count the skipped shots as well."""
        return lights_of_shots(path, self.photos.names, self.shots)

    def mask(self, source: Path | np.ndarray) -> np.ndarray:
        """A boolean mask of the photos' size, from a picture file or an array."""
        return read_mask(source, self.photos.shape, self.photos)

    @property
    def can_be_inspected(self) -> bool:
        """Whether `inspected` may find something new."""
        return self.inspect is not None

    def needs_inspection(self, stack: np.ndarray) -> bool:
        """Whether the photos, given as a reduced grey stack, include one that lies turned."""
        if self.inspect is None:
            return False
        shape = self.photos.shape
        step = round(max(shape[:2]) / max(stack.shape[1:]))
        previews = np.array([as_preview(grey, shape, step) for grey in stack])
        return set(turns_in(previews, np.ones(len(stack), bool))) != {1}

    def inspected(self) -> "Capture":
        """Without the files whose data are damaged, and with each photo turned as the rest are."""
        return self.inspect() if self.inspect else self


def open_capture(
    path: str | Path | Sequence[str | Path],
    *,
    without: Collection[Path] = (),
    inspect: bool = False,
) -> Capture:
    """Open a folder, a card, a stack, a list of photos, or the folder of a light file or a photo.

    Parameters
    ----------
    without
        Files to treat as if they were not there.
    inspect
        Decode every photo even of a large set. Otherwise only suspect files of it are decoded,
        and the first three RAW files for their white balance.
    """
    paths = [_existing(part) for part in ([path] if isinstance(path, str | os.PathLike) else path)]
    absent = {_absolute(file) for file in without}
    again = partial(open_capture, paths, without=absent, inspect=True)
    if len(paths) != 1:
        listing = _listing_of(paths)
        chosen = choose_photos(listing, None, inspect=inspect)
        return _capture(listing.folder.name, listing.folder, chosen, listing, again)
    path, suffix, notes = paths[0], None, []
    if path.is_dir():
        name, listing = locate(path, without=absent)
    elif path.suffix.lower() == PROJECT_SUFFIX:
        name, listing = locate(path.parent, project_file=path, without=absent)
    elif path.suffix.lower() in SIDECAR_SUFFIXES + TABLE_SUFFIXES:
        name, listing = locate(path.parent, light_file=path, without=absent)
        listing = replace(listing, light_files=[path])
    elif path.suffix.lower() not in SUFFIXES:
        raise PhotometricStereoError(
            f"{path.name} is neither a photo nor a light file. Give a folder of photos, "
            "a multi-page TIFF or an .lp file."
        )
    elif len(pages := open_pictures(path)) > 1:
        listing = beside_stack(path, list_folder(path.parent))
        return _capture(path.stem, path, stack_photos(pages), listing, again)
    else:
        (name, listing), suffix = locate(path.parent, without=absent), path.suffix.lower()
        notes = [f"{path.name} is a single photo, so its whole folder was opened."]
    chosen = choose_photos(listing, suffix, inspect=inspect)
    return _capture(name, path, chosen, replace(listing, notes=notes + listing.notes), again)


def reopen_capture(path: Path, names: Sequence[str]) -> Capture | None:
    """Exactly the photos that a saved result names, in its order; None if they are not there.

    The result may be from a release that chose or ordered the files in another way.
    """
    with suppress(PhotometricStereoError):
        if (capture := open_capture(path)).photos.names == tuple(names):
            return capture
        if not isinstance(capture.photos, FilePhotos):
            return None
        folders = {file.parent for file in capture.photos.paths}
        folders |= {folder.parent for folder in folders if any("/" in name for name in names)}
        files = [next((f / n for f in folders if (f / n).is_file()), path / n) for n in names]
        photos = FilePhotos(files, names=names)
        exposures = relative_exposures(photos.pictures)[0]
        return replace(
            capture, photos=photos, tone_hint=photos.tone, exposures=exposures, inspect=None
        )
    return None


def holds_capture(path: str | Path) -> bool:
    """Whether `open_capture` would find a set of photos, judged without decoding any."""
    path = _absolute(path)
    try:
        if not path.is_dir():
            suffix = path.suffix.lower()
            if suffix in SIDECAR_SUFFIXES:
                return path.is_file()
            return suffix in SUFFIXES and len(open_pictures(path)) > 1
        if any((path / name).exists() for name in _ZARR_FILES):
            return False
        photos = locate(path)[1].photos
        is_set = len(photos) >= MIN_PHOTOS_KNOWN_LIGHTS
        return is_set or any(len(open_pictures(photo)) > 1 for photo in photos)
    except (PhotometricStereoError, OSError):
        return False


def _absolute(path: str | Path) -> Path:
    # Not `resolve`: a photo that is a link belongs to the folder that holds the link.
    return Path(os.path.abspath(os.path.expanduser(path)))  # noqa: PTH100, PTH111


def _existing(given: str | Path) -> Path:
    if not os.path.exists(path := _absolute(given)):  # noqa: PTH110
        raise PhotometricStereoError(f"{path} does not exist. Give a folder of photos.")
    return path


def _listing_of(paths: Sequence[Path]) -> Listing:
    """These photos alone, with the lights and mask among the files or else beside them."""
    if any(path.is_dir() for path in paths):
        raise PhotometricStereoError("Give one folder, or photos, but not several folders or both.")
    files = [path for path in dict.fromkeys(paths) if not is_system_file(path.name)]
    pictures = [path for path in in_natural_order(files) if path.suffix.lower() in SUFFIXES]
    if not pictures:
        raise NoPhotosError("None of these files is a photo. Give JPEG, PNG, TIFF or RAW files.")
    pictures.sort(key=lambda path: path.parent)
    beside = list_folder(pictures[0].parent)
    sidecars = [p for p in files if p.suffix.lower() in SIDECAR_SUFFIXES or p in beside.light_files]
    others = [path for path in files if path not in pictures and path not in sidecars]
    return replace(
        beside,
        photos=[path for path in pictures if path not in beside.masks],
        light_files=sidecars or beside.light_files,
        notes=[skip_note(others, "not named as a photo or a light file")] if others else [],
    )


def _capture(
    name: str, path: Path, chosen: ChosenPhotos, listing: Listing, again: Callable[[], Capture]
) -> Capture:
    photos, project = chosen.photos, listing.project
    light_file, light_notes = choose_light_file(listing.light_files, photos.names, chosen.shots)
    mask_file, mask_notes = choose_mask(listing.masks)
    exposures, exposure_notes = relative_exposures(photos.pictures)
    lens = stated_lens(photos.pictures, project)
    notes = listing.notes + chosen.notes + light_notes + mask_notes
    notes += conversion_notes(photos.pictures, photos.conversions, photos.names)
    width_mm = project.width_of(photos.shape) if project else None
    if project and width_mm:
        notes.append(f"{project.path.name} gives the picture's width as {width_mm:.4g} mm.")
    notes += project.notes if project else ()
    light_files = files_of_lights(light_file) if light_file else []
    side_files = [*light_files, project.path if project else None, mask_file]
    return Capture(
        name,
        photos,
        path,
        light_file,
        mask_file,
        tone_hint=photos.tone,
        notes=(*notes, *exposure_notes, *lens.notes),
        exposures=exposures,
        focal_mm=lens.focal_mm,
        distortion=lens.distortion,
        from_phone=is_from_phone(photos.pictures),
        auto_exposure=has_auto_exposure(photos.pictures),
        side_files=tuple(dict.fromkeys(filter(None, side_files))),
        from_camera=is_from_camera(photos.pictures),
        width_mm=width_mm,
        unreadable=tuple(chosen.unreadable),
        shots=chosen.shots,
        inspect=None if chosen.is_inspected else again,
    )
