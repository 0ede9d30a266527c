"""Which of two sets of light directions, that differ by a turn or a mirroring, lit the photos.

Turning the lights turns every normal with them, so both sets fit the photos equally well. But
normals that are turned by a quarter, or mirrored, are those of no surface: they have curl. A half
turn gives the same surface inside out, which only the cues of `convexity` can tell.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..errors import PhotometricStereoError
from ..grid import scattered, unit
from ..model.scene import Scene
from ..model.tone import Tone
from ..stack import Stack
from ..surface.background import lit_region
from .driver import calibrate_subject
from .measurements import Measurements
from .subject import Subject, subject_of

_MAX_PHOTOS = 24  # more add time, and no evidence
_MIN_LEVEL = 0.25  # of the median photo's; a darker one is a misfire
_SMOOTHING = 1.5  # pixels, of a Gaussian; derivatives of raw normals are mostly noise
_MIN_CURL_RATIO = 1.15  # between the two sets; noise alone has as much curl under either


@dataclass(frozen=True)
class TurnEvidence:
    """Whether the photos favour the turned lights, and whether beyond chance."""

    is_turned: bool = False
    sure: bool = False


def weigh_turn(
    photos: Stack, tone: Tone, mask: np.ndarray | None, directions: np.ndarray, turn: np.ndarray
) -> TurnEvidence:
    """Compare (q, 3) `directions`, NaN where unknown, with `directions @ turn.T`."""
    levels = photos.stored[:, ::4, ::4].mean((1, 2))
    frames = np.flatnonzero(
        np.isfinite(directions[:, 0]) & (levels > _MIN_LEVEL * np.median(levels))
    )
    frames = frames[scattered(len(frames), _MAX_PHOTOS)]
    if np.linalg.matrix_rank(directions[frames], 1e-3) < 3:
        return TurnEvidence()
    try:
        inside = lit_region(photos.stored[frames], tone) if mask is None else mask
        subject = subject_of(photos, tone, inside | ~inside.any(), frames)
        if is_half_turn(turn):
            return _by_convexity(subject, directions[frames])
        return _by_curl(subject, directions[frames], turn)
    except (PhotometricStereoError, np.linalg.LinAlgError):  # the check proper will say why
        return TurnEvidence()


def is_half_turn(turn: np.ndarray) -> bool:
    """Whether a 3 x 3 matrix turns by 180 degrees about the camera's axis."""
    return bool((np.diag(turn)[:2] == -1).all())


def _by_curl(subject: Subject, directions: np.ndarray, turn: np.ndarray) -> TurnEvidence:
    normals = subject.solve(Scene.distant(directions)).normals
    normals = unit(ndimage.gaussian_filter(normals, (_SMOOTHING, _SMOOTHING, 0)))
    inner = ndimage.binary_erosion(subject.mask, iterations=round(2 * _SMOOTHING))
    down, right = (change[inner] for change in np.gradient(normals, axis=(0, 1)))
    # Depth steps change the normals most, and obey no constraint: each pixel's say is capped.
    change = np.linalg.norm(down, axis=1) + np.linalg.norm(right, axis=1)
    weights = 1 / (change + change.sum() / max(len(change), 1) + 1e-9)
    curls = []
    for matrix in (np.eye(3), turn):
        normal, by_x, by_y = (v @ matrix.T for v in (normals[inner], right, -down))
        curls.append(np.abs(np.cross(normal, by_x)[:, 0] + np.cross(normal, by_y)[:, 1]) @ weights)
    return TurnEvidence(bool(curls[1] < curls[0]), bool(max(curls) > _MIN_CURL_RATIO * min(curls)))


def _by_convexity(subject: Subject, directions: np.ndarray) -> TurnEvidence:
    """Estimate the lights from the photos alone, and see on which side they stand."""
    found = calibrate_subject(subject, Measurements())
    estimated, given = (v[:, :2] - v[:, :2].mean(0) for v in (found.model.directions, directions))
    cosine = np.vdot(estimated, given) / (np.linalg.norm(estimated) * np.linalg.norm(given) + 1e-12)
    is_sure = found.diagnostics is not None and found.diagnostics.convexity.sure
    return TurnEvidence(bool(cosine < 0), bool(is_sure and abs(cosine) > 0.5))
