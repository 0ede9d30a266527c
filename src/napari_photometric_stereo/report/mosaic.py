"""What a mosaic's report says of its captures."""

from collections.abc import Sequence
from dataclasses import dataclass

from .verdict import Finding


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

    @property
    def middle(self) -> tuple[float, ...]:
        """The column and row half-way across its outline."""
        return tuple((min(axis) + max(axis)) / 2 for axis in zip(*self.outline, strict=True))


UNTESTED = Finding(
    "overlaps-untested",
    "No overlap can be left out to test the others, so the bounds are doubled. A second row of "
    "captures, or one more across a seam, would test them.",
)


def next_viewpoint(across: float, down: float, over: Sequence[str]) -> str:
    """Where one more capture should be, in shares of the mosaic; and what it would cover most.

    >>> next_viewpoint(0.33, 0.5, ["A", "B", "C"])  # doctest: +ELLIPSIS
    'One more capture ... over A and B, with its middle 35 % across the wall and 50 % down.'
    """
    return (
        f"One more capture would tighten this most over {' and '.join(over[:2])}, with its middle "
        f"{5 * round(20 * across)} % across the wall and {5 * round(20 * down)} % down."
    )


def not_tied(name: str, links: Sequence[bool]) -> Finding:
    """`links` says, of each capture that this one matches, whether it does so in several places."""
    if any(links):
        return Finding(
            "repeated-motif",
            f"{name} is left out: it matches equally well in several places. Add a capture that "
            "overlaps it and shows something that is not repeated, such as a crack or an edge.",
            "doubtful",
        )
    what = "only captures that are left out too" if links else "no other capture"
    return Finding(
        "no-overlap",
        f"{name} is left out: it overlaps {what}. Add one between it and the rest, so that "
        "neighbours share a third of the picture.",
        "doubtful",
    )


def unusable(name: str, reason: str) -> Finding:
    """A capture that gives no surface to trust."""
    return Finding("capture-unusable", f"{name} is left out. {reason}", "doubtful")


def doubtful(name: str, findings: Sequence[Finding]) -> Finding:
    """A capture's doubts stay with its part of the wall."""
    reason = next((finding.message for finding in findings if finding.severity == "doubtful"), "")
    return Finding(
        "capture-doubtful", f"{name} is doubtful by itself. {reason}".strip(), "doubtful"
    )


def turned(names: Sequence[str], count: int) -> Finding:
    """Of `count` captures, these were inside out. Unless they are outvoted, that is a doubt."""
    outvoted = 2 * len(names) < count
    return Finding(
        "capture-turned",
        f"Inside out, and turned to agree with the overlaps: {', '.join(names)}."
        + " Check that grooves are grooves." * (not outvoted),
        "good" if outvoted else "doubtful",
    )


def disagreeing(first: str, second: str) -> Finding:
    """Two captures that lie over one another, and do not match there."""
    return Finding(
        "captures-disagree",
        f"{first} and {second} do not agree where they overlap. One may be misplaced or faulty, "
        "or the wall has changed. Look at that seam, or leave one of them out.",
        "doubtful",
    )


def off_scan(name: str, cause: str) -> Finding:
    """A scan on which the wall could not be placed."""
    return Finding(
        "scan-mismatch",
        f"{name} is not used: {cause}. Check that it is a scan of this wall, and fine enough to "
        "show its relief.",
        "doubtful",
    )


def loosely_held(bend_mm_per_m: float) -> Finding:
    """The overlaps leave the overall shape open."""
    return Finding(
        "loosely-held",
        f"The overlaps hold the wall's shape only to {bend_mm_per_m:.0f} mm a metre. Wider "
        "overlaps, a second row of captures or a scan would stiffen it.",
        "doubtful",
    )


def reduced(factor: float, limit: int) -> Finding:
    """The mosaic's pixels are larger than the captures'."""
    return Finding(
        "mosaic-reduced",
        f"The pixels are {factor:.2f} times as wide as the captures', to stay within "
        f"{limit / 1e6:g} megapixels. For full detail, join fewer captures at a time.",
    )


def width_unused(name: str) -> Finding:
    """The width that was given is that of a capture which is left out."""
    return Finding(
        "width-unused",
        f"The width is not used: it is that of {name}, which is left out. Put a capture that is "
        "joined first, and give its width.",
        "doubtful",
    )
