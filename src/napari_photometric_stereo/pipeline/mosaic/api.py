"""A whole wall in one call."""

import os
from collections.abc import Iterable
from typing import Any

from ...core.errors import PhotometricStereoError
from ...core.progress import Progress, silent
from ..checking.scan import scan_of
from ..reconstruction import Reconstruction
from ..settings import Settings
from . import MOSAIC_SETTINGS
from .joining import join
from .members import open_captures, prepare_members


def mosaic(
    captures: Iterable[Any], *, progress: Progress | None = None, **settings: Any
) -> Reconstruction:
    """Join overlapping captures of a wall, in any order and at any turn.

    Parameters
    ----------
    captures : iterable
        Each is what `reconstruct` takes, a result folder, or a `Reconstruction`. One alone gives
        its rectified picture.
    progress : callable, optional
        As for `check`.
    **settings
        `width`, which is the first capture's; `scan` and `scan_unit`; and, for all the photos
        that are still to be solved, `method`, `lights`, `estimator`, `tone`, `elevation`, `focal`,
        `distortion` and `integrator`.

    Returns
    -------
    Reconstruction
        Its maps are orthographic, square to the wall, and upright as the first capture is. Its
        report's `captures` has each one's outline and misfit, or why it was left out.

    Raises
    ------
    PhotometricStereoError
        If a capture cannot be opened, or none can be used.
    """
    chosen, progress = Settings(**settings), progress or silent
    if own := [name for name in settings if name not in MOSAIC_SETTINGS]:
        raise PhotometricStereoError(
            f"The setting {own[0]} belongs to one capture, and not to a mosaic. Reconstruct that "
            "capture with it, and join the result."
        )
    is_one = isinstance(captures, str | os.PathLike | Reconstruction)
    sources = open_captures([captures] if is_one else list(captures))
    scan = scan_of(chosen, progress)
    return join(prepare_members(sources, chosen, progress), chosen, scan, progress)
