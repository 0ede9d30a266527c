"""Live mode in the dock: the verdict follows a folder while the camera fills it."""

import threading
import time
from pathlib import Path
from queue import SimpleQueue

from psygnal import Signal

from ...core.errors import PhotometricStereoError
from ...core.progress import Progress
from ...pipeline.live.checker import Update
from ...pipeline.live.following import LiveCapture
from ...pipeline.settings import Settings
from ...report.wording import describe_light
from ..layers import photos
from ..layers.announcement import Announcement
from ..layers.links import FRAME_ROLES, LayerPlan
from ..state.opening import new_session
from ..state.runner import as_sentence
from ..state.session import Checked, Session
from ..state.wording import count
from .workflow import CHECK, Workflow

_Checked = tuple[Update, LayerPlan | None]
_MAX_PROGRESS_GAP = 1.0  # seconds: a running check reports far more often


class Following:
    """One thread checks the folder; `poll` brings what it found into the session."""

    alarmed = Signal()

    def __init__(self, flow: Workflow) -> None:
        self._flow = flow
        self._live: LiveCapture | None = None
        self._session: Session | None = None
        self._settings = Settings()
        self._found: SimpleQueue[_Checked | Exception] = SimpleQueue()
        self._unapplied: _Checked | None = None
        self._last: Update | None = None
        self._announcement = Announcement(flow.canvas.viewer)
        self._notice: tuple[str, str, str] | None = None
        self._shown: tuple | None = None
        self._progress_at, self._checking = 0.0, False

    @property
    def folder(self) -> Path | None:
        """The folder that is being followed."""
        return self._live.folder if self._live else None

    @property
    def status(self) -> str:
        """What is being followed and waited for; empty if nothing is."""
        if self.folder is None:
            return ""
        if self._checking:
            return f"Following {self.folder.name}, checking…"
        waiting = ", ".join(self._last.waiting) if self._last else ""
        if self._last is not None and self._last.capture is None:
            waiting = waiting or "the first photo"
        return f"Following {self.folder.name}" + (f", waiting for {waiting}" if waiting else "")

    def start(self, folder: str | Path) -> None:
        """Follow a folder, which may be empty. If it is open already, its settings are kept."""
        self.stop()
        try:
            live = LiveCapture(folder)
        except PhotometricStereoError as error:
            return self._flow.fail(str(error))
        sessions = reversed(self._flow.canvas.sessions())
        known = next((x for x in sessions if x.capture and x.capture.path == live.folder), None)
        self._flow.switch_to(known)
        self._live, self._session, self._found = live, known, SimpleQueue()
        self._settings = known.settings if known else Settings()
        live.use(self._settings)
        self._flow.live, arguments = True, (live, self._found, self._note_progress)
        threading.Thread(target=_follow, args=arguments, daemon=True).start()
        self._notice = "WAIT", f"Reading {live.folder.name}", "plain"
        self._flow.announce()

    def stop(self) -> None:
        """Stop following. The photos and the last verdict stay."""
        if self._live is not None:
            self.stop_thread()
            self._live = self._session = self._unapplied = self._last = self._notice = None
            self._flow.live = self._checking = False
            self._show_notice()
            self._flow.announce()

    def stop_thread(self) -> None:
        """Stop checking, without touching the viewer or the widgets."""
        if self._live is not None:
            self._live.stop()

    def poll(self) -> None:
        """Announce each shot at once. The layers wait while other work is using the photos."""
        if self._live is None:
            return
        if self._flow.session is not self._session:
            return self.stop()
        while not self._found.empty():
            if isinstance(found := self._found.get(), Exception):
                self.stop()
                return self._flow.fail(f"The folder is no longer followed. {as_sentence(found)}")
            self._announce(found[0])
            self._unapplied, self._progress_at, self._checking = found, 0.0, False
            self._flow.changed.emit()
        if (time.monotonic() - self._progress_at < _MAX_PROGRESS_GAP) != self._checking:
            self._checking = not self._checking
            self._flow.changed.emit()
        if self._unapplied is not None and not self._flow.busy:
            found, self._unapplied = self._unapplied, None
            self._apply(*found)
        if self._session is not None and self._session.needs_another_check_than(self._settings):
            self._settings = self._session.settings
            self._live.use(self._settings)
        self._show_notice()

    def _note_progress(self, stage: str, done: float) -> None:
        self._progress_at = time.monotonic()

    def _announce(self, update: Update) -> None:
        alarm_stands = self._notice is not None and self._notice[2] == "unusable"
        self._last = update
        if update.alarm:
            self._notice = update.alarm, update.alarm_detail, "unusable"
            self.alarmed.emit()
        elif update.arrived or update.left or not alarm_stands:
            self._notice = _progress_notice(update)

    def _show_notice(self) -> None:
        """The notice is hidden over a surface, unless a shot must be taken again."""
        notice, viewer = self._notice, self._flow.canvas.viewer
        if self._checking:
            notice = "CHECKING", "", "plain"  # the last notice predates the newest shot
        if (
            notice
            and notice[2] != "unusable"
            and self._flow.viewing.role() not in (None, *FRAME_ROLES)
        ):
            notice = None
        shown = notice and (notice, viewer.canvas.size)
        if shown != self._shown:
            self._shown = shown
            self._announcement.show(*notice) if notice else self._announcement.hide()

    def _apply(self, update: Update, plan: LayerPlan | None) -> None:
        flow, session = self._flow, self._session
        if update.capture is None or plan is None:
            return self._forget_photos()
        if first := session is None:
            session = self._session = new_session(update.capture)
            if session.settings.width is None:
                session.settings = self._settings
            flow.switch_to(session)
        assert session is not None
        flow.runner.cancel("view")
        with flow.canvas.arranged():
            if update.capture.photos.shape[:2] != session.shape:
                flow.canvas.remove_results(session)
                session.replace_photos(update.capture)
            shown = [frame.name for frame in update.spoiled] or update.arrived
            session.update_photos(update.capture, shown[-1] if shown else None)
            settings = (update.assessment or session).settings
            session.checked = Checked(update.report, settings, update.assessment)
            session.set_width(session.settings.width)
            flow.canvas.put(session, plan)
            if first or flow.viewing.role() in FRAME_ROLES[1:]:
                flow.canvas.show(session, "photos", refit=first)
        flow.make_thumbnails(session)
        flow.announce()
        if first:
            flow.reached.emit(CHECK)

    def _forget_photos(self) -> None:
        """The folder is empty, or its network share is gone. A surface and drawings stay."""
        session, canvas = self._session, self._flow.canvas
        if session is not None and session.solved is None:
            self._session = None
            if (layer := canvas.layer(session, "photos")) is not None:
                canvas.viewer.layers.remove(layer)
            self._flow.switch_to(None)
        self._flow.announce()


def _follow(live: LiveCapture, found: SimpleQueue, progress: Progress) -> None:
    white = None
    try:
        for update in live.updates(progress):
            plan = None
            if update.capture is not None:
                plan = photos.photos_plan(update.capture, white)
                # Finding the white level decodes two photos, so it is kept once the set is checked.
                white = plan.style["contrast_limits"][1] if update.assessment else None
            found.put((update, plan))
    except Exception as error:
        found.put(error)


def _progress_notice(update: Update) -> tuple[str, str, str]:
    """How many photos count, and what to do next."""
    report = update.report
    if not report.frames:
        return "READY", "Waiting for the first photo", "plain"
    kept = count(sum(frame.kept for frame in report.frames), "photo").upper()
    if report.next_lights:
        return kept, f"Next: {describe_light(report.next_lights[0])}", "plain"
    if report.verdict == "good":
        return "ENOUGH", f"{kept.capitalize()}. The set is good.", "good"
    if any(finding.code == "too-few-photos" for finding in report.findings):
        return kept, "Take more", "plain"
    return kept, f"{report.verdict.capitalize()}: see the dock", "doubtful"
