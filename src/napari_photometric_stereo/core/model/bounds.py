"""How sure a scene is."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Bounds:
    """Errors that are exceeded one time in ten.

    Attributes
    ----------
    lights_deg, depth_percent, bend_mm_per_m, length_percent
        As in the report's `uncertainty`.
    slant_deg
        Of the surface as a whole, against the camera's axis.
    """

    lights_deg: float
    depth_percent: float
    bend_mm_per_m: float
    length_percent: float
    slant_deg: float
