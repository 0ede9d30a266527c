"""`photostereo watch`: a report for each change of a folder, and a banner for a spoiled shot."""

import json
import time
from contextlib import closing
from pathlib import Path

from ..io.names import listed
from ..pipeline.live.checker import Update
from ..pipeline.live.following import LiveCapture
from ..pipeline.settings import Settings
from . import terminal


def watch(folder: Path, settings: Settings, *, as_json: bool) -> None:
    """Print until interrupted."""
    live = LiveCapture(folder, settings)
    terminal.print_note(f"Watching {live.folder}. Stop with Ctrl-C.")
    told: tuple[str, ...] = ()
    with closing(live.updates()) as updates:
        for update in updates:
            terminal.print_notes(update.report.notes, told)
            told = update.report.notes
            if as_json:
                print(json.dumps(update.report.to_dict(), allow_nan=False), flush=True)
            else:
                terminal.print_heading(f"{time.strftime('%H:%M:%S')} {_changes(update)}".strip())
                terminal.print_report(update.report, brief=True)
            if update.alarm:  # last, so that it stays on the screen
                terminal.print_alarm(update.alarm, update.alarm_detail, on_stderr=as_json)


def _changes(update: Update) -> str:
    parts = {"New": update.arrived, "Gone": update.left, "Not readable yet": update.waiting}
    return " ".join(f"{label}: {listed(names)}." for label, names in parts.items() if names)
