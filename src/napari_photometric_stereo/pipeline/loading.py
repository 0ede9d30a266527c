"""A result folder of any format, read back."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import PhotometricStereoError
from ..io.results.export_options import RELIGHTABLE_NAMES
from ..io.results.folder import LIGHTS, result_folder
from ..io.results.lock import locked
from ..io.results.report_file import ReportFile
from ..io.results.sources import Input
from ..io.results.stored_result import describe_damage, read_result
from ..io.results.typed_json import KeyDamage, Reader
from .reconstruction import Reconstruction
from .saving.sources import Saved, Sources
from .settings import FILE_SETTINGS, Settings


def load(folder: str | os.PathLike[str]) -> Reconstruction:
    """Open a saved result. It measures, draws figures and saves again without its photos.

    Parameters
    ----------
    folder : str or path
        A folder that any release has saved, wherever it has been moved.

    Returns
    -------
    Reconstruction
        Only `save_kept`, and a relightable image that the result lacks, need the photos.

    Raises
    ------
    PhotometricStereoError
        If the folder is no result, or its maps cannot be read. The message names the file.

    Warns
    -----
    UserWarning
        Of each damaged file or key that the maps can do without. The report's notes say it too.
    """
    folder = result_folder(Path(folder)).resolve()
    with locked(folder):
        file = ReportFile(folder)
        (stored, damage), files = read_result(file), file.files()
    own = {kind: folder / name for kind, name in RELIGHTABLE_NAMES.items() if name in files}
    sources = Sources(
        stored.inputs,
        stored.mask,
        stored_thumbnails=stored.thumbnails,
        description=stored.description,
        orientation=stored.orientation,
    )
    image = sources.path("relightable") or own.get("rti") or own.get("ptm")
    image_file = None if image is None else Input.of(image)
    saved = Saved(
        folder, stored.annotations, tuple(own), image_file, stored.maps.step, stored.made_with
    )
    values = _sound_settings(stored.report.settings, file.damage)
    damage += describe_damage(file.damage)
    for sentence in damage:
        warnings.warn(f"In {folder}, {sentence}", stacklevel=2)
    return Reconstruction(
        replace(stored.report, settings=values, notes=(*stored.report.notes, *damage)),
        stored.maps,
        _settings(values, folder, sources),
        replace(sources, saved=saved),
        stored.scene,
        stored.annotations,
    )


def _sound_settings(stored: Mapping[str, Any], damage: list[KeyDamage]) -> dict[str, Any]:
    """Without those that `Settings` would not take, which are added to `damage`."""
    sound, known = dict(stored), dict[str, Any]()
    for name in (field.name for field in fields(Settings) if field.name in stored):
        try:
            value = Reader().field(Settings, name, sound, "settings")
            Settings(**known, **{name: value})
            known[name] = value
        except KeyDamage as error:
            damage.append(error)
        except PhotometricStereoError as error:
            damage.append(KeyDamage(f"settings.{name}", f"cannot be used ({error})"))
        if name not in known:
            del sound[name]
    return sound


def _settings(stored: Mapping[str, Any], folder: Path, sources: Sources) -> Settings:
    """Ready to run again. The folder's own copies stand in for files that cannot be found."""
    values = {field.name: stored.get(field.name, field.default) for field in fields(Settings)}
    if values["mask"] not in FILE_SETTINGS["mask"]:
        values["mask"] = sources.path("mask") or ("auto" if sources.mask is None else sources.mask)
    if isinstance(values["lights"], list):
        values["lights"] = np.array(values["lights"], float)
    elif values["lights"] not in FILE_SETTINGS["lights"]:
        values["lights"] = sources.path("lights") or folder / LIGHTS
        # The folder's own lights are already turned.
        values["invert"] = values["invert"] and sources.path("lights") is not None
    values["scan"] = sources.path("scan") or values["scan"]
    return Settings(**values)
