import imagecodecs
import meshio
import numpy as np
import tifffile
import trimesh
from qtpy.QtWidgets import QMessageBox

from napari_photometric_stereo.pipeline.reading import working_copy as working


def test_exports_are_full_size_with_the_chosen_options(
    user, hill, spoiled, save_capture, tmp_path, monkeypatch
):
    monkeypatch.setattr(working, "MAX_WORKING_PIXELS", 2000)
    user.open(save_capture(spoiled))
    user.reconstruct()
    user.turn_to(user.dock.export_page.folder)
    page, result = user.dock.export_page, tmp_path / "capture-result"
    page.mesh_format.value, page.faces.value, page.normal_map.value = "stl", 1000, "directx"
    page.solid.setValue(3)
    for kind in ("rti", "web"):
        page.relightable[kind].click()
    user.next("Save result")
    assert {file.suffix for file in result.glob("relightable.*")} == {".rti", ".html"}
    assert trimesh.load(result / "mesh.stl").is_watertight
    assert user.dock.footer.note.text().startswith(f"Saved {result}")
    assert tifffile.imread(result / "height.tif").shape == (72, 96)
    assert 500 < len(meshio.read(result / "mesh.stl").cells_dict["triangle"]) <= 1000

    page.mesh_format.value = "ply"
    for answer in (QMessageBox.StandardButton.No, QMessageBox.StandardButton.Yes):
        monkeypatch.setattr(QMessageBox, "question", lambda *_, answer=answer: answer)
        user.next("Save result")
        assert (result / "mesh.ply").exists() == (answer == QMessageBox.StandardButton.Yes)

    for button, name in ((page.normals, "n.png"), (page.heights, "h.tif"), (page.photos, "kept")):
        user.answer_dialogs(tmp_path / name)
        user.click(button)
    green = imagecodecs.imread(tmp_path / "n.png")[..., 1] / 32767.5 - 1
    assert np.abs(green + hill.normals[..., 1]).mean() < 0.02
    assert tifffile.imread(tmp_path / "h.tif").shape == (72, 96)
    assert {f.stem for f in (tmp_path / "kept").glob("*.png")} == set(map(str, range(1, 13))) - {
        "5"
    }

    user.answer_dialogs(tmp_path / "capture" / "1.png")
    user.click(page.normals)
    assert "is never replaced" in user.dock.footer.error.text()

    user.answer_dialogs(tmp_path / "mesh.doc")
    user.click(page.mesh)
    assert "mesh.doc is not a mesh format" in user.dock.footer.error.text()
