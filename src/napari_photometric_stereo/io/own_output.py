"""Telling what an earlier run wrote from the files of a capture."""

import json
from pathlib import Path

ESTIMATED_LIGHTS = "estimated-lights.lp"


def own_files(folder: Path) -> set[str]:
    """The names that a result in `folder` lists as its files; empty if there is no result."""
    try:
        report = json.loads((folder / "report.json").read_bytes())
        return set(report["files"]) if report["program"] == "napari-photometric-stereo" else set()
    except (OSError, ValueError, LookupError, TypeError):
        return set()
