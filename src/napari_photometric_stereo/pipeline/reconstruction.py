"""A surface with the report that goes with it."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.report import Report
from ..core.surface.maps import SurfaceMaps
from ..io.results import write_result


@dataclass(frozen=True)
class Reconstruction:
    """What `reconstruct` returns."""

    report: Report
    _maps: SurfaceMaps

    @property
    def normals(self) -> np.ndarray:
        """(rows, cols, 3) unit vectors: x right, y up, z towards the camera."""
        return self._maps.normals

    @property
    def albedo(self) -> np.ndarray:
        """Linear reflectance up to a factor; (rows, cols, 3) for colour photos."""
        return self._maps.albedo

    @property
    def height(self) -> np.ndarray:
        """Towards the camera, in pixels, or millimetres if `width` was set; NaN off the mask."""
        return self._maps.height

    @property
    def fit(self) -> np.ndarray:
        """Root-mean-square residual over brightness: 0 is a perfect fit. NaN off the mask."""
        return self._maps.fit

    @property
    def mask(self) -> np.ndarray:
        """True where there is a surface."""
        return self._maps.mask

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write maps, mesh, lights and reports. An earlier result stays unless `overwrite`."""
        write_result(Path(folder), self.report, self._maps, overwrite=overwrite)
