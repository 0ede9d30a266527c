"""The views on offer, with their controls: one list for the dock, the command and the page."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Literal

from ..errors import PhotometricStereoError

ViewName = Literal[
    "raking", "colour", "specular", "multi-light", "marks", "openness", "curvature", "height",
    "normals", "albedo", "pigment",
]  # fmt: skip


@dataclass(frozen=True)
class Control:
    """A number that a user can set. `logarithmic` is how a slider should run."""

    name: str
    label: str
    help: str
    default: float
    low: float
    high: float
    unit: str = ""
    logarithmic: bool = False


@dataclass(frozen=True)
class View:
    """One way to show a surface. `light` is its default azimuth and elevation, if it has one."""

    name: ViewName
    label: str
    help: str
    light: tuple[float, float] | None = None
    controls: tuple[Control, ...] = ()


def _size(meaning: str, default: float, low: float, high: float) -> Control:
    text = f"{meaning}, in per cent of the surface's longer side."
    return Control("size", "Size", text, default, low, high, "%", logarithmic=True)


_CONTRAST = Control(
    "contrast", "Contrast", "1 spreads the values over all greys.", 1, 0.25, 4, logarithmic=True
)
_SHADOWS = Control("shadows", "Shadows", "How dark cast shadows are; 0 casts none.", 0.6, 0, 1)
_BRIGHTNESS = Control(
    "brightness", "Brightness", "1 suits the present light.", 1, 0.25, 4, logarithmic=True
)
_SHININESS = Control(
    "shininess", "Shininess", "The larger, the smaller the highlights.", 20, 2, 200, "", True
)
MARK_SIZE = Control(
    "size", "Size", "The marks' width, over the one that is found.", 1, 1 / 16, 16, "×", True
)
SENSITIVITY = Control(
    "sensitivity", "Sensitivity", "More finds fainter marks, and more of the rock.", 0.5, 0, 1
)

VIEWS: dict[str, View] = {
    view.name: view
    for view in (
        View(
            "raking",
            "Raking light",
            "The surface without its colour under one low light, with cast shadows.",
            (135, 25),
            (_SHADOWS,),
        ),
        View(
            "colour",
            "Colour",
            "The photos themselves, relit from any direction.",
            (135, 25),
            (_BRIGHTNESS,),
        ),
        View(
            "specular",
            "Specular",
            "As if polished: highlights pick out shallow marks.",
            (135, 45),
            (_SHININESS,),
        ),
        View(
            "multi-light",
            "Multi-light",
            "Three lights at once, so that no groove runs along the light.",
            (135, 35),
            (_CONTRAST,),
        ),
        View(
            "marks",
            "Marks",
            "Carved and pecked marks are dark, and the rock's grain faint. The view to trace from.",
            controls=(MARK_SIZE,),
        ),
        View(
            "openness",
            "Openness",
            "Grooves are dark whichever way they run.",
            controls=(_size("How far to look: at least the marks' width", 3, 0.2, 15), _CONTRAST),
        ),
        View(
            "curvature",
            "Curvature",
            "Hollows are dark and ridges bright. It shows the finest marks.",
            controls=(_size("The finest detail to show", 1, 0.05, 5), _CONTRAST),
        ),
        View("height", "Height", "From deep blue to high cream.", controls=(_CONTRAST,)),
        View("normals", "Normals", "Red faces right, green up and blue the camera."),
        View("albedo", "Albedo", "The colour without shading.", controls=(_BRIGHTNESS,)),
        View(
            "pigment",
            "Pigment",
            "Faint differences of colour made strong, for faded paint. The colours are false.",
            controls=(_CONTRAST,),
        ),
    )
}


@dataclass(frozen=True)
class ViewSettings:
    """A view as it is to be drawn. What is not given takes the view's default.

    Attributes
    ----------
    light
        Azimuth and elevation in degrees; None for a view without a light, whatever was given.
    controls
        A value for each of the view's controls, by name.

    Examples
    --------
    >>> ViewSettings("openness", controls={"size": 5})
    ViewSettings(name='openness', light=None, controls={'size': 5.0, 'contrast': 1.0})
    """

    name: str = "raking"
    light: tuple[float, float] | None = None
    controls: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.name not in VIEWS:
            raise PhotometricStereoError(
                f"There is no view {self.name!r}. Use one of {', '.join(VIEWS)}."
            )
        view = VIEWS[self.name]
        known = {control.name: control for control in view.controls}
        for name, value in self.controls.items():
            if name not in known:
                raise PhotometricStereoError(
                    f"The view {view.name} has no control {name!r}. "
                    f"It has {' and '.join(known) or 'none'}."
                )
            if not (isinstance(value, Real) and known[name].low <= value <= known[name].high):
                raise PhotometricStereoError(
                    f"The {name} of the view {view.name} cannot be {value!r}. "
                    f"Give a number from {known[name].low:g} to {known[name].high:g}."
                )
        light = view.light if self.light is None else checked_light(self.light)
        values = {name: float(self.controls.get(name, c.default)) for name, c in known.items()}
        object.__setattr__(self, "light", view.light and light)
        object.__setattr__(self, "controls", values)


def checked_light(light: tuple[float, float]) -> tuple[float, float]:
    """A user's azimuth, brought into 0 to 360, and elevation.

    >>> checked_light((-45, 20))
    (315.0, 20.0)
    """
    try:
        azimuth, elevation = map(float, light)
    except (TypeError, ValueError):
        azimuth = elevation = float("nan")
    if not (abs(azimuth) < float("inf") and 0 <= elevation <= 90):
        raise PhotometricStereoError(
            f"No light stands at {light}. Give azimuth and elevation in degrees: counter-clockwise "
            "from the right, and from 0 (grazing) to 90."
        )
    return azimuth % 360, elevation
