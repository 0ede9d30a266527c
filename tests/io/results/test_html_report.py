import base64
import io
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image

from napari_photometric_stereo.io.results.export_options import ExportOptions
from napari_photometric_stereo.pipeline.api import as_capture
from napari_photometric_stereo.pipeline.checking.assessment import assess_capture
from napari_photometric_stereo.pipeline.reconstruction import reconstruction_of, save_result
from napari_photometric_stereo.pipeline.settings import Settings
from napari_photometric_stereo.report.verdict import Choice, Finding

MARKUP = "<blink>x\"'&amp;{{ 7 }}.jpg"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.elements, self.text = [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def all(self, wanted):
        return [attributes for tag, attributes in self.elements if tag == wanted]


@pytest.fixture(scope="module")
def solved(hill):
    settings = Settings(lights=hill.directions, method="alg1", width=48, tone="linear")
    assessment = assess_capture(as_capture(hill.photos), settings, lambda *_: None)
    return reconstruction_of(assessment)


def page_of(folder, solved, **changes):
    save_result(folder, replace(solved, report=replace(solved.report, **changes)), ExportOptions())
    return Page(folder / "report.html")


def test_the_page_holds_every_picture_itself(solved, tmp_path):
    page = page_of(tmp_path, solved, verdict="unusable")
    pictures = [image["src"].removeprefix("data:image/jpeg;base64,") for image in page.all("img")]
    sizes = [Image.open(io.BytesIO(base64.b64decode(picture))).size for picture in pictures]
    assert sizes == [(96, 72)] * (5 + 12 + len(solved.report.removal_order))
    assert not page.all("script") + page.all("link") + page.all("a")
    assert len(page.all("svg")) == 3 + len(solved.report.steps)
    for words in ("Do not measure or publish", "removed by Algorithm 1", "10 mm", "alg1"):
        assert words in page.text


def test_the_sky_plot_has_up_at_the_top(solved, tmp_path):
    up, *others = solved.report.frames
    frames = (replace(up, light=(0, 0.5**0.5, 0.5**0.5)), *(replace(f, light=None) for f in others))
    (mark,) = page_of(tmp_path, solved, frames=frames).all("g")
    np.testing.assert_allclose(np.array(mark["transform"][10:-1].split(), float), [0, -70])


def test_users_text_stays_text(solved, tmp_path):
    report = solved.report
    page = page_of(
        tmp_path,
        solved,
        name=MARKUP + "\udcff",
        frames=tuple(replace(frame, name=MARKUP, message=MARKUP) for frame in report.frames),
        findings=(Finding("code", MARKUP),),
        choices=(Choice("lights", MARKUP, MARKUP),),
        notes=(MARKUP,),
        settings={"exclude": [MARKUP]},
    )
    assert not page.all("blink")
    assert MARKUP + r"\udcff" in page.text
