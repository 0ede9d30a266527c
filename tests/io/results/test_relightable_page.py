"""The page in a real browser, judged by what is on the screen."""

import io
import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import napari_photometric_stereo as ps
from napari_photometric_stereo.core.grid import directions_from_angles
from napari_photometric_stereo.core.model.tone import to_srgb
from napari_photometric_stereo.core.relighting.catalogue import ViewSettings
from napari_photometric_stereo.core.relighting.renderer import Renderer
from napari_photometric_stereo.io.results import relightable_page
from napari_photometric_stereo.io.results.annotations import Annotations, Line, Shape
from napari_photometric_stereo.io.results.export_options import ExportOptions
from napari_photometric_stereo.pipeline.loading import load
from napari_photometric_stereo.pipeline.reconstruction import save_result

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")

MARKUP = "</script><img src=x onerror=alert(1)> {{ 1 }} & <!--"


@pytest.fixture(scope="module")
def result(hill):
    photos = np.uint8(np.rint(255 * to_srgb(hill.photos[..., None] * [1, 0.7, 0.4])))
    return ps.reconstruct(photos, lights=hill.directions, method="none", tone="srgb", width=48)


def save(result, folder, annotations):
    options = ExportOptions(relightable=("web", "rti"))
    save_result(folder, replace(result, annotations=annotations), options)
    return folder


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return save(result, tmp_path_factory.mktemp("page"), Annotations(light=(200, 50)))


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Opens a result's page; any error or request for another file fails the test."""
    context = browser.new_context(
        viewport={"width": 800, "height": 600}, has_touch=True, offline=True
    )
    page, troubles = context.new_page(), []
    for event in ("pageerror", "console", "dialog"):
        page.on(event, lambda trouble: troubles.append(trouble))

    def visit(folder):
        address = (folder / "relightable.html").as_uri()
        page.on("request", lambda r: r.url.startswith(("data:", address)) or troubles.append(r))
        page.goto(address)
        return page

    yield visit
    context.close()
    assert not troubles


def settled(page):
    page.wait_for_selector("body[data-settled=true]")
    return page.locator("#stage").bounding_box()


def screen(page, zoom=1, shift=0):
    """The screen over the picture's central 36 x 48 pixels, at their own size.

    `zoom` is about the centre, and `shift` to the right in the screen's pixels.
    """
    stage = settled(page)
    side = zoom * stage["height"] / 72
    x, y = stage["width"] / 2 + shift, stage["y"] + stage["height"] / 2
    box = x - 24 * side, y - 18 * side, x + 24 * side, y + 18 * side
    shot = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    return np.asarray(shot.resize((48, 36), Image.Resampling.BOX, box), float)


def relit(folder, *light):
    direction = directions_from_angles(*np.array(light, float))
    return 255 * load(folder).sources.relightable.under(direction[None])[18:54, 24:72, :, 0]


def assert_shows(shown, expected):
    assert np.abs(shown - expected).mean() < 2


def assert_scale_bar(page, zoom):
    length, unit = page.inner_text("#length").split()
    pixels = float(length) / 0.5 * zoom * settled(page)["height"] / 72
    assert (page.locator("#bar").bounding_box()["width"], unit) == (
        pytest.approx(pixels, abs=1),
        "mm",
    )


def test_it_opens_under_the_saved_light_and_the_mouse_and_keys_move_that(visit, folder):
    page = visit(folder)
    assert_shows(screen(page), relit(folder, 200, 50))
    assert np.abs(relit(folder, 200, 50) - relit(folder, 90, 45)).mean() > 8
    stage = settled(page)
    page.mouse.move(400, 300)
    page.mouse.down()
    page.mouse.move(400, stage["y"] + stage["height"] / 4)
    page.mouse.up()
    assert_shows(screen(page), relit(folder, 90, 45))
    assert (page.input_value("#azimuth"), page.input_value("#elevation")) == ("90", "45")
    page.keyboard.press("ArrowUp")
    page.fill("#azimuth", "-30")
    assert_shows(screen(page), relit(folder, 330, 50))
    page.fill("#brightness", "-1")
    assert_shows(screen(page), relit(folder, 330, 50) / 2)


def test_the_wheel_zooms_the_right_button_moves_and_the_scale_bar_follows(visit, folder):
    page = visit(folder)
    stage = settled(page)
    assert_scale_bar(page, 1)
    page.mouse.move(400, y := stage["y"] + stage["height"] / 2)
    page.mouse.wheel(0, -np.log(1.4) / 0.002)
    page.wait_for_selector("body[data-settled=false]")
    page.mouse.down(button="right")
    page.mouse.move(430, y)
    page.mouse.up(button="right")
    assert_shows(screen(page, 1.4, 30), relit(folder, 200, 50))
    assert_scale_bar(page, 1.4)
    page.click("#fit")
    assert_shows(screen(page), relit(folder, 200, 50))


def test_one_finger_moves_the_light_and_two_zoom_without_moving_it(visit, folder):
    page = visit(folder)
    stage, fingers = settled(page), page.context.new_cdp_session(page)
    y, half_way = stage["y"] + stage["height"] / 2, stage["height"] / 4

    def gesture(*steps):
        kinds = ["touchStart", *["touchMove"] * (len(steps) - 1), "touchEnd"]
        for kind, places in zip(kinds, [*steps, []], strict=True):
            points = [{"x": 400, "y": y + down, "id": n} for n, down in enumerate(places)]
            fingers.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    gesture([-50], [20], [half_way])
    assert_shows(screen(page), relit(folder, 270, 45))
    gesture([-100, 100], [-120, 120], [-140, 140])
    assert_shows(screen(page, 1.4), relit(folder, 270, 45))
    page.tap("[data-view=normals]")
    playwright.expect(page.locator("#azimuth")).to_be_disabled()


def test_each_view_is_the_one_of_the_figures(visit, folder, result):
    page, renderer = visit(folder), Renderer(result.maps)
    for name in ("raking", "specular", "multi-light", "openness", "curvature", "normals"):
        page.click(f"[data-view={name}]")
        controls = {"shadows": 0} if name == "raking" else {}
        figure = renderer.draw(ViewSettings(name, (200, 50), controls))[18:54, 24:72, :3]
        shown = screen(page)
        assert np.corrcoef(shown.mean(2).ravel(), figure.mean(2).ravel())[0, 1] > 0.95, name
        assert np.abs(shown - figure).mean() < 25, name


def test_a_reduced_page_keeps_its_scale_and_text_stays_text(visit, result, tmp_path, monkeypatch):
    monkeypatch.setattr(relightable_page, "_MAX_PIXELS", 72 * 96 // 4)
    corners = [(30, 40), (30, 56), (42, 56), (42, 40)]
    square = Shape("rectangle", corners, MARKUP, face_colour=(0, 0, 1, 1), edge_width=0)
    line = Line([(2, 2), (2, 9)], MARKUP, MARKUP)
    page = visit(save(result, tmp_path, Annotations(notes=MARKUP, lines=[line], shapes=[square])))
    blue = np.argwhere(screen(page)[..., 2] > 245)
    assert (blue.min(0).tolist(), blue.max(0).tolist()) == ([13, 17], [23, 31])
    assert_scale_bar(page, 1)
    page.click("#marks")
    assert screen(page)[..., 2].max() < 200
    page.click("summary")
    assert page.inner_text(".about").count(MARKUP) == 3
