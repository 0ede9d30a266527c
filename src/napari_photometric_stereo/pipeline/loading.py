"""A result folder of any format, read back."""

import os
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from ..core.errors import PhotometricStereoError
from ..io.results import folder as stored
from ..io.results.export_options import RELIGHTABLE_NAMES
from ..io.results.html_report import read_thumbnails
from ..io.results.scene_file import read_scene
from ..report.report import Report
from .reconstruction import Reconstruction
from .saving.sources import Sources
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
        If the folder is no result, or is damaged. The message names the file.
    """
    folder = stored.result_folder(Path(folder).expanduser()).resolve()
    report, maps = stored.read_report(folder), stored.read_maps(folder)
    sources = Sources(
        stored.read_inputs(folder),
        stored.read_given_mask(folder),
        image_step=maps.step,
        stored_thumbnails=read_thumbnails(folder / "report.html", len(report.frames)),
    )
    own_image = stored.own_file(folder, RELIGHTABLE_NAMES["rti"], RELIGHTABLE_NAMES["ptm"])
    sources = replace(sources, image_file=sources.path("relightable") or own_image)
    settings, scene = _settings(folder, report, sources), None
    if path := stored.own_file(folder, stored.SCENE):
        try:
            scene = read_scene(path, report)
        except PhotometricStereoError as error:
            report = replace(report, notes=(*report.notes, f"{error} The maps do not need it."))
    return Reconstruction(report, maps, settings, sources, scene, stored.stored_annotations(folder))


def _settings(folder: Path, report: Report, sources: Sources) -> Settings:
    """Ready to run again. The folder's own copies stand in for files that cannot be found."""
    known = {field.name for field in fields(Settings)}
    values = {name: value for name, value in report.settings.items() if name in known}
    if values["mask"] not in FILE_SETTINGS["mask"]:
        values["mask"] = sources.path("mask") or sources.mask
    if isinstance(values["lights"], list):
        values["lights"] = np.array(values["lights"], float)
    elif values["lights"] not in FILE_SETTINGS["lights"]:
        values["lights"] = sources.path("lights") or folder / stored.LIGHTS
        # The folder's own lights are already turned.
        values["invert"] = values["invert"] and sources.path("lights") is not None
    return Settings(**values)
