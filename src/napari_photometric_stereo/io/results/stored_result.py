"""All that a result folder is written from, and reading that back."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.model.scene import Scene
from ...core.surface.maps import SurfaceMaps
from ...report.description import Description
from ...report.report import Report
from ..names import listed
from ..own_output import REPORT
from .annotations import ANNOTATIONS, Annotations, read_annotations
from .folder import MASK, OPTIONAL_MAPS, PAGE, SCENE
from .map_files import decode_normals, read_map
from .private_paths import without_folders
from .report_file import ReportFile
from .scene_file import read_scene
from .sources import Input
from .thumbnails import read_thumbnails


@dataclass(frozen=True, eq=False)
class StoredResult:
    """A result as its folder holds it: with no photos, and nothing that could compute it again.

    Attributes
    ----------
    inputs
        The files that it was made from, by their key in report.json.
    mask
        The one that was given or drawn, at the photos' size.
    thumbnails
        A small JPEG of each photo, or none.
    made_with
        The release that computed the maps.
    orientation
        The EXIF code by which the photos' stored pixels were turned upright.
    """

    report: Report
    maps: SurfaceMaps
    scene: Scene | None
    annotations: Annotations | None
    description: Description
    inputs: Mapping[str, Input]
    mask: np.ndarray | None
    thumbnails: tuple[bytes, ...]
    made_with: str
    orientation: int


def read_result(stored: ReportFile) -> tuple[StoredResult, list[str]]:
    """With a sentence on each file that the maps can do without, and that is damaged.

    What is damaged in report.json itself is left in `stored`.
    """
    folder, files, report = stored.folder, stored.files(), stored.report()
    surface, camera = stored.surface()
    shape, damage = (surface.rows, surface.cols), []
    normals = decode_normals(read_map(folder / "normals.png", shape))
    albedo, height, fit = (
        read_map(folder / f"{x}.tif", shape) for x in ("albedo", "height", "fit")
    )
    normals[np.isnan(height)] = 0, 0, 1
    maps = SurfaceMaps(normals, albedo, height, fit, surface.step, surface.pixel_mm, camera)
    readers = {
        SCENE: lambda path: read_scene(path, report),
        MASK: lambda path: np.atleast_3d(read_map(path))[..., 0] > 0,
        **dict.fromkeys(OPTIONAL_MAPS.values(), lambda path: read_map(path, shape)),
    }
    parts: dict[str, Any] = {}
    for name in sorted(readers.keys() & set(files)):
        try:
            parts[name] = readers[name](folder / name)
        except PhotometricStereoError as error:
            damage.append(f"{without_folders(str(error), [folder])} The maps do not need it.")
    more = {attribute: parts[name] for attribute, name in OPTIONAL_MAPS.items() if name in parts}
    result = StoredResult(
        report,
        replace(maps, **more),
        parts.get(SCENE),
        read_annotations(folder / ANNOTATIONS) if ANNOTATIONS in files else None,
        stored.description(),
        stored.inputs(),
        parts.get(MASK),
        read_thumbnails(folder / PAGE, len(report.frames)),
        stored.made_with(),
        stored.orientation(),
    )
    return result, damage


def describe_damage(damage: Iterable[Exception]) -> list[str]:
    """One sentence on the keys of report.json that were passed over; none if there are none."""
    problems = listed(dict.fromkeys(map(str, damage)), most=6)
    way_out = "The result was opened without what is damaged. Correct the file, or copy it again."
    return [f"{REPORT} is damaged: {problems}. {way_out}"] if problems else []
