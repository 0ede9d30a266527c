"""The views, what is recorded on them, and how both come back from a result."""

import shutil
import time
from dataclasses import replace

import imagecodecs
import numpy as np
import pytest

from napari_photometric_stereo.core.grid import degrees_between
from napari_photometric_stereo.core.relighting.catalogue import VIEWS
from napari_photometric_stereo.io.results.export_options import ExportOptions
from napari_photometric_stereo.plugin.actions import exporting, recording, tasks, workflow
from napari_photometric_stereo.plugin.layers.annotations import annotations_of


def likeness(picture, values):
    return np.corrcoef(np.atleast_3d(picture)[..., 1].ravel(), values.ravel())[0, 1]


@pytest.fixture
def viewing(app, save_capture):
    app.solve(save_capture())
    return app.flow.viewing


def test_maps_hold_real_values_and_normals_have_their_usual_colours(app, viewing, hill):
    normals = app.layer("normals")
    assert degrees_between(normals.metadata["normals"], hill.normals).mean() < 1
    assert np.abs(normals.data[..., :3] - 127.5 * (hill.normals + 1)).mean() < 2
    assert np.std(app.layer("height").data - hill.height) < 0.15
    assert np.std(app.layer("albedo").data / hill.albedo) < 0.02
    app.do(viewing.show, "fit")
    assert app.layer("fit").data.mean() < 0.02
    app.do(viewing.show, "arrows")
    places, arrows = np.moveaxis(app.layer("arrows").data, 1, 0)
    x, y, _ = hill.normals[tuple(places.astype(int).T)].T
    np.testing.assert_allclose(arrows, np.column_stack([-y, x]), atol=0.05)


def test_each_view_follows_its_controls_and_the_light_and_is_saved_as_seen(
    app, viewing, hill, tmp_path
):
    recording.set_figure(app.flow, scale_bar=False, light_mark=False)
    app.do(viewing.move_light, 90, 20)
    for name, view in VIEWS.items():
        app.do(viewing.show, name)
        layer = app.layer(name)
        assert [x for x in app.viewer.layers if x.visible] == [layer]
        for control in view.controls:
            before = np.array(layer.data), list(layer.contrast_limits)
            app.do(viewing.set_control, control.name, control.high)
            assert not np.array_equal(before[0], layer.data) or before[1] != layer.contrast_limits
        if name not in ("height", "albedo"):
            app.do(recording.save_figure, app.flow, tmp_path / "figure.png")
            np.testing.assert_array_equal(
                imagecodecs.imread(tmp_path / "figure.png"), layer.data[..., :3]
            )
    assert app.session.solved.sources.image is not None
    for azimuth in range(0, 181, 10):  # a drag: only where it ends must be drawn
        viewing.move_light(azimuth, 30)
    app.wait()
    assert (
        viewing.role() == "raking"
        and likeness(app.layer("raking").data, -hill.normals[..., 0]) > 0.8
    )


def test_a_view_takes_the_place_of_the_last_unless_that_was_renamed(app, viewing):
    for role in ("openness", "fit", "height", "difference", "arrows", "surface", "specular"):
        app.do(viewing.show, role)
        assert viewing.role() == role and len(app.viewer.layers) == 6
    app.layer("specular").name = "for the plate"
    app.do(viewing.show, "curvature")
    assert app.layer("specular").name == "for the plate" and len(app.viewer.layers) == 7


def test_the_error_of_the_normals_is_a_layer_while_the_surface_has_one(app, viewing):
    def present(error):
        solved = app.session.solved
        solved = replace(solved, maps=replace(solved.maps, normal_error=error))
        app.do(viewing.present, app.session, solved, app.flow.announce)

    present(error := np.linspace(1, 9, 72 * 96, dtype=np.float32).reshape(72, 96))
    app.do(viewing.show, "normal-error")
    np.testing.assert_array_equal(app.layer("normal-error").data, error)
    present(None)
    app.do(viewing.show, "normal-error")
    assert app.layer("normal-error") is None and viewing.role() == "height"


def test_a_scan_gives_the_layers_their_size_until_it_is_taken_away(app, viewing):
    plain = app.session.solved
    camera = replace(plain.maps.camera, pose=tuple(map(tuple, np.eye(4))))
    apart = np.resize(np.float32([-0.5, 0.2, 0.5]), (72, 96))
    maps = replace(plain.maps, camera=camera, pixel_mm=0.25, disagreement=apart)
    app.do(viewing.present, app.session, replace(plain, maps=maps), app.flow.announce)
    app.do(viewing.show, "disagreement")
    assert app.layer("disagreement").contrast_limits == [-0.5, 0.5]
    assert app.session.placed_width == 24 and app.session.settings.width is None
    app.flow.set_width(100)
    assert app.flow.failed and app.session.surface_is_current
    app.do(viewing.present, app.session, plain, app.flow.announce)
    assert app.session.placed_width is None and app.layer("disagreement") is None


def test_a_tracing_is_hidden_in_3d_and_over_another_capture(app, viewing, save_capture):
    first = app.session
    app.drawing.trace()
    for role, shown in (("surface", False), ("height", True)):
        app.do(viewing.show, role)
        assert app.viewer.layers["tracing"].visible == shown
    app.do(app.flow.open, save_capture(name="other"))
    assert not app.viewer.layers["tracing"].visible
    app.do(app.sources.choose, first)
    assert app.viewer.layers["tracing"].visible


def test_a_view_that_is_asked_for_survives_a_change_of_scale(app, viewing):
    app.flow.set_width(48)
    while not app.flow.runner.jobs["main"].finished:
        time.sleep(0.002)
    viewing.show("openness")
    viewing.draw_due()
    app.wait()
    assert viewing.role() == "openness"


def test_inside_out_shows_at_once_and_checks_nothing_again(app, viewing, hill, hold, monkeypatch):
    monkeypatch.setattr(tasks, "assess", None)
    gate, light = hold("reconstruction_of"), app.session.report.frames[0].light
    app.flow.turn_inside_out(True)
    while not gate.entered.wait(0.002):
        app.poll()
        assert not app.flow.failed
    assert likeness(np.dstack([app.layer("height").data] * 2), hill.height) < -0.99
    gate.opened.set()
    app.wait()
    assert app.session.surface_is_current and app.session.report.settings["invert"]
    assert app.session.report.frames[0].light[0] == pytest.approx(-light[0])
    assert np.std(app.layer("height").data + hill.height) < 0.2


@pytest.mark.parametrize("way", ["reader", "dock, without photos"])
def test_a_result_comes_back_as_it_was_left_without_computing(
    app, spoiled, save_capture, tmp_path, monkeypatch, way
):
    photos, viewing = save_capture(spoiled), app.flow.viewing
    app.solve(photos, tone="linear")
    app.do(app.flow.set_width, 48)
    app.do(viewing.show, "specular")
    app.do(viewing.move_light, 200, 15)
    app.do(viewing.set_control, "shininess", 50)
    for line in ([[24, 10], [24, 90]], [[5, 66], [60, 66]]):
        app.measuring.add()
        app.do(app.layer("lines").add_lines, np.array(line))
    app.measuring.label(1, name="=summit {0}", note="<b>worn")
    app.drawing.pin("lichen")
    app.do(app.layer("notes").add, [30, 40])
    app.drawing.trace()
    app.viewer.layers["tracing"].add_paths([[1, 2], [30, 4], [50, 60]], edge_color="blue")
    app.session.remarks = "north wall\nsecond visit"
    app.do(exporting.save_result, app.flow, tmp_path / "out", ExportOptions(), overwrite=False)
    height, added = app.layer("height").data, annotations_of(app.flow.canvas, app.session)
    assert [line.name for line in added.lines] == ["1", "=summit {0}"]
    assert [(x.kind, x.text) for x in added.shapes] == [("point", "lichen"), ("path", "")]

    app.viewer.layers.clear()
    moved = (tmp_path / "out").rename(tmp_path / "archived")
    monkeypatch.setattr(tasks, "assess", None)
    monkeypatch.setattr(workflow, "reconstruction_of", None)
    if way == "reader":
        app.do(app.viewer.open, moved, plugin="napari-photometric-stereo")
    else:
        shutil.rmtree(photos)
        app.do(app.flow.open, moved)
    session = app.session
    np.testing.assert_array_equal(app.layer("height").data, height)
    assert [session.is_kept(index) for index in range(12)].index(False) == 4
    assert (session.settings.tone, session.settings.width) == ("linear", 48)
    assert session.surface_is_current and (app.layer("photos") is None) == (way != "reader")
    assert annotations_of(app.flow.canvas, session) == added and viewing.role() == "specular"
    assert app.layer("lines").visible and app.viewer.layers["tracing"].visible
    assert {str(unit) for unit in app.viewer.layers.units} == {"millimeter"}

    session.remarks = "third visit"
    app.do(app.measuring.delete)
    app.do(exporting.save_annotations, app.flow)
    app.viewer.layers.clear()
    app.do(app.flow.open, moved)
    assert app.session.remarks == "third visit" and len(app.measuring.measured()) == 1


@pytest.mark.parametrize("kind", ["rti", "ptm"])
def test_a_relightable_file_opens_with_views_and_can_be_saved_as_a_result(
    app, viewing, hill, tmp_path, kind
):
    options = ExportOptions(relightable=(kind,))
    app.do(exporting.save_result, app.flow, tmp_path / "out", options, overwrite=False)
    app.viewer.layers.clear()
    app.viewer.dims.ndisplay = 2  # as the reader does for a viewer with a window
    app.do(app.viewer.open, tmp_path / "out" / f"relightable.{kind}", plugin=None)
    assert viewing.role() == "colour" and app.layer("photos") is None
    assert app.viewer.dims.nsteps[0] == 1  # so that napari shows no slider
    assert likeness(np.dstack([app.layer("height").data] * 2), hill.height) > 0.9
    app.do(viewing.move_light, 0, 42)
    assert likeness(app.layer("colour").data, hill.photos[0]) > 0.95
    app.do(app.flow.set_width, 48)
    app.flow.change(integrator="poisson")
    app.do(exporting.save_result, app.flow, tmp_path / "again", ExportOptions(), overwrite=False)
    app.do(app.flow.open, tmp_path / "again")
    assert app.session.settings.width == 48 and app.session.settings.integrator == "poisson"
