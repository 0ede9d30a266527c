"""Deposits and batches from the dock."""

from functools import partial
from pathlib import Path

from ...core.errors import PhotometricStereoError
from ...core.progress import Progress
from ...io.names import in_natural_order, listed
from ...io.photos.capture import holds_capture
from ...io.relightable import is_relightable
from ...io.results.export_options import ExportOptions
from ...io.results.folder import is_result
from ...pipeline.batch import plan_batch, run_batch, save_job
from ...pipeline.deposit import deposit
from ...pipeline.settings import Settings
from .exporting import notes_saver
from .workflow import Workflow


def make_deposit(
    flow: Workflow, bag: Path, *, photos: Path | None, add: list[Path], incomplete: bool
) -> None:
    """Pack the saved result, with the notes and the description as they are now."""
    if (session := flow.session) is None or (folder := session.result_folder) is None:
        return
    save_notes = notes_saver(flow, session, folder)

    def work(progress: Progress) -> list[str]:
        return save_notes(progress) + deposit(
            folder, bag, photos=photos, add=add, incomplete=incomplete, progress=progress
        )

    flow.run("Depositing", work, lambda notes: flow.say(" ".join([f"Saved {bag}.", *notes])))


def run_captures(
    flow: Workflow,
    parent: Path,
    out: Path,
    spreadsheet: Path | None,
    options: ExportOptions,
    *,
    overwrite: bool,
) -> None:
    """Reconstruct each capture in `parent` with the default settings."""

    def work(progress: Progress) -> str:
        jobs, notes = plan_batch(_captures_in(parent, out), Settings(), {}, spreadsheet)
        save = partial(save_job, options, overwrite, progress, notes.append)
        outcomes = run_batch(jobs, out, save, notes.append)
        failed = {name: x for name, x in outcomes.items() if isinstance(x, Exception)}
        if len(failed) == len(jobs):
            raise PhotometricStereoError(f"Every capture failed: {outcomes[jobs[0].name]}")
        done = f"Saved {len(jobs) - len(failed)} of {len(jobs)} captures. Open the index in {out}."
        return " ".join([done, *[f"It says why {listed(failed)} failed."] * bool(failed), *notes])

    flow.run("Reconstructing a batch", work, flow.say)


def _captures_in(parent: Path, out: Path) -> list[Path]:
    inside = in_natural_order(parent.iterdir()) if parent.is_dir() else []
    captures = [
        path
        for path in inside
        if path.resolve() != out.resolve()
        and not is_result(path)
        and (is_relightable(path) or holds_capture(path))
    ]
    if not captures:
        raise PhotometricStereoError(
            f"{parent} holds no captures. Choose the folder that has a subfolder for each."
        )
    return captures
