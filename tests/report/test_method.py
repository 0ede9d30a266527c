from dataclasses import replace

import numpy as np
import pytest

from napari_photometric_stereo.core.surface.maps import SurfaceMaps
from napari_photometric_stereo.report.description import Description
from napari_photometric_stereo.report.method import describe_method
from napari_photometric_stereo.report.report import FrameReport, Report, Uncertainty
from napari_photometric_stereo.report.verdict import Choice

FLAT = np.zeros((20, 30), np.float32)
MAPS = SurfaceMaps(np.zeros((20, 30, 3), np.float32), FLAT, FLAT, FLAT, 1, 0.25)
REPORT = Report(
    name="rock",
    verdict="good",
    findings=(),
    removal_order=(),
    frames=tuple(FrameReport(name=str(n), kept=n > 1, score=1) for n in range(12)),
    choices=(Choice("lights", "estimated", ""), Choice("light model", "near", "")),
    settings={"method": "auto", "estimator": "auto", "integrator": "auto"},
    uncertainty=Uncertainty(lights_deg=2, depth_percent=9, bend_mm_per_m=3, length_percent=1.5),
)


def method(**changes):
    return describe_method(replace(REPORT, **changes), MAPS, Description({"camera": "D800"}), "P 1")


def test_the_paragraph_states_this_results_own_figures():
    paragraph, references = method()
    for words in (
        *("12 photographs", "10 were used", "D800", "P 1", "estimated", "finite distance"),
        *("30 × 20 pixels of 0.25 mm", "9 % on the depth", "1.5 % on lengths"),
    ):
        assert words in paragraph
    assert [reference[:5] for reference in references] == ["Cao, ", "Crabu"]


@pytest.mark.parametrize(
    ("changes", "said", "unsaid", "cited"),
    [
        ({"settings": {"method": "none", "integrator": "poisson"}}, "not screened", "Crabu", 0),
        ({"settings": {"method": "alg2", "estimator": "hayakawa"}}, "Algorithm 2", "robust", 2),
        ({"choices": (Choice("lights", "given", "from a.lp"),)}, "known before", "estimated", 2),
        ({"verdict": "unusable"}, "judged the result unusable", "bounds", 2),
        ({"frames": (), "uncertainty": None}, "relightable image", "screened", 1),
    ],
)
def test_it_claims_and_cites_only_what_was_done(changes, said, unsaid, cited):
    paragraph, references = method(**changes)
    assert (said in paragraph, unsaid in paragraph, len(references)) == (True, False, cited)
