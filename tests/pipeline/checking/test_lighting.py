"""Lights, tone and verdict, on rendered captures whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

import napari_photometric_stereo as ps
from napari_photometric_stereo.core import scenes
from napari_photometric_stereo.core.grid import (
    INSIDE_OUT,
    coordinates,
    degrees_between,
    directions_from_angles,
    normals_from_height,
    unit,
)
from napari_photometric_stereo.core.model.tone import to_srgb
from napari_photometric_stereo.io.photos.capture import Capture, open_capture
from napari_photometric_stereo.io.photos.sequences import ArrayPhotos
from tests.shooting import (
    AROUND,
    ONE_ARC,
    RING,
    UNEQUAL,
    choice,
    codes,
    error,
    light_error,
    message,
    report_of,
    shoot,
)


def test_near_lights_give_a_flat_wall_and_their_distance(wall):
    result = ps.reconstruct(shoot(wall, distance=2, power=UNEQUAL))
    assert error(result, wall) < 1
    assert (result.report.verdict, codes(result.report)) == ("good", {"near-lights"})
    distances = [frame.light_distance for frame in result.report.frames]
    assert np.median(distances) == pytest.approx(2, rel=0.15)


def test_near_lights_tell_a_groove_from_a_ridge(wall):
    raised = scenes.Rendering(
        wall.photos, AROUND, wall.normals * INSIDE_OUT, -wall.height, wall.albedo
    )
    assert error(ps.reconstruct(shoot(raised, distance=2)), raised) < 1


def test_an_uneven_beam_is_allowed_for(wall):
    result = ps.reconstruct(shoot(wall, distance=2, beam=1.5))
    assert choice(result.report, "light model") == "uneven"
    assert error(result, wall) < 2


def test_a_model_forced_against_the_evidence_is_doubtful(wall):
    result = ps.reconstruct(shoot(wall, distance=2), estimator="distant")
    assert error(result, wall) > 5
    assert result.report.verdict != "good"
    assert "model-mismatch" in codes(result.report)


def test_invert_holds_under_near_lights(wall):
    photos = shoot(wall, distance=2)
    plain, inverted = ps.reconstruct(photos), ps.reconstruct(photos, invert=True)
    np.testing.assert_allclose(inverted.normals, plain.normals * INSIDE_OUT, atol=2e-3)


def test_unequal_power_is_resolved_by_even_albedo(pebble):
    result = ps.reconstruct(shoot(pebble, power=UNEQUAL, gloss=1))
    assert error(result, pebble) < 1.5
    assert result.report.verdict == "good"
    assert choice(result.report, "depth scale") == "even albedo and gloss"


@pytest.mark.parametrize(
    ("depth", "gloss", "cue"), [(1, 0.5, "gloss"), (1, 0, "a round shape"), (0.45, 0.5, "gloss")]
)
def test_a_mottled_pebble_gets_its_depth_from_gloss_or_roundness(pebble, depth, gloss, cue):
    mottle = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(120, 120)), 2)
    albedo, height = pebble.albedo * np.exp(2 * mottle), depth * pebble.height
    scene = scenes.Rendering(pebble.photos, AROUND, normals_from_height(height), height, albedo)
    result = ps.reconstruct(shoot(scene, power=UNEQUAL, gloss=gloss))
    assert choice(result.report, "depth scale") == cue
    assert error(result, scene) < 4
    assert light_error(result.report) < result.report.uncertainty.lights_deg


def test_one_elevation_is_reported_and_resolved(pebble):
    result = ps.reconstruct(shoot(pebble, RING))
    assert "one-elevation" in codes(result.report)
    assert error(result, pebble) < 1.5


def test_a_guessed_depth_is_doubtful_until_the_elevation_is_given(wall):
    photos = shoot(wall, RING)
    guessed = ps.check(photos)
    assert guessed.verdict == "doubtful"
    assert {"one-elevation", "depth-guess", "inside-out-guess"} <= codes(guessed)
    told = ps.check(photos, elevation=38)
    assert told.verdict == "good"
    lights = np.array([frame.light for frame in told.frames])
    assert min(degrees_between(lights * side, RING).mean() for side in (1, INSIDE_OUT)) < 1.5


def test_an_elevation_that_the_photos_contradict_is_doubtful(wall):
    report = ps.check(shoot(wall), elevation=15)
    assert report.verdict == "doubtful"
    assert "about 45 degrees" in message(report, "elevation-mismatch")
    assert "one-elevation" not in codes(report)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_papers_exact_data_is_linear_and_gives_its_lights():
    scene = scenes.paper_experiment(None)
    result = ps.reconstruct(scene.photos, mask="none")
    assert choice(result.report, "tone") == "linear"
    lights = np.array([frame.light for frame in result.report.frames])
    assert min(degrees_between(lights * s, scene.directions).max() for s in (1, INSIDE_OUT)) < 0.5


def test_photos_one_pixel_high_are_explained(wall):
    with pytest.raises(ps.PhotometricStereoError, match="show no surface"):
        ps.check(shoot(wall)[:, :1])


def test_the_side_with_no_light_is_named(pebble):
    from_the_right = directions_from_angles(np.linspace(-70, 70, 12), np.resize([30.0, 60, 45], 12))
    report = ps.check(shoot(pebble, from_the_right), lights=from_the_right)
    assert report.verdict == "doubtful"
    assert "from the left" in message(report, "light-gap")


@pytest.mark.parametrize("kind", ["flat", "noise"])
def test_photos_without_shape_are_unusable(kind):
    rng = np.random.default_rng(0)
    photos = rng.uniform(0.2, 0.8, (12, 60, 80))
    if kind == "flat":
        photos = photos[0] * AROUND[:12, 2, None, None] + rng.normal(0, 0.003, photos.shape)
    assert ps.check(photos).verdict == "unusable"


@pytest.mark.parametrize("region", [np.s_[60, 60], np.s_[60, 30:90], np.s_[58:61, 58:61]])
@pytest.mark.parametrize("lights", ["estimate", AROUND])
def test_a_tiny_mask_is_never_good(pebble, region, lights):
    mask = np.zeros((120, 120), bool)
    mask[region] = True
    assert ps.check(shoot(pebble), mask=mask, lights=lights).verdict != "good"


def test_few_photos_cannot_be_checked(pebble):
    report = ps.check(shoot(pebble, AROUND[::2]))
    assert report.verdict == "doubtful"
    assert "few-photos" in codes(report)


def test_a_very_large_set_is_fitted_in_parts():
    wall = scenes.rock_carving(spoil=False, width=120)
    directions = directions_from_angles(np.arange(140) * 137.5, np.linspace(25, 70, 140))
    report = ps.check(shoot(wall, directions, distance=2.5), method="none")
    assert degrees_between(np.array([f.light for f in report.frames]), directions).max() < 2.5


def test_the_same_photos_give_the_same_report(wall):
    photos = shoot(wall, distance=2)
    assert ps.check(photos).to_dict() == ps.check(photos).to_dict()


def test_the_shooting_order_decides_the_side(wall):
    report = ps.check(shoot(wall), orient="shooting-order")
    assert "inside-out-guess" not in codes(report)
    assert degrees_between(np.array([f.light for f in report.frames]), AROUND).mean() < 4


@pytest.mark.parametrize(
    ("encode", "dtype", "tone"), [(to_srgb, np.uint16, "srgb"), (np.asarray, np.uint8, "linear")]
)
def test_the_fit_overrules_the_usual_tone(pebble, encode, dtype, tone):
    stored = np.rint(encode(shoot(pebble)) * np.iinfo(dtype).max).astype(dtype)
    result = ps.reconstruct(stored)
    assert choice(result.report, "tone") == tone
    assert error(result, pebble) < 1.5


def test_an_eight_bit_array_is_srgb_like_an_eight_bit_file(wall):
    result = ps.reconstruct(np.rint(255 * to_srgb(shoot(wall, distance=2))).astype(np.uint8))
    assert choice(result.report, "tone") == "srgb"
    assert error(result, wall) < 1


def test_a_mask_inside_a_bowl_does_not_settle_the_side(wall):
    x, y = np.meshgrid(*coordinates(wall.height.shape))
    height = wall.height + 240 * (x**2 + y**2)
    bowl = scenes.Rendering(wall.photos, AROUND, normals_from_height(height), height, wall.albedo)
    assert "inside-out-guess" in codes(ps.check(shoot(bowl), mask=np.hypot(x, y) < 0.3))


def test_known_directions_get_their_power_and_nearness(wall):
    result = ps.reconstruct(shoot(wall, distance=2, power=UNEQUAL), lights=AROUND)
    assert error(result, wall) < 0.7
    assert choice(result.report, "light power") == "estimated"
    assert result.report.verdict == "good"


@pytest.mark.parametrize(
    ("lights", "seen"),
    [
        (AROUND * [1, -1, 1], "y axis"),
        (AROUND * [1, 1, -1], "z axis"),
        (AROUND[:, [1, 0, 2]], "swapped"),
        (AROUND[:, [1, 0, 2]] * [1, -1, 1], "turned by 90"),
        (AROUND * INSIDE_OUT, "inside out"),
        (np.random.default_rng(0).permutation(AROUND), "out of order"),
    ],
)
def test_lights_that_do_not_fit_are_noticed(pebble, lights, seen):
    report = ps.check(shoot(pebble), lights=lights, method="none")
    assert report.verdict != "good"
    assert seen in message(report, "lights-mismatch")


def test_high_lights_that_would_double_the_depth_are_noticed(pebble):
    high = directions_from_angles(np.arange(14) * 360 / 14, np.resize([64.0, 78, 70], 14))
    photos, halved = shoot(pebble, high), unit(high + np.array([0, 0, 1]))
    assert degrees_between(high, halved).mean() < 10
    assert ps.check(photos, lights=high).verdict == "good"
    assert "mean elevation" in message(ps.check(photos, lights=halved), "lights-mismatch")
    assert "elevation-mismatch" in codes(ps.check(photos, elevation=80))


@pytest.mark.parametrize(
    ("name", "most"), [("harvard/cat", 2.5), ("realrti/item2", 6.5), ("realrti/item9", 13)]
)
def test_real_lights_are_found_within_their_bound(real_captures, name, most):
    capture = open_capture(real_captures / name)
    report = ps.check(real_captures / name, lights="estimate")
    found = light_error(report, capture.lights(capture.light_file).directions)
    assert found < min(most, report.uncertainty.lights_deg)
    assert report.verdict != "unusable"


def test_a_real_plush_toy_is_unusable_and_not_called_glossy(real_captures):
    report = ps.check(real_captures / "unmasked/plush", lights="estimate")
    assert report.verdict == "unusable"
    assert "too-glossy" not in codes(report)


@pytest.fixture(scope="module")
def boulder():
    """Curved, through a wide lens, in daylight, with a camera's tone curve."""
    scene = scenes.rock_carving(spoil=False, seed=1, width=300, focal=28, dome=0.08)
    evenly = np.degrees(np.arcsin(np.linspace(0.02, 0.98, 30)))
    patches = directions_from_angles(137.5 * np.arange(30), evenly)
    sky = np.mean([scenes.flash_shading(scene, patch, np.inf, 28) for patch in patches], 0)
    sky = 0.3 * scene.albedo * sky[..., None]
    return scene, scenes.as_camera_jpeg(0.85 * (scene.photos + sky))


def bend(result, scene):
    """The height's error in millimetres a metre, about its best plane."""
    errors = (result.height - scene.height).ravel()
    plane = np.column_stack([*np.indices(scene.height.shape).reshape(2, -1), np.ones_like(errors)])
    return 1000 * (errors - plane @ np.linalg.lstsq(plane, errors)[0]).std() / scene.height.shape[1]


def test_a_boulder_keeps_its_shape_through_lens_curve_and_daylight(boulder):
    scene, photos = boulder
    result = ps.reconstruct(photos, focal=28, tone="camera")
    bounds = result.report.uncertainty
    assert error(result, scene) < 1.5
    assert bend(result, scene) < min(3, bounds.bend_mm_per_m)
    assert light_error(result.report, scene.directions) < bounds.lights_deg < 8
    assert result.report.verdict == "good"


@pytest.mark.parametrize(("focal", "said"), [(None, "no focal length"), (0.3, "impossible")])
def test_a_missing_or_absurd_focal_length_gives_a_note_and_wider_bounds(wall, focal, said):
    capture = Capture.in_memory("wall", ArrayPhotos(shoot(wall, distance=2)[:, ::2, ::2]))
    long, unknown = (report_of(replace(capture, focal_mm=mm)) for mm in (2000, focal))
    assert any(said in note for note in unknown.notes)
    assert not any("focal" in note for note in long.notes)
    assert unknown.uncertainty.bend_mm_per_m > long.uncertainty.bend_mm_per_m


def test_the_side_with_no_light_follows_inside_out(pebble):
    from_the_right = directions_from_angles(np.linspace(-70, 70, 12), np.resize([30.0, 60, 45], 12))
    report = ps.check(shoot(pebble, from_the_right), invert=True)
    assert "from the right" in message(report, "light-gap")


@pytest.mark.parametrize(
    ("directions", "gain", "cause"),
    [(AROUND, 6, "overexposed"), (ONE_ARC, 1, "lights-bunched")],
)
def test_a_failure_is_put_down_to_its_real_cause(wall, directions, gain, cause):
    report = ps.check(np.minimum(gain * shoot(wall, directions), 1), method="none")
    assert report.verdict != "good"
    assert cause in codes(report)
    assert "too-glossy" not in codes(report)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_poor_start_does_not_pull_the_lights_of_noisy_photos(hill, seed):
    noise = np.random.default_rng(seed).normal(0, 0.01, hill.photos.shape)
    assert light_error(ps.check(hill.photos + noise), hill.directions) < 2
