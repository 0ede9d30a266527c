"""Asking where to save a single file, for the pages that offer one."""

from pathlib import Path

from qtpy.QtWidgets import QFileDialog, QWidget

from ..actions import exporting
from ..actions.workflow import Workflow


def ask_path(
    flow: Workflow, parent: QWidget, ending: str, kinds: dict[str, str] | None = None
) -> Path | None:
    """A name without an extension gets that of the chosen kind of file."""
    assert flow.session is not None
    filters = {f"{name} (*{suffix})": suffix for name, suffix in (kinds or {}).items()}
    suggestion = exporting.suggested_path(flow.session, ending)
    chosen, kind = QFileDialog.getSaveFileName(
        parent, "Save as", str(suggestion), ";;".join(filters)
    )
    if not chosen:
        return None
    path = Path(chosen)
    if not path.suffix and (suffix := filters.get(kind, Path(ending).suffix)):
        path = path.with_suffix(suffix)
        if path.exists():  # the dialog has asked only about the name that was typed
            flow.fail(f"{path} exists. To replace it, type its whole name.")
            return None
    return path
