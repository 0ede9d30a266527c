"""The reader contribution."""

from collections.abc import Callable
from pathlib import Path

from ..io.capture import open_capture
from .layers import LayerData, photos_layer


def get_reader(path: str | list[str]) -> Callable[[str], list[LayerData]] | None:
    """Accept one folder or one `.lp` file."""
    if isinstance(path, str) and (Path(path).is_dir() or path.lower().endswith(".lp")):
        return lambda chosen: [photos_layer(open_capture(chosen))]
    return None
