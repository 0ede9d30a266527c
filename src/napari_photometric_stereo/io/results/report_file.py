"""report.json, read with care. What is damaged is named, and left out where the maps allow it."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from ...core.errors import PhotometricStereoError
from ...core.model.camera import Camera
from ...core.surface.maps import SurfaceMaps
from ...core.surface.relief import height_unit
from ...report.description import Description
from ...report.report import Report, as_json_values
from ...report.verdict import verdict_of
from ..own_output import REPORT
from .export_options import ExportOptions
from .folder import known_files, listed_files, report_content
from .map_files import stated_spacing
from .sources import Input, StoredInput
from .typed_json import KeyDamage, Reader

_NOT_FINITE = ("score", "scores", "lambda3", "eta", "sigma_ratio")
_BOUND = (lambda bound: bound >= 0, "0 or more")
_COUNT = (lambda count: count >= 1, "1 or more")
_LENS = (lambda number: abs(number) < 10, "between -10 and 10")
_CHECKS: dict[str, tuple[Callable[[Any], object], str]] = {
    "light": (lambda light: len(light) == 3, "x, y and z"),
    "shift": (lambda shift: len(shift) == 2, "two numbers"),
    "next_lights": (lambda lights: all(len(x) == 3 for x in lights), "lists of x, y and z"),
    "highlights": (lambda places: all(x is None or len(x) == 2 for x in places), "pairs or null"),
    **dict.fromkeys(("lights_deg", "depth_percent", "bend_mm_per_m", "length_percent"), _BOUND),
    **dict.fromkeys(("rows", "cols", "step"), _COUNT),
    "pixel_mm": (lambda size: 1e-9 < size < 1e9, "over 0"),
    **dict.fromkeys(("closeness", "distortion"), _LENS),
    "pose": (lambda pose: [len(row) for row in pose] == [4] * 4, "4 rows of 4 numbers"),
    "path": (lambda path: path and _is_path(path), "a path"),
    "relative": (lambda path: _is_path(path), "a path"),
    "fingerprints": (lambda files: files and all(map(_is_path, files)), "the names of files"),
}


@dataclass(frozen=True)
class Surface:
    """The key "surface": the size of the maps, and what turns their pixels into lengths."""

    rows: int
    cols: int
    step: int
    pixel_mm: float | None


def _is_path(text: str) -> bool:
    try:
        return b"\0" not in os.fsencode(text)
    except UnicodeError:
        return False


def surface_content(maps: SurfaceMaps) -> dict[str, Any]:
    """What is written under "surface": a `Surface`, its unit, and the camera."""
    surface = Surface(maps.height.shape[0], maps.height.shape[1], maps.step, maps.pixel_mm)
    return as_json_values({**vars(surface), "unit": height_unit(maps), **vars(maps.camera)})


class ReportFile:
    """The parts of a result's report.json.

    Attributes
    ----------
    content
        All of it, unchecked.
    damage
        What has been found wrong in the parts that were asked for, each with its key.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self.content = folder, report_content(folder)
        self.damage: list[KeyDamage] = []
        self._strict = Reader(None, _NOT_FINITE, _CHECKS)
        self._lenient = replace(self._strict, on_damage=self.damage.append)

    def report(self) -> Report:
        """The verdict and the findings can stand in for each other, but one of them is needed."""
        content, lost = dict(self.content), {}
        for name in ("name", "verdict", "findings", "removal_order", "frames"):
            try:
                self._lenient.field(Report, name, content)
            except KeyDamage as damage:
                lost[name] = damage
        if "verdict" in lost and "findings" in lost:
            raise self._refusal(lost["verdict"])
        self.damage += lost.values()
        stand_ins = {"name": self.folder.name, "verdict": "doubtful"}
        content |= {name: stand_ins.get(name, []) for name in lost}
        report = self._lenient.read(Report, content)
        if "verdict" in lost:
            report = replace(report, verdict=verdict_of(report.findings))
        photos = set(range(len(report.frames)))
        if not all(
            len(step.scores) == len(step.candidates)
            and step.removed in step.candidates
            and set(step.candidates) <= photos
            for step in report.steps
        ):
            self.damage.append(KeyDamage("steps", "should give one score to each of some frames"))
            report = replace(report, steps=())
        return report

    def surface(self) -> tuple[Surface, Camera]:
        """height.tif states its size and scale too, and overrules a key that disagrees.

        Nothing can stand in for the camera, without which lengths would be misread.
        """
        content = self.content.get("surface")
        try:
            camera = self._strict.read(Camera, content, "surface")
            assert isinstance(content, dict)
            if stated := stated_spacing(self.folder / "height.tif"):
                content = self._mended(content, *stated)
            return self._strict.read(Surface, content, "surface"), camera
        except KeyDamage as damage:
            raise self._refusal(damage) from damage

    def inputs(self) -> dict[str, Input]:
        """What the result was made from, by its key under "sources"."""
        inputs = {}
        for name, content in self._part("sources", dict[str, Any], {}).items():
            try:
                if content is not None:
                    stored = self._strict.read(StoredInput, content, f"sources.{name}")
                    inputs[name] = Input.find(stored, self.folder)
            except KeyDamage as damage:
                self.damage.append(damage)
        return inputs

    def description(self) -> Description:
        """Empty in results that predate it."""
        entries = self._part("description", dict[str, str], {})
        return Description({key: value for key, value in entries.items() if key.strip()})

    def options(self) -> ExportOptions:
        """Those that the files were written with."""
        return self._part("export", ExportOptions, ExportOptions())

    def made_with(self) -> str:
        """The release that computed the maps; a later one may have saved them again."""
        return self._part("made_with", str, "") or self._part("version", str, "")

    def orientation(self) -> int:
        """The photos' EXIF code."""
        return int(self._part("orientation", Literal[1, 2, 3, 4, 5, 6, 7, 8], 1))

    def files(self) -> list[str]:
        """The result's own, as far as they are still there."""
        is_sound = self._part("files", tuple[str, ...], None) is not None
        names = listed_files(self.folder) if is_sound else known_files(self.folder)
        return [name for name in names if (self.folder / name).exists()]

    def require_sound(self) -> None:
        """Raise if any part is damaged."""
        parts = self.report, self.surface, self.inputs, self.description, self.options, self.files
        for read in parts:
            read()
        if self.damage:
            raise self._refusal(self.damage[0])

    def _part(self, key: str, hint: Any, stand_in: Any) -> Any:
        try:
            return self._lenient.read(hint, self.content[key], key)
        except KeyDamage as damage:
            self.damage.append(damage)
        except KeyError:
            if key not in ("description", "made_with", "orientation"):  # which came with format 3
                self.damage.append(KeyDamage(key, "is missing"))
        return stand_in

    def _mended(
        self, content: dict[str, Any], shape: tuple[int, ...], spacing: float, unit: str
    ) -> dict[str, Any]:
        sound, damages = {}, {}
        for name in ("rows", "cols", "step", "pixel_mm"):
            try:
                sound[name] = self._strict.field(Surface, name, content, "surface")
            except KeyDamage as damage:
                damages[name] = damage
        if unit != "mm":
            step = round(spacing)
        elif "step" in sound or not sound.get("pixel_mm"):
            step = sound.get("step", 1)
        else:
            step = round(spacing / sound["pixel_mm"])
        pixel_mm = spacing / max(step, 1) if unit == "mm" else None
        stated = {"rows": shape[0], "cols": shape[1], "step": step, "pixel_mm": pixel_mm}
        mended = dict(content)
        for name, value in stated.items():
            given = sound.get(name)
            if name in damages or abs((given or 0) - (value or 0)) > 1e-9 * (value or 0):
                problem = damages[name].problem if name in damages else "has been changed"
                self.damage.append(KeyDamage(f"surface.{name}", f"{problem}; height.tif gives it"))
                mended[name] = value
        return mended

    def _refusal(self, damage: KeyDamage) -> PhotometricStereoError:
        return PhotometricStereoError(
            f"{self.folder / REPORT} is damaged: {damage}. Correct it, copy it again, or "
            "reconstruct again."
        )
