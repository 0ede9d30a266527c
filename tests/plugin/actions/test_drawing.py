"""The outline and the mirror spheres."""

from dataclasses import replace

import numpy as np
import pytest

from napari_photometric_stereo.plugin.actions import tasks
from napari_photometric_stereo.plugin.state.wording import lights_in_use
from napari_photometric_stereo.report.report import SphereReport


def test_a_rough_outline_limits_the_automatic_mask_and_keeps_out_the_black(
    app, hill, save_capture, plain
):
    photos = hill.photos.copy()
    photos[:, :, :30] = 0
    app.do(app.flow.open, save_capture(photos))
    app.flow.change(**plain)
    app.drawing.start("mask")
    app.do(app.layer("mask").add_rectangles, [[10, 5], [50, 80]])
    app.do(app.flow.reconstruct)
    corners = np.argwhere(np.isfinite(app.layer("height").data))[[0, -1]]
    np.testing.assert_allclose(corners, [[10, 30], [50, 80]], atol=1)
    app.do(app.flow.set_width, 37)
    app.do(app.drawing.forget)
    assert app.session.surface_is_current and not app.layer("mask").visible


def test_flat_parts_and_rectangles_become_settings_and_can_be_cleared(app, save_capture):
    app.do(app.flow.open, save_capture())
    app.do(app.flow.set_width, 48)
    corners = [[10, 5], [12, 80], [50, 75], [55, 8]]
    for role in ("flat", "rectangle"):
        app.drawing.start(role)
        app.do(app.layer(role).add_polygons, np.array(corners))
        assert getattr(app.session.settings, role) == (((5, 10), (80, 12), (75, 50), (8, 55)),)
    app.layer("rectangle").add_polygons(np.array(corners[:3]))
    app.wait()
    assert "four corners" in app.flow.message
    assert len(app.layer("rectangle").data) == len(app.session.settings.rectangle) == 1
    app.drawing.clear("flat")
    assert app.session.settings.flat == () and app.layer("flat") is None


def test_pins_are_numbered_and_their_texts_listed_on_the_canvas(app, save_capture):
    app.do(app.flow.open, save_capture())
    for text, place in (("lichen {0}", [30, 40]), ("crack", [10, 70])):
        app.drawing.pin(text)
        app.do(app.layer("notes").add, place)
    pins, key = app.layer("notes"), app.viewer.canvas.overlays["photostereo pins"]
    assert list(pins.text.values) == ["1", "2"]
    assert key.visible and key.text.split() == ["1", "lichen", "{0}", "2", "crack"]
    app.do(pins.remove, [0])
    assert list(pins.text.values) == ["1"] and key.text.split() == ["1", "crack"]
    pins.visible = False
    assert not key.visible


@pytest.fixture
def with_spheres(app, save_capture, monkeypatch):
    """A check that finds two spheres; the second photo has no highlight on either."""

    def assess(*arguments, real=tasks.assess, **options):
        found = [
            SphereReport(
                col=col,
                row=20,
                radius=8,
                highlights=tuple(None if i == 1 else (col + i / 3, 18) for i in range(12)),
            )
            for col in (20, 70)
        ]
        assessment = real(*arguments, **options)
        return replace(assessment, report=replace(assessment.report, spheres=tuple(found)))

    monkeypatch.setattr(tasks, "assess", assess)
    app.do(app.flow.open, save_capture())
    app.do(app.flow.check)
    app.poll()
    return app.layer("spheres"), app.layer("highlights")


def test_highlights_are_shown_and_can_be_moved_deleted_and_added(app, with_spheres):
    circles, points = with_spheres
    assert circles.visible and points.visible and len(points.data) == 22
    np.testing.assert_allclose(circles.data[1][[0, 2]], [[12, 62], [28, 78]])
    app.do(app.drawing.forget)
    assert app.session.check_is_current

    shown = points.data.copy()
    edited = np.vstack([shown[1:], [1, 22, 68]])
    edited[1] = 3, 24, 21
    app.do(setattr, points, "data", edited)
    settings = app.session.settings
    assert settings.highlights == ({"1.png": None, "4.png": (21, 24)}, {"2.png": (68, 22)})
    assert settings.spheres == "auto" and not app.session.check_is_current
    app.do(setattr, points, "data", shown)
    assert app.session.check_is_current


def test_circles_can_be_moved_and_deleted(app, with_spheres):
    circles, points = with_spheres
    app.do(setattr, points, "data", points.data[:-1])
    app.do(setattr, circles, "data", [(circles.data[1] + (2, 1), "ellipse")])
    np.testing.assert_allclose(app.session.settings.spheres, [(71, 22, 8)])
    assert app.session.settings.highlights == ({"12.png": None},)
    app.do(setattr, circles, "data", [])
    assert (app.session.settings.spheres, app.session.settings.highlights) == ("none", ())


def test_a_light_file_counts_again_once_a_drawn_sphere_is_taken_away(app, save_capture, plain):
    app.do(app.flow.open, save_capture())
    app.flow.change(**plain)
    app.do(app.flow.check)
    decoded = app.session.assessment.working.stack
    for spheres in ([(60, 30, 8)], "none"):
        app.flow.change(spheres=spheres)
        app.flow.check()
        app.wait()
    assert app.session.assessment.working.stack is decoded
    assert lights_in_use(app.session) == "from lights.lp"
