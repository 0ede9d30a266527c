from dataclasses import replace

import numpy as np
import pytest

from napari_photometric_stereo.core.grid import directions_from_angles
from napari_photometric_stereo.core.model.ambient import Ambient
from napari_photometric_stereo.core.model.scene import Scene
from napari_photometric_stereo.core.selection.shared_faults import SharedFault
from napari_photometric_stereo.report.shared_faults import describe_daylight, describe_shared_fault

SHOTS = np.arange(20)
CLOUDS = np.exp(0.5 * np.sin(SHOTS / 2.5))


@pytest.mark.parametrize(
    ("ambient", "is_named"),
    [
        (0.2 * CLOUDS, True),
        (0.02 * CLOUDS, False),
        (0.2 + 0 * SHOTS, False),
        (SHOTS % 2 / 4, False),
    ],
    ids=["clouds", "a chamber's walls", "steady", "high and low lamps on automatic"],
)
def test_daylight_is_named_if_it_changes_widely_and_slowly(ambient, is_named):
    scene = Scene.distant(directions_from_angles(18.0 * SHOTS, np.full(20, 40.0)))
    findings = describe_daylight(replace(scene, ambient=Ambient(ambient, np.zeros(2))))
    assert [finding.code for finding in findings] == ["changing-daylight"] * is_named


@pytest.mark.parametrize(
    ("cause", "size", "cut", "severity"),
    [
        ("moving-shadow", 0.1, 0.0, "good"),
        ("moving-shadow", 0.4, 0.0, "doubtful"),
        ("shutter-band", 0.1, 0.1, "doubtful"),
        ("patchy-light", 0.1, 0.0, "doubtful"),
    ],
)
def test_a_loss_is_harmless_only_if_it_is_small_and_sharp(cause, size, cut, severity):
    finding = describe_shared_fault(SharedFault(cause, SHOTS < 12, size), 20, cut)
    assert (finding.code, finding.severity) == (cause, severity)
    assert finding.message.startswith("12 of 20 photos")
    assert ("10% of the surface is left out" in finding.message) == bool(cut)
