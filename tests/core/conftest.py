import numpy as np
import pytest

from napari_photometric_stereo.core.calibration.tones import CAMERA_CURVE
from napari_photometric_stereo.core.grid import PixelGrid, directions_from_angles
from napari_photometric_stereo.core.model.ambient import Ambient
from napari_photometric_stereo.core.model.bounce import Bounce
from napari_photometric_stereo.core.model.camera import Camera
from napari_photometric_stereo.core.model.lamps import Lamps
from napari_photometric_stereo.core.model.reflectance import Reflectance
from napari_photometric_stereo.core.model.relief import Relief
from napari_photometric_stereo.core.model.scene import Scene
from napari_photometric_stereo.core.model.tone import ToneCurve


@pytest.fixture(scope="session")
def full_model():
    """Nine photos, with every effect switched on."""
    rng, count = np.random.default_rng(0), 9
    directions = directions_from_angles(np.arange(count) * 40.0, rng.uniform(40, 70, count))
    lamps = Lamps(
        directions * rng.uniform(0.8, 1.2, (count, 1)),
        rng.uniform(0.3, 0.6, count),
        rng.normal(0, 0.1, (count, 2)),
        rng.normal(0, 0.1, (count, 5)),
        np.array([2.0, 3.0, 0.3]),
    )
    return Scene(
        lamps,
        Ambient(rng.uniform(0.05, 0.1, count), np.array([0.2, -0.1])),
        Reflectance(np.array([0.4, 0.1]), np.array([0.01, 0.02]), np.log([0.3])),
        ToneCurve(CAMERA_CURVE),
        Camera(0.8, 0.1),
        Relief(rng.normal(0, 0.02, (6, 6)), PixelGrid(-0.5, 0.5, 0.2)),
        Bounce(np.array([0.4]), rng.uniform(0, 0.2, (count, 6, 6)), PixelGrid(-0.5, 0.5, 0.2)),
    )


@pytest.fixture(scope="session")
def differences():
    """(..., n) central differences of a function of n numbers."""

    def differentiate(function, at, step=1e-5):
        moves = step * np.eye(len(at))
        return np.stack([function(at + m) - function(at - m) for m in moves], -1) / (2 * step)

    return differentiate
