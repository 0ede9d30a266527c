"""A result folder: which files it holds, and which of them a new result may replace."""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...core.errors import PhotometricStereoError
from ..atomic import recover
from ..lights.lp_export import STORED_LIGHTS
from ..own_output import PROGRAM, REPORT
from ..relightable.openlime import is_own_folder
from .annotations import ANNOTATIONS, Annotations, read_annotations
from .export_options import RELIGHTABLE_NAMES, ExportOptions
from .lock import locked
from .meshes import SUFFIXES, mesh_file_names
from .world_files import world_file_name

FORMAT = 3
"""Of the folder. 2 added the lens, and 3 its distortion and pose: lengths need them."""

PAGE = "report.html"
MASK = "mask.png"
LIGHTS = "lights.lp"
SCENE = "model.json"
DIRECTX_NORMALS = "normals-directx.png"
OPTIONAL_MAPS = {"normal_error": "normal-error.tif", "disagreement": "scan-disagreement.tif"}
"""The file of each map that `SurfaceMaps` may lack."""

_USUAL_MAPS = ("normals.png", "height.tif", "albedo.tif", "albedo.png", "fit.tif")
MAPS = (*_USUAL_MAPS, DIRECTX_NORMALS, *OPTIONAL_MAPS.values())
"""Each has a world file."""

_KNOWN = (
    *(REPORT, PAGE, LIGHTS, STORED_LIGHTS, SCENE, MASK, ANNOTATIONS, *RELIGHTABLE_NAMES.values()),
    *(*MAPS, *map(world_file_name, MAPS)),
    *(name for suffix in SUFFIXES for name in mesh_file_names(f"mesh{suffix}")),
)


def is_result(path: str | Path) -> bool:
    """Whether `path` is a result folder or the report.json in one, of this format or another."""
    return _stored_report(result_folder(path)) is not None


def result_folder(path: str | Path) -> Path:
    """The folder, given either it or its report.json."""
    path = Path(path).expanduser()
    return path.parent if path.name == REPORT and not path.is_dir() else path


def report_content(folder: Path) -> dict[str, Any]:
    """All of report.json, unchecked but for its program and format."""
    try:
        content = _parse_report(folder)
    except (OSError, ValueError, RecursionError) as error:
        raise PhotometricStereoError(
            f"{folder} is not a result: its {REPORT} cannot be used ({error}). Give the folder "
            "that a reconstruction was saved to, or reconstruct again."
        ) from error
    if content["format"] > FORMAT:
        raise PhotometricStereoError(
            f"{folder} was saved by a newer release ({content.get('version')}): the 'format' of "
            f"its {REPORT} is {content['format']}, and this one reads up to {FORMAT}. Upgrade "
            "napari-photometric-stereo to open it."
        )
    return content


def write_report(folder: Path, content: dict[str, Any]) -> None:
    """Write report.json."""
    (folder / REPORT).write_text(json.dumps(content, indent=1, allow_nan=False), "ascii")


def listed_files(folder: Path) -> list[str]:
    """The names that the result calls its own; none if there is no result."""
    listed = (_stored_report(folder) or {}).get("files")
    names = [name for name in listed if isinstance(name, str)] if isinstance(listed, list) else []
    return [name for name in names if name.strip(".") and Path(name).name == name]


def stored_annotations(folder: Path) -> Annotations | None:
    """Those of the result in `folder`; None if there is no result, or it has none."""
    with locked(folder):
        is_ours = ANNOTATIONS in listed_files(folder) and (folder / ANNOTATIONS).exists()
        return read_annotations(folder / ANNOTATIONS) if is_ours else None


def known_files(folder: Path) -> list[str]:
    """Those in `folder` that are named as a result's are."""
    return [name for name in _KNOWN if (folder / name).exists()]


def file_names(options: ExportOptions, optional: Iterable[str]) -> tuple[str, ...]:
    """The files that a result will consist of, with these `optional` ones."""
    names = [REPORT, PAGE, *_USUAL_MAPS, *mesh_file_names(f"mesh.{options.mesh_format}"), *optional]
    names += [DIRECTX_NORMALS] * (options.normal_map == "directx")
    names += [RELIGHTABLE_NAMES[kind] for kind in options.relightable]
    return (*names, *(world_file_name(name) for name in names if name in MAPS))


def files_to_replace(folder: Path, names: Iterable[str], *, overwrite: bool) -> tuple[str, ...]:
    """The files of an earlier result that make way for `names`. Raise if `folder` is occupied."""
    with locked(folder):
        if not overwrite and is_result(folder):
            raise PhotometricStereoError(
                f"{folder} already holds a result. Choose another folder, or ask to overwrite it."
            )
        listed = listed_files(folder)
        ours = tuple(name for name in _KNOWN if name in listed and _is_replaceable(folder / name))
        for name in names:
            path = folder / name
            if os.path.lexists(path) and name not in ours:
                what = "holds files that are" if name in listed and path.is_dir() else "is"
                raise PhotometricStereoError(
                    f"{path} {what} not part of an earlier result, so it will not be replaced. "
                    "Move it, or choose another folder."
                )
        return tuple(f"{name}/" if (folder / name).is_dir() else name for name in ours)


def _is_replaceable(path: Path) -> bool:
    """A folder is only if it is OpenLIME's, and the user has put nothing in it."""
    if not path.is_dir():
        return True
    is_openlime = path.name == RELIGHTABLE_NAMES["openlime"] and not path.is_symlink()
    return is_openlime and is_own_folder(path)


def _stored_report(folder: Path) -> dict[str, Any] | None:
    try:
        return _parse_report(folder)
    except (OSError, ValueError, RecursionError):
        return None


def _parse_report(folder: Path) -> dict[str, Any]:
    with locked(folder):
        recover(folder)
        if not (folder / REPORT).is_file():
            raise ValueError("there is none")
        content = json.loads((folder / REPORT).read_bytes())
    if not isinstance(content, dict) or content.get("program") != PROGRAM:
        raise ValueError(f"its 'program' is not {PROGRAM}")
    if type(content.get("format")) is not int:
        raise ValueError("its 'format' is not a whole number")
    return content
