"""A light file beside photos with a rotation tag: is its x to the right as stored, or as shown?

RelightLab ignores the tag, and other programs apply it. An `.lp` file does not say which made it.
"""

from dataclasses import replace

import numpy as np

from ...core.calibration.light_axes import TurnEvidence, is_half_turn, weigh_turn
from ...core.stack import Stack
from ...io.lights.measured import MeasuredLights
from ...io.photos.capture import Capture
from ...io.photos.formats.rotation import turn_matrix


def for_upright_photos(
    measured: MeasuredLights, capture: Capture, stack: Stack, mask: np.ndarray | None
) -> MeasuredLights:
    """The lights in the axes of the upright photos, with a note on how they were read."""
    if capture.photos.orientation == 1:
        return measured
    turn, evidence = turn_matrix(capture.photos.orientation), TurnEvidence()
    # Only cues tell a half turn, and the file's own word is worth more than they are.
    if measured.of_stored_pixels is None or not is_half_turn(turn):
        evidence = weigh_turn(stack, capture.tone_hint, mask, measured.directions, turn)
    is_turned, reason, doubt = evidence.is_turned, "as the photos show", None
    if not evidence.sure and measured.of_stored_pixels is not None:
        is_turned, reason = measured.of_stored_pixels, "as the program that wrote it means them"
    elif not evidence.sure:
        reason = "which is a guess"
        doubt = (
            f"The photos have a rotation tag, and do not show whether the lights in "
            f"{measured.source} are meant before or after it. The relief may be inside out or "
            "twisted: compare it with the object. To settle it, remove the tag or turn the "
            "lights, and measure them on the same pictures."
        )
    meant = "the pixels as stored, and were turned with them" if is_turned else "the upright photos"
    note = f"The lights in {measured.source} refer to {meant}, {reason}."
    return replace(
        measured.turned(turn) if is_turned else measured,
        notes=(*measured.notes, note),
        of_stored_pixels=False,
        doubt=doubt,
    )
