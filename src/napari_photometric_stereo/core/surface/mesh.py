"""A triangle mesh from a height map."""

from dataclasses import dataclass

import numpy as np

INTERACTIVE_FACES = 500_000

_COARSENING = 1.01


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
    """Mesh the finite part of `height`, on a grid as fine as `most_faces` allows.

    However coarse, the grid reaches the surface's first and last row and column.

    >>> grid_mesh(np.zeros((2, 2))).faces
    array([[0, 2, 1],
           [1, 2, 3]], dtype=int32)
    """
    finite = np.isfinite(height)
    spans = [np.flatnonzero(finite.any(axis)) for axis in (1, 0)]
    # A full grid has a few faces less than two a pixel, so try it when it nearly fits.
    step = np.sqrt(2 * np.count_nonzero(finite) / most_faces)
    step = step if step > 1.1 else 1.0
    while True:
        rows, cols = (_grid_lines(span, step) for span in spans)
        faces = _faces(finite[np.ix_(rows, cols)])
        if len(faces) <= max(most_faces, 2):
            break
        step *= max(np.sqrt(len(faces) / most_faces), _COARSENING)
    used = np.zeros(len(rows) * len(cols), bool)
    used[faces] = True
    renumber = np.cumsum(used, dtype=np.int32) - np.int32(1)
    row, col = np.nonzero(used.reshape(len(rows), len(cols)))
    row, col = rows[row], cols[col]
    return GridMesh(np.column_stack([row, col]), height[row, col], renumber[faces])


def _grid_lines(span: np.ndarray, step: float) -> np.ndarray:
    """Whole pixels about `step` apart, from the first of `span` to the last."""
    if len(span) < 2:
        return span
    cells = max(1, int((span[-1] - span[0]) / step))
    return np.rint(np.linspace(span[0], span[-1], cells + 1)).astype(np.intp)


def _faces(inside: np.ndarray) -> np.ndarray:
    index = np.arange(inside.size, dtype=np.int32).reshape(inside.shape)
    top_left, top_right = index[:-1, :-1], index[:-1, 1:]
    bottom_left, bottom_right = index[1:, :-1], index[1:, 1:]
    upper = np.stack([top_left, bottom_left, top_right], -1).reshape(-1, 3)
    lower = np.stack([top_right, bottom_left, bottom_right], -1).reshape(-1, 3)
    faces = np.concatenate([upper, lower])
    return faces[inside.ravel()[faces].all(1)]
