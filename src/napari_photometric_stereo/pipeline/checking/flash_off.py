"""Which photo shows the steady light alone: by the user's word, its name, its tag or its look."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.selection.ambient import FlashOff, find_flash_off, too_dim_for_a_flash
from ...io.names import named_flash_off
from ...io.photos.sequences import Photos
from ...report.selection import Judgement
from ...report.verdict import Choice
from ..settings import Settings, frame_indices

_MAX_DECLARED = 1 / 3  # of the photos: a tag that more of them have says nothing of one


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
    named = np.array(named_flash_off(names))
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


def _tagged_as_unlit(photos: Photos) -> np.ndarray:
    """A flash off the camera is often recorded in no photo."""
    fired = photos.flash_fired
    if fired is None or (~fired).mean() >= _MAX_DECLARED:
        return np.zeros(len(photos), bool)
    return ~fired
