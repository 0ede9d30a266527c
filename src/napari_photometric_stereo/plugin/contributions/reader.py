"""The reader contribution."""

from collections.abc import Callable

import napari

from ..layers.annotations import annotation_plans, traced_layers
from ..layers.canvas import Canvas
from ..layers.links import LASTING_ROLES, LayerData
from ..layers.photos import photos_plan
from ..layers.results import result_plan
from ..state.opening import Source, can_open, open_session


def get_reader(path: str | list[str]) -> Callable[[Source], list[LayerData]] | None:
    """Accept one path that holds a capture, a result or a relightable image.

    napari would offer us a list of photos only if we claimed every JPEG, so the dock takes those.
    """
    paths = path if isinstance(path, list | tuple) else [path]
    return read if len(paths) == 1 and can_open(paths[0]) else None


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
