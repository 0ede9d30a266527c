"""Unsaved strokes, notes and paint: noticing them, copying them to the disk, bringing them back."""

import time
from dataclasses import is_dataclass, replace
from pathlib import Path
from typing import Any, ClassVar
from weakref import WeakKeyDictionary, ref

from napari.layers import Layer

from ...io.results.annotations import PINS, Annotations
from ..layers.annotations import annotation_plans, annotations_of, traced_layers
from ..layers.canvas import Canvas
from ..layers.links import link_of
from ..state.drafts import Draft, identity, stored_drafts, write_draft
from ..state.session import Session

QUIET_SECONDS = 2.0  # after an edit, so that a large Labels layer is not read between two strokes
_MAX_WAIT_SECONDS = 30.0  # for someone who never pauses
_EDITS = (
    "inserted", "removed", "name", "data", "paint", "set_data", "features", "edge_color",
    "face_color", "border_color", "edge_width", "size",
)  # fmt: skip
_ROUNDING = 0.01  # pixels, or shares of a colour: napari holds both in single precision


class Safekeeping:
    """There is one for each viewer. It outlives the dock, since the layers can still be edited."""

    _of_canvas: ClassVar[WeakKeyDictionary] = WeakKeyDictionary()

    @classmethod
    def of(cls, canvas: Canvas) -> "Safekeeping":
        """The viewer's own."""
        if canvas not in cls._of_canvas:
            cls._of_canvas[canvas] = cls(canvas)
        return cls._of_canvas[canvas]

    def __init__(self, canvas: Canvas) -> None:
        self._canvas = ref(canvas)
        self._drafts: WeakKeyDictionary[Session, Draft] = WeakKeyDictionary()
        self._texts_and_saves: list[tuple[str, Annotations]] = []
        self._edited: tuple[float, float] | None = None  # first and last since the drafts
        self._on_disk = stored_drafts()
        canvas.viewer.layers.events.connect(self._on_layer_event)

    @property
    def canvas(self) -> Any:
        """The `Canvas`; None once the viewer has gone."""
        return self._canvas()

    def poll(self) -> None:
        """Bring the drafts up to date once the user pauses. Call this from the GUI thread."""
        state = [(x.remarks, x.stored_annotations) for x in self.canvas.sessions()]
        if state != self._texts_and_saves:
            self._texts_and_saves = state
            self._note_edit()
        if self._edited is not None:
            first, last = (time.monotonic() - moment for moment in self._edited)
            if last >= QUIET_SECONDS or first >= _MAX_WAIT_SECONDS:
                self.write_drafts()

    def unsaved(self) -> dict[Session, Annotations]:
        """Each session whose annotations are not those of its saved result."""
        present = {x: annotations_of(self.canvas, x) for x in self.canvas.sessions()}
        return {
            session: now
            for session, now in present.items()
            if any(now.work) and not _same(now, session.stored_annotations)
        }

    def write_drafts(self) -> None:
        """Copy what is unsaved. A capture whose layers were deleted keeps its last draft."""
        self._edited, unsaved = None, self.unsaved()
        for session in self.canvas.sessions():
            if session in unsaved:
                earlier = self._drafts.get(session)
                self._drafts[session] = write_draft(session, unsaved[session], earlier)
            elif session in self._drafts:
                self._drafts.pop(session).delete()
        self._on_disk = stored_drafts()

    def offer(self, session: Session | None) -> Draft | None:
        """The newest draft left of this capture or, with none open, of any that can be opened."""
        if not self._on_disk:
            return None
        in_use = {self._drafts[x].folder for x in self.canvas.sessions() if x in self._drafts}
        left = (draft for draft in self._on_disk if draft.folder not in in_use)
        if session is None:
            return next((x for x in left if x.source and Path(x.source).exists()), None)
        return next((draft for draft in left if draft.capture == identity(session)), None)

    def discard(self, draft: Draft) -> None:
        """Delete a draft that the user does not want back."""
        draft.delete()
        self._on_disk = stored_drafts()

    def restore(self, session: Session, draft: Draft) -> None:
        """Put a draft in place of what was saved, or beside what has been drawn since."""
        found, canvas = draft.read(), self.canvas
        if session not in self.unsaved():
            _remove_annotations(canvas, session, session.stored_annotations)
        now = annotations_of(canvas, session)
        lines, shapes, paintings = (
            tuple(item for item in getattr(found, part) if item not in getattr(now, part))
            for part in ("lines", "shapes", "paintings")
        )
        pins = tuple(shape for shape in now.shapes if shape.is_pin)
        for role in ("lines", PINS):
            canvas.remove(session, role)
        merged = replace(found, lines=now.lines + lines, shapes=pins + shapes, paintings=paintings)
        put_annotations(canvas, session, merged)
        if found.notes not in session.remarks:
            is_earlier = session.remarks in found.notes
            session.remarks = found.notes if is_earlier else f"{found.notes}\n{session.remarks}"
        self.write_drafts()
        self.discard(draft)

    def _on_layer_event(self, event: Any) -> None:
        if event.type in _EDITS:
            source = event.sources[0]
            if not (isinstance(source, Layer) and (link := link_of(source)) and link.is_picture):
                self._note_edit()

    def _note_edit(self) -> None:
        now = time.monotonic()
        self._edited = self._edited[0] if self._edited else now, now


def put_annotations(canvas: Canvas, session: Session, annotations: Annotations) -> None:
    """Give annotations their layers."""
    for data in traced_layers(session, annotations):
        canvas.add_user_layer(session, Layer.create(*data))
    for plan in annotation_plans(session, annotations):
        session.drawn_from[plan.role] = canvas.put(session, plan)
        canvas.reveal(session, plan.role)


def _remove_annotations(canvas: Canvas, session: Session, annotations: Annotations) -> None:
    names = {options["name"] for _, options, _ in traced_layers(session, annotations)}
    for layer in canvas.user_layers(session):
        if layer.name in names:
            canvas.viewer.layers.remove(layer)
    for role in ("lines", PINS):
        canvas.remove(session, role)
    session.remarks = ""


def _same(first: Annotations, second: Annotations) -> bool:
    """Whether two hold the same work, but for rounding."""

    def close(a: Any, b: Any) -> bool:
        if isinstance(a, tuple) and isinstance(b, tuple):
            return len(a) == len(b) and all(map(close, a, b))
        if is_dataclass(a) and is_dataclass(b):
            return close(tuple(vars(a).values()), tuple(vars(b).values()))
        return abs(a - b) < _ROUNDING if isinstance(a, float) and isinstance(b, float) else a == b

    return first.work == second.work or close(first.work, second.work)
