"""The current session, the work that runs for it, and the last thing said to the user."""

from collections.abc import Callable
from typing import Any

from psygnal import Signal

from ...core.progress import Progress
from ...pipeline.checking.assessment import Assessment, assess
from ...pipeline.reading.working_copy import WorkingCopy, read_working_copy
from ..layers import photos
from ..layers.canvas import Canvas
from ..state.runner import MAIN, Runner
from ..state.session import Checked, Session


class Tasks:
    """What every action needs. Widgets redraw when it says `changed`.

    A drag of the light says only `display_changed`, which few widgets need to hear.
    """

    changed = Signal()
    display_changed = Signal()

    def __init__(self, canvas: Canvas) -> None:
        self.canvas = canvas
        self.runner = Runner()
        self.session: Session | None = None
        self.message, self.failed = "", False
        self.live = False  # while it is, a change of settings is checked without being asked for

    @property
    def busy(self) -> bool:
        """Whether the user is waiting for something."""
        return MAIN in self.runner.jobs

    def announce(self) -> None:
        """Have the canvas and the widgets catch up with the session."""
        self.canvas.write_caption()
        self.changed.emit()

    def say(self, message: str) -> None:
        """Show a note."""
        self.message, self.failed = message, False
        self.announce()

    def fail(self, message: str) -> None:
        """Show an error."""
        self.message, self.failed = message, True
        self.announce()

    def run(self, title: str, work: Callable[[Progress], Any], then: Callable[[Any], None]) -> None:
        """Start long work, with a progress bar and Cancel."""
        self.runner.start(MAIN, title, work, then)
        self.say("")

    def cancel(self) -> None:
        """Stop the long work; earlier results stay."""
        self.runner.cancel(MAIN)
        self.say("Cancelled.")

    def assessed(
        self, then: Callable[[Assessment], None], working: WorkingCopy | None = None
    ) -> None:
        """Go on with an assessment for the present settings, checking first if there is none."""
        session = self.session
        if session is None:
            return self.fail("Open a folder of photos first.")
        if session.assessment is not None and session.check_is_current:
            return then(session.assessment)
        capture, settings = session.capture, session.settings
        if session.relightable_file is not None:
            return self.fail("That needs the photos, which a relightable file does not hold.")
        if capture is None:
            return self.fail(
                f"The photos of {session.name} were not found, or have changed since this result "
                "was saved. Open their folder to work on them."
            )
        working = working or session.reusable_working_copy()

        def work(progress: Progress) -> Checked:
            copy = working or read_working_copy(capture, settings, progress)
            assessment = assess(copy, settings, progress)
            return Checked(assessment.report, settings, assessment)

        def done(checked: Checked) -> None:
            assessment = checked.assessment
            assert assessment is not None
            corrected = assessment.working.capture
            if corrected is not session.capture:  # decoding has found a photo damaged or turned
                session.update_photos(corrected)
                session.thumbnails = None
                self.canvas.put(session, photos.photos_plan(corrected))
            session.checked = checked
            if session.thumbnails is None:
                self.make_thumbnails(session)
            self.announce()
            then(assessment)

        self.run("Checking", work, done)

    def make_thumbnails(self, session: Session) -> None:
        """Fill the table's small pictures, without keeping the user waiting."""
        if (capture := session.capture) is None:
            return
        working = session.assessment.working if session.assessment else None

        def done(pictures: list) -> None:
            session.thumbnails = pictures
            self.announce()

        self.runner.start(
            "thumbnails", "Reading", lambda p: photos.thumbnails(capture, working, p), done
        )
