"""Where on a scan a capture may lie, with no guess of its place, turn or scale.

At each scale the scan is covered with charts: small views that look straight at it, from either
side. The capture's relief is turned and scaled in steps, and correlated with each chart by FFT.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, spatial
from scipy.spatial.transform import Rotation

from ..grid import PixelGrid, scattered
from ..model.camera import Camera
from ..progress import Progress
from ..threads import on_all_cores
from .drawing import ScanView, draw_scan
from .patches import edges, evened, smoothed
from .photo_relief import PhotoRelief
from .scan import MIN_POINTS, Scan
from .similarity import moved, similarity

STAGE = "Finding the photos on the scan"

# Lengths are in a chart's cells.
_CHART, _REACH = 128, 38  # its side, and how far from its middle the subject's own may lie
_SIZES = 32 * 2 ** (np.arange(4) / 8)  # of the subject; the next level's cells are √2 smaller
_TURNS = np.radians(np.arange(0, 360, 7.5))  # so the subject's rim is at most about one cell out
_BAND = 0.6, 2.2  # the blurs between which reliefs are compared
_SEED = 5  # between the points whose normals say from where to look
_SLANT = np.radians(15)  # by which a chart may miss that direction
_MAX_CHARTS = 900  # about half a minute of one core
_PROPOSALS = 4  # of each level


class Proposal(NamedTuple):
    """(n, 2) x and y of pixels, and the (n, 3) points of the scan that they may show.

    `nearby` is the scan around them, thinned.
    """

    pixels: np.ndarray
    points: np.ndarray
    inside_out: bool
    nearby: Scan


@dataclass(frozen=True)
class _Peak:
    """A chart's best match: the subject's size and turn, and the cell of its middle."""

    score: float
    inside_out: bool
    size: float
    turn: float
    middle: np.ndarray
    chart: ScanView
    nearby: Scan

    @property
    def place(self) -> np.ndarray:
        return self.points(np.zeros((1, 2)))[0]

    def points(self, offsets: np.ndarray) -> np.ndarray:
        """On the scan, for (n, 2) rows and columns from the subject's middle, in its sizes."""
        cells = self.middle + self.size * offsets @ _turning(self.turn).T
        z = ndimage.map_coordinates(self.chart.height, cells.T, order=1, cval=np.nan)
        x, y = self.chart.grid.coordinates(cells[:, 0], cells[:, 1], float)
        return moved(np.column_stack([x, y, z]), np.array(self.chart.camera.pose))


def proposals(
    relief: PhotoRelief, camera: Camera, scan: Scan, progress: Progress, width: float | None = None
) -> Iterator[list[Proposal]]:
    """The best few places at each scale, from the largest down or from a likely `width` outwards.

    `width` is the picture's, in the scan's unit.
    """
    template = _Template(relief, camera, coloured=scan.brightness is not None)
    levels = _levels(scan)
    if width is not None:
        likely = width * relief.size / _SIZES.mean()
        levels.sort(key=lambda level: (abs(np.log2(level[0] / likely)) > 0.4, -level[0]))
    done = 0
    for cell, thinned in levels:
        tree, peaks = spatial.KDTree(thinned.points, balanced_tree=False), []
        poses = _chart_poses(thinned, cell, template.facing)[: (_MAX_CHARTS - done) // 2]
        for start in range(0, len(poses), 4):
            progress(STAGE, (done + 2 * start) / _MAX_CHARTS)
            work = partial(_peaks_of_both_sides, template, thinned, tree)
            peaks += [
                peak for some in on_all_cores(work, poses[start : start + 4]) for peak in some
            ]
            peaks = _best_apart(peaks, cell)
        done += 2 * len(poses)
        yield [found for peak in peaks if (found := template.proposal(peak))]
        if done >= _MAX_CHARTS:
            return


def _levels(scan: Scan) -> list[tuple[float, Scan]]:
    """Sizes of cells, from the largest, each with the scan thinned to it."""
    cell = max(0.7 * scan.spacing, np.sqrt(4 * scan.area / _MAX_CHARTS) / (2 * _REACH))
    largest, levels = 1.7 * np.sqrt(scan.area) / _SIZES[0], []  # a third of the subject is on it
    while cell < largest and len(scan.points) >= MIN_POINTS:
        scan = scan.thinned(0.9 * cell) if cell > scan.spacing else scan
        levels.append((float(cell), scan))
        cell *= np.sqrt(2)
    return levels[::-1]


def _seeds(scan: Scan, cell: float) -> tuple[np.ndarray, np.ndarray]:
    """Points spread over a scan, and the normals of its broad shape there, of either sign."""
    seeds = scan.thinned(_SEED * cell).points
    around = seeds[spatial.KDTree(seeds).query(seeds, range(1, min(16, len(seeds)) + 1))[1]]
    around -= around.mean(1, keepdims=True)
    return seeds, np.linalg.eigh(around.mT @ around)[1][..., 0]


def _commonest(normals: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the normals that are near `start`, and which are near that mean."""
    for _ in range(2):
        cosines = normals @ start
        total = (np.sign(cosines) * (np.abs(cosines) > np.cos(_SLANT))) @ normals + 1e-9 * start
        start = total / np.linalg.norm(total)
    return start, np.abs(normals @ start) > np.cos(_SLANT)


def _facing(direction: np.ndarray, middle: np.ndarray, cell: float) -> np.ndarray:
    """The pose of a chart that looks at `middle` from `direction`."""
    turn = Rotation.align_vectors(direction, [0, 0, 1])[0].as_matrix()
    return similarity(_CHART * cell * turn, middle)


def _chart_poses(scan: Scan, cell: float, facing: int) -> list[np.ndarray]:
    """Enough charts to see every part straight on, those that see most first.

    Parts are passed over that have far fewer seeds `facing` one way than the subject has.
    """
    seeds, normals = _seeds(scan, cell)
    tree, left, charts = spatial.KDTree(seeds), np.ones(len(seeds), bool), []
    for seed in np.lexsort(np.floor((seeds - seeds[0]) / (_REACH * cell)).T):
        if not left[seed]:
            continue
        near = np.array(tree.query_ball_point(seeds[seed], 2 * _REACH * cell))
        direction, agree = _commonest(normals[near], normals[seed])
        agree &= np.abs((seeds[near] - seeds[seed]) @ direction) < _SIZES[0] * cell / 2
        unseen = np.union1d(near[agree & left[near]], [seed])
        pose = _facing(direction, seeds[unseen].mean(0), cell)
        offsets = _CHART * moved(seeds[unseen], np.linalg.inv(pose))
        seen = unseen[np.abs(offsets).max(1) < _REACH]
        left[seen], left[seed] = False, False
        if agree.sum() > facing / 4 and len(seen) > facing / 16:
            charts.append((len(seen), pose))
    return [pose for _, pose in sorted(charts, key=lambda chart: -chart[0])]


def _chart(scan: Scan, pose: np.ndarray, side: int = _CHART) -> ScanView:
    camera = Camera(pose=tuple(map(tuple, pose.tolist())))
    return draw_scan(scan, camera, PixelGrid.of((side, side)), (side, side))


def _features(view: ScanView, cell: float = 1) -> list[np.ndarray]:
    """Curvature and any edges of colour, evened. `cell` is a chart's, in pixels of the view."""
    # What drawing and differences blur of a chart, a finer view has yet to lose.
    lacking = np.sqrt(0.8 * max(cell**2 - 1, 0))
    across, up = smoothed(view.normals[:2], lacking)
    pictures = [np.gradient(across, axis=1) - np.gradient(up, axis=0)]
    pictures += [] if view.brightness is None else [edges(smoothed(view.brightness, lacking))]
    return [evened(picture, *np.multiply(_BAND, cell)) for picture in pictures]


def _turning(angle: float) -> np.ndarray:
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


class _Template:
    """The subject as a chart would show it, at every size and turn.

    `facing` is how many of its seeds face the way from which it is seen.
    """

    def __init__(self, relief: PhotoRelief, camera: Camera, *, coloured: bool) -> None:
        relief = relief.reduced(relief.size / 120)
        points = relief.points(camera)[:, relief.mask].T
        subject = Scan(points, relief.brightness[relief.mask] if coloured else None)
        cell = relief.size / _SIZES[0]
        normals = _seeds(subject, cell)[1]
        # Of the directions that most of it faces, the one nearest to the camera's.
        votes = (np.abs(normals @ normals.T) > np.cos(_SLANT)).sum(1) * normals[:, 2] ** 8
        direction, agree = _commonest(normals, normals[votes.argmax()])
        pose, self.facing = (
            _facing(direction * np.sign(direction[2]), points.mean(0), cell),
            agree.sum(),
        )
        view = _chart(subject, pose, 2 * _CHART)

        cells = np.stack(np.meshgrid(*[fft.fftfreq(_CHART, 1 / _CHART)] * 2, indexing="ij"))
        inside = np.hypot(*cells) < _CHART - 2 * _REACH
        spectra = []
        for size in _SIZES:
            zoom = 2 * _SIZES[0] / size
            places = [_turning(-turn) @ cells[:, inside] * zoom + _CHART - 0.5 for turn in _TURNS]
            turned = np.zeros((1 + coloured, len(_TURNS), _CHART, _CHART), np.float32)
            for target, feature in zip(turned, _features(view, zoom), strict=True):
                target[:, inside] = ndimage.map_coordinates(feature, np.stack(places, 1), order=1)
            turned /= np.sqrt((turned**2).sum((2, 3), keepdims=True)) + 1e-9
            spectra.append(fft.rfft2(turned).conj())
        self._spectra = spectra

        some = scattered(len(points), 300)
        rows, cols = np.nonzero(relief.mask)
        self._pixels = np.column_stack(relief.grid.coordinates(rows[some], cols[some]))
        x, y, _ = moved(points[some], np.linalg.inv(pose)).T * _CHART / _SIZES[0]
        self._offsets = np.column_stack([-y, x])

    def peaks(self, chart: ScanView, nearby: Scan) -> list[_Peak]:
        """The best match in a chart, and the best elsewhere in it: a motif may be repeated."""
        seen = fft.rfft2(np.array(_features(chart)))[:, None]
        found = []
        for size, spectra in zip(_SIZES, self._spectra, strict=True):
            relief, *colour = fft.irfft2(spectra * seen, overwrite_x=True)
            scores = np.abs(relief) + colour[0] if colour else np.abs(relief)
            best = np.where(np.isfinite(chart.height), scores.max(0), 0)
            for _ in range(2):
                row, col = np.unravel_index(best.argmax(), best.shape)
                turn = scores[:, row, col].argmax()
                how = bool(relief[turn, row, col] < 0), size, _TURNS[turn], np.array([row, col])
                found.append(_Peak(float(best[row, col]), *how, chart, nearby))
                best[max(row - 3, 0) : row + 4, max(col - 3, 0) : col + 4] = 0
        return [peak for peak in found if peak.score > 0]

    def proposal(self, peak: _Peak) -> Proposal | None:
        """None if little of the subject would lie on the scan."""
        points = peak.points(self._offsets)
        on_scan = np.isfinite(points).all(1)
        if on_scan.mean() < 0.2:
            return None
        return Proposal(self._pixels[on_scan], points[on_scan], peak.inside_out, peak.nearby)


def _peaks_of_both_sides(
    template: _Template, scan: Scan, tree: spatial.KDTree, pose: np.ndarray
) -> list[_Peak]:
    near = np.array(tree.query_ball_point(pose[:3, 3], 0.7 * np.linalg.norm(pose[:3, 0])), int)
    # Anything farther in front or behind is another wall of the chamber.
    near = near[np.abs(moved(scan.points[near], np.linalg.inv(pose))[:, 2]) < _SIZES[-1] / _CHART]
    if len(near) < MIN_POINTS:
        return []
    nearby, behind = scan.take(near), pose * [-1, 1, -1, 1]
    return [
        peak for side in (pose, behind) for peak in template.peaks(_chart(nearby, side), nearby)
    ]


def _best_apart(peaks: list[_Peak], cell: float) -> list[_Peak]:
    """The highest peaks, without those that repeat a higher one's place and side."""
    best: list[_Peak] = []
    for peak in sorted(peaks, key=lambda peak: -peak.score):
        corners = peak.points(np.zeros((1, 2)))
        if len(best) < _PROPOSALS and not any(
            np.linalg.norm(corners - other.place) < 3 * cell and peak.inside_out == other.inside_out
            for other in best
        ):
            best.append(peak)
    return best
