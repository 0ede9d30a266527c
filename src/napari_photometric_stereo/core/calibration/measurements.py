"""What the user and the files tell the calibration."""

from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np

from ..model.camera import Camera
from .priors import Prior
from .samples import Samples
from .sphere_rays import SphereRays
from .subject import NormalField
from .tones import ToneKind

LampKind = Literal["auto", "distant", "near", "uneven"]


class ShapeEvidence(Protocol):
    """Something known of the surface itself, such as a scan or a flat part: a term of the fit."""

    @property
    def is_absolute(self) -> bool:
        """Whether it tells the surface's slant, its depth and which way is out, as a scan does."""

    @property
    def shows_slant(self) -> bool:
        """Whether it tells the first of those."""

    def prior(self, whole: NormalField, samples: Samples, surface: np.ndarray) -> Prior:
        """For one round of the adjustment, which starts from the samples' `surface`.

        `whole` is the subject under the same scene, on a grid of a few thousand pixels.
        """


@dataclass(frozen=True)
class Measurements:
    """What is known of a capture besides its photos. None is unknown.

    Attributes
    ----------
    from_camera
        Whether a camera developed the files.
    auto_exposure
        Whether they say that it chose the exposure.
    camera
        Infinitely far if the lens is unknown.
    directions, power
        (q, 3) and (q,), as measured.
    elevation
        The lamps' mean, in degrees.
    out_of_reach
        The `coverage.SIDES` from which no light can come.
    inverted
        Whether the user takes the opposite relief, so that those sides are mirrored.
    distortion_known
        Whether the `camera`'s distortion was stated, or is just taken as none.
    """

    tone: ToneKind | None = None
    from_camera: bool = False
    auto_exposure: bool = False
    camera: Camera = Camera()
    lamps: LampKind = "auto"
    directions: np.ndarray | None = None
    power: np.ndarray | None = None
    elevation: float | None = None
    spheres: tuple[SphereRays, ...] = ()
    out_of_reach: tuple[str, ...] = ()
    inverted: bool = False
    shapes: tuple[ShapeEvidence, ...] = ()
    distortion_known: bool = False

    @property
    def has_scan(self) -> bool:
        return any(shape.is_absolute for shape in self.shapes)

    def take(self, frames: np.ndarray) -> "Measurements":
        return replace(
            self,
            directions=None if self.directions is None else self.directions[frames],
            power=None if self.power is None else self.power[frames],
            spheres=tuple(replace(sphere, rays=sphere.rays[frames]) for sphere in self.spheres),
        )
