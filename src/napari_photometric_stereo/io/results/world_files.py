"""World files, by which a GIS lays the maps under a tracing."""

from pathlib import Path, PurePath

import numpy as np

from ...core.surface.maps import SurfaceMaps


def world_file_name(picture: str) -> str:
    """The first and last letters of the picture's extension, and a w.

    >>> world_file_name("height.tif"), world_file_name("normals.png")
    ('height.tfw', 'normals.pgw')
    """
    name = PurePath(picture)
    return f"{name.stem}.{name.suffix[1]}{name.suffix[-1]}w"


def write_world_file(picture: Path, maps: SurfaceMaps) -> None:
    """Write the world file of one of the `maps`, beside it."""
    x, y = to_world(np.full(2, (maps.step - 1) / 2), maps)
    numbers = maps.spacing, 0, 0, -maps.spacing, x, y
    text = "".join(f"{number + 0.0:.12f}\n" for number in numbers)
    picture.with_name(world_file_name(picture.name)).write_text(text, "ascii")


def to_world(points: np.ndarray, maps: SurfaceMaps) -> np.ndarray:
    """(row, col) photo pixels as x right and y up from the top left pixel, in the height's unit."""
    return points[..., ::-1] * (1, -1) * (maps.pixel_mm or 1.0)
