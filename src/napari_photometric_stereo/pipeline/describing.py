"""Changing the description of a result that has been saved."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ..core.progress import Progress, silent
from ..io.results.report_file import ReportFile
from .loading import load
from .reconstruction import save_result


def describe_saved(
    folder: Path, describe: Mapping[str, str], progress: Progress = silent
) -> list[str]:
    """If anything changes, save the result again: each map carries the description.

    Return a sentence on each file that was set aside.
    """
    stored = ReportFile(folder)
    if stored.description() | describe == stored.description():
        return []
    result = replace(load(folder), describe=describe)
    assert result.sources.saved is not None
    options = replace(stored.options(), relightable=result.sources.saved.relightable)
    return save_result(folder, result, options, overwrite=True, progress=progress)
