"""The README of a deposit, for a reader who has none of our software."""

import textwrap
from collections.abc import Sequence
from pathlib import PurePath

from ...core.surface.relief import height_unit
from ...report.method import describe_method
from ...report.wording import describe_finding, describe_frame
from ..metadata import one_line
from ..own_output import PROGRAM
from .stored_result import StoredResult

_FOLDERS = {
    "photos": "The photographs, byte for byte, with any light file and mask that lay beside them.",
    "relightable": "The relightable image from which the result was computed.",
    "lights": "The file that gave the light directions.",
    "mask": "The picture that marked the subject.",
    "scan": "The 3D scan to which the result was registered.",
    "documents": "Files that the depositor added.",
    "result": "What was computed. Open report.html in any browser.",
}
_FILES = {
    "report.html": "The verdict, pictures, notes and measurements, on one page.",
    "report.json": "The same as data, with every setting.",
    "normals.png": "Unit normals n as 16-bit RGB, (n + 1) / 2; green is up.",
    "normals-directx.png": "The same with green down.",
    "height.tif": "Height towards the camera, as 32-bit floats; NaN off the surface.",
    "albedo.tif": "Colour without shading: linear 32-bit floats, up to a factor.",
    "albedo.png": "The same as 8-bit sRGB.",
    "fit.tif": "Misfit between photographs and model, over brightness; 0 is perfect.",
    "normal-error.tif": "Each normal's error bound, in degrees.",
    "scan-disagreement.tif": "Millimetres by which the scan stands out from this relief.",
    "mask.png": "White where the subject was marked.",
    "lights.lp": "The direction x, y, z of each kept photograph's light, as text.",
    "lights-as-stored.lp": "The same for programs that ignore the photographs' rotation tag.",
    "model.json": "The fitted lamps, camera, tone curve and reflectance.",
    "annotations.json": "Notes, measured lines and tracings, in pixels of the photographs.",
    "relightable.html": "A page on which the light can be moved, with no network.",
    "relightable.rti": "For RTI viewers: hemispherical harmonics.",
    "relightable.ptm": "For RTI viewers: a polynomial texture map.",
    "openlime": "The relightable image for the OpenLIME web viewer.",
    "mesh": "The surface as triangles.",
    ".tfw": "World files, by which a GIS places the TIFF maps. Their coordinates are local.",
    ".pgw": "The same for the PNG maps.",
}


def readme_text(
    result: StoredResult, folders: Sequence[str], files: Sequence[str], gaps: Sequence[str]
) -> str:
    """`folders` are the deposit's, `files` the result's, and `gaps` say what it lacks."""
    report, maps, description = result.report, result.maps, result.description
    method, references = describe_method(report, maps, description, f"{PROGRAM} {result.made_with}")
    unit = "millimetres" if height_unit(maps) == "mm" else "pixels, since no scale was given"
    sections = {
        description.title or report.name: [
            f"A photometric stereo record: the capture {report.name}.",
            *(f"{label}: {value}" for label, value in description.rows),
        ],
        f"Verdict: {report.verdict}": [
            *["Do not measure or publish this surface."] * (report.verdict == "unusable"),
            *map(describe_finding, report.findings),
            *(f"Not used: {x.name}, {describe_frame(x)}" for x in report.frames if not x.kept),
        ]
        or ["The checks found nothing wrong."],
        "What is not here": gaps,
        "Method": [method, *references],
        "Folders": [f"{name}/: {_FOLDERS.get(name, 'An input.')}" for name in folders],
        "Files of the result": [
            f"Axes are x right, y up and z towards the camera. Lengths are in {unit}.",
            *_described_files(files),
        ],
        "Checking and opening": [
            "This is the data folder of a BagIt bag (RFC 8493). To check every file, run "
            "'sha256sum -c manifest-sha256.txt' in the folder above.",
            f"{PROGRAM} opens the result, with its photographs: 'photostereo view result'. "
            "Folder paths have been taken out of the reports and the light files.",
        ],
    }
    return "\n".join(_section(title, items) for title, items in sections.items() if items)


def _described_files(files: Sequence[str]) -> list[str]:
    def kind(name: str) -> str:
        return (
            "mesh" if name.startswith("mesh") else name if name in _FILES else PurePath(name).suffix
        )

    named = {key: [name for name in files if kind(name) == key] for key in _FILES}
    return [f"{', '.join(names)}: {_FILES[key]}" for key, names in named.items() if names]


def _section(title: str, items: Sequence[str]) -> str:
    title = one_line(title)
    lines = (
        textwrap.fill(
            one_line(item),
            78,
            subsequent_indent="    ",
            break_long_words=False,
            break_on_hyphens=False,
        )
        for item in items
    )
    return "\n".join([title, "-" * min(len(title), 78), *lines, ""])
