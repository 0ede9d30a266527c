"""Which photos the dock works on. A layer becomes a capture only when the user says so."""

from math import isclose
from typing import Any

from ...core.errors import PhotometricStereoError
from ..layers import photos
from ..layers.links import attach, detach, link_of, placement_of
from ..state.session import Session
from ..state.wording import after_new_photos
from .workflow import Workflow


class CaptureChooser:
    """Follows the layer list, so that the workflow is never left with a capture that is gone."""

    def __init__(self, flow: Workflow) -> None:
        self._flow, self._canvas = flow, flow.canvas
        self._known: list[Session] = []

    def captures(self) -> list[tuple[str, Any]]:
        """Every session, and every stack that could become one, by name."""
        named = [(self.name_of(session), session) for session in self._canvas.sessions()]
        stacks = [x for x in self._canvas.viewer.layers if photos.is_stack(x) and not link_of(x)]
        return named + [(layer.name, layer) for layer in stacks]

    def name_of(self, session: Session) -> str:
        """What the layer list calls the photos."""
        layer = self._canvas.layer(session, "photos")
        return session.name if layer is None else layer.name

    def selected_stack(self) -> Any:
        """The stack that is selected in the layer list, unless the dock is working on it."""
        layer = self._canvas.viewer.layers.selection.active
        if layer is None or not photos.is_stack(layer):
            return None
        link = link_of(layer)
        return layer if link is None or link.session is not self._flow.session else None

    def choose(self, source: Any) -> bool:
        """Work on a session or a stack layer. False if that holds no photos."""
        if not isinstance(source, Session):
            source = link.session if (link := link_of(source)) else self._adopt(source)
        if source is not None:
            self._flow.switch_to(source)
            self._flow.viewing.show("photos" if source.capture else "raking")
        return source is not None

    def check(self, layer: Any) -> None:
        """Work on a stack layer, and check it."""
        if self.choose(layer):
            self._flow.check()

    def stack_selected_layers(self) -> None:
        """Make a capture of the selected 2D layers."""
        layers = self._canvas.viewer.layers
        chosen = [x for x in layers if x in layers.selection and photos.is_single_picture(x)]
        try:
            capture = photos.capture_of_pictures(chosen)
        except PhotometricStereoError as error:
            return self._flow.fail(str(error))
        session = Session(capture.name, capture, placement=placement_of(chosen[0]))
        session.set_width(session.placed_width)
        for layer in chosen:
            layer.visible = False
        self._flow.add(session, photos.photos_plan(capture))

    def on_layers_changed(self) -> None:
        """Turn to a capture that our reader has opened, and away from one that was deleted."""
        current, sessions = self._flow.session, self._canvas.sessions()
        arrived = [session for session in sessions if session not in self._known]
        gone = current in self._known and current not in sessions
        self._known = sessions
        if arrived and current not in arrived:
            seen = self._canvas.seen()
            self._flow.switch_to(seen.session if seen and seen.session in arrived else arrived[-1])
        elif gone:
            self._flow.switch_to(sessions[-1] if sessions else None)
        self._flow.changed.emit()

    def on_selection_changed(self) -> None:
        """The main button names the selected stack."""
        if not self._canvas.arranging:
            self._flow.changed.emit()

    def close(self) -> None:
        """Stop all work and forget every session, so that its memory goes with its layers."""
        self._known = []
        self._flow.switch_to(None)

    def poll(self) -> None:
        """Take up the data, the scale and the units that the photos' layer was given."""
        for layer, link in self._canvas.linked():
            if link.role == "photos" and layer.data is not link.session.source_data:
                self._take_new_data(link.session, layer)
        session = self._flow.session
        if session is None or session.lies_on_scan or self._flow.busy:
            return
        if not isclose(session.placed_width or 0, session.settings.width or 0):
            self._flow.set_width(session.placed_width)

    def _adopt(self, layer: Any) -> Session | None:
        try:
            capture = photos.capture_of_stack(layer)
        except PhotometricStereoError as error:
            self._flow.fail(str(error))
            return None
        session = Session(layer.name, capture, layer.data, placement=placement_of(layer))
        session.set_width(session.placed_width)
        attach(layer, session, "photos")
        self._known = self._canvas.sessions()
        return session

    def _take_new_data(self, session: Session, layer: Any) -> None:
        assert session.capture is not None
        if session is self._flow.session:
            self._flow.stop_work()
        self._canvas.remove_results(session)
        try:
            capture = photos.edited_capture(session.capture, session.source_data, layer)
        except PhotometricStereoError as error:
            with self._canvas.arranged():
                detach(layer)
            return self._flow.fail(f"{layer.name} is no longer a capture. {error}")
        with self._canvas.arranged():
            session.source_data = layer.data
            forgotten = session.replace_photos(capture)
        self._flow.photos_replaced.emit()
        self._flow.say(after_new_photos(session, layer.name, forgotten))
