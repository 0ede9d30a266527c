"""First guesses of the lamps, for the adjustment to start from."""

from dataclasses import replace

import numpy as np
from scipy import linalg, ndimage

from ..grid import directions_from_angles, scattered, unit
from ..model.lamps import Lamps, unevenness_terms
from ..model.tone import ToneCurve
from ..paper.factorization import tentative_lights
from ..surface.pixel_systems import PixelSystems
from .samples import Samples
from .subject import Subject

_SHADOW = 0.3  # of the photo's level
_ALTERNATIONS = 6
_COMPONENTS = 8
_ELEVATIONS = np.radians([12, 68])  # from the lowest light to the highest, as RTI guides ask


def by_factorization(samples: Samples, tone: ToneCurve) -> Lamps:
    """The paper's rank-three factorization, made robust, with a first choice of its linear map.

    The surface faces the camera, has no curl, and is lit from 45 degrees.
    """
    _, vectors, scaled, unevenness = _rank_three(samples, tone)
    facing = _facing_map(vectors, scaled.T)
    vectors, scaled = vectors @ facing.T, np.linalg.solve(facing.T, scaled)
    vectors[:, :2] = vectors[:, :2] @ _plane_map(scaled).T
    vectors[:, :2] *= np.median(np.abs(vectors[:, 2])) / np.median(np.hypot(*vectors[:, :2].T))
    vectors /= np.exp(np.log(np.linalg.norm(vectors, axis=1) + 1e-12).mean())
    return replace(Lamps.distant(vectors), unevenness=unevenness)


def rank_three_residual(samples: Samples, tone: ToneCurve) -> float:
    """How far the samples are from any matte surface under any distant lights."""
    return _rank_three(samples, tone)[0]


def _rank_three(
    samples: Samples, tone: ToneCurve
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """As `_factorized`, with even beams or uneven ones."""
    light = np.maximum(samples.linear(tone).light, 0).astype(float)
    mean = light.mean(0)
    values = light / np.maximum(mean, 0.3 * np.median(mean) + 1e-12)
    terms = unevenness_terms(np.stack([samples.x, samples.y])).astype(float)
    level = np.maximum(values.mean(1, keepdims=True), 1e-6)
    # On a shallow relief uneven light outweighs shape, but on a dome the shape looks like it.
    logs = np.log(np.clip(values / level, 0.3, 3))
    smooth = np.linalg.lstsq((terms - terms.mean(1, keepdims=True)).T, logs.T, rcond=1e-3)[0].T
    tries = [
        _factorized(values, samples.photos.clipped, gain, terms)
        for gain in (np.zeros_like(smooth), smooth - smooth.mean(0))
    ]
    return min(tries, key=lambda found: found[0])


def _factorized(
    values: np.ndarray, clipped: np.ndarray, unevenness: np.ndarray, terms: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """The residual, (q, 3) vectors, (3, pixels) scaled normals and unevenness, by alternation."""
    even = values / np.exp(unevenness @ terms)
    level = np.maximum(even.mean(1, keepdims=True), 1e-6)
    capped = np.minimum(even, 3 * level)
    vectors = tentative_lights(capped @ capped.T)
    sound = (even > _SHADOW * level) & ~clipped
    size = np.maximum(level, 0.5)
    weights = believed = (sound + 1e-4) / size**2
    first, second = np.tril_indices(3)
    for _ in range(_ALTERNATIONS):
        systems = PixelSystems((vectors[:, first] * vectors[:, second]).T @ weights)
        scaled = systems.solve(vectors.T @ (weights * even))
        errors = (even - vectors @ scaled) / size
        residual = max(
            1.48 * float(np.median(np.abs(errors[sound] if sound.any() else errors))), 1e-4
        )
        weights = believed / (1 + (errors / residual) ** 2)
        systems = PixelSystems((scaled[first] * scaled[second]) @ weights.T)
        vectors = systems.solve(scaled @ (weights * even).T).T
    return residual, vectors, scaled, unevenness


def _facing_map(vectors: np.ndarray, scaled: np.ndarray) -> np.ndarray:
    """A map under which the mean normal is z, and the lights spread evenly round their mean."""
    brightness = np.linalg.norm(scaled @ np.linalg.qr(vectors)[1].T, axis=1, keepdims=True)
    facing = (scaled / np.maximum(brightness, 1e-12)).mean(0)
    heights = vectors @ facing
    across = np.linalg.svd((heights @ vectors)[None])[2][1:]
    spread = np.cov(across @ vectors.T)
    whiten = np.linalg.cholesky(np.linalg.inv(spread + 1e-9 * np.trace(spread) * np.eye(2))).T
    return np.vstack([whiten @ across, facing * np.sqrt(2 / np.mean(heights**2))])


def _plane_map(scaled: np.ndarray) -> np.ndarray:
    """The 2 x 2 map of the lights' x and y that leaves the samples' normals the least curl.

    With a₁ and a₂ its rows, zero curl reads a₁·(n × ∂n/∂x) + a₂·(n × ∂n/∂y) = 0.
    """
    corners = unit(scaled[:3].T).reshape(4, -1, 3)
    falling, rising = np.cross(corners[0], corners[3]), np.cross(corners[2], corners[1])
    rows = np.hstack([(rising + falling)[:, :2], (rising - falling)[:, :2]]).astype(float)
    length = np.linalg.norm(rows, axis=1, keepdims=True)
    rows /= length + np.median(length) + 1e-12
    weights = np.ones(len(rows))
    for _ in range(4):
        curl = (rows.T * weights) @ rows
        detail = np.kron(np.eye(2), curl[:2, :2] + curl[2:, 2:])
        best = linalg.eigh(curl, detail + (1e-9 * np.trace(detail) + 1e-20) * np.eye(4))[1][:, 0]
        left = np.abs(rows @ best)
        weights = 1 / (1 + (left / (2 * np.median(left) + 1e-12)) ** 2)
    turn, sizes, back = np.linalg.svd(best.reshape(2, 2))
    stretch = min(np.sqrt(sizes[0] / max(sizes[1], 1e-12)), 5)
    return turn @ np.diag([stretch, 1 / stretch]) @ back


def by_gradient_field(subject: Subject) -> np.ndarray:
    """(q, 3) directions that survive gloss and tone curves.

    On a relief, a photo's fine detail is roughly the slope along its light's azimuth, whatever the
    material. So two combinations of the photos form a gradient field. A higher light is brighter.
    """
    mask, stored = subject.mask, subject.photos.stored
    logs = np.log(np.maximum(stored, 0) + np.float32(0.02 * np.median(stored[:, mask]) + 1e-9))
    logs -= np.sort(logs, axis=0)[len(logs) // 2]
    brightness = np.median(logs[:, mask][:, ::7], axis=1)
    reach = 2 * max(int(np.sqrt(mask.sum()) / 30), 2) + 1
    detail = logs - ndimage.uniform_filter(logs, reach, axes=(1, 2))
    contrast = np.median(np.abs(detail[:, mask][:, ::7]), axis=1) + np.float32(1e-9)
    detail = np.arcsinh(detail / contrast[:, None, None]) * mask
    flat = detail.reshape(len(detail), -1)
    gram = (flat @ flat.T).astype(float)
    leading = np.linalg.eigh(gram)[1][:, : -1 - min(_COMPONENTS, len(gram) - 1) : -1]
    parts = ndimage.gaussian_filter(
        np.tensordot(leading.T.astype(np.float32), detail, 1), 1.0, axes=(1, 2)
    )
    inner = ndimage.binary_erosion(mask, iterations=2)
    row, col = (index[scattered(len(index), 15_000)] for index in np.nonzero(inner))
    up = (parts[:, row - 1, col] - parts[:, row + 1, col]).astype(float)
    right = (parts[:, row, col + 1] - parts[:, row, col - 1]).astype(float)
    rows, weights = np.vstack([up, -right]), np.ones(len(row))
    for _ in range(4):
        curl = (rows * weights) @ rows.T
        sizes = linalg.block_diag(curl[: len(up), : len(up)], curl[len(up) :, len(up) :])
        _, vectors = linalg.eigh(
            curl, sizes + (1e-9 * np.trace(sizes) + 1e-20) * np.eye(len(sizes))
        )
        left = np.abs(vectors[:, 0] @ rows)
        weights = 1 / (1 + (left / (2 * np.median(left) + 1e-12)) ** 2)
    mixes = leading @ vectors[:, 0].reshape(2, -1).T
    x, y = np.linalg.solve(mixes.T @ gram @ mixes + 1e-20 * np.eye(2), mixes.T @ gram)
    rise = np.interp(np.argsort(np.argsort(brightness)), [0, len(x) - 1], np.sin(_ELEVATIONS))
    return directions_from_angles(np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(rise)))
