"""Where a capture lies in napari's world. Its scale and units are the one source of millimetres."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pint

_MAX_ANISOTROPY = 0.01  # relative: rounding in a file's header, rather than oblong pixels


@dataclass(frozen=True)
class LayerTransform:
    """The photos' layer's scale, translate and units, each for frames, rows and columns."""

    scale: tuple[float, ...] = (1.0, 1.0, 1.0)
    translate: tuple[float, ...] = (0.0, 0.0, 0.0)
    units: tuple[Any, ...] = ("pixel",) * 3

    @property
    def has_lengths(self) -> bool:
        """Whether rows and columns are measured in a unit of length."""
        return all(unit_ratio(unit, "mm") for unit in self.units[1:])

    @property
    def pixel_mm(self) -> float | None:
        """The size of a pixel; None unless the units are lengths and the pixels are square."""
        if not self.has_lengths:
            return None
        tall, wide = np.abs(self.scale[1:]) * unit_factors(self.units[1:], ("mm", "mm"))
        return float(wide) if abs(tall - wide) <= _MAX_ANISOTROPY * wide else None

    def with_pixel_size(self, pixel_mm: float | None) -> "LayerTransform":
        """In millimetres or, for None, in pixels.

        The frames' axis takes the unit too, unless it is time: a surface's height shares it.

        >>> LayerTransform(translate=(0, 10, 20)).with_pixel_size(0.5).translate
        (0, 5.0, 10.0)
        """
        size, unit = pixel_mm or 1.0, "mm" if pixel_mm else "pixel"
        factors = size / np.abs(self.scale[1:])
        return LayerTransform(
            (self.scale[0], *(factors * self.scale[1:]).tolist()),
            (self.translate[0], *(factors * self.translate[1:]).tolist()),
            (self.units[0] if unit_ratio(self.units[0], "s") else unit, unit, unit),
        )

    def to_pixels(self, world: Any, units: Any = None) -> np.ndarray:
        """World positions, which may be in other `units`, as (row, col) of the photos."""
        places = np.asarray(world, float)[..., -2:] * unit_factors(units, self.units[1:])
        return (places - self.translate[1:]) / np.array(self.scale[1:])


def unit_ratio(unit: Any, other: Any) -> float | None:
    """How many of the `other` make one `unit`; None if they measure different things.

    >>> unit_ratio("cm", "mm"), unit_ratio("pixel", "mm")
    (10.0, None)
    """
    if unit == other:
        return 1.0
    try:
        return float(pint.get_application_registry().Quantity(1, unit).to(other).magnitude)
    except pint.PintError:
        return None


def unit_factors(units: Any, others: Any) -> np.ndarray | float:
    """`unit_ratio` for the last axes; 1 where the units cannot be converted, as in napari."""
    if units is None or others is None:
        return 1.0
    count = min(len(units), len(others))
    pairs = zip(units[-count:], others[-count:], strict=True)
    return np.array([unit_ratio(*pair) or 1.0 for pair in pairs])
