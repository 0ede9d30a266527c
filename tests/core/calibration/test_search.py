"""Explanations that leave the same misfit are told apart, or stay in the bounds."""

import numpy as np
import pytest
from scipy import ndimage

import napari_photometric_stereo as ps
from napari_photometric_stereo.core import scenes
from napari_photometric_stereo.core.grid import (
    coordinates,
    degrees_between,
    directions_from_angles,
    normals_from_height,
)
from napari_photometric_stereo.core.paper.forward import render
from tests.shooting import AROUND, RING, codes, shoot


def steepness(result, scene):
    """Of the found slopes over the true ones."""
    found, true = (n[..., :2] / n[..., 2:].clip(0.3) for n in (result.normals, scene.normals))
    true = true - true.mean((0, 1))
    return (found * true).sum() / (true * true).sum()


def test_automatic_exposure_is_named_and_does_not_deepen_the_relief(wall):
    photos = shoot(wall, distance=2)
    result = ps.reconstruct(0.4 * photos / photos.mean((1, 2), keepdims=True))
    assert "automatic-exposure" in codes(result.report)
    assert 100 * abs(steepness(result, wall) - 1) < min(15, result.report.uncertainty.depth_percent)


@pytest.mark.parametrize("distance", [2, np.inf])
def test_equal_lamps_at_one_height_are_no_automatic_exposure(wall, distance):
    assert "automatic-exposure" not in codes(ps.check(shoot(wall, RING, distance=distance)))


def test_a_cast_shadow_tells_which_way_is_out(wall):
    low = directions_from_angles(np.arange(14) * 360 / 14, np.resize([18.0, 55, 30], 14))
    x, y = np.meshgrid(*coordinates(wall.height.shape))
    for side in (1, -1):
        height = 0.3 * wall.height + side * 14 * np.exp(-(((x * x + y * y) / 0.012) ** 2))
        scene = scenes.Rendering(low, low, normals_from_height(height), height, wall.albedo)
        report = ps.check(shoot(scene, low, shadows=True))
        assert "inside-out-guess" not in codes(report)
        assert degrees_between(np.array([f.light for f in report.frames]), low).mean() < 6


def test_light_that_bounces_in_pale_cups_does_not_flatten_them():
    """Inside a sphere, every place receives the same bounced light, which has a closed form."""
    (rows, cols), radius, rim, albedo = np.indices((160, 240)), 18, 15.5, 0.8
    apart, cups = np.hypot(rows % 40 - 19.5, cols % 40 - 19.5), rows // 40 * 6 + cols // 40
    inside, floor = apart < rim, np.sqrt(radius**2 - rim**2)
    height = np.where(inside, floor - np.sqrt(np.maximum(radius**2 - apart**2, 0)), 0)
    height += ndimage.gaussian_filter(np.random.default_rng(0).normal(size=rows.shape), 2.5)
    normals = normals_from_height(height)
    scene = scenes.Rendering(AROUND, AROUND, normals, height, np.full(rows.shape, albedo))
    photos = np.array([render(height, scene.albedo, light, distance=3) for light in AROUND])
    shares = inside / normals[..., 2] / (4 * np.pi * radius**2)
    for photo in photos:
        first, filled = (
            np.bincount(cups.ravel(), part.ravel()) for part in (photo * shares, shares)
        )
        photo += albedo * inside * (first / (1 - albedo * filled))[cups]
    plain = ps.reconstruct(photos, lights=AROUND, estimator="hayakawa", tone="linear")
    result = ps.reconstruct(photos, tone="linear")
    assert steepness(plain, scene) < 0.8
    assert steepness(result, scene) == pytest.approx(1, abs=0.1)
    assert result.scene.bounce.albedo[0] == pytest.approx(albedo, abs=0.2)
