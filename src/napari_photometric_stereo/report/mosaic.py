"""What a mosaic's report says of its captures."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class CaptureReport:
    """One capture of a mosaic. Lengths are in pixels of the mosaic.

    Attributes
    ----------
    source
        The folder or file that it came from; empty if it was given in memory.
    message
        Why it was left out, or what was done to it; empty if there is nothing to say.
    outline
        The columns and rows of its corners and edges on the mosaic; empty if it was left out.
    overlaps
        Names of the captures that it is tied to.
    misfit
        Root-mean-square distance between its points and the same points in those captures.
    left_out_misfit
        The same, with each overlap in turn left out of the fit; None if none can be.
    depth_factor
        By which its relief was deepened; negative if it was inside out.
    """

    name: str
    joined: bool
    source: str = ""
    message: str = ""
    outline: tuple[tuple[float, ...], ...] = ()
    overlaps: tuple[str, ...] = ()
    misfit: float | None = None
    left_out_misfit: float | None = None
    depth_factor: float = 1.0
