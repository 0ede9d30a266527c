"""How a surface is shown. This changes figures, but no exported map or mesh."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ...core.relighting.catalogue import VIEWS, ViewSettings
from ...io.results.strokes import OVERLAYS
from ...pipeline.saving.figure import FigureOptions

_GEOMETRY = ("textured", "exaggeration", "shape_size")
_SHOWN_AS = {"carving": "height"}


def view_of(role: str | None) -> str | None:
    """The name in `VIEWS` of a layer's role, if it shows one of them."""
    return role if role in VIEWS else _SHOWN_AS.get(role or "")


@dataclass(frozen=True)
class Display:
    """The choices of the Surface and Record pages.

    Attributes
    ----------
    shape_size
        Relief wider than this, in picture widths, is taken away; None keeps it all.
    figure
        How figures are framed and labelled.
    role
        The view that was last shown.
    light
        Azimuth and elevation in degrees; None leaves each view its own until the light is moved.
    controls
        For each view, the values that were set.
    """

    textured: bool = False
    exaggeration: float = 1.0
    shape_size: float | None = None
    figure: FigureOptions = field(default_factory=lambda: FigureOptions(show=OVERLAYS))
    role: str = "raking"
    light: tuple[float, float] | None = None
    controls: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    @property
    def view_name(self) -> str:
        """Of the view that was last shown."""
        return view_of(self.role) or "raking"

    def view(self, role: str | None = None) -> ViewSettings:
        """How a role, or the view that was last shown, is to be drawn."""
        name = view_of(role) or self.view_name
        return ViewSettings(name, self.light, self.controls.get(name, {}))

    def with_control(self, name: str, value: float) -> "Display":
        """With a control of the last view set."""
        values = {**self.view().controls, name: value}
        return replace(self, controls={**self.controls, self.view_name: values})

    def with_geometry_of(self, other: "Display") -> "Display":
        """With those of another's choices that need the mesh to be made again."""
        return replace(self, **{name: getattr(other, name) for name in _GEOMETRY})

    def has_geometry_of(self, other: "Display") -> bool:
        """Whether both give the same mesh."""
        return self == self.with_geometry_of(other)
