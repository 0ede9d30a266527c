"""What a user has drawn and typed into a result, and what becomes of it when that is replaced.

The same capture keeps its notes and description. Anything else that exists nowhere but in the
folder is set aside there, under a name that no result will claim.
"""

import filecmp
import itertools
import math
import os
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.grid import shrink
from ...core.surface.maps import SurfaceMaps
from ...report.description import NO_DESCRIPTION, Description
from ..own_output import REPORT
from ..photos.described import CAMERA_KEYS
from .annotations import ANNOTATIONS, Annotations
from .folder import MASK, SCENE, is_result, listed_files, stored_annotations
from .map_files import decode_normals, read_map
from .report_file import ReportFile
from .sources import Input, origin_of
from .stored_result import StoredResult

_MIN_LIKENESS = 0.8  # correlation of two reliefs' detail; that of different subjects is near 0
_SAMPLES = 200  # rows or columns that are compared


def inherited(
    folder: Path, result: StoredResult, seen: Annotations | None
) -> tuple[Annotations | None, Description, dict[str, str]]:
    """What `result` takes over from the result in `folder`, which it is about to replace.

    Return the annotations to save, the description that the folder has of this capture, and the
    files to set aside, each with what it holds. `seen` is as for `merged`.
    """
    if not is_result(folder):
        return result.annotations, NO_DESCRIPTION, {}
    earlier, annotations = ReportFile(folder), stored_annotations(folder)
    description, aside = earlier.description(), {}
    if _holds_only_copy_of_mask(earlier, result.mask):
        aside[MASK] = "the mask of the earlier result"
    if _is_same_capture(earlier, result.maps, result.inputs):
        annotations = merged(result.annotations, seen, annotations)
        if result.scene is None and SCENE in earlier.files():  # it was too damaged to be loaded
            aside[SCENE] = "the model of the earlier result"
    else:
        if annotations is not None and (any(annotations.work) or annotations.unknown):
            aside[ANNOTATIONS] = "the notes on the earlier result, which was of another capture"
        if set(description) - set(CAMERA_KEYS):
            aside[REPORT] = "the description of the earlier result, which was of another capture"
        annotations, description = result.annotations, NO_DESCRIPTION
    if earlier.damage:
        aside.setdefault(REPORT, "the damaged report of the earlier result")
    return annotations, description, aside


def require_same_capture(folder: Path, maps: SurfaceMaps, inputs: Mapping[str, Input]) -> None:
    """Refuse to put notes on one capture into a folder that has been given to another."""
    if not _is_same_capture(ReportFile(folder), maps, inputs):
        raise PhotometricStereoError(
            f"{folder} now holds the result of another capture, so the notes were not saved "
            "there. Save the result, with its notes, in another folder."
        )


def _is_same_capture(earlier: ReportFile, maps: SurfaceMaps, inputs: Mapping[str, Input]) -> bool:
    """Whether places in the one are places in the other: by their photos, or else by the relief."""
    try:
        surface = earlier.surface()[0]
        sizes = np.multiply((surface.rows, surface.cols), surface.step)
        difference = np.abs(sizes - np.multiply(maps.height.shape, maps.step)).max()
        if difference >= max(surface.step, maps.step):
            return False
        before, now = origin_of(earlier.inputs()), origin_of(inputs)
        if before is not None and now is not None:
            first, second = (set(x.fingerprints.values()) - {None} for x in (before, now))
            return 2 * len(first & second) > min(len(first), len(second))
        shape = surface.rows, surface.cols
        normals = decode_normals(read_map(earlier.folder / "normals.png", shape))
    except PhotometricStereoError:
        return False
    # Means over the same blocks of the photos, since either may be a preview.
    block = math.lcm(surface.step, maps.step)
    block *= max(1, int(max(sizes)) // (_SAMPLES * block))
    pair = (normals, surface.step), (maps.normals, maps.step)
    old, new = (np.diff(shrink(x, block // step)[..., :2], axis=1).ravel() for x, step in pair)
    if old.shape != new.shape:
        return False
    return bool(abs(old @ new) >= _MIN_LIKENESS * np.linalg.norm(old) * np.linalg.norm(new))


def merged(
    mine: Annotations | None, seen: Annotations | None, stored: Annotations | None
) -> Annotations | None:
    """`mine`, with whatever has changed in the folder since it held `seen`.

    `seen` is what the saver last read from the folder or wrote to it; None if neither.
    """
    if mine is None or stored is None:
        return mine or stored
    seen, changes = seen or Annotations(), {}
    for item in fields(Annotations):
        versions = [getattr(each, item.name) for each in (mine, seen, stored)]
        changes[item.name] = _merged_part(*versions, is_list=item.default == ())
    return replace(mine, **changes)


def set_aside(folder: Path, draft: Path, files: Mapping[str, str]) -> list[str]:
    """Copy files of `folder` into `draft` under new names. Return a sentence for each."""
    notes = []
    for name, what in files.items():
        for other in numbered_names(f"earlier-{name}"):
            if not os.path.lexists(folder / other):
                shutil.copy2(folder / name, draft / other)
            elif not filecmp.cmp(folder / name, folder / other, shallow=False):
                continue
            notes.append(f"{other} holds {what}.")
            break
    return notes


def numbered_names(name: str) -> Iterator[str]:
    """a.txt, a-2.txt, a-3.txt and so on."""
    yield name
    for number in itertools.count(2):
        yield f"{Path(name).stem}-{number}{Path(name).suffix}"


def _merged_part(mine: Any, seen: Any, stored: Any, *, is_list: bool) -> Any:
    if isinstance(mine, Mapping):
        return {**stored, **{key: x for key, x in mine.items() if seen.get(key, mine) != x}}
    if mine == seen:
        return stored
    if isinstance(mine, str):
        lines = (text.splitlines() for text in (mine, seen, stored))
        return mine if stored == seen else "\n".join(_merged_part(*lines, is_list=True))
    if is_list:
        # Of two equal items the stored one is taken, for the keys that only it may have.
        ours, before, theirs = set(mine), set(seen), {item: item for item in stored}
        kept = [theirs.get(x, x) for x in mine if x in theirs or x not in before]
        return kept + [item for item in stored if item not in ours and item not in before]
    return mine


def _holds_only_copy_of_mask(earlier: ReportFile, new: np.ndarray | None) -> bool:
    path = earlier.folder / MASK
    if MASK not in listed_files(earlier.folder) or not path.is_file():
        return False
    try:
        if new is not None and np.array_equal(read_map(path) > 0, new):
            return False
        setting, inputs = earlier.report().settings.get("mask"), earlier.inputs()
    except PhotometricStereoError:
        return True
    source = origin_of(inputs) if setting == "auto" else inputs.get("mask")
    return source is None or not source.found or source.path == path.resolve()
