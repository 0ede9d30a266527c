"""The priors and the likelihood against finite differences, and the fit that they make."""

from dataclasses import replace

import numpy as np
import pytest

from napari_photometric_stereo.core.calibration import lamp_priors, priors, shape_priors
from napari_photometric_stereo.core.calibration import unknowns as name
from napari_photometric_stereo.core.calibration.adjustment import adjust
from napari_photometric_stereo.core.calibration.likelihood import Explanation
from napari_photometric_stereo.core.calibration.limits import Limits
from napari_photometric_stereo.core.calibration.samples import Samples
from napari_photometric_stereo.core.calibration.sphere_rays import SphereRays, mean_directions
from napari_photometric_stereo.core.calibration.tones import TonePrior, likeliest_tone
from napari_photometric_stereo.core.grid import PixelGrid, degrees_between, unit
from napari_photometric_stereo.core.model.camera import Camera
from napari_photometric_stereo.core.model.tone import ToneCurve
from napari_photometric_stereo.core.stack import Stack

RNG = np.random.default_rng(0)
CORNERS = (
    RNG.uniform(-0.4, 0.4, (2, 1, 60)) + 0.002 * np.array([[0, 1, 0, 1], [0, 0, -1, -1]])[..., None]
)
X, Y = CORNERS.reshape(2, -1)
# The height is a sum of two waves, so these normals have no curl.
FIRST, SECOND = 0.3 * np.cos(40 * X + 10 * Y), 0.3 * np.cos(15 * X - 45 * Y)
NORMALS = unit(np.column_stack([-FIRST - SECOND / 3, SECOND - FIRST / 4, np.ones_like(X)])).T
SURFACE = NORMALS * RNG.uniform(0.3, 0.4, len(X))
ALL = name.OF_EACH_PHOTO + name.SHARED
KNOWN = priors.Hyperparameters(TonePrior.of("camera"))


def samples_of(model, noise=0.0):
    light = model.predict(SURFACE, X, Y)
    light *= 1 + noise * np.random.default_rng(1).standard_normal(light.shape)
    levels = np.linspace(0, 1, len(model.tone.table))
    stored = np.interp(light, model.tone.table, levels)
    grid = PixelGrid(0, 0, 1)
    photos = Stack(stored, stored >= 1, np.ones(len(light)), grid, grid.pixels(X, Y))
    return Samples(photos, model.tone.pivot)


def settled(model, noise=0.0):
    best = Explanation(samples_of(model, noise), model, SURFACE)
    weights = best.weigh()
    for _ in range(8):
        best.settle(weights)
    return best


def sphere_under(model):
    centre = np.array([0.4, -0.25, 0.03])
    rays = unit(model.directions / model.lamps.closeness[:, None] - centre)
    return SphereRays(centre, rays, 0.01, 0.01)


PRIORS = {
    "linear": lambda u, m, s: priors.LinearPrior(u, m, KNOWN, 0.35),
    "unevenness": lambda u, m, s: priors.Unevenness(u, m, 0.1),
    "power": lambda u, m, s: lamp_priors.Power(u, m, KNOWN),
    "given power": lambda u, m, s: lamp_priors.Power(u, m, replace(KNOWN, power=m.power[::-1])),
    "stored": lambda u, m, s: priors.InStoredValues(
        lamp_priors.Power(u, m, KNOWN), u, m, s.exponents
    ),
    "directions": lambda u, m, s: lamp_priors.Directions(u, m.directions[::-1]),
    "elevation": lambda u, m, s: lamp_priors.Elevation(u, 30),
    "highlights": lambda u, m, s: lamp_priors.Highlights(u, m, sphere_under(m)),
    "curl": lambda u, m, s: shape_priors.Integrability(s, m, SURFACE, np.ones_like(X)),
    "albedo": lambda u, m, s: shape_priors.EvenAlbedo(s, SURFACE, np.ones_like(X)),
    "pose": lambda u, m, s: shape_priors.PosePrior(
        shape_priors.Pose(np.zeros(7), np.full(7, 0.1), 0.0), SURFACE
    ),
    "relief": lambda u, m, s: shape_priors.ReliefFollows(u, s, m.relief, SURFACE),
}


@pytest.mark.parametrize("make", PRIORS.values(), ids=PRIORS)
def test_each_priors_derivatives(full_model, differences, make):
    unknowns = name.Unknowns(full_model, ALL)
    prior, values = make(unknowns, full_model, samples_of(full_model)), unknowns.pack(full_model)
    tangents = settled(full_model).linearize(unknowns).tangents
    moves = tangents.along(np.eye(unknowns.size))

    def errors(at):
        return prior.errors(unknowns.unpack(at, full_model), SURFACE + (at - values) @ moves)

    expected = differences(errors, values, 1e-7)
    found = prior.jacobian(full_model, SURFACE, tangents)
    assert np.abs(expected).max() > 0.1
    np.testing.assert_allclose(found, expected, atol=1e-5 * np.abs(expected).max())


def test_the_gradient_of_the_samples_cost_with_the_surface_eliminated(full_model, differences):
    best, unknowns = settled(full_model, 0.02), name.Unknowns(full_model, ALL)

    def cost(at):
        moved = Explanation(best.samples, unknowns.unpack(at, full_model), best.surface)
        return np.array(moved.settle(best.weights, hold=True))

    expected = -differences(cost, unknowns.pack(full_model)) / 2
    _, gradient = best.linearize(unknowns).reduced()
    for array in ALL:
        places = unknowns[array]
        assert np.abs(gradient - expected)[places].max() < 0.05 * np.abs(expected[places]).max()


@pytest.mark.parametrize("array", ALL)
def test_hessian_and_tangents_foretell_the_best_surface_after_a_small_change(full_model, array):
    best, unknowns = settled(full_model), name.Unknowns(full_model, ALL)
    linear, least = best.linearize(unknowns), best.settle(best.weights)
    hessian, change = linear.reduced()[0], np.zeros(unknowns.size)
    change[unknowns[array]] = np.random.default_rng(4).normal(0, 1e-3, unknowns[array].shape)
    change[unknowns[name.VECTORS]] += np.random.default_rng(5).normal(0, 1e-4, (9, 3))
    costs, surfaces = [], []
    for sign in (1, -1):
        model = unknowns.unpack(unknowns.pack(full_model) + sign * change, full_model)
        moved = Explanation(best.samples, model, best.surface)
        costs.append([moved.settle(best.weights) for _ in range(5)][-1])
        surfaces.append(moved.surface)
    assert np.mean(costs) - least == pytest.approx(change @ hessian @ change, rel=0.05)
    move = (surfaces[0] - surfaces[1]) / 2
    missed = linear.tangents.along(change[None])[:, 0] - move
    assert np.linalg.norm(missed) < 0.05 * np.linalg.norm(move)


def test_curl_tells_a_surface_from_one_with_its_axes_swapped(full_model):
    model = replace(full_model, camera=Camera())
    true, swapped = (
        shape_priors.Integrability(samples_of(model), model, normals, np.ones_like(X)).misfit
        for normals in (NORMALS, NORMALS[[1, 0, 2]])
    )
    assert true < 0.002
    assert swapped > 0.2


def test_the_adjustment_finds_lamps_again_that_were_moved(full_model):
    model = name.without(replace(full_model, camera=Camera()), name.UNEVENNESS)
    moved = model.lamps.vectors + np.random.default_rng(3).normal(0, 0.08, (9, 3))
    start, samples = model.with_vectors(moved), samples_of(model, 0.002)
    pose = shape_priors.Pose(NORMALS[:2].mean(1), np.full(2, 0.01), 0.0)
    fit = adjust(samples, start, SURFACE, [name.VECTORS], KNOWN, pose, steps=12, independent=10)
    assert degrees_between(start.directions, model.directions).mean() > 4
    assert degrees_between(fit.model.directions, model.directions).mean() < 0.3


def test_limits_forbid_negative_light(full_model):
    unknowns = name.Unknowns(full_model, ALL)
    limits, values = Limits(unknowns, samples_of(full_model).exponents), unknowns.pack(full_model)
    assert (limits.rows @ values >= limits.least).all()
    values[unknowns[name.AMBIENT]] = -1
    assert (limits.rows @ values < limits.least).sum() == 9
    assert not limits.clip(values)[unknowns[name.AMBIENT]].any()


def test_a_sphere_beside_the_subject_shows_other_directions_than_the_centre_has(full_model):
    model = name.with_arrays(full_model, {name.CLOSENESS: np.full(9, 0.5)})
    sphere = sphere_under(model)
    assert degrees_between(sphere.rays, model.directions).mean() > 10
    np.testing.assert_allclose(mean_directions((sphere,), 9, 0.5), model.directions, atol=1e-9)


@pytest.mark.parametrize("kind", ["linear", "srgb", "camera"])
def test_a_well_measured_curve_is_named(kind):
    chances, mean = {"linear": 0.2, "srgb": 0.6, "camera": 0.2}, TonePrior.of(kind).mean
    covariance = 1e-3 * TonePrior.spanning(chances).covariance
    assert likeliest_tone(chances, ToneCurve(mean).coefficients, covariance) == kind
