"""The command's flags: one for each setting, and those that say what to write."""

import inspect
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

import typer

from ..core.errors import PhotometricStereoError
from ..core.relighting.catalogue import VIEWS
from ..io.results.export_options import MIN_FACES, MeshFormat, NormalMap, RelightableFormat
from ..pipeline.settings import OPTIONS, POLYGON_SETTINGS, Settings

PHOTOS_HELP = "A folder of photos, a multi-page TIFF, an .lp file, or a .ptm or .rti file."

_PHOTOS, _LIGHTS, _SURFACE, _FILES = "Photos", "Lights", "Surface", "Files"


def _flag(kind: Any, panel: str, text: str, *names: str, **more: Any) -> Any:
    return Annotated[kind, typer.Option(*names, help=text, rich_help_panel=panel, **more)]


def _word(name: str, panel: str, text: str) -> Any:
    words = OPTIONS[name]
    kind = Literal[words]  # type: ignore[valid-type]
    return _flag(kind, panel, f"{text}: {', '.join(words)}.", metavar="WORD")


_SETTING_FLAGS = {
    "method": _word("method", _PHOTOS, "How to choose the photos"),
    "exclude": _flag(list[str] | None, _PHOTOS, "Drop this photo. Repeatable.", metavar="NAME"),
    "keep": _flag(list[str] | None, _PHOTOS, "Keep this photo. Repeatable.", metavar="NAME"),
    "part": _flag(
        int | None,
        _PHOTOS,
        "Which capture to take, from 1, if the scene changes. Default: the largest.",
        metavar="N",
    ),
    "ambient": _flag(
        str | None,
        _PHOTOS,
        "A flash-off photo to subtract, or none. Default: look for one.",
        metavar="NAME",
    ),
    "tone": _word("tone", _PHOTOS, "How the files store light"),
    "mask": _flag(
        str,
        _PHOTOS,
        "A picture that is white on the surface; none; or auto: a mask beside the photos, else "
        "leave out an unlit background.",
        metavar="FILE",
    ),
    "outline": _flag(
        list[str] | None,
        _PHOTOS,
        "A rough polygon around the subject, which limits the automatic mask: "
        "'COL,ROW COL,ROW COL,ROW ...'. Repeatable.",
        metavar="CORNERS",
    ),
    "lights": _flag(
        str,
        _LIGHTS,
        "A light file; estimate; or auto: a light file beside the photos, else estimate.",
        metavar="FILE",
    ),
    "estimator": _word("estimator", _LIGHTS, "How to estimate the lights"),
    "orient": _word("orient", _LIGHTS, "How to find the camera's axes"),
    "elevation": _flag(
        float | None, _LIGHTS, "The lights' mean angle above the surface.", metavar="DEGREES"
    ),
    "sphere": _flag(
        tuple[float, float, float] | None,
        _LIGHTS,
        "A mirror sphere in the picture: column, row and radius, in pixels from the top left.",
        metavar="COL ROW R",
    ),
    "spheres": _flag(
        str,
        _LIGHTS,
        "auto: look for mirror spheres; none; or several: 'COL,ROW,R COL,ROW,R'.",
        metavar="CIRCLES",
    ),
    "highlights": _flag(
        list[str] | None,
        _LIGHTS,
        "Correct a photo's highlight: NAME=COL,ROW or NAME=none, led by 2: for the second "
        "sphere. Repeatable.",
        metavar="CORRECTION",
    ),
    "out_of_reach": _flag(
        list[str] | None,
        _LIGHTS,
        "Suggest no light from this side, such as bottom or 'upper left'. Repeatable.",
        metavar="SIDE",
    ),
    "focal": _flag(
        float | None, _PHOTOS, "The 35 mm equivalent focal length. Default: EXIF's.", metavar="MM"
    ),
    "distortion": _flag(
        float | None,
        _PHOTOS,
        "The lens's distortion at the corners; a barrel is positive.",
        metavar="PERCENT",
    ),
    "flat": _flag(
        list[str] | None,
        _SURFACE,
        "A polygon that lies on a plane: 'COL,ROW COL,ROW COL,ROW ...'. Repeatable.",
        metavar="CORNERS",
    ),
    "rectangle": _flag(
        list[str] | None,
        _SURFACE,
        "The four corners of a rectangle on the surface: 'COL,ROW ...'. Repeatable.",
        metavar="CORNERS",
    ),
    "invert": _flag(bool, _SURFACE, "Turn the relief inside out.", "--invert"),
    "width": _flag(float | None, _SURFACE, "The real width of the picture.", metavar="MM"),
    "integrator": _word("integrator", _SURFACE, "How to find the height from the normals"),
    "scan": _flag(
        str | None,
        _SURFACE,
        "A mesh or point cloud of the subject: PLY, OBJ, STL, GLB, XYZ, LAS or LAZ. It gives the "
        "scale and the overall shape, and the mesh is written in its axes.",
        metavar="FILE",
    ),
    "scan_unit": _word("scan_unit", _SURFACE, "The unit of the scan"),
    "scan_points": _flag(
        list[str] | None,
        _SURFACE,
        "If the photos are not found on the scan, three or more pairs of a pixel and its place "
        "there: 'COL,ROW,X,Y,Z ...'. Repeatable.",
        metavar="PAIRS",
    ),
}

OutFlag = Annotated[
    Path,
    typer.Option("--out", "-o", metavar="OUT", help="The result folder.", rich_help_panel=_FILES),
]
OverwriteFlag = Annotated[
    bool, typer.Option("--overwrite", help="Replace an earlier result.", rich_help_panel=_FILES)
]
MeshFormatFlag = Annotated[
    MeshFormat, typer.Option(metavar="WORD", help="ply, obj, glb or stl.", rich_help_panel=_FILES)
]
FacesFlag = Annotated[
    int,
    typer.Option(
        min=MIN_FACES, metavar="N", help="The most faces in the mesh.", rich_help_panel=_FILES
    ),
]
NormalMapFlag = Annotated[
    NormalMap,
    typer.Option(
        metavar="WORD",
        help="opengl (green up), or directx to add normals-directx.png (green down).",
        rich_help_panel=_FILES,
    ),
]
RelightableFlag = Annotated[
    list[str] | None,
    typer.Option(
        metavar="WORD",
        help=f"Add a relightable image: {', '.join(get_args(RelightableFormat))}. Repeatable.",
        rich_help_panel=_FILES,
    ),
]
SolidFlag = Annotated[
    float | None,
    typer.Option(
        metavar="MM",
        help="Close the mesh with walls and a base, this thick at its thinnest.",
        rich_help_panel=_FILES,
    ),
]
SaveKeptFlag = Annotated[
    Path | None,
    typer.Option(
        metavar="FOLDER",
        help="Copy the kept photos, with their lights, into this new folder.",
        rich_help_panel=_FILES,
    ),
]


def setting_flags(*names: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """A decorator that shows Typer these settings' flags in place of the command's `**flags`."""
    defaults = {field.name: field.default for field in fields(Settings) if field.default != ()}
    flags = {name: _SETTING_FLAGS[name] for name in names}
    return lambda command: _with_flags(command, flags, defaults)


with_setting_flags = setting_flags(*_SETTING_FLAGS)


def with_control_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer a flag for each control of any view in place of the command's `**controls`."""
    views_with = defaultdict(list)
    for view in VIEWS.values():
        for control in view.controls:
            views_with[control].append(view.name)
    texts: dict[str, str] = defaultdict(str)
    for control, views in views_with.items():
        texts[control.name] += (
            f"For {', '.join(views)}: {control.help} "
            f"From {control.low:g} to {control.high:g}; {control.default:g} by default. "
        )
    flags = {name: _flag(float | None, "Controls", texts[name], metavar="N") for name in texts}
    return _with_flags(command, flags, {})


def _with_flags(
    command: Callable[..., None], flags: dict[str, Any], defaults: dict[str, Any]
) -> Callable[..., None]:
    signature = inspect.signature(command)
    own = [item for item in signature.parameters.values() if item.kind != item.VAR_KEYWORD]
    added = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=defaults.get(name), annotation=flag
        )
        for name, flag in flags.items()
    ]
    command.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
    command.__annotations__ = {item.name: item.annotation for item in own + added}
    return command


def settings_from(flags: dict[str, Any]) -> Settings:
    """The settings that the flags ask for. An impossible value is a usage error."""
    given = {name: value for name, value in flags.items() if value is not None}
    if given.get("spheres", "auto") not in ("auto", "none"):
        given["spheres"] = points_from(given["spheres"], "--spheres", "COL,ROW,R")
    for name in POLYGON_SETTINGS:
        given[name] = [points_from(text, f"--{name}", "COL,ROW") for text in given.get(name, ())]
    pairs = (
        points_from(text, "--scan-points", "COL,ROW,X,Y,Z") for text in given.get("scan_points", ())
    )
    given["scan_points"] = [pair for some in pairs for pair in some]
    given["highlights"] = _highlights(given.get("highlights", ()))
    with usage_errors():
        return Settings(**given)


@contextmanager
def usage_errors() -> Iterator[None]:
    """Where a refusal is the fault of a flag's value."""
    try:
        yield
    except PhotometricStereoError as error:
        raise typer.BadParameter(str(error)) from error


def points_from(text: str, flag: str, form: str) -> list[tuple[float, ...]]:
    """Groups of numbers such as "1,2 3,4", each with as many as `form` has."""
    groups = re.sub(r"\s*,\s*", ",", text).replace(";", " ").split()
    with suppress(ValueError):
        points = [tuple(map(float, group.split(","))) for group in groups]
        if {len(point) for point in points} == {len(form.split(","))}:
            return points
    raise typer.BadParameter(f"Give {form}, in pixels, and not {text!r}.", param_hint=flag)


def _highlights(corrections: Sequence[str]) -> list[dict[str, tuple[float, ...] | None]]:
    spheres: list[dict[str, tuple[float, ...] | None]] = []
    for text in corrections:
        match = re.fullmatch(r"(?:([1-9]\d?):)?(.+)=(?:none|([^=,]+,[^=,]+))", text)
        if not match:
            raise typer.BadParameter(
                f"Give NAME=COL,ROW or NAME=none, and not {text!r}.", param_hint="--highlights"
            )
        number, name, place = int(match[1] or 1), match[2], match[3]
        spheres += [{} for _ in range(number - len(spheres))]
        spheres[number - 1][name] = (
            points_from(place, "--highlights", "COL,ROW")[0] if place else None
        )
    return spheres
