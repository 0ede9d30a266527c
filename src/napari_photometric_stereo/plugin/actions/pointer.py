"""The mouse on the canvas: the pixel under it, and dragging the raking light."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from psygnal import Signal

from ...core.relighting.catalogue import VIEWS
from ...core.surface.relief import first_hit
from ..state.placement import unit_factors
from .workflow import Workflow

MIN_ELEVATION = 3.0  # degrees: any lower, and nearly all is in shadow


def light_at(right: float, up: float) -> tuple[float, float]:
    """Azimuth and elevation for a place in a disc whose centre is overhead and rim the horizon.

    >>> light_at(0, 0.5)
    (90.0, 45.0)
    """
    elevation = max(90 * (1 - float(np.hypot(right, up))), MIN_ELEVATION)
    return float(np.degrees(np.arctan2(up, right)) % 360), elevation


class Pointer:
    """Turns world positions into pixels of the current photos."""

    pointed = Signal(int, int)

    def __init__(self, flow: Workflow) -> None:
        self._flow = flow
        self.drags_light = True

    def on_move(self) -> None:
        """Tell which pixel is under the cursor; in 3D, where the line of sight meets the relief."""
        session, viewer = self._flow.session, self._flow.canvas.viewer
        if session is None or not (session.relief or session.provisional):
            return
        place = session.placement.to_pixels(viewer.cursor.position, viewer.layers.units)
        if viewer.dims.ndisplay == 3:
            surface = self._flow.canvas.layer(session, "surface")
            if surface is None or session.relief is None:
                return
            stretch = np.array([session.drawn_display.exaggeration, 1, 1])
            factors = unit_factors(viewer.layers.units, surface.units)
            through = surface.world_to_data(np.multiply(viewer.cursor.position[-3:], factors))
            through = through / stretch
            direction = viewer.scene.camera.view_direction / surface.scale / stretch
            if (hit := first_hit(session.relief, through, direction)) is None:
                return
            place = hit
        self.pointed.emit(*np.rint(place).astype(int).tolist())

    def on_drag(self, viewer: Any, event: Any) -> Iterator[None]:
        """While a view with a light is shown, a drag moves that."""
        active, camera = viewer.layers.selection.active, viewer.scene.camera
        drawing = active is not None and active.mode != "pan_zoom"
        view = VIEWS.get(self._flow.viewing.role() or "")
        if not (self.drags_light and view and view.light) or drawing or event.button != 1:
            return
        panned, camera.mouse_pan = camera.mouse_pan, False
        try:
            yield
            while event.type == "mouse_move":
                radius = min(viewer.canvas.size) / 2 / camera.zoom
                down, right = (np.array(event.position[-2:]) - camera.center[-2:]) / radius
                self._flow.viewing.move_light(*light_at(right, -down))
                yield
        finally:
            camera.mouse_pan = panned
