"""The dock: open, check, reconstruct, export."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import napari
from magicgui.widgets import CheckBox, ComboBox, Container, FileEdit, PushButton
from napari.layers import Image, Surface
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QLabel, QListWidget, QVBoxLayout, QWidget
from superqt.utils import create_worker

from ...core.errors import PhotometricStereoError
from ...core.report import Report
from ...core.surface.maps import SurfaceMaps
from ...io.capture import Capture, open_capture
from ...pipeline.assessing import assess
from ...pipeline.settings import OPTIONS, Settings
from ...pipeline.solving import solve
from ...pipeline.working import read_working_copy
from ..layers import capture_of, photos_layer, result_layers
from ..writers import write_surface


class Dock(QWidget):
    """Runs the pipeline on the topmost image stack."""

    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__()
        self.viewer = napari_viewer
        self.report: Report | None = None
        self.busy = False
        self.folder = FileEdit(mode="d", label="Photos")
        self.open_button = PushButton(text="Open")
        self.method = ComboBox(choices=OPTIONS["method"], label="Method")
        self.check_button = PushButton(text="Check")
        self.invert = CheckBox(text="Inside out")
        self.reconstruct_button = PushButton(text="Reconstruct")
        self.mesh_file = FileEdit(mode="w", label="Mesh", filter="*.ply *.obj *.glb *.stl")
        self.export_button = PushButton(text="Export")
        self.status = QLabel(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.frames = QListWidget()
        self._form = Container(
            widgets=[
                self.folder, self.open_button, self.method, self.check_button,
                self.invert, self.reconstruct_button, self.mesh_file, self.export_button,
            ]
        )  # fmt: skip
        layout = QVBoxLayout(self)
        for part in (self._form.native, self.status, self.frames):
            layout.addWidget(part)

        self.open_button.clicked.connect(self._open)
        self.check_button.clicked.connect(lambda: self._run(surface=False))
        self.reconstruct_button.clicked.connect(lambda: self._run(surface=True))
        self.export_button.clicked.connect(self._export)
        self.frames.currentRowChanged.connect(lambda row: self.viewer.dims.set_current_step(0, row))
        self.viewer.dims.events.current_step.connect(self._mark_frame)

    def show_capture(self, capture: Capture) -> None:
        """Add a capture as one stack layer."""
        data, options, _ = photos_layer(capture)
        self.viewer.add_image(data, **options)

    def _open(self) -> None:
        path = Path(str(self.folder.value))
        self._in_background(lambda: open_capture(path), self.show_capture)

    def _run(self, *, surface: bool) -> None:
        stacks = [x for x in self.viewer.layers if isinstance(x, Image) and x.ndim == 3]
        if not stacks:
            self.status.setText("Open a folder of photos first.")
            return
        layer = stacks[-1]
        capture = capture_of(layer)
        settings = Settings(method=self.method.value, invert=self.invert.value)

        def work() -> tuple[Report, SurfaceMaps | None]:
            assessment = assess(read_working_copy(capture, settings), settings)
            return assessment.report, solve(assessment) if surface else None

        self._in_background(work, lambda outcome: self._show(layer, *outcome))

    def _in_background(self, work: Callable[[], Any], then: Callable[[Any], None]) -> None:
        self.busy = True
        self.status.setText("Working…")
        connect = {
            "returned": then,
            "errored": lambda error: self.status.setText(str(error)),
            "finished": lambda: setattr(self, "busy", False),
        }
        create_worker(lambda: work(), _connect=connect)

    def _show(self, source: Image, report: Report, maps: SurfaceMaps | None) -> None:
        self.report = report
        order = ", ".join(report.removal_order) or "none"
        lines = [report.verdict, *(f.message for f in report.findings), f"Removal order: {order}"]
        self.status.setText("\n".join(lines))
        self.frames.clear()
        for row, frame in enumerate(report.frames):
            self.frames.addItem(frame.name if frame.kept else f"✗ {frame.name}: {frame.message}")
            if not frame.kept:
                self.frames.item(row).setForeground(QColor("tomato"))
        if maps is not None:
            for layer in self.viewer.layers:
                layer.visible = False
            placed = result_layers(source.name, maps, source.scale[-2:], source.translate[-2:])
            for data, options, kind in placed:
                if options["name"] in self.viewer.layers:
                    self.viewer.layers.remove(options["name"])
                getattr(self.viewer, f"add_{kind}")(data, visible=kind == "surface", **options)
            self.viewer.dims.ndisplay = 3
        self._mark_frame()

    def _mark_frame(self) -> None:
        overlay = self.viewer.canvas.overlays.text
        index = self.viewer.dims.current_step[0]
        frames = self.report.frames if self.report and self.viewer.dims.ndisplay == 2 else ()
        overlay.visible = index < len(frames) and not frames[index].kept
        if overlay.visible:
            overlay.text, overlay.color = f"DROP {frames[index].name}", "tomato"

    def _export(self) -> None:
        surfaces = [layer for layer in self.viewer.layers if isinstance(layer, Surface)]
        if not surfaces:
            self.status.setText("Reconstruct a surface first.")
            return
        data, attributes, _ = surfaces[-1].as_layer_data_tuple()
        try:
            write_surface(str(self.mesh_file.value), data, attributes)
        except (PhotometricStereoError, OSError) as error:
            self.status.setText(str(error))
        else:
            self.status.setText(f"Saved {self.mesh_file.value}")
