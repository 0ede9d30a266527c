"""What is known of each photo's light."""

from dataclasses import dataclass, replace

import numpy as np

from ..grid import INSIDE_OUT, unit


@dataclass(frozen=True)
class Lights:
    """One light for each photo.

    Attributes
    ----------
    directions
        (q, 3) unit vectors from the picture's centre.
    power
        (q,) strength at the picture's centre.
    """

    directions: np.ndarray
    power: np.ndarray

    @classmethod
    def distant(cls, vectors: np.ndarray) -> "Lights":
        """Lights at infinity, from vectors whose length is their power."""
        return cls(unit(vectors), np.linalg.norm(vectors, axis=1))

    @property
    def vectors(self) -> np.ndarray:
        """Directions scaled by power."""
        return self.directions * self.power[:, None]

    def take(self, frames: np.ndarray) -> "Lights":
        """The lights of some photos, by index or by a boolean array."""
        return Lights(self.directions[frames], self.power[frames])

    def inside_out(self) -> "Lights":
        """The lights under which the opposite relief gives the same photos."""
        return replace(self, directions=self.directions * INSIDE_OUT)
