"""One check of a folder that is being filled, and how it differs from the last."""

import os
from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace
from pathlib import Path

from ...core.errors import PhotometricStereoError, TooFewPhotosError
from ...core.progress import Progress
from ...io.photos.capture import Capture, open_capture
from ...io.photos.errors import NoPhotosError, UnreadableFileError
from ...io.photos.folders import skip_note
from ...io.photos.formats import SUFFIXES
from ...io.photos.shots import shot_name
from ...report.report import FrameReport, Report
from ...report.verdict import Finding
from ..checking.assessment import Assessment, assess
from ..reading.reduction import Reducer
from ..reading.working_copy import read_working_copy
from ..settings import Settings
from .folder_watch import Stamp

_ALARMS = {
    "grazing": "TOO LOW",
    "misfire": "NO FLASH",
    "overexposed": "TOO BRIGHT",
    "near-light": "TOO NEAR",
}
_SET_ALARMS = {
    "automatic-exposure": "AUTO MODE",
    "changing-daylight": "DAYLIGHT",
    "lamp-flicker": "STRIPES",
    "light-file-slipped": "SHOT LOST",
    "local-tone": "PHONE HDR",
    "moving-shadow": "SHADOW",
    "patchy-light": "PATCHY",
    "shutter-band": "DARK BAND",
}
# A warm start keeps the tone and the way out. They are decided anew, as by a plain check, once
# those that decided them are less than this share of the photos.
_MIN_DECIDING_SHARE = 2 / 3
_NO_PHOTOS = Finding("too-few-photos", "There are no photos yet.", "unusable")


@dataclass(frozen=True, kw_only=True)
class Update:
    """The state of a folder that is being followed, and what is new in it.

    Attributes
    ----------
    report
        Always there: too few photos, or any other lack of an answer, is an `unusable` report.
    capture, assessment
        None if there are no photos, and if they could not be judged.
    arrived, left
        Names of the shots that came and went since the last update; empty in the first.
    spoiled
        The photos that this check is the first to drop for a fault; empty in the first update.
    mishaps
        Faults of the whole set that a minute's work mends, each announced once while it lasts;
        empty in the first update.
    waiting
        Names of files that cannot be read yet.
    damaged
        Those of them that have just been given up.
    """

    report: Report
    capture: Capture | None = None
    assessment: Assessment | None = None
    arrived: tuple[str, ...] = ()
    left: tuple[str, ...] = ()
    spoiled: tuple[FrameReport, ...] = ()
    mishaps: tuple[Finding, ...] = ()
    waiting: tuple[str, ...] = ()
    damaged: tuple[str, ...] = ()

    @property
    def alarm(self) -> str:
        """A word or two to be read from afar; empty unless a shot must be taken again."""
        if self.mishaps:
            return _SET_ALARMS[self.mishaps[0].code]
        if not self.spoiled:
            return "DAMAGED" if self.damaged else ""
        fault = self.spoiled[-1].faults[0]
        return _ALARMS.get(fault, fault.replace("-", " ").upper())

    @property
    def alarm_detail(self) -> str:
        """Which shots, and why."""
        causes = [finding.message for finding in self.mishaps]
        causes += [f"{frame.name}: {frame.message}" for frame in self.spoiled]
        return "; ".join([*causes, *(f"{name}: it cannot be read" for name in self.damaged)])


@dataclass(frozen=True)
class Outcome:
    """A check that has not been accepted yet. Two with the same `inputs` say the same."""

    update: Update
    inputs: Hashable
    settings: Settings
    ready: dict[Path, Stamp]
    unreadable: frozenset[Path]
    damaged: frozenset[Path]


class LiveChecker:
    """`check` may be abandoned at any point; only `accept` moves on.

    Attributes
    ----------
    waiting
        Whether a file could not be read, and has not been given up.
    spare_suffixes
        The extensions of the unused halves of pairs, such as the JPEGs beside RAW files.
    """

    def __init__(self, folder: Path) -> None:
        self.waiting = False
        self.spare_suffixes: set[str] = set()
        self._folder, self._reducer = folder, Reducer(remember=True)
        self._last: Outcome | None = None
        self._previous: Assessment | None = None
        self._deciding: set[str] = set()
        self._shots: dict[str, str] = {}
        self._announced: set[str] = set()
        self._announced_codes: set[str] = set()

    def check(
        self,
        ready: dict[Path, Stamp],
        unready: Collection[Path],
        old: Collection[Path],
        settings: Settings,
        progress: Progress,
    ) -> Outcome:
        """Judge the `ready` files. Those that cannot be read are left out; if `old`, for good."""
        unreadable: set[Path] = set()
        while True:
            capture, inputs = None, None
            try:
                capture = open_capture(self._folder, without={*unready, *unreadable})
                unreadable.update(capture.unreadable)
                inputs = _inputs(capture, settings, ready, unreadable)
                update = self._judge(capture, inputs, settings, progress)
            except PhotometricStereoError as error:
                if isinstance(error, UnreadableFileError) and error.path not in unreadable:
                    unreadable.add(error.path)
                    continue
                update = _no_answer(self._folder, capture, settings, error)
                inputs = inputs or update.report.findings
            shots = {shot_name(Path(frame.name)) for frame in update.report.frames}
            lost = {path for path in unreadable if shot_name(path) not in shots}
            damaged = frozenset(lost.intersection(old))
            update = _with_unreadable(update, lost, damaged)
            return Outcome(update, inputs, settings, ready, frozenset(unreadable), damaged)

    def accept(self, outcome: Outcome) -> Update | None:
        """The update, with what is new filled in; None if nothing is."""
        last, self._last, update = self._last, outcome, outcome.update
        self.waiting = len(update.waiting) > len(outcome.damaged)
        self._previous = update.assessment or self._previous
        names = [frame.name for frame in update.report.frames]
        if update.assessment and self._is_outgrown(names):
            self._deciding = set(names)
        shots, earlier = {shot_name(Path(name)): name for name in names}, self._shots
        pictures = (path for path in outcome.ready.keys() - outcome.unreadable if _is_picture(path))
        self.spare_suffixes = {p.suffix.lower() for p in pictures if shot_name(p) in shots}
        self.spare_suffixes -= {Path(name).suffix.lower() for name in names}
        if last and last.inputs == outcome.inputs and outcome.damaged <= last.damaged:
            return None

        faulty = {
            shot_name(Path(frame.name)): frame
            for frame in update.report.frames
            if frame.faults and not frame.kept
        }
        if last:  # a photo that was taken again under its name is a new one
            files = {Path(name).name for name in names}
            used = (path for path in outcome.ready if path.name in files and path in last.ready)
            self._announced -= {shot_name(p) for p in used if outcome.ready[p] != last.ready[p]}
        spoiled = tuple(frame for shot, frame in faulty.items() if shot not in self._announced)
        if self._folder.is_dir():  # else a share has dropped out, and will bring the same back
            self._shots = shots
            self._announced = faulty.keys() | (self._announced & shots.keys())
        if last is None:
            return update
        arrived = tuple(name for shot, name in shots.items() if shot not in earlier)
        mishaps = [finding for finding in update.report.findings if finding.code in _SET_ALARMS]
        told = self._announced_codes
        if update.assessment is not None:
            self._announced_codes = {finding.code for finding in mishaps}
        is_news = bool(arrived) or outcome.settings is last.settings
        return replace(
            update,
            arrived=arrived,
            left=tuple(name for shot, name in earlier.items() if shot not in self._shots),
            spoiled=spoiled if is_news else (),
            mishaps=tuple(found for found in mishaps if is_news and found.code not in told),
            damaged=tuple(sorted(path.name for path in outcome.damaged - last.damaged)),
        )

    def _judge(
        self, capture: Capture, inputs: Hashable, settings: Settings, progress: Progress
    ) -> Update:
        if self._last is not None and self._last.inputs == inputs:
            return self._last.update
        settings = _for_photos(settings, capture.photos.names)
        working = read_working_copy(capture, settings, progress, self._reducer)
        previous = None if self._is_outgrown(working.capture.photos.names) else self._previous
        assessment = assess(working, settings, progress, previous=previous, growing=True)
        return Update(report=assessment.report, capture=working.capture, assessment=assessment)

    def _is_outgrown(self, names: Collection[str]) -> bool:
        return len(self._deciding.intersection(names)) < _MIN_DECIDING_SHARE * len(names)


def _inputs(
    capture: Capture, settings: Settings, ready: dict[Path, Stamp], unreadable: set[Path]
) -> Hashable:
    """All that the answer depends on. A pair's unused file, or a log in the folder, is not."""
    photos = capture.photos
    shots = {shot_name(Path(name)) for name in photos.names}
    given = settings.lights if isinstance(settings.lights, str | os.PathLike) else ""
    lights = {capture.light_file, Path(given).absolute()}
    others = frozenset(
        (path, stamp)
        for path, stamp in ready.items()
        if path in lights or (_is_picture(path) and shot_name(path) not in shots)
        if path not in unreadable
    )
    return settings, tuple(map(photos.fingerprint, range(len(photos)))), others


def _is_picture(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES


def _for_photos(settings: Settings, names: tuple[str, ...]) -> Settings:
    """Without the names of photos that have gone, or have not come yet."""
    return replace(
        settings,
        exclude=[name for name in settings.exclude if name in names],
        keep=[name for name in settings.keep if name in names],
        ambient=settings.ambient if settings.ambient in (*names, "none") else None,
        highlights=[
            {name: place for name, place in places.items() if name in names}
            for places in settings.highlights
        ],
    )


def _no_answer(
    folder: Path, capture: Capture | None, settings: Settings, error: PhotometricStereoError
) -> Update:
    code = "too-few-photos" if isinstance(error, TooFewPhotosError) else "cannot-check"
    finding = Finding(code, str(error), "unusable")
    names = () if capture is None else capture.photos.names
    report = Report(
        name=folder.name,
        verdict="unusable",
        findings=(_NO_PHOTOS if isinstance(error, NoPhotosError) else finding,),
        removal_order=(),
        frames=tuple(
            FrameReport(name=name, kept=name not in settings.exclude, score=1.0) for name in names
        ),
        notes=() if capture is None else capture.notes,
        settings=settings.to_dict(),
    )
    return Update(report=report, capture=capture)


def _with_unreadable(update: Update, lost: set[Path], damaged: frozenset[Path]) -> Update:
    """Name the files that are waited for, and note the damaged ones that the capture has not."""
    notes = update.report.notes
    untold = (path for path in sorted(damaged) if not any(path.name in note for note in notes))
    notes += tuple(skip_note([path], "it is damaged or cut short") for path in untold)
    waiting = tuple(sorted(path.name for path in lost))
    return replace(update, report=replace(update.report, notes=notes), waiting=waiting)
