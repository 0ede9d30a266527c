"""The part of a picture that a figure or a tracing shows, and how it is turned."""

from dataclasses import dataclass

import numpy as np

from ..validation import ArgumentError


@dataclass(frozen=True)
class Framing:
    """An upright box on the turned picture. Points are (row, col) photo pixels.

    Attributes
    ----------
    rotation
        (2, 2) takes a point to its distances down and to the right on the turned picture.
    corner, shape
        Those distances for the box's top left edge, and its size in whole photo pixels.
    """

    rotation: np.ndarray
    corner: np.ndarray
    shape: tuple[int, int]

    @classmethod
    def of(cls, outline: np.ndarray, turn: float = 0, crop: np.ndarray | None = None) -> "Framing":
        """The smallest box round the pixels `crop`, within that round the picture's `outline`.

        `turn` is in degrees, counter-clockwise.

        >>> framing = Framing.of(corners_of((20, 30)), 90)
        >>> framing.shape, framing.place(np.array([0, 29]))
        ((30, 20), array([0.5, 0.5]))
        """
        cos, sin = np.round([np.cos(np.radians(turn)), np.sin(np.radians(turn))], 14)
        rotation = np.array([[cos, -sin], [sin, cos]])
        boxes = [points @ rotation.T for points in (outline, outline if crop is None else crop)]
        low = np.maximum(*(box.min(0) for box in boxes))
        high = np.minimum(*(box.max(0) for box in boxes))
        if crop is not None and (high - low).min() < 1:
            raise ArgumentError(
                "The crop holds nothing of the picture. Give two opposite corners, each as a "
                "column and a row of the photos."
            )
        rows, cols = np.rint(high - low + 1).astype(int).tolist()
        return cls(rotation, low - 0.5, (rows, cols))

    def place(self, points: np.ndarray) -> np.ndarray:
        """How far points are below the box's top edge, and right of its left edge."""
        return points @ self.rotation.T - self.corner

    def source(self, places: np.ndarray) -> np.ndarray:
        """Undo `place`."""
        return (places + self.corner) @ self.rotation


def corners_of(shape: tuple[int, ...], step: int = 1) -> np.ndarray:
    """The corner pixels of the photos, from the shape of a map that is `step` times smaller."""
    return np.array([[0, 0], [0, 1], [1, 1], [1, 0]]) * (np.array(shape[:2]) * step - 1.0)
