"""The same capture under each way of choosing its photos, to be judged by eye."""

from dataclasses import replace

from ..core.errors import PhotometricStereoError
from ..core.progress import Progress, silent
from .checking.assessment import assess
from .reading.working_copy import WorkingCopy
from .reconstruction import Reconstruction, reconstruction_of
from .settings import Method, Settings

COMPARED: tuple[Method, ...] = ("auto", "alg1", "alg2", "none", "alg1-fast", "alg2-fast")


def try_method(
    working: WorkingCopy, settings: Settings, method: Method, progress: Progress = silent
) -> Reconstruction | str:
    """What one method makes of all the photos: those kept or dropped by hand do not count.

    The outcome is a preview or, if the method broke down, the reason.
    """
    settings = replace(settings, method=method, exclude=(), keep=())
    try:
        assessment = assess(working, settings, progress)
        for finding in assessment.report.findings:
            if finding.code == "selection-breakdown" and method != "auto":
                return finding.message
        return reconstruction_of(assessment, progress, preview=True)
    except PhotometricStereoError as error:
        return str(error)
