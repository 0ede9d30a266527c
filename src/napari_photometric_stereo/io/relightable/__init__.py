"""Relightable images, in and out: .rti, .ptm, and the web folder of RelightLab and OpenLIME."""

import os
from pathlib import Path

from ...core.errors import PhotometricStereoError
from ..own_output import own_files
from .contents import Contents
from .header import Header
from .ptm import read_ptm
from .rti import read_rti
from .web_folder import INFO, is_web_folder, read_web_folder

RELIGHTABLE_SUFFIXES = (".ptm", ".rti")


def is_relightable(path: object) -> bool:
    """Whether this is the path of a .ptm or .rti file, of a web folder, or of its info.json."""
    if not isinstance(path, str | os.PathLike):
        return False
    file = main_file(path)
    if file.name == INFO:
        return is_web_folder(file.parent) or Path(path).name == INFO
    return file.suffix.lower() in RELIGHTABLE_SUFFIXES


def main_file(path: str | os.PathLike[str]) -> Path:
    """The file that stands for a relightable image: itself, or a folder's info.json."""
    path = Path(os.path.abspath(os.path.expanduser(path)))  # noqa: PTH100, PTH111 (keeps links)
    return path / INFO if os.path.isdir(path) else path  # noqa: PTH112 (never raises)


def relightable_name(path: str | os.PathLike[str]) -> str:
    """What to call the image: its file's name without the extension, or its folder's."""
    file = main_file(path)
    return file.parent.name if file.name == INFO else file.stem


def read_relightable(path: str | os.PathLike[str]) -> Contents:
    """Read a file or a web folder. Between .ptm and .rti the content decides, not the name."""
    path = main_file(path)
    try:
        if path.exists() and not path.is_file():
            raise OSError(0, "it is not an ordinary file")
        if path.name == INFO:
            return read_web_folder(path.parent)
        with path.open("rb") as file:
            is_ptm = file.read(4) == b"PTM_"
            file.seek(0)
            contents = (read_ptm if is_ptm else read_rti)(Header(file, path))
        return contents._replace(tone="srgb") if path.name in own_files(path.parent) else contents
    except OSError as error:
        raise PhotometricStereoError(
            f"{path} cannot be read ({error.strerror}). Check its name, or copy it again."
        ) from error
