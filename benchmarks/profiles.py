"""The measured depth and width of grooves of known size, on sloping, bulging and rough rock.

    python -m benchmarks.profiles [SEED]

The heights are exact, so this is the error of the measuring alone, and the bounds are only their
parts for the roughness and the baseline. The table is printed as Markdown.
"""

import sys

import numpy as np
from scipy import ndimage

from napari_photometric_stereo.core.grid import normals_from_height
from napari_photometric_stereo.core.surface.maps import SurfaceMaps
from napari_photometric_stereo.core.surface.profiles import measure_profile

GROOVES, DEPTH = 200, 2.0
X = np.indices((40, 301))[1] - 150
SECTIONS = (
    lambda t: np.maximum(1 - np.abs(t), 0),
    lambda t: np.sqrt(np.maximum(1 - t * t, 0)),
    lambda t: 1.0 * (np.abs(t) < 1),
    lambda t: np.exp(-((1.7 * t) ** 2)),
)


def errors_of_one(roughness: float, rng: np.random.Generator) -> tuple[float, ...]:
    """Errors of depth and width, and their bounds, as shares of the truth; NaN if it is missed."""
    rock = ndimage.gaussian_filter(rng.normal(size=X.shape), rng.uniform(1, 8))
    width, slope = rng.uniform(10, 70), rng.uniform(-0.15, 0.15)
    height = slope * X - rng.uniform(0, 3e-4) * X**2 + DEPTH * roughness * rock / rock.std()
    height -= DEPTH * SECTIONS[rng.integers(len(SECTIONS))](2 * X / width)
    left, right = width * rng.uniform(0.7, 2, 2)
    maps = SurfaceMaps(normals_from_height(height), height, height, height)
    found = measure_profile(maps, [(20, 150 - left), (20, 150 + right)], 0, 0, 0)
    if found.kind != "groove":
        return (np.nan,) * 4
    depth, width = DEPTH / np.hypot(1, slope), width * np.hypot(1, slope)
    errors = abs(found.depth / depth - 1), abs(found.width / width - 1)
    return *errors, found.bound / depth, found.width_bound / width


def main() -> None:
    rng = np.random.default_rng(int(sys.argv[1]) if len(sys.argv) > 1 else 0)
    print("| Roughness over depth | Found | Depth error | Width error | Depth held | Width held |")
    print("|---|---|---|---|---|---|")
    for roughness in (0.01, 0.05, 0.12):
        errors = np.array([errors_of_one(roughness, rng) for _ in range(GROOVES)])
        depth, width, *bounds = errors[np.isfinite(errors[:, 0])].T
        shares = roughness, len(depth) / GROOVES, *np.percentile([depth, width], 90, axis=1)
        held = np.less([depth, width], bounds).mean(1)
        print("|", " | ".join(f"{100 * s:.0f} %" for s in (*shares, *held)), "|")


if __name__ == "__main__":
    main()
