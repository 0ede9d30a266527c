"""A real dock in a real viewer, worked as a user would."""

import gc
import hashlib
import pickle
import threading
import time

import npe2
import numpy as np
import pytest
from napari.components import ViewerModel
from qtpy.QtCore import QEvent, QPoint, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtWidgets import QApplication, QFileDialog, QStackedWidget, QTabWidget

from napari_photometric_stereo.pipeline.checking import lighting
from napari_photometric_stereo.plugin.actions import tasks, workflow
from napari_photometric_stereo.plugin.actions.controller import Controller
from napari_photometric_stereo.plugin.state import drafts
from napari_photometric_stereo.plugin.widgets.dock import Dock


class User:
    """Clicks, drags and waits."""

    def __init__(self, viewer, qtbot, monkeypatch):
        self.viewer, self.qtbot, self.monkeypatch = viewer, qtbot, monkeypatch
        self.open_dock()

    @property
    def session(self):
        return self.dock.flow.session

    @property
    def caption(self):
        overlay = self.viewer.canvas.overlays["photostereo"]
        return " ".join(overlay.text.split()) if overlay.visible else ""

    @property
    def canvas(self):
        return self.viewer.window._qt_viewer.canvas.native

    def layer(self, role):
        return self.dock.flow.canvas.layer(self.session, role)

    def open_dock(self):
        if not hasattr(self.viewer, "window"):
            self.dock = Dock(self.viewer)
            return self.dock.show()
        self.frame, self.dock = self.viewer.window.add_plugin_dock_widget(
            "napari-photometric-stereo"
        )

    def close_dock(self):
        self.frame.destroyOnClose() if hasattr(self.viewer, "window") else self.dock.close()
        self.dock = None

    def wait(self):
        self.qtbot.wait(40)
        if (flow := self.dock and self.dock.flow) is not None:
            self.qtbot.waitUntil(
                lambda: not flow.runner.jobs and flow.viewing.idle, timeout=120_000
            )

    def click(self, button):
        assert button.isEnabled()
        button.click()
        self.wait()

    def next(self, text):
        assert self.dock.footer.next.text() == text, self.dock.flow.message
        self.click(self.dock.footer.next)

    def pick(self, menu, text):
        assert menu.isEnabled() and menu.findText(text) >= 0
        menu.setCurrentText(text)
        menu.activated.emit(menu.currentIndex())
        self.wait()

    def answer_dialogs(self, path):
        for name in ("getOpenFileName", "getSaveFileName"):
            self.monkeypatch.setattr(QFileDialog, name, lambda *_: (str(path), ""))
        self.monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(path)], ""))
        self.monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))

    def open(self, folder):
        self.answer_dialogs(folder)
        self.click(self.dock.open_page.folder)

    def reconstruct(self):
        assert self.dock.footer.next.text().startswith("Check")
        self.click(self.dock.footer.next)
        self.next("Reconstruct")

    def turn_to(self, panel):
        """Bring a panel to the front, through however many tabs."""
        for stack in self.dock.findChildren(QStackedWidget):
            tabs = stack.parent() if isinstance(stack.parent(), QTabWidget) else self.dock.steps
            for index in range(stack.count()):
                if stack.widget(index).isAncestorOf(panel):
                    tabs.setCurrentIndex(index)
        self.qtbot.wait(30)
        return panel

    def click_plot(self, plot, x, y):
        place = plot.mapFromScene(plot.getViewBox().mapViewToScene(QPointF(x, y)))
        self.qtbot.mouseClick(plot.viewport(), Qt.MouseButton.LeftButton, pos=place)
        self.wait()

    def on_canvas(self, row, col):
        """Where a world position is on the 2D canvas."""
        camera = self.viewer.scene.camera
        down, right = (np.array([row, col]) - camera.center[-2:]) * camera.zoom
        return QPoint(
            round(self.canvas.width() / 2 + right), round(self.canvas.height() / 2 + down)
        )

    def hover(self, place, held=Qt.MouseButton.NoButton):
        """Not with the real cursor, which tests that run in parallel share."""
        places = QPointF(place), QPointF(self.canvas.mapToGlobal(place))
        keys = Qt.MouseButton.NoButton, held, Qt.KeyboardModifier.NoModifier
        QApplication.sendEvent(self.canvas, QMouseEvent(QEvent.Type.MouseMove, *places, *keys))
        self.qtbot.wait(30)

    def drag(self, start, end):
        self.hover(self.on_canvas(*start))
        self.qtbot.mousePress(self.canvas, Qt.MouseButton.LeftButton, pos=self.on_canvas(*start))
        for place in np.linspace(start, end, 4)[1:]:
            self.hover(self.on_canvas(*place), Qt.MouseButton.LeftButton)
        self.qtbot.mouseRelease(self.canvas, Qt.MouseButton.LeftButton, pos=self.on_canvas(*end))
        self.wait()


class Windowless(Controller):
    """The dock's actions on a viewer without a window, which is many times quicker."""

    def __init__(self):
        self.viewer = ViewerModel()
        super().__init__(self.viewer)
        self.connect()

    @property
    def session(self):
        return self.flow.session

    def layer(self, role):
        return self.flow.canvas.layer(self.session, role)

    def wait(self):
        deadline = time.monotonic() + 120
        self.poll()
        while self.flow.runner.jobs or not self.flow.viewing.idle:
            assert time.monotonic() < deadline
            time.sleep(0.002)
            self.poll()

    def do(self, action, *arguments, **options):
        action(*arguments, **options)
        self.wait()
        assert not self.flow.failed, self.flow.message

    def solve(self, source, **settings):
        """Open a path or take a layer, and reconstruct it."""
        self.do(self.sources.choose if hasattr(source, "rgb") else self.flow.open, source)
        self.flow.change(**settings)
        self.do(self.flow.reconstruct)


@pytest.fixture
def app():
    if "napari-photometric-stereo" not in npe2.PluginManager.instance():
        npe2.PluginManager.instance().discover()
    app = Windowless()
    yield app
    app.disconnect()


_CALIBRATIONS = {}


@pytest.fixture(autouse=True)
def calibrated_once(monkeypatch):
    """Most of these tests check the same photos, so equal inputs share one real calibration."""

    def calibrate(subject, given, progress, *more, real=lighting.calibrate_subject, **options):
        try:
            key = hashlib.sha256(pickle.dumps((subject, given, more, options))).digest()
        except (pickle.PicklingError, AttributeError, TypeError):
            return real(subject, given, progress, *more, **options)
        if key not in _CALIBRATIONS:
            _CALIBRATIONS[key] = real(subject, given, progress, *more, **options)
        return _CALIBRATIONS[key]

    monkeypatch.setattr(lighting, "calibrate_subject", calibrate)


@pytest.fixture(autouse=True)
def drafts_folder(tmp_path_factory, monkeypatch):
    """Keep the tests' drafts away from those of whoever runs them."""
    monkeypatch.setattr(drafts, "FOLDER", tmp_path_factory.mktemp("drafts"))
    return drafts.FOLDER


@pytest.fixture(scope="module", autouse=True)
def quick_collections():
    """napari's fixture collects garbage round each test; spare it all that was there before."""
    gc.freeze()
    yield
    gc.unfreeze()


@pytest.fixture
def window(make_napari_viewer):
    """A shown viewer. It is small, as drawing it is slow."""
    viewer = make_napari_viewer(show=True)
    viewer.window.set_geometry(0, 0, 1100, 600)
    return viewer


@pytest.fixture
def user(request, qtbot, monkeypatch, caplog):
    """At the dock: in napari's `window` if the test asks for that, and else standing alone."""
    in_window = "window" in request.fixturenames
    user = User(
        request.getfixturevalue("window") if in_window else ViewerModel(), qtbot, monkeypatch
    )
    yield user
    if user.dock is not None:
        user.dock.close()
        if not in_window:
            user.dock.deleteLater()
    assert "Unexpected error" not in [record.message for record in caplog.get_records("call")]


@pytest.fixture
def spoiled(hill):
    """The hill's photos, with a sleeve across the fifth."""
    photos = hill.photos.copy()
    photos[4, :, :40] *= 0.1
    return photos


@pytest.fixture
def save_capture(save_photos, hill):
    """Save photos of the hill with their lights, which makes the check quick and sure."""

    def save(photos=hill.photos, name="capture"):
        folder = save_photos(photos, name)
        rows = [f"{i + 1}.png {x} {y} {z}" for i, (x, y, z) in enumerate(hill.directions)]
        (folder / "lights.lp").write_text("\n".join([str(len(rows)), *rows]))
        return folder

    return save


@pytest.fixture
def plain():
    """Settings under which given lights are taken as they are: for tests of other things."""
    return {"estimator": "hayakawa", "tone": "linear"}


class Gate:
    """Holds a pipeline step in its thread, reporting progress, until it is opened."""

    def __init__(self, step):
        self.step = step
        self.entered, self.opened, self.left = (threading.Event() for _ in range(3))

    def __call__(self, *arguments, **options):
        self.entered.set()
        try:
            while not self.opened.wait(0.01):
                arguments[-1]("Held", 0.4)
            return self.step(*arguments, **options)
        finally:
            self.left.set()


@pytest.fixture
def hold(monkeypatch):
    """Make "assess" or "solve" last for as long as a test needs."""
    gates = []

    def hold(name):
        module = tasks if name == "assess" else workflow
        gates.append(Gate(getattr(module, name)))
        monkeypatch.setattr(module, name, gates[-1])
        return gates[-1]

    yield hold
    for gate in gates:
        gate.opened.set()
