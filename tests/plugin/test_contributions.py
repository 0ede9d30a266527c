"""The reader, the writer and the small widgets, through napari."""

import meshio
import numpy as np
import pytest

from napari_photometric_stereo import core
from napari_photometric_stereo.core.scenes import paper_experiment
from napari_photometric_stereo.plugin.contributions import array_widgets
from napari_photometric_stereo.plugin.contributions.reader import get_reader
from napari_photometric_stereo.plugin.contributions.writers import write_surface

PLUGIN = "napari-photometric-stereo"


def test_the_reader_declines_what_holds_no_capture(tmp_path, save_capture):
    for name in ("empty", "volume.zarr/0", "texts"):
        (tmp_path / name).mkdir(parents=True)
    (tmp_path / "volume.zarr" / "zarr.json").write_text("{}")
    (tmp_path / "texts" / "notes.txt").write_text("north wall")
    for name in ("empty", "volume.zarr", "texts", "texts/notes.txt", "missing.lp"):
        assert get_reader(str(tmp_path / name)) is None, name
    folder = str(save_capture())
    assert get_reader([]) is get_reader([folder, folder]) is None
    assert get_reader(folder) is not None


def test_reader_and_samples_reach_the_dock(app, save_capture):
    folder = save_capture()
    for path in (folder, folder / "lights.lp"):
        for stack in (False, True):
            (layer,) = app.viewer.open([path], stack=stack, plugin=PLUGIN)
            assert app.layer("photos") is layer and len(app.session.names) == 12
    app.viewer.open_sample(PLUGIN, "paper")
    assert len(app.session.names) == 9
    copy = app.viewer.add_layer(layer.create(*layer.as_layer_data_tuple()))
    app.do(app.sources.choose, copy)
    assert app.session.names[0] == "1.png" and app.layer("photos") is copy


def test_the_writer_saves_any_surface_in_millimetres_and_explains_a_refusal(app, tmp_path):
    layer = app.viewer.add_surface((np.eye(3), np.array([[0, 1, 2]])), scale=(2,) * 3, units="cm")
    layer.save(str(tmp_path / "a.ply"), plugin=PLUGIN)
    assert meshio.read(tmp_path / "a.ply").points.tolist() == [[0, 0, 20], [0, -20, 0], [20, 0, 0]]
    with pytest.raises(RuntimeError, match="not a mesh format"):  # napari shows only this kind
        write_surface(str(tmp_path / "a.doc"), *layer.as_layer_data_tuple()[:2])


@pytest.mark.parametrize("stretch", [2, -2])
def test_the_writer_saves_a_surface_where_napari_shows_it(app, tmp_path, stretch):
    affine = np.diag([1.0, 1, stretch, 1])
    affine[:3, 3] = 1, 2, 3
    corners = np.array([[0, 0, 0], [0, 10, 0], [0, 0, 10.0]])
    placed = {"affine": affine, "rotate": (30, 0, 0), "translate": (0, 5, 0), "scale": (1, 3, 1)}
    layer = app.viewer.add_surface((corners, np.array([[0, 1, 2]])), **placed)
    layer.save(str(tmp_path / "a.ply"), plugin=PLUGIN)
    mesh = meshio.read(tmp_path / "a.ply")
    height, row, col = np.transpose([layer.data_to_world(corner) for corner in corners])
    np.testing.assert_allclose(mesh.points, np.column_stack([col, -row, height]), atol=1e-4)
    a, b, c = mesh.points[mesh.cells_dict["triangle"][0]]
    assert np.cross(b - a, c - a)[2] > 0


def test_the_small_widgets_flag_frames_and_make_a_surface(
    make_napari_viewer, qtbot, hill, monkeypatch
):
    def run(widget, **values):
        count = len(viewer.layers)
        widget.reset_choices()
        widget.update(values)
        widget.call_button.clicked.emit(False)
        qtbot.waitUntil(lambda: len(viewer.layers) > count, timeout=60_000)
        return viewer.layers[-1]

    viewer, photos = make_napari_viewer(), paper_experiment().photos
    add = viewer.window.add_plugin_dock_widget
    _, finder = add(PLUGIN, "Find unideal photos (Algorithms 1 and 2)")
    stack = viewer.add_image(photos, scale=(1, 2, 2))
    for number, algorithm in ((1, core.algorithm_1), (2, core.algorithm_2)):
        flags = run(finder, stack=stack, algorithm=number, fast=True)
        assert tuple(box[0, 0] for box in flags.data) == algorithm(photos, fast=True).order
        assert tuple(flags.scale) == (1, 2, 2)

    # Once more, and as quick as can be: the work ends before `start` returns.
    monkeypatch.setattr(array_widgets.FunctionWorker, "start", lambda worker: worker.run())
    assert run(finder, stack=stack, algorithm=2).name == f"{flags.name} [1]"

    _, integrator = add(PLUGIN, "Normals to surface")
    said = []
    monkeypatch.setattr(array_widgets, "show_error", said.append)
    integrator(normals=stack)
    qtbot.waitUntil(lambda: bool(said))
    assert "should be (rows, cols, 3)" in said[0]
    for values in (hill.normals, np.uint16(32767.5 * (hill.normals + 1))):
        surface = run(integrator, normals=viewer.add_image(values, rgb=True))
        height, row, col = surface.vertices.T
        assert np.std(height - hill.height[row.astype(int), col.astype(int)]) < 0.15
