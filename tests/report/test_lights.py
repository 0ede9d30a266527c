"""What is said of a calibration, given what it measured."""

from dataclasses import replace

import numpy as np
import pytest

import napari_photometric_stereo as ps
from napari_photometric_stereo.core.grid import (
    angles_from_directions,
    directions_from_angles,
)
from napari_photometric_stereo.report.bounds import state_uncertainty
from napari_photometric_stereo.report.lights import judge
from tests.shooting import AROUND, codes, message, shoot


@pytest.fixture(scope="module")
def sound(wall):
    return ps.reconstruct(shoot(wall, distance=2)).sources.assessment.lighting.calibrated


def measuring(found, **changes):
    return replace(found, diagnostics=replace(found.diagnostics, **changes))


def grave(found):
    return {f.code: f.severity for f in judge(found, "dome.lp") if f.severity != "good"}


def test_a_fit_that_does_not_settle_is_unusable(sound):
    assert not grave(sound)
    (finding,) = judge(measuring(sound, converged=False), "")
    assert finding.severity == "unusable" and "does not settle" in finding.message


@pytest.mark.parametrize(
    ("bound", "code"),
    [
        ({"depth_percent": 21}, "depth-guess"),
        ({"lights_deg": 11}, "lights-uncertain"),
        ({"bend_mm_per_m": 9}, "bend-uncertain"),
        ({"length_percent": 7}, "length-uncertain"),
    ],
)
def test_each_bound_past_its_limit_has_its_finding(sound, bound, code):
    wide = replace(sound.diagnostics.bounds, **bound)
    assert grave(measuring(sound, bounds=wide)) == {code: "doubtful"}


def test_shading_that_makes_no_surface_is_unusable_under_given_lights_too(sound):
    given = replace(sound, given=replace(sound.given, directions=AROUND))
    assert grave(measuring(given, curl=0.45)) == {"poor-fit": "unusable"}


def test_the_doubt_whose_end_gains_most_is_named_with_its_remedy(sound):
    bounds = replace(sound.diagnostics.bounds, depth_percent=19)
    settled = {
        "tone": replace(bounds, depth_percent=8),
        "slant": replace(bounds, depth_percent=15),
    }
    said = state_uncertainty(
        measuring(sound, bounds=bounds, if_settled=settled), has_flash_off=False
    )
    assert "tone curve" in said.doubt and "RAW" in said.advice


def test_the_next_light_is_on_the_side_that_is_said_to_lack_one(pebble):
    below = directions_from_angles(np.linspace(175, 365, 12), np.resize([30.0, 60, 45], 12))
    report = ps.check(shoot(pebble, below))
    assert "from the top" in message(report, "light-gap")
    assert 45 < angles_from_directions(np.array(report.next_lights[0]))[0] < 135


def test_the_papers_estimators_do_not_vouch_for_given_lights(pebble):
    report = ps.check(shoot(pebble), lights=AROUND * [1, -1, 1], estimator="hayakawa")
    assert report.verdict == "doubtful" and "lights-unchecked" in codes(report)
