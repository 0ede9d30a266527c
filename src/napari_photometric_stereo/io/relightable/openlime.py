"""Writing the web folder of OpenLIME and RelightLab: one JPEG for each harmonic."""

import io
import json
from pathlib import Path

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.grid import shrink
from ...core.windows import bands
from .rti import RtiFile
from .web_folder import INFO

_TERMS = 9
_NORMALS = "normals.jpg"
_PLANES = tuple(f"plane_{term}.jpg" for term in range(_TERMS))
OPENLIME_FILES = (INFO, _NORMALS, *_PLANES)

_QUALITY = 95
_MAX_JPEG_SIDE = 65_500
_BAND_PIXELS = 2**19


def write_openlime_index(folder: Path, rti: RtiFile, normals: np.ndarray, mm: float | None) -> None:
    """Write all but the planes. `normals` is an 8-bit normal map, and `mm` a pixel's size."""
    rows, cols = rti.shape
    scale, bias = 255 * rti.coding.scale, -rti.coding.bias / (255 * rti.coding.scale)
    info = {
        "width": cols,
        "height": rows,
        "format": "jpg",
        "type": "hsh",
        "colorspace": "rgb",
        "colorprofile": "sRGB",
        "nplanes": 3 * _TERMS,
        "quality": _QUALITY,
        "materials": [{"scale": scale.repeat(3).tolist(), "bias": bias.repeat(3).tolist()}],
        **({} if mm is None else {"pixelSizeInMM": float(mm)}),
    }
    (folder / INFO).write_text(json.dumps(info, indent=1), "ascii")
    (folder / _NORMALS).write_bytes(as_jpeg(normals))


def write_openlime_plane(folder: Path, rti: RtiFile, term: int) -> None:
    """Write one of the nine planes."""
    (folder / _PLANES[term]).write_bytes(as_jpeg(term_picture(rti, term)))


def term_picture(rti: RtiFile, term: int, reduction: int = 1) -> np.ndarray:
    """(rows, cols, 3) bytes of one harmonic, in means of `reduction` x `reduction` pixels."""
    picture = np.empty((*(-(-size // reduction) for size in rti.shape), 3), np.uint8)
    for rows in bands(rti.shape, _BAND_PIXELS, reduction):
        band = rti.read(rows)[..., term]
        band = band if reduction == 1 else shrink(np.ascontiguousarray(band), reduction) + 0.5
        picture[rows.start // reduction :][: len(band)] = band
    return picture


def as_jpeg(picture: np.ndarray, quality: int = _QUALITY) -> bytes:
    """With colour at full resolution, since the channels are coefficients."""
    from PIL import Image

    if max(picture.shape) > _MAX_JPEG_SIDE:
        raise PhotometricStereoError("The photos are too long for JPEG planes. Ask for 'rti'.")
    buffer = io.BytesIO()
    Image.fromarray(picture).save(buffer, "JPEG", quality=quality, subsampling=0)
    return buffer.getvalue()
