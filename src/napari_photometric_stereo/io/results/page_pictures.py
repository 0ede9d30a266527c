"""What relightable.html holds of the surface and the annotations, in the form its scripts take."""

import base64
import io
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.grid import shrink
from ...core.relighting.fitting import Coding
from ...core.surface.maps import SurfaceMaps
from ..relightable.openlime import as_jpeg
from .annotations import Painting

_MAX_PIXELS = 6_000_000  # about 30 MB of file, and 300 MB of a phone's memory once decoded
_MAX_HEIGHTS = 750_000  # that cast shadows; the page sweeps them all whenever the light moves
_NO_HEIGHT = 2**16 - 1
_PAINT_OPACITY = 128  # of 255
_PAINT_COLOUR = (1.0, 0.0, 0.0)  # of a label whose own was not saved

# Users' text cannot imitate these, since its quotes and brackets are escaped.
_JPEG = re.compile(r'<img id="([\w-]+)" alt="" src="data:image/jpeg;base64,([\w+/=]+)">')
_DATA = re.compile(r'"use strict";\nconst data = (.+);\n')


def page_reduction(shape: tuple[int, ...]) -> int:
    """Pixels of the maps to one of the page."""
    return math.ceil(math.sqrt(shape[0] * shape[1] / _MAX_PIXELS))


@dataclass(frozen=True)
class PagePictures:
    """The part of a page that takes long to make, or needs the photos.

    Attributes
    ----------
    jpegs
        In Base64, by name: "slopes", the views that have no light, and the harmonics "term0" to
        "term8". Without photos, "albedo" stands in for the harmonics.
    step
        Photo pixels to one of theirs.
    reach
        The normals' x and y run from −reach to reach, so that a faint relief fills the bytes.
    scale, bias
        Of the harmonics, as in `Coding`.
    """

    jpegs: Mapping[str, str]
    rows: int
    cols: int
    step: int
    reach: float
    scale: Sequence[float]
    bias: Sequence[float]

    @classmethod
    def of(
        cls, maps: SurfaceMaps, jpegs: Mapping[str, bytes], coding: Coding | None
    ) -> "PagePictures":
        """Add "slopes" to JPEGs of the page's size: x and y in red and green, the mask in blue."""
        reduction = page_reduction(maps.height.shape)
        sideways = shrink(maps.normals[..., :2], reduction)
        reach = max(float(np.percentile(np.abs(sideways[::3, ::3]), 99.99)), 0.02)
        rows, cols = sideways.shape[:2]
        slopes = np.empty((rows, cols, 3), np.uint8)
        slopes[..., :2] = np.clip(sideways * np.float32(127 / reach) + 128.5, 0, 255)
        slopes[..., 2] = np.isfinite(maps.height[::reduction, ::reduction]) * np.uint8(255)
        texts = {name: _base64(x) for name, x in {**jpegs, "slopes": as_jpeg(slopes)}.items()}
        scale, bias = (coding.scale.tolist(), coding.bias.tolist()) if coding else ([], [])
        return cls(texts, rows, cols, reduction * maps.step, reach, scale, bias)

    @classmethod
    def read(cls, page: Path) -> "PagePictures":
        """Those of a page that this release or an earlier one wrote."""
        try:
            html = page.read_text("utf-8")
            jpegs, data = dict(_JPEG.findall(html)), json.loads(_DATA.findall(html)[0])
            scale, bias = (list(map(float, data[key])) for key in ("scale", "bias"))
            needed = [f"term{term}" for term in range(len(scale))] or ["albedo"]
            if missing := {"slopes", *needed} - set(jpegs):
                raise KeyError(min(missing))
            rows, cols, step = (int(data[key]) for key in ("rows", "cols", "step"))
            return cls(jpegs, rows, cols, step, float(data["reach"]), scale, bias)
        except (OSError, ValueError, TypeError, LookupError, OverflowError) as error:
            raise PhotometricStereoError(
                f"{page} cannot be read, or has been changed by another program. Move it away, or "
                "save the result again with its web page."
            ) from error


def shadow_heights(maps: SurfaceMaps) -> dict[str, Any]:
    """The height as 16-bit levels, each `unit` of its own pixels high, and 65535 off the mask."""
    reduction = math.ceil(math.sqrt(maps.height.size / _MAX_HEIGHTS))
    height = shrink(maps.height, reduction) / np.float32(reduction * maps.spacing)
    known = height[np.isfinite(height)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 0.0)
    unit = max(high - low, 1e-6) / (_NO_HEIGHT - 1)
    levels = np.nan_to_num(np.rint((height - low) / unit), nan=_NO_HEIGHT).astype("<u2")
    rows, cols = levels.shape
    placement = {"rows": rows, "cols": cols, "step": reduction * maps.step}
    return {**placement, "unit": unit, "levels": _base64(levels.tobytes())}


def painting_picture(painting: Painting) -> tuple[str, list[float]]:
    """A PNG in Base64, and its left, top, width and height in photo pixels from the corner."""
    from PIL import Image

    reduction = page_reduction(painting.shape)
    labels = painting.labels()[::reduction, ::reduction]
    colours = {int(label): colour for label, *colour in painting.colours}
    picture = np.zeros((*labels.shape, 4), np.uint8)
    for label in np.unique(labels[labels != 0]).tolist():
        colour = 255 * np.clip(colours.get(label, _PAINT_COLOUR), 0, 1)
        picture[labels == label] = *np.rint(colour), _PAINT_OPACITY
    png = io.BytesIO()
    Image.fromarray(picture).save(png, "PNG")
    step = np.array(painting.step)
    corner, size = painting.start + (1 - step) / 2, step * reduction * labels.shape
    return _base64(png.getvalue()), [*corner[::-1].tolist(), *size[::-1].tolist()]


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()
