"""The pipeline's use of the thread pool: the calling thread reports progress, and so can cancel."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

import numpy as np
from threadpoolctl import threadpool_limits

from ..core import threads as pool
from ..core.errors import Cancelled
from ..core.progress import Progress
from ..core.threads import Item, Result, cores
from ..io.photos.sequences import Photos

_MAX_DECODING_BYTES = 2**30  # what a laptop can spare, however many cores it has
_COPIES_WHILE_DECODING = 3  # the codec's, the converted one, and the turned one


def decoders(photos: Photos) -> int:
    """How many of these photos may be decoded at once."""
    each = _COPIES_WHILE_DECODING * int(np.prod(photos.shape)) * photos.dtype.itemsize
    return max(1, min(cores(), _MAX_DECODING_BYTES // max(each, 1)))


def in_parallel(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    report: Callable[[float], None],
    threads: int | None = None,
) -> list[Result]:
    """`core.threads.in_parallel`, with BLAS kept from starting threads of its own beside ours.

    >>> in_parallel(abs, [-1, 2, -3], lambda done: None)
    [1, 2, 3]
    """
    with one_blas_thread():
        return pool.in_parallel(work, items, report, threads)


def watched(work: Callable[[Progress], Result], stage: str | None, progress: Progress) -> Result:
    """Run `work`, whose own reports may be far apart, and pass them on at a steady rate.

    They go under the name `stage`, or with None under their own, which is empty until the first.
    Once `progress` has raised, so does the next report that `work` makes.
    """
    latest, stopped = (stage or "", 0.0), False

    def note(own_stage: str, done: float) -> None:
        nonlocal latest
        if stopped:
            raise Cancelled
        latest = stage or own_stage, done

    try:
        return in_parallel(work, [note], lambda _: progress(*latest))[0]
    finally:
        stopped = True


class _BlasLimit:
    """The limit is the whole process's, so the first user sets it and the last one lifts it."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._limit.enter_context(threadpool_limits(1, "blas"))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limit.close()


one_blas_thread = _BlasLimit()
