"""What is drawn on and below a figure's picture. Places are its pixels, from the top left edge."""

import math
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.relighting.display import HEIGHT_COLOURS, coloured, round_length
from .strokes import Stroke

_ROW = 3.0  # text sizes: the height of a row of the legend
_LETTER = 0.64  # text sizes: a little over the mean width of a letter
_PIN_TEXT = 28  # letters in a line
_FONTS = ("DejaVu Sans", "Noto Sans CJK JP", "Microsoft YaHei", "Arial Unicode MS")

_Item = tuple[float, Callable[["Pen", float, float], None]]
"""A width in pixels, and what draws the item given its left edge and its middle row."""


@dataclass(frozen=True)
class Legend:
    """What a reader needs to know about a picture; None leaves an item out.

    Attributes
    ----------
    pixel_size
        In `unit`, for the scale bar.
    light
        Azimuth on the page and elevation, in degrees.
    height_range
        In `unit`, for the key to the colours.
    captions
        Short facts, such as the print scale.
    """

    unit: str = "px"
    pixel_size: float | None = None
    light: tuple[float, float] | None = None
    height_range: tuple[float, float] | None = None
    captions: tuple[str, ...] = ()

    def rows(self, width: int, size: float) -> list[list[_Item]]:
        """The items in rows below a picture. A light alone needs none: it goes into a corner."""
        items = [] if self.pixel_size is None else [_scale_bar(self, width / 4, size)]
        items += [] if self.height_range is None else [_colour_key(self, size)]
        items += [_caption(text, size) for text in self.captions]
        items += [_light(self.light, size)] if items and self.light else []
        rows: list[list[_Item]] = []
        for item in items:
            if not rows or sum(wide + size for wide, _ in [*rows[-1], item]) > width:
                rows.append([])
            rows[-1].append(item)
        return rows

    def height(self, width: int, size: float) -> int:
        """Of the strip below the picture."""
        return math.ceil(_ROW * size * len(self.rows(width, size)))

    def draw(self, pen: "Pen", shape: tuple[int, ...]) -> None:
        """Draw it for a picture of this shape."""
        size, rows = pen.size, self.rows(shape[1], pen.size)
        for number, row in enumerate(rows):
            slack = (shape[1] - size - sum(wide for wide, _ in row)) / max(len(row) - 1, 1)
            left = size / 2
            for wide, draw in row:
                draw(pen, left, shape[0] + _ROW * size * (number + 0.5))
                left += wide + slack
        if self.light and not rows:
            wide, draw = _light(self.light, size)
            if wide + size < shape[1] and (_ROW + 1) * size < shape[0]:
                pen.box(shape[1] - wide - size / 2, size / 2, wide, _ROW * size, "white")
                draw(pen, shape[1] - wide - size / 2, (_ROW + 1) * size / 2)


@contextmanager
def plain_style() -> Iterator[None]:
    """Matplotlib without the user's own settings, and with text that stays text."""
    from matplotlib import font_manager, style

    installed = {font.name for font in font_manager.fontManager.ttflist}
    settings = {
        "font.family": [name for name in _FONTS if name in installed],
        "text.parse_math": False,
        "pdf.fonttype": 42,  # journals refuse the default, Type 3
        "svg.fonttype": "none",
    }
    with style.context(["default", settings]):
        yield


class Pen:
    """Draws on Matplotlib axes. `size` is the text's, in pixels; each is so many `points`."""

    def __init__(self, axes: Any, size: float, points: float) -> None:
        self.axes, self.size, self.points = axes, size, points

    def text(self, x: float, y: float, text: str, align: str = "left", **style: Any) -> None:
        """Black text whose middle is on the row `y`."""
        style = {"ha": align, "va": "center", **style}
        self.axes.text(x, y, text, fontsize=self.size * self.points, **style)

    def box(self, left: float, top: float, width: float, height: float, colour: Any) -> None:
        """A filled rectangle."""
        right, bottom = left + width, top + height
        self.axes.fill([left, right, right, left], [top, top, bottom, bottom], fc=colour, lw=0)

    def disc(self, x: float, y: float, radius: float, colour: Any, **style: Any) -> None:
        """With a black rim."""
        rim, across = self.size / 12 * self.points, 2 * radius * self.points
        self.axes.plot(x, y, "o", ms=across, mfc=colour, mec="black", mew=rim, **style)

    def strokes(self, strokes: Sequence[Stroke], shape: tuple[int, ...]) -> None:
        """Strokes whose rows, columns and widths are the picture's; none runs into the legend."""
        from matplotlib.patches import PathPatch
        from matplotlib.path import Path
        from matplotlib.transforms import Bbox, TransformedBbox

        frame = TransformedBbox(Bbox([[0, 0], shape[1::-1]]), self.axes.transData)
        for stroke in strokes:
            places = stroke.rings[0][:, ::-1]
            seen = places[((places >= 0) & (places <= shape[1::-1])).all(1)]
            if stroke.kind != "point":
                paths = (Path(ring[:, ::-1], closed=stroke.is_closed) for ring in stroke.rings)
                patch = PathPatch(Path.make_compound_path(*paths), ec=stroke.colour, fc=stroke.fill)
                width = self.size / 7 if stroke.width is None else stroke.width
                patch.set(linewidth=width * self.points, joinstyle="round", capstyle="round")
                self.axes.add_artist(patch).set_clip_box(frame)
            elif len(seen):
                self.disc(seen[0, 0], seen[0, 1], self.size / 3, stroke.colour)
            if stroke.text and len(seen):
                self._label(seen[0, 0], seen[0, 1], stroke.text, shape)

    def _label(self, x: float, y: float, text: str, shape: tuple[int, ...]) -> None:
        """On a white plate beside a place: above and to the right, where there is room."""
        lines, gap = textwrap.wrap(text, _PIN_TEXT), 0.6 * self.size
        to_left = x + gap + _LETTER * self.size * max(map(len, lines)) > shape[1]
        below = y - gap - 1.3 * self.size * len(lines) < 0
        self.text(
            x - gap if to_left else x + gap,
            y + gap if below else y - gap,
            "\n".join(lines),
            "right" if to_left else "left",
            va="top" if below else "bottom",
            bbox={"boxstyle": "round,pad=0.2", "fc": "white", "alpha": 0.85, "lw": 0},
        )


def _text_width(text: str, size: float) -> float:
    return _LETTER * size * len(text)


def _caption(text: str, size: float) -> _Item:
    return _text_width(text, size), lambda pen, left, y: pen.text(left, y, text)


def _scale_bar(legend: Legend, longest: float, size: float) -> _Item:
    assert legend.pixel_size is not None
    length = round_length(longest * legend.pixel_size)
    text, pixels = f"{length:g} {legend.unit}", length / legend.pixel_size

    def draw(pen: Pen, left: float, y: float) -> None:
        pen.box(round(left), round(y - size / 5), pixels, round(size / 2.5), "black")
        pen.text(left + pixels + size / 2, y, text)

    return pixels + size / 2 + _text_width(text, size), draw


def _colour_key(legend: Legend, size: float) -> _Item:
    assert legend.height_range is not None
    # The height's zero is arbitrary, so the key starts from its own.
    low, high = legend.height_range
    rise = np.format_float_positional(high - low, 3, fractional=False, trim="-")
    text, steps = f"{rise} {legend.unit}", np.linspace(0, 1, 48, endpoint=False)

    def draw(pen: Pen, left: float, y: float) -> None:
        pen.text(left, y, "0")
        for share, colour in zip(
            steps, coloured(steps + steps[1] / 2, HEIGHT_COLOURS), strict=True
        ):
            # Each reaches to the end, so that no viewer shows gaps between them.
            start = left + size * (1 + 6 * share)
            pen.box(start, y - size / 2, 6 * size * (1 - share), size, colour / 255)
        pen.text(left + 7.4 * size, y, text)

    return 7.4 * size + _text_width(text, size), draw


def _light(light: tuple[float, float], size: float) -> _Item:
    """An arrow that flies as the light does, from a sun; and the elevation beside it."""
    towards, text = np.exp(-1j * np.radians(light[0])), f"{light[1]:.0f}° up"
    side = np.array([0.9 + 0.06j, -0.55 + 0.06j, -0.55 + 0.3j])

    def draw(pen: Pen, left: float, y: float) -> None:
        centre = complex(left + 1.5 * size, y)
        arrow = centre + size * towards * np.array([*side, -1.25, *side[::-1].conj()])
        pen.axes.fill(arrow.real, arrow.imag, fc="black", lw=0)
        sun = centre + 0.85 * size * towards
        pen.disc(sun.real, sun.imag, 0.36 * size, "#ffd23c")
        pen.text(left + 3.1 * size, y, text)

    return 3.1 * size + _text_width(text, size), draw
