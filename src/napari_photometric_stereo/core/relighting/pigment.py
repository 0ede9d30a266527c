"""The decorrelation stretch, which turns faint differences of colour into strong ones."""

from dataclasses import dataclass

import numpy as np

_MIN_SPREAD = 0.01  # relative: a colour that varies less is noise, not to be stretched further
_BLACK = 0.02  # of the median, added so that the noise of dark pixels stays small
_USUAL = 3.5  # deviations beyond which a pixel, such as a colour chart's, is left out of the fit


@dataclass(frozen=True)
class Stretch:
    """Of the albedo's logarithm, where uneven brightness shifts all channels alike."""

    black: float
    mean: np.ndarray
    whitening: np.ndarray

    @classmethod
    def of(cls, colours: np.ndarray) -> "Stretch":
        """Fit to (pixels, channels) linear colours."""
        black = _BLACK * float(np.median(colours)) or 1.0
        logs = usual = np.log(np.maximum(colours, 0) + black, dtype=float)
        for _ in range(2):
            mean = usual.mean(0)
            variances, axes = np.linalg.eigh((usual - mean).T @ (usual - mean) / len(usual))
            # Turning back by the same axes keeps the hues: red ochre stays reddish.
            whitening = axes / np.sqrt(np.maximum(variances, _MIN_SPREAD**2)) @ axes.T
            usual = logs[np.linalg.norm((logs - mean) @ whitening, axis=1) < _USUAL]
        return cls(black, mean.astype(np.float32), whitening.astype(np.float32))

    def deviations(self, colours: np.ndarray) -> np.ndarray:
        """(..., channels) uncorrelated values about 0, each of which usually varies by 1."""
        logs = np.log(np.maximum(colours, 0) + np.float32(self.black))
        return (logs - self.mean) @ self.whitening
