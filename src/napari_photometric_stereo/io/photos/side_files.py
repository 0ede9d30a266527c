"""Choosing among the light files and masks that lie beside the photos."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import PhotometricStereoError
from ..lights.measured import MeasuredLights, read_lights
from ..lights.relight import PROJECT_SUFFIX
from ..lights.text import LightFileError
from ..names import folded
from .folders import Listing, skip_note


def lights_of_shots(path: Path, names: Sequence[str], shots: Sequence[str]) -> MeasuredLights:
    """The lights of the photos `names`, from a file whose rows may count all the `shots`."""
    if set(names) < set(shots) and path.suffix.lower() != PROJECT_SUFFIX:
        with suppress(LightFileError):  # the file may be for the usable photos alone
            if not (lights := read_lights(path, shots)).unpaired:
                return lights.take([shots.index(name) for name in names])
    return read_lights(path, names)


def beside_stack(stack: Path, listing: Listing) -> Listing:
    """The lights and mask of a stack: those named after it, or any if it is the only capture."""

    def its_own(paths: list[Path]) -> list[Path]:
        stem = folded(stack.stem)
        named = [
            path
            for path in paths
            if folded(path.name).startswith(tuple(stem + mark for mark in "._- "))
        ]
        return named or (paths if listing.photos == [stack] else [])

    masks, light_files = its_own(listing.masks), its_own(listing.light_files)
    unused = [
        path for path in listing.masks + listing.light_files if path not in masks + light_files
    ]
    notes = [skip_note(unused, f"not named after {stack.name}")] if unused else []
    return replace(listing, masks=masks, light_files=light_files, notes=notes)


def choose_light_file(
    files: list[Path], names: Sequence[str], shots: Sequence[str]
) -> tuple[Path | None, list[str]]:
    """Of several, the one that lights the most photos with the fewest assumptions."""
    if len(files) < 2:
        return next(iter(files), None), []

    def fit(file: Path) -> tuple[int, int]:
        try:
            lights = lights_of_shots(file, names, shots)
        except PhotometricStereoError:
            return 0, 0
        lit = int(np.isfinite(lights.directions[:, 0]).sum())
        return 1 if lights.unpaired else lit, -len(lights.notes)

    best = max(files, key=fit)
    others = [file for file in files if file != best]
    return best, [
        skip_note(others, f"the light file in use is {best.name}; --lights picks another")
    ]


def choose_mask(masks: list[Path]) -> tuple[Path | None, list[str]]:
    """Of several, only the one that is called just "mask"."""
    if len(masks) < 2:
        return next(iter(masks), None), []
    best = next((mask for mask in masks if folded(mask.stem) == "mask"), None)
    reason = f"the mask in use is {best.name}" if best else "there are several masks"
    others = [mask for mask in masks if mask != best]
    return best, [skip_note(others, f"{reason}; --mask picks one")]
