"""Reading measured lights."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.errors import PhotometricStereoError
from ..core.grid import unit


@dataclass(frozen=True)
class MeasuredLights:
    """Lights that came with the photos, one row for each photo.

    Attributes
    ----------
    directions
        (q, 3) unit vectors; NaN for a photo that the file does not list.
    source
        Where they came from, in words for the user.
    intensities
        (q, 3) strength of each light in red, green and blue, if that was measured.
    """

    directions: np.ndarray
    source: str
    intensities: np.ndarray | None = None


def read_lights(path: Path, names: Sequence[str]) -> MeasuredLights:
    """Read an `.lp` file, or rows of three numbers, for the photos called `names`."""
    try:
        rows = [line.rsplit(None, 3) for line in path.read_text("utf-8-sig").splitlines()]
        rows = [row for row in rows if len(row) >= 3]
        vectors = np.array([row[-3:] for row in rows], float).reshape(-1, 3)
    except (OSError, ValueError) as error:
        raise PhotometricStereoError(
            f"{path.name} cannot be read as lights ({error}). Each line needs x, y and z."
        ) from error
    by_name = {row[0]: vector for row, vector in zip(rows, vectors, strict=True) if len(row) == 4}
    if all(name in by_name for name in names):
        vectors = np.array([by_name[name] for name in names])
    if len(vectors) != len(names):
        raise PhotometricStereoError(
            f"{path.name} lists {len(vectors)} lights for {len(names)} photos. "
            "Correct it, or have the lights estimated."
        )
    return MeasuredLights(unit(vectors), path.name)
