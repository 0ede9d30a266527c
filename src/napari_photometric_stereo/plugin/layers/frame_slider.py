"""Keeps napari's slider and a session's current photo in step."""

from typing import Any

import numpy as np
from psygnal import Signal

from ..state.placement import unit_factors
from ..state.session import Session
from .links import LayerLink, LinkedLayers, link_of


class FrameSlider:
    """A surface's heights share the photos' axis, and would otherwise stretch the slider."""

    moved = Signal()

    def __init__(self, layers: LinkedLayers) -> None:
        self._layers, self._fitting = layers, False
        layers.viewer.dims.events.point.connect(self._on_slide)
        layers.viewer.dims.events.range.connect(self.fit)

    def go_to(self, session: Session, index: int) -> None:
        """Move to a photo."""
        session.frame = index
        self.fit()
        self.moved.emit()

    def fit(self) -> None:
        """Make the slider run through the photos that are seen, and stand on the current one."""
        if (found := self._photos()) is None:
            return self._hide_if_idle()
        (session, layer), dims = found, self._layers.viewer.dims
        start, step = self._first_and_step(layer)
        self._fitting = True
        try:
            links = self._links_with_frames()
            if all(links) or any(link and link.role == "surface" for link in links):
                ends = sorted([start, start + step * (len(session.names) - 1)])
                dims.set_range(dims.ndim - 3, (*ends, abs(step)))
            dims.set_point(dims.ndim - 3, start + step * session.frame)
        finally:
            self._fitting = False

    def _hide_if_idle(self) -> None:
        """With no stack at all, the slider would run through the heights of hidden surfaces."""
        viewer = self._layers.viewer
        if self._fitting or self._layers.arranging or viewer.dims.ndisplay == 3:
            return
        deep = self._links_with_frames()
        if deep and all(link and link.role == "surface" for link in deep):
            self._fitting = True
            try:
                viewer.dims.set_range(0, (0, 0, 1))
            finally:
                self._fitting = False

    def _links_with_frames(self) -> list[LayerLink | None]:
        """Of each layer that has the slider's axis; None for one of the user's own."""
        return [link_of(layer) for layer in self._layers.viewer.layers if layer.ndim > 2]

    def _on_slide(self) -> None:
        if (found := self._photos()) is None:
            return
        session, layer = found
        start, step = self._first_and_step(layer)
        index = round((self._layers.viewer.dims.point[-3] - start) / step)
        index = min(max(index, 0), len(session.names) - 1)
        if index != session.frame:
            session.frame = index
            self.moved.emit()

    def _first_and_step(self, layer: Any) -> tuple[float, float]:
        factor = np.ravel(unit_factors(layer.units, self._layers.viewer.layers.units))[0]
        return layer.translate[0] * factor, layer.scale[0] * factor

    def _photos(self) -> tuple[Session, Any] | None:
        """The session that is seen and its photos' layer, if the slider is theirs just now."""
        if self._fitting or self._layers.arranging:
            return None
        link, dims = self._layers.seen(), self._layers.viewer.dims
        if link is None and (links := self._links_with_frames()) and all(links):
            link = links[-1]  # all are hidden
        if link is None or dims.ndim - 3 not in dims.not_displayed:
            return None
        layer = self._layers.layer(link.session, "photos")
        return None if layer is None else (link.session, layer)
