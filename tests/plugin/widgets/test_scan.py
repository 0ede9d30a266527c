import numpy as np
import pytest
import trimesh
from qtpy.QtCore import QPointF, Qt

from napari_photometric_stereo.core.surface.mesh import grid_mesh
from napari_photometric_stereo.plugin.layers.scans import scan_of_layer
from napari_photometric_stereo.plugin.widgets.scan import ScanPanel


@pytest.fixture
def mesh(hill):
    """The hill in millimetres, at 2 mm to a pixel."""
    grid = grid_mesh(hill.height[::2, ::2])
    return np.column_stack([grid.pixels[:, ::-1] * [4, -4], 2 * grid.heights]), grid.faces


@pytest.fixture
def panel(user, save_capture, plain):
    panel = user.dock.findChild(ScanPanel) or ScanPanel(user.dock.flow)
    user.open(save_capture())
    user.dock.flow.change(**plain)
    return user.turn_to(panel)


def test_a_layer_is_taken_as_it_lies_in_the_world(app, mesh):
    layer = app.viewer.add_surface(mesh, scale=(2, 2, 2), translate=(1, 2, 3))
    assert np.allclose(scan_of_layer(layer).points[: len(mesh[0])], 2 * mesh[0] + (1, 2, 3))


def test_a_surface_layer_gives_the_scale(user, panel, mesh):
    user.viewer.add_surface(mesh, name="<b>survey", visible=False)
    user.pick(panel.source, "Layer <b>survey")
    user.pick(panel.unit, "mm")
    user.dock.flow.reconstruct()
    user.wait()
    assert user.session.solved.maps.pixel_mm == pytest.approx(2, rel=0.03)
    assert panel.outcome.text().startswith("Matched to the photos")
    user.pick(panel.source, "None")
    assert user.session.settings.scan is None and not user.session.surface_is_current


def test_a_file_that_is_cut_off_is_refused_at_once(user, panel, mesh, tmp_path):
    (tmp_path / "a.ply").write_bytes(trimesh.Trimesh(*mesh).export(file_type="ply")[:2000])
    user.answer_dialogs(tmp_path / "a.ply")
    user.pick(panel.source, "From a file…")
    assert "a.ply is cut off" in user.dock.flow.message and user.session.settings.scan is None


def test_pairs_of_points_are_clicked_side_by_side(user, panel, mesh, tmp_path, hill):
    trimesh.Trimesh(*mesh).export(tmp_path / "a.ply")
    user.answer_dialogs(tmp_path / "a.ply")
    user.pick(panel.source, "From a file…")
    user.click(panel.pairs)
    dialog = panel.dialog

    def click(pane, col, row):
        place = dialog.canvas.mapFromScene(pane.mapViewToScene(QPointF(col, row)))
        user.qtbot.mouseClick(dialog.canvas.viewport(), Qt.MouseButton.LeftButton, pos=place)

    pixels = (66, 24), (30, 48), (80, 60)
    wanted = np.array([(c, r, 2 * c, -2 * r, 2 * hill.height[r, c]) for c, r in pixels])
    click(dialog.photo, 5, 5)  # a slip, which the next click corrects
    for pair in wanted:
        assert not dialog.ok.isEnabled()
        click(dialog.photo, *pair[:2])
        click(dialog.scan, *np.ravel(dialog.viewpoint.pixels(pair[None, 2:]))[::-1])
    user.click(dialog.ok)
    assert np.abs(user.session.settings.scan_points - wanted).max() < 1
    assert panel.pairs.text() == "3 pairs of points…"
