"""Mixing with the user's own layers, and one scale for all."""

import dask.array as da
import meshio
import numpy as np
import pytest

from napari_photometric_stereo.io.results.meshes import write_surface
from napari_photometric_stereo.plugin.actions import exporting
from napari_photometric_stereo.plugin.layers.links import link_of


def likeness(app, hill):
    return np.corrcoef(app.layer("height").data.ravel(), hill.height.ravel())[0, 1]


@pytest.mark.parametrize("kind", ["multiscale dask", "rgb"])
def test_any_stack_is_input_and_outputs_lie_on_it(app, hill, plain, kind):
    data = {
        "rgb": hill.photos[..., None] * [1.0, 0.8, 0.6],
        "multiscale dask": [da.from_array(hill.photos[:, ::step, ::step]) for step in (1, 2)],
    }[kind]
    placed = {"scale": (2, 0.5, 0.5), "translate": (4, 10, 20), "units": "mm"}
    source = app.viewer.add_image(data, rgb=kind == "rgb", **placed)
    app.solve(source, lights=hill.directions, **plain)
    assert likeness(app, hill) > 0.95 and source.metadata == {}
    assert app.layer("albedo").rgb == (kind == "rgb")
    for role in ("albedo", "normals", "height", "fit", "arrows", "surface"):
        app.do(app.flow.viewing.show, role)
        assert tuple(app.layer(role).scale[-2:]) == (0.5, 0.5)
        assert tuple(app.layer(role).translate[-2:]) == (10, 20)
    app.flow.viewing.go_to_frame(3)
    assert app.viewer.dims.point[0] == 10
    source.translate = (4, 0, 7)
    assert tuple(app.layer("surface").translate) == (0, 0, 7)


def test_no_view_hides_a_layer_of_the_users_and_overlays_stay_on_top(app, hill):
    layers = app.viewer.layers
    raw = app.viewer.add_image(hill.photos, name="raw")
    copy = app.viewer.add_image(hill.photos / 2, name="copy")
    overlay = app.viewer.add_image(hill.albedo, name="overlay", opacity=0.4)
    traced = app.viewer.add_shapes([[[5, 5], [40, 40]]], shape_type="line")
    assert app.session is None
    app.solve(raw, lights=hill.directions)
    assert app.flow.viewing.role() == "raking"  # in 3D the copy would be a solid block
    for role in ("openness", "surface", "height", "photos", "arrows"):
        app.do(app.flow.viewing.show, role)
        assert app.flow.viewing.role() == role
        assert copy.visible and overlay.visible and traced.visible
        order = [layers.index(x) for x in (copy, app.layer(role), overlay, traced)]
        assert order == sorted(order)
    assert link_of(copy) is None


def test_a_crop_keeps_the_choices_and_the_scale_and_removes_the_old_results(
    app, hill, save_capture, plain
):
    app.solve(save_capture(), exclude=["3.png"], **plain)
    app.do(app.flow.set_width, 48)
    photos = app.layer("photos")
    photos.data = photos.data[:, 10:60, 20:80]
    app.wait()
    assert list(app.viewer.layers) == [photos] and photos.visible and app.viewer.dims.ndisplay == 2
    assert "Kept: 1 photo dropped by hand, 0.5 mm a pixel." in app.flow.message
    assert app.session.report is None and app.session.settings.width == 30
    app.do(app.flow.reconstruct)
    assert [frame.name for frame in app.session.report.frames if not frame.kept] == ["3.png"]
    assert np.std(app.layer("height").data - hill.height[10:60, 20:80] / 2) < 0.1


def test_a_choice_stays_with_its_photo_when_frames_go_or_is_said_to_be_lost(app, hill):
    layer = app.viewer.add_image(hill.photos)
    app.do(app.sources.choose, layer)
    app.flow.change(exclude=["frame 0", "frame 5"])
    layer.data = hill.photos[2:]
    app.wait()
    assert [index for index in range(10) if not app.session.is_kept(index)] == [3]
    layer.data = hill.photos[:8, :40]
    app.wait()
    assert app.session.settings.exclude == () and len(app.session.names) == 8
    assert "No longer in use: your choice of photos." in app.flow.message
    layer.data = hill.photos[0]
    app.wait()
    assert app.session is None and "no longer a capture" in app.flow.message


def test_millimetres_reach_every_layer_on_the_photos_and_can_be_taken_back(app, save_capture):
    app.solve(save_capture())
    traced = app.viewer.add_shapes([[[8, 8], [40, 60]]], shape_type="line", translate=(2, 0))
    painted = app.viewer.add_labels(np.zeros((12, 36, 48), np.uint8), scale=(1, 2, 2))
    app.do(app.flow.set_width, 24)
    assert {str(unit) for unit in app.viewer.layers.units} == {"millimeter"}
    assert app.viewer.canvas.overlays.scale_bar.visible
    for role in ("photos", "height", "raking", "surface"):
        assert tuple(app.layer(role).scale[-2:]) == (0.25, 0.25)
    np.testing.assert_allclose(traced.data_to_world([8, 8]), (2.5, 2))
    assert tuple(painted.scale) == (1, 0.5, 0.5)
    tallest = np.ptp(app.layer("surface").extent.world[:, 0])
    assert tallest == pytest.approx(np.ptp(app.layer("height").data), rel=1e-3)

    app.do(app.flow.set_width, None)
    assert {str(unit) for unit in app.viewer.layers.units} == {"pixel"}
    np.testing.assert_allclose(traced.data_to_world([8, 8]), (10, 8))


@pytest.mark.parametrize(
    ("scale", "units", "width"),
    [(500, ("s", "um", "um"), 48), (0.05, ("pixel", "cm", "cm"), 48), (0.5, "pixel", None)],
)
def test_a_stacks_own_scale_is_believed_and_both_meshes_agree(
    app, hill, tmp_path, scale, units, width
):
    source = app.viewer.add_image(hill.photos, scale=(1, scale, scale), units=units)
    app.solve(source, lights=hill.directions, focal=30)
    assert app.session.settings.width == (width and pytest.approx(width))
    assert app.viewer.layers.units is not None and source.scale[-1] == scale
    ours, naparis = tmp_path / "dock.ply", tmp_path / "layer.ply"
    app.do(exporting.save_file, app.flow, ours, lambda solved: write_surface(ours, solved.maps))
    app.layer("surface").save(str(naparis), plugin="napari-photometric-stereo")
    np.testing.assert_allclose(meshio.read(ours).points, meshio.read(naparis).points, atol=1e-3)

    before = np.ptp(app.layer("height").data)
    source.scale = (1, 2 * scale, 2 * scale)
    app.wait()
    assert np.ptp(app.layer("height").data) == pytest.approx(before * (2 if width else 1), rel=1e-4)


def test_running_again_updates_layers_and_another_capture_gets_its_own(app, hill, save_capture):
    app.solve(save_capture(name="east"))
    east, layers = app.session, list(app.viewer.layers)
    app.flow.change(tone="srgb", estimator="hayakawa")
    app.do(app.flow.reconstruct)
    assert list(app.viewer.layers) == layers

    app.solve(save_capture(hill.photos[:, :50], "west"))
    assert app.session.settings.tone == "auto" and len(app.viewer.layers) == 2 * len(layers)
    assert app.viewer.layers["height (west)"].data.shape == (50, 96)
    app.do(app.sources.choose, east)
    assert app.session is east and east.settings.tone == "srgb"
    assert [layer.name for layer in app.viewer.layers if layer.visible] == ["east"]


def test_the_units_are_those_of_the_capture_that_is_seen(app, save_capture):
    def units():
        return {str(unit) for unit in app.viewer.layers.units}

    app.do(app.flow.open, save_capture(name="east"))
    east = app.session
    app.do(app.flow.open, save_capture(name="west"))
    west = app.session
    app.do(app.flow.set_width, 48)
    assert units() == {"millimeter"}
    app.do(app.sources.choose, east)
    assert units() == {"pixel"} and east.settings.width is None
    app.do(app.sources.choose, west)
    assert units() == {"millimeter"} and west.settings.width == 48
