"""Small pictures as report.html holds them. The page is the only store of the photos' own."""

import base64
import io
import re
from pathlib import Path

import numpy as np

_THUMBNAIL = re.compile(rb'<img src="data:image/jpeg;base64,([^"]*)" alt="Photo (\d+)"')
_RELIEF = re.compile(rb'<img src="data:image/jpeg;base64,([^"]*)" alt="The relief"')


def as_thumbnail(picture: np.ndarray, quality: int = 75) -> bytes:
    """An 8-bit picture as a JPEG."""
    from PIL import Image

    buffer = io.BytesIO()
    Image.fromarray(picture).save(buffer, "JPEG", quality=quality)
    return buffer.getvalue()


def jpeg_address(picture: np.ndarray | bytes) -> str:
    """The `src` of an 8-bit picture, or of a JPEG, that the page holds itself."""
    encoded = picture if isinstance(picture, bytes) else as_thumbnail(picture, 85)
    return "data:image/jpeg;base64," + base64.b64encode(encoded).decode()


def read_thumbnails(page: Path, count: int) -> tuple[bytes, ...]:
    """Those of `count` photos, from a page of any release; none if it has lost any."""
    try:
        found = {
            int(n): base64.b64decode(data) for data, n in _THUMBNAIL.findall(page.read_bytes())
        }
        return tuple(found[number] for number in range(1, count + 1))
    except (OSError, KeyError, ValueError):
        return ()


def read_relief(page: Path, side: int) -> bytes | None:
    """The page's picture of the relief, within `side` pixels; None if it has lost it."""
    from PIL import Image

    try:
        picture = Image.open(io.BytesIO(base64.b64decode(_RELIEF.findall(page.read_bytes())[0])))
        picture.thumbnail((side, side))
        return as_thumbnail(np.asarray(picture))
    except (OSError, IndexError, ValueError):
        return None
