"""The subcommands."""

import os
import signal
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.errors import PhotometricStereoError
from ..io.results.export_options import ExportOptions
from . import terminal
from .deposit import deposit
from .figure import figure
from .flags import (
    PHOTOS_HELP,
    SaveKeptFlag,
    settings_from,
    with_setting_flags,
)
from .mosaic import mosaic
from .reconstruct import reconstruct
from .trace import sections, trace

_DEMO_FOLDER = Path("photostereo-demo")

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"photostereo {version('napari-photometric-stereo')}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Check a photometric stereo capture and recover its surface."""


@app.command()
def demo() -> None:
    """Reconstruct the sample carving; open it in napari if there is a screen."""
    from ..io.photos.samples import carving_sample
    from . import reconstructing

    capture = carving_sample()
    reconstructing.reconstruct(
        capture, settings_from({}), _DEMO_FOLDER, ExportOptions(), overwrite=True
    )
    if _has_screen():
        _launch(capture, reconstruct=True)


@app.command()
def view(
    photos: Annotated[
        Path | None, typer.Argument(help=f"{PHOTOS_HELP} Or a result folder.")
    ] = None,
    follow: Annotated[
        bool, typer.Option("--watch", help="Follow the folder while photos arrive.")
    ] = False,
) -> None:
    """Open napari with the dock, and a capture or a saved result."""
    from ..io.photos.capture import open_capture
    from ..io.relightable import is_relightable
    from ..io.results.folder import is_result

    if follow and not (photos and photos.expanduser().is_dir()):
        raise typer.BadParameter("--watch needs the folder that the photos are saved into.")
    as_given = photos is None or follow or is_result(photos) or is_relightable(photos)
    opened = open_capture(photos) if photos and not as_given else photos
    if not _has_screen():
        raise PhotometricStereoError(
            "There is no screen to open napari on. Use `photostereo check` or "
            "`photostereo reconstruct`, whose report.html opens in any browser."
        )
    _launch(opened, follow=follow)


@app.command()
@with_setting_flags
def check(
    photos: Annotated[Path, typer.Argument(help=PHOTOS_HELP)],
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
    save_kept: SaveKeptFlag = None,
    **flags: Any,
) -> None:
    """Say which photos to drop and why, and give the verdict."""
    settings = settings_from(flags)
    from . import checking

    checking.check(photos, settings, as_json=as_json, kept_folder=save_kept)


@app.command()
@with_setting_flags
def watch(
    folder: Annotated[Path, typer.Argument(help="The folder that the photos are saved into.")],
    as_json: Annotated[
        bool, typer.Option("--json", help="Print each report as one line of JSON.")
    ] = False,
    **flags: Any,
) -> None:
    """Check a folder again whenever photos arrive, until Ctrl-C. It may start empty."""
    settings = settings_from(flags)
    from . import watching

    watching.watch(folder, settings, as_json=as_json)


app.command()(reconstruct)
app.command()(mosaic)
app.command()(figure)
app.command()(trace)
app.command()(sections)
app.command()(deposit)


def run() -> None:
    """Run the command. With no answer it ends in one sentence and exit code 1."""
    terminal.tolerate_any_text()
    warnings.formatwarning = lambda message, *_, **__: f"{message}\n"
    try:
        app()
    except (PhotometricStereoError, OSError, MemoryError) as error:
        terminal.print_error(error)
        sys.exit(1)


def _has_screen() -> bool:
    variables = ("DISPLAY", "WAYLAND_DISPLAY")
    return sys.platform != "linux" or any(os.environ.get(name) for name in variables)


def _launch(opened: Any, *, reconstruct: bool = False, follow: bool = False) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # Qt's event loop would ignore our handler
    try:
        import qtpy  # noqa: F401  (fails here, rather than deep inside napari, with no binding)
    except ImportError as error:
        raise PhotometricStereoError(
            f"napari cannot open a window ({error}). Install this package with its extra 'app', "
            "which brings Qt."
        ) from error
    from ..plugin.launch import launch

    launch(opened, reconstruct=reconstruct, follow=follow)
