"""What the tags of a set say about how it was shot: exposure and development."""

from collections.abc import Sequence

import numpy as np

from ..names import listed
from .conversion import colour_of
from .formats.base import Picture


def relative_exposures(pictures: Sequence[Picture]) -> tuple[np.ndarray | None, list[str]]:
    """How much more of the same light each photo took in than the median one.

    A setting counts if every photo records it. Shutter time does not count once a flash is on
    record, since a flash is over long before the shutter closes.
    """
    tags = [picture.tags for picture in pictures]
    settings = {"ISO": ([t.iso for t in tags], 1), "aperture": ([t.f_number for t in tags], -2)}
    if not any(t.flash_fired for t in tags):
        settings["shutter time"] = ([t.seconds for t in tags], 1)
    # A DNG that asks to be brightened by a stop holds half of what its ISO and time would give.
    baselines = [None if t.baseline_stops is None else 2**t.baseline_stops for t in tags]
    settings["baseline exposure"] = (baselines, -1)
    factors = {
        name: np.array(values, float) ** power
        for name, (values, power) in settings.items()
        if None not in values and len(set(values)) > 1
    }
    if not factors:
        return None, []
    exposures = np.prod(list(factors.values()), axis=0)
    note = (
        f"The camera changed {listed(factors)} between shots, and this was divided out "
        f"({np.ptp(np.log2(exposures)):.1f} stops in all). Manual exposure is more exact."
    )
    return exposures / np.median(exposures), [note]


def is_from_camera(pictures: Sequence[Picture]) -> bool:
    """Whether most photos were developed for the eye by a camera, a phone or a RAW converter."""
    colours = [colour_of(picture) for picture in pictures if picture.tags.names_a_camera]
    return 2 * sum(colour.tone != "linear" or colour.is_hdr for colour in colours) > len(pictures)


def has_auto_exposure(pictures: Sequence[Picture]) -> bool:
    """Whether the tags of most photos say that the camera chose the exposure."""
    return 2 * sum(picture.tags.auto_exposure for picture in pictures) > len(pictures)


def is_from_phone(pictures: Sequence[Picture]) -> bool:
    """Whether a phone developed most photos, which brightens each part of each on its own."""
    return is_from_camera(pictures) and 2 * sum(p.tags.from_phone for p in pictures) > len(pictures)
