import meshio
import numpy as np

from napari_photometric_stereo.plugin.widgets.dock import Dock


def test_folder_to_flagged_frames_to_surface_to_mesh(
    make_napari_viewer, qtbot, hill, save_photos, tmp_path
):
    viewer = make_napari_viewer()

    dock = Dock(viewer)
    qtbot.addWidget(dock)

    def click(button):
        button.native.click()
        qtbot.waitUntil(lambda: not dock.busy, timeout=60_000)

    dock.folder.value = save_photos(hill.photos)
    click(dock.open_button)
    dock.method.value = "alg1"
    click(dock.check_button)
    flagged = next(row for row, frame in enumerate(dock.report.frames) if not frame.kept)
    dock.frames.setCurrentRow(flagged)
    assert dock.frames.item(flagged).text().startswith("✗")
    assert viewer.canvas.overlays.text.text == f"DROP {flagged + 1}.png"

    click(dock.reconstruct_button)
    dock.mesh_file.value = tmp_path / "hill.ply"
    click(dock.export_button)
    points = meshio.read(tmp_path / "hill.ply").points
    summit = points[points[:, 2].argmax(), :2]
    row, col = np.unravel_index(hill.height.argmax(), hill.height.shape)
    np.testing.assert_allclose(summit, (col, -row), atol=2)
