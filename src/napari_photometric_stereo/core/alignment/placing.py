"""Placing a capture on a scan, and telling whether the scan is of this subject at all."""

from collections.abc import Sequence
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
from .scan_search import Candidate, candidates
from .similarity import moved

FINEST = 600  # cells along the subject's side: a scan is thinned to that

_ROUGH, _FINE = (40, 40), (80, 80, 160, 160)  # cells along it in each round of matching
_MIN_AGREEING = 0.45  # of the patches; by chance, a quarter can be brought to agree
_MIN_COVERED = 0.2  # of the subject
_MIN_LIKENESS = 0.8  # of the reliefs: the photos show about two thirds of the scan's variance
_PLAIN = 0.035  # a slope under which a scan's relief may be only its noise
_RIVAL = 0.93  # of the best place's likeness, from which another place fits as well
_CANDIDATE_ERROR, _CLICK_ERROR = 0.03, 0.005  # of the subject's size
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
    for level in candidates(relief, Camera(*lens.means), scan, progress, width):
        tried = (_followed(relief, scan, lens, candidate) for candidate in level)
        found = sorted(filter(None, tried), key=lambda outcome: -outcome[0])
        if not found:
            continue
        (likeness, best), *others = found
        if not _shows_the_same(relief, best):
            cause = "it has a relief that the photos do not show"
        elif any(alike > _RIVAL * likeness and _apart(best, other) for alike, other in others):
            raise ScanMismatch("the photos fit several places on it equally well")
        else:
            return best
    raise ScanMismatch(cause)


def placed_again(relief: PhotoRelief, earlier: Placement, lens: LensPrior) -> Placement | None:
    """For a relief of the same view that is the right way out; None if it does not match there."""
    fine = refined(relief, earlier.scan, earlier.camera, lens, _FINE[-2:])
    if fine is None or not _holds(fine):
        return None
    found = _placement(relief, earlier.whole, earlier.scan, fine.resection, False, matched=True)
    return found if found and _shows_the_same(relief, found) else None


def _followed(
    relief: PhotoRelief, scan: Scan, lens: LensPrior, candidate: Candidate
) -> tuple[float, Placement] | None:
    """The likeness and the placement that a candidate leads to, if its patches agree."""
    relief = relief.inside_out() if candidate.inside_out else relief
    error = _CANDIDATE_ERROR * relief.size
    start = first_camera(relief, candidate.pixels, candidate.points, lens, error)
    rough = refined(relief, candidate.nearby, start.camera, lens, _ROUGH)
    if rough is None or not _holds(rough):
        return None
    seen = _seen(relief, scan, rough.resection.camera)
    fine = seen and refined(relief, seen, rough.resection.camera, lens, _FINE)
    if seen is None or fine is None or not _holds(fine):
        return None
    placement = _placement(relief, scan, seen, fine.resection, candidate.inside_out, matched=True)
    return placement and (fine.likeness, placement)


def _from_pairs(relief: PhotoRelief, scan: Scan, lens: LensPrior, pairs: np.ndarray) -> Placement:
    pixels, points = pairs[:, :2], pairs[:, 2:]
    for side, where in ((pixels, "in the photos"), (points, "on it")):
        lengths = np.linalg.svd(side - side.mean(0), compute_uv=False)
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
    if not _shows_the_same(relief, best):
        raise ScanMismatch("at the given points it has a relief that the photos do not show")
    return best


def _holds(registration: Registration) -> bool:
    return registration.agreeing > _MIN_AGREEING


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


def _shows_the_same(relief: PhotoRelief, placement: Placement) -> bool:
    """Patches also agree on a like rock with another carving, or on one half of a pattern.

    Photos may show relief that the scan lacks, as gloss makes them do, but not the reverse.
    """
    found = placement.compare(relief.inside_out() if placement.inside_out else relief)
    return found.likeness > _MIN_LIKENESS or found.detail < _PLAIN


def _apart(first: Placement, second: Placement) -> bool:
    """Whether two placements differ by more than matching could."""
    corners = np.array([[0.25, 0, 0], [-0.25, 0, 0], [0, 0.25, 0]])
    here, there = (moved(corners, np.array(each.camera.pose)) for each in (first, second))
    return bool(np.abs(here - there).max() > 0.05 * width_of(first.camera))
