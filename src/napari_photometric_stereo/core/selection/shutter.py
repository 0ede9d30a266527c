"""Marks that the shutter leaves along the picture's rows: a flash's dark band, a lamp's stripes.

Both are exactly parallel to an edge of the picture, and the same from one end to the other. Each
function takes the light of q photos; for a camera on its side, pass the photos transposed.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre
from scipy import fft, ndimage

from ..grid import scattered

_STRIPS = 12  # side by side, in which a mark must be the same
_TRIAL_PHOTOS = 12  # that decide whether all are looked at

_BAND_ROWS = 200  # to which the picture is thinned out
_EDGE_REACH = 0.04  # of the height, on either side of a band's edge: the curtain is out of focus
_MIN_SOFTNESS = 0.008  # of the height, from a quarter to three quarters; an object's edge is sharp
_MAX_CROOKED = 0.02  # of the height, from one strip to the others
_MIN_DROP = np.log(2.2)  # daylight leaves up to half of the brightness in a band
_MIN_BANDED = 0.75  # of the photos; an overhang shades only those that are lit from its side

_MIN_STRIPED_PHOTOS = 6  # three span the relief's shading, and as many more must depart from it
_MIN_STRIPES = 0.015  # amplitude, as a share of the brightness; it tilts normals by half a degree
_MIN_PROMINENCE = 8.0  # of their power over that of the frequencies beside them
_MIN_ALIKE = 0.8  # correlation of the wave in the picture's two halves
_MIN_UNEXPLAINED = 0.15  # of the power in the three shadings; ribs have under a tenth
_FEWEST_STRIPES = 3  # in the picture; anything slower may be the lamp's beam
_HARMONICS = 7  # a dimmer chops the light into a square wave
_ROUNDS = 8
_FINER = 8  # frequencies tried for each that the picture's height resolves


def find_band(photos: Sequence[np.ndarray]) -> np.ndarray | None:
    """(q, rows) True in the band of too fast a shutter and its soft edge; None if there is none."""
    rows, cols = photos[0].shape
    if rows * _EDGE_REACH < 2 or cols < _STRIPS or len(photos) < 2:
        return None
    steps = max(rows // _BAND_ROWS, 1), max(cols // (8 * _STRIPS), 1)
    thinned = [photo[:: steps[0], :: steps[1]] for photo in photos]
    trial = _strips([thinned[index] for index in scattered(len(photos), _TRIAL_PHOTOS)])
    for way in 1, -1:
        _, softness, is_band = _band_edges(trial[:, ::way])
        if is_band.mean() < _MIN_BANDED:
            continue
        if (soft := np.median(softness[is_band])) >= _MIN_SOFTNESS:
            edges = _band_edges(_strips(thinned)[:, ::way])[0]
            down = np.linspace(0, 1, rows)[::way]
            return down > edges[:, None] - 2 * soft
    return None


def _band_edges(strips: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where each photo darkens for good, how softly, both in heights, and if as a band does."""
    count, rows = strips.shape[:2]
    reach, photos = round(_EDGE_REACH * rows), np.arange(count)
    strips = strips / (np.percentile(strips, 70, axis=(1, 2), keepdims=True) + 1e-12)
    soft = ndimage.uniform_filter1d(strips, reach, axis=1, mode="nearest").clip(0) + 0.02
    before, after = (soft.take(np.arange(rows) + lag, 1, mode="clip") for lag in (-reach, reach))
    # The brightest of what follows, so that a shadow with light beyond it is no band.
    drops = np.log(before / np.maximum.accumulate(after[:, ::-1], axis=1)[:, ::-1])
    drop = np.median(drops, axis=2)
    steps = (
        -np.diff(np.sqrt(soft), axis=1, append=np.sqrt(soft[:, -1:]))
        * (drop > _MIN_DROP / 2)[..., None]
    )
    edge = np.median(steps, axis=2).argmax(1)
    in_line = np.abs(steps.argmax(1) - edge[:, None]) <= _MAX_CROOKED * rows
    is_band = (in_line & (drops[photos, edge] > _MIN_DROP)).mean(1) > 0.7
    is_band &= np.median(strips[:, : reach + 1], axis=(1, 2)) > 2 * np.median(strips[:, -1], axis=1)

    around = (edge[:, None] + np.arange(-2 * reach, 2 * reach + 1)).clip(0, rows - 1)
    profile = np.median(strips, axis=2)[photos[:, None], around]
    profile = (profile - profile[:, -1:]) / (
        profile[:, :reach].mean(1, keepdims=True) - profile[:, -1:] + 1e-9
    )
    softness = ((profile > 0.25) & (profile < 0.75)).sum(1) / rows
    middle = edge - 2 * reach + (profile > 0.5).sum(1)
    return np.where(drop[photos, edge] > _MIN_DROP / 2, middle / rows, np.inf), softness, is_band


def find_stripes(photos: Sequence[np.ndarray]) -> np.ndarray | None:
    """(q, rows) factors by which a flickering lamp has striped the rows; None if it has not."""
    if len(photos) < _MIN_STRIPED_PHOTOS or min(photos[0].shape) < 2 * _STRIPS:
        return None
    trial = [photos[index] for index in scattered(len(photos), _TRIAL_PHOTOS)]
    if (frequency := _flicker_frequency(*_logarithms(trial))) is None:
        return None
    measured, lit = _logarithms(photos)
    logs, weights, rows = measured, lit, len(lit)
    for _ in range(_ROUNDS):
        stripes = _waves(_harmonics(logs, weights, frequency), frequency, rows)[..., None]
        relief = _without_beams(logs - stripes)
        # Shadows are cut down to the size of the relief's shading, as by Huber's loss.
        expected, limit = logs - relief, 2 * np.median(np.abs(relief), axis=(1, 2), keepdims=True)
        logs = measured.clip(expected - limit, expected + limit)
        # Flat places show the stripes best: a ridge along the rows would pass for a part of them.
        spread = ndimage.uniform_filter1d(np.square(relief).mean(0), 3, axis=0)
        weights = lit / (spread + 0.2 * np.median(spread) + 1e-8)
        nearby = frequency + np.array([-0.3, 0, 0.3]) / (_FINER * rows)
        frequency = nearby[np.argmax([_strength(logs, weights, each) for each in nearby])]
    harmonics = _of_one_lamp(_harmonics(logs, weights, frequency))
    return np.exp(_waves(harmonics, frequency, rows)).astype(np.float32)


def _logarithms(photos: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """(q, rows, strips) of each photo over the mean one, and (rows, strips) how well lit it is."""
    strips = _strips(photos).clip(0)
    strips /= strips.mean((1, 2), keepdims=True) + 1e-12
    logs = np.log(strips + 0.01)
    return logs - logs.mean(0), np.minimum(strips.mean(0), 0.5) ** 2 + 1e-6


def _trends(rows: int) -> np.ndarray:
    return legendre.legvander(np.linspace(-1, 1, rows), 3)


def _without_beams(logs: np.ndarray) -> np.ndarray:
    trends = _trends(logs.shape[1])
    return logs - trends @ (np.linalg.pinv(trends) @ logs)


def _flicker_frequency(logs: np.ndarray, lit: np.ndarray) -> float | None:
    """Cycles a row of a wave that both halves of the picture have, and that no relief would give.

    Ribs along the rows are a wave too, but they shade the photos as the rest of the relief does.
    """
    logs, rows = _without_beams(logs), logs.shape[1]
    limit = 3 * np.median(np.abs(logs[:, lit > 0.1 * lit.max()]))  # cast shadows go far beyond it
    logs = logs.clip(-limit, limit)
    sides = slice(_STRIPS // 2), slice(_STRIPS // 2, None)
    halves = np.array([_means(logs[..., side], lit[:, side]) for side in sides])
    along = ((logs - halves.mean(0)[..., None]) * lit).reshape(len(logs), -1)
    shadings = np.linalg.eigh(along @ along.T)[1][:, -3:]
    spectra = fft.rfft(halves * np.hanning(rows), _FINER * rows) * (4 / rows)
    explained = shadings @ (shadings.T @ spectra)
    left, right = spectra - explained
    free = len(logs) - 4
    power = (left * right.conj()).real.sum(0) / free
    beside = np.abs(left * right).sum(0) / free
    beside = np.maximum(np.roll(beside, 2 * _FINER + 2), np.roll(beside, -2 * _FINER - 2))
    is_line = power > _MIN_PROMINENCE * beside
    is_line[: _FEWEST_STRIPES * _FINER] = False
    peak = int((power * is_line).argmax())
    amplitudes = spectra[..., peak].mean(0)
    phases = np.linalg.svd([amplitudes.real, amplitudes.imag], compute_uv=False)
    of_relief = np.square(np.abs(explained[..., peak].mean(0))).sum() / 3
    low, middle, high = np.percentile(np.abs(amplitudes), [25, 50, 75])
    is_flicker = (
        is_line[peak]
        and middle > _MIN_STRIPES
        and low > 0.35 * high  # one lamp flickers alike in every photo
        and power[peak]
        > _MIN_ALIKE * np.square(np.abs([left[:, peak], right[:, peak]])).sum() / 2 / free
        and power[peak] > _MIN_UNEXPLAINED * of_relief
        and phases[1] > 0.3 * phases[0]  # a rib is lit on one flank or the other; stripes drift
    )
    return peak / (_FINER * rows) if is_flicker else None


def _means(logs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.einsum("qrs,rs->qr", logs, weights) / weights.sum(1)


def _harmonics(
    logs: np.ndarray, weights: np.ndarray, frequency: float, most: int = _HARMONICS
) -> np.ndarray:
    """(q, harmonics) complex amplitudes, fitted together with each strip's own beam."""
    rows, count = logs.shape[1], max(min(most, int(0.45 / frequency)), 1)
    waves = _waves(np.vstack([np.eye(count), 1j * np.eye(count)]), frequency, rows).T
    trends = _trends(rows)
    normal, right = 0.0, 0.0
    for values, roots in zip(logs.T, np.sqrt(weights.T)[..., None], strict=True):
        beams = np.linalg.qr(roots * trends)[0]
        free = roots * waves - beams @ (beams.T @ (roots * waves))
        normal, right = normal + free.T @ free, right + free.T @ (roots * values)
    parts = np.linalg.lstsq(normal, right)[0].T
    return parts[:, :count] + 1j * parts[:, count:]


def _waves(harmonics: np.ndarray, frequency: float, rows: int) -> np.ndarray:
    """(q, rows) from (q, harmonics) complex amplitudes."""
    cycles = frequency * np.outer(1 + np.arange(harmonics.shape[1]), np.arange(rows))
    return (harmonics @ np.exp(2j * np.pi * cycles)).real


def _of_one_lamp(harmonics: np.ndarray) -> np.ndarray:
    """The amplitudes, measured from their mean, as those of one waveform at many phases.

    That leaves each photo two unknowns, so far less of the relief passes for stripes. The first
    harmonics lie on a circle, whose centre is what the mean photo took from all.
    """
    first = harmonics[:, 0]
    places = np.column_stack([first.real, first.imag, np.ones(len(first))])
    x, y, _ = np.linalg.lstsq(2 * places, np.square(np.abs(first)))[0]
    first = first - complex(x, y)
    turns = np.exp(1j * np.outer(np.angle(first), 1 + np.arange(harmonics.shape[1])))
    shapes = np.abs(first)[:, None] * turns
    centred = shapes - shapes.mean(0)
    return (
        shapes * (harmonics * centred.conj()).sum(0) / (np.square(np.abs(centred)).sum(0) + 1e-12)
    )


def _strength(logs: np.ndarray, weights: np.ndarray, frequency: float) -> float:
    wave = _waves(_harmonics(logs, weights, frequency, 1), frequency, len(weights))
    return float((wave * _means(_without_beams(logs), weights)).sum(0) @ weights.sum(1))


def _strips(photos: Sequence[np.ndarray]) -> np.ndarray:
    """(q, rows, strips) sums."""
    cols = photos[0].shape[1]
    adder = np.eye(_STRIPS, dtype=np.float32)[np.arange(cols) * _STRIPS // cols]
    return np.array([photo @ adder for photo in photos]) / adder.sum(0)
