"""The recovered surface, as maps over the picture."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..grid import INSIDE_OUT, PixelGrid
from ..model.camera import Camera

Integrator = Literal["auto", "poisson", "bilateral"]


@dataclass(frozen=True)
class SurfaceMaps:
    """Float32 maps of one size.

    Attributes
    ----------
    normals
        (rows, cols, 3) unit vectors: x right, y up, z towards the camera. (0, 0, 1) off the mask.
    albedo
        (rows, cols) or, for colour photos, (rows, cols, 3); linear. 0 off the mask.
    height
        Towards the camera, in millimetres if `pixel_mm` is known, else in pixels of the photos.
        NaN off the mask.
    fit
        Misfit of the model: root-mean-square residual over brightness. NaN off the mask.
    step
        Photo pixels to one map pixel: 1 at full size, more for a preview.
    pixel_mm
        The size of one photo pixel on the object, if known, where the height is 0.
    camera
        The perspective in which the maps are seen. `points` undoes it.
    normal_error
        Each normal's bound in degrees, which holds nine times in ten; NaN off the mask. None if
        the lights were not checked.
    disagreement
        Millimetres by which a scan stands out from the relief that the photos show, broad shape
        apart; NaN where either has no surface. None without a scan.
    """

    normals: np.ndarray
    albedo: np.ndarray
    height: np.ndarray
    fit: np.ndarray
    step: int = 1
    pixel_mm: float | None = None
    camera: Camera = Camera()
    normal_error: np.ndarray | None = None
    disagreement: np.ndarray | None = None

    @property
    def mask(self) -> np.ndarray:
        """Where there is a surface."""
        return np.isfinite(self.height)

    @property
    def spacing(self) -> float:
        """The size of one map pixel in the unit of `height`."""
        return self.step * (self.pixel_mm or 1.0)

    def inside_out(self) -> "SurfaceMaps":
        """The mirror image in depth. Under perspective it is only close to the opposite relief.

        Maps that lie on a scan stay as they are: the scan has settled the side.
        """
        if self.camera.pose is not None:
            return self
        normals = self.normals * INSIDE_OUT.astype(np.float32)
        return replace(self, normals=normals, height=-self.height)

    def points(self, rows: np.ndarray, cols: np.ndarray, height: np.ndarray) -> np.ndarray:
        """(3, ...) true x, y and z from the picture's centre, in the unit of `height`.

        `rows` and `cols` count map pixels, and may be fractions.
        """
        x, y = PixelGrid.of(self.height.shape).coordinates(rows, cols, float)
        width = self.height.shape[1] * self.spacing
        return width * self.camera.points(x, y, height / width)

    @property
    def to_scan(self) -> np.ndarray | None:
        """The 4 x 4 similarity from `points` to a scan's axes and unit; None without a scan."""
        if self.camera.pose is None:
            return None
        width = self.height.shape[1] * self.spacing
        return np.array(self.camera.pose) / [width, width, width, 1]
