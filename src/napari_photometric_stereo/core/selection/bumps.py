"""A bump to the tripod: every later photo has moved, so they all vouch for each other."""

from dataclasses import dataclass

import numpy as np

from .alignment import explained, find_shift, has_turned
from .prediction import correlations
from .views import View, Views

_GROUP = 6  # photos compared on each side of a possible bump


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
        while cuts:
            cut = _weakest_link(view, order, cuts)
            cuts.remove(cut)
            if (bump := _undo_bump(views, order, cut)) is None:
                break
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
    earlier, later = order[:cut][-_GROUP:], order[cut:][:_GROUP]
    longer = max(earlier, later, key=len)
    usual = np.array(
        [explained(v.contrast[longer[::2]], v.contrast[longer[1::2]]) for v in views.all]
    )
    shift = find_shift(views, later, earlier, usual)
    if shift is not None:
        for index in range(order[cut], len(views.shifts)):
            views.place(index, views.shifts[index] + shift)
    across = [explained(view.contrast[later], view.contrast[earlier]) for view in views.all]
    turned = bool((across < 0.6 * usual).any()) and has_turned(views, later, earlier)
    if shift is None and not turned:
        return None
    return Bump(int(order[cut]), np.zeros(2) if shift is None else shift, turned)
