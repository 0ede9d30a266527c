"""The sample contributions."""

from ...io.photos.samples import carving_sample, paper_sample, wall_sample
from ..layers.links import LayerData
from .reader import read


def carving() -> list[LayerData]:
    """A rock carving with three spoiled photos."""
    return read(carving_sample())


def paper() -> list[LayerData]:
    """The paper's kind of experiment."""
    return read(paper_sample())


def wall() -> list[LayerData]:
    """Four overlapping captures, for the widget that joins them. Only the last is shown."""
    *hidden, shown = (read(capture)[0] for capture in wall_sample())
    return [*((data, {**options, "visible": False}, kind) for data, options, kind in hidden), shown]
