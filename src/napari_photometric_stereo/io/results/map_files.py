"""Normal, height, albedo and mask pictures, as other programs expect them."""

import json
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import imagecodecs
import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.surface.maps import SurfaceMaps
from ...core.windows import runs
from ...report.description import NO_DESCRIPTION, Description
from ..atomic import staged_file
from ..metadata import png_text, tiff_tags
from .export_options import ExportOptions

_HALF = np.float32(65535 / 2)
_BAND = 64  # rows converted at a time, so that no full-size temporary is made
_STRIP = 8  # rows of a compressed TIFF
_PNG_FILTER_UP = 2  # each row is stored as its difference from the one above
_PNG_COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}  # by the number of channels
_PNG_CHUNK = 2**20  # bytes
_MAX_COMPRESSED = 0.85  # of its size; 16-bit normals are mostly noise, and not worth the time


def write_normal_map(
    path: str | Path,
    normals: np.ndarray,
    convention: str = "opengl",
    description: Description = NO_DESCRIPTION,
) -> None:
    """Write (n + 1) / 2 as 16-bit PNG or TIFF. Green is up for "opengl", down for "directx"."""
    path = Path(path)
    require_suffix(path, "A normal map", (".png", ".tif", ".tiff"))
    options = ExportOptions(normal_map=convention)
    with staged_file(path) as draft:
        write_picture(draft, encode_normals(normals, options.normal_map), description)


def write_height(
    path: str | Path, maps: SurfaceMaps, description: Description = NO_DESCRIPTION
) -> None:
    """Write the height as a float TIFF that carries its unit and pixel size."""
    path = Path(path)
    require_suffix(path, "A height map", (".tif", ".tiff"))
    with staged_file(path) as draft:
        write_float_map(draft, maps.height, maps, description)


def write_float_map(
    path: Path, values: np.ndarray, maps: SurfaceMaps, description: Description = NO_DESCRIPTION
) -> None:
    """Write one of the `maps` as float32, with the pixel size in TIFF's and ImageJ's fields."""
    import tifffile

    scaled = maps.pixel_mm is not None
    # Deflate gains a tenth on measured values, and nearly everything on an empty background.
    mostly_empty = np.isnan(maps.height[::8, ::8]).mean() > 0.5
    per_unit = (10 if scaled else 1) / maps.spacing
    values = np.ascontiguousarray(values, "<f4")
    tifffile.imwrite(
        path,
        _deflated_strips(values) if mostly_empty else values,
        shape=values.shape,
        dtype=values.dtype,
        byteorder="<",
        rowsperstrip=_STRIP if mostly_empty else None,
        photometric="rgb" if values.ndim == 3 else "minisblack",
        resolution=(per_unit, per_unit),
        resolutionunit="CENTIMETER" if scaled else "NONE",
        compression="zlib" if mostly_empty else None,
        metadata={"unit": "mm" if scaled else "px", "pixel_size": float(maps.spacing)},
        extratags=tiff_tags(description),
    )


def stated_spacing(path: Path) -> tuple[tuple[int, ...], float, str] | None:
    """The shape, pixel size and unit that `write_float_map` wrote; None if they are lost."""
    import tifffile

    try:
        with tifffile.TiffFile(path) as file:
            stated = json.loads(file.pages.first.description)
            shape, spacing = file.pages.first.shape, float(stated["pixel_size"])
            return (shape, spacing, stated["unit"]) if 0 < spacing < np.inf else None
    except Exception:  # decoders raise nearly any type on a damaged file
        return None


def read_map(path: Path, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """A PNG or TIFF of a result. With a `shape`, it must be normals or floats of that size."""
    import tifffile

    way_out = "Copy the whole result folder again, or reconstruct again."
    is_png = path.suffix == ".png"
    try:
        values = imagecodecs.png_decode(path.read_bytes()) if is_png else tifffile.imread(path)
    except Exception as error:  # decoders raise nearly any type on a damaged file
        raise PhotometricStereoError(f"{path} cannot be read ({error}). {way_out}") from error
    channels = [(3,)] if is_png else [(), (3,)] if path.stem == "albedo" else [()]
    if shape is not None and (
        values.dtype != (np.uint16 if is_png else np.float32)
        or values.shape not in [(*shape, *each) for each in channels]
    ):
        raise PhotometricStereoError(f"{path} has been changed since it was saved. {way_out}")
    return values


def _deflated_strips(values: np.ndarray) -> Iterator[bytes]:
    """Above and below the subject, one strip is like the next, and is compressed only once."""
    previous, encoded = b"", b""
    for rows in runs(len(values), _STRIP):
        if (strip := values[rows].tobytes()) != previous:
            previous, encoded = strip, bytes(imagecodecs.zlibng_encode(strip, level=1))
        yield encoded


def write_picture(
    path: Path, values: np.ndarray, description: Description = NO_DESCRIPTION
) -> None:
    """Write without loss, in the format that `path` names: PNG (8 or 16 bits), or else TIFF."""
    if path.suffix.lower() == ".png":
        _write_png(path, values, png_text(description))
    else:
        import tifffile

        colours = "rgb" if values.ndim == 3 else "minisblack"
        tifffile.imwrite(path, values, photometric=colours, extratags=tiff_tags(description))


def _write_png(path: Path, values: np.ndarray, texts: dict[str, str]) -> None:
    """By hand, around libdeflate: libpng took twice as long over 22 megapixels."""
    rows, cols, channels = np.atleast_3d(values).shape
    lines = np.empty((rows, 1 + cols * channels * values.itemsize), np.uint8)
    lines[:, 0], above = _PNG_FILTER_UP, np.zeros((1, lines.shape[1] - 1), np.uint8)
    for band in runs(rows, _BAND):
        stored = np.ascontiguousarray(values[band], values.dtype.newbyteorder(">"))
        stored = stored.reshape(len(stored), -1).view(np.uint8)
        lines[band, 1:], above = np.diff(stored, axis=0, prepend=above), stored[-1:]
    sample = lines[:: 1 + rows // _BAND].tobytes()
    pays = len(imagecodecs.deflate_encode(sample, level=1)) < _MAX_COMPRESSED * len(sample)
    data = memoryview(imagecodecs.deflate_encode(lines, level=int(pays)))  # type: ignore[arg-type]
    header = struct.pack(">IIBBxxx", cols, rows, 8 * values.itemsize, _PNG_COLOUR_TYPES[channels])
    # After an iTXt's keyword come its end, no compression, no language and no translation.
    chunks = [(b"iTXt", memoryview(f"{key}\0\0\0\0\0{x}".encode())) for key, x in texts.items()]
    chunks += [(b"IDAT", data[part]) for part in runs(len(data), _PNG_CHUNK)]
    with path.open("wb") as file:
        file.write(b"\x89PNG\r\n\x1a\n")
        for kind, content in [(b"IHDR", memoryview(header)), *chunks, (b"IEND", data[:0])]:
            check = struct.pack(">I", zlib.crc32(content, zlib.crc32(kind)))
            file.writelines([struct.pack(">I", len(content)), kind, content, check])


def encode_normals(normals: np.ndarray, convention: str) -> np.ndarray:
    """Unit vectors as 16-bit colours."""
    encoded = np.empty(normals.shape, np.uint16)
    for rows in runs(len(normals), _BAND):
        band = normals[rows] * _HALF
        if convention == "directx":
            band[..., 1] *= -1
        band += _HALF + np.float32(0.5)
        band[np.isnan(band)] = _HALF
        encoded[rows] = np.clip(band, 0, 65535, out=band)
    return encoded


def decode_normals(encoded: np.ndarray) -> np.ndarray:
    """Float32 vectors from the 16-bit colours of an OpenGL normal map."""
    normals = np.divide(encoded[..., :3], _HALF, dtype=np.float32)
    normals -= 1
    return normals


def require_suffix(path: Path, what: str, suffixes: tuple[str, ...]) -> None:
    """Raise unless `path` ends in one of the `suffixes`."""
    if path.suffix.lower() not in suffixes:
        raise PhotometricStereoError(
            f"{what} cannot be saved as {path.name}. End the name with {' or '.join(suffixes)}."
        )
