"""Writing an `.lp` file that RelightLab and RTIBuilder accept."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

STORED_LIGHTS = "lights-as-stored.lp"
"""In a result of photos with a rotation tag: the lights for RelightLab, which ignores the tag."""
KEPT_LIGHTS, ABOUT, KEPT_TITLE = "lights.lp", "about.md", "# The kept photos of"
STORED_AXES_NOTE = (
    "The lights refer to the pixels as they are stored, before the rotation tag is applied, "
    "because RelightLab ignores that tag."
)
"""An `.lp` has no room for this, so it stands in the `ABOUT` of a folder of kept photos."""

_MAX_COMPONENT = 0.999999  # every number must read 0.ddd or -0.ddd


def write_lp(path: Path, lights: Mapping[str, Sequence[float]]) -> None:
    """Write a count, then each photo's name and unit light vector, in the order of a file list."""
    known = [name for name, light in lights.items() if all(map(math.isfinite, light))]
    lines = [str(len(known))]
    for name in sorted(known, key=lambda name: (name.casefold(), name)):
        numbers = (
            f"{min(max(value, -_MAX_COMPONENT), _MAX_COMPONENT):.6f}" for value in lights[name]
        )
        lines.append(" ".join([re.sub(r"[^\S ]", "_", name), *numbers]))
    path.write_bytes("\n".join([*lines, ""]).encode("utf-8", "surrogateescape"))
