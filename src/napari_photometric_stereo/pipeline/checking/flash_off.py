"""Which photo shows the steady light alone: by the user's word, its name, its tag or its look."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import PurePath

import numpy as np

from ...core.selection.ambient import FlashOff, find_flash_off, too_dim_for_a_flash
from ...io.photos.sequences import Photos
from ...report.selection import Judgement
from ...report.verdict import Choice
from ..settings import Settings, frame_indices

_NAME = re.compile(
    r"(?<![a-z])(ambient|amb|dark|black|unlit|no.?(flash|light)|(flash|lights?).?off)"
    r"(frame|light)?(?![a-z])"
)
_MAX_DECLARED = 1 / 3  # of the photos: a word or tag that more of them have says nothing of one


@dataclass(frozen=True)
class FlashOffChoice:
    """The photo to subtract, and all the photos that are `set_aside` for having had no flash.

    `undecided` may be a flash-off photo, or be lit from low down. It is not subtracted.
    """

    subtracted: int | None = None
    undecided: int | None = None
    set_aside: dict[int, Judgement] = field(default_factory=dict)
    choices: tuple[Choice, ...] = ()
    notes: tuple[str, ...] = ()


def choose_flash_off(
    photos: Photos, linear: np.ndarray, usable: np.ndarray, listed: np.ndarray, settings: Settings
) -> FlashOffChoice:
    """Among the `usable` photos, unless the user names one. Those `listed` have a given light."""
    names = photos.names
    named = _named_as_unlit(names)
    if settings.ambient and (settings.ambient != "none" or "none" in names):
        found = FlashOff(frame_indices([settings.ambient], names).pop())
        choice = Choice("ambient", settings.ambient, "set by the user")
        return FlashOffChoice(found.index, None, _set_aside(found, names, named), (choice,))
    if settings.method != "auto":
        return FlashOffChoice()

    message = "taken without the flash, as its name says; it was not subtracted"
    unlit = np.flatnonzero(usable & named & too_dim_for_a_flash(linear)).tolist()
    set_aside = dict.fromkeys(unlit, Judgement(False, 0.0, (), message))
    declared = named | _tagged_as_unlit(photos)
    seen = None if settings.ambient else find_flash_off(linear, usable, listed, declared)
    if seen is None:
        return FlashOffChoice(set_aside=set_aside)
    name = names[seen.index]
    if seen.doubt:
        note = (
            f"{name} may show the steady light alone, but {seen.doubt}, so it was not subtracted. "
            "If it had no flash, name it as the flash-off photo."
        )
        return FlashOffChoice(None, seen.index, set_aside, notes=(note,))
    choice = Choice("ambient", name, "it shows only light that all photos share")
    note = (
        f"{name} shows the steady light alone, with no flash, so it was subtracted from the other "
        "photos. Set the flash-off photo to 'none' to leave them as they are."
    )
    set_aside |= _set_aside(seen, names, named)
    return FlashOffChoice(seen.index, None, set_aside, (choice,), (note,))


def _set_aside(found: FlashOff, names: Sequence[str], named: np.ndarray) -> dict[int, Judgement]:
    """A photo that is named for its lack of a flash was meant so, and is no misfire."""
    messages = dict.fromkeys(found.others, f"taken without the flash, like {names[found.index]}")
    messages[found.index] = "taken without the flash; subtracted from the others as ambient light"
    return {
        index: Judgement(False, 0.0, () if named[index] else ("misfire",), message)
        for index, message in messages.items()
    }


def _named_as_unlit(names: Sequence[str]) -> np.ndarray:
    """A word that many names share, as in `dark-cave-01.jpg`, is that of the subject."""
    words = [{match[0] for match in _NAME.finditer(PurePath(n).stem.lower())} for n in names]
    rare = {
        word
        for word in set().union(*words)
        if sum(word in found for found in words) <= _MAX_DECLARED * len(names)
    }
    return np.array([bool(found & rare) for found in words])


def _tagged_as_unlit(photos: Photos) -> np.ndarray:
    """A flash off the camera is often recorded in no photo."""
    fired = photos.flash_fired
    if fired is None or (~fired).mean() >= _MAX_DECLARED:
        return np.zeros(len(photos), bool)
    return ~fired
