"""A figure's file, which states its resolution, its colour space and what it shows."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import PhotometricStereoError
from ...report.description import NO_DESCRIPTION, Description
from ..atomic import staged_file
from ..metadata import dublin_core, png_text, tiff_tags, xmp_packet
from ..own_output import PROGRAM
from .legend import Legend, Pen, plain_style
from .strokes import Stroke

FIGURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".pdf")
MM_PER_INCH = 25.4
POINTS_PER_INCH = 72

_MAX_JPEG_SIDE = 65_500
_MAX_PDF_INCHES = 200
_TEXT_SIZE = 1 / 55  # of the picture's mean side: about 8 points when it is printed 17 cm wide
_MIN_TEXT = 10  # pixels
_PDF_KEYS = {"title": "Title", "creator": "Author", "description": "Subject"}


@dataclass(frozen=True)
class Plate:
    """All that makes a figure.

    Attributes
    ----------
    picture
        (rows, cols, 3) bytes of sRGB.
    strokes
        In pixels from the picture's top left edge.
    text_points
        The size of the text in print; None makes it suit the picture, at any size of print.
    """

    picture: np.ndarray
    dpi: float
    legend: Legend
    strokes: Sequence[Stroke] = ()
    description: Description = NO_DESCRIPTION
    text_points: float | None = None

    @property
    def text_size(self) -> float:
        """In pixels."""
        rows, cols = self.picture.shape[:2]
        if self.text_points is None:
            return max(_TEXT_SIZE * math.sqrt(rows * cols), _MIN_TEXT)
        return max(min(self.text_points * self.dpi / POINTS_PER_INCH, cols / 16), _MIN_TEXT)

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns, with the legend."""
        rows, cols = self.picture.shape[:2]
        return rows + self.legend.height(cols, self.text_size), cols


def write_figure(path: Path, plate: Plate) -> None:
    """Save it in the format that `path` names. A file of that name is replaced."""
    suffix = path.suffix.lower()
    if suffix in (".jpg", ".jpeg") and max(plate.shape) > _MAX_JPEG_SIDE:
        raise PhotometricStereoError(f"The figure is too long for a JPEG. Use {path.stem}.png.")
    if suffix == ".pdf" and (inches := max(plate.shape) / plate.dpi) > _MAX_PDF_INCHES:
        raise PhotometricStereoError(
            f"{path.name} would be {inches * MM_PER_INCH / 1000:.1f} m long, and a PDF can be 5 m. "
            f"Give a print scale, such as 1:{10 ** math.ceil(math.log10(inches / 40))}."
        )
    with staged_file(path) as draft:
        if suffix == ".pdf":
            _write_pdf(draft, plate)
        else:
            _write_pixels(draft, _pixels(plate), plate.dpi, plate.description)


def file_metadata(description: Description, suffix: str) -> dict[str, str]:
    """What Matplotlib's `savefig` takes for a PDF, an SVG or a PNG."""
    terms = dublin_core(description)
    if suffix == ".svg":
        return {"Creator": PROGRAM} | {term.capitalize(): text for term, text in terms.items()}
    if suffix == ".png":
        return {"Software": PROGRAM, **png_text(description)}
    return {"Creator": PROGRAM} | {key: terms[x] for x, key in _PDF_KEYS.items() if x in terms}


def _drawing(plate: Plate, dpi: float) -> Any:
    """A Matplotlib figure of all but the picture, whose pixels are `dpi` to the inch."""
    from matplotlib.figure import Figure

    rows, cols = plate.shape
    figure = Figure((cols / dpi, rows / dpi), dpi, frameon=False)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, cols), ylim=(rows, 0))
    axes.set_axis_off()
    pen = Pen(axes, plate.text_size, POINTS_PER_INCH / dpi)
    pen.strokes(plate.strokes, plate.picture.shape)
    plate.legend.draw(pen, plate.picture.shape)
    return figure


def _pixels(plate: Plate) -> np.ndarray:
    """Drawn straight onto the picture, which Matplotlib would resample."""
    if plate.shape == plate.picture.shape[:2] and not (plate.strokes or plate.legend.light):
        return plate.picture
    from matplotlib.backends.backend_agg import RendererAgg

    renderer = RendererAgg(plate.shape[1], plate.shape[0], POINTS_PER_INCH)
    pixels = np.asarray(renderer.buffer_rgba())
    pixels[:] = 255
    pixels[: len(plate.picture), :, :3] = plate.picture
    with plain_style():
        _drawing(plate, POINTS_PER_INCH).draw(renderer)
    return np.ascontiguousarray(pixels[..., :3])


def _write_pixels(path: Path, pixels: np.ndarray, dpi: float, description: Description) -> None:
    from PIL import ExifTags, Image, PngImagePlugin

    stated: dict[str, Any] = {"dpi": (dpi, dpi), "icc_profile": _srgb_profile()}
    if path.suffix.lower() == ".png":
        texts = PngImagePlugin.PngInfo()
        for keyword, text in file_metadata(description, ".png").items():
            texts.add_itxt(keyword, text)
        Image.fromarray(pixels).save(path, compress_level=1, pnginfo=texts, **stated)
    elif path.suffix.lower() in (".jpg", ".jpeg"):
        # JPEG's own header has whole dots per inch, so EXIF gives them again, exactly.
        exif, tags = Image.Exif(), ExifTags.Base
        exif.update({tags.XResolution: dpi, tags.YResolution: dpi, tags.ResolutionUnit: 2})
        exif[tags.Software] = PROGRAM
        stated |= {"exif": exif, "xmp": xmp_packet(description)}
        Image.fromarray(pixels).save(path, quality=95, subsampling=0, **stated)
    else:
        import tifffile

        tifffile.imwrite(
            path,
            pixels,
            photometric="rgb",
            resolution=(dpi, dpi),
            resolutionunit="INCH",
            iccprofile=stated["icc_profile"],
            software=PROGRAM,
            metadata=None,
            extratags=tiff_tags(description),
        )


def _write_pdf(path: Path, plate: Plate) -> None:
    """The picture keeps its pixels; lines and text are vectors."""
    from pypdf import PdfWriter
    from pypdf.generic import ArrayObject, DictionaryObject, NameObject, NumberObject, StreamObject

    rows, cols = plate.picture.shape[:2]
    with plain_style():
        figure = _drawing(plate, plate.dpi)
        # Bottom row first, as Matplotlib takes it, or the picture taken from the PDF is mirrored.
        style = {"origin": "lower", "interpolation": "none", "aspect": "auto"}
        figure.axes[0].imshow(plate.picture[::-1], extent=(0, cols, rows, 0), **style)
        figure.savefig(
            drawn := io.BytesIO(), format="pdf", metadata=file_metadata(plate.description, ".pdf")
        )
    # Matplotlib writes RGB of no stated kind. A page's DefaultRGB says which is meant.
    writer, profile = PdfWriter(clone_from=drawn), StreamObject()
    profile.set_data(_srgb_profile())
    profile[NameObject("/N")] = NumberObject(3)
    space = ArrayObject([NameObject("/ICCBased"), writer._add_object(profile)])
    resources: Any = writer.pages[0]["/Resources"]
    resources[NameObject("/ColorSpace")] = DictionaryObject({NameObject("/DefaultRGB"): space})
    writer.write(path)


def _srgb_profile() -> bytes:
    from PIL import ImageCms

    return ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
