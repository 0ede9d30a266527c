"""A bump to the tripod: every later photo has moved, so they all vouch for each other."""

from dataclasses import dataclass

import numpy as np

from .alignment import explained, find_shift, has_turned
from .prediction import correlations, nearest
from .views import View, Views

_GROUP = 6  # photos compared on each side of a possible bump
_PROBES = 4
_TRIES = 2
_ACROSS = 0.85  # photos across a cut have less alike lights than photos on one side


@dataclass(frozen=True)
class Bump:
    """The camera moved just before photo `start`. If it `turned`, the `shift` is not all."""

    start: int
    shift: np.ndarray
    turned: bool


def undo_bumps(views: Views, usable: np.ndarray) -> list[Bump]:
    """Find where the camera moved and stayed, and place the later photos of `views` to match."""
    order = np.flatnonzero(usable)
    cuts = list(range(2, len(order) - 1))
    bumps = []
    for view in views.all:
        misses = 0
        while cuts and misses < _TRIES:
            cut = _weakest_link(view, order, cuts)
            cuts.remove(cut)
            if (bump := _undo_bump(views, order, cut)) is None:
                misses += 1
                continue
            bumps.append(bump)
            if bump.turned:  # it stays a weak link, and would be found again nearby
                cuts = [other for other in cuts if abs(other - cut) >= _GROUP]
    return sorted(bumps, key=lambda bump: bump.start)


def _weakest_link(view: View, order: np.ndarray, cuts: list[int]) -> int:
    """The cut across which photos have the least detail in common."""
    alike = correlations(view.contrast[order].reshape(len(order), -1)) ** 2
    np.fill_diagonal(alike, 0)
    alike /= alike.max(1, keepdims=True) + 1e-12

    def tie(cut: int) -> float:
        before, after = slice(max(cut - _GROUP, 0), cut), slice(cut, cut + _GROUP)
        return max(alike[before, after].max(1).mean(), alike[after, before].max(1).mean())

    return min(cuts, key=tie)


def _undo_bump(views: Views, order: np.ndarray, cut: int) -> Bump | None:
    """Ask the photos on the shorter side of a cut where they lie relative to the other side."""
    earlier, later = order[:cut][::-1], order[cut:]
    shorter, longer = sorted((later, earlier), key=len)
    probes, fixed = shorter[:_PROBES].tolist(), longer[: 2 * _GROUP]
    likeness = correlations(views.overview.shading(np.array([*probes, *fixed]))[0])
    among_fixed = np.arange(len(likeness)) >= len(probes)
    others = [fixed[nearest(row, among_fixed, i) - len(probes)] for i, row in enumerate(likeness)]
    shares = [
        [explained(view.contrast[index], view.contrast[rest]) for view in views.all]
        for index, rest in zip(fixed, others[len(probes) :], strict=True)
    ]
    usual = _ACROSS * np.median(shares, axis=0)
    pairs = list(zip(probes, others, strict=False))
    votes = max(2, len(probes) - 1)

    shifts = [find_shift(views, index, rest, usual) for index, rest in pairs]
    shift = _agreed([found for found in shifts if found is not None], votes)
    if shift is not None:
        shift = shift if shorter is later else -shift
        for index in range(order[cut], len(views.shifts)):
            views.place(index, views.shifts[index] + shift)
    apart = [
        (index, rest)
        for index, rest in pairs
        if any(
            explained(view.contrast[index], view.contrast[rest]) < 0.7 * share
            for view, share in zip(views.all, usual, strict=True)
        )
    ]
    turned = len(apart) >= votes and sum(has_turned(views, *pair) for pair in apart) >= 2
    if shift is None and not turned:
        return None
    return Bump(int(order[cut]), np.zeros(2) if shift is None else shift, turned)


def _agreed(shifts: list[np.ndarray], votes: int) -> np.ndarray | None:
    """The median shift, if enough of them are close to it."""
    if len(shifts) < votes:
        return None
    middle = np.median(shifts, axis=0)
    close = np.linalg.norm(shifts - middle, axis=1) < 0.35 * np.hypot(*middle)
    return middle if close.sum() >= votes else None
