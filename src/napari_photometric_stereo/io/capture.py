"""Opening a capture: its photos, and the lights and mask that lie beside them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import tifffile
from natsort import natsorted, ns

from ..core.errors import PhotometricStereoError
from ..core.tone import Tone
from .photos import SUFFIXES, ArrayPhotos, FilePhotos, Photos, read_image


@dataclass(frozen=True)
class Capture:
    """Photos from one camera position, and what was found with them.

    Attributes
    ----------
    path
        What was opened; None for photos held in memory.
    tone_hint
        The tone that the files claim. Tags can mislead, so it only breaks a tie.
    notes
        What was skipped or assumed, in sentences for the user.
    exposures
        Each photo's exposure relative to the set's median, where the camera changed it.
    """

    name: str
    photos: Photos
    path: Path | None = None
    light_file: Path | None = None
    mask_file: Path | None = None
    tone_hint: Tone = "linear"
    notes: tuple[str, ...] = ()
    exposures: np.ndarray | None = None


def open_capture(path: str | Path) -> Capture:
    """Open a folder of photos, a multi-page TIFF, or the folder of an `.lp` file."""
    path = Path(path).resolve()
    if not path.exists():
        raise PhotometricStereoError(f"{path} does not exist. Give a folder of photos.")
    if path.suffix.lower() in (".tif", ".tiff") and path.is_file():
        return Capture(path.stem, ArrayPhotos(tifffile.imread(path)), path)
    folder = path if path.is_dir() else path.parent
    files = natsorted(folder.iterdir(), key=lambda file: file.name, alg=ns.IGNORECASE)
    pictures = [file for file in files if file.suffix.lower() in SUFFIXES]
    masks = [file for file in pictures if "mask" in file.stem.lower()]
    photos = [file for file in pictures if file not in masks and not file.stem.endswith("_gt")]
    if not photos:
        raise PhotometricStereoError(f"{folder} holds no photos. Give the folder that does.")
    light_files = [path] if path.is_file() else [f for f in files if f.suffix.lower() == ".lp"]
    return Capture(
        folder.name,
        FilePhotos(photos),
        path,
        light_file=next(iter(light_files), None),
        mask_file=next(iter(masks), None),
        tone_hint="srgb" if photos[0].suffix.lower() in (".jpg", ".jpeg") else "linear",
    )


def read_mask(source: Path | np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A boolean mask of the photos' size, from a picture or an array."""
    name = source.name if isinstance(source, Path) else "The mask"
    values = read_image(source) if isinstance(source, Path) else np.asarray(source)
    values = values.max(-1) if values.ndim == 3 else values
    if values.shape != shape[:2]:
        raise PhotometricStereoError(
            f"{name} is not the size of the photos ({shape[1]} x {shape[0]}). Make it again."
        )
    if not values.any():
        raise PhotometricStereoError(f"{name} is empty. Paint the object white in it.")
    return values > values.max() / 2 if isinstance(source, Path) else values != 0
