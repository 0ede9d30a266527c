"""The page in a real browser, judged by what is on the screen."""

import io
import json
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import napari_photometric_stereo as ps
from napari_photometric_stereo.core.grid import directions_from_angles
from napari_photometric_stereo.core.model.tone import to_srgb
from napari_photometric_stereo.core.progress import silent
from napari_photometric_stereo.core.relighting.catalogue import ViewSettings
from napari_photometric_stereo.core.relighting.renderer import Renderer
from napari_photometric_stereo.io.results import page_pictures
from napari_photometric_stereo.io.results.annotations import Annotations, Line, Painting, Shape
from napari_photometric_stereo.io.results.export_options import ExportOptions
from napari_photometric_stereo.io.results.relightable_page import rewrite_page
from napari_photometric_stereo.pipeline.loading import load
from napari_photometric_stereo.pipeline.reconstruction import save_result
from napari_photometric_stereo.pipeline.saving.relightable_files import write_relightable_files
from napari_photometric_stereo.report.description import NO_DESCRIPTION, Description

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
    last_shown = Annotations(ViewSettings("colour"), (200, 50))
    return save(result, tmp_path_factory.mktemp("page"), last_shown)


@pytest.fixture
def rewritten(result, folder, tmp_path):
    """Makes the page anew in another folder, with the same pictures."""

    def rewritten(annotations=None, description=NO_DESCRIPTION, report=result.report):
        pages = folder / "relightable.html", tmp_path / "relightable.html"
        rewrite_page(*pages, report, result.maps, annotations or Annotations(), description)
        return tmp_path

    return rewritten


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
        viewport={"width": 800, "height": 700}, has_touch=True, offline=True
    )
    page, troubles = context.new_page(), []
    for event in ("pageerror", "console", "dialog"):
        page.on(event, lambda trouble: troubles.append(trouble))

    def visit(folder, view=""):
        address = (folder / "relightable.html").as_uri()
        own = "data:", "blob:", address
        page.on("request", lambda r: r.url.startswith(own) or troubles.append(r))
        page.goto(address + view)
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
    page.wait_for_url("**/*zoom=1.4&*")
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
        figure = renderer.draw(ViewSettings(name, (200, 50)))[18:54, 24:72, :3]
        shown = screen(page)
        assert np.corrcoef(shown.mean(2).ravel(), figure.mean(2).ravel())[0, 1] > 0.95, name
        assert np.abs(shown - figure).mean() < 25, name


def test_a_reduced_page_keeps_its_scale_and_text_stays_text(visit, result, tmp_path, monkeypatch):
    monkeypatch.setattr(page_pictures, "_MAX_PIXELS", 72 * 96 // 4)
    corners = [(30, 40), (30, 56), (42, 56), (42, 40)]
    square = Shape("rectangle", corners, MARKUP, face_colour=(0, 0, 1, 1), edge_width=0)
    line = Line([(2, 2), (2, 9)], MARKUP, MARKUP)
    saved = save(result, tmp_path, Annotations(notes=MARKUP, lines=[line], shapes=[square]))
    page = visit(saved, "#view=colour")
    assert page.inner_text("#reduced") == "Reduced to 1/2"
    blue = np.argwhere(screen(page)[..., 2] > 245)
    assert (blue.min(0).tolist(), blue.max(0).tolist()) == ([13, 17], [23, 31])
    assert_scale_bar(page, 1)
    page.click("#notes")
    assert screen(page)[..., 2].max() < 200
    page.click("#open-about")
    assert page.inner_text("#about").count(MARKUP) == 3


def test_it_opens_in_raking_light_with_a_hint_and_tells_of_its_notes(visit, rewritten):
    pin, found = Shape("point", [(9, 9)], "notes", MARKUP), Shape("path", [(1, 1)], origin="found")
    scale = Line([(2, 2), (2, 22)], scale_mm=10)
    said = Description({"site": MARKUP, MARKUP: "x"})
    folder = rewritten(Annotations(notes="Recut.", lines=[scale], shapes=[pin, found]), said)
    page = visit(folder)
    settled(page)
    assert page.inner_text("nav [aria-pressed=true]") == "Raking light"
    assert (page.title(), page.inner_text("#open-about")) == (MARKUP, "About 3 notes")
    assert page.is_visible("#invitation")
    assert not page.is_visible("#reduced")
    page.mouse.click(300, 300)
    assert not page.is_visible("#invitation")
    page.click("#open-about")
    about = page.inner_text("#about")
    assert about.count(MARKUP) == 3
    assert all(text in about for text in ("Recut.", "Sets the scale", "1 found by the program"))
    assert page.get_attribute("header a", "href") == "report.html"
    assert folder.parent.name not in page.content()


def test_painted_labels_lie_where_they_were_painted(visit, rewritten):
    labels = np.zeros((10, 10), int)
    labels[2:5, 3:9] = 7
    painted = Painting.of("p", labels, start=(20.5, 30.5), step=(2, 2), colours=[(7, 0, 0, 1)])
    shown = screen(visit(rewritten(Annotations(paintings=[painted]))))
    blue = np.argwhere(shown[..., 2] - shown[..., 0] > 64) + np.array([18, 24])
    assert (blue.min(0).tolist(), blue.max(0).tolist()) == ([24, 36], [29, 47])


def test_the_address_passes_on_the_view_to_another_screen(visit, folder):
    page = visit(folder, "#view=colour&light=20,40&zoom=1.5&at=50,35.5")
    settled(page)
    page.keyboard.press("ArrowUp")
    page.wait_for_url("**/*#view=colour&light=20,45&zoom=1.5&at=50,35.5")
    view = page.url[page.url.index("#") :]
    page.goto("about:blank")
    page.set_viewport_size({"width": 900, "height": 740})
    side = 1.5 * settled(visit(folder, view))["height"] / 72
    assert_shows(screen(page, 1.5, -2.5 * side), relit(folder, 20, 45))


def test_a_garbled_address_opens_the_page_as_it_was_saved(visit, folder):
    page = visit(folder, "#view=constructor&light=1&zoom=-3&at=x,1e999&brightness=%")
    assert_shows(screen(page), relit(folder, 200, 50))


def test_nothing_is_blank_while_the_picture_is_dragged(visit, folder):
    page = visit(folder, "#zoom=4")
    settled(page)
    page.mouse.move(700, 400)
    page.mouse.down(button="right")
    page.evaluate("""() => { window.blank = new Promise((done) => addEventListener("pointermove",
        () => requestAnimationFrame(() => {
            const { width, height } = document.getElementById("picture");
            const copy = new OffscreenCanvas(width, height).getContext("2d");
            copy.drawImage(document.getElementById("picture"), 0, 0);
            const bytes = copy.getImageData(0, 0, width, height).data;
            done([document.body.dataset.settled, bytes.filter((b, i) => i % 4 == 3 && !b).length]);
        }))); }""")
    page.mouse.move(150, 150)
    assert page.evaluate("window.blank") == ["false", 0]


@pytest.mark.parametrize("light", [(10, 6), (55, 4), (200, 3), (290, 6)])
def test_raking_light_casts_the_shadows_of_the_figures(visit, folder, result, light):
    shown = screen(visit(folder, "#view=raking&light={},{}".format(*light)))[..., 0]
    shadowed, plain = (
        Renderer(result.maps).draw(ViewSettings("raking", light, controls))[18:54, 24:72, 0]
        for controls in ({}, {"shadows": 0})
    )
    shade = plain - shadowed > 15
    assert shade.sum() > 30
    assert np.abs(shown - shadowed)[shade].mean() < 0.35 * (plain - shadowed)[shade].mean()


def test_the_dial_shows_the_lamps_and_colour_warns_away_from_them(visit, rewritten, result):
    lamps = directions_from_angles(np.array([30, 90, 150, 60, 120]), np.array([25, 25, 25, 60, 60]))
    frames = [replace(result.report.frames[0], light=tuple(lamp.tolist())) for lamp in lamps]
    dropped = replace(frames[0], kept=False, light=(0.0, -0.8, 0.6))
    folder = rewritten(report=replace(result.report, frames=(*frames, dropped)))
    page = visit(folder)
    settled(page)
    dial, spot = page.locator("#dial").bounding_box(), page.locator(".spot").nth(1).bounding_box()
    assert page.locator(".spot").count() == 5
    assert (spot["y"] + 2 - dial["y"]) / dial["height"] == pytest.approx(25 / 180, abs=0.02)
    for view, light, warns in (
        ("colour", "60,40", False),
        ("colour", "270,35", True),
        ("specular", "90,5", True),
        ("raking", "270,35", False),
    ):
        visit(folder, f"#view={view}&light={light}")
        playwright.expect(page.locator("#azimuth")).to_have_value(light.split(",")[0])
        assert page.is_visible("#warning") == warns


def assert_plate(picture):
    """The blue square of 12 mm is square, and the bar of 10 mm beneath is true to it."""
    pixels = np.asarray(picture.convert("RGB"), int)
    rows, cols = np.ptp(np.argwhere(pixels[..., 2] - pixels[..., 0] > 200), axis=0)
    assert rows == pytest.approx(cols, rel=0.02)
    coloured = np.flatnonzero((np.ptp(pixels, axis=2) > 30).any(1))
    strip = pixels[coloured[-1] + 2 :, : pixels.shape[1] // 2].max(2) < 100
    assert strip[: rows // 3].sum(1).max() == pytest.approx(cols * 10 / 12, rel=0.03)


@pytest.fixture
def with_square(visit, rewritten):
    corners = [(20, 40), (20, 64), (44, 64), (44, 40)]
    blue = {"face_colour": (0, 0, 1, 1), "edge_colour": (0, 0, 0, 0)}
    folder = rewritten(Annotations(shapes=[Shape("rectangle", corners, **blue)]))
    settled(page := visit(folder, "#view=colour"))
    return page


def test_a_saved_picture_has_a_true_scale_bar(with_square):
    with with_square.expect_download() as download:
        with_square.click("#save")
    assert download.value.suggested_filename == "photos colour.png"
    assert_plate(Image.open(download.value.path()))


@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="needs Poppler")
@pytest.mark.parametrize("landscape", [False, True])
def test_in_print_a_square_stays_square_and_the_bar_true(with_square, tmp_path, landscape):
    with_square.pdf(path=tmp_path / "a4.pdf", format="A4", landscape=landscape)
    drawn = subprocess.run(["pdftoppm", "-singlefile", tmp_path / "a4.pdf"], capture_output=True)
    assert_plate(Image.open(io.BytesIO(drawn.stdout)))


@pytest.mark.parametrize(("width", "height"), [(667, 320), (390, 664), (320, 568)])
def test_a_phone_gives_the_picture_over_half_of_its_screen(visit, rewritten, width, height):
    page = visit(rewritten(Annotations(lines=[Line([(2, 2), (2, 22)])])))
    page.set_viewport_size({"width": width, "height": height})
    stage = settled(page)
    assert stage["width"] * stage["height"] > 0.5 * width * height
    for control in page.locator("button, a").all():
        box = control.bounding_box()
        assert box["x"] + box["width"] <= width
        assert box["y"] + box["height"] <= height


def test_without_photos_or_lamps_colour_shades_the_albedo(visit, result, tmp_path):
    parts = tmp_path, None, replace(result.report, frames=()), result.maps
    write_relightable_files(*parts, ["web"], Annotations(), silent)
    page = visit(tmp_path, "#view=colour&light=200,30")
    figure = Renderer(result.maps).draw(ViewSettings("colour", (200, 30)))[18:54, 24:72, :3]
    assert np.corrcoef(screen(page)[..., 0].ravel(), figure[..., 0].ravel())[0, 1] > 0.98
    assert (page.locator(".spot").count(), page.is_visible("#warning")) == (0, False)
    page.click("[data-view=specular]")
    assert screen(page).std() > 10
    with pytest.raises(ps.PhotometricStereoError, match="no photos at hand"):
        write_relightable_files(*parts, ["web", "rti"], Annotations(), silent)


def test_a_page_of_the_last_release_is_rewritten_with_its_own_pictures(
    visit, result, folder, tmp_path
):
    held, old = page_pictures.PagePictures.read(folder / "relightable.html"), tmp_path / "old.html"
    data = {key: getattr(held, key) for key in ("rows", "cols", "step", "scale", "bias", "reach")}
    images = "".join(
        f'<img id="{name}" alt="" src="data:image/jpeg;base64,{jpeg}">\n'
        for name, jpeg in held.jpegs.items()
        if name not in ("marks", "pigment")
    )
    html = f'{images}<script>\n"use strict";\nconst data = {json.dumps(data)};\n</script>'
    parts = tmp_path / "relightable.html", result.report, result.maps, Annotations(), NO_DESCRIPTION
    old.write_text(html, newline="\r\n")
    rewrite_page(old, *parts)
    page = visit(tmp_path, "#view=colour&light=200,50")
    assert_shows(screen(page), relit(folder, 200, 50))
    assert page.locator("[data-view]").count() == 7
    for damaged in (html[: len(html) // 2], html.replace("term4", "x"), html.replace("rows", "x")):
        old.write_text(damaged)
        with pytest.raises(ps.PhotometricStereoError, match=r"old\.html cannot be read"):
            rewrite_page(old, *parts)
