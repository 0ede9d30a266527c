"""The flags of `photostereo reconstruct`. Its work is imported late, so that --help is quick."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..io.results.export_options import DEFAULT_FACES, ExportOptions
from .flags import (
    PHOTOS_HELP,
    FacesFlag,
    MeshFormatFlag,
    NormalMapFlag,
    OutFlag,
    OverwriteFlag,
    RelightableFlag,
    SaveKeptFlag,
    SolidFlag,
    settings_from,
    usage_errors,
    with_setting_flags,
)


@with_setting_flags
def reconstruct(
    photos: Annotated[list[Path], typer.Argument(help=PHOTOS_HELP)],
    out: OutFlag,
    overwrite: OverwriteFlag = False,
    mesh_format: MeshFormatFlag = "ply",
    faces: FacesFlag = DEFAULT_FACES,
    normal_map: NormalMapFlag = "opengl",
    solid: SolidFlag = None,
    relightable: RelightableFlag = None,
    save_kept: SaveKeptFlag = None,
    **flags: Any,
) -> None:
    """Recover the surface and save it. Several captures give one subfolder of OUT each."""
    settings = settings_from(flags)
    with usage_errors():
        options = ExportOptions(mesh_format, faces, normal_map, relightable or (), solid)
    from . import reconstructing

    if len(photos) == 1:
        reconstructing.reconstruct(
            photos[0], settings, out, options, overwrite=overwrite, kept_folder=save_kept
        )
    else:
        reconstructing.reconstruct_each(
            photos, settings, out, options, overwrite=overwrite, kept_folder=save_kept
        )
