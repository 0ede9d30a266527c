"""The relightable files of a result. The page and OpenLIME's folder are made from the .rti."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ...core.errors import PhotometricStereoError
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
from ...io.results.page_pictures import PagePictures, page_reduction
from ...io.results.relightable_page import write_page
from ...report.description import NO_DESCRIPTION, Description
from ...report.report import Report
from ..checking.assessment import Assessment
from ..solving.relightable import stream_relightable
from ..workers import in_parallel, watched
from .figure import draw_picture

_PAGE_QUALITY = 90  # of the page's JPEGs: half the size of 95, and it is sent by mail
_STILL_VIEWS = ("marks", "openness", "curvature", "normals")  # the page holds them as pictures


def write_relightable_files(
    folder: Path,
    source: Assessment | Relightable | None,
    report: Report,
    maps: SurfaceMaps,
    formats: Sequence[str],
    annotations: Annotations,
    progress: Progress,
    description: Description = NO_DESCRIPTION,
) -> None:
    """Write the `formats` into a staging folder, at the size of `maps`.

    With no `source`, as for a mosaic, only the page can be made. It then shades the albedo.
    """
    paths = {name: folder / file for name, file in RELIGHTABLE_NAMES.items()}
    if source is None and set(formats) - {"web"}:
        raise PhotometricStereoError(
            f"{report.name} has no photos at hand to fit a relightable image to. Put their folder "
            "beside the result, or ask only for 'web', which needs none."
        )
    rti = None if source is None else _write_images(paths, source, maps, formats, progress)
    if rti and "openlime" in formats:
        _write_openlime(paths["openlime"], rti, maps, progress)
    if "web" in formats:
        pictures = _page_pictures(rti, maps, annotations.view, progress)
        write_page(paths["web"], pictures, report, maps, annotations, description)
    if "rti" not in formats:
        paths["rti"].unlink(missing_ok=True)


def _write_images(
    paths: dict[str, Path],
    source: Assessment | Relightable,
    maps: SurfaceMaps,
    formats: Sequence[str],
    progress: Progress,
) -> RtiFile | None:
    """Write the .ptm if it is wanted, and the .rti if anything else is."""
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
    return made[0] if made else None


def _write_openlime(folder: Path, rti: RtiFile, maps: SurfaceMaps, progress: Progress) -> None:
    folder.mkdir()
    normals = draw_picture(Renderer(maps), ViewSettings("normals"), progress)
    normals[~maps.mask] = 128, 128, 255
    write_openlime_index(folder, rti, normals, maps.pixel_mm and maps.spacing)
    terms = range(len(rti.coding.scale))
    report = partial(progress, "Writing OpenLIME's planes")
    in_parallel(partial(write_openlime_plane, folder, rti), terms, report)


def _page_pictures(
    rti: RtiFile | None, maps: SurfaceMaps, last_view: ViewSettings | None, progress: Progress
) -> PagePictures:
    reduction, renderer = page_reduction(maps.height.shape), Renderer(maps)

    def still(name: str) -> bytes:
        view = last_view if last_view and last_view.name == name else ViewSettings(name)
        return as_jpeg(draw_picture(renderer, view, progress, reduction), _PAGE_QUALITY)

    def plane(rti: RtiFile, term: int) -> bytes:
        return as_jpeg(term_picture(rti, term, reduction), _PAGE_QUALITY)

    names = [*_STILL_VIEWS, *["pigment"] * (maps.albedo.ndim == 3)]
    jpegs = {name: still(name) for name in names}
    if rti is None:
        return PagePictures.of(maps, jpegs | {"albedo": still("albedo")}, None)
    terms = range(len(rti.coding.scale))
    planes = in_parallel(partial(plane, rti), terms, partial(progress, "Writing the page"))
    jpegs |= {f"term{term}": jpeg for term, jpeg in enumerate(planes)}
    return PagePictures.of(maps, jpegs, rti.coding)
