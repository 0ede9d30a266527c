"""A surface with the report that goes with it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..core.model.scene import Scene
from ..core.progress import Progress, silent
from ..core.relighting.catalogue import ViewName, ViewSettings
from ..core.surface.maps import SurfaceMaps
from ..core.surface.profiles import Profile
from ..io.results.annotations import Annotations
from ..io.results.export_options import (
    DEFAULT_FACES,
    ExportOptions,
    MeshFormat,
    NormalMap,
    RelightableFormat,
)
from ..io.results.folder import stored_annotations
from ..io.results.result_files import write_result
from ..io.results.sources import require_apart
from ..report.description import Description
from ..report.measurements import bounded_profile
from ..report.report import Report
from .checking.assessment import Assessment
from .saving.figure import renderer_for, require_new_figure, save_figure
from .saving.relightable_files import write_relightable_files
from .saving.result import save_kept_photos
from .saving.sources import Sources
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
    ) -> None:
        """Write maps, mesh, lights and reports: all of them or, on any failure, none.

        Parameters
        ----------
        overwrite
            Replace an earlier result in `folder`. Other files are never replaced.
        faces
            The most triangles that the mesh may have.
        normal_map
            "directx" adds normals-directx.png, with green down, beside normals.png.
        relightable
            Any of "rti", "ptm", "web" (relightable.html) and "openlime".
        solid
            Close the mesh with walls and a base, this many millimetres thick at its thinnest.
        """
        options = ExportOptions(mesh_format, faces, normal_map, relightable, solid)
        save_result(folder, self, options, overwrite=overwrite, progress=progress or silent)

    def save_figure(
        self,
        path: str | os.PathLike[str],
        view: ViewName = "raking",
        *,
        light: tuple[float, float] | None = None,
        remove_shape: float | None = None,
        scale_bar: bool = True,
        light_mark: bool = True,
        overwrite: bool = False,
        progress: Progress | None = None,
        **controls: float,
    ) -> None:
        """Save a view at full size as PNG, JPEG or TIFF.

        Parameters
        ----------
        view
            "raking", "colour", "specular", "multi-light", "openness", "curvature", "height",
            "normals" or "albedo".
        light
            Azimuth and elevation in degrees: counter-clockwise from the right, and 0 to 90.
        remove_shape
            First take away all relief wider than this, in per cent of the picture's width.
        scale_bar, light_mark
            Whether to draw these in the corners.
        overwrite
            Replace a file of that name.
        **controls
            The view's own, such as ``shadows=0`` or ``size=5``.
        """
        chosen, progress = ViewSettings(view, light, controls), progress or silent
        require_new_figure(path, overwrite=overwrite)
        shown = with_relightable(self, progress) if view == "colour" else self
        renderer = renderer_for(self.maps, shown.sources.image, remove_shape)
        save_figure(
            path, renderer, chosen, scale_bar=scale_bar, light_mark=light_mark, progress=progress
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
            With `kind` ("groove", "ridge" or None), `depth`, its `bound`, `width` and `unit`; and
            the arrays `distance`, `height` and `baseline`.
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
    progress: Progress = silent,
) -> None:
    """Write maps, mesh, lights and reports: all of them or, on any failure, none.

    If the result has no annotations, those of one that it overwrites are kept: they are hand work.
    """
    folder, sources, annotations = Path(folder).expanduser(), result.sources, result.annotations
    require_apart(folder, sources.origin)
    if annotations is None and overwrite:
        annotations = stored_annotations(folder)

    def write_relightable(draft: Path) -> None:
        source = None if sources.assessment else sources.relightable
        write_relightable_files(
            draft,
            source or sources.checked(result.report, result.settings, progress),
            result.report,
            result.maps,
            options.relightable,
            annotations or Annotations(),
            progress,
        )

    write_result(
        folder,
        result.report,
        result.maps,
        result.scene,
        thumbnails=sources.thumbnails(),
        mask=sources.mask,
        inputs=sources.inputs,
        options=options,
        annotations=annotations,
        write_relightable=write_relightable,
        overwrite=overwrite,
        progress=progress,
    )
