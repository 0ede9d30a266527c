"""Clicking the same places in the photos and on a scan, side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from qtpy.QtCore import QRectF, Qt, Signal
from qtpy.QtWidgets import QDialog, QDialogButtonBox, QWidget

from ...core.alignment.viewpoint import SIDE, Viewpoint
from ...core.relighting.display import white_level
from ...io.photos.capture import Capture
from ...pipeline.reconstruction import Reconstruction
from .parts import button, column, label, row

_MIN_PAIRS = 3
_OVERVIEW_SIDE = 2000  # pixels
_ZOOM = 1.4  # for a notch of the wheel
_MARK = "#ffd23f"
_HELP = (
    "Click a place in the photo, and the same place on the scan. Spread the pairs widely. The "
    "wheel zooms. Dragging moves the photo and turns the scan; with the right button it rolls it."
)


def overview(capture: Capture, solved: Reconstruction | None) -> np.ndarray:
    """A grey picture from 0 to 1: the surface under a raking light if there is one, or a photo."""
    source = capture.photos.read(len(capture.photos) // 2) if solved is None else solved.albedo
    step = -(-max(source.shape[:2]) // _OVERVIEW_SIDE)
    grey = np.atleast_3d(source[::step, ::step]).mean(-1, dtype=np.float32)
    grey = grey / white_level(grey)
    if solved is not None:
        grey = grey * (0.1 + solved.normals[::step, ::step] @ [-0.6, 0.6, 0.53])
    is_linear = solved is not None or capture.tone_hint == "linear"
    return grey.clip(0, 1) ** (0.5 if is_linear else 1)


class _Pane(pg.ViewBox):
    """A picture with numbered marks. Places are columns and rows."""

    clicked = Signal(float, float)

    def __init__(self, shape: tuple[int, ...]) -> None:
        super().__init__(lockAspect=True, invertY=True, enableMenu=False)
        self._frame = QRectF(-0.5, -0.5, shape[1], shape[0])
        self.image, self._marks = pg.ImageItem(axisOrder="row-major"), []  # type: ignore[var-annotated]
        self.addItem(self.image)
        self.setRange(self._frame, padding=0)

    def set_picture(self, picture: np.ndarray) -> None:
        self.image.setImage(picture, levels=(0, 1), rect=self._frame)

    def set_marks(self, cols: Sequence[float], rows: Sequence[float]) -> None:
        for mark in self._marks:
            self.removeItem(mark)
        self._marks = [pg.ScatterPlotItem(cols, rows, symbol="+", size=16, brush=_MARK, pen="k")]
        for number, place in enumerate(zip(cols, rows, strict=True), 1):
            self._marks.append(pg.TextItem(str(number), _MARK, anchor=(-0.4, 1.2), fill="#000a"))
            self._marks[-1].setPos(*place)
        for mark in self._marks:
            self.addItem(mark, ignoreBounds=True)

    def mouseClickEvent(self, event: Any) -> None:
        place = self.mapSceneToView(event.scenePos())
        if event.button() == Qt.MouseButton.LeftButton and self._frame.contains(place):
            event.accept()
            self.clicked.emit(place.x(), place.y())


class _ScanPane(_Pane):
    """The mouse moves the scan and not its picture."""

    dragged = Signal(float, float, float)
    wheeled = Signal(float, float, float)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        event.accept()
        move = (event.pos() - event.lastPos()) * np.pi / max(self.width(), 1)
        if event.button() == Qt.MouseButton.RightButton:
            self.dragged.emit(0, 0, move.x())
        else:
            self.dragged.emit(move.x(), move.y(), 0)

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        event.accept()
        place = self.mapSceneToView(event.scenePos())
        self.wheeled.emit(_ZOOM ** (event.delta() / 120), place.y(), place.x())


class PairsDialog(QDialog):
    """Says `chosen` with pairs as `Settings.scan_points` takes them. `shape` is the photos'."""

    chosen = Signal(list)

    def __init__(
        self,
        picture: np.ndarray,
        viewpoint: Viewpoint,
        shape: tuple[int, ...],
        pairs: Sequence[Sequence[float]],
        parent: QWidget | None = None,
    ) -> None:
        super().__init__(parent, windowTitle="Match points")
        self.viewpoint = viewpoint
        self._pixels = [tuple(pair[:2]) for pair in pairs]
        self._points = [tuple(pair[2:]) for pair in pairs]
        self.photo, self.scan = _Pane(shape), _ScanPane((SIDE, SIDE))
        self.photo.set_picture(picture)
        self.photo.clicked.connect(lambda *place: self._add(self._pixels, place))
        self.scan.clicked.connect(self._click_scan)
        self.scan.dragged.connect(lambda *turn: self._look(self.viewpoint.turned(*turn)))
        self.scan.wheeled.connect(lambda *zoom: self._look(self.viewpoint.zoomed(*zoom)))
        self.canvas = pg.GraphicsLayoutWidget()
        for pane in (self.photo, self.scan):
            self.canvas.addItem(pane)

        self.status = label(kind="heading")
        self.undo = button("Undo", "Remove the last point.", self._undo)
        self.other_side = button(
            "Other side",
            "A scan has two sides. Turn it round if it looks mirrored, with ridges for grooves.",
            lambda: self._look(self.viewpoint.turned(np.pi, 0)),
        )
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.ok = buttons.button(kinds.Ok)
        self.accepted.connect(lambda: self.chosen.emit(self.pairs))
        controls = row(self.status, self.undo, self.other_side, buttons)
        controls.setStretch(0, 1)
        self.setLayout(column(label(_HELP), self.canvas, controls, margin=8))
        self.layout().setStretch(1, 1)
        self.resize(1100, 620)
        self._look(viewpoint)

    @property
    def pairs(self) -> list[tuple[float, ...]]:
        """Those that are complete."""
        return [(*pixel, *point) for pixel, point in zip(self._pixels, self._points, strict=False)]

    def _click_scan(self, col: float, row: float) -> None:
        if (point := self.viewpoint.point(row, col)) is not None:
            self._add(self._points, tuple(point.tolist()))

    def _add(self, places: list[tuple[float, ...]], place: tuple[float, ...]) -> None:
        """A second click on one side corrects the first."""
        places[len(self.pairs) :] = [place]
        self._mark()

    def _undo(self) -> None:
        last = max(len(self._pixels), len(self._points)) - 1
        del self._pixels[last:], self._points[last:]
        self._mark()

    def _look(self, viewpoint: Viewpoint) -> None:
        self.viewpoint = viewpoint
        self.scan.set_picture(viewpoint.picture)
        self._mark()

    def _mark(self) -> None:
        self.photo.set_marks(*np.reshape(self._pixels, (-1, 2)).T)
        rows, cols = self.viewpoint.pixels(np.reshape(self._points, (-1, 3)))
        self.scan.set_marks(cols.tolist(), rows.tolist())
        done, ahead = len(self.pairs), len(self._pixels) - len(self._points)
        where = "on the scan" if ahead > 0 else "in the photo"
        enough = " Or stop: these will do." if done >= _MIN_PAIRS and not ahead else ""
        self.status.setText(f"Click point {done + 1} {where}.{enough}")
        self.undo.setEnabled(bool(self._pixels or self._points))
        self.ok.setEnabled(done >= _MIN_PAIRS or not (self._pixels or self._points))
