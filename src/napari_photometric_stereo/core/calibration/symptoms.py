"""Why a calibration fails, from what the photos show whatever their lights."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.sparse import csgraph
from scipy.spatial import distance

from ..grid import unit
from ..model.tone import ToneCurve
from .subject import Subject

_HIGHLIGHT = 2.5  # times the light that a pixel has in most well lit photos


@dataclass(frozen=True)
class Symptoms:
    """Measures of the photos alone.

    Attributes
    ----------
    clipped
        The share of the samples that are saturated.
    brightness
        The subject's median stored value, as a share of white.
    highlights
        The share of the pixels that light up in some photo far beyond their usual light.
    arc
        From 0 to 1: how nearly the photos follow each other along one open line.
    pixels
        How many of the subject's pixels lie well inside the subject.
    """

    clipped: float
    brightness: float
    highlights: float
    arc: float
    pixels: int

    @classmethod
    def of(cls, subject: Subject, tone: ToneCurve) -> "Symptoms":
        pixels = subject.reduced(3000).pixels
        light = np.maximum(pixels.light(tone), 0) + np.float32(1e-9)
        light /= light.mean(1, keepdims=True)
        usual = np.percentile(light, 70, axis=0)
        lit = usual > 0.5 * np.median(usual)
        sharp = subject.pixels if subject.sharp is None else subject.sharp
        return cls(
            float((sharp.clipped & (sharp.stored > 0.5)).mean()),  # the dark ones were not seen
            float(np.median(pixels.stored)),
            float((light.max(0) > _HIGHLIGHT * usual)[lit].mean()),
            _along_one_line(unit(np.sqrt(light / (light.mean(0) + 0.3))).astype(float)),
            int(ndimage.binary_erosion(subject.mask).sum()),
        )


def _along_one_line(patterns: np.ndarray) -> float:
    """Photos from one arc form a chain: their spanning tree hardly branches, nor closes a ring."""
    apart = distance.squareform(distance.pdist(patterns)) + 1e-9
    tree = csgraph.minimum_spanning_tree(apart)
    paths = csgraph.shortest_path(tree, directed=False)
    ends = np.unravel_index(paths.argmax(), paths.shape)
    return float(paths.max() / tree.sum() * apart[ends] / apart.max())
