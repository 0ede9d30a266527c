"""Relief too fine to be seen, which the lamps must not be moved to explain.

Pores and tool marks smaller than a pixel hold shadow under a low light and none under a high one.
So each pixel answers the lamp's elevation a little differently from its neighbours. On a shallow
relief that can outweigh the slopes. It is one more unknown for each pixel, of use to the fit alone.
"""

import numpy as np

from ..model.scene import Prediction
from ..surface.pixel_systems import PixelSystems
from ..surface.refinement import PixelCost


def find_texture(
    prediction: Prediction, errors: np.ndarray, size: np.ndarray, sound: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(q, pixels) light that one standard deviation of texture adds, and its part of the `errors`.

    The errors are relative to `size`, and only the `sound` ones count.
    """
    light = prediction.illumination
    rise = light.model.directions[:, 2:].astype(np.float32)
    texture = prediction.direct * sound * (rise - rise.mean())
    noise = 1.48 * float(np.median(np.abs(errors[sound] if sound.any() else errors))) + 1e-9
    # Together with the normal and the albedo, which would otherwise take up part of it.
    rows = np.stack([*light.rays.swapaxes(0, 1) * light.incidence.strength, texture], dtype=float)
    rows /= size
    cost = PixelCost(sound / (1 + (errors / (2.7 * noise)) ** 2) + 1e-4)
    systems, right = cost.normal_equations(prediction.surface[:3], rows, errors)
    amounts = systems.solve(right)[-1]
    variances = noise**2 * systems.solve(np.eye(4)[:, 3:] * np.ones_like(amounts))[-1]
    spread = min(1.48 * float(np.median(np.abs(amounts))), 1.0)
    amounts *= spread**2 / (spread**2 + variances)
    return texture * np.float32(spread), (rows[-1] * amounts).astype(np.float32)


class TexturedCost(PixelCost):
    """Lets each pixel add any multiple of the (q, pixels) `texture`, at the cost of its square."""

    def __init__(self, precision: np.ndarray, of_gloss: np.ndarray, texture: np.ndarray) -> None:
        super().__init__(precision, of_gloss)
        self._texture, self._weighted = texture, precision * texture
        self._certainty = 1 + np.einsum("qp,qp->p", self._weighted, texture)

    def __call__(self, surface: np.ndarray, errors: np.ndarray) -> np.ndarray:
        explained = np.einsum("qp,qp->p", self._weighted, errors) ** 2 / self._certainty
        return super().__call__(surface, errors) - explained

    def without_texture(self, errors: np.ndarray) -> np.ndarray:
        """What the best multiple leaves of the errors."""
        multiples = np.einsum("qp,qp->p", self._weighted, errors) / self._certainty
        return errors - multiples * self._texture

    def with_texture(self, derivatives: np.ndarray) -> np.ndarray:
        """`Prediction.by_surface` with the texture as its last row."""
        return np.concatenate([derivatives, self._texture[None]])

    def normal_equations(
        self, surface: np.ndarray, derivatives: np.ndarray, errors: np.ndarray
    ) -> tuple[PixelSystems, np.ndarray]:
        """For the surface and then the multiple."""
        lower, right = self.sums(surface, self.with_texture(derivatives), errors)
        lower[-1] += 1
        return PixelSystems(lower), right
