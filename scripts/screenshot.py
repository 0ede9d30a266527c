"""Make the guide's pictures in docs/images, from the rendered samples. It needs Chromium.

On Linux without a screen: xvfb-run -a -s "-screen 0 1366x768x24" python scripts/screenshot.py
"""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import napari_photometric_stereo as ps
from napari_photometric_stereo.core import scenes
from napari_photometric_stereo.core.alignment.scan import Scan
from napari_photometric_stereo.core.alignment.viewpoint import Viewpoint
from napari_photometric_stereo.io.photos.samples import carving_sample, wall_sample

IMAGES = Path(__file__).parents[1] / "docs" / "images"
WINDOW = 0, 0, 1366, 768


def wait_until(is_done) -> None:
    from qtpy.QtTest import QTest

    while not is_done():
        QTest.qWait(50)
    QTest.qWait(300)


def dock() -> None:
    import napari

    from napari_photometric_stereo.plugin.actions.workflow import CHECK
    from napari_photometric_stereo.plugin.widgets.dock import Dock

    viewer = napari.Viewer()
    viewer.window.set_geometry(*WINDOW)
    widget = Dock(viewer)
    viewer.window.add_dock_widget(widget, name="Photometric stereo")
    flow = widget.flow
    for step in (
        lambda: flow.open(carving_sample(), flow.check),
        flow.reconstruct,
        widget.surface_page.controls.textured.click,
        lambda: widget.steps.setCurrentIndex(CHECK),
    ):
        step()
        wait_until(lambda: not flow.runner.jobs and flow.viewing.idle)
        if flow.failed:
            raise SystemExit(flow.message)
    viewer.screenshot(str(IMAGES / "dock.png"), canvas_only=False, flash=False)
    viewer.close()


def wall() -> None:
    import napari

    from napari_photometric_stereo.plugin.widgets.mosaic import MosaicWidget

    viewer = napari.Viewer()
    viewer.window.set_geometry(*WINDOW)
    viewer.open_sample("napari-photometric-stereo", "wall")
    widget = MosaicWidget(viewer)
    viewer.window.add_dock_widget(widget, name="Join captures into a wall")
    widget.join.click()
    wait_until(lambda: not widget.joining.busy)
    picture = viewer.screenshot(canvas_only=False, flash=False)
    Image.fromarray(picture[..., :3]).save(IMAGES / "wall.jpg", quality=80)
    viewer.close()


def scan_pairs(result: ps.Reconstruction) -> None:
    from napari_photometric_stereo.plugin.widgets.scan_pairs import PairsDialog, overview

    rows, cols = np.indices(result.height.shape)
    points = np.dstack([cols, -rows, scenes.rock_carving(focal=35).height])
    pairs = [(col, row, *points[row, col]) for col, row in ((90, 80), (480, 110), (300, 330))]
    viewpoint = Viewpoint.of(Scan.of(points[::5, ::5].reshape(-1, 3)))
    dialog = PairsDialog(overview(carving_sample(), result), viewpoint, rows.shape, pairs, None)
    dialog.show()
    wait_until(dialog.isVisible)
    dialog.grab().save(str(IMAGES / "scan-pairs.jpg"), quality=80)
    dialog.close()


def batch(scratch: Path) -> None:
    captures = {
        "rock-34": carving_sample(),
        "rock-35": wall_sample()[0],
        "rock-36": wall_sample()[3],
    }
    for (name, capture), count in zip(captures.items(), (18, 12, 7), strict=True):
        (scratch / name).mkdir()
        for index in range(min(count, len(capture.photos))):
            Image.fromarray(capture.photos.read(index)).save(scratch / name / f"{index:02}.png")
    folders, describe = [scratch / name for name in captures], {"site": "Rendered sample"}
    ps.batch(folders, scratch / "results", describe=describe, width=450, focal=35)
    flags = "--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=1000,620"
    page, shot = (scratch / "results" / "index.html").as_uri(), scratch / "batch.png"
    subprocess.run(["chromium", *flags, f"--screenshot={shot}", page], check=True)
    Image.open(shot).convert("RGB").save(IMAGES / "batch.jpg", quality=80)


def main(scratch: Path) -> None:
    dock()
    wall()
    result = ps.reconstruct(carving_sample(), width=450)
    scan_pairs(result)
    result.save_figure(scratch / "plate.png", "marks", show="tracing")
    Image.open(scratch / "plate.png").save(IMAGES / "plate.jpg", quality=80)
    batch(scratch)


if __name__ == "__main__":
    # napari's own defaults, whatever has been set on this computer; and nothing is changed there.
    with tempfile.TemporaryDirectory() as folder:
        settings = Path(folder) / "settings.yaml"
        settings.touch()
        os.environ["NAPARI_CONFIG"] = str(settings)
        main(Path(folder))
