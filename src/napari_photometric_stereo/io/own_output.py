"""Telling what an earlier run wrote from the files of a capture."""

import json
from pathlib import Path

PROGRAM = "napari-photometric-stereo"
REPORT = "report.json"
ESTIMATED_LIGHTS = "estimated-lights.lp"


def own_files(folder: Path) -> set[str]:
    """The names that a result in `folder` lists as its files; empty if there is no result."""
    try:
        report = json.loads((folder / REPORT).read_bytes())
        return set(report["files"]) if report["program"] == PROGRAM else set()
    except (OSError, ValueError, LookupError, TypeError):
        return set()
