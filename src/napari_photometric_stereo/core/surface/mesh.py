"""A triangle mesh from a height map."""

from dataclasses import dataclass

import numpy as np

INTERACTIVE_FACES = 500_000


@dataclass(frozen=True)
class GridMesh:
    """Triangles over a height map. Faces wind counter-clockwise as the camera sees them.

    Attributes
    ----------
    pixels
        (vertices, 2) row and column of each vertex in the height map.
    heights
        (vertices,) in the height map's unit.
    faces
        (faces, 3) indices of vertices.
    """

    pixels: np.ndarray
    heights: np.ndarray
    faces: np.ndarray

    def points(self, pixel_size: float = 1.0) -> np.ndarray:
        """Vertices as x right, y up, z towards the camera; `pixel_size` in the heights' unit."""
        rows, cols = self.pixels.T * pixel_size
        return np.stack([cols, -rows, self.heights], axis=1)


def grid_mesh(height: np.ndarray, most_faces: int = INTERACTIVE_FACES) -> GridMesh:
    """Mesh the finite part of `height`, taking every n-th pixel to stay within `most_faces`.

    >>> grid_mesh(np.zeros((2, 2))).faces
    array([[0, 2, 1],
           [1, 2, 3]], dtype=int32)
    """
    finite = np.isfinite(height)
    step = max(1, int(np.sqrt(2 * finite.sum() / most_faces)))
    while len(faces := _faces(finite[::step, ::step])) > most_faces:
        step += 1
    coarse = height[::step, ::step]
    used = np.zeros(coarse.size, bool)
    used[faces] = True
    renumber = np.cumsum(used, dtype=np.int32) - np.int32(1)
    corners = used.reshape(coarse.shape)
    return GridMesh(np.argwhere(corners) * step, coarse[corners], renumber[faces])


def _faces(inside: np.ndarray) -> np.ndarray:
    index = np.arange(inside.size, dtype=np.int32).reshape(inside.shape)
    top_left, top_right = index[:-1, :-1], index[:-1, 1:]
    bottom_left, bottom_right = index[1:, :-1], index[1:, 1:]
    upper = np.stack([top_left, bottom_left, top_right], -1).reshape(-1, 3)
    lower = np.stack([top_right, bottom_left, bottom_right], -1).reshape(-1, 3)
    faces = np.concatenate([upper, lower])
    return faces[inside.ravel()[faces].all(1)]
