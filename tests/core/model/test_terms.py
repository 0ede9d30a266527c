"""Each term of the model against the physics, written out the long way."""

from dataclasses import replace

import numpy as np
import pytest

from napari_photometric_stereo.core.calibration import unknowns as name
from napari_photometric_stereo.core.calibration.tones import CAMERA_CURVE
from napari_photometric_stereo.core.grid import (
    INSIDE_OUT,
    PixelGrid,
    degrees_between,
    directions_from_angles,
    unit,
)
from napari_photometric_stereo.core.model.camera import Camera
from napari_photometric_stereo.core.model.scene import Relief, Scene
from napari_photometric_stereo.core.model.tone import ToneCurve, to_linear, to_srgb

RNG = np.random.default_rng(0)
DIRECTIONS = directions_from_angles(np.arange(6) * 60.0, np.resize([35.0, 60], 6))
NORMALS = unit(np.column_stack([RNG.uniform(-0.3, 0.3, (50, 2)), np.ones(50)]))
X, Y = RNG.uniform(-0.4, 0.4, (2, 50))
PLAIN = Scene.distant(DIRECTIONS)
NEAR = name.with_arrays(PLAIN, {name.CLOSENESS: np.full(6, 1 / 1.5)})


def light(model, **arrays):
    arrays = {getattr(name, key.upper()): np.array(value, float) for key, value in arrays.items()}
    return name.with_arrays(model, arrays).predict(0.5 * NORMALS.T, X, Y)


def test_the_plain_model_is_lamberts_law():
    np.testing.assert_allclose(light(PLAIN), 0.5 * DIRECTIONS @ NORMALS.T)


def test_a_near_lamp_follows_the_inverse_square_law_on_a_relief_in_perspective():
    relief = Relief(np.array([[0, 0.2], [0, 0.2]]), PixelGrid(-0.5, 0.5, 1))
    z, camera = 0.2 * (X + 0.5), np.array([0, 0, 2])
    points = camera + (np.column_stack([X, Y, 0 * X]) - camera) * (1 - z / 2)[:, None]
    rays = 1.5 * DIRECTIONS[:, None] - points
    expected = 0.5 * 1.5**2 * (rays * NORMALS).sum(-1) / np.linalg.norm(rays, axis=-1) ** 3
    np.testing.assert_allclose(light(replace(NEAR, relief=relief, camera=Camera(0.5))), expected)


def test_a_beam_fades_with_the_angle_from_its_axis():
    rays = np.column_stack([X, Y, 0 * X]) - 1.5 * DIRECTIONS[:, None]
    squared = np.sin(np.radians(degrees_between(rays, -DIRECTIONS[:, None]))) ** 2
    gain = light(NEAR, beam=[3, 10, 0]) / light(NEAR)
    np.testing.assert_allclose(gain, np.exp(-3 * squared - 10 * squared**2), rtol=1e-6)


def test_a_beam_is_whole_where_it_is_aimed():
    gain = light(NEAR, beam=[3, 10, 0.3], aim=[[X[7], Y[7]]] * 6) / light(NEAR)
    assert (gain.argmax(1) == 7).all()
    np.testing.assert_allclose(gain[:, 7], 1)


def test_unevenness_is_a_gain_over_the_picture():
    gain = light(PLAIN, unevenness=[[0.3, 0, 0, 0, -0.5]] * 6) / light(PLAIN)
    np.testing.assert_allclose(gain, np.tile(np.exp(0.3 * X - 0.5 * Y**2), (6, 1)))


def test_ambient_light_adds_most_where_the_surface_faces_it():
    added = light(PLAIN, ambient=[0.2] * 6, ambient_tilt=[0.5, 0]) - light(PLAIN)
    expected = 0.5 * 0.2 * (1 + (NORMALS - [0, 0, 1]) @ [0.5, 0, 0.7])
    np.testing.assert_allclose(added, np.tile(expected, (6, 1)))


def test_a_rough_surface_is_brighter_under_grazing_light():
    gain = light(PLAIN, roughness=[0.8, 0]) / light(PLAIN)
    np.testing.assert_allclose(
        gain, 1 + 0.8 * (0.5 + DIRECTIONS[:, 2:]) * (1 - DIRECTIONS @ NORMALS.T) ** 5
    )


def test_gloss_is_a_ggx_lobe_about_the_mirror_direction():
    alpha, mu, nu = 0.3, DIRECTIONS @ NORMALS.T, NORMALS[:, 2]
    aligned = unit(DIRECTIONS + np.array([0, 0, 1])) @ NORMALS.T
    lobe = alpha**2 / (aligned**2 * (alpha**2 - 1) + 1) ** 2
    masking = mu * nu / ((mu * 0.85 + 0.15) * (nu * 0.85 + 0.15))
    added = light(PLAIN, gloss=[0.01, 0.04], lobe=np.log([alpha])) - light(PLAIN)
    np.testing.assert_allclose(added, (0.01 + 0.04 * 0.5) * lobe * masking / nu)


def test_the_opposite_relief_gives_the_same_photos(full_model):
    mirrored = full_model.inside_out().predict((NORMALS * INSIDE_OUT).T, X, Y)
    np.testing.assert_allclose(mirrored, full_model.predict(NORMALS.T, X, Y), rtol=1e-9)


def test_flattened_normals_integrate_to_the_true_plane():
    camera, slope, x = Camera.with_focal(24, (2, 3)), 0.4, np.linspace(-0.5, 0.5, 2001)
    flat = camera.flattened(np.outer([-slope, 0, 1], np.ones_like(x)), x, 0 * x)
    slopes = -flat[0] / flat[2]
    w = (np.cumsum(slopes) - slopes / 2) * (x[1] - x[0])
    across, _, up = camera.points(x, 0 * x, camera.height(w - w[1000]))
    np.testing.assert_allclose(up, slope * across, atol=1e-5)


@pytest.mark.parametrize("tone", ["linear", "srgb"])
def test_a_curve_can_be_exactly_a_plain_tone(tone):
    stored = np.linspace(0, 1, 40)
    np.testing.assert_allclose(
        to_linear(stored, ToneCurve.of(tone)), to_linear(stored, tone), atol=1e-4
    )


def test_a_cameras_curve_rises_and_undoes_added_contrast():
    curve, stored = ToneCurve(CAMERA_CURVE), to_srgb(np.array([0.05, 0.3]))
    assert (np.diff(curve.light(curve.terms(np.linspace(0.01, 1, 200))[0])) > 0).all()
    dark, bright = to_linear(stored, curve)
    assert 3 < bright / dark < 5.5
