"""The verdict on the last shot, large enough to read from beside the wall."""

import textwrap
from typing import Any

from napari.components.overlays import TextOverlay

from ..state.wording import COLOURS

HEADLINE, DETAIL = "photostereo headline", "photostereo detail"
_CAPITAL, _LETTER = 1.05, 0.9  # canvas pixels of width, for each point of font size
_MAX_POINTS = 110  # so that a short word does not cover the whole photo
_CALM_POINTS = 44  # the most for news that is no alarm: it is shown all the time
_DETAIL_LINE = 30  # characters


class Announcement:
    """Two boxes at the foot of the canvas, with letters as large as its width allows."""

    def __init__(self, viewer: Any) -> None:
        self._canvas = viewer.canvas
        for name in (DETAIL, HEADLINE):
            if name not in viewer.canvas.overlays:
                viewer.canvas.overlays[name] = TextOverlay(position="bottom_center", color="white")

    def show(self, headline: str, detail: str, tone: str) -> None:
        """Show white text on one of `wording.COLOURS`."""
        lines = textwrap.wrap(detail, _DETAIL_LINE, max_lines=2, placeholder="…")
        width, most = self._canvas.size[1], _MAX_POINTS if tone == "unusable" else _CALM_POINTS
        self.hide()  # napari centres a box anew when it appears, but not after every resize
        for name, text, points in (
            (HEADLINE, f" {headline} ", width / _CAPITAL / (len(headline) + 2)),
            (DETAIL, "\n".join(f" {x} " for x in lines), width / _LETTER / (_DETAIL_LINE + 2)),
        ):
            overlay = self._canvas.overlays[name]
            overlay.text, overlay.font_size = text, max(min(int(points), most), 1)
            overlay.box_color, overlay.visible = COLOURS[tone], bool(text)

    def hide(self) -> None:
        """Leave the canvas to the picture."""
        for name in (DETAIL, HEADLINE):
            self._canvas.overlays[name].visible = False
