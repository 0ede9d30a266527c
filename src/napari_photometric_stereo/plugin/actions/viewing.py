"""What the canvas shows of the current session, and how."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ...core.progress import Progress
from ...core.relighting.catalogue import VIEWS, checked_light
from ...core.relighting.renderer import Renderer
from ...core.surface.relief import without_shape
from ...pipeline.checking.assessment import Assessment
from ...pipeline.reconstruction import Reconstruction, with_relightable
from ..layers import photos, results
from ..layers.links import FRAME_ROLES, LASTING_ROLES, LayerPlan
from ..layers.views import viewport_of
from ..state.display import Display, view_of
from ..state.session import Session
from ..state.wording import photo_status
from .tasks import Tasks

EVIDENCE = ("difference", "prediction")
_Drawn = tuple[Renderer, list[LayerPlan]]


class Viewing:
    """Plans layers off the GUI thread, and hands them to napari one at each poll."""

    def __init__(self, flow: Tasks) -> None:
        self._flow, self._canvas = flow, flow.canvas
        self._waiting: deque[tuple[Session, LayerPlan]] = deque()
        self._afterwards: Callable[[], None] | None = None
        self._due: str | None = None
        self._last_drawn: str | None = None

    @property
    def presenting(self) -> bool:
        """Whether the layers of a new surface are still coming in."""
        return self._afterwards is not None

    @property
    def idle(self) -> bool:
        """Whether every layer is up to date."""
        return not self._waiting and not self.presenting and self._due is None

    def role(self) -> str | None:
        """The role of the current session's picture on the canvas."""
        link = self._canvas.seen()
        return link.role if link is not None and link.session is self._flow.session else None

    def show(self, role: str) -> None:
        """Put a picture on the canvas. A layer that is missing or behind is drawn first."""
        if (session := self._flow.session) is None:
            return
        self._due = self._last_drawn = None
        self._flow.runner.cancel("view")
        if role in EVIDENCE:
            return self._show_evidence(session, role)
        layer = self._canvas.layer(session, role)
        if layer is None and role == "photos" and session.capture is not None:
            layer = self._canvas.put(session, photos.photos_plan(session.capture))
        if layer is not None:
            self._canvas.show(session, role)
            if role == "surface" and (volumes := self._canvas.volumes()):
                self._flow.say(f"Your layer {volumes[0].name} may hide the surface in 3D.")
        if role == "photos" or not results.can_draw(role, session):
            return
        if is_view := view_of(role) is not None:
            session.display = replace(session.display, role=role)
        if role == "colour":
            self._fit_photos(session)
        if layer is None or (is_view and not results.is_drawn(layer, role, session.display)):
            self._due = role
        self._flow.announce()

    def go_to_frame(self, index: int) -> None:
        """Show one photo, or its difference if that is what is being looked at."""
        if (session := self._flow.session) is not None:
            self._canvas.slider.go_to(session, index)
            if self.role() not in FRAME_ROLES:
                self.show("photos")

    def go_to_flagged(self, direction: int) -> None:
        """Show the next (1) or the previous (-1) photo that is flagged or dropped."""
        if (session := self._flow.session) is None or session.capture is None:
            return
        count = len(session.names)
        onwards = ((session.frame + direction * n) % count for n in range(1, count + 1))
        flagged = next((index for index in onwards if photo_status(session, index)[0]), None)
        if flagged is None:
            return self._flow.say("No photo is flagged.")
        self.go_to_frame(flagged)

    def follow_frame(self) -> None:
        """Keep a difference or prediction on the slider's photo."""
        if (role := self.role()) in EVIDENCE:
            self.show(role)

    def set_display(self, seen_in: tuple[str, ...] = (), **changes: Any) -> None:
        """Change how the surface is shown, and turn to a picture that the change is `seen_in`."""
        if (session := self._flow.session) is None or session.solved is None:
            return
        solved, display = session.solved, replace(session.display, **changes)
        session.display = display
        roles = [role for role in self._roles(session) if role not in results.TRUE_ROLES]

        def done(drawn: _Drawn) -> None:
            self._accept(session, display, drawn)
            if seen_in and self.role() not in seen_in and not self.presenting:
                self._afterwards = lambda: self.show(seen_in[0])
            self._flow.announce()

        self._flow.runner.start(
            "display", "Drawing", lambda p: _draw(solved, display, roles, p), done
        )
        self._flow.announce()

    def move_light(self, azimuth: float, elevation: float) -> None:
        """Move the light, and show the surface under it."""
        if (session := self._flow.session) is None or session.solved is None:
            return
        session.display = replace(session.display, light=checked_light((azimuth, elevation)))
        lit = VIEWS[session.display.view_name].light is not None
        self._redraw(session, session.display.role if lit else "raking")

    def set_control(self, name: str, value: float) -> None:
        """Set one of the present view's controls."""
        if (session := self._flow.session) is not None and session.solved is not None:
            session.display = session.display.with_control(name, value)
            self._redraw(session, session.display.role)

    def present(
        self,
        session: Session,
        solved: Reconstruction,
        then: Callable[[], None],
        accepted: Callable[[], None] | None = None,
    ) -> None:
        """Make `solved` the session's surface, and bring all its layers up to date.

        `accepted` is called when the session takes the surface, which can then no longer be
        cancelled, and `then` when the last layer is in.
        """
        display, roles = session.display, self._roles(session)

        def done(drawn: _Drawn) -> None:
            if accepted is not None:
                accepted()
            was_on_scan = session.lies_on_scan
            session.solved, session.provisional, self._afterwards = solved, None, then
            if was_on_scan or session.lies_on_scan:
                self._canvas.set_pixel_size(session, solved.maps.pixel_mm)
            self._flow.runner.cancel("display")
            self._waiting.clear()
            self._accept(session, display, drawn)
            if not session.display.has_geometry_of(display):
                self.set_display()

        self._flow.run("Drawing", lambda progress: _draw(solved, display, roles, progress), done)

    def advance(self) -> bool:
        """Add one waiting layer, so that the window responds between them. False if none waits."""
        if self._waiting:
            self._canvas.put(*self._waiting.popleft())
        elif (then := self._afterwards) is not None:
            self._afterwards = None
            then()
        else:
            self.draw_due()
            return False
        return True

    def draw_due(self) -> None:
        """Draw the view that was last asked for. During a drag, earlier requests are skipped."""
        session, role = self._flow.session, self._due
        if role is None or "view" in self._flow.runner.jobs or self._waiting:
            return
        self._due = None
        if session is None or session.solved is None or session.renderer is None:
            return
        if not results.can_draw(role, session):
            return
        solved, renderer, display = session.solved, session.renderer, session.display
        viewport = viewport_of(self._canvas.viewer, self._canvas.layer(session, "height"))

        def work(progress: Progress) -> LayerPlan:
            return results.result_plan(role, solved.maps, renderer, display, viewport, progress)

        def done(plan: LayerPlan) -> None:
            self._canvas.put(session, plan)
            if self.role() != role:
                self._canvas.show(session, role)

        self._last_drawn = role
        self._flow.runner.start("view", "Drawing", work, done)

    def flush(self) -> None:
        """Stop adding layers. Those that exist are updated, so that none shows an older surface."""
        for session in self._canvas.sessions():
            session.display = session.display.with_geometry_of(session.drawn_display)
        waiting, self._waiting, self._afterwards, self._due = self._waiting, deque(), None, None
        for session, plan in waiting:
            if self._canvas.layer(session, plan.role) is not None:
                self._canvas.put(session, plan)

    def _redraw(self, session: Session, role: str) -> None:
        session.display, self._due = replace(session.display, role=role), role
        self.draw_due()
        self._flow.display_changed.emit()

    def _roles(self, session: Session) -> list[str]:
        """The layers that every surface keeps, and the other pictures of it that are there."""
        linked = (link for _, link in self._canvas.linked() if link.session is session)
        others = [x.role for x in linked if x.is_temporary and x.role not in EVIDENCE]
        return list(dict.fromkeys([*(others or [session.display.role]), *LASTING_ROLES]))

    def _accept(self, session: Session, display: Display, drawn: _Drawn) -> None:
        if "view" in self._flow.runner.jobs:
            self._due = self._due or self._last_drawn  # it is being drawn from the old surface
        self._flow.runner.cancel("view")
        session.drawn_display, (session.renderer, plans) = display, drawn
        seen_first = sorted(plans, key=lambda plan: plan.role != self.role())
        self._waiting.extend((session, plan) for plan in seen_first)
        for role in self._roles(session):
            if not results.can_draw(role, session):
                self._canvas.remove(session, role)
        if not results.can_draw(session.display.role, session):
            session.display = replace(session.display, role="height")

    def _fit_photos(self, session: Session) -> None:
        """Fit the photos for the colour view, which until then shows the shaded albedo."""
        solved = session.solved
        if solved is None or solved.sources.image is not None or session.capture is None:
            return
        if self._flow.busy or not session.surface_is_current:
            return
        self._flow.run(
            "Fitting the photos",
            partial(with_relightable, solved),
            lambda fitted: self.present(session, fitted, self._flow.announce),
        )

    def _show_evidence(self, session: Session, role: str) -> None:
        def start(assessment: Assessment) -> None:
            index = session.frame

            def work(progress: Progress) -> LayerPlan:
                return results.evidence_plan(role, assessment, index)

            def done(plan: LayerPlan) -> None:
                self._canvas.put(session, plan)
                self._canvas.show(session, role)
                if session.frame != index:  # the slider has moved on meanwhile
                    self.show(role)

            self._flow.runner.start("view", "Predicting", work, done)

        if session.assessment is not None:
            start(session.assessment)
        elif not self._flow.busy:
            self._flow.assessed(start)


def _draw(solved: Reconstruction, display: Display, roles: list[str], progress: Progress) -> _Drawn:
    maps, size = solved.maps, display.shape_size
    renderer = Renderer(maps if size is None else without_shape(maps, size), solved.sources.image)
    plans, roles = [], [role for role in roles if results.has_picture(role, maps, display)]
    for index, role in enumerate(roles):
        progress("Drawing", index / len(roles))
        plans.append(results.result_plan(role, maps, renderer, display))
    return renderer, plans
