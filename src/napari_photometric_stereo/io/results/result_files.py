"""Writing the files of a result folder, several at a time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ...core.model.scene import Scene
from ...core.progress import Progress
from ...core.relighting.display import display_colours, white_level
from ...core.surface.maps import SurfaceMaps
from ...core.surface.relief import height_unit
from ...core.threads import in_parallel
from ...report.report import Report
from ..atomic import staged
from ..lights.lp_export import write_lp
from ..own_output import PROGRAM, REPORT
from .annotations import ANNOTATIONS, Annotations, write_annotations
from .export_options import ExportOptions
from .folder import (
    DIRECTX_NORMALS,
    FORMAT,
    LIGHTS,
    MASK,
    NORMAL_ERROR,
    SCENE,
    file_names,
    files_to_replace,
    write_report,
)
from .html_report import render_report
from .map_files import encode_normals, write_float_map, write_picture
from .meshes import surface_files
from .scene_file import write_scene
from .sources import Input


def write_result(
    folder: Path,
    report: Report,
    maps: SurfaceMaps,
    scene: Scene | None,
    *,
    thumbnails: Sequence[bytes],
    mask: np.ndarray | None,
    inputs: Mapping[str, Input],
    options: ExportOptions,
    annotations: Annotations | None,
    write_relightable: Callable[[Path], None],
    overwrite: bool,
    progress: Progress,
) -> None:
    """Write every file of the result, or none.

    `mask` is the one that was given or drawn. `write_relightable` puts the relightable files that
    the options name into the folder that it is given.
    """
    optional = {
        LIGHTS: bool(report.frames),
        SCENE: scene is not None,
        NORMAL_ERROR: maps.normal_error is not None,
        MASK: mask is not None,
        ANNOTATIONS: annotations is not None,
    }
    names = file_names(options, optional)
    earlier = files_to_replace(folder, names, overwrite=overwrite)
    content = {
        **report.to_dict(),
        "format": FORMAT,
        "program": PROGRAM,
        "version": version(PROGRAM),
        "surface": _describe_surface(maps),
        "export": asdict(options),
        "sources": dict.fromkeys(("photos", "lights", "mask"))
        | {name: source.to_dict(folder) for name, source in inputs.items()},
        "files": sorted(names),
    }
    with staged(folder, replacing=earlier, last=REPORT) as draft:

        def normal_map(name: str, convention: str) -> None:
            write_picture(draft / name, encode_normals(maps.normals, convention))

        def mesh() -> None:
            files = surface_files(f"mesh.{options.mesh_format}", maps, options)
            for name, encoded in files.items():
                (draft / name).write_bytes(encoded)

        def albedo_picture() -> None:
            colours = display_colours(maps.albedo, white_level(maps.albedo))
            write_picture(draft / "albedo.png", colours)

        def page() -> None:
            html = render_report(report, maps, thumbnails, content)
            (draft / "report.html").write_text(html, "utf-8", errors="replace")

        jobs: list[Callable[[], object]] = [
            lambda: normal_map("normals.png", "opengl"),
            albedo_picture,
            mesh,
            lambda: write_float_map(draft / "albedo.tif", maps.albedo, maps),
            page,
            lambda: write_float_map(draft / "height.tif", maps.height, maps),
            lambda: write_float_map(draft / "fit.tif", maps.fit, maps),
        ]
        if DIRECTX_NORMALS in names:
            jobs.insert(0, lambda: normal_map(DIRECTX_NORMALS, "directx"))
        if mask is not None:
            jobs.append(lambda: write_picture(draft / MASK, mask * np.uint8(255)))
        if (bounds := maps.normal_error) is not None:
            jobs.append(lambda: write_float_map(draft / NORMAL_ERROR, bounds, maps))
        if scene is not None:
            jobs.append(lambda: write_scene(draft / SCENE, scene, report))
        if options.relightable:
            write_relightable(draft)
        stage = "Writing the result"
        in_parallel(lambda job: job(), jobs, lambda done: progress(stage, done), finish=True)
        if annotations is not None:
            write_annotations(draft / ANNOTATIONS, annotations)
        if LIGHTS in names:
            write_lp(draft / LIGHTS, {f.name: f.light for f in report.frames if f.kept and f.light})
        write_report(draft, content)


def _describe_surface(maps: SurfaceMaps) -> dict[str, Any]:
    rows, cols = maps.height.shape
    return {
        "rows": rows,
        "cols": cols,
        "step": int(maps.step),
        "pixel_mm": None if maps.pixel_mm is None else float(maps.pixel_mm),
        "unit": height_unit(maps),
        "closeness": float(maps.camera.closeness),
        "distortion": float(maps.camera.distortion),
        "pose": maps.camera.pose,
    }
