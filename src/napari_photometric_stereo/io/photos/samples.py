"""The rendered samples, as captures."""

from dataclasses import replace

import numpy as np

from ...core import scenes
from .capture import Capture
from .sequences import ArrayPhotos

_FOCAL_MM = 35.0


def carving_sample() -> Capture:
    """A rock carving in 18 photos as a camera saves them, three of them spoiled."""
    photos = _numbered(scenes.as_camera_jpeg(scenes.rock_carving(focal=_FOCAL_MM).photos))
    return replace(Capture.in_memory("rock carving", photos), focal_mm=_FOCAL_MM, from_camera=True)


def paper_sample() -> Capture:
    """The paper's kind of experiment: nine photos, the third with a near light and noise."""
    scene = scenes.paper_experiment(layout=1)  # lights under which Algorithm 1 finds that photo
    return Capture.in_memory("paper experiment", _numbered(scene.photos))


def _numbered(photos: np.ndarray) -> ArrayPhotos:
    return ArrayPhotos(photos, [f"IMG_{index + 1:02}" for index in range(len(photos))])
