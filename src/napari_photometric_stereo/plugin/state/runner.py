"""Work off the GUI thread. Threads only fill in a job, which the GUI thread polls."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ...core.errors import Cancelled, PhotometricStereoError
from ...core.progress import Progress

MAIN = "main"
"""The kind of job that the user waits for."""

_MAX_SILENT_SECONDS = 0.6  # longer than one step of a dragged light takes to draw


@dataclass(eq=False)
class BackgroundJob:
    """One piece of work, and how far it is."""

    then: Callable[[Any], None]
    stage: str
    done: float = 0.0
    cancelled: bool = False
    finished: bool = False
    outcome: Any = None
    error: Exception | None = None
    started: float = field(default_factory=time.monotonic)

    def report(self, stage: str, done: float) -> None:
        """The work's progress callback."""
        if self.cancelled:
            raise Cancelled
        self.stage, self.done = stage, done


class Runner:
    """Runs one job of each kind at a time; a new job takes the place of the last of its kind.

    A cancelled job is forgotten at once, so the window never waits for its thread to notice.
    """

    def __init__(self) -> None:
        self.jobs: dict[str, BackgroundJob] = {}
        self._locks: dict[str, threading.Lock] = defaultdict(threading.Lock)

    def start(
        self, kind: str, stage: str, work: Callable[[Progress], Any], then: Callable[[Any], None]
    ) -> None:
        """Run `work` in a thread; a later `poll` gives its outcome to `then`."""
        self.cancel(kind)
        job = self.jobs[kind] = BackgroundJob(then, stage)
        threading.Thread(target=_run, args=(job, work, self._locks[kind])).start()

    def cancel(self, kind: str | None = None) -> None:
        """Stop the job of one kind, or all."""
        for name in [kind] if kind else list(self.jobs):
            if job := self.jobs.pop(name, None):
                job.cancelled = True

    def slow_stage(self, *kinds: str) -> str:
        """The stage of a job of these kinds that has run long enough to be announced."""
        jobs, now = (self.jobs[kind] for kind in kinds if kind in self.jobs), time.monotonic()
        return next((job.stage for job in jobs if now - job.started > _MAX_SILENT_SECONDS), "")

    def poll(self) -> None:
        """Deliver one finished job, if there is any, or raise what it raised."""
        kind = next((kind for kind, job in self.jobs.items() if job.finished), None)
        if kind is None:
            return
        job = self.jobs.pop(kind)
        if job.error is not None:
            raise job.error
        job.then(job.outcome)


def as_sentence(error: Exception) -> str:
    """What to tell the user. The traceback of a fault of ours goes to the log."""
    if isinstance(error, PhotometricStereoError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Close other programs, or mask a smaller part."
    if isinstance(error, OSError):
        place = error.filename or "A file"
        return f"{place} cannot be used ({error.strerror or error}). Check the disk and try again."
    logging.getLogger(__name__).warning("Unexpected error", exc_info=error)
    return (
        f"That failed for an unexpected reason ({str(error) or type(error).__name__}). "
        "Your photos are untouched. Please report it, with the text from Help > Show logs."
    )


def _run(job: BackgroundJob, work: Callable[[Progress], Any], lock: threading.Lock) -> None:
    with lock:
        try:
            job.report(job.stage, 0)
            job.outcome = work(job.report)
        except Exception as error:
            job.error = error
        job.finished = True
