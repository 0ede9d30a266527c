"""Bringing the pictures of a set to one type, one tone and one set of primaries.

Primaries mix the channels linearly, which changes no normal, and converting them takes four times
as long as decoding a JPEG. So those that a whole set shares are left for the results to convert.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...core.model.tone import Tone, to_linear, to_srgb, usual_tone
from ..names import listed
from .formats.base import Picture
from .formats.colour import LEVELS, PLAIN, Colour

_PIXELS_AT_ONCE = 2**16  # fewer, and threads queue for the interpreter; more leave the cache


@dataclass(frozen=True)
class Conversion:
    """From values that mean `colour` to values of this `tone` and `dtype`."""

    colour: Colour
    tone: Tone
    dtype: np.dtype
    keeps_primaries: bool = False

    @property
    def matrix(self) -> np.ndarray | None:
        """What mixes the channels, if anything does."""
        return None if self.keeps_primaries else self.colour.matrix

    @property
    def only_scales(self) -> bool:
        """Whether curve and primaries stay as they are."""
        return self.colour.light is None and self.colour.tone == self.tone and self.matrix is None

    def __call__(self, pixels: np.ndarray) -> np.ndarray:
        """The converted picture, which may be `pixels` itself."""
        if self.only_scales:
            return scaled(pixels, self.dtype)
        is_mixed = self.matrix is not None and pixels.ndim == 3
        table = _table(self, pixels.dtype) if pixels.dtype.kind == "u" and not is_mixed else None
        result = np.empty(pixels.shape, self.dtype)
        rows = max(1, _PIXELS_AT_ONCE // pixels.shape[1])
        for top in range(0, len(pixels), rows):
            part = pixels[top : top + rows]
            result[top : top + rows] = self._convert(part) if table is None else table.take(part)
        return result

    def of_means(self, means: np.ndarray) -> np.ndarray:
        """Convert floats that are on the scale of `dtype`, before and after."""
        if self.only_scales:
            return means
        white = np.float32(_white(self.dtype))
        return white * replace(self, dtype=np.dtype(np.float32))(means / white).astype(np.float32)

    def _convert(self, stored: np.ndarray) -> np.ndarray:
        if self.colour.tone == "linear" and self.colour.light is None:
            light = scaled(stored, np.dtype(np.float32))
        elif stored.dtype == np.uint8:
            light = _light_table(self.colour, 256).take(stored)
        else:
            levels = stored if stored.dtype == np.uint16 else _levels(stored)
            light = _light_table(self.colour, LEVELS).take(levels)
        if self.matrix is not None and stored.ndim == 3:
            light = (light.reshape(-1, 3) @ self.matrix.T).reshape(stored.shape)
            if self.dtype != np.uint8:  # `_levels` clips
                np.clip(light, 0, np.inf, out=light)
        if self.dtype.kind == "f":
            return light if self.tone == "linear" else to_srgb(light)
        if self.dtype == np.uint8:
            return _byte_table(self.tone).take(_levels(light))
        return _levels(light if self.tone == "linear" else to_srgb(light))


def conversions_for(pictures: Sequence[Picture]) -> tuple[Conversion, ...]:
    """Each picture's way to the tone that most of them have, in a type that loses nothing."""
    colours = [colour_of(picture) for picture in pictures]
    tone = Counter(colour.tone for colour in colours).most_common(1)[0][0]
    dtypes = [picture.dtype for picture in pictures]
    if not any(picture.tags.colour for picture in pictures) or not all(map(_has_white, dtypes)):
        colours = [PLAIN[tone]] * len(pictures)  # a guess from the depth is no ground to convert
    elif any(colour.is_hdr for colour in colours):
        tone, dtypes = "linear", [np.dtype(np.float32)]
    elif any(colour.tone != tone for colour in colours):
        dtypes.append(np.dtype(np.uint16))
    dtype = common_dtype(dtypes)
    matrices = {None if c.matrix is None else c.matrix.round(3).tobytes() for c in colours}
    return tuple(Conversion(colour, tone, dtype, len(matrices) == 1) for colour in colours)


def in_srgb_primaries(pixels: np.ndarray, first: Conversion) -> np.ndarray:
    """A converted picture, or float means of it, with the primaries that `first` kept changed."""
    if not first.keeps_primaries or first.colour.matrix is None:
        return pixels
    rest = Conversion(_with_matrix_of(first.colour, first.tone), first.tone, first.dtype)
    return rest(pixels) if pixels.dtype == first.dtype else rest.of_means(pixels)


@lru_cache(maxsize=8)
def _with_matrix_of(colour: Colour, tone: Tone) -> Colour:
    return Colour(tone, matrix=colour.matrix)


def conversion_notes(
    pictures: Sequence[Picture], conversions: Sequence[Conversion], names: Sequence[str]
) -> list[str]:
    """What was done to the values."""
    notes, colours = [], [conversion.colour for conversion in conversions]
    kinds = [(p.dtype, colour.tone) for p, colour in zip(pictures, colours, strict=True)]
    usual = Counter(kinds).most_common(1)[0][0]
    if odd := [name for name, kind in zip(names, kinds, strict=True) if kind != usual]:
        is_mixed = len({tone for _, tone in kinds}) > 1
        done = "Each was read by its own tone" if is_mixed else "Values were scaled to one range"
        notes.append(
            f"The bit depth or tone of {listed(odd)} differs from the rest. {done}; "
            "one format for all photos is more exact."
        )
    for curve in sorted({colour.curve_name for colour in colours if colour.light is not None}):
        target = "linear light" if conversions[0].tone == "linear" else "that of sRGB"
        notes.append(f"The {curve} tone curve was converted to {target}.")
    if any(colour.matrix is not None for colour in colours):
        notes.append("The results' colours are converted from the files' primaries to sRGB.")
    return notes + sorted({caveat for picture in pictures for caveat in picture.tags.caveats})


def colour_of(picture: Picture) -> Colour:
    """What the file declares, or else what is usual at its depth."""
    return picture.tags.colour or PLAIN[usual_tone(picture.dtype)]


def common_dtype(dtypes: Sequence[np.dtype]) -> np.dtype:
    """A type that holds them all, once they are `scaled`."""
    if len(set(dtypes)) == 1:
        return dtypes[0]
    return np.dtype(np.uint16 if all(t in (np.uint8, np.uint16) for t in dtypes) else np.float32)


def scaled(pixels: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """The same values in a wider type, with white at that type's white."""
    if pixels.dtype == dtype:
        return pixels
    return pixels.astype(dtype) * dtype.type(_white(dtype) / _white(pixels.dtype))


def _white(dtype: np.dtype) -> int:
    return int(np.iinfo(dtype).max) if dtype in (np.uint8, np.uint16) else 1


def _has_white(dtype: np.dtype) -> bool:
    return dtype in (np.uint8, np.uint16) or dtype.kind == "f"


def _levels(values: np.ndarray) -> np.ndarray:
    levels = values * np.float32(LEVELS - 1)
    levels += 0.5
    with np.errstate(invalid="ignore"):
        return levels.clip(0, LEVELS - 1, out=levels).astype(np.uint16)


@lru_cache(maxsize=8)
def _table(conversion: Conversion, dtype: np.dtype) -> np.ndarray:
    levels = np.arange(_white(dtype) + 1, dtype=dtype)
    return conversion._convert(levels).astype(conversion.dtype)


@lru_cache(maxsize=8)
def _light_table(colour: Colour, count: int) -> np.ndarray:
    if colour.light is None:
        return to_linear(np.linspace(0, 1, count), colour.tone).astype(np.float32)
    return colour.light[:: (LEVELS - 1) // (count - 1)].copy()


@lru_cache
def _byte_table(tone: Tone) -> np.ndarray:
    light = np.linspace(0, 1, LEVELS)
    return np.rint(255 * (light if tone == "linear" else to_srgb(light))).astype(np.uint8)
