"""Saving a figure, a tracing or sections from the dock. Hidden layers are left out of them."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import PhotometricStereoError
from ...core.progress import Progress
from ...core.relighting.catalogue import ViewSettings
from ...core.relighting.oblique import viewpoint_of
from ...pipeline.reconstruction import Reconstruction, with_relightable
from ...pipeline.saving import figure, sections, tracing
from ..layers.annotations import annotations_of
from ..layers.results import TRUE_ROLES
from ..state.session import Session
from . import exporting
from .workflow import Workflow


def set_figure(flow: Workflow, **options: Any) -> None:
    """Change the session's `FigureOptions`."""
    if (session := flow.session) is None:
        return
    try:
        changed = replace(session.display.figure, **options)
    except PhotometricStereoError as error:
        return flow.fail(str(error))
    session.display = replace(session.display, figure=changed)
    flow.announce()


def crop_to_canvas(flow: Workflow) -> None:
    """Keep, of figures and tracings, the part of the picture that the canvas shows now."""
    viewer = flow.canvas.viewer
    if (session := flow.session) is None or viewer.dims.ndisplay == 3:
        return flow.fail("Show a flat view, zoom in on what to keep, and then crop.")
    centre = np.array(viewer.scene.camera.center[-2:])
    half = np.array(viewer.canvas.size) / 2 / viewer.scene.camera.zoom
    ends = session.placement.to_pixels([centre - half, centre + half], viewer.layers.units)
    (top, left), (bottom, right) = np.rint(ends).clip(0, np.array(session.shape) - 1).tolist()
    if top == bottom or left == right:
        return flow.fail("The canvas shows nothing of the picture. Bring it into view, and crop.")
    set_figure(flow, crop=((left, top), (right, bottom)))


def save_figure(flow: Workflow, path: Path) -> None:
    """Save the view that was last shown or, while it is shown, the surface in 3D."""
    if (session := flow.session) is None or session.solved is None:
        return
    display = session.display
    view, options = display.view(), display.figure
    in_3d = flow.viewing.role() == "surface"
    try:
        figure.figure_path(path, session.solved, overwrite=True)
        if in_3d:
            view, options = _as_in_3d(flow, session)
    except PhotometricStereoError as error:
        return flow.fail(str(error))
    if display.shape_size is not None and (in_3d or display.role not in TRUE_ROLES):
        options = replace(options, remove_shape=100 * display.shape_size)

    def write(result: Reconstruction, progress: Progress) -> None:
        # The dock draws only lines that the user has seen, where the command would find some.
        traced = result.annotations is not None and result.annotations.has_tracing
        shown = replace(options, show=[x for x in options.show if traced or x != "tracing"])
        result = with_relightable(result, progress) if view.name == "colour" else result
        figure.save_view(path, result, view, shown, progress)

    _save(flow, path, write, only_seen=not in_3d)  # in 3D, every drawing is hidden


def save_tracing(flow: Workflow, path: Path) -> None:
    """An SVG has the frame and the scale of the figure."""
    if (session := flow.session) is None:
        return
    if not annotations_of(flow.canvas, session, only_seen=True).has_tracing:
        return flow.fail("No tracing is shown. Propose or draw one, or show its layer.")
    names = ("turn", "crop", "print_scale") if path.suffix.lower() == ".svg" else ()
    frame = {name: getattr(session.display.figure, name) for name in names}
    _save(flow, path, lambda x, _: tracing.save_tracing(path, x, **frame, overwrite=True))


def save_sections(flow: Workflow, path: Path, **scales: Any) -> None:
    """Every measuring line, seen or not."""

    def write(result: Reconstruction, _: Progress) -> None:
        sections.save_sections(path, result, **scales, overwrite=True)

    _save(flow, path, write, only_seen=False)


def _as_in_3d(flow: Workflow, session: Session) -> tuple[ViewSettings, figure.FigureOptions]:
    camera, display = flow.canvas.viewer.scene.camera, session.display
    # napari's axes are height, row and column.
    ahead, up = (
        np.array(x)[::-1] * (1, -1, 1) for x in (camera.view_direction, camera.up_direction)
    )
    seen_from, turn = viewpoint_of(ahead, up)
    if seen_from[1] < figure.MIN_ELEVATION:
        raise PhotometricStereoError("The surface is seen edge on or from behind. Turn it first.")
    view = ViewSettings("albedo") if display.textured else ViewSettings(controls={"shadows": 0})
    return view, replace(
        display.figure, seen_from=seen_from, turn=turn, crop=None, exaggeration=display.exaggeration
    )


def _save(
    flow: Workflow,
    path: Path,
    write: Callable[[Reconstruction, Progress], object],
    *,
    only_seen: bool = True,
) -> None:
    if (session := flow.session) is not None:
        added = annotations_of(flow.canvas, session, only_seen=only_seen)

        def with_additions(solved: Reconstruction, progress: Progress) -> None:
            write(replace(solved, annotations=added), progress)

        exporting.with_full_size(flow, path, with_additions)
