"""Pins as numbered discs, with their texts in a box: napari's bare text is lost on rock."""

import textwrap
from typing import Any

from napari.components.overlays import TextOverlay

from ..state.wording import COLOURS

OVERLAY = "photostereo pins"
_LINE = 44  # characters
_MAX_LINES = 12  # so that the key leaves most of a laptop's canvas free


class PinKey:
    """The box at the canvas's lower left."""

    def __init__(self, viewer: Any) -> None:
        self._overlay = TextOverlay(
            position="bottom_left", color="white", font_size=11, box_color=COLOURS["plain"]
        )
        viewer.canvas.overlays[OVERLAY] = self._overlay

    def show(self, layer: Any) -> None:
        """Number the pins of a layer, and list them while it is visible. None hides the key."""
        texts = [] if layer is None else [str(text) for text in layer.features["text"]]
        numbers = [str(number) for number in range(1, len(texts) + 1)]
        if texts and list(layer.text.values.ravel()) != numbers:
            layer.text.string = {"array": numbers, "default": ""}
            layer.refresh_text()
        lines = [
            line
            for number, text in zip(numbers, texts, strict=True)
            for line in textwrap.wrap(f"{number}  {text}", _LINE, max_lines=2, placeholder="…")
        ]
        if len(lines) > _MAX_LINES:
            lines[: 1 - _MAX_LINES] = ["… for earlier pins, point at one"]
        self._overlay.text = "\n".join(f" {line} " for line in lines)
        self._overlay.visible = bool(lines) and layer.visible
