"""The relightable files of a result. The page and OpenLIME's folder are made from the .rti."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ...core.progress import Progress
from ...core.relighting.catalogue import ViewSettings
from ...core.relighting.fitting import Coding, converted
from ...core.relighting.relightable import Basis, Relightable
from ...core.relighting.renderer import Renderer
from ...core.surface.maps import SurfaceMaps
from ...io.relightable.openlime import (
    as_jpeg,
    term_picture,
    write_openlime_index,
    write_openlime_plane,
)
from ...io.relightable.ptm import PtmFile
from ...io.relightable.rti import RtiFile
from ...io.results.annotations import Annotations
from ...io.results.export_options import RELIGHTABLE_NAMES
from ...io.results.relightable_page import STILL_VIEWS, page_reduction, write_page
from ...report.report import Report
from ..checking.assessment import Assessment
from ..solving.relightable import stream_relightable
from ..workers import in_parallel, watched
from .figure import draw_picture

_PAGE_QUALITY = 90  # of the page's JPEGs: half the size of 95, and it is sent by mail


def write_relightable_files(
    folder: Path,
    source: Assessment | Relightable,
    report: Report,
    maps: SurfaceMaps,
    formats: Sequence[str],
    annotations: Annotations,
    progress: Progress,
) -> None:
    """Write the `formats` into a staging folder, at the size of `maps`."""
    paths = {name: folder / file for name, file in RELIGHTABLE_NAMES.items()}
    bases: list[Basis] = ["hsh"] if set(formats) - {"ptm"} else []
    bases += ["ptm"] if "ptm" in formats else []
    made: list[RtiFile] = []

    def begin(shape: tuple[int, int], coding: Coding) -> RtiFile | PtmFile:
        if coding.basis == "ptm":
            return PtmFile(paths["ptm"], shape, coding)
        made.append(RtiFile(paths["rti"], shape, coding))
        return made[0]

    if isinstance(source, Relightable):
        for basis in bases:
            convert = partial(converted, source, basis)
            image = watched(convert, "Converting the relightable image", progress)
            begin(image.shape, Coding(basis, image.scale, image.bias)).write(0, image.planes)
    else:
        stream_relightable(source, bases, begin, progress, preview=maps.step > 1)
    if "openlime" in formats:
        _write_openlime(paths["openlime"], made[0], maps, progress)
    if "web" in formats:
        _write_page(paths["web"], made[0], report, maps, annotations, progress)
    if "rti" not in formats:
        paths["rti"].unlink(missing_ok=True)


def _write_openlime(folder: Path, rti: RtiFile, maps: SurfaceMaps, progress: Progress) -> None:
    folder.mkdir()
    normals = draw_picture(Renderer(maps), ViewSettings("normals"), progress)
    normals[~maps.mask] = 128, 128, 255
    write_openlime_index(folder, rti, normals, maps.pixel_mm and maps.spacing)
    terms = range(len(rti.coding.scale))
    report = partial(progress, "Writing OpenLIME's planes")
    in_parallel(partial(write_openlime_plane, folder, rti), terms, report)


def _write_page(
    path: Path,
    rti: RtiFile,
    report: Report,
    maps: SurfaceMaps,
    annotations: Annotations,
    progress: Progress,
) -> None:
    reduction, renderer = page_reduction(rti.shape), Renderer(maps)

    def plane(term: int) -> bytes:
        return as_jpeg(term_picture(rti, term, reduction), _PAGE_QUALITY)

    def still(name: str) -> bytes:
        view = annotations.view
        view = view if view is not None and view.name == name else ViewSettings(name)
        return as_jpeg(draw_picture(renderer, view, progress, reduction), _PAGE_QUALITY)

    stills = {name: still(name) for name in STILL_VIEWS}
    planes = in_parallel(plane, range(len(rti.coding.scale)), partial(progress, "Writing the page"))
    write_page(path, report, maps, annotations, rti.coding, planes, stills)
