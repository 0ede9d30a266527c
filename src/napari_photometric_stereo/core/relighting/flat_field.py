"""Flat-field correction: each photo as if its lamp had the usual power everywhere."""

import numpy as np

from ..grid import coordinates, unit
from ..model.scene import Scene
from ..windows import CACHED, runs
from .fitting import NODES, between_nodes, cell_size

_MAX_GAIN = 10.0  # a beam's dark edge would only give noise if it were raised further
_STEPS = 256  # from a gain of 1 to the greatest: each under half a per cent of a display value
_MIN_COSINE = 0.1  # where the overall shape turns from the lamp, its bumps still catch some light


def lights_at_nodes(
    model: Scene, shape: tuple[int, ...], exposures: np.ndarray | float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """Each lamp's direction, (`NODES`, `NODES`, q, 3), and its gain, (`NODES`, `NODES`, q).

    The gain is the light that arrives, over that from a distant, even lamp of the median power in
    the same direction. Both include the ambient light, which does not fall off with the lamp's.
    """
    x, y = np.meshgrid(*(np.linspace(axis[0], axis[-1], NODES) for axis in coordinates(shape)))
    rays, strength = model.incident(x.ravel(), y.ravel())
    rays = rays.transpose(2, 0, 1).reshape(NODES, NODES, -1, 3)
    points = model.points(x.ravel(), y.ravel()).T.reshape(NODES, NODES, 3)
    normals = unit(np.cross(np.gradient(points, axis=0), np.gradient(points, axis=1)))
    cosines = np.maximum((rays * normals[:, :, None]).sum(-1), _MIN_COSINE)
    ambient = np.maximum(model.ambient.level, 0) * exposures
    arrived = strength.T.reshape(cosines.shape) * exposures * cosines + ambient
    usual = np.median(model.power * exposures) * cosines + np.median(ambient)
    return rays, np.clip(arrived / usual, 1 / _MAX_GAIN, _MAX_GAIN)


class FlatField:
    """Divides 8-bit photos by gains in linear light. `light` is that of each of the 256 bytes.

    A camera's contrast curve is no power law, so no factor on the bytes themselves would do.

    >>> squares = FlatField(np.arange(256.0) ** 2)
    >>> squares.correct(np.uint8([[[0, 100, 200]]]), np.full((NODES, NODES), 4.0))
    array([[[  0,  50, 100]]], dtype=uint8)
    """

    def __init__(self, light: np.ndarray) -> None:
        levels = np.arange(256)
        rising = light + 1e-9 * light[-1] * levels  # a flat stretch would have no inverse
        gains = np.geomspace(1 / _MAX_GAIN, _MAX_GAIN, 2 * _STEPS + 1)[:, None]
        self._table = np.rint(np.interp(rising / gains, rising, levels)).astype(np.uint8).ravel()

    def correct(self, photo: np.ndarray, gains: np.ndarray) -> np.ndarray:
        """(rows, cols, channels) bytes, divided by the gains at (`NODES`, `NODES`) places."""
        rows, cols, channels = photo.shape
        steps = _STEPS * (1 + np.clip(np.log(gains) / np.log(_MAX_GAIN), -1, 1)) + 0.5
        across = between_nodes(steps.T, np.arange(cols), cols).T
        source, corrected = photo.reshape(rows, -1), np.empty((rows, cols * channels), np.uint8)
        for band in runs(rows, cell_size(photo.shape)):
            line = between_nodes(across, np.mean([band.start, band.stop - 1]), rows)
            offsets = (256 * line.astype(np.intp)).repeat(channels)
            for part in runs(band.stop - band.start, max(CACHED // len(offsets), 1)):
                places = source[band][part] + offsets
                self._table.take(places, out=corrected[band][part], mode="clip")
        return corrected.reshape(photo.shape)
