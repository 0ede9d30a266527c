import json
import pickle
from pathlib import PurePosixPath

import numpy as np

from napari_photometric_stereo.core.paper.algorithms import Indicators, Step
from napari_photometric_stereo.core.selection.motion import Motion
from napari_photometric_stereo.io.results.typed_json import Reader
from napari_photometric_stereo.report.report import (
    FrameReport,
    Report,
    SphereReport,
    Uncertainty,
    as_json_values,
)
from napari_photometric_stereo.report.verdict import Choice, Finding

REPORT = Report(
    name="Rock 𓂀",
    verdict="doubtful",
    findings=(Finding("few-photos", "Take more.", "doubtful"),),
    removal_order=("b.jpg",),
    frames=(
        FrameReport(name="a.jpg", kept=True, score=1.0, light=(0.6, 0.0, 0.8), shift=(2.0, -1.0)),
        FrameReport(name="b.jpg", kept=False, score=0.1, faults=("blur",), message="blurred"),
    ),
    choices=(Choice("tone", "srgb", "set by the user"),),
    indicators=Indicators(0.1, 0.2, 0.3),
    steps=(Step((0, 1), (0.2, 0.7), 1),),
    notes=("c.txt was skipped.",),
    settings={"width": 30, "exclude": ["b.jpg"]},
    uncertainty=Uncertainty(lights_deg=2, depth_percent=9, bend_mm_per_m=3, length_percent=1),
    spheres=(SphereReport(col=5, row=6, radius=3, highlights=((5.5, 6.0), None)),),
    next_lights=((0.0, 0.6, 0.8),),
)


def test_a_report_comes_back_from_json_and_from_another_process():
    content = json.loads(json.dumps(REPORT.to_dict(), allow_nan=False))
    assert (content["format"], content["frames"][0]["light"]) == (1, [0.6, 0, 0.8])
    assert Reader().read(Report, content) == REPORT
    assert pickle.loads(pickle.dumps(REPORT)) == REPORT


def test_a_frames_motion_is_down_then_right_and_false_if_it_stood_still():
    moved, still = (frame.motion for frame in REPORT.frames)
    assert (moved, bool(moved), bool(still)) == (Motion(2, -1, 0, 1), True, False)


def test_values_that_json_lacks_are_converted():
    given = {"a": np.array([[1, np.nan]]), "b": (np.int8(3), -np.inf), "c": PurePosixPath("x/y")}
    converted = as_json_values(given)
    assert converted == {"a": [[1, None]], "b": [3, None], "c": "x/y"}
    assert type(converted["b"][0]) is int
