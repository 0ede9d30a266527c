import copy
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

from napari_photometric_stereo.core import scenes
from napari_photometric_stereo.core.alignment.scan import Scan
from napari_photometric_stereo.core.alignment.similarity import fit_similarity, moved, similarity
from napari_photometric_stereo.core.errors import Cancelled, PhotometricStereoError
from napari_photometric_stereo.core.grid import degrees_between, normals_from_height
from napari_photometric_stereo.core.progress import silent
from napari_photometric_stereo.pipeline.mosaic.api import mosaic
from napari_photometric_stereo.pipeline.mosaic.joining import join
from napari_photometric_stereo.pipeline.mosaic.members import prepare_members
from napari_photometric_stereo.pipeline.settings import Settings
from napari_photometric_stereo.report.verdict import Finding

TO_SITE = similarity(2 * Rotation.from_rotvec([1, -2, 0.5]).as_matrix(), [512_345, 4_412_345, 80])


@pytest.fixture(scope="module")
def joined(wall):
    return mosaic(wall.flawed(), width=500)


def codes(result):
    return [finding.code for finding in result.report.findings]


def scan_of(wall, height=None):
    height = ndimage.gaussian_filter(wall.maps[0] if height is None else height, 1.5)[::3, ::3]
    x, y = wall.grid.coordinates(*(3 * np.indices(height.shape)), float)
    points = np.dstack([x, y, height * wall.grid.spacing]).reshape(-1, 3)
    return Scan.of(moved(points, TO_SITE))


def test_overlaps_correct_depth_bend_and_lens(wall, joined):
    report = joined.report
    assert (report.verdict, codes(joined)) == ("good", [])
    assert wall.error(joined) < min(0.8, report.uncertainty.bend_mm_per_m)
    factors = [capture.depth_factor for capture in report.captures]
    assert factors == pytest.approx(1 / np.array([1.15, 0.85, 1.0, 0.9]), rel=0.04)
    (lens,) = (choice.value.split() for choice in report.choices if choice.topic == "lens")
    assert float(lens[3]) == pytest.approx(1.8, abs=0.2)
    assert all(each.misfit < 0.2 and each.left_out_misfit < 2 for each in report.captures)


def test_it_is_upright_square_and_to_scale(wall, joined):
    found, true = wall.points(joined)
    linear = fit_similarity(true, found)[:3, :3]
    assert linear / (500 / wall.size) == pytest.approx(np.eye(3), abs=0.015)
    assert joined.maps.camera.closeness == 0


def test_normals_fit_the_height_and_exposures_leave_no_seam(wall, joined):
    inner = ndimage.binary_erosion(joined.mask, iterations=3)
    slopes = normals_from_height(joined.height / joined.maps.pixel_mm)
    assert np.percentile(degrees_between(slopes[inner], joined.normals[inner]), 99) < 1.5
    ratio = joined.albedo[joined.mask, 0] / wall.true_at(joined, wall.maps[1][..., 0])
    assert np.median(ratio) == pytest.approx(1, abs=0.01)
    assert ratio.std() < 0.025


def test_outlines_hold_their_captures(wall, joined):
    for capture, pose in zip(joined.report.captures, wall.poses, strict=True):
        col, row = np.rint(capture.middle).astype(int)
        middle = joined.fit[row, col], joined.normal_error[row, col]
        assert middle == pytest.approx(pose[:2, 3], abs=0.02)


def test_any_order_turn_and_distance(wall):
    turn = similarity(0.7 * Rotation.from_euler("z", 115, degrees=True).as_matrix(), np.zeros(3))
    turn[0, 3] = 0.2
    result = mosaic([wall.result(3), wall.result(0, pose=wall.poses[0] @ turn), wall.result(1)])
    assert [capture.joined for capture in result.report.captures] == [True] * 3
    assert wall.error(result) < 1.2


@pytest.mark.parametrize("turned", [0, 1])
def test_parallax_says_which_of_two_is_inside_out(wall, turned):
    result = mosaic([wall.result(index, depth=-1 if index == turned else 1) for index in (0, 1)])
    assert [each.depth_factor < 0 for each in result.report.captures] == [turned == 0, turned == 1]
    assert {"capture-turned", "overlaps-untested"} <= set(codes(result))
    assert wall.error(result) < 1


def test_the_same_motif_on_another_rock_is_left_out(wall, other_wall):
    stranger = other_wall.result(2, pose=wall.poses[0])
    result = mosaic([stranger, wall.result(0), wall.result(1)], width=500)
    assert [capture.joined for capture in result.report.captures] == [False, True, True]
    assert {"no-overlap", "width-unused"} < set(codes(result))
    assert result.report.captures[0].message.startswith("part 2 is left out")
    assert result.maps.pixel_mm is None


def test_an_exact_repeat_is_not_guessed_at(wall):
    tiles = copy.copy(wall)
    tiles.maps = tuple(np.concatenate([part[:, 100:170]] * 8, 1)[:, :500] for part in wall.maps)
    poses = (similarity(wall.size * np.eye(3), [x, 0, 0]) for x in (-0.15, 0.15))
    result = mosaic([tiles.result(index, pose=pose) for index, pose in enumerate(poses)])
    assert codes(result) == ["repeated-motif"]


def test_a_changed_wall_is_named(wall):
    changed = copy.copy(wall)
    changed.maps = tuple(part.copy() for part in wall.maps)
    for part in changed.maps:
        part[135:200] = part[135:200, ::-1]
    captures = [wall.result(0), wall.result(1), changed.result(2), wall.result(3)]
    assert mosaic(captures).report.verdict == "doubtful"


def test_one_capture_is_rectified(wall):
    slanted = similarity(Rotation.from_euler("y", 20, degrees=True).as_matrix(), np.zeros(3))
    source = wall.result(0, pose=wall.poses[0] @ slanted)
    result = mosaic(source)
    assert wall.error(result) < 0.2
    assert degrees_between(result.normals[result.mask].mean(0), np.array([0, 0, 1])) < 1
    assert result.report.uncertainty == source.report.uncertainty


def test_doubts_are_passed_on_and_unusable_captures_left_out(wall):
    def judged(index, verdict):
        result, findings = wall.result(index), (Finding("x", "Too glossy.", verdict),)
        return replace(result, report=replace(result.report, verdict=verdict, findings=findings))

    result = mosaic([judged(0, "doubtful"), judged(1, "unusable")])
    assert sorted(codes(result)) == ["capture-doubtful", "capture-unusable"]
    assert all("Too glossy." in finding.message for finding in result.report.findings)
    with pytest.raises(PhotometricStereoError, match="part 1: Too glossy"):
        mosaic([judged(1, "unusable")])


def test_past_the_limit_the_pixels_grow(wall):
    members, settings = prepare_members([wall.result(0)], Settings(), silent), Settings(width=270)
    result = join(members, settings, None, silent, max_pixels=12_000)
    assert 11_500 < result.height.size <= 12_000
    assert result.maps.pixel_mm == pytest.approx(2, abs=0.1)
    assert codes(result) == ["mosaic-reduced"]
    assert wall.error(result) < 0.6


@pytest.mark.parametrize("depth", [1, -1])
def test_a_scan_gives_its_axes_and_the_way_out(wall, depth):
    captures = [wall.result(0, depth=1.15 * depth, bend=0.005)]
    captures += [wall.result(1, depth=0.9, bend=-0.004)] * (depth > 0)
    result = mosaic(captures, scan=scan_of(wall))
    found, true = wall.points(result)
    off = moved(found, result.maps.to_scan) - moved(true, TO_SITE)
    assert np.sqrt((off**2).sum(1).mean()) < 0.001  # metres, on a wall of two
    assert result.maps.pixel_mm == pytest.approx(2000 * wall.size / wall.width, rel=0.03)


def test_a_scan_of_something_else_is_not_used(wall):
    rough = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 30, wall.maps[0].shape), 8)
    result = mosaic([wall.result(0)], scan=scan_of(wall, rough))
    assert codes(result) == ["scan-mismatch"]
    assert result.maps.to_scan is None


def test_photos_are_solved_first():
    first, second = scenes.wall_captures(2, 1, width=240)
    result = mosaic([first.photos, second.photos], focal=35, tone="linear", width=240)
    assert [each.name for each in result.report.captures] == ["photos (1)", "photos (2)"]
    assert result.height.shape[1] == pytest.approx(400, abs=20)
    assert result.report.captures[0].misfit < 0.5


def test_cancel(wall):
    def progress(stage, done):
        if stage == "Blending":
            raise Cancelled

    with pytest.raises(Cancelled):
        mosaic([wall.result(0)], progress=progress)


def test_settings_of_one_capture_are_refused(wall):
    with pytest.raises(PhotometricStereoError, match="exclude belongs to one capture"):
        mosaic([wall.result(0)], exclude="IMG_01")
