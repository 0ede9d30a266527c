"""What reading a relightable image gives, whatever its format."""

from typing import NamedTuple

from ...core.model.tone import Tone
from ...core.relighting.relightable import Relightable


class Contents(NamedTuple):
    """The image, and what its files say about it.

    Attributes
    ----------
    notes
        What was left out or looks damaged, in sentences for the user.
    pixel_mm, tone
        A pixel's real size, and how the values are encoded; None where the files are silent.
    """

    image: Relightable
    notes: tuple[str, ...] = ()
    pixel_mm: float | None = None
    tone: Tone | None = None
