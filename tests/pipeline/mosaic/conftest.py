"""Results of a known wall, each wrong in the ways that a solved capture is."""

import numpy as np
import pytest
from scipy import ndimage

from napari_photometric_stereo.core import scenes
from napari_photometric_stereo.core.alignment.similarity import fit_similarity, moved, scale_of
from napari_photometric_stereo.core.grid import PixelGrid, coordinates
from napari_photometric_stereo.core.model.camera import Camera
from napari_photometric_stereo.core.surface.maps import SurfaceMaps
from napari_photometric_stereo.pipeline.reconstruction import Reconstruction
from napari_photometric_stereo.pipeline.saving.sources import Sources
from napari_photometric_stereo.pipeline.settings import Settings
from napari_photometric_stereo.report.report import Report, Uncertainty

BOUNDS = Uncertainty(lights_deg=4, depth_percent=20, bend_mm_per_m=4)


class Wall:
    """A rock one unit wide, and tripod places that cover it in two rows of two."""

    def __init__(self, seed=0, width=270):
        rng = np.random.default_rng(seed)
        self.poses, self.width = scenes.wall_poses(rng, 2, 2), width
        self.size = scale_of(self.poses[0])
        self.maps = scenes.carved_rock(rng, round(width / self.size), dome=0.02, grain=self.size)
        self.grid = PixelGrid.of(self.maps[0].shape)

    def result(self, index, *, depth=1.0, bend=0.0, exposure=1.0, lens=Camera(1.0), pose=None):
        """Seen through `lens`, and stated to be seen through Camera(1.0).

        Its misfit and its normals' bounds hold each pixel's true x and y, which a mosaic then has.
        """
        pose = self.poses[index] if pose is None else pose
        height, albedo = scenes.wall_view(self.maps, pose, self.width, lens)
        x, y = np.meshgrid(*coordinates(height.shape))
        true = moved(np.moveaxis(lens.points(x, y, height / self.width), 0, -1), pose)
        height = depth * height + bend * self.width * (4 * x * x - 3 * x * y)
        normals = scenes.true_normals(height, Camera(1.0))
        arrays = map(np.float32, (normals, exposure * albedo, height, true[..., 0]))
        maps = SurfaceMaps(*arrays, camera=Camera(1.0), normal_error=np.float32(true[..., 1]))
        report = Report(
            name=f"part {index}", verdict="good", findings=(), removal_order=(), frames=(),
            uncertainty=BOUNDS, settings=Settings().to_dict(),
        )  # fmt: skip
        return Reconstruction(report, maps, Settings(), Sources())

    def flawed(self):
        """All four: too deep or too flat, bent, unevenly exposed, and with a wrong lens."""
        flaws = (1.15, 0.004, 1), (0.85, -0.005, 1.6), (1.0, 0.006, 0.7), (0.9, 0.002, 1.2)
        return [
            self.result(index, depth=depth, bend=bend, exposure=exposure, lens=Camera(1.04, 0.05))
            for index, (depth, bend, exposure) in enumerate(flaws)
        ]

    def true_at(self, mosaic, picture):
        """A map of the wall, at each pixel of a mosaic that has a surface."""
        at = self.grid.pixels(mosaic.fit[mosaic.mask], mosaic.normal_error[mosaic.mask])
        return ndimage.map_coordinates(picture, at, mode="mirror")

    def points(self, mosaic):
        """(n, 3) as the mosaic has them, and as they truly are."""
        mask = mosaic.mask
        found = mosaic.maps.points(*np.nonzero(mask), mosaic.height[mask]).T
        z = self.true_at(mosaic, self.maps[0]) * self.grid.spacing
        return found, np.column_stack([mosaic.fit[mask], mosaic.normal_error[mask], z])

    def error(self, mosaic):
        """Root-mean-square distance from the truth after the best similarity, in mm a metre."""
        found, true = self.points(mosaic)
        off = moved(found, fit_similarity(found, true)) - true
        return 1000 * np.sqrt((off**2).sum(1).mean()) / np.ptp(true[:, 0])


@pytest.fixture(scope="package")
def wall():
    return Wall()


@pytest.fixture(scope="package")
def other_wall():
    """The same carving, in the same places, on another rock."""
    return Wall(seed=1)
