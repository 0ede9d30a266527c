"""Choosing captures, joining them into a wall, and saving it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from psygnal import Signal

from ...core.progress import Progress
from ...core.relighting.catalogue import ViewSettings
from ...core.relighting.renderer import Renderer
from ...io.results.export_options import ExportOptions
from ...pipeline.checking.scan import scan_of
from ...pipeline.mosaic.joining import join
from ...pipeline.mosaic.members import (
    Member,
    Opened,
    open_captures,
    prepare_members,
    require_room,
    source_name,
    source_path,
)
from ...pipeline.reconstruction import Reconstruction, save_result
from ...pipeline.saving.figure import draw_picture
from ...pipeline.settings import Settings
from ...report.mosaic import CaptureReport
from ..layers.canvas import Canvas
from ..layers.mosaic import WallLayers
from ..layers.scans import scan_of_layer
from ..state.runner import MAIN, Runner, as_sentence


@dataclass(eq=False)
class Listed:
    """A capture in the list. Its `member` is kept, so that joining again solves nothing."""

    source: Opened
    wanted: bool = True
    member: Member | None = None
    outcome: CaptureReport | None = None

    @property
    def name(self) -> str:
        return source_name(self.source)


class Joining:
    """The state of the mosaic widget, which redraws when this says `changed`.

    Attributes
    ----------
    scan
        A file, a layer, or None.
    is_current
        Whether the `result` is that of the present captures and settings.
    """

    changed = Signal()

    def __init__(self, viewer: Any) -> None:
        self.viewer, self.layers, self.runner = viewer, WallLayers(viewer), Runner()
        self.listed: list[Listed] = []
        self.settings = Settings()
        self.scan: Any = None
        self.result: Reconstruction | None = None
        self.is_current = False
        self.message, self.failed = "", False

    @property
    def busy(self) -> bool:
        return MAIN in self.runner.jobs

    def say(self, message: str, *, failed: bool = False) -> None:
        self.message, self.failed = message, failed
        self.changed.emit()

    def poll(self) -> None:
        """Take up finished work. The widget calls it many times a second."""
        try:
            self.runner.poll()
        except Exception as error:
            self.say(as_sentence(error), failed=True)

    def add(self, paths: Sequence[Path]) -> None:
        """Folders of photos, results or relightable files."""
        self._run("Opening", lambda _: open_captures(paths), self._extend)

    def add_open_captures(self) -> None:
        """Those that have layers in the viewer: each as it was solved there, or else its photos."""
        sessions = Canvas.of(self.viewer).sessions()
        solved = (s.solved if s.solved and s.solved.maps.step == 1 else None for s in sessions)
        sources = [own or s.capture or s.solved for own, s in zip(solved, sessions, strict=True)]
        self._extend([source for source in sources if source and not _is_mosaic(source)])

    def want(self, index: int, wanted: bool) -> None:
        """Leave a capture out, or take it back."""
        self.listed[index].wanted = wanted
        self._outdate()

    def put_first(self, index: int) -> None:
        """The first capture says which way is up, and is the one whose width is given."""
        self.listed.insert(0, self.listed.pop(index))
        self._outdate()

    def remove(self, index: int) -> None:
        del self.listed[index]
        self._outdate()

    def change(self, **settings: Any) -> None:
        """Set `width` or `scan_unit`."""
        self.settings = replace(self.settings, **settings)
        self._outdate()

    def use_scan(self, scan: Any) -> None:
        self.scan = scan
        self._outdate()

    def join(self) -> None:
        """Solve what is new, join the captures that are wanted, and show the wall."""
        wanted, chosen = [each for each in self.listed if each.wanted], self.scan
        self.result, self.is_current = None, False  # two large mosaics may not fit in memory

        def work(progress: Progress) -> tuple[Reconstruction, np.ndarray]:
            is_layer = chosen is not None and not isinstance(chosen, Path)
            settings = replace(self.settings, scan=scan_of_layer(chosen) if is_layer else chosen)
            scan = scan_of(settings, progress)
            new = [each for each in wanted if each.member is None]
            members = prepare_members([each.source for each in new], settings, progress)
            for each, member in zip(new, members, strict=True):
                each.member = member
            result = join([each.member for each in wanted if each.member], settings, scan, progress)
            return result, draw_picture(Renderer(result.maps), ViewSettings("raking"), progress)

        def done(outcome: tuple[Reconstruction, np.ndarray]) -> None:
            self.result, self.is_current = outcome[0], True
            outcomes = dict(zip(wanted, self.result.report.captures, strict=True))
            for each in self.listed:
                each.outcome = outcomes.get(each)
            self.layers.show(outcome[1], self.result.report)
            self.say("")

        self._run("Joining", work, done)

    def save(self, folder: Path, *, overwrite: bool = False) -> None:
        """Save the wall, and open it as any result is opened, for the dock to take up."""
        result, options = self.result, ExportOptions()
        sources = [each.source for each in self.listed]
        assert result is not None

        def work(progress: Progress) -> None:
            require_room(folder, sources, options, overwrite=overwrite)
            save_result(folder, result, options, overwrite=overwrite, progress=progress)

        self._run("Saving", work, partial(self._saved, folder))

    def cancel(self) -> None:
        self.runner.cancel()
        self.say("Cancelled.")

    def _saved(self, folder: Path, _: None) -> None:
        self.layers.clear()
        self.viewer.open(folder, plugin="napari-photometric-stereo")
        self.say(f"Saved in {folder}. Measure, trace and relight it in the dock.")

    def _run(self, title: str, work: Any, then: Any) -> None:
        self.runner.start(MAIN, title, work, then)
        self.say("")

    def _extend(self, sources: Sequence[Opened]) -> None:
        for source in sources:
            path = source_path(source)
            if not any(
                each.source is source or (path and source_path(each.source) == path)
                for each in self.listed
            ):
                self.listed.append(Listed(source))
        self._outdate()

    def _outdate(self) -> None:
        self.is_current = False
        self.say("")


def _is_mosaic(source: Opened) -> bool:
    return isinstance(source, Reconstruction) and bool(source.report.captures)
