import numpy as np
import pytest

from napari_photometric_stereo.core.grid import directions_from_angles, mask_coordinates
from napari_photometric_stereo.core.model.ambient import Ambient
from napari_photometric_stereo.core.model.lamps import Lamps
from napari_photometric_stereo.core.model.scene import Scene
from napari_photometric_stereo.core.relighting.fitting import NODES
from napari_photometric_stereo.core.relighting.flat_field import FlatField, lights_at_nodes

SHAPE = 300, 531
DIRECTIONS = directions_from_angles(np.array([20.0, 140, 260]), np.array([30.0, 45, 60]))


def stored(light):
    """Through a contrast curve with a long shoulder, like a camera's."""
    return 255 * light**0.8 / (light**0.8 + 0.2)


LIGHT = np.interp(
    np.arange(256), stored(np.geomspace(1e-6, 50, 9999)), np.geomspace(1e-6, 50, 9999)
)


@pytest.mark.parametrize("daylight", [0, 0.15])
def test_a_near_lamp_becomes_an_even_one_through_the_cameras_curve(daylight):
    lamps = Lamps.distant(DIRECTIONS * [[0.3], [0.5], [0.8]])
    lamps.closeness[:] = 0.6
    model = Scene(lamps, Ambient(np.full(3, daylight), np.zeros(2)))
    x, y = mask_coordinates(np.ones(SHAPE, bool))
    albedo = np.random.default_rng(0).uniform(0.1, 1, len(x))
    photos = np.rint(stored(model.predict(np.outer([0, 0, 1], albedo), x, y))).astype(np.uint8)
    wanted = stored(albedo * (0.5 * model.incident(x, y)[0][:, 2] + daylight))

    gains = lights_at_nodes(model, SHAPE)[1]
    for index, photo in enumerate(photos):
        corrected = FlatField(LIGHT).correct(photo.reshape(*SHAPE, 1), gains[..., index])
        assert np.abs(photo - wanted[index]).max() > 15
        assert np.abs(corrected.ravel() - wanted[index]).max() < 2.5


def test_a_gain_of_one_changes_no_byte_even_where_the_curve_is_flat():
    photo = np.arange(256, dtype=np.uint8).reshape(1, -1, 1).repeat(3, 2)
    corrected = FlatField(np.clip(LIGHT, 0.01, 1)).correct(photo, np.ones((NODES, NODES)))
    np.testing.assert_array_equal(corrected, photo)
