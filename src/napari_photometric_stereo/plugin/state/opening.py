"""A session from a path: a capture, a relightable file, or a result that was saved earlier."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...core.errors import PhotometricStereoError
from ...core.progress import Progress, silent
from ...core.relighting.renderer import Renderer
from ...io.photos.capture import Capture, holds_capture, open_capture
from ...io.relightable import is_relightable
from ...io.results.annotations import Annotations
from ...io.results.folder import is_result, result_folder
from ...pipeline.loading import load
from ...pipeline.reconstruction import Reconstruction
from ...pipeline.relightable_import import import_relightable
from ...pipeline.settings import Settings
from .display import Display
from .placement import LayerTransform
from .session import Checked, Session

Source = Capture | str | Path | Sequence[str | Path]
"""A capture, one path, or the paths of some photos."""


def can_open(path: str | Path) -> bool:
    """Whether a path holds something of ours, as far as names and headers tell."""
    return is_result(path) or is_relightable(path) or holds_capture(path)


def open_session(source: Source, progress: Progress = silent) -> Session:
    """Open photos, a result folder or a relightable file. Only the last is solved here."""
    if isinstance(source, list | tuple) and len(source) == 1:
        source = source[0]
    if isinstance(source, str | Path):
        if is_result(source):
            return replace(_of_surface(load(source)), result_folder=result_folder(source))
        if is_relightable(source):
            imported = import_relightable(source, Settings(), progress)
            return replace(_of_surface(imported), display=Display(role="colour"))
    capture = source if isinstance(source, Capture) else open_capture(source)
    return new_session(capture)


def new_session(capture: Capture) -> Session:
    """A session for photos, with the scale that came with them, if any did."""
    width = capture.width_mm
    placement = LayerTransform().with_pixel_size(width and width / capture.photos.shape[1])
    return Session(capture.name, capture, settings=Settings(width=width), placement=placement)


def _of_surface(result: Reconstruction) -> Session:
    """A session for a result, shown as it was left, with its photos if they can be found."""
    try:
        capture = result.sources.capture(result.report)
    except PhotometricStereoError:
        capture = None
    result = replace(result, sources=replace(result.sources, image=result.sources.relightable))
    added = result.annotations or Annotations()
    display = Display(light=added.light)
    if (view := added.view) is not None:
        display = Display(role=view.name, light=added.light, controls={view.name: view.controls})
    return Session(
        result.report.name,
        capture,
        settings=result.settings,
        display=display,
        checked=Checked(result.report, result.settings),
        solved=result,
        renderer=Renderer(result.maps, result.sources.image),
        remarks=added.notes,
        describe=dict(result.description),
        stored_annotations=added,
        placement=LayerTransform().with_pixel_size(result.maps.pixel_mm),
    )
