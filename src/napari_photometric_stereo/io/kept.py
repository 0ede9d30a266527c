"""The reduced set: the kept photos and their lights, as a capture of their own."""

import html
import re
import shutil
from collections.abc import Sequence
from pathlib import Path

import imagecodecs
import numpy as np

from ..core.errors import PhotometricStereoError
from ..core.progress import Progress
from ..core.selection.motion import moved_back
from ..report.report import FrameReport, Report
from ..report.wording import describe_choice
from .atomic import is_staging, staged
from .lights.lp_export import ABOUT, KEPT_LIGHTS, KEPT_TITLE, STORED_AXES_NOTE, write_lp
from .names import folded, in_natural_order, is_system_file, listed
from .own_output import ESTIMATED_LIGHTS
from .photos.capture import Capture
from .photos.formats.rotation import stored_from_upright, turn_matrix
from .photos.orientation import by_tags
from .photos.sequences import FilePhotos, Photos
from .results.map_files import write_picture
from .results.sources import photo_files

_FLASH_OFF = "flash-off"
_JPEG = (".jpg", ".jpeg")
_PNG_HEADER_BYTES = 33
_MARKUP = re.compile(r"[\\`*\[\]|~#$]|(?<![^\W_])_|_(?![^\W_])")  # within a word, _ is plain


def require_empty(folder: Path) -> None:
    """Photos are never replaced or mixed with others, so their folder must be new or empty."""
    if folder.is_dir() and not all(
        is_staging(p) or is_system_file(p.name) for p in folder.iterdir()
    ):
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
    frames, photos, files = report.frames, capture.photos, photo_files(capture)
    originals = photos if isinstance(photos, FilePhotos) and _can_copy(photos, frames) else None
    suffix = ".png" if photos.dtype in (np.uint8, np.uint16) else ".tif"
    stems = [file.stem for file in files] or photos.names
    names = _file_names(photos.names if originals else [stem + suffix for stem in stems])
    places = {index: names[index] for index, frame in enumerate(frames) if frame.kept}
    orientation = photos.orientation if originals else 1  # photos that are saved anew are upright
    lights = {
        name: tuple(np.array(light) @ turn_matrix(orientation))
        for index, name in places.items()
        if (light := frames[index].light) is not None
    }
    chosen = {choice.topic: choice.value for choice in report.choices}
    for index, frame in enumerate(frames):
        if frame.name == chosen.get("ambient", report.settings.get("ambient")) and not frame.kept:
            places[index] = f"{_FLASH_OFF}/{names[index]}"
    if capture.exposures is not None and not originals:
        # With the EXIF data gone, a longer exposure has to count as a stronger light.
        exposures = capture.exposures[:, None]
        intensities = exposures * (np.ones(3) if intensities is None else intensities)

    with staged(folder) as draft:
        for done, (index, place) in enumerate(places.items()):
            progress("Saving the kept photos", done / len(places))
            (draft / place).parent.mkdir(exist_ok=True)
            if originals is None:
                pixels = photos.in_true_colours(_realigned(photos, index, frames[index]))
                write_picture(draft / place, pixels)
                if suffix == ".png":
                    _tag_png(draft / place, capture)
            elif _is_realigned(frames[index]):
                _write_jpeg(draft / place, originals, index, frames[index])
            else:
                shutil.copyfile(files[index], draft / place)
        if mask is not None:
            write_picture(draft / "mask.png", mask * np.uint8(255))
        notes = _photo_notes(frames, places, converted=bool(files) and not originals)
        strengths = None if intensities is None else dict(zip(names, intensities, strict=True))
        notes += _write_lights(draft, lights, strengths, estimated=estimated)
        notes += [STORED_AXES_NOTE] if lights and orientation != 1 else []
        (draft / ABOUT).write_text(_about(report, places, notes), "utf-8", errors="replace")
    return tuple(notes)


def _can_copy(photos: FilePhotos, frames: Sequence[FrameReport]) -> bool:
    """Whether the kept files, with realigned JPEGs saved anew, make the same set again."""
    kept = [index for index, frame in enumerate(frames) if frame.kept]
    moved = [photos.paths[index] for index in kept if _is_realigned(frames[index])]
    if moved and (photos.dtype != np.uint8 or any(p.suffix.lower() not in _JPEG for p in moved)):
        return False
    # Rotation goes by the majority of the tags, which may be another one among fewer photos.
    return by_tags([photos.pictures[i] for i in kept]) == [photos.orientations[i] for i in kept]


def _file_names(wanted: Sequence[str]) -> list[str]:
    """Distinct names without spaces, which `.lp` readers split on, or what a disk may refuse."""
    names: list[str] = []
    taken: set[str] = set()
    for name in wanted:
        path = Path(re.sub(r'[\s\x00-\x1f<>:"/\\|?*]|^\.', "_", name))
        while folded(path.name) in taken:
            path = path.with_stem(path.stem + "_")
        taken.add(folded(path.name))
        names.append(path.name)
    return names


def _is_realigned(frame: FrameReport) -> bool:
    return frame.kept and bool(frame.motion)


def _realigned(photos: Photos, index: int, frame: FrameReport) -> np.ndarray:
    photo = photos.read(index)
    return moved_back(photo, frame.motion) if _is_realigned(frame) else photo


def _tag_png(path: Path, capture: Capture) -> None:
    """Say the tone and the focal length, which a reader could otherwise only guess."""
    from PIL import ExifTags, Image
    from PIL.PngImagePlugin import putchunk

    content = path.read_bytes()
    with path.open("wb") as file:
        file.write(content[:_PNG_HEADER_BYTES])
        is_srgb = capture.tone_hint == "srgb"
        putchunk(file, *((b"sRGB", b"\0") if is_srgb else (b"gAMA", (100_000).to_bytes(4))))
        if capture.focal_mm and capture.focal_mm < 2**15:
            exif = Image.Exif()
            lens = {ExifTags.Base.FocalLengthIn35mmFilm.value: round(capture.focal_mm)}
            exif.get_ifd(ExifTags.IFD.Exif).update(lens)
            putchunk(file, b"eXIf", exif.tobytes().removeprefix(b"Exif\0\0"))
        file.write(content[_PNG_HEADER_BYTES:])


def _write_jpeg(target: Path, photos: FilePhotos, index: int, frame: FrameReport) -> None:
    """A realigned photo that is stored as its neighbours are: same way up, same camera data."""
    from PIL import Image
    from PIL.JpegImagePlugin import JpegImageFile

    with JpegImageFile(photos.paths[index]) as source:  # `Image.open` refuses over 179 megapixels
        exif, profile = source.info.get("exif", b""), source.info.get("icc_profile")
    pixels = stored_from_upright(_realigned(photos, index, frame), photos.orientations[index])
    if not photos.conversions[index].only_scales:
        pixels = photos.in_true_colours(pixels)
        profile = imagecodecs.cms_profile("srgb") if pixels.ndim == 3 else None
    Image.fromarray(np.ascontiguousarray(pixels)).save(
        target, "JPEG", quality=100, subsampling=0, exif=exif, icc_profile=profile
    )


def _write_lights(
    folder: Path,
    lights: dict[str, tuple[float, ...]],
    strengths: dict[str, np.ndarray] | None,
    *,
    estimated: bool,
) -> list[str]:
    if not lights:
        return ["There is no light file, because the lights could not be found."]
    write_lp(folder / (ESTIMATED_LIGHTS if estimated else KEPT_LIGHTS), lights)
    if estimated:
        return [
            f"{ESTIMATED_LIGHTS} holds estimated directions, for other programs. This one "
            "estimates the lights afresh when it opens the folder."
        ]
    if strengths is not None:
        rows = [strengths[path.name] for path in in_natural_order(map(Path, lights))]
        np.savetxt(folder / "light_intensities.txt", rows, "%.7g")
    return []


def _photo_notes(
    frames: Sequence[FrameReport], places: dict[int, str], *, converted: bool
) -> list[str]:
    notes = [
        f"The flash-off photo is {place}. To subtract it again, move it in with the others."
        for index, place in places.items()
        if not frames[index].kept
    ]
    if moved := [place for index, place in places.items() if _is_realigned(frames[index])]:
        notes.append(f"Saved realigned, not as shot: {listed(moved)}.")
    if converted:
        notes.append(
            "To keep the photos aligned, all were decoded and saved again, without loss but also "
            "without most of their camera data."
        )
    return notes


def _about(report: Report, places: dict[int, str], notes: Sequence[str]) -> str:
    items = [finding.message for finding in report.findings]
    items += [f"{describe_choice(choice)}." for choice in report.choices]
    items += notes
    for index, frame in enumerate(report.frames):
        if not frame.kept:
            items.append(f"Left out {frame.name}: {frame.message}")
        elif places[index] != frame.name:
            items.append(f"{places[index]} was {frame.name}.")
        if _is_realigned(frame):
            down, right = frame.shift
            done = [f"moved {-right:+.1f} px to the right, {-down:+.1f} px down"]
            done += [f"turned {-frame.turn:+.2f}° clockwise"] * bool(frame.turn)
            done += [f"scaled by {1 / frame.zoom:.4f}"] * (frame.zoom != 1)
            items.append(f"{places[index]} was {listed(done)}.")
    lines = [f"{KEPT_TITLE} {_as_text(report.name)}", "", f"Verdict: {report.verdict}.", ""]
    return "\n".join([*lines, *(f"- {_as_text(item)}" for item in items), ""])


def _as_text(text: str) -> str:
    """So that Markdown shows it as it is, whatever a file is called."""
    return html.escape(_MARKUP.sub(r"\\\g<0>", " ".join(text.splitlines())), quote=False)
