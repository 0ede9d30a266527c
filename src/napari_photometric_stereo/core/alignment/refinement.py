"""From a rough camera on a scan to an exact one: draw the scan, match patches, resect, repeat."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..model.camera import Camera
from .drawing import ScanView, draw_scan
from .patches import edges, evened, match_patches, smoothed
from .photo_relief import PhotoRelief
from .resection import LensPrior, Resection, posed, resect
from .scan import Scan
from .similarity import fit_similarity, moved

_MIN_PATCHES, _MIN_LIKENESS = 6, 0.3
_PATCH_ERROR = 0.25  # spacings, for a patch that is as much signal as noise
_MIN_SPACING = 0.8  # cells: drawing blurs a denser scan as much
_SHARPER = 3
_SCAN_BLUR, _BAND = 0.8, (0.2, 1.8)  # in spacings of its points


@dataclass(frozen=True)
class Registration:
    """A camera that patches have given.

    Attributes
    ----------
    agreeing
        The share of the overlap whose patches lie where that camera sees them.
    likeness
        The correlation of relief or of colours, whichever is greater.
    """

    resection: Resection
    agreeing: float
    likeness: float


def first_camera(
    relief: PhotoRelief, pixels: np.ndarray, points: np.ndarray, lens: LensPrior, error: float
) -> Resection:
    """From a few pixels and their points on a scan. The relief's own rough shape is the start."""
    coarse, camera = relief.reduced(relief.size / 60), Camera(*lens.means)
    nearest = ndimage.distance_transform_edt(
        ~coarse.mask, return_distances=False, return_indices=True
    )
    height = coarse.points(camera)[2][tuple(nearest)]
    z = ndimage.map_coordinates(height, coarse.grid.pixels(*pixels.T), order=1, mode="nearest")
    pose = fit_similarity(camera.points(pixels[:, 0], pixels[:, 1], z).T, points)
    return resect(pixels, points, posed(camera, pose), lens, error)


def refined(
    relief: PhotoRelief, scan: Scan, camera: Camera, lens: LensPrior, sizes: Sequence[int]
) -> Registration | None:
    """One round with the subject at each of these `sizes`, in cells. None if too little matches."""
    found = None
    for size in sizes:
        # The parallax of fine grooves needs finer cells than the matching does.
        sharp, cell = relief.reduced(relief.size / size / _SHARPER), relief.size / size
        reduced = sharp.reduced(cell)
        view = draw_scan(scan, camera, reduced.grid, reduced.shape)
        sigma = _SCAN_BLUR * max(view.spacing, _MIN_SPACING)
        depth = _depth_factor(reduced, view, sigma)
        sigma *= reduced.grid.spacing / sharp.grid.spacing
        found = _registered(sharp.blurred(sigma, camera, depth).reduced(cell), view, lens)
        if found is None:
            break
        camera = found.resection.camera
    return found


def _depth_factor(relief: PhotoRelief, view: ScanView, sigma: float) -> float:
    """Roughly how much deeper the scan's relief is. It needs no exact alignment."""
    ours, theirs = (
        np.abs(normals - smoothed(normals, 3 * sigma))[:2]
        for normals in (smoothed(relief.normals, sigma), view.normals)
    )
    both = np.isfinite(ours + theirs)
    return min(np.median(theirs[both]) / (np.median(ours[both]) + 1e-9), 2) if both.any() else 1


def _registered(relief: PhotoRelief, view: ScanView, lens: LensPrior) -> Registration | None:
    both = relief.mask & np.isfinite(view.normals[2])
    if not both.any():
        return None
    spacing, grid, camera = max(view.spacing, _MIN_SPACING), relief.grid, view.camera
    ours, theirs = _features(relief, view, both, spacing)
    energies = (ours**2).sum((1, 2)) * (theirs**2).sum((1, 2))
    alike = (ours * theirs).sum((1, 2)) / np.sqrt(energies + 1e-9)
    # Each channel counts by its ratio of signal to noise: a painted panel has little relief.
    trust = alike.clip(0.1, 0.95)
    weights = np.sqrt(trust / (1 - trust**2)).astype(np.float32)[:, None, None]
    half = int(np.clip(4 * spacing, 6, max(np.sqrt(both.sum()) / 7, 4)))
    found = match_patches(ours * weights, theirs * weights, half, 3 + int(spacing / 2))

    places = found.places + found.shifts
    z = ndimage.map_coordinates(view.height, places.T, order=1, cval=np.nan)
    good = np.isfinite(z) & (found.likeness > _MIN_LIKENESS)
    if good.sum() < _MIN_PATCHES:
        return None
    x, y = grid.coordinates(places[good, 0], places[good, 1], float)
    points = moved(camera.points(x, y, z[good]).T, np.array(camera.pose))
    pixels = np.column_stack(grid.coordinates(found.places[good, 0], found.places[good, 1], float))
    likeness = found.likeness[good].clip(0, 0.97)
    errors = _PATCH_ERROR * spacing * grid.spacing * np.sqrt(1 - likeness**2) / likeness
    fit = resect(pixels, points, camera, lens, errors)
    agreeing = (fit.misses < spacing * grid.spacing / 2).sum() * (half + 1) ** 2 / ours.any(0).sum()
    return Registration(fit, float(agreeing), float(max(alike[:2].mean(), alike[2:].sum())))


def _features(
    relief: PhotoRelief, view: ScanView, both: np.ndarray, spacing: float
) -> tuple[np.ndarray, np.ndarray]:
    """Slopes and any edges of colour, with the photos' as blurred as the scan's."""
    # At an edge the photos' blur is one-sided, which would shift their relief outwards.
    inner = ndimage.binary_erosion(both, iterations=round(1.5 * spacing))

    def features(side: PhotoRelief | ScanView) -> np.ndarray:
        colour = [] if view.brightness is None else [edges(np.asarray(side.brightness))]
        channels = np.where(inner, np.array([*side.normals[:2], *colour]), np.nan)
        return np.array([evened(channel, *np.multiply(_BAND, spacing)) for channel in channels])

    return features(relief), features(view)
