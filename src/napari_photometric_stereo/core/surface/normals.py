"""Normals and albedo from known lights."""

import numpy as np

from ..errors import BreakdownError, TooFewPhotosError

FEWEST_PHOTOS = 3


def least_squares_normals(stack: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The paper's Ñᵀ = ML†: normals scaled by albedo, (..., 3), from a (frames, ...) stack.

    >>> least_squares_normals(np.array([[0.0], [0.3], [0.4]]), np.eye(3))
    array([[0. , 0.3, 0.4]])
    """
    require_spanning(vectors)
    inverse = np.linalg.pinv(vectors).astype(np.result_type(stack, np.float32))
    return np.tensordot(stack, inverse, (0, 1))


def require_spanning(vectors: np.ndarray) -> None:
    """Raise unless the (q, 3) lights determine a normal."""
    if len(vectors) < FEWEST_PHOTOS:
        raise TooFewPhotosError(len(vectors), FEWEST_PHOTOS, "A surface from known lights")
    if np.linalg.matrix_rank(vectors, rtol=1e-4) < 3:
        raise BreakdownError(
            "The lights all lie in one plane, so slopes across it cannot be seen. "
            "Add a photo lit from one side of that plane."
        )


def split_albedo(scaled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unit normals and albedo. A pixel that is black in every photo faces the camera."""
    albedo = np.sqrt(np.einsum("...i,...i->...", scaled, scaled))
    normals = scaled / np.where(albedo > 0, albedo, 1)[..., None]
    normals[albedo == 0] = (0, 0, 1)
    return normals, albedo
