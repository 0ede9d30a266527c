"""How photos have moved: one by one, or all that follow a bump to the tripod.

A new light changes a photo's detail, so plain correlation between two photos misleads. Instead we
ask, for every motion, what share of the detail the best blend of other photos explains.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import fft, ndimage

from .motion import Motion
from .prediction import correlations, cosines, least_squares, nearest
from .pyramid import Level, Pyramid, bands, block_means, contrast_of, orthonormal_mixes

WELL_EXPLAINED = 0.85
"""Of the usual share of detail: such a photo has not moved."""
POORLY_EXPLAINED = 0.45
"""Of the usual share of detail: such a photo is not in its place."""

_REACH = 0.25  # of a window
_MIN_SHIFT = 0.75  # pixels of a level; less is within what a new light does to an edge
_MIN_GAIN = 1.5  # shadows and highlights that move with the light explain less than this
_MIN_RISE = 0.15  # of all the detail
_MIN_TURN = 0.4  # pixels of the stack that a turn or zoom moves the surface, root mean square
_TURNS, _ZOOMS = (0, -4, 4, -8, 8), (1, 0.945, 1.06)  # starts, a pixel apart on the coarsest level
_FINEST = 400  # pixels across; a turn is then good to 0.01°
_POINTS = 6000
_GROUP = 6  # photos compared on each side of a possible bump
_PROBES = 4  # photos that vote on a bump
_TRIES = 2  # cuts that prove sound, before a level is given up
_ACROSS = 0.85  # photos across a cut have less alike lights than photos on one side


@dataclass(frozen=True)
class Match:
    """The best `shift`, as right + i·down in a level's pixels, and the share explained."""

    shift: complex
    there: float
    in_place: float


@dataclass(frozen=True)
class Bump:
    """The camera moved just before photo `start`; unless `mended`, by more than the `motion`."""

    start: int
    motion: Motion
    mended: bool


def find_motion(pyramid: Pyramid, index: int, others: np.ndarray, usual: np.ndarray) -> Motion:
    """How photo `index` has moved against `others`, beyond what the pyramid has undone.

    `usual` is the share of detail that is explained in each level if a photo has not moved.
    """
    before = pyramid.motions[index]
    unmoved = _shares(pyramid, index, others)
    if not (unmoved < WELL_EXPLAINED * usual).any():
        return Motion()
    _follow_shift(pyramid, index, others, usual)
    shifted, shares = pyramid.motions[index], _shares(pyramid, index, others)
    if turn := _turn_and_zoom(pyramid, index, others, shares[0] / usual[0]):
        overview = pyramid.overview
        left = pyramid.left_over(overview, others[0]) - pyramid.left_over(overview, index)
        pyramid.place(index, shifted.after(Motion.of(1, left)).after(turn))
        turned = _shares(pyramid, index, others)
        better = (
            _gained(unmoved, turned)
            & (turned > shares + _MIN_RISE / 3)
            & (turned > POORLY_EXPLAINED * usual)
        )
        if not better.any():
            pyramid.place(index, shifted)
    found = pyramid.motions[index]
    pyramid.place(index, before)
    return Motion() if found == before else before.inverse().after(found)


def _shares(pyramid: Pyramid, index: int, others: np.ndarray) -> np.ndarray:
    return np.array(
        [v.explained(index, others) if pyramid.shows(v, index) else np.nan for v in pyramid.levels]
    )


def _gained(before: np.ndarray | float, after: np.ndarray | float) -> np.ndarray:
    """Whether the explained share has risen by more than a change of light could feign."""
    return after > np.maximum(np.minimum(_MIN_GAIN * before, (1 + before) / 2), before + _MIN_RISE)


def _follow_shift(pyramid: Pyramid, index: int, others: np.ndarray, usual: np.ndarray) -> None:
    """Place a photo by the shift in the coarsest level that shows one, refined in finer ones."""
    reach = np.inf
    for level, share in zip(pyramid.levels, usual, strict=True):
        first = reach == np.inf
        if not pyramid.shows(level, index) or (
            first and level.explained(index, others) > WELL_EXPLAINED * share
        ):
            continue
        found = match(level.contrast[index], _basis(level.contrast[others]))
        clear = _gained(found.in_place, found.there) and abs(found.shift) > _MIN_SHIFT
        # After a clear gain less will do: a photo that has turned too is only roughly in place.
        if (first and not clear) or found.there < POORLY_EXPLAINED * share * (0.6 if first else 1):
            continue
        shift = found.shift * level.scale
        shift += pyramid.left_over(level, others[0]) - pyramid.left_over(level, index)
        if abs(shift) < reach:
            reach = level.scale
            pyramid.place(index, pyramid.motions[index].after(Motion.of(1, shift)))


def match(photo: np.ndarray, basis: np.ndarray) -> Match:
    """Where a photo's (windows, rows, cols) contrast lies against orthonormal images like it."""
    reach = [max(1, int(_REACH * length)) for length in photo.shape[1:]]
    size = [fft.next_fast_len(n + r + 2, True) for n, r in zip(photo.shape[1:], reach, strict=True)]
    spectra = (fft.rfft2(photo, size) * fft.rfft2(basis, size).conj()).sum(1)
    shares = np.square(fft.irfft2(spectra, size)).sum(0) / (np.vdot(photo, photo) + 1e-12)
    shares = shares[np.ix_(*(np.arange(-r - 1, r + 2) for r in reach))]
    inner = shares[1:-1, 1:-1]
    row, col = np.add(np.unravel_index(inner.argmax(), inner.shape), 1)
    down = row - 1 - reach[0] + _summit(shares[row - 1 : row + 2, col])
    right = col - 1 - reach[1] + _summit(shares[row, col - 1 : col + 2])
    return Match(complex(right, down), float(shares[row, col]), float(inner[reach[0], reach[1]]))


def _basis(images: np.ndarray) -> np.ndarray:
    """Orthonormal images that span most of `images`."""
    flat = images.reshape(len(images), -1)
    mixes = orthonormal_mixes((flat @ flat.T).astype(float)).astype(np.float32)
    return (mixes.T @ flat).reshape(-1, *images.shape[1:])


def _summit(three: np.ndarray) -> float:
    """The top of the Gaussian through three samples, from the middle one."""
    before, middle, after = np.log(np.maximum(three, 1e-12))
    bend = before - 2 * middle + after
    return float(np.clip((before - after) / (2 * bend), -0.5, 0.5)) if bend < 0 else 0.0


class _TurnSearch:
    """The contrast of a photo and of the others at one size, for a turn and a zoom.

    Places are complex, as in `Motion`: pixels of the stack from the picture's centre.
    """

    def __init__(self, pyramid: Pyramid, contrast: np.ndarray, near: np.ndarray, size: int) -> None:
        self.photo, self.others, self.size = contrast[0], contrast[1:], size
        rows, cols = pyramid.box
        corner = complex(cols.start, rows.start) + (size - 1) / 2 * (1 + 1j)
        self.origin = corner - complex(pyramid.mask.shape[1] - 1, pyramid.mask.shape[0] - 1) / 2
        inside = np.flatnonzero(near)
        self.points = inside[:: len(inside) // _POINTS + 1]
        down, right = np.unravel_index(self.points, near.shape)
        self.places = self.origin + size * (right + 1j * down)

    @classmethod
    def of(cls, pyramid: Pyramid, photos: list[int], size: int) -> "_TurnSearch":
        """From the overview if that is fine enough, and otherwise from the stack."""
        level, fewer = pyramid.overview, size // pyramid.reduction
        if size == pyramid.reduction:
            return cls(pyramid, level.contrast[photos, 0], level.near[0], size)
        if fewer:
            near = block_means(level.near[0].astype(np.float32), fewer) > 0.5
            images = list(block_means(level.images[photos, 0], fewer))
        else:
            near = block_means(pyramid.mask[pyramid.box].astype(np.float32), size) > 0
            images = [block_means(pyramid.cut(index, pyramid.box), size) for index in photos]
        contrast = [
            contrast_of(image, np.add(*bands(image)), brightness, near)
            for image, brightness in zip(images, level.brightness[photos], strict=True)
        ]
        return cls(pyramid, np.array(contrast), near, size)

    def seen(self, motion: Motion, places: np.ndarray) -> np.ndarray:
        """The photo's contrast at these places, once the motion is undone."""
        pixels = (motion.factor * places + motion.offset - self.origin) / self.size
        return ndimage.map_coordinates(self.photo, [pixels.imag, pixels.real], order=1)

    def best_start(self) -> Motion:
        """Try each start, with the shift that suits it best."""
        down, right = np.indices(self.photo.shape)
        places, basis = self.origin + self.size * (right + 1j * down), _basis(self.others[:, None])
        shares = {}
        for turn, zoom in product(_TURNS, _ZOOMS):
            factor = Motion(turn=turn, zoom=zoom).factor
            start = Motion.of(factor, (1 - factor) * self.places.mean())
            found = match(self.seen(start, places)[None], basis)
            shares[start.after(Motion.of(1, self.size * found.shift))] = found.there
        return max(shares, key=lambda motion: shares[motion])

    def refine(self, motion: Motion, steps: int) -> Motion:
        """Gauss-Newton on the motion and the blend together, as Lucas and Kanade do for a shift."""
        others = self.others.reshape(len(self.others), -1)
        basis, middle = others.take(self.points, 1), self.places.mean()
        photo = self.seen(motion, self.places)
        blend = (least_squares(photo, basis, 1.0) @ others).reshape(self.photo.shape)
        down, right = (slope.take(self.points) / self.size for slope in np.gradient(blend))
        outwards = (right - 1j * down) * (self.places - middle)
        columns = np.vstack([basis, right, down, outwards.real, -outwards.imag], dtype=np.float32)
        for step in range(steps):
            photo = self.seen(motion, self.places) if step else photo
            moves = -least_squares(photo, columns, 1.0)[-4:].astype(float)
            shift, change = complex(*moves[:2]), complex(*moves[2:])
            change = change if abs(change) < 0.1 else 0j  # no detail holds the fit
            motion = motion.after(Motion.of(1 + change, shift - change * middle))
        return motion

    def explained(self, motion: Motion) -> float:
        """The share of the photo's contrast that the others explain, once the motion is undone."""
        photo = self.seen(motion, self.places)
        parts = _basis(self.others.reshape(len(self.others), -1).take(self.points, 1)) @ photo
        return float(parts @ parts / (photo @ photo + 1e-12))

    def sweep(self, motion: Motion) -> float:
        """How far its turn and zoom move the surface, as the root mean square in stack pixels."""
        return abs(motion.factor - 1) * float(self.places.std())


def _turn_and_zoom(pyramid: Pyramid, index: int, others: np.ndarray, share: float) -> Motion:
    """The motion that is left, coarse to fine; none unless it turns or zooms enough to matter.

    `share` is how much of its usual detail the overview explains; the less, the wider the search.
    """
    photos, motion = [index, *others], Motion()
    if min(pyramid.overview.inside.shape[1:]) < 24:
        return motion
    search = _TurnSearch.of(pyramid, photos, pyramid.reduction)
    if share < (WELL_EXPLAINED + POORLY_EXPLAINED) / 2:
        coarse = _TurnSearch.of(pyramid, photos, 2 * pyramid.reduction)
        motion = coarse.refine(coarse.best_start() if share < POORLY_EXPLAINED else motion, 3)
    motion = search.refine(motion, 1)
    if search.sweep(motion) < max(_MIN_TURN / 2, search.size / 12):
        return Motion()
    motion = search.refine(motion, 4)
    # The finer levels have the last word, but they cost more, and the overview must agree.
    if search.explained(motion) < search.explained(Motion()) + _MIN_RISE / 6:
        return Motion()
    longest = max(part.stop - part.start for part in pyramid.box)
    if search.sweep(motion) >= _MIN_TURN and (size := -(-longest // _FINEST)) < pyramid.reduction:
        motion = _TurnSearch.of(pyramid, photos[:5], size).refine(motion, 4)
    return motion if search.sweep(motion) >= _MIN_TURN else Motion()


def undo_bumps(pyramid: Pyramid, usable: np.ndarray) -> list[Bump]:
    """Find where the camera moved and stayed, and place the later photos of `pyramid` to match.

    The later photos all vouch for each other, so none of them would be seen to have moved.
    """
    order = np.flatnonzero(usable)
    cuts = list(range(2, len(order) - 1))
    bumps = []
    for level in pyramid.levels:
        misses = 0
        while cuts and misses < _TRIES:
            cut = weakest_link(level, order, cuts)
            cuts.remove(cut)
            if (bump := undo_bump(pyramid, order, cut)) is None:
                misses += 1
                continue
            bumps.append(bump)
            if not bump.mended:  # it stays a weak link, and would be found again nearby
                cuts = [other for other in cuts if abs(other - cut) >= _GROUP]
    return sorted(bumps, key=lambda bump: bump.start)


def weakest_link(level: Level, order: np.ndarray, cuts: list[int]) -> int:
    """The cut in the photos `order` across which they have the least detail in common."""
    alike = cosines(level.gram[order][:, order]) ** 2
    np.fill_diagonal(alike, 0)
    alike /= alike.max(1, keepdims=True) + 1e-12

    def tie(cut: int) -> float:
        across = slice(max(cut - _GROUP, 0), cut), slice(cut, cut + _GROUP)
        return max(alike[across].max(1).mean(), alike[across[::-1]].max(1).mean())

    return min(cuts, key=tie)


def undo_bump(pyramid: Pyramid, order: np.ndarray, cut: int) -> Bump | None:
    """Ask the photos on the shorter side of a cut where they lie relative to the other side."""
    earlier, later = order[:cut][::-1], order[cut:]
    shorter, longer = sorted((later, earlier), key=len)
    probes, fixed = shorter[:_PROBES].tolist(), longer[: 2 * _GROUP]
    likeness = correlations(pyramid.shading(np.array([*probes, *fixed])))
    among_fixed = np.arange(len(likeness)) >= len(probes)
    others = [fixed[nearest(row, among_fixed, i) - len(probes)] for i, row in enumerate(likeness)]
    shares = [
        [level.explained(index, rest) for level in pyramid.levels]
        for index, rest in zip(fixed, others[len(probes) :], strict=True)
    ]
    usual = _ACROSS * np.median(shares, axis=0)
    pairs, votes = list(zip(probes, others, strict=False)), max(2, len(probes) - 1)
    if sum((_shares(pyramid, *pair) < WELL_EXPLAINED * usual).any() for pair in pairs) < votes:
        return None
    found: list[Motion] = []
    for pair in pairs:
        found.append(find_motion(pyramid, *pair, usual))
        if sum(not motion for motion in found) > len(pairs) - votes:
            return None
    if not (motion := _agreed(list(filter(None, found)), votes, pyramid.mask.shape)):
        return None
    motion = motion if shorter is later else motion.inverse()
    for index in range(order[cut], len(pyramid.motions)):
        pyramid.place(index, pyramid.motions[index].after(motion))
    coarse = np.array([level.scale >= 1 for level in pyramid.levels])
    apart = sum(
        (_shares(pyramid, *pair) < POORLY_EXPLAINED * usual)[coarse].any() for pair in pairs
    )
    return Bump(int(order[cut]), motion, mended=bool(apart < votes))


def _agreed(motions: list[Motion], votes: int, shape: tuple[int, ...]) -> Motion:
    """The median motion, if enough of them are close to it."""
    # In pixels: the shift, and what turn and zoom do a third of the picture from its centre.
    lever = max(shape) / 3
    moves = np.array([(m.offset, lever * (m.factor - 1)) for m in motions])
    middle = np.median(moves.real, axis=0) + 1j * np.median(moves.imag, axis=0)
    close = np.linalg.norm(moves - middle, axis=1) < 0.35 * np.linalg.norm(middle)
    return Motion.of(1 + middle[1] / lever, middle[0]) if close.sum() >= votes else Motion()
