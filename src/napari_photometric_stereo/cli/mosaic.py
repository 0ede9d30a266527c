"""`photostereo mosaic`. Its work is imported late, so that --help is quick."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from ..io.results.export_options import DEFAULT_FACES, ExportOptions
from ..pipeline.mosaic import MOSAIC_SETTINGS
from . import terminal
from .flags import (
    FacesFlag,
    MeshFormatFlag,
    NormalMapFlag,
    OutFlag,
    OverwriteFlag,
    RelightableFlag,
    SolidFlag,
    setting_flags,
    settings_from,
    usage_errors,
)
from .reconstruct import DescribeFlag, describe_from


@setting_flags(*MOSAIC_SETTINGS)
def mosaic(
    captures: Annotated[
        list[Path], typer.Argument(help="Folders of photos, or results. --width is the first's.")
    ],
    out: OutFlag,
    overwrite: OverwriteFlag = False,
    mesh_format: MeshFormatFlag = "ply",
    faces: FacesFlag = DEFAULT_FACES,
    normal_map: NormalMapFlag = "opengl",
    solid: SolidFlag = None,
    relightable: RelightableFlag = None,
    describe: DescribeFlag = None,
    **flags: Any,
) -> None:
    """Join overlapping captures of a wall into one orthographic result."""
    settings, changes = settings_from(flags), describe_from(describe)
    with usage_errors():
        options = ExportOptions(mesh_format, faces, normal_map, relightable or (), solid)
    from ..pipeline.checking.scan import scan_of
    from ..pipeline.mosaic.joining import join
    from ..pipeline.mosaic.members import open_captures, prepare_members, require_room
    from ..pipeline.reconstruction import save_result
    from ..pipeline.workers import one_blas_thread

    sources, out = open_captures(captures), out.expanduser()
    require_room(out, sources, options, overwrite=overwrite)
    with terminal.progress_bars() as progress:
        scan = scan_of(settings, progress)
        result = join(prepare_members(sources, settings, progress), settings, scan, progress)
    terminal.print_report(result.report)
    result = replace(result, describe=changes)
    with terminal.progress_bars() as progress, one_blas_thread():
        notes = save_result(out, result, options, overwrite=overwrite, progress=progress)
    terminal.print_notes([*notes, f"Wrote {out}. Open {out / 'report.html'} in a browser."])
