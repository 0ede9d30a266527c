"""Time the dock's first look from the click on Check, and the whole run with and without it.

python -m benchmarks.speed_first_look CAPTURE [--repeats 3] [--estimate]

It opens a napari window; without a screen, run it under xvfb-run.
"""

import argparse
import sys
import time
from pathlib import Path
from statistics import median

import napari
from qtpy.QtCore import QEventLoop, QTimer

from napari_photometric_stereo.plugin.widgets.dock import Dock

from .speed import machine

TARGET_SECONDS = 1.5


def wait_until(condition):
    """In Qt's own loop, as the dock is polled in real use."""
    loop = QEventLoop()
    timer = QTimer(interval=10, timeout=lambda: condition() and loop.quit())
    timer.start()
    loop.exec()
    timer.stop()


def run(viewer, dock, capture, lights, with_first_look):
    """Seconds until the first look is painted, and seconds and CPU seconds until the surface is."""
    flow = dock.flow

    def finish():
        wait_until(lambda: not flow.runner.jobs and flow.viewing.idle)
        if flow.failed:
            sys.exit(flow.message)

    viewer.layers.clear()
    flow.open(capture)
    finish()
    flow.change(lights=lights)
    viewer.screenshot(flash=False)
    start, cpu, first = time.perf_counter(), time.process_time(), None
    if with_first_look:
        flow.reconstruct()
        wait_until(lambda: flow.session.provisional is not None or not flow.busy)
        if flow.session.provisional is None:
            sys.exit(flow.message or "There was no first look.")
        viewer.screenshot(flash=False)  # which paints the canvas
        first = time.perf_counter() - start
    else:
        flow.assessed(lambda _: flow.reconstruct())
        viewer.screenshot(flash=False)  # so that both runs pay for one
    finish()
    return first, time.perf_counter() - start, time.process_time() - cpu


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("capture", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--estimate", action="store_true", help="ignore a light file")
    options = parser.parse_args()
    viewer = napari.Viewer()
    dock = Dock(viewer)
    viewer.window.add_dock_widget(dock)
    lights = "estimate" if options.estimate else "auto"
    runs = {True: [], False: []}
    for with_first_look in [True, False] * options.repeats:
        runs[with_first_look].append(run(viewer, dock, options.capture, lights, with_first_look))
    viewer.close()

    firsts = [first for first, *_ in runs[True]]
    print(f"{machine()}\n")
    print(
        f"First look: {firsts[0]:.2f} s the first time, median {median(firsts):.2f} s "
        f"(target {TARGET_SECONDS} s)"
    )
    for with_first_look, times in runs.items():
        _, seconds, cpu = zip(*times, strict=True)
        print(
            f"To the surface, {'with' if with_first_look else 'without'} it: "
            f"median {median(seconds):.2f} s, {median(cpu):.2f} s of CPU"
        )
    return 0 if max(firsts) <= TARGET_SECONDS else 1


if __name__ == "__main__":
    sys.exit(main())
