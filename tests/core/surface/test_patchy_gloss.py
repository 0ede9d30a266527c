import numpy as np

import napari_photometric_stereo as ps
from napari_photometric_stereo.core.grid import degrees_between, directions_from_angles, unit
from napari_photometric_stereo.core.model.scene import Illumination, Prediction, Scene
from napari_photometric_stereo.core.surface.patchy_gloss import may_glint

LIGHTS = directions_from_angles(np.arange(28) * 137.5, np.linspace(20, 72, 28))


def test_gold_beside_paint_keeps_its_slopes_its_albedo_and_an_honest_bound(wall):
    """The gold has Blinn's lobe, which is not the model's."""
    gold = np.indices(wall.height.shape)[1] > 150
    shading = np.maximum(wall.normals @ LIGHTS.T, 0)
    lobe = np.maximum(wall.normals @ unit(LIGHTS + np.array([0, 0, 1])).T, 0) ** 30
    photos = np.where(gold[..., None], 0.02 * shading + 0.9 * lobe, 0.35 * shading)
    photos = np.moveaxis(photos, -1, 0) + np.random.default_rng(0).normal(0, 5e-4, (28, 160, 240))
    result = ps.reconstruct(photos, lights=LIGHTS, tone="linear", method="none", mask="none")
    plain = ps.core.solve_normals(photos, LIGHTS)[0]
    errors = degrees_between(result.normals, wall.normals)
    assert errors[gold].mean() < 2 < 10 < degrees_between(plain, wall.normals)[gold].mean()
    assert errors[~gold].mean() < 1
    assert np.median(result.albedo[gold]) > 0.3 * np.median(result.albedo[~gold])
    assert np.mean(errors <= result.normal_error) > 0.9
    assert np.median(result.normal_error[gold]) > np.median(result.normal_error[~gold])


def test_only_a_pixel_with_too_much_light_is_tried():
    light = Illumination(Scene.distant(LIGHTS), *np.zeros((2, 3), np.float32))
    surface = np.float32([[0, 0, 0], [0, 0, 0], [0.3, 0.3, 0.003]])
    values = Prediction(light, surface).values.copy()
    values[1] *= [3, 0, 3]  # a glint, a shadow, and noise on a black backdrop
    assert may_glint(light, values, surface, np.full(3, 0.3)).tolist() == [0]
