import numpy as np
import pytest

from napari_photometric_stereo.core.selection.auto import AutoSelection
from napari_photometric_stereo.core.selection.faults import Fault
from napari_photometric_stereo.core.selection.motion import Motion
from napari_photometric_stereo.core.selection.registration import Bump
from napari_photometric_stereo.core.selection.screening import Screening
from napari_photometric_stereo.report.selection import describe_auto, describe_parts

NAMES = [f"{index}.jpg" for index in range(9)]


def described(faults=None, *, needed=(), motions=None, bumps=(), step=1):
    faults, everything = faults or {}, np.ones(9, bool)
    kept = np.array([index not in faults or index in needed for index in range(9)])
    scores = np.array([0.4 / faults[i][0].severity if i in faults else 1 for i in range(9)])
    moves = [(motions or {}).get(index, Motion()) for index in range(9)]
    screening = Screening(faults, moves, list(bumps), np.ones(9), np.eye(9), np.eye(9))
    auto = AutoSelection(everything, kept, scores, faults, list(needed), True, screening)
    return describe_auto(auto, NAMES, step)


@pytest.mark.parametrize(
    ("fault", "code", "words"),
    [
        (Fault("dark", 9, 0.004), "misfire", "under 1% of the usual brightness"),
        (Fault("horizon", 9, 0.04), "grazing", "only 4% of the usual brightness, because its"),
        (Fault("blur", 2, 5.74), "blurred", "blurred by 5.7 px"),
        (Fault("duplicate", 1, original=2), "duplicate", "an exact copy of 2.jpg"),
        (Fault("covered", 3, 0.08, (-0.3, 0)), "obstructed", "at the top; it hides 8%"),
        (Fault("fall-off", 2, 2.9, (0, 1)), "near-light", "2.9 times as strong at the right"),
    ],
)
def test_a_fault_gets_its_code_its_size_and_its_side(fault, code, words):
    judgement = described({4: [fault]}).judgements[4]
    assert (judgement.kept, judgement.faults) == (False, (code,))
    assert words in judgement.message


def test_the_worst_photo_goes_first():
    faults = {1: [Fault("blur", 2, 3)], 6: [Fault("dark", 50)], 7: [Fault("noise", 4, 0.2)]}
    assert described(faults).removal_order == (6, 7, 1)


def test_a_shift_is_told_in_the_photos_pixels_and_a_slight_one_is_no_fault():
    judgements = described(motions={2: Motion(right=-1.5), 3: Motion(0.3)}, step=4).judgements
    assert (judgements[2].faults, judgements[2].message) == (
        ("moved",),
        "moved 6.0 px left; realigned",
    )
    assert (judgements[3].faults, judgements[3].message) == ((), "moved 1.2 px down; realigned")


@pytest.mark.parametrize(
    ("case", "code", "severity"),
    [
        ({"faults": {0: [Fault("blur", 2)]}, "needed": [0]}, "spoiled-photos-kept", "doubtful"),
        ({"faults": {0: [Fault("dark", 9)]}, "needed": [0]}, "spoiled-photos-kept", "unusable"),
        ({"faults": {i: [Fault("blur", 2)] for i in range(4)}}, "many-spoiled", "doubtful"),
        ({"bumps": [Bump(5, Motion(3), True)]}, "camera-moved", "good"),
        ({"bumps": [Bump(5, Motion(3), False)]}, "camera-moved", "doubtful"),
    ],
)
def test_what_befell_the_set_bears_on_the_verdict(case, code, severity):
    (finding,) = described(**case).findings
    assert (finding.code, finding.severity) == (code, severity)


def test_parts_are_listed_and_are_no_doubt_once_one_is_chosen():
    parts = range(4), range(4, 9)
    unasked, chosen = (describe_parts(parts, 1, NAMES, chosen=each) for each in (False, True))
    assert "part 1 is 0.jpg to 3.jpg; part 2 is 4.jpg to 8.jpg. Only part 2" in unasked.message
    assert (unasked.severity, chosen.severity) == ("doubtful", "good")
