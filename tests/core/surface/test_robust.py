from dataclasses import replace

import numpy as np
import pytest

from napari_photometric_stereo.core.grid import degrees_between, directions_from_angles, unit
from napari_photometric_stereo.core.model.ambient import Ambient
from napari_photometric_stereo.core.model.reflectance import Reflectance
from napari_photometric_stereo.core.model.scene import Scene
from napari_photometric_stereo.core.surface.pixel_systems import PixelSystems
from napari_photometric_stereo.core.surface.robust import fit_normals

RNG = np.random.default_rng(0)
DIRECTIONS = directions_from_angles(np.arange(16) * 22.5, np.resize([12.0, 60, 35, 48], 16))
PLAIN = Scene.distant(DIRECTIONS * RNG.uniform(0.5, 2, (16, 1)))
NORMALS = unit(np.column_stack([RNG.uniform(-0.7, 0.7, (300, 2)), np.ones(300)]))
X, Y = RNG.uniform(-0.5, 0.5, (2, 300)).astype(np.float32)


def test_shadows_highlights_and_clipped_samples_are_ignored():
    values = PLAIN.predict(0.5 * NORMALS.T, X, Y).astype(np.float32)
    values[2] *= 0.05
    values[5] += 2
    values[9] = np.minimum(values[9], 0.2)
    clipped = np.zeros(values.shape, bool)
    clipped[9] = True
    fit = fit_normals(values, PLAIN, X, Y, clipped=clipped)
    assert degrees_between(fit.scaled, NORMALS).mean() < 0.3
    assert np.median(fit.weights[[2, 5, 9]], axis=1).max() < 0.01
    plain = fit_normals(values, PLAIN, X, Y, robust=False)
    assert degrees_between(plain.scaled, NORMALS).mean() > 10


def test_a_raking_light_on_a_level_surface_is_no_shadow():
    values = PLAIN.predict(np.array([[0], [0], [0.5]]), X[:1], Y[:1]).astype(np.float32)
    assert fit_normals(values, PLAIN, X[:1], Y[:1]).weights.min() > 0.99


def test_normals_come_back_under_every_effect_of_the_model(full_model):
    normals = unit(NORMALS * [0.5, 0.5, 1])
    values = full_model.predict(0.5 * normals.T, X, Y).astype(np.float32)
    fit = fit_normals(values, full_model, X, Y)
    assert degrees_between(fit.scaled, normals).mean() < 0.3
    assert np.abs(np.linalg.norm(fit.scaled, axis=1) - 0.5).mean() < 0.005


def test_a_black_pixel_gives_zero_rather_than_nan():
    fit = fit_normals(np.zeros((16, 1), np.float32), PLAIN, X[:1], Y[:1])
    assert (fit.scaled.tolist(), fit.misfit.tolist()) == ([[0, 0, 0]], [0])


@pytest.mark.parametrize("daylight", [0, 0.2, 0.6])
def test_metal_is_solved_though_most_of_its_samples_are_dim(daylight):
    metal = Reflectance(gloss=np.array([0, 0.7]), lobe=np.log([0.16]))
    sky = Ambient(daylight * PLAIN.power, np.array([-0.4, 0.5]))
    model = replace(PLAIN, reflectance=metal, ambient=sky)
    normals = unit(NORMALS * [0.6, 0.6, 1])
    values = model.predict(0.5 * normals.T, X, Y).astype(np.float32)
    errors = degrees_between(fit_normals(values, model, X, Y).scaled, normals)
    assert np.percentile(errors, 95) < 1


def test_a_pixel_that_nothing_is_known_of_does_not_move_in_either_precision():
    systems, nothing = PixelSystems(np.zeros((6, 1))), np.zeros((3, 1), np.float32)
    assert systems.astype(np.float32).solve(nothing).tolist() == nothing.tolist()
