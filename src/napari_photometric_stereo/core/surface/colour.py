"""The colour of the albedo."""

import numpy as np


def colour_shares(
    colour: np.ndarray, weights: np.ndarray, balance: np.ndarray | None = None
) -> np.ndarray:
    """(3, pixels) albedo of each channel over the grey albedo; 1 where nothing is lit.

    Shading is the same in every channel, so it cancels in the ratio of weighted sums.

    Parameters
    ----------
    colour
        (q, 3, pixels) linear samples.
    weights
        (q, pixels) belief in each, which keeps the white of highlights out.
    balance
        (q, 3) colour of each light.

    Examples
    --------
    >>> matte_and_highlight = np.array([[[0.3], [0.2], [0.1]], [[1.0], [1.0], [1.0]]])
    >>> colour_shares(matte_and_highlight, np.array([[1.0], [0.0]])).T
    array([[1.5, 1. , 0.5]])
    """
    if balance is not None:
        colour = colour / balance[..., None].astype(colour.dtype)
    sums = np.maximum(np.einsum("qcp,qp->cp", colour, weights), 1e-20)
    return sums * (3 / sums.sum(0))
