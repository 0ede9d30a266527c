"""Saving from the dock. Whatever is saved is for the present settings, and at full size."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ...core.errors import PhotometricStereoError
from ...core.progress import Progress
from ...io.photos.described import description_of
from ...io.results.annotations import Annotations
from ...io.results.destination import require_destination
from ...io.results.export_options import ExportOptions
from ...io.results.hand_work import require_same_capture
from ...pipeline import reconstruction
from ...pipeline.checking.assessment import Assessment
from ...pipeline.describing import describe_saved
from ...pipeline.reconstruction import Reconstruction
from ...pipeline.saving import result as saving
from ...report.description import NO_DESCRIPTION, Description
from ..layers.annotations import annotations_of
from ..state.session import Session
from .workflow import Workflow


def suggested_path(session: Session, ending: str) -> Path:
    """Beside the photos' folder, never in it."""
    source = session.capture.path if session.capture else None
    if source is not None and source.suffix.lower() == ".lp":
        source = source.parent
    source = source or session.result_folder or session.relightable_file
    return (source.parent if source else Path.home()) / f"{session.name}{ending}"


def save_result(flow: Workflow, folder: Path, options: ExportOptions, *, overwrite: bool) -> None:
    """Save maps, mesh, lights and reports, with what the user has drawn and written."""
    if (session := flow.session) is None:
        return
    if session.capture is not None:
        try:
            saving.require_room_for_result(
                folder, session.capture, session.settings, options, overwrite=overwrite
            )
        except PhotometricStereoError as error:
            return flow.fail(str(error))
    added = annotations_of(flow.canvas, session)
    is_own = (
        session.result_folder is not None and session.result_folder.resolve() == folder.resolve()
    )
    seen = session.stored_annotations if is_own else Annotations()

    def write(solved: Reconstruction, progress: Progress) -> list[str]:
        result = replace(solved, annotations=added)
        notes = reconstruction.save_result(
            folder, result, options, overwrite=overwrite, seen=seen, progress=progress
        )
        session.result_folder, session.stored_annotations = folder, added
        return notes

    with_full_size(flow, folder, write)


def save_annotations(flow: Workflow) -> None:
    """Bring the notes, lines, shapes and description in the result's folder up to date."""
    if (session := flow.session) is not None and (folder := session.result_folder) is not None:
        saved = f"Saved the notes, lines and shapes in {folder}."
        work = notes_saver(flow, session, folder)
        flow.run("Saving", work, lambda notes: flow.say(" ".join([saved, *notes])))


def notes_saver(flow: Workflow, session: Session, folder: Path) -> Callable[[Progress], list[str]]:
    """The work of "Save notes", for another thread. It returns sentences for the user."""
    added, seen = annotations_of(flow.canvas, session), session.stored_annotations
    solved, describe = session.solved, dict(session.describe)

    def work(progress: Progress) -> list[str]:
        if solved is not None:
            require_same_capture(folder, solved.maps, solved.sources.inputs)
        notes = saving.save_annotations(folder, added, seen)
        session.stored_annotations = added
        return notes + describe_saved(folder, describe, progress)

    return work


def described(session: Session, solved: Reconstruction) -> Reconstruction:
    """With what has been typed into the description."""
    return replace(solved, describe=dict(session.describe))


def description_in(session: Session) -> Description:
    """As it would be saved now."""
    if session.solved is not None:
        return described(session, session.solved).description
    stated = description_of(session.capture.photos) if session.capture else NO_DESCRIPTION
    return stated | session.describe


def save_file(flow: Workflow, path: Path, write: Callable[[Reconstruction], object]) -> None:
    """Save one file that follows from the maps and the description alone."""

    def write_apart(solved: Reconstruction, _: Progress) -> None:
        require_destination(path, solved.sources.inputs.values(), overwrite=True)
        write(solved)

    with_full_size(flow, path, write_apart)


def save_kept_photos(flow: Workflow, folder: Path) -> None:
    """Copy the kept photos, with a light file, into a new folder."""

    def save(assessment: Assessment) -> None:
        flow.run(
            "Saving",
            lambda progress: saving.save_kept_photos(folder, assessment, progress=progress),
            lambda notes: flow.say(" ".join([f"Saved {folder}.", *notes])),
        )

    flow.assessed(save)


def with_full_size(
    flow: Workflow, path: Path, write: Callable[[Reconstruction, Progress], object]
) -> None:
    """Solve at full size if need be, and `write`. A list that it returns holds notes to show."""
    session = flow.session

    def save() -> None:
        assert session is not None and session.solved is not None
        solved, verdict = described(session, session.solved), session.solved.report.verdict
        saved = f"Saved {path}." + (
            "" if verdict == "good" else f" Mind: the verdict is {verdict}."
        )

        def say(notes: object) -> None:
            flow.say(" ".join([saved, *(notes if isinstance(notes, list) else ())]))

        flow.run("Saving", lambda progress: write(solved, progress), say)

    solved = session.solved if session and session.surface_is_current else None
    if solved is not None and solved.maps.step == 1:
        save()
    else:
        flow.reconstruct(full=True, then=save)
