import numpy as np
import pytest
from napari.components import ViewerModel
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog

from napari_photometric_stereo import load, reconstruct
from napari_photometric_stereo.core import scenes
from napari_photometric_stereo.plugin.layers.mosaic import WallLayers
from napari_photometric_stereo.plugin.widgets.mosaic import MosaicWidget
from napari_photometric_stereo.report.mosaic import CaptureReport
from napari_photometric_stereo.report.report import Report


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("panel")
    for name, part in zip(("left", "right"), scenes.wall_captures(2, 1, width=240), strict=True):
        reconstruct(part.photos, focal=35, tone="linear").save(folder / name, faces=1000)
    return [folder / "left", folder / "right"]


@pytest.fixture
def widget(app, qtbot):
    widget = MosaicWidget(ViewerModel())
    qtbot.addWidget(widget)
    widget.show()
    return widget


@pytest.fixture
def click(widget, qtbot, monkeypatch):
    def click(button, folder=None):
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(folder))
        assert button.isEnabled()
        button.click()
        qtbot.waitUntil(lambda: not widget.joining.busy, timeout=120_000)

    return click


def test_choose_join_leave_out_and_save(widget, click, qtbot, results, tmp_path):
    layers = widget.joining.viewer.layers
    for folder in (*results, results[0]):
        click(widget.add_folder, folder)
    widget.first_width.setValue(480)
    click(widget.join)
    assert "2 of 2 captures joined" in widget.banner.text()
    assert list(layers[-1].features["capture"]) == ["left", "right"]
    assert widget.table.item(1, 1).text().startswith("within 0.")

    widget.table.item(1, 0).setCheckState(Qt.CheckState.Unchecked)
    qtbot.waitUntil(lambda: not widget.save.isEnabled())
    click(widget.join)
    assert len(layers) == 2 and list(layers[-1].features["capture"]) == ["left"]

    click(widget.save, tmp_path)
    assert load(tmp_path).maps.pixel_mm == pytest.approx(2)
    assert not any(layer.name.startswith("mosaic") for layer in layers)
    assert any(layer.name.startswith("height") for layer in layers)


def test_a_layer_is_offered_as_the_scan(widget):
    layer = widget.joining.viewer.add_surface((np.eye(3), np.array([[0, 1, 2]])), name="panel")
    widget.scan.activated.emit(widget.scan.findText("panel"))
    assert widget.joining.scan is layer
    assert widget.unit.isEnabled() and not widget.first_width.isEnabled()


def test_a_folder_without_photos_is_named(widget, click, tmp_path):
    click(widget.add_folder, tmp_path)
    assert tmp_path.name in widget.error.text()
    assert not widget.join.isEnabled()


def test_a_large_wall_is_multiscale():
    outline = (0, 0), (4999, 0), (4999, 99)
    captures = (CaptureReport(name="{a}", joined=True, outline=outline),)
    report = Report(
        name="wall", verdict="good", findings=(), removal_order=(), frames=(), captures=captures
    )
    layers = WallLayers(ViewerModel())
    layers.show(np.zeros((100, 5000, 3), np.uint8), report)
    assert [level.shape[1] for level in layers.picture.data] == [5000, 2500, 1250, 625]
    assert layers.outlines.data[0][2].tolist() == [99, 4999]
