"""Starting napari from the command."""

import napari

from ..io.capture import Capture


def launch(capture: Capture | None, *, reconstruct: bool = False) -> None:
    """Show the dock, with `capture` open, until the window is closed."""
    viewer = napari.Viewer(title="Photometric stereo")
    _, dock = viewer.window.add_plugin_dock_widget("napari-photometric-stereo")
    if capture is not None:
        dock.show_capture(capture)
        if reconstruct:
            dock.reconstruct_button.click()
    napari.run()
