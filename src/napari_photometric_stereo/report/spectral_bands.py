"""What to say of a folder with photos in several bands of light."""

from collections.abc import Sequence

from .verdict import Finding


def describe_bands(
    bands: Sequence[Sequence[int]], taken: int, names: Sequence[str], *, chosen: bool
) -> Finding:
    """That each band is a part of its own, of which the one at index `taken` is in use."""
    listed = "; ".join(
        f"part {number} is {names[band[0]]} and {len(band) - 1} like it"
        for number, band in enumerate(bands, 1)
    )
    advice = "" if chosen else " Choose a part (--part), or give each band a folder of its own."
    message = (
        f"The photos are in {len(bands)} bands of light, such as visible and infrared, and the "
        f"surface has another albedo in each: {listed}. Only part {taken + 1} is used.{advice}"
    )
    return Finding("scene-changes", message, "good" if chosen else "doubtful")
