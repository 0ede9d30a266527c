"""A result folder: which files it holds, whether one may be written, and reading it back."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.model.camera import Camera
from ...core.surface.maps import SurfaceMaps
from ...report.report import Report, report_from_dict
from ..atomic import recover, staged
from ..own_output import PROGRAM, REPORT
from ..relightable.openlime import OPENLIME_FILES
from .annotations import ANNOTATIONS, Annotations, read_annotations, write_annotations
from .export_options import RELIGHTABLE_NAMES, ExportOptions
from .map_files import decode_normals
from .meshes import SUFFIXES, mesh_file_names
from .sources import Input

FORMAT = 3
"""Of the folder. 2 added the lens, and 3 its distortion and pose: lengths need them."""

MASK = "mask.png"
LIGHTS = "lights.lp"
SCENE = "model.json"
NORMAL_ERROR = "normal-error.tif"
DIRECTX_NORMALS = "normals-directx.png"

_ALWAYS = (
    REPORT,
    "report.html",
    "normals.png",
    "height.tif",
    "albedo.tif",
    "albedo.png",
    "fit.tif",
)
_OPTIONAL = (
    LIGHTS,
    SCENE,
    NORMAL_ERROR,
    MASK,
    DIRECTX_NORMALS,
    ANNOTATIONS,
    *RELIGHTABLE_NAMES.values(),
)
_OPENLIME = RELIGHTABLE_NAMES["openlime"]
_MESHES = tuple(name for suffix in SUFFIXES for name in mesh_file_names(f"mesh{suffix}"))


def is_result(path: str | Path) -> bool:
    """Whether `path` is a result folder or the report.json in one, of this format or another."""
    return _stored_report(result_folder(path)) is not None


def result_folder(path: str | Path) -> Path:
    """The folder, given either it or its report.json."""
    path = Path(path)
    return path.parent if path.name == REPORT and not path.is_dir() else path


def read_report(folder: Path) -> Report:
    """The report of the result in `folder`."""
    with _report_content(folder) as content:
        return report_from_dict(content)


def read_inputs(folder: Path) -> dict[str, Input]:
    """What the result was made from, by its key in report.json."""
    with _report_content(folder) as content:
        stored = content["sources"].items()
        return {name: Input.find(source, folder) for name, source in stored if source is not None}


def read_maps(folder: Path) -> SurfaceMaps:
    """The result's surface."""
    with _report_content(folder) as content:
        surface = content["surface"]
        shape, step, pixel_mm = (
            (surface["rows"], surface["cols"]),
            surface["step"],
            surface["pixel_mm"],
        )
        pose = surface.get("pose") and tuple(tuple(map(float, row)) for row in surface["pose"])
        lens = (float(surface.get(name, 0)) for name in ("closeness", "distortion"))
        camera = Camera(next(lens), next(lens), pose)
    normals = decode_normals(_read_map(folder / "normals.png", shape))
    albedo, height, fit = (
        _read_map(folder / f"{name}.tif", shape) for name in ("albedo", "height", "fit")
    )
    normals[np.isnan(height)] = 0, 0, 1
    has_bounds = own_file(folder, NORMAL_ERROR) is not None
    bounds = _read_map(folder / NORMAL_ERROR, shape) if has_bounds else None
    return SurfaceMaps(normals, albedo, height, fit, step, pixel_mm, camera, bounds)


def read_given_mask(folder: Path) -> np.ndarray | None:
    """The mask that was given or drawn, at the photos' size; None if there was none."""
    return _read_map(folder / MASK) > 0 if MASK in _listed_files(folder) else None


def own_file(folder: Path, *names: str) -> Path | None:
    """The first of these files that belongs to the result and is still there."""
    listed = _listed_files(folder)
    return next((folder / x for x in names if x in listed and (folder / x).is_file()), None)


@contextmanager
def _report_content(folder: Path) -> Iterator[dict[str, Any]]:
    content = _readable_report(folder)
    try:
        yield content
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise PhotometricStereoError(
            f"{folder / REPORT} is damaged ({error!r}). Copy it again, or reconstruct again."
        ) from error


def stored_annotations(folder: Path) -> Annotations | None:
    """Those of the result in `folder`; None if there is no result, or it has none."""
    is_ours = ANNOTATIONS in _listed_files(folder) and (folder / ANNOTATIONS).exists()
    return read_annotations(folder / ANNOTATIONS) if is_ours else None


def replace_annotations(folder: Path, annotations: Annotations) -> None:
    """Give a result other annotations. Its maps, and its format, stay as they are."""
    content = _readable_report(folder)
    earlier = [ANNOTATIONS] if ANNOTATIONS in _listed_files(folder) else []
    with staged(folder, replacing=earlier or [REPORT], last=REPORT) as draft:
        write_annotations(draft / ANNOTATIONS, annotations)
        if not earlier:
            write_report(draft, {**content, "files": sorted([*_listed_files(folder), ANNOTATIONS])})


def write_report(folder: Path, content: dict[str, Any]) -> None:
    """Write report.json."""
    (folder / REPORT).write_text(json.dumps(content, indent=1, allow_nan=False), "ascii")


def file_names(options: ExportOptions, optional: Mapping[str, bool]) -> tuple[str, ...]:
    """The files that a result will consist of, with those `optional` ones that are wanted."""
    extra = [name for name, wanted in optional.items() if wanted]
    extra += [DIRECTX_NORMALS] * (options.normal_map == "directx")
    extra += [RELIGHTABLE_NAMES[kind] for kind in options.relightable]
    return (*_ALWAYS, *mesh_file_names(f"mesh.{options.mesh_format}"), *extra)


def files_to_replace(folder: Path, names: tuple[str, ...], *, overwrite: bool) -> tuple[str, ...]:
    """The files of an earlier result that make way for `names`. Raise if `folder` is occupied."""
    earlier = _stored_report(folder)
    if earlier is not None and not overwrite:
        raise PhotometricStereoError(
            f"{folder} already holds a result. Choose another folder, or ask to overwrite it."
        )
    known = (*_ALWAYS, *_MESHES, *_OPTIONAL)
    listed = _listed_files(folder)
    ours = tuple(name for name in known if name in listed and _is_replaceable(folder / name))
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
    return (
        path.name == _OPENLIME
        and not path.is_symlink()
        and all(
            item.name in OPENLIME_FILES or item.name.startswith(("._", ".DS_Store"))
            for item in path.iterdir()
        )
    )


def _listed_files(folder: Path) -> list[str]:
    listed = (_stored_report(folder) or {}).get("files")
    return [name for name in listed if isinstance(name, str)] if isinstance(listed, list) else []


def _readable_report(folder: Path) -> dict[str, Any]:
    try:
        content = _parse_report(folder)
    except (OSError, ValueError) as error:
        raise PhotometricStereoError(
            f"{folder} is not a result: its {REPORT} cannot be used ({error}). Give the folder "
            "that a reconstruction was saved to, or reconstruct again."
        ) from error
    if content["format"] > FORMAT:
        raise PhotometricStereoError(
            f"{folder} was saved by a newer release ({content.get('version')}) in format "
            f"{content['format']}; this one reads up to format {FORMAT}. Upgrade "
            "napari-photometric-stereo to open it."
        )
    return content


def _stored_report(folder: Path) -> dict[str, Any] | None:
    try:
        return _parse_report(folder)
    except (OSError, ValueError):
        return None


def _parse_report(folder: Path) -> dict[str, Any]:
    recover(folder)
    if not (folder / REPORT).is_file():
        raise ValueError("there is none")
    content = json.loads((folder / REPORT).read_bytes())
    if not isinstance(content, dict) or content.get("program") != PROGRAM:
        raise ValueError("another program wrote it")
    if not isinstance(content.get("format"), int):
        raise ValueError("its format is not a whole number")
    return content


def _read_map(path: Path, shape: tuple[int, int] | None = None) -> np.ndarray:
    import imagecodecs
    import tifffile

    way_out = "Copy the whole result folder again, or reconstruct again."
    try:
        is_png = path.suffix == ".png"
        values = imagecodecs.png_decode(path.read_bytes()) if is_png else tifffile.imread(path)
    except Exception as error:  # decoders raise nearly any type on a damaged file
        raise PhotometricStereoError(f"{path} cannot be read ({error}). {way_out}") from error
    if shape is None:
        return values
    wanted = (np.uint16, (3,)) if is_png else (np.float32, (2, 3))
    if values.shape[:2] != shape or values.dtype != wanted[0] or values.ndim not in wanted[1]:
        raise PhotometricStereoError(f"{path} has been changed since it was saved. {way_out}")
    return values
