from dataclasses import replace

import meshio
import numpy as np
import pytest
from qtpy.QtCore import Qt

from napari_photometric_stereo.pipeline.reading import working_copy as working
from napari_photometric_stereo.plugin.actions import tasks
from napari_photometric_stereo.report.verdict import Finding


@pytest.fixture
def page(user, save_capture):
    user.open(save_capture())
    user.reconstruct()
    return user.dock.surface_page


@pytest.mark.usefixtures("window")
def test_the_3d_view_keeps_the_frame_and_shows_in_either_theme_textured_or_stretched(
    user, page, hill, tmp_path
):
    dims = user.viewer.dims
    user.click(user.dock.footer.switch)
    assert tuple(dims.range[0]) == (0, 11, 1)
    dims.set_current_step(0, 9)
    user.click(user.dock.footer.switch)
    assert dims.ndisplay == 3 and user.viewer.scene.camera.view_direction[0] < -0.7
    drawn = user.viewer.screenshot(canvas_only=True, flash=False)[100:, :, :3].max(-1) > 30
    assert 0.25 < drawn.mean() < 0.9 and not drawn[:, [0, -1]].any()

    dims.ndisplay = 2
    assert user.layer("photos").visible and not user.layer("surface").visible
    assert dims.current_step[0] == 9 and user.caption == "10.png"
    dims.ndisplay = 3
    assert user.layer("surface").visible and not user.layer("photos").visible

    surface, height, controls = user.layer("surface"), user.layer("height").data, page.controls
    for theme in ("light", "dark"):
        user.viewer.theme = theme
        user.wait()
        picture = user.viewer.screenshot(flash=False)[100:, :, :3].astype(int)
        assert (np.abs(picture - picture[-1, 0]).max(-1) > 40).mean() > 0.25
        corner = controls.dome.grab().toImage().pixelColor(1, 1)
        assert (corner.lightnessF() < 0.5) == (theme == "dark")
    user.click(controls.textured)
    assert np.corrcoef(surface.texture[..., 0].ravel(), hill.albedo.ravel())[0, 1] > 0.95
    np.testing.assert_allclose(surface.texcoords[0], (0, 1), atol=0.02)
    for _ in range(2):
        user.qtbot.keyClick(controls.controls[0].slider, Qt.Key.Key_PageUp)
    user.click(controls.textured)
    assert "height × 2" in user.caption
    assert np.ptp(surface.vertices[:, 0]) == pytest.approx(2 * np.ptp(height))
    surface.save(str(tmp_path / "layer.ply"), plugin="napari-photometric-stereo")
    assert np.ptp(meshio.read(tmp_path / "layer.ply").points[:, 2]) == pytest.approx(np.ptp(height))

    user.click(page.inside_out)
    assert np.corrcoef(user.layer("height").data.ravel(), height.ravel())[0, 1] < -0.95
    assert user.layer("surface") is surface


@pytest.mark.usefixtures("window")
def test_the_probe_follows_the_cursor_and_marks_an_ignored_sample(user, hill, save_capture):
    photos = hill.photos.copy()
    photos[2, 29:32, 49:52] += 0.3
    user.open(save_capture(photos))
    user.reconstruct()
    probe = user.turn_to(user.dock.surface_page.probe)
    user.hover(user.canvas.rect().center())
    assert probe.values.text().startswith("Column 4")

    user.pick(user.dock.surface_page.pictures.menu, "Albedo")
    user.hover(user.on_canvas(30, 50))
    slope = np.degrees(np.arccos(hill.normals[30, 50, 2]))
    assert "Column 50, row 30" in probe.values.text()
    assert f"Slope {slope:.0f}°" in probe.values.text()
    assert np.flatnonzero(probe.samples.ignored).tolist() == [2]
    np.testing.assert_allclose(probe.samples.modelled, hill.photos[:, 30, 50], atol=0.02)
    user.click_plot(probe.chart, 3, 0.6)
    assert user.caption.startswith("3.png")


@pytest.mark.usefixtures("window")
def test_a_preview_comes_first_and_full_size_on_request(user, save_capture, monkeypatch):
    monkeypatch.setattr(working, "MAX_WORKING_PIXELS", 2000)
    user.open(save_capture())
    user.reconstruct()
    height, page = user.layer("height"), user.dock.surface_page
    assert height.data.shape == (36, 48) and "preview at 1/2 size" in user.caption
    assert (tuple(height.scale), tuple(height.translate)) == ((2, 2), (0.5, 0.5))
    for _ in range(2):
        user.click(page.controls.textured)
    user.click(page.pictures.full_size)
    assert user.viewer.screenshot(canvas_only=True, flash=False)[100:, :, :3].max() > 100
    assert height.data.shape == (72, 96) and "preview" not in user.caption
    assert (tuple(height.scale), tuple(height.translate)) == ((1, 1), (0, 0))
    assert not page.pictures.full_size.isVisible()


def test_a_doubtful_surface_says_so_even_with_the_dock_closed(user, save_capture, monkeypatch):
    def assess(*arguments, real=tasks.assess):
        assessment = real(*arguments)
        findings = (Finding("test", "No light came from the left. Add one.", "doubtful"),)
        report = replace(assessment.report, verdict="doubtful", findings=findings)
        return replace(assessment, report=report)

    monkeypatch.setattr(tasks, "assess", assess)
    user.open(save_capture())
    user.reconstruct()
    assert "Add one." in user.dock.check_page.verdict.advice.text()
    assert "Doubtful" in user.dock.surface_page.banner.text()
    assert "doubtful" in user.dock.export_page.warning.text()
    user.close_dock()
    assert user.caption.startswith("DOUBTFUL: No light came from the left.")
    user.viewer.layers["surface (capture)"].visible = False
    assert user.caption == ""


@pytest.mark.usefixtures("window")
def test_the_light_is_dragged_on_the_dome_and_the_canvas_and_typed(user, page, hill):
    def likeness(facing):
        return np.corrcoef(user.layer("raking").data[..., 0].ravel(), facing.ravel())[0, 1]

    controls = user.turn_to(page.controls)
    assert not controls.dome.isVisible()
    user.click(controls.relight)
    user.click_plot(controls.dome, 0, 0.6)
    assert user.layer("raking").visible and likeness(hill.normals[..., 1]) > 0.9
    assert (controls.azimuth.value(), controls.elevation.value()) == pytest.approx((90, 36), abs=2)
    centre = user.viewer.scene.camera.center
    user.click(user.dock.record_page.measure.add)
    user.drag((20, 10), (20, 90))
    user.drag((35, 48), (35.5, 15))
    assert len(user.layer("lines").data) == 1  # the tool was for one line
    assert likeness(-hill.normals[..., 0]) > 0.8
    assert user.viewer.scene.camera.center == pytest.approx(centre)
    controls.azimuth.setValue(270)
    controls.elevation.setValue(40)
    user.wait()
    assert user.session.display.light == (270, 40) and likeness(-hill.normals[..., 1]) > 0.9
    user.click(controls.on_canvas)
    user.drag((35, 48), (35, 70))
    assert user.viewer.scene.camera.center[2] < centre[2] - 5
    user.pick(page.pictures.menu, "Openness")
    assert not controls.dome.isVisible() and not controls.on_canvas.isVisible()
