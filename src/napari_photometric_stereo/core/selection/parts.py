"""Several captures in one folder: where the scene changes for good."""

import numpy as np

from .prediction import cosines, nearest
from .pyramid import Level, Pyramid, block_means
from .registration import undo_bump, weakest_link

MIN_PHOTOS_OF_PART = 3
"""Fewer photos of something else are faults of their own."""

# If only the middle of the picture changes, a shorter run is something that lay on the subject.
_MIN_PHOTOS_OF_SIDE = 6
_SAME_SHARPNESS = 0.85  # the blurrier side's share of fine detail, over the sharper side's
_PROBES = 4  # photos on each side of a cut, that are predicted to test it
_MIN_WITHIN = 0.25  # share of a photo's detail that its own side must predict; noise gives less
# What the other side predicts, over what its own does. Another scene gives under 0.1, and the same
# one lit from opposite sides over 0.4, or 0.2 if it is smooth and has detail only at its outline.
_MAX_ACROSS, _MAX_MIDDLE_ACROSS = 0.13, 0.35
_MAX_COARSE_ACROSS = 0.65  # the same ratio for coarse detail, which blurred photos still share
_BLACK = 0.04  # of the usual level: such a photo shows no scene


def find_parts(linear: np.ndarray, usable: np.ndarray, mask: np.ndarray | None) -> list[range]:
    """The photos of each capture in a (frames, rows, cols) stack, judged by the `usable` ones.

    The scene changes where neither side explains the other's detail, and no motion mends that.
    """
    sparse = linear[:, ::4, ::4]
    levels = sparse.mean((1, 2))
    order = np.flatnonzero(usable & (levels > _BLACK * np.median(levels)))
    if len(order) < 2 * MIN_PHOTOS_OF_PART or min(linear.shape[1:]) < 24:
        return [range(len(linear))]
    if mask is None:
        usual = sparse[order].mean(0)
        lit = usual >= 0.05 * np.percentile(usual, 99)
        mask = lit.repeat(4, 0).repeat(4, 1)[: linear.shape[1], : linear.shape[2]]
    views = Pyramid(linear, mask | ~mask.any(), tiles=False)
    starts = _changes(views, views.overview, order, MIN_PHOTOS_OF_PART, _MAX_ACROSS)
    # A coin that is turned over leaves its outline and its ground as they were.
    if not starts and (middle := _middle(views.overview)):
        starts = _changes(views, middle, order, _MIN_PHOTOS_OF_SIDE, _MAX_MIDDLE_ACROSS)
    starts = [0, *starts, len(linear)]
    return list(map(range, starts, starts[1:]))


def _changes(views: Pyramid, view: Level, order: np.ndarray, fewest: int, most: float) -> list[int]:
    """The first photo of each new scene, as `view` shows it."""
    cuts = list(range(fewest, len(order) - fewest + 1))
    if not cuts:
        return []
    cut = weakest_link(view, order, cuts)
    if _across(view, order, cut) > most:
        return []
    # A run of blurred photos shares no fine detail with the rest either, but coarse detail.
    changed = _is_as_sharp(view, order, cut)
    changed = changed or _across(_coarser(view), order, cut) <= _MAX_COARSE_ACROSS
    changed = changed and undo_bump(views, order, cut) is None
    before, after = (_changes(views, view, side, fewest, most) for side in np.split(order, [cut]))
    return [*before, *([int(order[cut])] if changed else []), *after]


def _is_as_sharp(view: Level, order: np.ndarray, cut: int) -> bool:
    """Whether the photos on both sides of a cut have a like share of fine detail."""
    fine, coarse = np.abs(view.samples[order]).mean(-1).T
    sharpness = fine / (coarse + 1e-12)
    sides = np.median(sharpness[:cut][-_PROBES:]), np.median(sharpness[cut:][:_PROBES])
    return bool(min(sides) > _SAME_SHARPNESS * max(sides))


def _middle(view: Level) -> Level | None:
    """The middle of a view, half as wide and high; None if that shows too little."""
    rows, cols = (slice(length // 4, length - length // 4) for length in view.inside.shape[1:])
    inside = view.inside[:, rows, cols]
    if min(inside.shape[1:]) < 24 or inside.mean() < 0.5:
        return None
    return Level(view.images[..., rows, cols].copy(), inside, view.scale)


def _across(view: Level, order: np.ndarray, cut: int) -> float:
    """How well each side of a cut explains the other, over how well it explains itself."""
    likeness, ratios = np.abs(cosines(view.gram)), []
    earlier, later = order[:cut][::-1], order[cut:]
    for own, other in (earlier, later), (later, earlier):
        sides = [np.isin(np.arange(len(likeness)), side) for side in (own, other)]
        shares = np.array(
            [
                [view.explained(index, nearest(likeness[index], side, index)) for side in sides]
                for index in own[:_PROBES]
            ]
        )
        # Lights that go round in order differ between the sides, but least near the cut.
        within, across = np.median(shares[:, 0]), shares[:, 1].max()
        ratios.append(across / within if within > _MIN_WITHIN else np.inf)
    return max(ratios)


def _coarser(view: Level) -> Level:
    images = block_means(view.images, 3)
    return Level(images, block_means(view.inside.astype(np.float32), 3) > 0, 3 * view.scale)
