"""Copies of unsaved annotations, kept in the user's own folder of application data."""

import json
import shutil
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from uuid import uuid4

import platformdirs

from ...io.atomic import staged_file
from ...io.results.annotations import ANNOTATIONS, Annotations, read_annotations, write_annotations
from .session import Session

FOLDER = platformdirs.user_state_path("napari-photometric-stereo", appauthor=False) / "drafts"
_ABOUT = "capture.json"


@dataclass(frozen=True)
class Draft:
    """One session's unsaved work.

    Attributes
    ----------
    capture
        As `identity` gives it.
    source
        What to open to see the capture again; empty if it was only in memory.
    """

    folder: Path
    name: str
    capture: str
    source: str
    written: datetime

    def read(self) -> Annotations:
        """The work itself."""
        return read_annotations(self.folder / ANNOTATIONS)

    def delete(self) -> None:
        """Remove it from the disk."""
        shutil.rmtree(self.folder, ignore_errors=True)


def identity(session: Session) -> str:
    """The same for a folder of photos and for its result, also after shots were added."""
    photos = session.capture.path if session.capture else None
    if photos is not None and photos.suffix.lower() in (".lp", ".relight"):
        photos = photos.parent
    path = photos or session.relightable_file or session.result_folder
    place = str(path.resolve()) if path else [session.name, *session.names]
    return json.dumps([place, *map(int, session.shape)])


def write_draft(session: Session, annotations: Annotations, earlier: Draft | None) -> Draft:
    """Write over the session's `earlier` draft. Those of other sessions are never touched."""
    folder = earlier.folder if earlier else FOLDER / uuid4().hex
    folder.mkdir(parents=True, exist_ok=True)
    photos = session.capture.path if session.capture else None
    source = session.result_folder or photos or session.relightable_file
    about = {
        "name": session.name,
        "capture": identity(session),
        "source": str(source.resolve()) if source else "",
    }
    with staged_file(folder / ANNOTATIONS) as path:
        write_annotations(path, annotations)
    with staged_file(folder / _ABOUT) as path:
        path.write_text(json.dumps(about), "ascii")
    return Draft(folder, **about, written=datetime.now())


def stored_drafts() -> list[Draft]:
    """Newest first. One that cannot be read is passed over, and left where it is."""
    drafts = []
    for path in FOLDER.glob(f"*/{_ABOUT}"):
        try:
            about = json.loads(path.read_bytes())
            name, capture, source = (str(about[key]) for key in ("name", "capture", "source"))
            written = datetime.fromtimestamp(path.with_name(ANNOTATIONS).stat().st_mtime)
            drafts.append(Draft(path.parent, name, capture, source, written))
        except (OSError, ValueError, TypeError, KeyError):
            continue
    return sorted(drafts, key=lambda draft: draft.written, reverse=True)
