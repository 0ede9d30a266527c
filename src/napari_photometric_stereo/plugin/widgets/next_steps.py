"""The next steps that more than one page leads to."""

from typing import Any

from qtpy.QtWidgets import QFileDialog, QWidget

from ..actions.sources import CaptureChooser
from ..actions.workflow import Workflow
from .parts import Action

_MAX_NAME = 18  # characters that the main button has room for


def open_folder(flow: Workflow, parent: QWidget) -> Action:
    """Ask for a folder, and open it."""

    def run() -> None:
        capture = flow.session.capture if flow.session else None
        start = str(capture.path.parent) if capture and capture.path else ""
        if folder := QFileDialog.getExistingDirectory(parent, "Photos, or a saved result", start):
            flow.open(folder)

    return Action("Open folder…", "Open a folder of photos, or a result saved earlier.", run)


def check(flow: Workflow) -> Action:
    """Judge the photos."""
    text = "Check again" if flow.session and flow.session.checked else "Check photos"
    return Action(text, "Find out whether the set is good enough, and what should go.", flow.check)


def check_layer(sources: CaptureChooser, layer: Any) -> Action:
    """Judge the stack that is selected in the layer list."""
    name = layer.name if len(layer.name) <= _MAX_NAME else f"{layer.name[: _MAX_NAME - 1]}…"
    tip = f"Take the selected layer, {layer.name}, for the photos, and check them."
    return Action(f"Check “{name.replace('&', '&&')}”", tip, lambda: sources.check(layer))


def reconstruct(flow: Workflow) -> Action:
    """Recover the surface."""
    text = "Reconstruct again" if flow.session and flow.session.solved else "Reconstruct"
    return Action(text, "Recover the surface from the ticked photos.", flow.reconstruct)


def once_solved(flow: Workflow, parent: QWidget, step: int, text: str) -> Action:
    """Turn to a step that needs a surface, or do what is missing for one."""
    if flow.session is None:
        return open_folder(flow, parent)
    return go_to(flow, step, text) if flow.session.surface_is_current else reconstruct(flow)


def go_to(flow: Workflow, step: int, text: str) -> Action:
    """Turn to a step whose input is ready."""
    return Action(text, f"Go on to step {step + 1}.", lambda: flow.reached.emit(step))
