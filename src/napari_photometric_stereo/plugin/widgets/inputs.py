"""What may come with the photos: a mask, mirror spheres, the lens, lights, a flash-off photo."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qtpy.QtCore import QSignalBlocker
from qtpy.QtWidgets import QDoubleSpinBox, QFileDialog, QWidget

from ...pipeline.settings import is_word
from ..actions.drawing import Drawing
from ..actions.workflow import Workflow
from ..layers.links import link_of
from ..state.session import Session
from ..state.wording import count
from .parts import Menu, Panel, as_tip, button, column, form, label, row, set_text, tick

_BROWSE, _AS_IT_IS = object(), object()
_DISTORTIONS = -15, 30  # per cent: what `Settings` takes
_HOW_TO = {
    ("mask", "add_polygon"): "Click roughly round the object; a double click closes the outline.",
    ("spheres", "add_line"): "Drag across the mirror sphere, from edge to edge.",
    ("spheres", "select"): "Click a circle, then drag it or its corners. Delete removes it.",
    ("highlights", "select"): "Drag this photo's highlight, or click it and press Delete.",
}


class Inputs(Panel):
    """The mask and the mirror spheres, each a word, a file or a layer; and the lens."""

    def __init__(self, flow: Workflow, drawing: Drawing) -> None:
        super().__init__(flow)
        self.drawing = drawing
        self.mask_menu = Menu(
            "The part to reconstruct. Automatic uses a mask beside the photos, or leaves out an "
            "unlit background. A Shapes layer limits that; a file or a Labels layer is exact.",
            self._pick_mask,
        )
        self.spheres = Menu(
            "Mirror spheres in the picture show where the light was, and are left out of the "
            "surface. They can also be taken from the ellipses of a Shapes layer.",
            self._pick_spheres,
        )
        self.draw_mask, self.draw_sphere, self.move_circles, self.move_highlights = (
            button(text, tip, partial(drawing.start, *tool))
            for text, (tool, tip) in zip(
                ("Draw", "Draw", "Edit circles", "Edit highlights"), _HOW_TO.items(), strict=True
            )
        )
        self.focal = QDoubleSpinBox(maximum=1e5, decimals=1, suffix=" mm", keyboardTracking=False)
        self.focal.setToolTip(
            as_tip(
                "The lens's 35 mm equivalent, which sets the perspective. Type it if the photos "
                "do not state it, or were cropped; 0 goes back to theirs."
            )
        )
        self.focal.valueChanged.connect(lambda value: flow.change(focal=value or None))
        self.found, self.hint = label(kind="hint"), label(kind="live")
        mask, sphere = row(self.mask_menu, self.draw_mask), row(self.spheres, self.draw_sphere)
        for layout in (mask, sphere):
            layout.setStretch(0, 1)
        controls = form(("Focal length", self.focal), ("Mask", mask), ("Spheres", sphere))
        edits = row(self.move_circles, self.move_highlights)
        self.setLayout(column(controls, self.found, edits, self.hint))

    def refresh(self) -> None:
        if (session := self.flow.session) is None:
            return
        self.setEnabled(session.can_be_solved)
        settings = session.settings
        masks = [("Automatic", "auto"), ("Whole picture", "none"), ("From a file…", _BROWSE)]
        masks += self._layers("mask")
        if session.drawn_from.get("mask") in self.drawing.layers_for("mask"):
            self.mask_menu.offer(masks, session.drawn_from["mask"])
        else:
            self.mask_menu.offer(*_including(masks, settings.outline or settings.mask))
        words = [("Find automatically", "auto"), ("None", "none"), *self._layers("spheres")]
        if settings.circles:
            self.spheres.offer([*words, ("As drawn", _AS_IT_IS)], _AS_IT_IS)
        else:
            self.spheres.offer(words, settings.spheres)
        stated = session.capture.focal_mm if session.capture else None
        unset = f"automatic: {stated:.0f} mm" if stated else "not known"
        with QSignalBlocker(self.focal):
            if (unset, settings.focal or 0) != (self.focal.specialValueText(), self.focal.value()):
                self.focal.setSpecialValueText(unset)
                self.focal.setValue(settings.focal or 0)
        for control in (self.spheres, self.draw_sphere):
            control.setEnabled(session.capture is not None)
        self.move_circles.setVisible("spheres" in session.drawn_from)
        self.move_highlights.setVisible("highlights" in session.drawn_from)
        set_text(self.found, _what_was_found(session))
        set_text(self.hint, _HOW_TO.get(self.drawing.tool or ("", ""), ""))

    def _layers(self, role: str) -> list[tuple[str, Any]]:
        return [
            ("Within the outline" if link_of(layer) else f"Layer {layer.name}", layer)
            for layer in self.drawing.layers_for(role)
        ]

    def _pick_mask(self, value: Any) -> None:
        if value is _BROWSE:
            value = _ask(self, "Mask", "Pictures (*.png *.tif *.tiff *.jpg *.bmp)")
        if value in self.drawing.layers_for("mask"):
            self.drawing.take("mask", value)
        elif value is not _AS_IT_IS:
            self.drawing.set_mask(value)
        self.refresh()

    def _pick_spheres(self, value: Any) -> None:
        if value is not _AS_IT_IS:
            self.drawing.set_spheres(value)


class ExpertInputs(Panel):
    """What few captures need to be told."""

    def __init__(self, flow: Workflow) -> None:
        super().__init__(flow)
        self.lights = Menu(
            "Automatic uses a light file beside the photos, and estimates if there is none.",
            self._pick_lights,
        )
        self.ambient = Menu(
            "A photo taken with the flash off. Its light is subtracted from the others.",
            lambda name: flow.change(ambient=name),
        )
        self.knows_distortion = tick(
            "Distortion",
            "Tick this if you know the lens's distortion, from a lens profile or a test chart.",
            lambda known: flow.change(distortion=self.distortion.value() if known else None),
        )
        lowest, highest = _DISTORTIONS
        self.distortion = QDoubleSpinBox(
            minimum=lowest, maximum=highest, decimals=1, suffix=" %", keyboardTracking=False
        )
        self.distortion.setToolTip(
            as_tip(
                "By how much less the lens magnifies at the corners than at the centre. A barrel "
                "is positive, and a pincushion negative."
            )
        )
        self.distortion.valueChanged.connect(lambda value: flow.change(distortion=value))
        self.setLayout(
            form(
                ("Lights", self.lights),
                ("Flash-off photo", self.ambient),
                (self.knows_distortion, self.distortion),
            )
        )

    def refresh(self) -> None:
        if (session := self.flow.session) is None:
            return
        self.setEnabled(session.capture is not None)
        lights = [("Automatic", "auto"), ("Estimate from the photos", "estimate")]
        self.lights.offer(
            *_including([*lights, ("From a file…", _BROWSE)], session.settings.lights)
        )
        photos = [("Find automatically", None), ("None", "none"), *((x, x) for x in session.names)]
        self.ambient.offer(photos, session.settings.ambient)
        distortion = session.settings.distortion
        self.knows_distortion.setChecked(distortion is not None)
        self.distortion.setEnabled(distortion is not None)
        if distortion is not None and distortion != self.distortion.value():
            with QSignalBlocker(self.distortion):
                self.distortion.setValue(distortion)

    def _pick_lights(self, value: Any) -> None:
        if value is _BROWSE:
            value = _ask(self, "Light file", "Light files (*.lp *.txt *.csv *.relight)")
        if value is not _AS_IT_IS:
            self.flow.change(lights=value)
        self.refresh()


def _what_was_found(session: Session) -> str:
    lines, capture, settings = [], session.capture, session.settings
    if settings.outline and capture and capture.mask_file and is_word(settings.mask, "auto"):
        lines.append(f"{capture.mask_file.name} is an exact mask, so the outline is not used.")
    if session.report is not None and session.check_is_current and session.report.spheres:
        spheres = session.report.spheres
        lit = sum(any(places) for places in zip(*(x.highlights for x in spheres), strict=False))
        photos = f"{lit} of {len(session.names)} photos"
        lines.append(f"{count(len(spheres), 'sphere')}, with a highlight in {photos}.")
    return " ".join(lines)


def _ask(parent: QWidget, title: str, kinds: str) -> Any:
    path = QFileDialog.getOpenFileName(parent, title, "", f"{kinds};;All files (*)")[0]
    return Path(path) if path else _AS_IT_IS


def _including(options: list, value: Any) -> tuple[list, Any]:
    """Add the present value to the options if it is a file, or outlives its layer."""
    if isinstance(value, np.ndarray | tuple):
        return [*options, ("As given earlier", _AS_IT_IS)], _AS_IT_IS
    if value not in [each for _, each in options]:
        return [*options, (Path(value).name, _AS_IT_IS)], _AS_IT_IS
    return options, value
