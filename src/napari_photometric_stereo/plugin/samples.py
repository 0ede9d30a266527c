"""The sample contributions."""

from ..io.samples import carving_sample, paper_sample
from .layers import LayerData, photos_layer


def carving() -> list[LayerData]:
    """A rock carving with three spoiled photos."""
    return [photos_layer(carving_sample())]


def paper() -> list[LayerData]:
    """The paper's kind of experiment."""
    return [photos_layer(paper_sample())]
