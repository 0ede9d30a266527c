"""`photostereo trace` and `photostereo sections`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from ..core.relighting.catalogue import MARK_SIZE, SENSITIVITY, Control
from . import terminal
from .figure import (
    CropFlag,
    OverwriteFlag,
    PrintScaleFlag,
    ResultArgument,
    TurnFlag,
    crop_from,
    say_written,
)
from .flags import points_from

_FINDING = "Finding lines anew"


def _control_flag(control: Control) -> typer.models.OptionInfo:
    text = f"{control.help} {control.default:g} by default."
    return typer.Option(
        metavar="N", min=control.low, max=control.high, help=text, rich_help_panel=_FINDING
    )


def trace(
    result: ResultArgument,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="FILE", help="A .svg, .dxf or .geojson file.")
    ],
    overwrite: OverwriteFlag = False,
    sensitivity: Annotated[float | None, _control_flag(SENSITIVITY)] = None,
    size: Annotated[float | None, _control_flag(MARK_SIZE)] = None,
    raised: Annotated[
        bool,
        typer.Option("--raised", help="Trace ridges, and not grooves.", rich_help_panel=_FINDING),
    ] = False,
    turn: TurnFlag = 0,
    crop: CropFlag = None,
    print_scale: PrintScaleFlag = None,
) -> None:
    """Save the tracing to scale: the saved one or, with none, the one that is found."""
    from ..pipeline.api import open_surface
    from ..pipeline.saving.tracing import save_tracing

    corners = crop_from(crop)
    with terminal.progress_bars() as progress:
        opened = open_surface(result.expanduser(), progress)
    written = save_tracing(
        out,
        opened,
        sensitivity=sensitivity,
        size=size,
        raised=raised,
        turn=turn,
        crop=corners,
        print_scale=print_scale,
        overwrite=overwrite,
    )
    origins = Counter(shape.origin for shape in written.shapes if not shape.is_pin)
    if origins:
        counts = ", ".join(f"{count} {origin}" for origin, count in origins.items())
        advice = " Check found lines against the stone." * ("found" in origins)
        terminal.print_note(f"Lines: {counts}.{advice}")
    elif not written.paintings:
        terminal.print_note("No marks were found. Try a higher --sensitivity, or another --size.")
    if opened.maps.pixel_mm is None:
        terminal.print_note("The surface has no scale, so the tracing is in pixels.")
    say_written(out, opened.report)


def sections(
    result: ResultArgument,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="FILE", help="A .pdf, .svg, .png or .csv file.")
    ],
    line: Annotated[
        list[str] | None,
        typer.Option(
            metavar="'COL,ROW COL,ROW'", help="A line, in place of the saved ones. Repeatable."
        ),
    ] = None,
    exaggeration: Annotated[
        float | None,
        typer.Option(metavar="N", help="Of the height; 1 is none. By default, it fills the plot."),
    ] = None,
    print_scale: PrintScaleFlag = None,
    overwrite: OverwriteFlag = False,
) -> None:
    """Save the sections along the measuring lines, as a drawing or a table."""
    from ..pipeline.api import open_surface
    from ..pipeline.saving.sections import save_sections

    lines = [
        [point[::-1] for point in points_from(text, "--line", "COL,ROW")] for text in line or ()
    ]
    with terminal.progress_bars() as progress:
        opened = open_surface(result.expanduser(), progress)
    save_sections(
        out,
        opened,
        lines or None,
        exaggeration=exaggeration,
        print_scale=print_scale,
        overwrite=overwrite,
    )
    say_written(out, opened.report)
