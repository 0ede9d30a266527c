"""From captures in any order to their places on the wall."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from ...grid import PixelGrid, unit
from ...progress import Progress, silent
from ...threads import in_parallel
from ..similarity import fit_similarity
from .adjustment import Adjustment, Overlap, adjust, typical_length
from .links import Features, Link, find_link
from .pieces import Correction, Piece
from .rectifying import Rectified, footprint, rectify, wall_grid
from .ties import MIN_TIES, tie_on_wall

_ROUNDS = 2  # of tying on the wall and adjusting
_MAX_DRIFT = 0.1  # picture widths by which a loop of captures may fail to close at first
_TURNED_LOOSER = 3.0  # lamps that were fitted to the opposite relief have bent it more
_TURNING_COST = 1.5  # times the misfit, for turning every capture against its own evidence


@dataclass(frozen=True, eq=False)
class Layout:
    """Pieces in their places. The wall's z is square to it, and its x is the first piece's.

    Attributes
    ----------
    views
        Each piece over the `grid` of this `shape`, at the working size.
    disagreeing
        Pairs of pieces that cover the same part of the wall, and do not match there.
    to_scan
        The 4 x 4 similarity from the wall's axes to a scan's; None if there is no scan.
    """

    pieces: Sequence[Piece]
    fit: Adjustment
    corrections: Sequence[Correction]
    grid: PixelGrid
    shape: tuple[int, int]
    views: Sequence[Rectified]
    disagreeing: Sequence[tuple[int, int]] = ()
    to_scan: np.ndarray | None = None


def find_links(pieces: Sequence[Piece], progress: Progress = silent) -> list[Link]:
    """Every pair that matches, best first."""
    features = for_each(Features.of, pieces, "Finding features", progress)
    pairs = list(combinations(range(len(pieces)), 2))
    links = for_each(partial(find_link, features), pairs, "Finding overlaps", progress)
    return sorted(filter(None, links), key=lambda link: -link.likeness)


def largest_group(count: int, links: Sequence[Link]) -> list[int]:
    """The most pieces that hang together; among equals, those given first."""
    groups = np.arange(count)
    for link in links:
        if not link.ambiguous:
            ends = groups[link.pair]
            groups[groups == ends.max()] = ends.min()
    return np.flatnonzero(groups == np.bincount(groups).argmax()).tolist()


def lay_out(
    pieces: Sequence[Piece], links: Sequence[Link], group: list[int], progress: Progress = silent
) -> Layout:
    """Join one `group` of the pieces. The layout counts its members from 0."""
    pieces = [pieces[index] for index in group]
    links = [
        replace(link, overlap=replace(o, first=group.index(o.first), second=group.index(o.second)))
        for link in links
        if (o := link.overlap).first in group and o.second in group and not link.ambiguous
    ]
    # Ties say which captures are opposed, and their parallax which side is right.
    ways = [_first_fit(pieces, links, sign, progress) for sign in (1, -1)[: 1 + bool(links)]]
    return _settled(pieces, min(ways, key=_cost), progress)


def inside_out(layout: Layout, progress: Progress = silent) -> Layout:
    """The same pieces joined again, with the opposite relief."""
    turned = [correction.depth < 0 for correction in layout.corrections]
    links = [
        Link(overlap, 1.0, turned[overlap.first] != turned[overlap.second])
        for overlap in layout.fit.overlaps
        if overlap.second is not None
    ]
    fit = _first_fit(layout.pieces, links, 1 if turned[0] else -1, progress)
    return _settled(layout.pieces, fit, progress)


def _settled(pieces: Sequence[Piece], fit: Adjustment, progress: Progress) -> Layout:
    pieces = [
        replace(piece, prior=replace(piece.prior, bend=_TURNED_LOOSER * piece.prior.bend))
        if correction.depth < 0
        else piece
        for piece, correction in zip(pieces, fit.corrections, strict=True)
    ]
    layout = _squared(pieces, fit, None, progress)
    for _ in range(_ROUNDS * bool(fit.overlaps)):
        layout = refined(layout, [], progress)
    return layout


def _first_fit(
    pieces: Sequence[Piece], links: Sequence[Link], sign: int, progress: Progress
) -> Adjustment:
    """Chain the pieces along their best links, with the first one turned if `sign` is -1."""
    placed = {0: replace(Correction.none(pieces[0]), depth=float(sign))}
    while len(placed) < len(pieces):
        link = next(k for k in links if len(placed.keys() & k.pair) == 1)
        (old, seen), (new, own) = sorted(link.overlap.sides, key=lambda side: side[0] not in placed)
        depth = placed[old].depth * (-1 if link.opposite else 1)
        alone = replace(Correction.none(pieces[new]), depth=depth)
        placed[new] = replace(
            alone, pose=fit_similarity(alone.points(own), placed[old].points(seen))
        )
    corrections = [placed[index] for index in range(len(pieces))]
    # A link that the better ones contradict is between two copies of a motif.
    overlaps = [
        k.overlap for k in links if typical_length(k.overlap.gaps(corrections)) < _MAX_DRIFT
    ]
    return adjust(pieces, corrections, overlaps, progress)


def _cost(fit: Adjustment) -> float:
    misfit = np.mean([typical_length(part.gaps) for part in fit.equations] or [0])
    turned = np.mean([correction.depth < 0 for correction in fit.corrections])
    return float(misfit * _TURNING_COST**turned)


def refined(layout: Layout, scan_ties: list[Overlap], progress: Progress) -> Layout:
    """Tie every pair that the layout lays over one another, and adjust."""
    pairs = list(combinations(range(len(layout.pieces)), 2))
    tie = partial(tie_on_wall, layout.views, layout.corrections, layout.grid)
    found = dict(zip(pairs, for_each(tie, pairs, "Tying the captures", progress), strict=True))
    earlier = {(o.first, o.second): o for o in layout.fit.overlaps}
    overlaps = [o for pair in pairs if (o := found[pair][0] or earlier.get(pair))]
    fit = adjust(layout.pieces, layout.corrections, overlaps + scan_ties, progress)
    disagreeing = [
        pair for pair, (ties, tried) in found.items() if not ties and tried > 3 * MIN_TIES
    ]
    return replace(_squared(layout.pieces, fit, layout.to_scan, progress), disagreeing=disagreeing)


def _squared(
    pieces: Sequence[Piece], fit: Adjustment, to_scan: np.ndarray | None, progress: Progress
) -> Layout:
    """The layout of a fit, in axes that are square to its best plane."""
    points = np.vstack(
        [c.points(p.sample(500)) for p, c in zip(pieces, fit.corrections, strict=True)]
    )
    centre, axes = points.mean(0), np.eye(3)
    for _ in range(3):
        x, y, z = axes @ (points - centre).T
        slopes = np.linalg.lstsq(np.column_stack([x, y]), z)[0]
        out = unit(np.append(-slopes, 1) @ axes)
        up = unit(np.cross(out, fit.corrections[0].pose[:3, 0]))
        axes = np.array([np.cross(up, out), up, out])
    change = np.eye(4)
    change[:3] = np.column_stack([axes, -axes @ centre]) / fit.corrections[0].scale
    corrections = [replace(c, pose=change @ c.pose) for c in fit.corrections]
    both = list(zip(pieces, corrections, strict=True))
    spacing = float(np.median([piece.grid.spacing * c.scale for piece, c in both]))
    grid, shape = wall_grid(np.vstack([footprint(*each) for each in both]), spacing)
    views = for_each(
        lambda each: rectify(each[0], each[1], grid, shape), both, "Rectifying", progress
    )
    to_scan = None if to_scan is None else to_scan @ np.linalg.inv(change)
    return Layout(pieces, fit, corrections, grid, shape, views, to_scan=to_scan)


def for_each(work: Callable, items: Sequence, stage: str, progress: Progress) -> list[Any]:
    """`work` of each item, on all cores, as one stage."""
    return in_parallel(work, items, partial(progress, stage))
