"""Provisional normals and albedo, from the first click until there is a surface."""

from collections.abc import Callable

from ...core.progress import Progress
from ...core.relighting.renderer import Renderer
from ...pipeline.provisional import Provisional
from ..layers.links import LayerPlan
from ..layers.results import result_plan
from ..state.session import Session
from .tasks import Tasks

ROLES = ("normals", "albedo")


def draw_first_look(
    flow: Tasks,
    session: Session,
    solve: Callable[[], Provisional | None],
    then: Callable[[], None] | None = None,
) -> None:
    """Fill the layers that the surface will take over. Nobody waits for this."""
    display = session.display

    def work(_: Progress) -> tuple[Provisional | None, list[LayerPlan]]:
        if (found := solve()) is None:
            return None, []
        renderer = Renderer(found.maps)
        return found, [result_plan(role, found.maps, renderer, display) for role in ROLES]

    def done(outcome: tuple[Provisional | None, list[LayerPlan]]) -> None:
        if session.solved is not None:
            return
        session.provisional, plans = outcome
        with flow.canvas.arranged():
            for plan in plans:
                flow.canvas.put(session, plan)
            for role in () if plans else ROLES:
                flow.canvas.remove(session, role)
            if plans and then is not None:
                then()
        flow.announce()

    flow.runner.start("first look", "Drawing", work, done)
