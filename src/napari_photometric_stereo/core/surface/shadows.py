"""Which samples lie in shadow, judged before the normal is known."""

import numpy as np

from ..model.scene import Scene
from .refinement import MIN_WEIGHT

_SHADOW = 0.4  # of what a level surface of the pixel's brightness would show


class Shadows:
    """Compares samples with what a level surface would show, so that a low light is no shadow.

    `values` are (q, pixels) samples that have been multiplied by `Illumination.per_unit`.

    Attributes
    ----------
    level
        Each pixel's brightness, without its highlights.
    """

    def __init__(self, values: np.ndarray, model: Scene, per_unit: np.ndarray) -> None:
        rise, ambient = (
            each.astype(values.dtype)[:, None]
            for each in (np.maximum(model.directions[:, 2], 0.2), model.ambient.level)
        )
        usual = rise + np.maximum(ambient, 0) * per_unit if ambient.any() else rise
        self._shadow = 1 - (1 - _SHADOW) * rise / usual
        self._relative = relative = values * (rise.mean() / usual)
        self.level = np.maximum(_mean(np.minimum(relative, _mean(relative))), 1e-12)

    def believed(self, clipped: np.ndarray | None) -> np.ndarray:
        """About 1 for samples that are neither in shadow nor clipped, and else about 0."""
        sound = self._relative > self._shadow * self.level
        if clipped is not None:
            sound &= ~clipped
        believed = sound.astype(self.level.dtype)
        believed += MIN_WEIGHT
        return believed

    def first_weights(self, believed: np.ndarray) -> np.ndarray:
        """Which distrust bright samples too."""
        weights = np.maximum(self._relative, self.level)
        np.divide(self.level, weights, out=weights)
        np.square(weights, out=weights)
        weights *= believed
        return weights


def _mean(values: np.ndarray) -> np.ndarray:
    """Over the photos, as a matrix product, which is quicker than a sum."""
    return np.full(len(values), 1 / len(values), values.dtype) @ values
