"""`photostereo deposit`."""

from pathlib import Path
from typing import Annotated

import typer

from . import terminal
from .reconstruct import DescribeFlag, describe_from


def deposit(
    result: Annotated[Path, typer.Argument(help="A result folder.")],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="BAG", help="A new folder.")],
    describe: DescribeFlag = None,
    add: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Add a file, such as a figure or tracing. Repeatable."),
    ] = None,
    photos: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Where the photos are now, if they have moved."),
    ] = None,
    incomplete: Annotated[
        bool, typer.Option("--incomplete", help="Go on without missing or changed photos.")
    ] = False,
) -> None:
    """Pack a result and its photos for an archive, as a BagIt folder with checksums."""
    changes = describe_from(describe)
    from ..pipeline import deposit as depositing

    with terminal.progress_bars() as progress:
        notes = depositing.deposit(
            result,
            out,
            photos=photos,
            describe=changes,
            add=add or (),
            incomplete=incomplete,
            progress=progress,
        )
    terminal.print_notes([*notes, f"Wrote {out}. Its README is {out / 'data' / 'README.txt'}."])
