"""Finding the stored value at which the sensor or the file ran out of range."""

import numpy as np

_NEAR = 0.01  # lossy coding scatters saturated values by about this share
_MIN_PILE_UP = 4  # times the samples just below; an unclipped ridge reaches 2.4, a summit 1
_MIN_SAMPLES = 16  # fewer at the top may be one highlight
_USUAL_CEILINGS = (1, 255, 1023, 4095, 16383, 65535)


def clipping_level(peaks: np.ndarray, dtype: np.dtype) -> float:
    """The value from which a sample counts as saturated; infinite if none does.

    A set may saturate below its `dtype`'s range, as 12-bit data does in 16-bit files. That
    shows as a pile of samples at the very top, where an unclipped histogram thins out.

    Parameters
    ----------
    peaks
        The brightest channel of each sample.

    Examples
    --------
    >>> ramp = np.arange(5000.0)
    >>> clipping_level(np.minimum(ramp, 4000), np.dtype('u2')), clipping_level(ramp, ramp.dtype)
    (3960.0, inf)
    """
    brightest = float(peaks.max())
    bright = peaks[peaks >= (1 - 2 * _NEAR) * brightest]
    top = np.count_nonzero(bright >= (1 - _NEAR) * brightest)
    below = len(bright) - top
    # With nothing just below it, the top is an even patch of a rendering and not a ceiling.
    piled_up = below > 0 and top >= _MIN_SAMPLES and top >= _MIN_PILE_UP * below
    at_usual_ceiling = brightest in _USUAL_CEILINGS and np.count_nonzero(bright == brightest) > 1
    if piled_up or at_usual_ceiling:
        return (1 - _NEAR) * brightest
    return (1 - _NEAR) * (_full_scale(dtype) or np.inf)


def white_value(brightest: float, dtype: np.dtype) -> float:
    """The stored value that stands for 1."""
    return float(_full_scale(dtype) or max(brightest, 1))


def _full_scale(dtype: np.dtype) -> int | None:
    """Wider or signed integers are containers, whose range says nothing of the sensor's."""
    return np.iinfo(dtype).max if dtype in (np.uint8, np.uint16) else None
