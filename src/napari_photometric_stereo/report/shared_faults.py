"""Faults that most photos share, in the user's words: the cause, what was done, and the remedy."""

from collections.abc import Sequence

import numpy as np

from ..core.coverage import side_at
from ..core.model.scene import Scene
from ..core.selection.daylight import daylight_swing
from ..core.selection.shared_faults import SharedFault
from .verdict import Finding

_MAX_HARMLESS_LOSS = 0.25  # of each photo; more leaves many pixels with lights from one side only
_MAX_HARMLESS_CUT = 0.01  # of the surface

LOCAL_TONE = Finding(
    "local-tone",
    "A phone developed these photos. Phones brighten each shaded part on its own, which flattens "
    "broad forms and leaves no misfit to show it; fine marks suffer less. Shoot RAW (DNG) with "
    "manual exposure.",
)


def describe_daylight(scene: Scene) -> tuple[Finding, ...]:
    """A finding if the ambient light that was fitted to each photo follows the weather."""
    if (swing := daylight_swing(scene)) is None:
        return ()
    message = (
        f"The daylight changed between shots, by a factor of {swing:.1f} or more. Its strength in "
        "each photo is allowed for, but sunshine tilts the relief. Shade the subject, use the "
        "fastest shutter that the flash allows, or wait for an even sky."
    )
    return (Finding("changing-daylight", message),)


def describe_shared_fault(fault: SharedFault, usable: int, cut: float) -> Finding:
    """`cut` is the share of the surface that too few photos still show."""
    count = int(fault.photos.sum())
    which = f"All {count} photos" if count >= usable else f"{count} of {usable} photos"
    if fault.cause == "lamp-flicker":
        message = (
            f"{which} have stripes of ±{fault.size:.0%}: the lamp flickers while the shutter "
            "scans the picture. They were divided out, but distrust faint lines parallel to them. "
            "Run the lamp at full power, or expose for 1/25 s or longer."
        )
        return Finding(fault.cause, message)
    down, right = fault.towards
    seen, remedy = {
        "shutter-band": (
            f"a dark band at the {side_at(-np.degrees(np.arctan2(down, right)))}: the shutter was "
            "too fast for the flash",
            "Expose for 1/125 s or longer.",
        ),
        "moving-shadow": (
            "a shadow that is not the relief's, each in another place",
            "Keep the tripod's legs, cables and people out from between the lamp and the subject.",
        ),
        "patchy-light": (
            "patches of more or less light, each in another place, as from flare, sun through "
            "leaves, a torch's rings or a diffuser's edge",
            "Shade the subject and the lens, and use a lamp with an even beam.",
        ),
    }[fault.cause]
    is_cut = cut > _MAX_HARMLESS_CUT
    left_out = f", and {cut:.0%} of the surface is left out for lack of light" * is_cut
    message = f"{which} have {seen}. About {fault.size:.0%} of each is not used{left_out}. {remedy}"
    # A patch fades out, so some of it always stays.
    is_sound = fault.cause != "patchy-light" and fault.size <= _MAX_HARMLESS_LOSS and not is_cut
    return Finding(fault.cause, message, "good" if is_sound else "doubtful")


def describe_slip(
    source: str, names: Sequence[str], before: np.ndarray, after: np.ndarray
) -> Finding:
    """That the photos have been given the rows `after` of a light file, not those `before`."""
    first = int(np.flatnonzero(before != after)[0])
    cause = (
        f"{names[first]} is one shot too many"
        if after[first] < 0
        else f"A shot was lost before {names[first]}"
    )
    message = (
        f"{cause}: from there on, the photos do not show the lights that {source} gives them, but "
        "those of other rows. They were paired anew. Correct the file before another program uses "
        "it, and give the flash more time between shots."
    )
    return Finding("light-file-slipped", message)
