"""A surface with the report that goes with it."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..core.model.scene import Scene
from ..core.progress import Progress, silent
from ..core.relighting.catalogue import ViewName, ViewSettings
from ..core.surface.maps import SurfaceMaps
from ..core.surface.profiles import Profile
from ..io.own_output import PROGRAM
from ..io.results.annotations import Annotations
from ..io.results.export_options import (
    DEFAULT_FACES,
    ExportOptions,
    MeshFormat,
    NormalMap,
    RelightableFormat,
)
from ..io.results.result_files import write_result
from ..io.results.sources import require_apart
from ..io.results.stored_result import StoredResult
from ..io.results.strokes import Overlay
from ..report.description import Description, checked_changes
from ..report.measurements import bounded_profile
from ..report.report import Report
from .checking.assessment import Assessment
from .saving.figure import FigureOptions, figure_path, save_view
from .saving.result import save_kept_photos, save_relightable
from .saving.sections import save_sections
from .saving.sources import Sources
from .saving.tracing import save_tracing
from .settings import Settings
from .solving.relightable import fit_relightable
from .solving.surface import solve


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """A surface with its report, from photos, a saved folder or a relightable file.

    The maps are float32, of the photos' size. Of the attributes, only `report` is public: the
    others are what the pipeline passes on, and may change.

    Attributes
    ----------
    report : Report
        What `check` returns. Read its verdict before you trust the surface.
    """

    report: Report
    maps: SurfaceMaps
    settings: Settings
    sources: Sources
    scene: Scene | None = None
    annotations: Annotations | None = None
    describe: Mapping[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        rows, cols = self.height.shape
        return f"<Reconstruction of {self.report.name!r}: {self.report.verdict}, {cols} x {rows}>"

    @property
    def description(self) -> Description:
        """Site, object, creator, date, licence and other keys, as a mapping of text."""
        return self.sources.description | self.describe

    @property
    def normals(self) -> np.ndarray:
        """(rows, cols, 3) unit vectors: x right, y up, z towards the camera."""
        return self.maps.normals

    @property
    def albedo(self) -> np.ndarray:
        """Linear reflectance up to a factor; (rows, cols, 3) for colour photos."""
        return self.maps.albedo

    @property
    def height(self) -> np.ndarray:
        """Towards the camera, in pixels, or millimetres if `width` was set; NaN off the mask."""
        return self.maps.height

    @property
    def fit(self) -> np.ndarray:
        """Root-mean-square residual over brightness: 0 is a perfect fit. NaN off the mask."""
        return self.maps.fit

    @property
    def normal_error(self) -> np.ndarray | None:
        """Each normal's bound in degrees; None if the lights were not checked."""
        return self.maps.normal_error

    @property
    def mask(self) -> np.ndarray:
        """True where there is a surface."""
        return self.maps.mask

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        overwrite: bool = False,
        mesh_format: MeshFormat = "ply",
        faces: int = DEFAULT_FACES,
        normal_map: NormalMap = "opengl",
        relightable: RelightableFormat | Sequence[RelightableFormat] = (),
        solid: float | None = None,
        progress: Progress | None = None,
        describe: Mapping[str, str] | None = None,
    ) -> None:
        """Write maps, mesh, lights and reports: all of them or, on any failure, none.

        Parameters
        ----------
        overwrite
            Replace an earlier result in `folder`. Other files are never replaced. Notes and
            description stay with the same capture. Those of another, and a drawn mask, are set
            aside in the folder, with a warning.
        faces
            The most triangles that the mesh may have.
        normal_map
            "directx" adds normals-directx.png, with green down, beside normals.png.
        relightable
            Any of "rti", "ptm", "web" (relightable.html) and "openlime". A loaded result keeps
            those that it has.
        solid
            Close the mesh with walls and a base, this many millimetres thick at its thinnest.
        describe
            Changes to the `description`, such as ``{"site": "Luine"}``. An empty value removes one.
        """
        options = ExportOptions(mesh_format, faces, normal_map, relightable, solid)
        if (saved := self.sources.saved) is not None:
            options = replace(options, relightable=(*options.relightable, *saved.relightable))
        result = replace(self, describe={**self.describe, **checked_changes(describe)})
        notes = save_result(
            folder, result, options, overwrite=overwrite, progress=progress or silent
        )
        for note in notes:
            warnings.warn(f"In {folder}, {note}", stacklevel=2)

    def save_figure(
        self,
        path: str | os.PathLike[str],
        view: ViewName = "raking",
        *,
        light: tuple[float, float] | None = None,
        remove_shape: float | None = None,
        scale_bar: bool = True,
        light_mark: bool = True,
        show: Overlay | Sequence[Overlay] = (),
        turn: float = 0,
        crop: ArrayLike | None = None,
        print_scale: str | None = None,
        dpi: float | None = None,
        seen_from: tuple[float, float] | None = None,
        exaggeration: float = 1,
        overwrite: bool = False,
        progress: Progress | None = None,
        **controls: float,
    ) -> None:
        """Save a view for print, as PNG, JPEG, TIFF or PDF.

        Parameters
        ----------
        view
            "raking", "colour", "specular", "multi-light", "marks", "openness", "curvature",
            "height", "normals", "albedo" or "pigment".
        light
            Azimuth and elevation in degrees: counter-clockwise from the right, and 0 to 90.
        remove_shape
            First take away all relief wider than this, in per cent of the picture's width.
        scale_bar, light_mark
            Whether to draw these in a strip below the picture.
        show
            Any of "tracing", "pins" and "lines", to draw over the picture.
        turn, crop
            Degrees counter-clockwise, and two opposite corners as (column, row) of the photos.
        print_scale, dpi
            Such as "1:2" and 300. With both, the picture is resampled.
        seen_from, exaggeration
            For a figure in 3D: the viewer's azimuth and elevation, and a stretch of the height.
        overwrite
            Replace a file of that name, unless it is a photo or part of a result.
        **controls
            The view's own, such as ``shadows=0`` or ``size=5``.
        """
        chosen, progress = ViewSettings(view, light, controls), progress or silent
        options = FigureOptions(
            remove_shape=remove_shape,
            scale_bar=scale_bar,
            light_mark=light_mark,
            show=show,
            turn=turn,
            crop=crop,
            print_scale=print_scale,
            dpi=dpi,
            seen_from=seen_from,
            exaggeration=exaggeration,
        )
        path = figure_path(path, self, overwrite=overwrite)
        shown = with_relightable(self, progress) if view == "colour" else self
        save_view(path, shown, chosen, options, progress)

    def save_tracing(
        self,
        path: str | os.PathLike[str],
        *,
        sensitivity: float | None = None,
        size: float | None = None,
        raised: bool = False,
        turn: float = 0,
        crop: ArrayLike | None = None,
        print_scale: str | None = None,
        overwrite: bool = False,
    ) -> None:
        """Save the stored tracing or, with none, the one that is found, as SVG, DXF or GeoJSON.

        Parameters
        ----------
        sensitivity, size, raised
            Any of these finds lines anew: from 0 to 1 (0.5), the marks' width over the one that
            is found (1), and ridges in place of grooves. Drawn and edited lines stay.
        turn, crop, print_scale
            For an SVG, as for `save_figure`.
        """
        save_tracing(
            path,
            self,
            sensitivity=sensitivity,
            size=size,
            raised=raised,
            turn=turn,
            crop=crop,
            print_scale=print_scale,
            overwrite=overwrite,
        )

    def save_sections(
        self,
        path: str | os.PathLike[str],
        lines: Sequence[ArrayLike] | None = None,
        *,
        exaggeration: float | None = None,
        print_scale: str | None = None,
        overwrite: bool = False,
    ) -> None:
        """Save sections as a drawing (PDF, SVG or PNG) or as a table (CSV).

        Parameters
        ----------
        lines
            Each as for `profile`. By default, those that were saved with the result.
        exaggeration
            Of the height; 1 is none. By default a round one that fills the plot.
        print_scale
            Such as "1:1". By default each section fills the width of a page.
        """
        save_sections(
            path,
            self,
            lines,
            exaggeration=exaggeration,
            print_scale=print_scale,
            overwrite=overwrite,
        )

    def profile(self, line: ArrayLike) -> Profile:
        """Measure the groove or ridge that a line crosses, from the surface on either side.

        Parameters
        ----------
        line
            Two or more points, each a row and a column of the photos.

        Returns
        -------
        Profile
            With `kind` ("groove", "ridge" or None), `depth`, its `bound`, `width`, its
            `width_bound` and `unit`; and the arrays `distance`, `height` and `baseline`.
        """
        return bounded_profile(self.maps, line, self.report)

    def save_kept(
        self, folder: str | os.PathLike[str], *, progress: Progress | None = None
    ) -> None:
        """Copy the kept photos, with their lights and mask, into a new folder."""
        progress = progress or silent
        assessment = self.sources.checked(self.report, self.settings, progress)
        save_kept_photos(folder, assessment, progress=progress)


def reconstruction_of(
    assessment: Assessment,
    progress: Progress = silent,
    *,
    preview: bool = False,
    hold: bool = False,
) -> Reconstruction:
    """Solve checked photos. `preview` and `hold` are as for `solve`."""
    maps = solve(assessment, progress, preview=preview, hold=hold)
    sources = Sources.of(assessment)
    return Reconstruction(assessment.report, maps, assessment.settings, sources, assessment.scene)


def with_relightable(result: Reconstruction, progress: Progress = silent) -> Reconstruction:
    """The result with its relightable image in memory, if it has one or its photos are at hand."""
    sources = result.sources
    image = sources.relightable
    if image is None and (sources.assessment or sources.path("photos")):
        assessment = sources.checked(result.report, result.settings, progress)
        image = fit_relightable(assessment, progress, preview=result.maps.step > 1)
    return replace(result, sources=replace(sources, image=image))


def save_result(
    folder: str | os.PathLike[str],
    result: Reconstruction,
    options: ExportOptions,
    *,
    overwrite: bool = False,
    seen: Annotations | None = None,
    progress: Progress = silent,
) -> list[str]:
    """Write every file or, on any failure, none. Return a sentence on each that was set aside.

    `seen` holds the annotations that the caller last wrote to `folder`. By default, they are those
    that the result was loaded with, if it came from there.
    """
    folder, sources = Path(folder).expanduser(), result.sources
    require_apart(folder, sources.origin)
    if seen is None and sources.saved and sources.saved.folder == folder.resolve():
        seen = sources.saved.annotations
    return write_result(
        folder,
        as_stored(result),
        options,
        describe=result.describe,
        seen=seen,
        write_relightable=partial(
            save_relightable, options.relightable, sources, result.settings, progress
        ),
        overwrite=overwrite,
        progress=progress,
    )


def as_stored(result: Reconstruction) -> StoredResult:
    """What a folder would hold of it, but for the changes in `describe`."""
    sources = result.sources
    return StoredResult(
        result.report,
        result.maps,
        result.scene,
        result.annotations,
        sources.description,
        sources.inputs,
        sources.mask,
        sources.thumbnails(),
        sources.saved.made_with if sources.saved else version(PROGRAM),
        sources.orientation,
    )
