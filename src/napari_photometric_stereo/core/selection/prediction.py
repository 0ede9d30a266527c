"""What the other photos predict for one photo.

Under Lambert's law any photo is a weighted sum of three others. A few more, taken from those
most like it, also carry the shadows, gloss and fall-off that go with its light.
"""

import numpy as np

_NEIGHBOURS = 6
_RIDGE = 1e-4
_ROUNDS = 4


def nearest(likeness: np.ndarray, trusted: np.ndarray, index: int) -> np.ndarray:
    """The trusted photos most like photo `index`, given its `likeness` to each photo."""
    others = np.flatnonzero(trusted)
    others = others[others != index]
    return others[np.argsort(-likeness[others], kind="stable")[:_NEIGHBOURS]]


def blend_weights(photo: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The weights with which (k, pixels) `others` add up to `photo`, ignoring stray pixels."""
    belief = np.ones(len(photo))
    for _ in range(_ROUNDS):
        normal = (others * belief) @ others.T
        normal += np.diag(_RIDGE * np.diag(normal) + 1e-20)
        weights = np.linalg.solve(normal, others @ (belief * photo))
        residual = np.abs(photo - weights @ others)
        belief = 1 / (1 + (residual / (3 * np.median(residual) + 1e-12)) ** 2)
    return weights


def predict(stack: np.ndarray, mask: np.ndarray, trusted: np.ndarray, index: int) -> np.ndarray:
    """Photo `index` of a (frames, rows, cols) stack as the other trusted photos predict it."""
    inside = np.flatnonzero(mask)
    values = stack.reshape(len(stack), -1)[:, inside[:: -(-len(inside) // 5000)]].astype(float)
    likeness = values @ values[index] / (np.linalg.norm(values, axis=1) + 1e-20)
    others = nearest(likeness, trusted, index)
    weights = blend_weights(values[index], values[others]).astype(np.float32)
    return np.maximum(np.tensordot(weights, stack[others], 1), 0)
