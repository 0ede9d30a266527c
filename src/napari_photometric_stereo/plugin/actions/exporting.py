"""Saving from the dock. Whatever is saved is for the present settings, and at full size."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ...core.errors import PhotometricStereoError
from ...core.progress import Progress
from ...core.relighting.renderer import Renderer
from ...core.surface.maps import SurfaceMaps
from ...core.surface.relief import without_shape
from ...io.results.annotations import Line
from ...io.results.export_options import ExportOptions
from ...io.results.figure_files import require_figure_name
from ...io.results.profile_files import write_profiles
from ...pipeline import reconstruction
from ...pipeline.checking.assessment import Assessment
from ...pipeline.reconstruction import Reconstruction
from ...pipeline.saving import figure
from ...pipeline.saving import result as saving
from ..layers.annotations import annotations_of
from ..layers.results import TRUE_ROLES
from ..state.session import Session
from .measuring import measure_lines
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

    def write(solved: Reconstruction, progress: Progress) -> None:
        result = replace(solved, annotations=added)
        reconstruction.save_result(folder, result, options, overwrite=overwrite, progress=progress)
        session.result_folder = folder

    _with_full_size(flow, folder, write)


def save_annotations(flow: Workflow) -> None:
    """Bring the lines, notes and shapes in the result's folder up to date, and nothing else."""
    if (session := flow.session) is not None and (folder := session.result_folder) is not None:
        added = annotations_of(flow.canvas, session)
        flow.run(
            "Saving",
            lambda _: saving.save_annotations(folder, added),
            lambda _: flow.say(f"Saved the notes, lines and shapes in {folder}."),
        )


def save_file(flow: Workflow, path: Path, write: Callable[[SurfaceMaps], object]) -> None:
    """Save one file that follows from the maps alone."""
    _with_full_size(flow, path, lambda solved, _: write(solved.maps))


def save_profiles(flow: Workflow, path: Path, lines: list[Line]) -> None:
    """Save the lines' profiles as a table or a plot."""
    _with_full_size(flow, path, lambda x, _: write_profiles(path, measure_lines(x, lines)))


def save_figure(flow: Workflow, path: Path) -> None:
    """Save the view that was last shown."""
    if (session := flow.session) is None:
        return
    try:
        require_figure_name(path)
    except PhotometricStereoError as error:
        return flow.fail(str(error))
    display = session.display

    def write(solved: Reconstruction, progress: Progress) -> None:
        maps = solved.maps
        if display.shape_size is not None and display.role not in TRUE_ROLES:
            maps = without_shape(maps, display.shape_size)
        if display.role == "colour":
            solved = reconstruction.with_relightable(solved, progress)
        figure.save_figure(
            path,
            Renderer(maps, solved.sources.image),
            display.view(),
            scale_bar=display.scale_bar,
            light_mark=display.light_mark,
            progress=progress,
        )

    _with_full_size(flow, path, write)


def save_kept_photos(flow: Workflow, folder: Path) -> None:
    """Copy the kept photos, with a light file, into a new folder."""

    def save(assessment: Assessment) -> None:
        flow.run(
            "Saving",
            lambda progress: saving.save_kept_photos(folder, assessment, progress=progress),
            lambda notes: flow.say(" ".join([f"Saved {folder}.", *notes])),
        )

    flow.assessed(save)


def _with_full_size(
    flow: Workflow, path: Path, write: Callable[[Reconstruction, Progress], object]
) -> None:
    session = flow.session

    def save() -> None:
        assert session is not None and session.solved is not None
        solved, verdict = session.solved, session.solved.report.verdict
        saved = f"Saved {path}." + (
            "" if verdict == "good" else f" Mind: the verdict is {verdict}."
        )
        flow.run("Saving", lambda progress: write(solved, progress), lambda _: flow.say(saved))

    solved = session.solved if session and session.surface_is_current else None
    if solved is not None and solved.maps.step == 1:
        save()
    else:
        flow.reconstruct(full=True, then=save)
