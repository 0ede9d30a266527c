"""The present view's controls, and its light: to drag, to read and to type."""

from collections.abc import Callable

import numpy as np
from qtpy.QtCore import QSignalBlocker, Qt
from qtpy.QtWidgets import QDoubleSpinBox, QGridLayout, QSlider, QWidget

from ...core.relighting.catalogue import VIEWS, Control
from ..actions.pointer import Pointer, light_at
from ..actions.workflow import Workflow
from ..state.display import Display, view_of
from .parts import GAP, Panel, as_tip, button, column, label, row, set_text, tick
from .plots import Dome, on_dome
from .theme import LAMP, Colours, colours_of

_MAX_CONTROLS = max(len(view.controls) for view in VIEWS.values())
_POSITIONS = 40  # of a slider
_EXAGGERATION = Control(
    "exaggeration", "Height ×", "Stretch the height in the 3D view.", 1, 0.5, 16, logarithmic=True
)


class ControlSlider:
    """A label and a slider for whichever `Control` they are given."""

    def __init__(self, moved: Callable[[str, float], None]) -> None:
        self._control = _EXAGGERATION
        self.title = label()
        self.title.setWordWrap(False)
        self.title.setMinimumWidth(105)
        self.slider = QSlider(Qt.Orientation.Horizontal, maximum=_POSITIONS, pageStep=4)
        self.slider.setToolTip(as_tip(self._control.help))
        self.slider.valueChanged.connect(lambda index: moved(self._control.name, self._at(index)))

    def show(self, control: Control | None, value: float = 0) -> None:
        """Stand for a control at a value, or for none."""
        for widget in (self.title, self.slider):
            widget.setVisible(control is not None)
        if control is None:
            return
        self._control = control
        self.title.setText(f"{control.label} {value:.3g} {control.unit}")
        self.slider.setToolTip(as_tip(control.help))
        with QSignalBlocker(self.slider):
            self.slider.setValue(int(np.abs(self._values() - value).argmin()))

    def _values(self) -> np.ndarray:
        spaced = np.geomspace if self._control.logarithmic else np.linspace
        return spaced(self._control.low, self._control.high, _POSITIONS + 1)

    def _at(self, index: int) -> float:
        return float(f"{self._values()[index]:.3g}")


class ViewPanel(Panel):
    """The dial is there only while the view has a light."""

    def __init__(self, flow: Workflow, pointer: Pointer) -> None:
        super().__init__(flow)
        self._colours: Colours | None = None
        self.help = label(kind="hint")
        self.controls = [ControlSlider(self._set) for _ in range(_MAX_CONTROLS)]
        self.textured = tick(
            "Textured",
            "Colour the 3D surface with the albedo. A plain one shows the shape better.",
            lambda on: flow.viewing.set_display(textured=on),
        )
        self.dome = Dome(
            "Drag the light. Near the rim it grazes the surface, and faint lines stand out.",
            lambda x, y: flow.viewing.move_light(*light_at(x, y)),
        )
        self.azimuth = self._angle(
            360, "Counter-clockwise from the picture's right: 90° is its top."
        )
        self.azimuth.setWrapping(True)
        self.elevation = self._angle(90, "Above the surface: 0° grazes it, 90° is at the camera.")
        self.on_canvas = tick(
            "Dragging on the picture moves the light",
            "Untick this to pan the picture instead.",
            lambda on: setattr(pointer, "drags_light", on),
        )
        self.on_canvas.setChecked(pointer.drags_light)
        sliders = QGridLayout(spacing=GAP)
        for index, control in enumerate(self.controls):
            sliders.addWidget(control.title, index, 0)
            sliders.addWidget(control.slider, index, 1)
        sliders.setColumnStretch(1, 1)
        angles = QWidget()
        angles.setLayout(
            column(None, label("Azimuth"), self.azimuth, label("Elevation"), self.elevation, None)
        )
        angles.setFixedWidth(110)
        self.light = QWidget()
        self.light.setLayout(column(row(self.dome, angles), self.on_canvas))
        self.relight = button(
            "Move a light over it",
            "Turn to the raking light, which you can drag.",
            lambda: flow.viewing.show("raking"),
        )
        self.setLayout(column(self.help, self.textured, sliders, self.relight, self.light, None))
        self.layout().setContentsMargins(0, GAP, 0, 0)
        self.layout().setStretchFactor(self.light, 100)
        flow.display_changed.connect(self.refresh)

    def refresh(self) -> None:
        if (colours := colours_of(self.flow.canvas.viewer)) != self._colours:
            self._colours = colours
            self.dome.draw_rings(colours)
            self._lamp = self.dome.mark([0], [0], "o", LAMP, 20)
        display = self.flow.session.display if self.flow.session else Display()
        role, view = self.flow.viewing.role(), display.view()
        shown = [(x, view.controls[x.name]) for x in VIEWS[view.name].controls if view_of(role)]
        if role == "surface":
            shown = [(_EXAGGERATION, display.exaggeration)]
        for index, control in enumerate(self.controls):
            control.show(*shown[index] if index < len(shown) else [None])
        set_text(self.help, VIEWS[view.name].help if view_of(role) else "")
        self.textured.setVisible(role == "surface")
        self.textured.setChecked(display.textured)
        light = view.light if view_of(role) else None
        self.light.setVisible(light is not None)
        self.relight.setVisible(light is None)
        if light is None:
            return
        self._lamp.setPos(*on_dome(*light))
        for box, angle in zip((self.azimuth, self.elevation), light, strict=True):
            if box.value() != round(angle):
                with QSignalBlocker(box):
                    box.setValue(angle)

    def _set(self, name: str, value: float) -> None:
        if name == _EXAGGERATION.name:
            self.flow.viewing.set_display(exaggeration=value)
        else:
            self.flow.viewing.set_control(name, value)

    def _angle(self, highest: int, tip: str) -> QDoubleSpinBox:
        box = QDoubleSpinBox(maximum=highest, decimals=0, suffix="°", keyboardTracking=False)
        box.setToolTip(as_tip(tip))
        box.setSingleStep(5)
        box.valueChanged.connect(
            lambda: self.flow.viewing.move_light(self.azimuth.value(), self.elevation.value())
        )
        return box
