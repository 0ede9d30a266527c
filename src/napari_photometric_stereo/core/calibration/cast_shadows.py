"""The shadows that a relief would cast, against those in the photos.

They tell which way is out, and they are a ruler of depth that bounced light does not mislead. They
are blind to a wrong elevation, which scales relief and shadows alike.
"""

from dataclasses import dataclass

import numpy as np

from ..grid import scattered
from ..model.horizon import shading_slopes
from ..model.scene import Illumination, Prediction
from .subject import NormalField

_PIXELS, _LAMPS = 6000, 8  # the lowest lamps cast nearly all the shadow
_FACING = 0.15  # the cosine from which only a cast shadow can make a sample dark
_DARK = 0.5  # of the direct light
_MIN_DARK = 30  # samples
_FACTORS = np.geomspace(0.5, 3, 37)


@dataclass(frozen=True)
class CastShadows:
    """How well predicted and observed shadows agree, as correlations; 0 if there are none.

    Attributes
    ----------
    agreement, opposite
        For the relief, and for the one that is inside out, each at its best depth.
    depth_factor
        The relief's best depth, over its own.
    """

    agreement: float
    opposite: float
    depth_factor: float

    @classmethod
    def of(cls, field: NormalField) -> "CastShadows":
        subject, lowest = field.subject, np.argsort(field.model.directions[:, 2])[:_LAMPS]
        rows, cols = np.nonzero(subject.mask)
        rows, cols = (axis[scattered(len(axis), _PIXELS)] for axis in (rows, cols))
        photos = subject.photos.at(rows, cols).take(lowest)
        light = Illumination(field.model.take(lowest), *photos.coordinates)
        predicted = Prediction(light, field.scaled[rows, cols].T)
        facing = (light.incidence.cosines(predicted.normals) > _FACING) & ~photos.clipped
        lacking = predicted.values - photos.light(field.model.tone)
        dark = (lacking > _DARK * predicted.direct)[facing]
        if min(dark.sum(), (~dark).sum()) < _MIN_DARK:
            return cls(0.0, 0.0, 1.0)

        def correlations(side: int) -> np.ndarray:
            rays = light.rays * np.array([[side], [side], [1]], np.float32)
            slopes = shading_slopes(side * field.height, rows, cols, rays)[facing]
            shaded = _FACTORS[:, None] * slopes > 1
            shares, both = shaded.mean(1), shaded[:, dark].sum(1) / len(dark)
            spread = np.sqrt(shares * (1 - shares) * dark.var()) + 1e-9
            return (both - shares * dark.mean()) / spread

        own = correlations(1)
        return cls(float(own.max()), float(correlations(-1).max()), float(_FACTORS[own.argmax()]))
