"""Keeping the user's folders, whose names often hold the user's own, out of what is passed on."""

import codecs
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import PureWindowsPath
from typing import Any

from ...report.report import Report
from ..names import bare
from .sources import Input

_FILE_SETTINGS = ("lights", "mask", "scan")
# The folders of a whole path that begins a line or a cell.
_FOLDERS = re.compile(r"""(?m)((?:^|["\t;,]) *)(?:[A-Za-z]:|~)?[\\/][^\r\n"\t;]*[\\/]""")


def folders_named(report: Report, inputs: Mapping[str, Input]) -> list[str]:
    """The folders that hold a result's inputs, as they were found and as they were typed.

    Only whole paths count: a relative one, such as "jpeg/", may also begin a photo's name.
    """
    paths = [str(source.path) for source in inputs.values()]
    paths += [x for name in _FILE_SETTINGS if isinstance(x := report.settings.get(name), str)]
    paths += [capture.source for capture in report.captures]
    return [path.removesuffix(bare(path)) for path in paths if PureWindowsPath(path).root]


def public_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """With only the names of the files that were given."""
    return {
        name: bare(value) if name in _FILE_SETTINGS and isinstance(value, str) else value
        for name, value in settings.items()
    }


def without_folders(value: Any, folders: Iterable[str | os.PathLike[str]]) -> Any:
    r"""A text, or all texts in JSON values, with each path in `folders` starting from there.

    >>> without_folders({"notes": [r"C:\Users\a b\x.lp is empty"]}, [r"C:\Users\a b"])
    {'notes': ['x.lp is empty']}
    """
    names = sorted({os.fspath(x).rstrip("/\\") for x in folders} - {"", "."}, key=len, reverse=True)
    pattern = re.compile(rf"(?<![\w./\\])(?:{'|'.join(map(re.escape, names))})[/\\]")

    def cleaned(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: cleaned(inner) for key, inner in item.items()}
        if isinstance(item, list | tuple):
            return [cleaned(inner) for inner in item]
        return pattern.sub("", item) if names and isinstance(item, str) else item

    return cleaned(value)


def with_bare_names(content: bytes) -> bytes:
    r"""A light file without the folders that RTIBuilder and others write before each photo.

    >>> with_bare_names(b"1\nC:\\Users\\a b\\1.jpg 0 0 1\n")
    b'1\n1.jpg 0 0 1\n'
    """
    marks = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
    encoding = marks.get(content[:2], "latin-1")  # which keeps every byte of any other
    return _FOLDERS.sub(r"\1", content.decode(encoding, "replace")).encode(encoding)
