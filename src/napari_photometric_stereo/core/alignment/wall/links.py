"""Which captures overlap, and where, with no guess at their places."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ...grid import scattered
from ...windows import bounding_box
from ..keypoints import Keypoints, affine_maps, find_keypoints
from ..patches import smoothed
from .adjustment import Overlap
from .pieces import Piece
from .rectifying import Bilinear, nearest_filled
from .ties import (
    BAND,
    MIN_LIKENESS,
    MIN_TIES,
    PATCH,
    detail,
    match_each,
    patch_centres,
    patch_means,
    pictures,
    quality,
    tied_area,
)

_REACH = 7  # pixels by which an affine map may miss
_PATCHES = 100  # at most, of an overlap: enough to judge it, and to start the adjustment
_MIN_SHARE = 0.5  # of them must match
_WHOLE_SHARE = 0.9  # if fewer do, a curved map is tried
_GRAIN = 0.8, 2.0  # sigmas in pixels of the stone's own texture, which no carver repeats
_MIN_GRAIN = 0.6  # correlation: one stone has about 0.9, and one motif on two stones 0.4
_CLEARLY_BETTER = 0.12  # in that correlation must the best place be than the next


@dataclass(frozen=True, eq=False)
class Link:
    """Two captures that match.

    Attributes
    ----------
    likeness
        The correlation of the stone's grain in their overlap.
    opposite
        Whether one of them is inside out.
    ambiguous
        Whether they match about as well in another place.
    """

    overlap: Overlap
    likeness: float
    opposite: bool
    ambiguous: bool = False

    @property
    def pair(self) -> list[int]:
        return [index for index, _ in self.overlap.sides]


@dataclass(frozen=True, eq=False)
class Features:
    """What a piece is matched by, for each of its relief and its brightness.

    A carving may have one colour, and a painting no relief.
    """

    piece: Piece
    pictures: np.ndarray
    detail: np.ndarray
    keypoints: list[Keypoints]

    @classmethod
    def of(cls, piece: Piece) -> "Features":
        both, mask = pictures(piece.rise(), piece.maps.albedo), piece.maps.mask
        keypoints = [find_keypoints(nearest_filled(picture), mask) for picture in both]
        return cls(piece, both, detail(both, BAND), keypoints)


def find_link(features: Sequence[Features], pair: tuple[int, int]) -> Link | None:
    """The place where two captures agree over the whole of their overlap, if there is one."""
    first, second = (features[index] for index in pair)
    found: list[Link] = []
    for affine in affine_maps(first.keypoints, second.keypoints, max(second.piece.shape) / 120):
        # The other half of one curved overlap is no rival.
        if not any(_lies_on(link.overlap, features, affine) for link in found):
            link = _try_link(features, pair, np.vstack([affine, np.zeros((3, 2))]))
            found += [link] if link else []
    if not found:
        return None
    best, *rivals = sorted(found, key=lambda link: -link.likeness)
    return replace(
        best, ambiguous=any(k.likeness > best.likeness - _CLEARLY_BETTER for k in rivals)
    )


def _lies_on(overlap: Overlap, features: Sequence[Features], affine: np.ndarray) -> bool:
    own, other = (
        np.column_stack(features[index].piece.grid.pixels(*seen[:2]))
        for index, seen in overlap.sides
    )
    return bool(np.linalg.norm(own @ affine[:2] + affine[2] - other, axis=1).min() < _REACH)


def _try_link(
    features: Sequence[Features], pair: tuple[int, int], warp: np.ndarray, *, retry: bool = True
) -> Link | None:
    """`warp` takes the `_quadratic` terms of the first piece's pixels to the second's."""
    first, second = (features[index] for index in pair)
    rows, cols = np.ogrid[tuple(map(slice, first.piece.shape))]
    warped = [
        (row + squared * rows + mixed * cols) * rows + ((col + wide * cols) * cols + constant)
        for row, col, constant, squared, mixed, wide in warp.T
    ]
    reaches = [(at > 0) & (at < n - 1) for at, n in zip(warped, second.piece.shape, strict=True)]
    if not (inside := reaches[0] & reaches[1]).any():
        return None
    box = bounding_box(inside)
    read = Bilinear(second.piece.shape, *(at[box].astype(np.float32) for at in warped))
    one, other = first.detail[:, *box], inside[box] * np.stack([*map(read, second.detail)])
    centres = patch_centres(one.any(0) & other.any(0), PATCH)
    if len(centres) < MIN_TIES:
        return None
    centres = centres[scattered(len(centres), _PATCHES)]
    upright, colour, turned = match_each(
        [*one, one[0]], [*other, -other[0]], centres, PATCH, _REACH
    )
    opposite = quality(turned) > max(quality(upright), MIN_LIKENESS)
    matches = max(turned if opposite else upright, colour, key=quality)
    if (good := matches.likeness > MIN_LIKENESS).sum() < MIN_TIES:
        return None
    places, ends = matches.places[good], (matches.places + matches.shifts)[good]
    corner = [box[0].start, box[1].start]
    pixels = places + corner, _quadratic(ends + corner) @ warp
    if retry and good.mean() < _WHOLE_SHARE:  # perspective may have carried the rest out of reach
        closer = np.linalg.lstsq(_quadratic(pixels[0]), pixels[1])[0]
        if link := _try_link(features, pair, closer, retry=False):
            return link
    if good.mean() < _MIN_SHARE:
        return None

    one = first.pictures[:, *box]
    other = np.where(inside[box], np.stack([*map(read, second.pictures)]), np.nan)
    rises = patch_means(one[0], places, PATCH), patch_means(other[0], ends, PATCH)
    other[0] *= -1 if opposite else 1
    likeness = max(_grain_likeness(a, b, places, ends) for a, b in zip(one, other, strict=True))
    seen = [
        np.stack([*side.piece.grid.coordinates(at[:, 0], at[:, 1], float), rise])
        for side, at, rise in zip((first, second), pixels, rises, strict=True)
    ]
    overlap = Overlap(*pair, seen[0], seen[1], tied_area(len(places), PATCH, first.piece.grid))
    return Link(overlap, likeness, opposite) if likeness > _MIN_GRAIN else None


def _grain_likeness(
    first: np.ndarray, second: np.ndarray, places: np.ndarray, ends: np.ndarray
) -> float:
    """The correlation of matched patches where both are quietest, which is between the motifs."""
    around = np.indices((PATCH // 2, PATCH // 2)).reshape(2, 1, -1) - PATCH // 4
    values: list[np.ndarray] = []
    powers: list[np.ndarray] = []
    for picture, centres in ((first, places), (second, ends)):
        band = smoothed(picture, _GRAIN[0])
        for _ in range(2):  # once would leave the curvature of a groove's flanks
            band = band - smoothed(band, _GRAIN[1])
        power = smoothed(band**2, _GRAIN[1])
        at = centres.T[..., None] + around
        for into, source in ((values, band), (powers, power / np.nanmedian(power + 1e-30))):
            into.append(ndimage.map_coordinates(source, at, order=1, cval=np.nan))
    quiet = sum(powers) <= np.nanpercentile(sum(powers), 50)
    one, other = (part[quiet] - part[quiet].mean() for part in values)
    return float(one @ other / np.sqrt((one @ one) * (other @ other) + 1e-60))


def _quadratic(pixels: np.ndarray) -> np.ndarray:
    rows, cols = pixels.T
    return np.column_stack([rows, cols, np.ones_like(rows), rows * rows, rows * cols, cols * cols])
