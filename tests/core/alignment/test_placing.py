from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

from napari_photometric_stereo.core.alignment.anchoring import anchored
from napari_photometric_stereo.core.alignment.placing import ScanMismatch, place_on_scan
from napari_photometric_stereo.core.alignment.scan import Scan
from napari_photometric_stereo.core.alignment.similarity import moved, similarity
from napari_photometric_stereo.core.alignment.viewpoint import SIDE, Viewpoint
from napari_photometric_stereo.core.grid import coordinates, degrees_between, unit
from napari_photometric_stereo.core.model.camera import Camera
from napari_photometric_stereo.core.surface.maps import SurfaceMaps

SHAPE, STEP, HALF = (120, 160), 1 / 160, 120  # a wall is 1.5 picture widths square
TO_SCAN = similarity(0.7 * Rotation.random(random_state=3).as_matrix(), np.r_[6e5, 5e6, 300])
X, Y = np.meshgrid(*[np.arange(-HALF, HALF + 1) * STEP] * 2)


def rock(seed=0, slope=0.1):
    noise = np.random.default_rng(seed).standard_normal((3, *X.shape))
    bands = (ndimage.gaussian_filter(n, size) for n, size in zip(noise, (1.5, 4, 10), strict=True))
    return sum(
        slope * size * STEP * b / b.std() for b, size in zip(bands, (1.5, 4, 10), strict=True)
    )


def rings(x, y):
    radius = np.hypot(X - x, Y - y)
    return -0.015 * np.sin(radius * 30) ** 4 * (radius < 0.31)


WALL = rock() + rings(0.1, 0) - 0.1 * X**2


def scan_of(height, brightness=None):
    """Blurred, with a point to three pixels, and far out on a map."""
    points = np.dstack([X, Y, ndimage.gaussian_filter(height, 1.5)])[::3, ::3].reshape(-1, 3)
    points[:, 2] += np.random.default_rng(1).normal(0, 2e-4, len(points))
    tones = None if brightness is None else ndimage.gaussian_filter(brightness, 1)[::3, ::3].ravel()
    return Scan.of(moved(points, TO_SCAN), None, tones)


def photographed(height, camera=Camera(0.8), slant=0.0, albedo=None):
    """True maps of a wall that leans back by `slant` degrees, and its points on the scan."""
    turn = Rotation.from_euler("x", slant, degrees=True).as_matrix()
    x, y = np.meshgrid(*coordinates(SHAPE))
    z = np.zeros(SHAPE)
    for _ in range(40):
        on_wall = np.moveaxis(camera.points(x, y, z), 0, -1) @ turn
        places = on_wall[..., 1] / STEP + HALF, on_wall[..., 0] / STEP + HALF
        z += 0.6 * (ndimage.map_coordinates(height, places, order=3) - on_wall[..., 2])
    normals = unit(np.cross(*np.gradient(on_wall @ turn.T, axis=(0, 1)))).astype(np.float32)
    tones = np.ones(SHAPE) if albedo is None else ndimage.map_coordinates(albedo, places, order=1)
    maps = SurfaceMaps(normals, np.float32(tones), np.float32(z / STEP), np.float32(0 * z))
    return replace(maps, camera=Camera(camera.closeness)), moved(on_wall, TO_SCAN)


def misread(maps, depth=0.6):
    """As photos alone may give them: too flat, and bent."""
    x, y = np.meshgrid(*coordinates(SHAPE))
    normals = maps.normals * [depth, depth, 1] + np.dstack([0.1 * x, 0.05 + 0.1 * x * y, 0 * x])
    return replace(maps, normals=unit(normals).astype(np.float32))


def pixels_off(maps, true):
    """The root-mean-square distance between the maps' points and the true ones."""
    points = np.moveaxis(maps.points(*np.indices(SHAPE), maps.height.astype(float)), 0, -1)
    return np.sqrt(np.nanmean(((moved(points, maps.to_scan) - true) ** 2).sum(-1))) / (0.7 * STEP)


def corrected_by(maps, placement):
    return anchored(maps, placement)[0]


def pairs_at(true, pixels=((20, 15), (140, 25), (80, 105), (15, 100))):
    return [(col, row, *true[row, col]) for col, row in pixels]


def test_a_scan_corrects_depth_bend_slant_lens_and_side():
    true_maps, true = photographed(WALL, Camera(0.8, 0.12), slant=15)
    maps = misread(true_maps).inside_out()
    placement = place_on_scan(maps, scan_of(WALL))
    assert placement.inside_out and placement.matched
    assert placement.camera.distortion == pytest.approx(0.12, abs=0.03)
    assert placement.width_mm == pytest.approx(700, rel=0.02)
    corrected = corrected_by(maps, placement)
    assert degrees_between(corrected.normals, true_maps.normals).mean() < 1.5
    assert pixels_off(corrected, true) < 0.4
    assert corrected.pixel_mm == pytest.approx(placement.width_mm / 160)


def test_a_hole_is_bridged_and_what_only_the_scan_has_is_shown():
    true_maps, true = photographed(WALL, Camera())
    lump = 0.012 * np.exp(-((X + 0.3) ** 2 + (Y + 0.2) ** 2) / 0.03**2)
    scan = scan_of(WALL + lump)
    x, y, _ = moved(scan.points, np.linalg.inv(TO_SCAN)).T
    maps = misread(true_maps)
    corrected = corrected_by(
        maps, place_on_scan(maps, scan.take(np.hypot(x - 0.25, y - 0.15) > 0.1))
    )
    assert pixels_off(corrected, true) < 0.4
    assert np.isnan(corrected.disagreement[36, 120]) and np.isfinite(corrected.height).all()
    peak = np.unravel_index(np.nanargmax(np.abs(corrected.disagreement)), SHAPE)
    assert np.abs(np.subtract(peak, (91.5, 31.5))).max() < 2
    assert 0.4 < corrected.disagreement[peak] / (0.012 * 700) < 1  # less what the scan blurs away


def test_the_wall_is_found_in_a_chamber_that_is_closed_all_round():
    parts = [scan_of(WALL).points]
    for seed, angles in enumerate([(90, 0), (180, 0), (270, 0), (0, 90), (0, -90)], 1):
        wall = np.dstack([X, Y, rock(seed) - 0.75])[::3, ::3].reshape(-1, 3)
        wall = Rotation.from_euler("xy", angles, degrees=True).apply(wall)
        parts.append(moved(wall + np.r_[0, 0, 0.75], TO_SCAN))
    maps, true = photographed(WALL)
    assert (
        pixels_off(corrected_by(maps, place_on_scan(maps, Scan.of(np.vstack(parts)))), true) < 0.4
    )


def test_a_thing_in_the_round_is_found_on_a_scan_of_all_its_sides():
    rng = np.random.default_rng(0)
    bumps, sizes = unit(rng.standard_normal((150, 3))), rng.normal(0, 0.012, 150)

    def radius(directions):
        return 0.33 + np.exp(60 * (directions @ bumps.T - 1)) @ sizes

    x, y = np.meshgrid(*coordinates(SHAPE))
    inside, z = np.hypot(x, y) < 0.28, np.full(SHAPE, 0.3)
    for _ in range(30):
        z += 0.5 * inside * (radius(unit(np.dstack([x, y, z]))) - np.linalg.norm([x, y, z], axis=0))
    normals = unit(np.cross(*np.gradient(np.dstack([x, y, z]), axis=(0, 1)))).astype(np.float32)
    height = np.where(ndimage.binary_erosion(inside), z / STEP, np.nan).astype(np.float32)
    maps = SurfaceMaps(normals, np.ones(SHAPE, np.float32), height, 0 * height)
    around = unit(rng.standard_normal((12_000, 3)))
    scan = Scan.of(moved(around * radius(around)[:, None], TO_SCAN))
    corrected = corrected_by(maps, place_on_scan(maps, scan))
    assert pixels_off(corrected, moved(np.dstack([x, y, z]), TO_SCAN)) < 0.5


def test_a_flat_painting_is_found_by_its_colours_even_if_they_are_reversed():
    paint = 0.3 + 0.5 * (ndimage.gaussian_filter(rock(5), 1) > 0)
    maps, true = photographed(flat := rock(slope=0.002), albedo=paint)
    assert pixels_off(corrected_by(maps, place_on_scan(maps, scan_of(flat, 1 - paint))), true) < 0.6


@pytest.mark.parametrize(
    "other", [rock(1) + rings(0.1, 0), rock() + rings(-0.25, 0.1)], ids=["carving", "rock"]
)
def test_another_subject_is_refused_though_it_has_the_same(other):
    with pytest.raises(ScanMismatch):
        place_on_scan(photographed(WALL)[0], scan_of(other))


def test_of_two_exact_copies_neither_is_taken():
    one = scan_of(WALL).points
    twins = Scan.of(np.vstack([one, one + 1.52 * TO_SCAN[:3, 0]]))
    maps, true = photographed(WALL)
    with pytest.raises(ScanMismatch, match="several places"):
        place_on_scan(maps, twins)
    rough = np.array(pairs_at(true)[:3]) + np.array(
        [[2, -1, 0, 0, 0], [0, 2, 0, 0, 0], [-2, 0, 0, 0, 0]]
    )
    placement = place_on_scan(maps, twins, rough)
    assert placement.matched and pixels_off(corrected_by(maps, placement), true) < 0.4


def test_pairs_of_points_place_a_plain_wall_and_keep_its_fine_lines():
    plain = -0.15 * X**2
    true_maps, true = photographed(plain + 2e-4 * np.sin(170 * Y), slant=10)
    placement = place_on_scan(maps := misread(true_maps, 1), scan_of(plain), pairs_at(true))
    corrected = corrected_by(maps, placement)
    assert not placement.matched and not placement.inside_out
    assert pixels_off(corrected, true) < 0.6
    assert degrees_between(corrected.normals, true_maps.normals).mean() < 0.8


def test_pairs_that_cannot_be_right_are_refused():
    maps, true = photographed(WALL)
    swapped = np.array(pairs_at(true))
    swapped[:2, 2:] = swapped[1::-1, 2:].copy()
    with pytest.raises(ScanMismatch, match="contradict"):
        place_on_scan(maps, scan_of(WALL), swapped)
    with pytest.raises(ScanMismatch, match="on one line"):
        place_on_scan(maps, scan_of(WALL), pairs_at(true, [(10, 10), (50, 50), (90, 90)]))
    with pytest.raises(ScanMismatch, match="a relief that the photos do not show"):
        place_on_scan(maps, scan_of(rock(1) + rings(-0.2, 0) - 0.1 * X**2), pairs_at(true))


def test_a_point_that_is_picked_stays_under_the_cursor_as_the_view_zooms():
    view = Viewpoint.of(scan_of(WALL)).turned(0.3, -0.2, 1.0)
    point = view.point(150, 200)
    x, y, z = moved(point, np.linalg.inv(TO_SCAN))
    assert z == pytest.approx(WALL[round(y / STEP) + HALF, round(x / STEP) + HALF], abs=0.005)
    closer = view.zoomed(2, 150, 200)
    assert np.ravel(closer.pixels(point[None])) == pytest.approx([150, 200], abs=0.01)
    assert closer.picture.shape == (SIDE, SIDE) and view.point(0, 0) is None


def test_a_scans_noise_does_not_deepen_a_shallow_relief():
    paint = 0.3 + 0.5 * (ndimage.gaussian_filter(rock(5), 1) > 0)
    maps, _ = photographed(shallow := rock(slope=0.01), albedo=paint)
    _, comparison = anchored(maps, place_on_scan(maps, scan_of(shallow, paint)))
    assert comparison.likeness < 0.85 and comparison.depth == pytest.approx(1, abs=0.05)
