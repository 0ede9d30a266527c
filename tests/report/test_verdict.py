import pytest

from napari_photometric_stereo.report.verdict import Finding, gravest_first, verdict_of


@pytest.mark.parametrize(
    ("severities", "verdict"),
    [
        ((), "good"),
        (("good", "good"), "good"),
        (("good", "doubtful", "good"), "doubtful"),
        (("doubtful", "unusable", "doubtful"), "unusable"),
    ],
)
def test_the_worst_finding_decides(severities, verdict):
    assert verdict_of(Finding("code", "", severity) for severity in severities) == verdict


def test_findings_of_one_severity_keep_their_order():
    severities = {"a": "good", "b": "doubtful", "c": "unusable", "d": "doubtful", "e": "good"}
    findings = (Finding(code, "", severity) for code, severity in severities.items())
    assert "".join(finding.code for finding in gravest_first(findings)) == "cbdae"
