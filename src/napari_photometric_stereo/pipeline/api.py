"""The two jobs, each in one call."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..core.progress import Progress, silent
from ..io.photos.capture import Capture, open_capture
from ..io.photos.sequences import ArrayPhotos
from ..io.relightable import is_relightable
from ..report.description import checked_changes
from ..report.report import Report
from .checking.assessment import assess, assess_capture
from .loading import load
from .reading.reduction import Reducer
from .reading.working_copy import read_working_copy
from .reconstruction import Reconstruction, reconstruction_of
from .relightable_import import check_relightable, import_relightable
from .settings import Settings


def check(photos: Any, *, progress: Progress | None = None, **settings: Any) -> Report:
    """Judge a capture: is it good enough, which photos should go, and why?

    Parameters
    ----------
    photos : str, path or array_like
        A folder, a multi-page TIFF, an `.lp` file, or an array (frames, rows, cols[, 3]). Or
        a `.ptm` or `.rti` file, which gives a surface that cannot be checked.
    progress : callable, optional
        Called with a stage's name and the share of it done. Raise from it to stop.
    **settings
        The command's flags as keywords, such as ``method="alg2"`` or ``width=450``.

    Returns
    -------
    Report
        The verdict with its findings and error bounds, and an entry for each photo.

    Raises
    ------
    PhotometricStereoError
        If there is no answer. The message says why, and what to do.

    Examples
    --------
    >>> import numpy as np
    >>> import napari_photometric_stereo as ps
    >>> y, x = np.mgrid[1:-1:41j, -1:1:41j]
    >>> lights = [[0.6, 0, 0.8], [0, 0.6, 0.8], [-0.6, 0, 0.8], [0, -0.6, 0.8]]
    >>> photos = ps.core.forward_model(8 * np.exp(-3 * x**2 - 5 * y**2), 0.8, lights)
    >>> report = ps.check(photos, lights=lights)
    >>> report.verdict, report.findings[0].code
    ('doubtful', 'few-photos')
    """
    chosen = Settings(**settings)
    if is_relightable(photos):
        return check_relightable(photos, chosen)
    return assess_capture(as_capture(photos), chosen, progress or silent).report


def reconstruct(
    photos: Any,
    *,
    progress: Progress | None = None,
    describe: Mapping[str, str] | None = None,
    **settings: Any,
) -> Reconstruction:
    """Check a capture, then recover normals, albedo and height.

    Parameters
    ----------
    photos, progress, **settings
        As for `check`.
    describe : mapping, optional
        Site, object, creator, date, licence and any other keys, for the files that are saved.

    Returns
    -------
    Reconstruction
        The maps, at the photos' size. Read its report's verdict before you trust them.

    Raises
    ------
    PhotometricStereoError
        If the photos cannot be read, or no lights can be found for them.

    Examples
    --------
    A hill of 8 pixels, in a picture whose 41 pixels are 82 mm:

    >>> import numpy as np
    >>> import napari_photometric_stereo as ps
    >>> y, x = np.mgrid[1:-1:41j, -1:1:41j]
    >>> lights = [[0.6, 0, 0.8], [0, 0.6, 0.8], [-0.6, 0, 0.8], [0, -0.6, 0.8]]
    >>> photos = ps.core.forward_model(8 * np.exp(-3 * x**2 - 5 * y**2), 0.8, lights)
    >>> round(float(np.ptp(ps.reconstruct(photos, lights=lights, width=82).height)))
    16
    """
    chosen, progress = Settings(**settings), progress or silent
    changes = checked_changes(describe)
    if is_relightable(photos):
        return replace(import_relightable(photos, chosen, progress), describe=changes)
    working = read_working_copy(as_capture(photos), chosen, progress, Reducer(hold=True))
    return replace(reconstruction_of(assess(working, chosen, progress), progress), describe=changes)


def open_surface(path: str | os.PathLike[str], progress: Progress = silent) -> Reconstruction:
    """What needs no photos: a saved result, or a relightable file."""
    return import_relightable(path, Settings(), progress) if is_relightable(path) else load(path)


def as_capture(photos: Any) -> Capture:
    """Open a path, wrap an array, or pass a capture through."""
    if isinstance(photos, Capture):
        return photos
    if isinstance(photos, str | os.PathLike):
        return open_capture(os.fspath(photos))
    return Capture.in_memory("photos", ArrayPhotos(photos))
