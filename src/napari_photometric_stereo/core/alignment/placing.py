"""Placing a capture on a scan, and telling whether the scan is of this subject at all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import PhotometricStereoError
from ..grid import PixelGrid
from ..model.camera import Camera
from ..progress import Progress, silent
from ..surface.integration import centre_level
from ..surface.maps import SurfaceMaps
from .comparison import Comparison
from .drawing import draw_scan, in_sight
from .photo_relief import PhotoRelief, size_of
from .refinement import Registration, first_camera, refined
from .resection import LensPrior, Resection, levelled, width_of
from .scan import MIN_POINTS, Scan
from .scan_search import Proposal, proposals
from .similarity import moved

FINEST = 600  # cells along the subject's side: a scan is thinned to that

_ROUGH, _FINE = (40, 40), (80, 80, 160)  # cells along it in each round of matching
_MIN_AGREEING = 0.4  # of the patches; by chance, a quarter can be brought to agree
_MIN_COVERED = 0.2  # of the subject
_MIN_LIKENESS = 0.85  # of the reliefs; the same rock with another carving has up to 0.8
_MIN_LIKENESS_AT_PAIRS = 0.5  # where the user says that it is the same
_MIN_MATCH = 0.55  # the likeness of fine relief or of colours; unrelated subjects reach 0.4
_NOISE = 0.035  # the slope that a scan's noise may have
_RIVAL = 0.93  # of the best place's likeness, from which another place fits as well
_PROPOSAL_ERROR, _CLICK_ERROR = 0.03, 0.005  # of the subject's size
_MAX_CLICK_MISS = 0.04


class ScanMismatch(PhotometricStereoError):
    """The capture cannot be placed on the scan. The message is the cause, as a clause."""


@dataclass(frozen=True, eq=False)
class Placement:
    """A capture on a scan.

    Attributes
    ----------
    whole, scan
        The scan, and the part of it that is in sight.
    camera
        With its pose, and its lens as the scan shows it.
    inside_out
        Whether the relief was, when it was placed.
    matched
        False if nothing but the given pairs of points holds it in place.
    slant_error, place_error
        As in `Resection`.
    """

    whole: Scan
    scan: Scan
    camera: Camera
    inside_out: bool
    matched: bool
    slant_error: float
    place_error: float

    @property
    def width_mm(self) -> float:
        """The picture's width at the height 0."""
        return width_of(self.camera) * self.scan.unit_mm

    @property
    def cell(self) -> float:
        """In picture widths: pixels of this size show all that the scan holds."""
        return self.scan.spacing / width_of(self.camera) / 3

    def compare(self, relief: PhotoRelief) -> Comparison:
        """With a relief that is the right way out."""
        relief = relief.reduced(self.cell)
        return Comparison.of(relief, draw_scan(self.scan, self.camera, relief.grid, relief.shape))


def place_on_scan(
    maps: SurfaceMaps,
    scan: Scan,
    pairs: Sequence[Sequence[float]] = (),
    progress: Progress = silent,
    lens: LensPrior | None = None,
) -> Placement:
    """`place` for finished maps. `pairs` are as `Settings.scan_points`."""
    mask = maps.mask
    relief = PhotoRelief.of(maps.normals, maps.albedo, mask, size_of(mask) / FINEST)
    shape = tuple(np.multiply(mask.shape, maps.step))
    width = maps.pixel_mm and maps.pixel_mm * shape[1]
    lens = lens or LensPrior.of(maps.camera)
    return place(relief, scan, lens, as_pairs(pairs, shape), progress, width)


def as_pairs(pairs: Sequence[Sequence[float]], shape: tuple[int, ...]) -> np.ndarray:
    """(n, 5), with the columns and rows of photos of this shape turned into x and y."""
    cols, rows, *points = np.reshape(pairs, (-1, 5)).T
    for col, row in zip(cols, rows, strict=True):
        if not (-1 <= col <= shape[1] and -1 <= row <= shape[0]):
            raise PhotometricStereoError(
                f"Column {col:g}, row {row:g} lies outside the photos, which are {shape[1]} x "
                f"{shape[0]} pixels. Give each pair as column, row, and x, y and z on the scan."
            )
    return np.column_stack([*PixelGrid.of(shape).coordinates(rows, cols, float), *points])


def place(
    relief: PhotoRelief,
    scan: Scan,
    lens: LensPrior,
    pairs: np.ndarray,
    progress: Progress = silent,
    width_mm: float | None = None,
) -> Placement:
    """Find the camera on the scan: unaided, or from any `pairs`. Raises `ScanMismatch`.

    A likely `width_mm` of the picture only says where to look first.
    """
    if relief.mask.sum() < MIN_POINTS:
        raise ScanMismatch("the subject has too few pixels to be found on it")
    if len(pairs):
        return _from_pairs(relief, scan, lens, pairs)
    cause, width = "the photos were not found on it", width_mm and width_mm / scan.unit_mm
    for level in proposals(relief, Camera(*lens.means), scan, progress, width):
        found = sorted(_followed(relief, scan, lens, level), key=lambda outcome: -outcome[0])
        if not found:
            continue
        (likeness, best), *others = found
        if not _shows_the_same(relief, best):
            cause = "it has a relief that the photos do not show"
        elif any(
            alike > _RIVAL * likeness and _apart(best.camera, other.camera)
            for alike, other in others
        ):
            raise ScanMismatch("the photos fit several places on it equally well")
        else:
            return best
    raise ScanMismatch(cause)


def placed_again(relief: PhotoRelief, earlier: Placement, lens: LensPrior) -> Placement | None:
    """For a relief of the same view that is the right way out; None if it does not match there."""
    fine = refined(relief, earlier.scan, earlier.camera, lens, _FINE[-1:] * 2)
    if fine is None or not _holds(fine):
        return None
    found = _placement(relief, earlier.whole, earlier.scan, fine.resection, False, matched=True)
    return found if found and _shows_the_same(relief, found, _MIN_LIKENESS_AT_PAIRS) else None


def _followed(
    relief: PhotoRelief, scan: Scan, lens: LensPrior, level: list[Proposal]
) -> Iterator[tuple[float, Placement]]:
    """The likeness and the placement of each place to which proposals lead, if patches agree."""
    coarse = relief.reduced(relief.size / _ROUGH[0])
    reached: list[Camera] = []
    for pixels, points, inside_out, nearby in level:
        side = coarse.inside_out() if inside_out else coarse
        start = first_camera(side, pixels, points, lens, _PROPOSAL_ERROR * relief.size)
        rough = refined(side, nearby, start.camera, lens, _ROUGH)
        if rough is None or rough.agreeing < _MIN_AGREEING:
            continue
        camera, side = rough.resection.camera, relief.inside_out() if inside_out else relief
        if not all(_apart(camera, other) for other in reached):
            continue
        if (seen := _seen(side, scan, camera)) is None:
            continue
        if (fine := refined(side, seen, camera, lens, _FINE)) is None or not _holds(fine):
            continue
        reached.append(fine.resection.camera)
        if placement := _placement(side, scan, seen, fine.resection, inside_out, matched=True):
            yield fine.likeness, placement


def _from_pairs(relief: PhotoRelief, scan: Scan, lens: LensPrior, pairs: np.ndarray) -> Placement:
    pixels, points = pairs[:, :2], pairs[:, 2:]
    for places, where in ((pixels, "in the photos"), (points, "on it")):
        lengths = np.linalg.svd(places - places.mean(0), compute_uv=False)
        if lengths[1] <= 0.02 * lengths[0]:
            raise ScanMismatch(f"the given points lie on one line {where}")
    found = []
    for inside_out, side in ((False, relief), (True, relief.inside_out())):
        start = first_camera(side, pixels, points, lens, _CLICK_ERROR * relief.size)
        if start.misses.max() > _MAX_CLICK_MISS * relief.size:
            continue
        if (seen := _seen(side, scan, start.camera)) is None:
            continue
        fine = refined(side, seen, start.camera, lens, (*_ROUGH, *_FINE))
        matched = fine is not None and _holds(fine)
        fit = fine.resection if fine and matched else start
        if placement := _placement(side, scan, seen, fit, inside_out, matched=matched):
            # Where no detail tells the side, the broad shape must, and clearly, to overturn it.
            likeness = placement.compare(side).broad_likeness - 0.5 * inside_out
            found.append(((matched, likeness), placement))
    if not found:
        raise ScanMismatch("the given pairs of points contradict each other, or lie off it")
    best = max(found, key=lambda outcome: outcome[0])[1]
    if not _shows_the_same(relief, best, _MIN_LIKENESS_AT_PAIRS):
        raise ScanMismatch("at the given points it has a relief that the photos do not show")
    return best


def _holds(registration: Registration) -> bool:
    return registration.agreeing > _MIN_AGREEING and registration.likeness > _MIN_MATCH


def _seen(relief: PhotoRelief, scan: Scan, camera: Camera) -> Scan | None:
    """The part of the scan that is in sight, no denser than it needs to be."""
    seen = in_sight(scan, camera, relief.grid, relief.shape)
    finest = max(relief.size / FINEST, relief.grid.spacing) * 2 * width_of(camera)
    if len(seen.points) >= MIN_POINTS and seen.spacing < finest:
        seen = seen.thinned(finest)
    return seen if len(seen.points) >= MIN_POINTS else None


def _placement(
    relief: PhotoRelief, whole: Scan, seen: Scan, fit: Resection, inside_out: bool, *, matched: bool
) -> Placement | None:
    """With the height 0 at the subject's middle; None if the scan covers too little of it."""
    coarse = relief.reduced(relief.size / 80)
    height = draw_scan(seen, fit.camera, coarse.grid, coarse.shape).height
    both = coarse.mask & np.isfinite(height)
    if both.sum() < _MIN_COVERED * coarse.mask.sum():
        return None
    camera = levelled(fit.camera, centre_level(height, both))
    return Placement(whole, seen, camera, inside_out, matched, fit.slant_error, fit.place_error)


def _shows_the_same(
    relief: PhotoRelief, placement: Placement, least: float = _MIN_LIKENESS
) -> bool:
    """Patches also agree on a like rock with another carving, or on one half of a pattern.

    Photos may show relief that the scan lacks, as gloss makes them do, but not the reverse.
    """
    found = placement.compare(relief.inside_out() if placement.inside_out else relief)
    return found.likeness > least or found.unexplained < _NOISE


def _apart(first: Camera, second: Camera) -> bool:
    """Whether two poses differ by more than matching could."""
    corners = np.array([[0.25, 0, 0], [-0.25, 0, 0], [0, 0.25, 0]])
    here = moved(moved(corners, np.array(first.pose)), np.linalg.inv(np.array(second.pose)))
    return bool(np.abs(np.array(second.project(here.T)) - corners.T[:2]).max() > 0.04)
