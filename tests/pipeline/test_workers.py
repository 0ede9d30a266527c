import threading

import pytest

from napari_photometric_stereo.core.errors import Cancelled
from napari_photometric_stereo.pipeline.workers import in_parallel, watched


def test_progress_comes_from_the_caller_while_an_item_is_still_running():
    release, threads = threading.Event(), []

    def report(done):
        threads.append(threading.current_thread())
        if len(threads) == 3:
            release.set()

    assert in_parallel(release.wait, [30], report) == [True]
    assert set(threads) == {threading.current_thread()}


def test_cancelling_neither_waits_nor_starts_more():
    begun, release, started = threading.Event(), threading.Event(), []

    def work(item):
        started.append(item)
        begun.set()
        release.wait(30)
        started.append("finished")

    def report(done):
        if begun.is_set():
            raise Cancelled

    with pytest.raises(Cancelled):
        in_parallel(work, range(9), report, threads=1)
    assert started == [0]
    release.set()


def test_the_earliest_item_that_fails_gives_the_error():
    later_failed = threading.Event()

    def work(item):
        if item == 0:
            later_failed.wait(30)
        later_failed.set()
        raise ValueError(f"item {item}")

    with pytest.raises(ValueError, match="item 0"):
        in_parallel(work, range(4), lambda done: None, threads=2)


def test_watched_work_stops_at_its_next_report():
    ended = threading.Event()

    def work(report):
        try:
            for _ in range(6000):
                report("inner", 0.5)
                ended.wait(0.01)
        except Cancelled:
            ended.set()

    def progress(stage, done):
        if (stage, done) == ("outer", 0.5):
            raise Cancelled

    with pytest.raises(Cancelled):
        watched(work, "outer", progress)
    assert ended.wait(30)
