"""model.json: the scene that a result was solved under."""

import json
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.grid import PixelGrid
from ...core.model.bounds import Bounds
from ...core.model.relief import Relief
from ...core.model.scene import Scene
from ...report.report import Report, as_json_values
from .typed_json import KeyDamage, Reader, saved_fields

_CHECKS = {
    "spacing": (lambda spacing: spacing > 0, "over 0"),
    "pose": (lambda pose: [len(row) for row in pose] == [4] * 4, "4 rows of 4 numbers"),
}
# A default, such as a linear tone, would pass for what was fitted. So every key is needed, and a
# field that a later release adds to the scene must be filled in here for earlier files.
_READER = Reader(None, [item.name for item in fields(Bounds)], _CHECKS, needs_all=True)
_ANY_RELIEF = Relief(np.zeros((0, 0)), PixelGrid(0.0, 0.0, 1.0))


def write_scene(path: Path, scene: Scene, report: Report) -> None:
    """Each array of the lamps has a row for each of the `photos`, which are the kept ones."""
    photos = [frame.name for frame in report.frames if frame.kept]
    path.write_text(json.dumps({"photos": photos, **_content(scene)}, allow_nan=False), "ascii")


def read_scene(path: Path, report: Report) -> Scene:
    """Undo `write_scene`. Keys that a later release has added are passed over."""
    count = sum(frame.kept for frame in report.frames)
    try:
        scene = _READER.read(Scene, json.loads(path.read_bytes()))
        like = replace(Scene.distant(np.zeros((count, 3))), relief=_ANY_RELIEF)
        _require_shapes(scene, like, "")
    except (OSError, ValueError, RecursionError) as error:
        raise PhotometricStereoError(
            f"{path} is damaged: {error}. Copy it again, or reconstruct again."
        ) from error
    return scene


def _content(part: Any) -> Any:
    if is_dataclass(part):
        return {item.name: _content(getattr(part, item.name)) for item in saved_fields(part)}
    return as_json_values(part)


def _require_shapes(part: Any, like: Any, key: str) -> None:
    """Each array must have the shape of that in `like`, whose axes of 0 may have any length."""
    if is_dataclass(part) and is_dataclass(like):
        for name in (item.name for item in saved_fields(part)):
            _require_shapes(getattr(part, name), getattr(like, name), f"{key}.{name}".lstrip("."))
    elif isinstance(part, np.ndarray) and isinstance(like, np.ndarray):
        sizes = zip(like.shape, part.shape, strict=False)
        if part.ndim != like.ndim or not all(size and want in (0, size) for want, size in sizes):
            count = " x ".join(str(size or "some") for size in like.shape)
            raise KeyDamage(key, f"should be {count} numbers")
