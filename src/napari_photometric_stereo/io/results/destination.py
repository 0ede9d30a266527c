"""Where a single figure, tracing or table may be saved: never over a photo, nor among them."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ...core.errors import PhotometricStereoError
from ..names import folded, is_system_file
from ..own_output import PROGRAM, own_files
from ..photos.formats import SUFFIXES
from .sources import Input

_MIN_SERIES = 4  # numbered pictures of one size that are taken for a capture
_OPENED = 12  # of a series, to tell
_MAKE, _SOFTWARE = 271, 305  # EXIF tags


def require_destination(path: Path, inputs: Iterable[Input], *, overwrite: bool) -> None:
    """Raise unless a file that was made from `inputs` can have this name."""
    inputs, folder = list(inputs), path.parent
    if folded(path.name) in map(folded, own_files(folder)):
        raise PhotometricStereoError(f"{path} is part of a result. Choose another name.")
    if any(_is_same(path, file) for source in inputs for file in _files_of(source)):
        raise PhotometricStereoError(
            f"{path} is a photo or another file that the surface was made from, and is never "
            "replaced. Choose another name."
        )
    is_picture = path.suffix.lower() in SUFFIXES
    sets = (x for x in inputs if x.found and (x.path.is_dir() or len(x.fingerprints) > 1))
    if any(_is_same(folder, x) for source in sets for x in source.folders) or (
        is_picture and _holds_series(folder)
    ):
        raise PhotometricStereoError(
            f"{folder.absolute()} holds the photos of a capture, and {path.name} could replace one "
            "or be read with them. Choose another folder."
        )
    if is_picture and _header(path)[1] == "camera":
        raise PhotometricStereoError(
            f"{path} is a camera's photo, and is never replaced. Choose another name."
        )
    if os.path.lexists(path) and not overwrite:
        raise PhotometricStereoError(f"{path} exists. Choose another name, or ask to overwrite it.")


def _files_of(source: Input) -> list[Path]:
    home = source.path if source.path.is_dir() else source.path.parent
    return [source.path, *(home / name for name in source.fingerprints)]


def _is_same(path: Path, other: Path) -> bool:
    """Also through a link, or in other capitals."""
    with suppress(OSError):
        return path.samefile(other)
    return False


def _holds_series(folder: Path) -> bool:
    """Whether it holds some capture, of which the result knows nothing or has lost track."""
    series = defaultdict(list)
    with suppress(OSError):
        for path in folder.iterdir():
            if path.suffix.lower() in SUFFIXES and not is_system_file(path.name):
                series[re.sub(r"\d+(?=\D*$)", "#", path.stem), path.suffix].append(path)
    # Beside a light file, the photos may have any names.
    every = [path for paths in series.values() for path in paths]
    is_lit = not own_files(folder) and bool(every) and any(folder.glob("*.[lL][pP]"))
    for paths in [every] if is_lit else series.values():
        headers = map(_header, paths[:_OPENED] if len(paths) >= _MIN_SERIES else ())
        sizes = Counter(size for size, maker in headers if maker != PROGRAM)
        if max(sizes.values(), default=0) >= _MIN_SERIES:
            return True
    return False


def _header(path: Path) -> tuple[tuple[int, int] | None, str]:
    """A picture's size, and whether a "camera" or this `PROGRAM` made it, as far as is known."""
    from PIL import Image

    with suppress(Exception), Image.open(path) as picture:  # decoders raise nearly any type
        # A PNG's `getexif` would decode it whole.
        exif = Image.Image.getexif(picture)
        if PROGRAM in (picture.info.get("Software"), exif.get(_SOFTWARE)):
            return picture.size, PROGRAM
        return picture.size, "camera" if exif.get(_MAKE) else ""
    return None, ""
