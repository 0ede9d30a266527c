"""The dock with the rest of napari."""

import numpy as np
import pytest
from napari.utils.notifications import notification_manager

from napari_photometric_stereo.plugin.layers.annotations import annotations_of


def likeness(user, hill):
    return abs(np.corrcoef(user.layer("height").data.ravel(), hill.height.ravel())[0, 1])


def test_several_2d_layers_are_a_capture(user, hill):
    user.viewer.add_image(hill.photos[0], name="shot 0")
    user.click(user.dock.open_page.layers)
    assert user.dock.footer.error.text().startswith("Select at least three")
    for index in range(1, 8):
        user.viewer.add_image(hill.photos[index * 3 // 2], name=f"shot {index}")
    user.viewer.layers.select_all()
    user.click(user.dock.open_page.layers)
    user.reconstruct()
    assert user.session.names[:2] == ("shot 0", "shot 1") and likeness(user, hill) > 0.95


def test_lights_can_be_estimated_or_read_from_another_file(user, save_capture, tmp_path):
    folder = save_capture()
    (tmp_path / "dome.lp").write_text((folder / "lights.lp").read_text())
    user.open(folder)
    lights = user.dock.open_page.expert_inputs.lights
    user.pick(lights, "Estimate from the photos")
    assert "estimated" in user.dock.summary.text()
    user.answer_dialogs(tmp_path / "dome.lp")
    user.pick(lights, "From a file…")
    user.next("Check photos")
    assert lights.currentText() == "dome.lp" and "dome.lp" in user.dock.summary.text()


def test_a_distortion_is_unknown_until_it_is_ticked(user, save_capture):
    user.open(save_capture())
    expert = user.dock.open_page.expert_inputs
    assert user.session.settings.distortion is None and not expert.distortion.isEnabled()
    user.click(expert.knows_distortion)
    assert user.session.settings.distortion == 0
    expert.distortion.setValue(-2.5)
    assert user.session.settings.distortion == -2.5
    user.click(expert.knows_distortion)
    assert user.session.settings.distortion is None


@pytest.mark.usefixtures("window")
def test_captures_in_pixels_and_in_millimetres_raise_no_pop_up(user, save_capture, monkeypatch):
    monkeypatch.setattr(notification_manager, "records", [])
    flow, viewer = user.dock.flow, user.viewer
    user.open(save_capture(name="east"))
    east = user.session
    flow.set_width(48)
    traced = viewer.add_shapes(
        [[[8, 8], [40, 60]]], shape_type="line", scale=(0.5, 0.5), units="mm"
    )
    before = annotations_of(flow.canvas, east)
    user.open(save_capture(name="west"))
    assert str(viewer.layers.units[-1]) == "pixel" and annotations_of(flow.canvas, east) == before
    user.dock.sources.choose(east)
    assert str(traced.units[-1]) == "millimeter" and east.placed_width == 48
    viewer.open(save_capture(name="north"), plugin="napari-photometric-stereo")
    for layer in viewer.layers:
        layer.visible = not layer.visible
        user.wait()
    assert [record.message for record in notification_manager.records] == []
    assert viewer.dims.axis_labels[0] == "photo"


def test_only_the_selected_stack_is_taken_and_only_when_asked(user, hill):
    viewer, footer = user.viewer, user.dock.footer
    viewer.add_image(np.zeros((5, 20, 20)), name="volume")
    raw = viewer.add_image(hill.photos, name="raw")
    copy = viewer.add_image(hill.photos[:8], name="R&D")
    user.wait()
    assert user.session is None
    viewer.layers.selection.clear()
    assert footer.next.text() == "Open folder…"
    viewer.layers.selection.active = copy
    user.next("Check “R&&D”")
    assert user.layer("photos") is copy and len(user.session.report.frames) == 8
    assert all(layer.visible for layer in viewer.layers[:3]) and footer.next.text() == "Reconstruct"
    viewer.layers.selection.active = raw
    assert footer.next.text() == "Check “raw”"


@pytest.mark.usefixtures("window")
def test_labels_are_an_exact_mask_and_a_sphere_is_dragged_from_edge_to_edge(
    user, save_capture, plain
):
    user.open(save_capture())
    user.dock.flow.change(**plain)
    inputs = user.dock.open_page.inputs
    assert inputs.isVisible() and not user.dock.open_page.expert.isExpanded()
    labels = user.viewer.add_labels(np.zeros((12, 36, 48), np.uint8), name="paint", scale=(1, 2, 2))
    user.pick(inputs.mask_menu, "Layer paint")
    labels.brush_size = 24
    labels.paint((0, 18, 24), 1)
    user.wait()
    user.reconstruct()
    inside = np.isfinite(user.layer("height").data)
    assert inside.sum() == pytest.approx(np.pi * 25**2, rel=0.1) and inside[36, 48]
    assert not labels.visible

    user.click(user.turn_to(inputs).draw_mask)
    assert labels.visible and user.layer("mask").mode == "add_polygon"
    user.layer("mask").add_rectangles([[10, 20], [50, 80]])
    user.wait()
    assert user.session.settings.mask == "auto" and user.layer("mask").mode == "pan_zoom"
    user.viewer.layers.remove(user.layer("mask"))
    assert inputs.mask_menu.currentText() == "As given earlier"
    assert set(user.session.settings.outline[0]) == {(20, 10), (80, 10), (80, 50), (20, 50)}

    for start, end in (((20, 60), (20, 80)), ((44, 22), (56, 38)), ((8, 71), (32, 71))):
        user.click(inputs.draw_sphere)
        user.drag(start, end)
    np.testing.assert_allclose(
        user.session.settings.circles, [(30, 50, 10), (71, 20, 12)], atol=0.5
    )
    assert user.layer("spheres").shape_type == ["ellipse"] * 2
    user.pick(inputs.spheres, "Find automatically")
    assert user.layer("spheres") is None and user.session.settings.circles == ()
