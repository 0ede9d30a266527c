"""The numbers of a photo model that are being fitted, as one vector."""

from collections.abc import Iterable
from dataclasses import replace
from operator import attrgetter

import numpy as np

from ..model.scene import Scene

VECTORS, CLOSENESS, AIM = "lamps.vectors", "lamps.closeness", "lamps.aim"
UNEVENNESS, BEAM = "lamps.unevenness", "lamps.beam"
AMBIENT, AMBIENT_TILT = "ambient.level", "ambient.tilt"
ROUGHNESS, GLOSS, LOBE = "reflectance.roughness", "reflectance.gloss", "reflectance.lobe"
TONE, BEND, BOUNCE = "tone.coefficients", "relief.bend", "bounce.albedo"

OF_EACH_PHOTO = VECTORS, CLOSENESS, AIM, UNEVENNESS, AMBIENT
SHARED = BEAM, AMBIENT_TILT, ROUGHNESS, GLOSS, LOBE, TONE, BEND, BOUNCE
OPTIONAL = frozenset({*OF_EACH_PHOTO, *SHARED}) - {VECTORS, LOBE, TONE, BEND}
"""What has no effect where it is zero."""
OF_NEARNESS = frozenset({CLOSENESS, AIM, BEAM, BEND})


class Unknowns:
    """Some of a model's arrays: first each photo's numbers side by side, then the shared ones.

    `unknowns[name]` gives the places of an array in the vector, in that array's shape.
    """

    def __init__(self, model: Scene, names: Iterable[str]) -> None:
        wanted, self.photos = set(names), len(model.power)
        self.own = [name for name in OF_EACH_PHOTO if name in wanted]
        self.shared = [name for name in SHARED if name in wanted]
        shapes = {name: array_of(model, name).shape for name in wanted}
        self.each = sum(int(np.prod(shapes[name][1:])) for name in self.own)
        self._places: dict[str, np.ndarray] = {}
        start, firsts = 0, self.each * np.arange(self.photos)[:, None]
        for name in self.own:
            count = int(np.prod(shapes[name][1:]))
            self._places[name] = (firsts + start + np.arange(count)).reshape(shapes[name])
            start += count
        self.size = self.each * self.photos
        for name in self.shared:
            self._places[name] = self.size + np.arange(shapes[name][0])
            self.size += shapes[name][0]

    def __contains__(self, name: str) -> bool:
        return name in self._places

    def __getitem__(self, name: str) -> np.ndarray:
        return self._places[name]

    def places(self, *names: str) -> np.ndarray:
        """Of all the numbers of those named arrays that are being fitted."""
        found = [self[name].ravel() for name in names if name in self]
        return np.concatenate([np.zeros(0, int), *found])

    def pack(self, model: Scene) -> np.ndarray:
        values = np.empty(self.size)
        for name, places in self._places.items():
            values[places] = array_of(model, name)
        return values

    def unpack(self, values: np.ndarray, model: Scene) -> Scene:
        """`model` with these values."""
        return with_arrays(model, {name: values[places] for name, places in self._places.items()})


def array_of(model: Scene, name: str) -> np.ndarray:
    return attrgetter(name)(model)


def with_arrays(model: Scene, arrays: dict[str, np.ndarray]) -> Scene:
    """A model with some arrays replaced."""
    for name, values in arrays.items():
        part, field = name.split(".")
        model = replace(model, **{part: replace(getattr(model, part), **{field: values})})
    return model


def without(model: Scene, *names: str) -> Scene:
    """A model with some arrays zero."""
    return with_arrays(model, {name: np.zeros_like(array_of(model, name)) for name in names})
