"""Slant and lens, from the photos and from what the user knows of the surface."""

import numpy as np
import pytest
from scipy import ndimage

import napari_photometric_stereo as ps
from napari_photometric_stereo.core import scenes
from napari_photometric_stereo.core.grid import (
    coordinates,
    normals_from_height,
    unit,
)
from napari_photometric_stereo.core.model.camera import Camera
from tests.shooting import AROUND, codes, error, message, shoot

FOCAL, SHAPE = 28, (160, 240)


def photographed(wall, camera, slant=0.0, distance=2.0):
    """The wall leaning back by `slant` degrees: its photos, and each pixel's true place."""
    x, y = np.meshgrid(*coordinates(SHAPE))
    rise = np.tan(np.radians(slant)) * camera.ideal(x, y)[1]
    height = wall.height + SHAPE[1] * rise / (1 + camera.closeness * rise)
    points = np.moveaxis(camera.points(x, y, height / SHAPE[1]), 0, -1)
    normals = scenes.true_normals(height, camera)
    rays = distance * unit(AROUND + normals.mean((0, 1)) / 2)[:, None, None] - points
    light = np.maximum((rays * normals).sum(-1), 0) / np.linalg.norm(rays, axis=-1) ** 3
    photos = light * wall.albedo.mean(-1)
    photos *= 0.9 / photos.max()
    return photos + np.random.default_rng(0).normal(0, 0.001, photos.shape), points


def length_error(result, points):
    rows, cols = np.random.default_rng(0).integers(0, SHAPE, (300, 2)).T
    found = result.maps.points(rows, cols, result.height[rows, cols]).T
    a, b = (np.linalg.norm(p[:, None] - p, axis=-1) for p in (found, points[rows, cols]))
    some = (b > 0.1) & (b < 0.35)
    return 100 * np.log(a[some] / b[some]).std()


def test_a_wall_shot_from_below_keeps_its_lengths(wall):
    photos, points = photographed(wall, Camera.with_focal(FOCAL, SHAPE), 25, distance=1.5)
    result = ps.reconstruct(photos, focal=FOCAL, tone="linear")
    assert "about 2" in message(result.report, "slanted")
    assert length_error(result, points) < min(1.5, result.report.uncertainty.length_percent)


def test_a_rectangle_gives_the_slant_that_distant_lamps_hide(wall):
    camera, slant = Camera.with_focal(FOCAL, SHAPE), np.radians(20)
    photos, points = photographed(wall, camera, 20, distance=200)
    across, up = np.array([[-0.3, 0.3, 0.3, -0.3], [-0.2, -0.2, 0.2, 0.2]])
    x, y = camera.project(np.array([across, up * np.cos(slant), up * np.sin(slant)]))
    corners = np.column_stack([x * SHAPE[1] + 119.5, 79.5 - y * SHAPE[1]])
    settings = {"focal": FOCAL, "tone": "linear", "estimator": "distant"}
    told, untold = (ps.reconstruct(photos, rectangle=r, **settings) for r in (corners, ()))
    assert length_error(told, points) < 1.5 < 4 < length_error(untold, points)
    assert "shape-mismatch" not in codes(told.report)


def test_a_stated_distortion_is_undone_and_an_unknown_one_is_in_the_bound(wall):
    photos, points = photographed(wall, Camera.with_focal(FOCAL, SHAPE).with_distortion(5, SHAPE))
    told, untold = (ps.reconstruct(photos, focal=FOCAL, distortion=d) for d in (5, None))
    assert length_error(told, points) < 0.5
    assert 1.2 < length_error(untold, points) < untold.report.uncertainty.length_percent
    assert told.report.uncertainty.length_percent < untold.report.uncertainty.length_percent


def test_a_flat_part_takes_a_false_bowl_away(wall):
    """A flat wall looks like a bowl if each beam is stronger on its lamp's far side."""
    flat = wall.height - ndimage.gaussian_filter(wall.height, 8)
    x, y = np.meshgrid(*coordinates(SHAPE))
    scene = scenes.Rendering(AROUND, AROUND, normals_from_height(flat), flat, wall.albedo)
    beams = np.array([1 - 0.15 * (x * right + y * up) / rise for right, up, rise in AROUND])
    noise = np.random.default_rng(0).normal(1, 0.03, beams.shape)
    photos = np.float32(0.8 * shoot(scene) * beams * noise)
    whole = [(0, 0), (239, 0), (239, 159), (0, 159)]
    told, untold = (ps.reconstruct(photos, flat=f) for f in (whole, ()))
    terms = np.column_stack([term.ravel() for term in (x * x + y * y, x, y, 1 + 0 * x)])
    bowls = [abs(np.linalg.lstsq(terms, each.height.ravel())[0][0]) for each in (told, untold)]
    assert bowls[0] < 2 and bowls[1] > 8 and "shape-mismatch" not in codes(told.report)
    assert told.height.std() == pytest.approx(flat.std(), rel=0.15)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"rectangle": [(0, 0), (50, 0), (0, 50), (50, 50)]}, "cross or fold"),
        ({"rectangle": [(0, 0), (50, 0), (0, 50)]}, "four corners"),
        ({"flat": [(900, 0), (950, 0), (900, 50)]}, "outside the photos"),
        ({"distortion": 80}, "per cent"),
    ],
)
def test_an_impossible_shape_is_explained(hill, settings, said):
    with pytest.raises(ps.PhotometricStereoError, match=said):
        ps.check(hill.photos, **settings)


def test_a_small_flat_part_does_not_bend_the_rest():
    rock = scenes.rock_carving(spoil=False, width=160, focal=35)
    result = ps.reconstruct(rock.photos, focal=35, tone="linear", flat=[(4, 4), (66, 4), (66, 18)])
    assert result.report.verdict == "good" and error(result, rock) < 1.5
