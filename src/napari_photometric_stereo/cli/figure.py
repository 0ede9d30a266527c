"""`photostereo figure`."""

from pathlib import Path
from typing import Annotated

import typer

from ..core.relighting.catalogue import VIEWS, ViewName, ViewSettings
from ..report.report import Report
from . import terminal
from .flags import points_from, usage_errors, with_control_flags

_PAGE, _IN_3D = "On the page", "In 3D"

ResultArgument = Annotated[
    Path, typer.Argument(help="A result folder, a .ptm or .rti file, or RelightLab's web folder.")
]
OverwriteFlag = Annotated[bool, typer.Option("--overwrite", help="Replace FILE.")]
TurnFlag = Annotated[
    float, typer.Option(metavar="DEGREES", help="Turn it counter-clockwise.", rich_help_panel=_PAGE)
]
CropFlag = Annotated[
    str | None,
    typer.Option(
        metavar="'COL,ROW COL,ROW'",
        help="Two opposite corners of the part to keep, in the photos' pixels.",
        rich_help_panel=_PAGE,
    ),
]
PrintScaleFlag = Annotated[
    str | None,
    typer.Option(metavar="1:N", help="Its size in print, such as 1:2.", rich_help_panel=_PAGE),
]


@with_control_flags
def figure(
    result: ResultArgument,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="FILE", help="A .png, .jpg, .tif or .pdf file.")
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
    scale_bar: Annotated[bool, typer.Option(help="Draw a scale bar below the picture.")] = True,
    light_mark: Annotated[bool, typer.Option(help="Mark the light's direction.")] = True,
    overwrite: OverwriteFlag = False,
    show: Annotated[
        list[str] | None,
        typer.Option(metavar="WORD", help="Draw over it: tracing, pins or lines. Repeatable."),
    ] = None,
    turn: TurnFlag = 0,
    crop: CropFlag = None,
    print_scale: PrintScaleFlag = None,
    dpi: Annotated[
        float | None,
        typer.Option(
            metavar="N",
            help="Its resolution. With --print-scale, the picture is resampled to it.",
            rich_help_panel=_PAGE,
        ),
    ] = None,
    seen_from: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="AZIMUTH ELEVATION",
            help="Draw it in 3D, from here. 270 45 is from the picture's bottom, half way up.",
            rich_help_panel=_IN_3D,
        ),
    ] = None,
    exaggeration: Annotated[
        float, typer.Option(metavar="N", help="Stretch the height.", rich_help_panel=_IN_3D)
    ] = 1,
    **controls: float | None,
) -> None:
    """Save one view of a surface as a figure for print."""
    from ..pipeline.api import open_surface
    from ..pipeline.reconstruction import with_relightable
    from ..pipeline.saving.figure import FigureOptions, figure_path, save_view

    given = {name: value for name, value in controls.items() if value is not None}
    with usage_errors():
        shown = ViewSettings(view_name, light, given)
        options = FigureOptions(
            remove_shape=remove_shape,
            scale_bar=scale_bar,
            light_mark=light_mark,
            show=[word.strip() for words in show or () for word in words.split(",")],
            turn=turn,
            crop=crop_from(crop),
            print_scale=print_scale,
            dpi=dpi,
            seen_from=seen_from,
            exaggeration=exaggeration,
        )
    if light is not None and shown.light is None:
        terminal.print_note(f"The view {view_name} has no light, so --light does nothing.")
    with terminal.progress_bars() as progress:
        opened = open_surface(result.expanduser(), progress)
        path = figure_path(out, opened, overwrite=overwrite)
        opened = with_relightable(opened, progress) if view_name == "colour" else opened
        save_view(path, opened, shown, options, progress)
    if view_name == "colour" and opened.sources.image is None:
        terminal.print_note(
            "The result's photos cannot be found, and it has no .rti. The figure shows the albedo "
            "with matte shading instead."
        )
    if view_name == "pigment" and opened.albedo.ndim == 2:
        terminal.print_note("The photos have no colour, so pigment only stretches their greys.")
    say_written(out, opened.report)


def crop_from(text: str | None) -> list[tuple[float, ...]] | None:
    """The corners that --crop gives."""
    return None if text is None else points_from(text, "--crop", "COL,ROW")


def say_written(path: Path, report: Report) -> None:
    """With the verdict, if that is not good."""
    if report.verdict != "good":
        terminal.print_note(f"Mind that the verdict on {report.name} is {report.verdict}.")
    terminal.print_note(f"Wrote {path}.")
