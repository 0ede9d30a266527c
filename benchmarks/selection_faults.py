"""Accidents of the field, done to one linear grey photo. `strength` runs from 0 (mild) to 1."""

import numpy as np
from scipy import ndimage

FAULTS = ("misfire", "overexposed", "noisy", "blurred", "moved", "obstructed", "near-light")


def spoil(photo, fault, rng, strength=0.5, mask=None):
    """The photo with one of `FAULTS`, in a direction that `rng` draws; clipped to 0..1."""
    mask = np.ones(photo.shape, bool) if mask is None else mask
    places = np.argwhere(mask)
    width = np.ptp(places, axis=0).max()
    # Complex numbers, turned at random: the fault comes from the side of the positive reals.
    turn = np.exp(2j * np.pi * rng.random())
    rows, cols = np.indices(photo.shape) - places.mean(0)[:, None, None]
    where = (cols + 1j * rows) / (width * turn)
    usual = np.median(photo[mask])

    if fault == "misfire":
        spoiled = photo * (0.1 - 0.09 * strength) + rng.normal(0, 0.002, photo.shape)
    elif fault == "overexposed":
        spoiled = photo / np.quantile(photo[mask], 0.7 - 0.4 * strength)
    elif fault == "noisy":
        spoiled = rng.normal(photo, (0.15 + 0.2 * strength) * np.sqrt(usual * photo.clip(0)))
    elif fault == "blurred":
        spoiled = ndimage.gaussian_filter(photo, width * (0.007 + 0.013 * strength))
    elif fault == "moved":
        shift = turn * width * (0.01 + 0.04 * strength)
        spoiled = ndimage.shift(photo, (shift.imag, shift.real), mode="nearest")
    elif fault == "obstructed":
        clear_of_hand = np.abs(where - 0.3) - (0.25 + 0.15 * strength)
        spoiled = photo * (0.55 + 0.45 * np.tanh(clear_of_hand / 0.02))
    elif fault == "near-light":
        distance = 1.8 - 0.6 * strength
        to_light = np.hypot(np.abs(where - 0.75 * distance), 0.66 * distance)
        spoiled = 0.7 * photo * (distance / to_light) ** 3
    else:
        raise ValueError(f"There is no fault {fault!r}.")
    return spoiled.clip(0, 1)
