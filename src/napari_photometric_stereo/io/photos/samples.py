"""The rendered samples, as captures."""

from dataclasses import replace

import numpy as np

from ...core import scenes
from .capture import Capture
from .sequences import ArrayPhotos

_FOCAL_MM = 35.0


def carving_sample() -> Capture:
    """A rock carving in 18 photos as a camera saves them, three of them spoiled."""
    return _from_camera("rock carving", scenes.rock_carving(focal=_FOCAL_MM))


def wall_sample() -> list[Capture]:
    """Four overlapping captures of one rock, with the tripod moved by hand between them."""
    parts = enumerate(scenes.wall_captures(focal=_FOCAL_MM), 1)
    return [_from_camera(f"wall {number}", rendering) for number, rendering in parts]


def paper_sample() -> Capture:
    """The paper's kind of experiment: nine photos, the third with a near light and noise."""
    scene = scenes.paper_experiment(layout=1)  # lights under which Algorithm 1 finds that photo
    return Capture.in_memory("paper experiment", _numbered(scene.photos))


def _from_camera(name: str, rendering: scenes.Rendering) -> Capture:
    photos = _numbered(scenes.as_camera_jpeg(rendering.photos))
    return replace(Capture.in_memory(name, photos), focal_mm=_FOCAL_MM, from_camera=True)


def _numbered(photos: np.ndarray) -> ArrayPhotos:
    return ArrayPhotos(photos, [f"IMG_{index + 1:02}" for index in range(len(photos))])
