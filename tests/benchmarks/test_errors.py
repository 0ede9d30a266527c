"""The validation's measures, on surfaces whose error is known."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import napari_photometric_stereo as ps
from benchmarks.sites import errors
from benchmarks.sites.truth import Truth
from benchmarks.validation import bound_table, error_table
from napari_photometric_stereo.core.grid import directions_from_angles, unit

Y, X = (np.mgrid[89:-1:-1, :120] - np.array([44.5, 59.5])[:, None, None]) / 120
EVERYWHERE = np.ones(X.shape, bool)


def ripples(depth=1.0):
    height = depth * 0.004 * np.sin(50 * X) * np.cos(40 * Y)
    rise_y, rise_x = np.gradient(height, -1 / 120, 1 / 120)
    return unit(np.dstack([-rise_x, -rise_y, np.ones_like(X)])), np.dstack([X, Y, height])


@pytest.mark.parametrize(("depth", "percent"), [(1, 0), (0.7, 30), (1.25, 25), (-1, 200)])
def test_depth_error_is_the_share_by_which_the_relief_is_out(depth, percent):
    found = errors.depth_error(ripples(depth)[0], ripples()[0], EVERYWHERE)
    assert found == pytest.approx(percent, abs=0.1)


def test_a_turn_of_the_whole_is_no_error_of_shape_or_length():
    normals, points = ripples()
    turn, points = Rotation.from_euler("x", 10, degrees=True).as_matrix(), points.reshape(-1, 3)
    assert errors.turned_to_fit(normals @ turn, normals, EVERYWHERE) == pytest.approx(normals)
    assert errors.length_error(3 * points @ turn, points) == pytest.approx(0, abs=1e-9)
    # A stretch of 4 % one way changes a chord by 2 % · cos 2θ about the mean.
    assert errors.length_error(points * [1.04, 1, 1], points) == pytest.approx(1.4, abs=0.1)


def test_bend_leaves_out_a_plane():
    points = ripples()[1].reshape(-1, 3)
    bent = points + np.outer(0.3 * X + 0.02 * X**2, [0, 0, 1])
    assert errors.bend_error(bent, points) == pytest.approx(20 / np.sqrt(180), rel=0.01)


def test_exact_photos_score_no_error_and_a_deeper_truth_does(tmp_path):
    normals, points = ripples()
    lights = directions_from_angles(np.arange(12) * 30, np.tile([35, 60], 6))
    result = ps.reconstruct(0.8 * np.moveaxis(normals @ lights.T, 2, 0), lights=lights)
    Truth("ripples", normals, points, 50 * lights).save_beside(tmp_path / "site")
    exact = errors.score(result, Truth.beside(tmp_path / "site"))
    assert max(exact.errors["normals_deg"], exact.errors["lights_deg"]) < 0.5
    assert exact.errors["bend_mm_per_m"] < 0.5
    assert not exact.good_and_wrong
    deeper = errors.score(result, Truth("ripples", *ripples(2), 50 * lights))
    assert deeper.errors["depth_percent"] == pytest.approx(50, abs=3)


def test_the_tables_count_what_is_good_and_wrong_and_the_bounds_that_held():
    def site(verdict, depth):
        found = {"shape_deg": 1, "depth_percent": depth}
        return errors.Score("coin", verdict, (), found, {"depth_percent": 15})

    scores = [
        site("good", 5),
        site("good", 30),
        site("doubtful", 40),
        errors.Score("coin", "refused"),
    ]
    assert "| 25.0 (15.0) | none | none | 2 good, 1 doubtful, 1 refused | 1 |" in error_table(
        scores
    )
    assert "| coin | none | 1/3, × 0.5 | none | none | none |" in bound_table(scores)
