"""`photostereo figure`."""

from pathlib import Path
from typing import Annotated

import typer

from ..core.relighting.catalogue import VIEWS, ViewName, ViewSettings
from . import terminal
from .flags import (
    usage_errors,
    with_control_flags,
)


@with_control_flags
def figure(
    result: Annotated[Path, typer.Argument(help="A result folder, or a .ptm or .rti file.")],
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="FILE", help="A .png, .jpg or .tif file.")
    ],
    view_name: Annotated[
        ViewName, typer.Option("--view", metavar="NAME", help=f"{', '.join(VIEWS)}.")
    ] = "raking",
    light: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="AZIMUTH ELEVATION",
            help="In degrees: counter-clockwise from the right, and above the surface.",
        ),
    ] = None,
    remove_shape: Annotated[
        float | None,
        typer.Option(
            metavar="PERCENT", help="Flatten what is wider than this share of the picture."
        ),
    ] = None,
    scale_bar: Annotated[bool, typer.Option(help="Draw a scale bar.")] = True,
    light_mark: Annotated[bool, typer.Option(help="Mark the light's direction.")] = True,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE.")] = False,
    **controls: float | None,
) -> None:
    """Save one view of a surface as a picture, at full size."""
    given = {name: value for name, value in controls.items() if value is not None}
    with usage_errors():
        shown = ViewSettings(view_name, light, given)
    if light is not None and shown.light is None:
        terminal.print_note(f"The view {view_name} has no light, so --light does nothing.")
    from ..pipeline.api import open_surface
    from ..pipeline.reconstruction import with_relightable
    from ..pipeline.saving.figure import renderer_for, require_new_figure, save_figure

    require_new_figure(out, overwrite=overwrite)
    with terminal.progress_bars() as progress:
        opened = open_surface(result.expanduser(), progress)
        opened = with_relightable(opened, progress) if view_name == "colour" else opened
        renderer = renderer_for(opened.maps, opened.sources.image, remove_shape)
        save_figure(
            out, renderer, shown, scale_bar=scale_bar, light_mark=light_mark, progress=progress
        )
    if view_name == "colour" and opened.sources.image is None:
        terminal.print_note(
            "The result's photos cannot be found, and it has no .rti. The figure shows the albedo "
            "with matte shading instead."
        )
    if (report := opened.report).verdict != "good":
        terminal.print_note(f"Mind that the verdict on {report.name} is {report.verdict}.")
    terminal.print_note(f"Wrote {out}.")
