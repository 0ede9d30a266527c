import base64
import io
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image

import napari_photometric_stereo as ps
from napari_photometric_stereo.io.results.annotations import Annotations, Line, Shape
from napari_photometric_stereo.io.results.export_options import ExportOptions
from napari_photometric_stereo.pipeline.api import as_capture
from napari_photometric_stereo.pipeline.checking.assessment import assess_capture
from napari_photometric_stereo.pipeline.reconstruction import reconstruction_of, save_result
from napari_photometric_stereo.pipeline.settings import Settings
from napari_photometric_stereo.report.measurements import describe_profile
from napari_photometric_stereo.report.report import Uncertainty
from napari_photometric_stereo.report.verdict import Choice, Finding
from napari_photometric_stereo.report.wording import describe_uncertainty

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
    maps = 5 + (solved.normal_error is not None)
    assert sizes == [(96, 72)] * (maps + 12 + len(solved.report.removal_order))
    assert not page.all("script") + page.all("link")
    assert all(link["href"].startswith("#") for link in page.all("a"))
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


def test_notes_grooves_and_description_are_shown_as_text(solved, tmp_path):
    across = Line([(24, 40), (24, 92)], "Boss", MARKUP)
    scale = Line([(60, 10), (60, 30)], "Ruler", scale_mm=10)
    pin = Shape("point", [(36, 24)], "notes", "lichen " + MARKUP)
    added = Annotations(notes=f"first\n{MARKUP}", lines=[across, scale], shapes=[pin])
    describe = {"site": MARKUP, "object": "Rock 34", MARKUP: "free"}
    page = page_of(tmp_path, replace(solved, annotations=added, describe=describe))
    assert not page.all("blink")
    depth = describe_profile(solved.profile(across.points))
    assert depth.startswith("Ridge")
    for words in (depth, "Sets the scale: 10 mm", f"first\n{MARKUP}", f"Rock 34, {MARKUP}", "free"):
        assert words in page.text
    assert {"class": "key pin", "style": "left: 25.0%; top: 50.0%"} in page.all("span")
    assert {"name": "DC.coverage", "content": MARKUP} in page.all("meta")


def test_dropped_photos_and_bounds_come_before_the_pictures(solved, tmp_path):
    first, *others = solved.report.frames
    frames = (replace(first, name="IMG_7.JPG", kept=False, faults=("blur",)), *others)
    bounds = Uncertainty(
        lights_deg=1, depth_percent=9, bend_mm_per_m=2, length_percent=3, doubt="Gloss is open."
    )
    maps = replace(solved.maps, normal_error=np.full((72, 96), 2.5, np.float32))
    page = page_of(
        tmp_path, replace(solved, maps=maps), frames=frames, uncertainty=bounds, verdict="good"
    )
    top = page.text.partition("Relief")[0]
    assert "IMG_7.JPG (blur)" in top
    assert describe_uncertainty(replace(solved.report, uncertainty=bounds, verdict="good")) in top
    assert "median 2.5°" in page.text


def test_no_folder_is_shown(hill, save_photos, tmp_path):
    photos = save_photos(hill.photos)
    np.savetxt(tmp_path / "dome.txt", hill.directions)
    result = ps.reconstruct(photos, lights=tmp_path / "dome.txt", estimator="hayakawa")
    result.save(tmp_path / "out", relightable="web")
    page = Page(tmp_path / "out/report.html")
    assert "capture, dome.txt" in page.text
    assert {"href": "relightable.html"} in page.all("a")
    for name in ("report.html", "relightable.html"):
        assert tmp_path.name not in (tmp_path / "out" / name).read_text("utf-8")
