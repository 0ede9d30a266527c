"""The whole way through, and what users hold against other plugins."""

import gc
import itertools
import subprocess
import sys
import weakref

import meshio
import numpy as np
import pytest
from qtpy.QtCore import QEvent, QMimeData, QPointF, Qt, QUrl
from qtpy.QtGui import QDropEvent, QTextDocument
from qtpy.QtWidgets import (
    QAbstractSpinBox,
    QApplication,
    QCheckBox,
    QComboBox,
    QLabel,
    QLineEdit,
    QPushButton,
    QScrollArea,
    QSlider,
)

from napari_photometric_stereo.plugin.actions import tasks


@pytest.mark.usefixtures("window")
def test_three_clicks_from_a_folder_to_a_surface_and_no_mirror(
    user, hill, spoiled, save_photos, tmp_path
):
    user.answer_dialogs(save_photos(spoiled))
    user.next("Open folder…")
    assert user.viewer.layers[0].metadata["file_names"][:2] == ["1.png", "2.png"]
    user.next("Check photos")
    assert user.caption.startswith("DROPPED: 5.png")
    user.next("Reconstruct")
    assert user.viewer.dims.ndisplay == 3
    assert [layer for layer in user.viewer.layers if layer.visible] == [user.layer("surface")]

    user.answer_dialogs(tmp_path / "hill.ply")
    user.next("Trace and measure")
    user.next("Go to Export")
    user.click(user.dock.export_page.mesh)
    mesh = meshio.read(tmp_path / "hill.ply")
    row, col = np.unravel_index(hill.height.argmax(), hill.height.shape)
    np.testing.assert_allclose(mesh.points[mesh.points[:, 2].argmax(), :2], (col, -row), atol=2)
    a, b, c = np.moveaxis(mesh.points[mesh.cells_dict["triangle"]], 1, 0)
    assert (np.cross(b - a, c - a)[:, 2] > 0).all()


def test_long_work_shows_progress_leaves_the_window_alive_and_cancels(user, save_capture, hold):
    user.open(save_capture())
    gate, footer = hold("assess"), user.dock.footer
    footer.next.click()
    user.qtbot.waitUntil(lambda: footer.progress.text() == "Held… 40%")
    assert footer.progress.isVisible()
    user.qtbot.waitUntil(lambda: user.caption.startswith("UNCHECKED"))
    user.dock.flow.viewing.show("photos")
    user.viewer.dims.set_current_step(0, 3)
    assert user.caption == "4.png"

    footer.cancel.click()
    assert footer.next.isVisible() and footer.note.text() == "Cancelled."
    user.qtbot.waitUntil(gate.left.is_set)
    user.wait()
    assert user.session.report is None
    gate.opened.set()
    user.next("Check photos")
    assert user.session.report is not None


@pytest.mark.usefixtures("window")
def test_fits_a_small_screen_legibly_with_a_tooltip_on_every_control(user, spoiled, save_capture):
    user.open(save_capture(spoiled, "a very long folder name with_no_place_to_break_" * 3))
    user.reconstruct()
    dock, check, surface = user.dock, user.dock.check_page, user.dock.surface_page
    assert not dock.open_page.expert.isExpanded()
    dock.open_page.expert.expand()
    user.pick(check.method.menu, "Algorithm 1")
    user.viewer.window.set_geometry(0, 0, 1366, 768)
    tools = dock.record_page.tools
    panels = (
        dock.open_page.inputs, check.photos, check.sky, check.method, check.choices,
        surface.controls, surface.scale, surface.known_shape, surface.probe, dock.export_page,
        *(tools.widget(index) for index in range(tools.count())),
    )  # fmt: skip
    for theme, panel in itertools.product(("dark", "light"), panels):
        user.viewer.theme = theme
        user.turn_to(panel)
        assert user.viewer.window.geometry()[2:] == (1366, 768)
        assert user.canvas.width() >= 600 and user.canvas.height() >= 600
        assert dock.footer.next.visibleRegion().boundingRect() == dock.footer.next.rect()
        for area in dock.findChildren(QScrollArea):
            assert not area.isVisible() or area.widget().width() <= area.viewport().width()
        background = dock.grab().toImage().pixelColor(1, 1).lightnessF()
        assert (background < 0.5) == (theme == "dark")
        for text in panel.findChildren(QLabel):
            if text.isVisible() and text.isEnabled() and not text.styleSheet():
                assert abs(text.palette().windowText().color().lightnessF() - background) > 0.4
    for kind in (QPushButton, QCheckBox, QComboBox, QSlider, QAbstractSpinBox, QLineEdit):
        for control in dock.findChildren(kind):
            assert control.toolTip() or isinstance(control.parent(), QAbstractSpinBox)


def test_renaming_and_deleting_layers_breaks_nothing(user, save_capture, hold):
    user.open(save_capture())
    user.reconstruct()
    count, height = len(user.viewer.layers), user.layer("height")
    gate = hold("reconstruction_of")
    user.dock.surface_page.inside_out.click()
    user.qtbot.waitUntil(gate.entered.is_set, timeout=60_000)
    height.name, user.layer("photos").name = "mine", "north wall"
    for role in ("surface", "normals"):
        user.viewer.layers.remove(user.layer(role))
    gate.opened.set()
    user.wait()
    assert user.layer("height") is height and height.name == "mine"
    assert len(user.viewer.layers) == count
    assert user.dock.summary.text().startswith("north wall")

    user.viewer.layers.remove(user.layer("photos"))
    user.pick(user.dock.surface_page.pictures.menu, "Photos")
    assert user.layer("photos").visible and user.caption == "1.png"


def test_deleting_the_capture_in_mid_run_stops_the_work(user, save_capture, hold):
    user.open(save_capture())
    user.next("Check photos")
    gate = hold("reconstruction_of")
    user.dock.footer.next.click()
    user.qtbot.waitUntil(gate.entered.is_set)
    user.viewer.layers.clear()
    user.qtbot.waitUntil(gate.left.is_set)
    user.wait()
    assert len(user.viewer.layers) == 0 and user.caption == ""
    assert user.dock.footer.next.text() == "Open folder…"


@pytest.mark.usefixtures("window")
def test_closing_in_mid_run_and_reopening_leaves_no_callback_widget_or_session(
    user, save_capture, hold
):
    def widgets():
        for _ in range(2):
            user.wait()
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            gc.collect()
        return len(QApplication.allWidgets())

    def callbacks():
        viewer, canvas = user.viewer, user.dock.flow.canvas
        emitters = (
            viewer.layers.events, viewer.dims.events.point, viewer.dims.events.ndisplay,
            viewer.cursor.events.position, viewer.events.theme,
        )  # fmt: skip
        ours = (
            canvas.layers_changed,
            canvas.edited,
            canvas.slider.moved,
            viewer.mouse_drag_callbacks,
        )
        return [len(emitter.callbacks) for emitter in emitters] + [len(each) for each in ours]

    user.open(save_capture())
    user.next("Check photos")
    before, report, gate = callbacks(), user.session.report, hold("reconstruction_of")
    user.dock.footer.next.click()
    user.qtbot.waitUntil(gate.entered.is_set)
    closed = user.dock
    user.close_dock()
    user.qtbot.waitUntil(gate.left.is_set)
    user.viewer.dims.set_current_step(0, 2)
    user.open_dock()
    assert user.dock is not closed and callbacks() == before
    del closed
    count = widgets()
    user.close_dock()
    user.open_dock()
    assert widgets() <= count

    assert user.session.report is report and user.layer("surface") is None
    assert user.dock.check_page.photos.table.currentRow() == 2
    gate.opened.set()
    user.next("Reconstruct")
    assert user.layer("surface").visible

    session = weakref.ref(user.session)
    user.close_dock()
    user.viewer.layers.clear()
    user.wait()
    gc.collect()
    assert session() is None


def test_errors_are_sentences(user, save_capture, tmp_path, monkeypatch, caplog):
    error = user.dock.footer.error
    (tmp_path / "empty").mkdir()
    user.open(tmp_path / "empty")
    assert error.isVisible() and "empty" in error.text() and error.text().endswith(".")

    folder = save_capture()
    user.open(folder)
    assert not error.isVisible()
    whole = (folder / "9.png").read_bytes()
    (folder / "9.png").write_bytes(whole[:200])
    user.next("Check photos")
    assert "9.png" in error.text()

    (folder / "9.png").write_bytes(whole)
    monkeypatch.setattr(tasks, "assess", lambda *_: 1 / 0)
    user.next("Check photos")
    assert error.text().startswith("That failed for an unexpected reason (division by zero).")
    assert "ZeroDivisionError" in caplog.text
    caplog.clear()


def test_discovery_imports_nothing_heavy():
    script = (
        "import sys, npe2\n"
        "manifest = npe2.PluginManifest.from_distribution('napari-photometric-stereo')\n"
        "assert manifest.contributions.widgets\n"
        "import napari_photometric_stereo.plugin\n"
        "print(*{'scipy', 'dask', 'qtpy', 'pyqtgraph', 'trimesh', 'napari'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


def test_markup_in_a_name_stays_text(user, spoiled):
    names = [f"<b>x{index}.jpg" for index in range(12)]
    user.viewer.add_image(spoiled, name="<i>wall", metadata={"file_names": names})
    user.next("Check “<i>wall”")
    item, tip = user.dock.check_page.photos.table.item(4, 0), QTextDocument()
    tip.setHtml(item.toolTip())
    assert item.text() == "<b>x4.jpg" and tip.toPlainText().startswith("<b>x4.jpg")
    assert "<b>x4.jpg" in user.caption
    marked = [text for text in user.dock.findChildren(QLabel) if "<b>x" in text.text()]
    marked.append(user.dock.summary)
    assert len(marked) >= 3 and user.dock.summary.text().startswith("<i>wall")
    assert {text.textFormat() for text in marked} == {Qt.TextFormat.PlainText}


def test_what_is_dropped_opens_or_is_refused_in_words(user, save_capture):
    def drop(*urls):
        data = QMimeData()
        data.setUrls([url if isinstance(url, QUrl) else QUrl.fromLocalFile(url) for url in urls])
        keys = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
        user.dock.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, *keys))
        user.wait()

    folder = save_capture()
    (folder / "a&b.pgm").write_bytes(b"P5 2 2 255 abcd")
    drop(folder)
    assert "a&amp;b.pgm" in user.dock.open_page.notes.text()
    assert "12 photos" in user.dock.summary.text() and "lights.lp" in user.dock.summary.text()
    drop(*(folder / f"{number}.png" for number in (10, 2, 7, 3)))
    assert user.session.names == ("2.png", "3.png", "7.png", "10.png")
    drop(QUrl("data:text/plain,wall"))
    assert user.dock.footer.error.text().startswith("Only files")
    drop(folder, folder.parent)
    assert user.dock.footer.error.isVisible() and "Only files" not in user.dock.footer.error.text()
