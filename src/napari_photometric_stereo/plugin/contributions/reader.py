"""The reader contribution."""

from collections.abc import Callable
from pathlib import Path

import napari

from ...io.photos.formats import SUFFIXES
from ..layers.annotations import annotation_plans, traced_layers
from ..layers.canvas import Canvas
from ..layers.links import LASTING_ROLES, LayerData
from ..layers.photos import photos_plan
from ..layers.results import result_plan
from ..state.opening import Source, can_open, open_session


def get_reader(path: str | list[str]) -> Callable[[Source], list[LayerData]] | None:
    """Accept what holds a capture, a result or a relightable image; or a list of photos."""
    paths = [Path(each) for each in (path if isinstance(path, list | tuple) else [path])]
    if len(paths) == 1:
        return read if can_open(paths[0]) else None
    photos = [each for each in paths if each.suffix.lower() in SUFFIXES and each.is_file()]
    return read if paths and photos == paths else None


def read(source: Source) -> list[LayerData]:
    """The photos as one stack and, of a result, its maps, its surface and what was drawn on it."""
    session = open_session(source)
    plans = [] if session.capture is None else [photos_plan(session.capture)]
    shown = "photos"
    if session.solved is not None and session.renderer is not None:
        shown = session.display.role
        for role in dict.fromkeys([*LASTING_ROLES, shown]):
            plans.append(result_plan(role, session.solved.maps, session.renderer, session.display))
    if (viewer := napari.current_viewer()) is not None:
        # The canvas also lets a doubtful surface say so without the dock.
        Canvas.of(viewer).make_way_for(session)
    added = session.stored_annotations
    return [
        *(plan.layer_data(session, visible=plan.role == shown) for plan in plans),
        *traced_layers(session, added),
        *(plan.layer_data(session) for plan in annotation_plans(session, added)),
    ]
