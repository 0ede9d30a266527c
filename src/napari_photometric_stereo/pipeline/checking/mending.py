"""Undoing the faults that most photos share, before any one photo is judged."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.model.tone import Tone
from ...core.selection.light_entries import likenesses_of, slipped_rows
from ...core.selection.shared_faults import find_shared_faults, mended, still_seen, well_lit
from ...core.stack import Stack
from ...io.lights.measured import MeasuredLights
from ...report.shared_faults import describe_shared_fault, describe_slip
from ...report.verdict import Finding


def without_shared_faults(
    stack: Stack, linear: np.ndarray, tone: Tone, mask: np.ndarray, usable: np.ndarray
) -> tuple[Stack, np.ndarray, tuple[Finding, ...]]:
    """The stack whose light is `linear` mended, the mask that it still shows, and the causes."""
    gain, faults = find_shared_faults(linear, mask, usable, tone)
    if not faults:
        return stack, mask, ()
    seen = mask & still_seen(gain, usable)
    cut = float(1 - seen.sum() / mask.sum())
    findings = tuple(describe_shared_fault(fault, int(usable.sum()), cut) for fault in faults)
    seen = seen if seen.any() else mask
    return mended(stack, gain, seen, usable), seen, findings


def paired_anew(
    measured: MeasuredLights,
    names: Sequence[str],
    linear: np.ndarray,
    mask: np.ndarray,
    usable: np.ndarray,
) -> tuple[MeasuredLights, tuple[Finding, ...]]:
    """The lights with any slip between the photos and the file's rows undone, and a finding."""
    every_row, before, rows = measured.every_row, measured.rows, None
    if every_row is not None and before is not None:
        likenesses = likenesses_of(linear, mask)
        rows = slipped_rows(likenesses, every_row.directions, before, well_lit(linear, usable))
    if every_row is None or before is None or rows is None:
        return measured, ()
    taken = every_row.take(rows.tolist())
    directions = np.where(rows[:, None] >= 0, taken.directions, np.nan)
    # The notes that name a photo tell of the old pairing.
    notes = tuple(note for note in measured.notes if not any(name in note for name in names))
    paired = replace(
        measured,
        directions=directions,
        intensities=taken.intensities,
        notes=notes,
        rows=rows,
        unpaired=None,
    )
    return paired, (describe_slip(measured.source, names, before, rows),)
