"""All the actions of one dock, and their ties to the viewer."""

from contextlib import suppress
from typing import Any

from ..layers.canvas import Canvas
from ..state.runner import as_sentence
from .drawing import Drawing
from .following import Following
from .measuring import Measuring
from .pointer import Pointer
from .safekeeping import Safekeeping
from .sources import CaptureChooser
from .workflow import Workflow

FLAGGED_KEYS = {",": -1, ".": 1}
"""The keys for the previous and the next flagged photo."""


class Controller:
    """The dock without its widgets. Between `connect` and `disconnect`, call `poll` often."""

    def __init__(self, viewer: Any) -> None:
        self.flow = flow = Workflow(Canvas.of(viewer))
        self.sources, self.drawing, self.pointer = (
            CaptureChooser(flow),
            Drawing(flow),
            Pointer(flow),
        )
        self.measuring, self.following = Measuring(flow, self.drawing), Following(flow)
        self.safekeeping = Safekeeping.of(flow.canvas)
        self._bound_keys: list[str] = []

    def connect(self) -> None:
        """Listen to the viewer, and take up the capture that is in it."""
        for signal, callback in self._connections():
            signal.connect(callback)
        self.flow.canvas.viewer.mouse_drag_callbacks.append(self.pointer.on_drag)
        self._bind_keys()
        self.sources.on_layers_changed()

    def disconnect(self) -> None:
        """Stop all work, and leave nothing of ours on the viewer but the layers."""
        self.following.stop()
        self.drawing.forget()
        self.sources.close()
        for signal, callback in self._connections():
            signal.disconnect(callback)
        self.flow.canvas.viewer.mouse_drag_callbacks.remove(self.pointer.on_drag)
        while self._bound_keys:
            self.flow.canvas.viewer.bind_key(self._bound_keys.pop(), None)

    def stop_threads(self) -> None:
        """Safe even when the viewer and the widgets have gone."""
        self.flow.runner.cancel()
        self.following.stop_thread()

    def poll(self) -> None:
        """Take in edits, new shots and finished work. Call this from the GUI thread."""
        for part in (self.sources, self.drawing, self.following, self.flow, self.safekeeping):
            try:
                part.poll()
            except Exception as error:
                self.flow.fail(as_sentence(error))

    def _bind_keys(self) -> None:
        """napari ignores a manifest's keys. One that the user has bound stays the user's."""
        viewer, step = self.flow.canvas.viewer, self.flow.viewing.go_to_flagged
        for key, direction in FLAGGED_KEYS.items():
            with suppress(ValueError):
                viewer.bind_key(key, lambda _, direction=direction: step(direction))
                self._bound_keys.append(key)

    def _connections(self) -> list[tuple[Any, Any]]:
        canvas = self.flow.canvas
        return [
            (canvas.layers_changed, self.sources.on_layers_changed),
            (canvas.edited, self.drawing.on_edited),
            (canvas.slider.moved, self.flow.viewing.follow_frame),
            (canvas.viewer.layers.selection.events.active, self.sources.on_selection_changed),
            (canvas.viewer.cursor.events.position, self.pointer.on_move),
        ]
