"""A lens that gives each pixel its ray, and a sensor that turns light into files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import tifffile
from PIL import ExifTags, Image
from scipy import ndimage

from napari_photometric_stereo.core.grid import unit

ROWS, COLS = 300, 400
_HALF_DIAGONAL = np.hypot(ROWS, COLS) / COLS / 2
_FILM_DIAGONAL_MM = np.hypot(36, 24)

TONE_CURVES = {
    "gamma": lambda light: light ** (1 / 2.2),
    "video": lambda light: np.where(light < 0.018, 4.5 * light, 1.099 * light**0.45 - 0.099),
    "shoulder": lambda light: (1.6 * light / (0.6 + light)) ** (1 / 2.0),
    "contrast": lambda light: 1.18 * light**0.95 / (0.18 + light**0.95),
}
"""From light to stored values, both 0 to 1. The tone "linear" is a 16-bit TIFF instead."""


@dataclass(frozen=True)
class Lens:
    """Looks at the subject's origin, where its centre's magnification makes the picture 1 wide.

    Attributes
    ----------
    focal_mm
        The 35 mm equivalent, on the diagonal as makers state it. The picture is 4:3, so this
        differs by 4 % from the equivalent on the long side.
    distortion
        The share by which the corners see too far out. A barrel is positive.
    vignetting
        Stops lost in the corners.
    axes
        The rows are the camera's right, up and back, in the subject's axes.
    """

    focal_mm: int
    distortion: float
    vignetting: float
    axes: np.ndarray

    @property
    def distance(self) -> float:
        return self.focal_mm / _FILM_DIAGONAL_MM * 2 * _HALF_DIAGONAL

    def rays(self, down: float = 0.0, right: float = 0.0) -> np.ndarray:
        """(pixels, 3) directions in the subject's axes, through a point off each pixel's centre."""
        x, y = _picture_coordinates(down, right)
        spread = 1 / (1 - self.distortion * (x * x + y * y) / _HALF_DIAGONAL**2)  # division model
        rays = np.stack([x * spread, y * spread, np.full_like(x, -self.distance)], -1)
        return unit(rays.reshape(-1, 3)) @ self.axes

    def picture(self, light: np.ndarray) -> np.ndarray:
        """(photos, rows, cols, 3) light as it reaches the sensor: vignetted and a little soft."""
        falling = 2 ** (
            -self.vignetting * (np.hypot(*_picture_coordinates()) / _HALF_DIAGONAL) ** 2
        )
        return ndimage.gaussian_filter(light * falling[..., None], 0.35, axes=(1, 2))


def save_photos(
    folder: Path, light: np.ndarray, lens: Lens, tone: str, electrons: int, rng: np.random.Generator
) -> None:
    """Expose the set so that 1 value in 500 clips, where the sensor holds this many electrons."""
    exposure = electrons / np.quantile(light[:, ::3, ::3], 0.998)
    focal_tag = ExifTags.Base.FocalLengthIn35mmFilm
    for number, photo in enumerate(light, 1):
        mean = exposure * photo
        counted = mean + np.sqrt(mean + 9) * rng.standard_normal(photo.shape)  # 3 e- to read
        values, stem = np.clip(counted / electrons, 0, 1), folder / f"photo-{number:02}"
        if tone == "linear":
            tifffile.imwrite(
                stem.with_suffix(".tif"),
                np.uint16(np.rint(65535 * values)),
                photometric="rgb",
                extratags=[(focal_tag, "H", 1, lens.focal_mm, True)],
            )
        else:
            exif = Image.Exif()
            exif[ExifTags.Base.Model] = "Rendered camera"
            exif.get_ifd(ExifTags.IFD.Exif)[focal_tag] = lens.focal_mm
            stored = np.uint8(np.rint(255 * TONE_CURVES[tone](values)))
            Image.fromarray(stored).save(stem.with_suffix(".jpg"), quality=93, exif=exif)


def _picture_coordinates(down: float = 0.0, right: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    rows, cols = np.indices((ROWS, COLS)) + 0.5
    return (cols + right - COLS / 2) / COLS, (ROWS / 2 - rows - down) / COLS
