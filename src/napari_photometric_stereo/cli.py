"""The `photostereo` command. Heavy imports wait until a job needs them."""

import json
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from .core.errors import PhotometricStereoError
from .core.report import Report
from .pipeline.settings import Estimator, Method, Orient, ToneSetting

app = typer.Typer(
    help="Check a photometric stereo capture and recover its surface.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

_PHOTOS = "A folder of photos, a multi-page TIFF or an .lp file."
MethodFlag = Annotated[Method, typer.Option(help="How to choose the photos.")]
LightsFlag = Annotated[str, typer.Option(help="'auto', 'estimate' or a light file.")]
EstimatorFlag = Annotated[Estimator, typer.Option(help="How to estimate the lights.")]
OrientFlag = Annotated[Orient, typer.Option(help="How to find the camera's axes.")]
MaskFlag = Annotated[str, typer.Option(help="'auto', 'none' or a picture.")]
ToneFlag = Annotated[ToneSetting, typer.Option(help="How the photos store light.")]
InvertFlag = Annotated[bool, typer.Option("--invert", help="Turn the relief inside out.")]
ExcludeFlag = Annotated[list[str] | None, typer.Option(metavar="NAME", help="Drop this photo.")]
WidthFlag = Annotated[float | None, typer.Option(metavar="MM", help="The picture's real width.")]


@app.command()
def demo() -> None:
    """Reconstruct the sample carving; open it in napari if there is a screen."""
    from .io.samples import carving_sample
    from .pipeline import api

    capture = carving_sample()
    result = api.reconstruct(capture)
    result.save("photostereo-demo", overwrite=True)
    _print_report(result.report)
    typer.echo("Wrote photostereo-demo", err=True)
    if sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        from .plugin.launch import launch

        launch(capture, reconstruct=True)


@app.command()
def view(photos: Annotated[Path | None, typer.Argument(help=_PHOTOS)] = None) -> None:
    """Open napari with the capture and the dock."""
    from .io.capture import open_capture
    from .plugin.launch import launch

    launch(open_capture(photos) if photos else None)


@app.command()
def check(
    context: typer.Context,
    photos: Annotated[Path, typer.Argument(help=_PHOTOS)],
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
    method: MethodFlag = "auto",
    lights: LightsFlag = "auto",
    estimator: EstimatorFlag = "auto",
    orient: OrientFlag = "auto",
    mask: MaskFlag = "auto",
    tone: ToneFlag = "auto",
    invert: InvertFlag = False,
    exclude: ExcludeFlag = None,
    width: WidthFlag = None,
) -> None:
    """Say which photos to drop and why, and give the verdict."""
    from .pipeline import api

    report = api.check(photos, **_settings(context))
    if as_json:
        typer.echo(json.dumps(report.to_dict(), indent=1))
    else:
        _print_report(report)


@app.command()
def reconstruct(
    context: typer.Context,
    photos: Annotated[list[Path], typer.Argument(help=_PHOTOS)],
    out: Annotated[Path, typer.Option("--out", "-o", help="The folder to write.")],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a result.")] = False,
    method: MethodFlag = "auto",
    lights: LightsFlag = "auto",
    estimator: EstimatorFlag = "auto",
    orient: OrientFlag = "auto",
    mask: MaskFlag = "auto",
    tone: ToneFlag = "auto",
    invert: InvertFlag = False,
    exclude: ExcludeFlag = None,
    width: WidthFlag = None,
) -> None:
    """Recover the surface. Several captures give one subfolder each."""
    from .pipeline import api

    for path in photos:
        result = api.reconstruct(path, **_settings(context))
        result.save(out if len(photos) == 1 else out / result.report.name, overwrite=overwrite)
        _print_report(result.report)


def main() -> None:
    """Run the command; a failure is one sentence and exit code 1."""
    try:
        app()
    except PhotometricStereoError as error:
        typer.echo(str(error), err=True)
        sys.exit(1)


def _settings(context: typer.Context) -> dict[str, Any]:
    others = {"photos", "as_json", "out", "overwrite"}
    return {name: value for name, value in context.params.items() if name not in others}


def _print_report(report: Report) -> None:
    typer.echo(f"{report.name}: {report.verdict}")
    for finding in report.findings:
        typer.echo(f"- {finding.message}")
    for frame in report.frames:
        if not frame.kept:
            typer.echo(f"Drop {frame.name}: {frame.message}")
