"""A figure for print: its frame, its size, and what is drawn on it."""

from functools import partial
from typing import Any

from qtpy.QtCore import QSignalBlocker, Qt
from qtpy.QtGui import QImage, QPixmap
from qtpy.QtWidgets import QDoubleSpinBox, QLabel

from ...pipeline.saving.figure import FigureOptions, frame_preview
from ..actions import recording
from ..actions.workflow import Workflow
from .parts import GAP, CostlyPanel, Menu, as_tip, button, column, form, row, tick
from .saving import ask_path

_KINDS = {"PNG": ".png", "PDF": ".pdf", "TIFF": ".tif", "JPEG": ".jpg"}
_SCALES = ("10:1", "5:1", "2:1", "1:1", "1:2", "1:3", "1:4", "1:5", "1:10", "1:20", "1:50")
_RESOLUTIONS = (150, 300, 600, 1200)
_OVERLAYS = {"tracing": "Tracing", "pins": "Pins", "lines": "Lines"}
_PREVIEW_SIDE = 150  # pixels


def offer_print_scales(menu: Menu, has_scale: bool, current: Any) -> None:
    """Fill a menu; a surface without a real size has only the first choice."""
    menu.offer([("no print scale", None), *((x, x) for x in _SCALES if has_scale)], current)


class Figure(CostlyPanel):
    """The figure is of the picture on the canvas, flat or in 3D."""

    def __init__(self, flow: Workflow) -> None:
        super().__init__(flow)
        change = partial(recording.set_figure, flow)
        self._previewed: tuple[Any, ...] = ()
        self.preview = QLabel(alignment=Qt.AlignmentFlag.AlignCenter)
        self.preview.setFixedHeight(_PREVIEW_SIDE)
        self.preview.setToolTip(as_tip("The frame of the figure, and of a tracing as SVG."))
        self.turn = QDoubleSpinBox(
            minimum=-180, maximum=180, decimals=1, suffix="°", wrapping=True, keyboardTracking=False
        )
        self.turn.setToolTip(as_tip("Turn the figure counter-clockwise."))
        self.turn.valueChanged.connect(lambda degrees: change(turn=degrees))
        self.crop = tick(
            "Crop to the canvas",
            "Zoom in on what to keep, and then tick this.",
            lambda on: recording.crop_to_canvas(flow) if on else change(crop=None),
        )
        self.print_scale = Menu(
            "Its size in print. That needs the real size, from Surface, Scale.",
            lambda scale: change(print_scale=scale),
        )
        self.dpi = Menu(
            "With a print scale, the picture is resampled to this.", lambda dpi: change(dpi=dpi)
        )
        self.scale_bar = tick("Scale bar", "Below the picture.", lambda on: change(scale_bar=on))
        self.light_mark = tick(
            "Light's direction", "An arrow from a sun.", lambda on: change(light_mark=on)
        )
        self.overlays = {
            name: tick(text, "Draw these over the picture, unless they are hidden.", self._overlay)
            for name, text in _OVERLAYS.items()
        }
        self.save = button("Save figure…", "As PNG, PDF, TIFF or JPEG.", self._save)
        options = form(
            ("Turn", row(self.turn, self.crop)),
            ("Print", row(self.print_scale, self.dpi)),
            ("Legend", row(self.scale_bar, self.light_mark)),
            ("Show", row(*self.overlays.values())),
        )
        self.setLayout(column(self.preview, options, self.save, None))
        self.layout().setContentsMargins(0, GAP, 0, 0)

    def redraw(self) -> None:
        if (session := self.flow.session) is None:
            return
        options, is_flat = session.display.figure, self.flow.viewing.role() != "surface"
        with QSignalBlocker(self.turn):
            self.turn.setValue(options.turn)
        self.crop.setChecked(options.crop is not None)
        for control in (self.preview, self.turn, self.crop):
            control.setEnabled(is_flat)
        has_scale = session.solved is not None and session.solved.maps.pixel_mm is not None
        if options.print_scale is not None and not has_scale:
            return recording.set_figure(self.flow, print_scale=None)
        offer_print_scales(self.print_scale, has_scale, options.print_scale)
        self.dpi.offer(
            [("every pixel", None), *((f"{x} dpi", x) for x in _RESOLUTIONS)], options.dpi
        )
        self.scale_bar.setChecked(options.scale_bar)
        self.light_mark.setChecked(options.light_mark)
        for name, box in self.overlays.items():
            box.setChecked(name in options.show)
        self.save.setEnabled(not self.flow.busy)
        self._draw_preview(session.renderer, options)

    def _draw_preview(self, renderer: Any, options: FigureOptions) -> None:
        if (
            renderer is None
            or (key := (id(renderer), options.turn, options.crop)) == self._previewed
        ):
            return
        self._previewed, picture = key, frame_preview(renderer, options, _PREVIEW_SIDE)
        rows, cols = picture.shape[:2]
        image = QImage(picture.data, cols, rows, 3 * cols, QImage.Format.Format_RGB888)
        self.preview.setPixmap(QPixmap.fromImage(image.copy()))

    def _overlay(self, _: bool) -> None:
        ticked = tuple(name for name, box in self.overlays.items() if box.isChecked())
        recording.set_figure(self.flow, show=ticked)

    def _save(self) -> None:
        if (session := self.flow.session) is not None:
            name = "3d" if self.flow.viewing.role() == "surface" else session.display.role
            if (path := ask_path(self.flow, self, f"-{name}.png", _KINDS)) is not None:
                recording.save_figure(self.flow, path)
