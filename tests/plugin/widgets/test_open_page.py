"""The dock with the rest of napari."""

import dask.array as da
import numpy as np
import pytest

from napari_photometric_stereo.pipeline.settings import Settings


def likeness(user, hill):
    return abs(np.corrcoef(user.layer("height").data.ravel(), hill.height.ravel())[0, 1])


@pytest.mark.parametrize("kind", ["multiscale dask", "rgb"])
def test_any_stack_is_input_and_outputs_lie_on_it(user, hill, kind):
    data = {
        "rgb": hill.photos[..., None] * [1.0, 0.8, 0.6],
        "multiscale dask": [da.from_array(hill.photos[:, ::step, ::step]) for step in (1, 2)],
    }[kind]
    placed = {"scale": (2, 0.5, 0.5), "translate": (4, 10, 20), "units": "mm"}
    source = user.viewer.add_image(data, rgb=kind == "rgb", **placed)
    user.reconstruct()
    assert likeness(user, hill) > 0.95 and source.metadata == {}
    assert user.layer("albedo").rgb == (kind == "rgb")
    for role in ("albedo", "normals", "height", "fit", "arrows", "surface"):
        assert tuple(user.layer(role).scale[-2:]) == (0.5, 0.5)
        assert tuple(user.layer(role).translate[-2:]) == (10, 20)
    user.dock.check_page.photos.table.setCurrentCell(3, 0)
    assert user.viewer.dims.point[0] == 10
    source.translate = (4, 0, 7)
    assert tuple(user.layer("surface").translate) == (0, 0, 7)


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


def test_running_again_updates_layers_and_another_capture_gets_its_own(user, hill, save_capture):
    user.open(save_capture(name="east"))
    user.reconstruct()
    east, layers = user.session, list(user.viewer.layers)
    user.dock.check_page.choices.controls["tone"].value = "srgb"
    user.next("Reconstruct again")
    assert list(user.viewer.layers) == layers

    user.open(save_capture(hill.photos[:, :50], "west"))
    assert user.session.settings.tone == Settings().tone
    user.reconstruct()
    assert len(user.viewer.layers) == 2 * len(layers)
    assert user.viewer.layers["height (west)"].data.shape == (50, 96)
    user.pick(user.dock.open_page.capture, "east")
    assert user.session is east and user.dock.check_page.choices.controls["tone"].value == "srgb"
    assert [layer.name for layer in user.viewer.layers if layer.visible] == ["east"]


def test_a_stack_that_is_given_new_data_starts_afresh(user, hill):
    layer = user.viewer.add_image(hill.photos)
    user.next("Check photos")
    layer.data = hill.photos[:8]
    user.wait()
    assert user.session.report is None and len(user.session.names) == 8


def test_mask_from_labels_or_shapes_and_sphere_from_an_ellipse(user, save_capture):
    user.open(save_capture())
    inputs = user.dock.open_page.inputs
    labels = user.viewer.add_labels(np.zeros((12, 36, 48), np.uint8), name="paint", scale=(1, 2, 2))
    user.pick(inputs.mask_menu, "Layer paint")
    labels.brush_size = 24
    labels.paint((0, 18, 24), 1)
    user.wait()
    user.reconstruct()
    inside = np.isfinite(user.layer("height").data)
    assert inside.sum() == pytest.approx(np.pi * 25**2, rel=0.1) and inside[36, 48]
    assert not labels.visible

    user.click(inputs.draw_mask)
    assert labels.visible and user.viewer.layers.selection.active.mode == "add_polygon"
    user.layer("mask").add_rectangles([[10, 20], [50, 80]])
    user.wait()
    user.next("Reconstruct again")
    corners = np.argwhere(np.isfinite(user.layer("height").data))[[0, -1]]
    assert corners.tolist() == [[10, 20], [50, 80]]
    user.viewer.layers.remove(user.layer("mask"))
    assert user.session.surface_is_current and inputs.mask_menu.currentText() == "As given earlier"

    user.click(inputs.draw_sphere)
    user.drag((10, 60), (30, 80))
    np.testing.assert_allclose(user.session.settings.sphere, (70, 20, 10), atol=0.5)
    user.close_dock()
    user.viewer.layers["sphere (capture)"].data = []
    user.open_dock()
    user.wait()
    assert user.session.surface_is_current


def test_lights_can_be_estimated_or_read_from_another_file(user, save_capture, tmp_path):
    folder = save_capture()
    (tmp_path / "dome.lp").write_text((folder / "lights.lp").read_text())
    user.open(folder)
    lights = user.dock.open_page.inputs.lights
    user.pick(lights, "Estimate from the photos")
    assert "estimated" in user.dock.summary.text()
    user.answer_dialogs(tmp_path / "dome.lp")
    user.pick(lights, "From a file…")
    user.next("Check photos")
    assert lights.currentText() == "dome.lp" and "dome.lp" in user.dock.summary.text()


def test_reader_and_samples_reach_the_dock(user, save_capture):
    folder = save_capture()
    user.viewer.open(folder / "lights.lp", plugin="napari-photometric-stereo")
    assert (
        user.session.name == "capture"
        and user.caption == f"{user.viewer.dims.current_step[0] + 1}.png"
    )
    user.viewer.open_sample("napari-photometric-stereo", "paper")
    assert len(user.session.names) == 9
    copy = user.viewer.layers[0].create(*user.viewer.layers[0].as_layer_data_tuple())
    user.viewer.add_layer(copy)
    user.pick(user.dock.open_page.capture, copy.name)
    assert user.session.names[0] == "1.png" and user.layer("photos") is copy
