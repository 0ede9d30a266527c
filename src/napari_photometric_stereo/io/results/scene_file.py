"""model.json: the scene that a result was solved under."""

import json
from dataclasses import asdict, fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.grid import PixelGrid
from ...core.model.relief import Relief
from ...core.model.scene import Scene
from ...report.report import Report, as_json_values

_ANY_RELIEF = Relief(np.zeros((0, 0)), PixelGrid(0.0, 0.0, 1.0))


def write_scene(path: Path, scene: Scene, report: Report) -> None:
    """Each array of the lamps has a row for each of the `photos`, which are the kept ones."""
    photos = [frame.name for frame in report.frames if frame.kept]
    content = as_json_values({"photos": photos, **asdict(scene)})
    path.write_text(json.dumps(content, allow_nan=False), "ascii")


def read_scene(path: Path, report: Report) -> Scene:
    """Undo `write_scene`. Keys that a later release has added are passed over."""
    count = sum(frame.kept for frame in report.frames)
    like = replace(Scene.distant(np.zeros((count, 3))), relief=_ANY_RELIEF)
    try:
        return _read(json.loads(path.read_bytes()), like, "")
    except (OSError, ValueError, RecursionError) as error:
        raise PhotometricStereoError(
            f"{path} is damaged: {error}. Copy it again, or reconstruct again."
        ) from error


def _read(content: Any, like: Any, key: str) -> Any:
    """`content` in the type and the shape of `like`, whose axes of length 0 may have any length."""
    if is_dataclass(like) and not isinstance(like, type):
        if content is None and key == "relief":
            return None
        if not isinstance(content, dict):
            raise ValueError(f"'{key or 'the whole file'}' should hold keys and values")
        parts = {}
        for name in (field.name for field in fields(like)):
            inner = f"{key}.{name}".lstrip(".")
            if name not in content:
                raise ValueError(f"'{inner}' is missing")
            parts[name] = _read(content[name], getattr(like, name), inner)
        return replace(like, **parts)
    if key == "camera.pose":
        return content and tuple(map(tuple, _numbers(content, (4, 4), key).tolist()))
    values = _numbers(content, np.shape(like), key)
    if key.endswith("spacing") and values <= 0:
        raise ValueError(f"'{key}' should be over 0")
    return values if values.ndim else float(values)


def _numbers(content: Any, shape: tuple[int, ...], key: str) -> np.ndarray:
    try:
        values = np.array(content)
    except ValueError:  # rows of unequal length
        values = np.array(None)
    fits = values.ndim == len(shape) and all(
        wanted in (0, found) for wanted, found in zip(shape, values.shape, strict=True)
    )
    if values.dtype.kind not in "if" or not (fits and values.size and np.isfinite(values).all()):
        count = " x ".join(str(size or "some") for size in shape)
        raise ValueError(f"'{key}' should be {f'{count} numbers' if shape else 'a number'}")
    return values.astype(float)
