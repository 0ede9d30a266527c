"""The flags of `photostereo reconstruct`. Its work is imported late, so that --help is quick."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..io.results.export_options import DEFAULT_FACES, ExportOptions
from ..report.description import STANDARD_KEYS, standard_key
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

DescribeFlag = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=VALUE",
        help=f"Describe the record: {', '.join(STANDARD_KEYS)}, or any key. Repeatable.",
        rich_help_panel="Description",
    ),
]
SpreadsheetFlag = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="A CSV or .xlsx file with a row for each capture: its name, width and description.",
        rich_help_panel="Description",
    ),
]


def describe_from(entries: list[str] | None) -> dict[str, str]:
    """What --describe says. A key that is given twice, as for two creators, gets both values."""
    changes: dict[str, str] = {}
    for entry in entries or ():
        key, sign, value = entry.partition("=")
        if not (sign and key.strip()):
            raise typer.BadParameter(
                f"Give KEY=VALUE, as in 'site=Luine', and not {entry!r}.", param_hint="--describe"
            )
        key = standard_key(key)
        changes[key] = "; ".join(filter(None, (changes.get(key), value)))
    return changes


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
    describe: DescribeFlag = None,
    spreadsheet: SpreadsheetFlag = None,
    **flags: Any,
) -> None:
    """Recover and save the surface. Several captures get a subfolder of OUT each, and an index."""
    settings, changes = settings_from(flags), describe_from(describe)
    with usage_errors():
        options = ExportOptions(mesh_format, faces, normal_map, relightable or (), solid)
    from ..pipeline.batch import plan_batch
    from . import reconstructing, terminal

    jobs, notes = plan_batch(photos, settings, changes, spreadsheet)
    terminal.print_notes(notes)
    if len(photos) > 1:
        reconstructing.reconstruct_each(
            jobs, out, options, overwrite=overwrite, kept_folder=save_kept
        )
    else:
        reconstructing.reconstruct(
            jobs[0].path,
            jobs[0].settings,
            out,
            options,
            overwrite=overwrite,
            kept_folder=save_kept,
            describe=jobs[0].describe,
        )
