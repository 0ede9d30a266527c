"""What the dock's buttons do: open, check, reconstruct, and show the outcome. No Qt."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from psygnal import Signal

from ...core.errors import PhotometricStereoError
from ...core.progress import Progress
from ...pipeline.checking.assessment import Assessment
from ...pipeline.provisional import after_the_check, before_the_check
from ...pipeline.reading.working_copy import WorkingCopy, read_working_copy
from ...pipeline.reconstruction import Reconstruction, reconstruction_of
from ...pipeline.relightable_import import import_relightable
from ..layers import photos
from ..layers.canvas import Canvas
from ..layers.links import FRAME_ROLES, LayerPlan
from ..state.opening import Source, open_session
from ..state.runner import as_sentence
from ..state.session import Checked, Session
from .first_look import draw_first_look
from .safekeeping import put_annotations
from .tasks import Tasks
from .viewing import Viewing

OPEN, CHECK, SURFACE, RECORD, EXPORT = range(5)


class Workflow(Tasks):
    """Acts on the current session."""

    reached = Signal(int)
    photos_replaced = Signal()
    first_look_shown = Signal()

    def __init__(self, canvas: Canvas) -> None:
        super().__init__(canvas)
        self.viewing = Viewing(self)

    @property
    def busy(self) -> bool:
        return super().busy or self.viewing.presenting

    def poll(self) -> None:
        """Take in finished work. Call this often, from the GUI thread."""
        was_busy = self.busy
        if not self.viewing.advance():
            self.runner.poll()
        if was_busy and not self.busy:
            self.announce()

    def stop_work(self) -> None:
        """Stop all that runs for the session."""
        self.runner.cancel()
        self.viewing.flush()

    def switch_to(self, session: Session | None) -> None:
        """Work on another capture. What was running for the last one stops."""
        self.session = session
        self.stop_work()
        if session is not None and session.checked is not None and session.thumbnails is None:
            self.make_thumbnails(session)
        self.say("")
        self.reached.emit(OPEN if session is None or session.checked is None else CHECK)

    def open(self, source: Source, then: Callable[[], None] | None = None) -> None:
        """Open a capture, a result folder or a relightable file as new layers."""

        def work(progress: Progress) -> tuple[Session, LayerPlan | None]:
            session = open_session(source, progress)
            return session, photos.photos_plan(session.capture) if session.capture else None

        def opened(outcome: tuple[Session, LayerPlan | None]) -> None:
            self.add(*outcome)
            if then is not None:
                then()

        self.run("Opening", work, opened)

    def add(self, session: Session, plan: LayerPlan | None) -> None:
        """Make a new session the current one, and give it its layers."""
        self.switch_to(session)
        if plan is not None:
            self.canvas.put(session, plan)
            self.canvas.show(session, "photos", refit=True)
        if session.solved is not None:
            self.viewing.present(session, session.solved, lambda: self._restore(session))

    def change(self, **settings: Any) -> None:
        """Change settings. Results that no longer match are marked, not recomputed."""
        if self.session is None:
            return
        try:
            self.session.settings = replace(self.session.settings, **settings)
        except PhotometricStereoError as error:
            self.fail(as_sentence(error))
        else:
            self.announce()

    def check(self) -> None:
        """Judge the photos, and show the first that is flagged."""

        def checked(assessment: Assessment) -> None:
            frames = assessment.report.frames
            flagged = [index for index, x in enumerate(frames) if x.faults or not x.kept]
            for part in assessment.selection.parts:
                if any(frames[index].kept for index in part):
                    flagged = [index for index in flagged if index in part] or [part[0]]
            self.viewing.show("photos")
            if flagged:
                self.viewing.go_to_frame(flagged[0])
            if (session := self.session) is not None and session.solved is None:
                draw_first_look(self, session, partial(after_the_check, assessment))
            self.reached.emit(CHECK)

        if self.session is not None and self.session.relightable_file is not None:
            return self._import_again(self.session, self.announce)
        self._assessed_with_first_look(checked)

    def set_out_of_reach(self, sides: list[str]) -> None:
        """Mark where the light cannot be held, and get new advice if there was any."""
        if (session := self.session) is None:
            return
        checked = session.check_is_current or (self.busy and session.checked is not None)
        self.change(out_of_reach=sides)
        if checked and session.capture is not None and not self.live:
            self.assessed(lambda _: None)

    def reconstruct(self, *, full: bool = False, then: Callable[[], None] | None = None) -> None:
        """Recover the surface: a quick preview, or at `full` size."""
        session = self.session
        if session is not None and session.relightable_file is not None:
            return self._import_again(session, then or self.announce)

        def start(assessment: Assessment) -> None:
            assert session is not None
            first = session.solved is None

            def accepted() -> None:
                session.photos_changed = session.mirrored = False

            def done(result: Reconstruction) -> None:
                show = partial(self._show_surface, refit=first)
                self.viewing.present(session, result, then or show, accepted)

            # A capture that is small enough to be its own working copy needs no preview.
            preview = not full and assessment.working.step > 1
            self.run(
                "Reconstructing", partial(reconstruction_of, assessment, preview=preview), done
            )

        self._assessed_with_first_look(start)

    def turn_inside_out(self, invert: bool) -> None:
        """Show the mirror image at once, and then solve it. The photos are not checked again."""
        session = self.session
        if session is None or session.solved is None or invert == session.settings.invert:
            return
        solved, checked = session.solved, session.checked if session.check_is_current else None
        session.settings = replace(session.settings, invert=invert)
        # Mirrored advice would send the light to the very sides that are out of reach.
        if checked and checked.assessment and not checked.settings.out_of_reach:
            turned = checked.assessment.inside_out()
            session.checked = Checked(turned.report, turned.settings, turned)
        solve_again = partial(self.reconstruct, full=solved.maps.step == 1, then=self._stay)
        if solved.settings.invert == invert:  # the last change had not been drawn yet
            return solve_again()
        mirrored = replace(
            solved,
            maps=solved.maps.inside_out(),
            settings=replace(solved.settings, invert=invert),
            sources=replace(solved.sources, image=None),
        )
        self.viewing.present(
            session, mirrored, solve_again, lambda: setattr(session, "mirrored", True)
        )

    def set_width(self, width: float | None) -> None:
        """Give the picture's real width in millimetres, or None if it is not known."""
        if (session := self.session) is None or width == session.settings.width:
            return
        if session.lies_on_scan:
            return self.fail("The scan gives the size. Remove it and reconstruct to set your own.")
        rescaled = replace(session)
        rescaled.set_width(width)

        def accepted() -> None:
            session.set_width(width)
            self.canvas.set_pixel_size(session, width and width / session.shape[1])

        if rescaled.solved is None:
            accepted()
            return self.announce()
        self.viewing.present(session, rescaled.solved, self.announce, accepted)

    def _assessed_with_first_look(self, then: Callable[[Assessment], None]) -> None:
        """During a capture's first check, show normals as soon as the photos are read."""
        session = self.session
        if session is None or session.capture is None or session.checked or session.solved:
            return self.assessed(then)
        settings = session.settings

        def show() -> None:
            if session.checked is None:
                self.canvas.show(session, "normals")
                self.first_look_shown.emit()

        def read(working: WorkingCopy) -> None:
            if session.needs_another_check_than(settings):  # changed while the photos were read
                return self._assessed_with_first_look(then)
            draw_first_look(self, session, partial(before_the_check, working, settings), show)
            self.assessed(then, working)

        self.run("Checking", partial(read_working_copy, session.capture, settings), read)

    def _import_again(self, session: Session, then: Callable[[], None]) -> None:
        def done(imported: Reconstruction) -> None:
            def accepted() -> None:
                session.checked, session.mirrored = (
                    Checked(imported.report, imported.settings),
                    False,
                )

            self.viewing.present(session, imported, then, accepted)

        assert session.relightable_file is not None
        work = partial(import_relightable, session.relightable_file, session.settings)
        self.run("Reconstructing", work, done)

    def _restore(self, session: Session) -> None:
        """Show a surface that was read from files as it was left."""
        self.canvas.show(session, session.display.role, refit=True)
        put_annotations(self.canvas, session, session.stored_annotations)
        if session.placement.has_lengths:
            self.canvas.viewer.canvas.overlays.scale_bar.visible = True
        self.viewing.show(session.display.role)
        self.reached.emit(SURFACE)

    def _show_surface(self, *, refit: bool) -> None:
        assert self.session is not None
        if refit or self.viewing.role() in (None, *FRAME_ROLES):
            if self.canvas.volumes():
                self.viewing.show("raking")
            else:
                self.canvas.show(self.session, "surface", refit=refit)
        self._stay()
        self.reached.emit(SURFACE)

    def _stay(self) -> None:
        """After a new surface has come in, stay with the picture that is shown."""
        if self.viewing.role() == "colour":
            self.viewing.show("colour")  # its fit of the photos went with the old surface
        self.announce()
