"""Writing the web folder of OpenLIME and RelightLab: a JPEG and its tiles for each harmonic."""

import io
import json
import math
import re
from itertools import product
from pathlib import Path

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.grid import shrink
from ...core.windows import bands
from ..names import is_system_file
from .rti import RtiFile
from .web_folder import INFO

_TERMS = 9
_OWN_PATH = re.compile(r"info\.json|(normals|plane_\d)(\.jpg|\.dzi|_files(/\d+(/\d+_\d+\.jpg)?)?)")

_QUALITY = 95
_MAX_JPEG_SIDE = 65_500
_BAND_PIXELS = 2**19
_TILE_SIDE = 512  # pixels; at the usual 256, a large capture would make 5,000 files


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
    _write_picture(folder / "normals", normals)


def write_openlime_plane(folder: Path, rti: RtiFile, term: int) -> None:
    """Write one of the nine planes."""
    _write_picture(folder / f"plane_{term}", term_picture(rti, term))


def is_own_folder(folder: Path) -> bool:
    """Whether it holds only what is written here, and so may be replaced."""
    return all(
        is_system_file(path.name)
        or (_OWN_PATH.fullmatch(path.relative_to(folder).as_posix()) and not path.is_symlink())
        for path in folder.rglob("*")
    )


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


def _write_picture(stem: Path, picture: np.ndarray) -> None:
    """Whole and, if it is larger than a tile, as DeepZoom too, which a viewer loads as it needs.

    Level 0 is the largest that fits one tile, as in OpenLIME's layout "deepzoom".
    """
    stem.with_suffix(".jpg").write_bytes(as_jpeg(picture))
    rows, cols = picture.shape[:2]
    if max(rows, cols) <= _TILE_SIDE:
        return
    stem.with_suffix(".dzi").write_text(
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<Image xmlns="http://schemas.microsoft.com/deepzoom/2008" Format="jpg" Overlap="0" '
        f'TileSize="{_TILE_SIDE}"><Size Width="{cols}" Height="{rows}"/></Image>\n',
        "ascii",
    )
    for level in range(math.ceil(math.log2(max(rows, cols) / _TILE_SIDE)), -1, -1):
        tiles = stem.with_name(f"{stem.name}_files") / str(level)
        tiles.mkdir(parents=True)
        for top, left in product(*(range(0, size, _TILE_SIDE) for size in picture.shape[:2])):
            tile = picture[top : top + _TILE_SIDE, left : left + _TILE_SIDE]
            (tiles / f"{left // _TILE_SIDE}_{top // _TILE_SIDE}.jpg").write_bytes(as_jpeg(tile))
        picture = (shrink(picture, 2) + 0.5).astype(np.uint8)
