"""How well the views and the proposed tracing find marks of known place.

    python -m benchmarks.marks [SEED]
    python -m benchmarks.marks SURFACE TRACING.png

The first form carves rings and strokes of random width into rough rock, with exact normals. The
second takes a result or a relightable image, and a picture that is white where it was traced.
"""

import sys

import numpy as np
from PIL import Image
from scipy import fft, ndimage, stats
from skimage.measure import grid_points_in_poly

from napari_photometric_stereo.core.grid import normals_from_height
from napari_photometric_stereo.core.relighting.catalogue import ViewSettings
from napari_photometric_stereo.core.relighting.renderer import Renderer
from napari_photometric_stereo.core.surface.maps import SurfaceMaps
from napari_photometric_stereo.pipeline.api import open_surface
from napari_photometric_stereo.pipeline.tracing import OUTLINES, Tracer

ROCKS, SHAPE = 6, (480, 640)
VIEWS = ("marks", "openness", "curvature")


def carved_rock(steepness: float, rng: np.random.Generator) -> tuple[SurfaceMaps, np.ndarray]:
    """The marks' walls are `steepness` times as steep as the grain. Also where the marks are."""
    frequency = np.hypot(fft.fftfreq(SHAPE[0])[:, None], fft.rfftfreq(SHAPE[1])) + 1 / SHAPE[1]
    spectrum = fft.rfft2(rng.normal(size=SHAPE)) / frequency ** rng.uniform(1.3, 1.9)
    rock = ndimage.gaussian_filter(fft.irfft2(spectrum), 0.7)
    rock *= 0.15 / np.gradient(rock)[0].std()
    rows, cols = np.indices(SHAPE)
    lines, width = np.zeros(SHAPE, bool), np.exp(rng.uniform(np.log(6), np.log(30)))
    for _ in range(3):
        row, col = rng.uniform(0.2, 0.8, 2) * SHAPE
        lines |= np.abs(np.hypot(rows - row, cols - col) - rng.uniform(50, 120)) < 0.7
        along = np.linspace(*rng.uniform(0.1, 0.9, (2, 2)) * SHAPE, 2000).astype(int)
        lines[tuple(along.T)] = True
    across = np.minimum(ndimage.distance_transform_edt(~lines) / (width / 2), 1)
    depth = 0.15 * steepness * width / 2
    height = np.float32(rock - depth * (1 + np.cos(np.pi * across)) / 2)
    return SurfaceMaps(
        np.float32(normals_from_height(height)), height, height, height
    ), across < 0.6


def scores(maps: SurfaceMaps, traced: np.ndarray) -> list[float]:
    """For each view, the chance that a mark is darker than the rock; then recall and precision."""
    renderer, chances = Renderer(maps), []
    for name in VIEWS:
        grey = renderer.draw(ViewSettings(name))[..., 0]
        wins = stats.mannwhitneyu(grey[~traced], grey[traced]).statistic
        chances.append(wins / traced.sum() / (~traced).sum())
    found = np.zeros(traced.shape, bool)
    for shape in Tracer(maps).shapes():
        if shape.layer == OUTLINES:
            low, high = np.int64([np.min(shape.points, 0), np.max(shape.points, 0) + 1]).clip(0)
            box = found[low[0] : high[0], low[1] : high[1]]
            box ^= grid_points_in_poly(box.shape, shape.points - low)
    both = (found & traced).sum()
    return [*chances, both / traced.sum(), both / max(found.sum(), 1)]


def main() -> None:
    print("| Surface |", " | ".join(VIEWS), "| Marks outlined | Outlined area that is mark |")
    print("|---" * (len(VIEWS) + 3) + "|")
    if len(sys.argv) == 3:
        traced = np.asarray(Image.open(sys.argv[2]).convert("L")) > 127
        rows = {"Given": scores(open_surface(sys.argv[1]).maps, traced)}
    else:
        rng = np.random.default_rng(int(sys.argv[1]) if len(sys.argv) > 1 else 0)
        rows = {
            f"Walls {x:g} times as steep as the grain": np.mean(
                [scores(*carved_rock(x, rng)) for _ in range(ROCKS)], axis=0
            )
            for x in (0.5, 1, 3)
        }
    for name, values in rows.items():
        print(f"| {name} |", " | ".join(f"{value:.2f}" for value in values), "|")


if __name__ == "__main__":
    main()
