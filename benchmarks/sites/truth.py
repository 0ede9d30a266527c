"""What a rendered site really is. It is kept beside the folder of photos, as NAME.npz."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class Truth:
    """In the camera's axes. The picture is 1 wide at z = 0, the median height.

    Attributes
    ----------
    normals, points
        (rows, cols, 3) for each pixel.
    lamps
        (photos, 3) places, in the order of the photos' names.
    """

    kind: str
    normals: np.ndarray
    points: np.ndarray
    lamps: np.ndarray

    @classmethod
    def beside(cls, photos: Path) -> "Truth":
        with np.load(truth_file(photos)) as stored:
            return cls(str(stored["kind"]), stored["normals"], stored["points"], stored["lamps"])

    def save_beside(self, photos: Path) -> None:
        np.savez_compressed(truth_file(photos), **vars(self))


def truth_file(photos: Path) -> Path:
    return photos.with_name(f"{photos.name}.npz")
