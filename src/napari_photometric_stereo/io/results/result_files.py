"""Writing the files of a result folder, several at a time."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.progress import Progress
from ...core.relighting.display import display_colours, white_level
from ...core.threads import in_parallel
from ...report.report import as_json_values
from ..atomic import staged
from ..lights.lp_export import STORED_LIGHTS, write_lp
from ..own_output import PROGRAM, REPORT
from ..photos.formats.rotation import turn_matrix
from .annotations import ANNOTATIONS, Annotations, write_annotations
from .export_options import RELIGHTABLE_NAMES, ExportOptions
from .folder import (
    DIRECTX_NORMALS,
    FORMAT,
    LIGHTS,
    MAPS,
    MASK,
    OPTIONAL_MAPS,
    PAGE,
    SCENE,
    file_names,
    files_to_replace,
    is_result,
    write_report,
)
from .hand_work import inherited, merged, set_aside
from .html_report import write_report_page
from .lock import locked
from .map_files import encode_normals, write_float_map, write_picture
from .meshes import surface_files
from .relightable_page import rewrite_page
from .report_file import ReportFile, surface_content
from .scene_file import write_scene
from .stored_result import StoredResult, read_result
from .world_files import write_world_file

_WEB_PAGE = RELIGHTABLE_NAMES["web"]


def write_result(
    folder: Path,
    result: StoredResult,
    options: ExportOptions,
    *,
    describe: Mapping[str, str],
    seen: Annotations | None,
    write_relightable: Callable[[Path, StoredResult], None],
    overwrite: bool,
    progress: Progress,
) -> list[str]:
    """Write every file of the result, or none. Return a sentence on each that was set aside.

    Parameters
    ----------
    describe
        The user's changes to the description, which overrule that of an earlier result too.
    seen
        As for `hand_work.merged`.
    write_relightable
        Puts the relightable files that the options name into the folder that it is given.
    """

    def survey() -> tuple[StoredResult, tuple[str, ...], dict[str, str]]:
        """What is to be saved, which files make way for it, and which are set aside."""
        files_to_replace(folder, (), overwrite=overwrite)
        annotations, earlier, aside = inherited(folder, result, seen)
        description = result.description | earlier | describe
        whole = replace(result, annotations=annotations, description=description)
        return whole, files_to_replace(folder, _names(whole, options), overwrite=overwrite), aside

    with locked(folder):
        first, is_new = survey()[0], not folder.exists()
    leaving: list[str] = []
    # The long work is done unlocked, so that notes can be saved meanwhile.
    with ExitStack() as until_in_place, staged(folder, replacing=leaving, last=REPORT) as draft:
        if options.relightable:
            write_relightable(draft, first)
        sources = dict.fromkeys(("photos", "lights", "mask"))
        jobs = _jobs(draft, first, options)
        jobs.append(lambda: sources.update({k: x.to_dict(folder) for k, x in first.inputs.items()}))
        in_parallel(lambda job: job(), jobs, partial(progress, "Writing the result"), finish=True)

        until_in_place.enter_context(locked(folder))
        if is_new and is_result(folder):
            raise PhotometricStereoError(
                f"Another result has just been saved in {folder}, and was left as it is. Choose "
                "another folder, or save again to overwrite it."
            )
        last, leaving[:], aside = survey()
        if (last.annotations, last.description) != (first.annotations, first.description):
            _rewrite_pages(draft, draft, last, options, _names(last, options))
        if last.annotations is not None:
            write_annotations(draft / ANNOTATIONS, last.annotations)
        write_report(draft, _report_content(last, options, sources))
        return set_aside(folder, draft, aside)


def replace_annotations(folder: Path, mine: Annotations, seen: Annotations | None) -> list[str]:
    """Give a result other annotations, in its pages too. Its maps and format stay as they are.

    Return a sentence if the pages could not follow. `seen` is as for `hand_work.merged`.
    """
    with locked(folder):
        stored = ReportFile(folder)
        result, files, notes = read_result(stored)[0], stored.files(), []
        annotations = merged(mine, seen, result.annotations) or mine
        names = sorted({*files, PAGE, ANNOTATIONS})
        leaving = [name for name in (REPORT, PAGE, ANNOTATIONS) if name in files]
        with staged(folder, replacing=leaving, last=REPORT) as draft:
            write_annotations(draft / ANNOTATIONS, annotations)
            write_report(draft, as_json_values({**stored.content, "files": names}))
            result = replace(result, annotations=annotations)
            try:
                _rewrite_pages(folder, draft, result, stored.options(), names)
                leaving += [_WEB_PAGE] * (_WEB_PAGE in names)
            except PhotometricStereoError as error:  # a damaged page must not cost the notes
                notes.append(f"{_WEB_PAGE} does not show them: {error}")
        return notes


def _rewrite_pages(
    old: Path, new: Path, result: StoredResult, options: ExportOptions, files: list[str]
) -> None:
    """Write both pages into the folder `new`, with the pictures of the web page in `old`."""
    write_report_page(new / PAGE, result, options, files)
    if _WEB_PAGE in files:
        copy_web_page(old / _WEB_PAGE, new / _WEB_PAGE, result)


def copy_web_page(old: Path, new: Path, result: StoredResult) -> None:
    """relightable.html with its own pictures, and the notes and description of `result`."""
    annotations = result.annotations or Annotations()
    rewrite_page(old, new, result.report, result.maps, annotations, result.description)


def _names(result: StoredResult, options: ExportOptions) -> list[str]:
    optional = {
        LIGHTS: result.report.frames or None,
        STORED_LIGHTS: None if result.orientation == 1 else result.report.frames or None,
        SCENE: result.scene,
        MASK: result.mask,
        ANNOTATIONS: result.annotations,
        **{name: getattr(result.maps, attribute) for attribute, name in OPTIONAL_MAPS.items()},
    }
    return sorted(file_names(options, (name for name, x in optional.items() if x is not None)))


def _jobs(draft: Path, result: StoredResult, options: ExportOptions) -> list[Callable[[], object]]:
    """All but the relightable files, the annotations and report.json; the longest come first."""
    report, maps, description = result.report, result.maps, result.description
    names = _names(result, options)

    def picture(name: str, draw: Callable[[], np.ndarray]) -> Callable[[], None]:
        return lambda: write_picture(draft / name, draw(), description)

    def mesh() -> None:
        files = surface_files(f"mesh.{options.mesh_format}", maps, options, description)
        for name, encoded in files.items():
            (draft / name).write_bytes(encoded)

    jobs: list[Callable[[], object]] = [
        picture(name, partial(encode_normals, maps.normals, convention))
        for name, convention in (("normals.png", "opengl"), (DIRECTX_NORMALS, "directx"))
        if name in names
    ]
    jobs += [picture("albedo.png", lambda: display_colours(maps.albedo, white_level(maps.albedo)))]
    jobs += [mesh, partial(write_report_page, draft / PAGE, result, options, names)]
    floats = {name: f"{name}.tif" for name in ("albedo", "height", "fit")} | OPTIONAL_MAPS
    jobs += [
        partial(write_float_map, draft / name, getattr(maps, attribute), maps, description)
        for attribute, name in floats.items()
        if name in names
    ]
    jobs += [partial(write_world_file, draft / name, maps) for name in MAPS if name in names]
    if (mask := result.mask) is not None:
        jobs.append(picture(MASK, lambda: mask * np.uint8(255)))
    if result.scene is not None:
        jobs.append(partial(write_scene, draft / SCENE, result.scene, report))
    lights = {frame.name: frame.light for frame in report.frames if frame.kept and frame.light}
    if LIGHTS in names:
        jobs.append(partial(write_lp, draft / LIGHTS, lights))
    if STORED_LIGHTS in names:
        turned = {name: tuple(x @ turn_matrix(result.orientation)) for name, x in lights.items()}
        jobs.append(partial(write_lp, draft / STORED_LIGHTS, turned))
    return jobs


def _report_content(
    result: StoredResult, options: ExportOptions, sources: dict[str, Any]
) -> dict[str, Any]:
    return {
        **result.report.to_dict(),
        "format": FORMAT,
        "program": PROGRAM,
        "version": version(PROGRAM),
        "made_with": result.made_with,
        "orientation": result.orientation,
        "description": dict(result.description),
        "surface": surface_content(result.maps),
        "export": asdict(options),
        "sources": sources,
        "files": _names(result, options),
    }
