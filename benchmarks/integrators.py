"""Height error of each integrator, on rendered normals and on captures with a scanned height.

python -m benchmarks.integrators [--scanned FOLDER HEIGHT.tif] ...
"""

import argparse
from pathlib import Path

import numpy as np
import tifffile

from napari_photometric_stereo import reconstruct
from napari_photometric_stereo.core.grid import normals_from_height, unit
from napari_photometric_stereo.core.surface.height import poisson_height
from napari_photometric_stereo.core.surface.steps import bilateral_height


def noisy(normals, spread):
    return unit(normals + np.random.default_rng(0).normal(0, spread, normals.shape)).astype("f4")


def arm_over_a_dome(size):
    """A rounded arm grows out of a dome and ends well in front of it."""
    y, x = (np.indices((size, size)) + 0.5) / size - 0.5
    dome = size * (0.3 - 0.6 * (x * x + y * y))
    across = 1 - ((x - 0.15 * np.sin(4 * y)) / 0.08) ** 2
    along = np.clip((y + 0.35) / 0.6, 0, 1)
    lift = along**2 * (3 - 2 * along) * (0.08 + 0.06 * np.sqrt(np.abs(across) + 0.02))
    on_arm, arm = (across > 0) & (y < 0.33), dome + size * lift
    normals = np.where(on_arm[..., None], normals_from_height(arm), normals_from_height(dome))
    return np.where(on_arm, arm, dome), noisy(normals, 0.02), np.hypot(x, y) < 0.49


def grooves(twist=0.0):
    """A smooth relief with walls of 70 degrees; `twist` turns its normals as wrong lights do."""
    rows, cols = np.indices((160, 200))
    radius, angle = np.hypot(rows - 80, cols - 100), np.arctan2(rows - 80, cols - 100)
    spiral = np.sin(np.pi * radius / 30 + angle / 2) ** 2
    height = -14 * np.exp(-8 * spiral - (radius / 70) ** 8) * np.tanh(radius / 12)
    cos, sin = np.cos(np.radians(twist)), np.sin(np.radians(twist))
    normals = normals_from_height(height) @ [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]
    return height, noisy(normals, 0.02), np.ones(height.shape, bool)


def percent_error(height, truth):
    """Mean absolute error after the best plane is removed, over the true range."""
    known = np.isfinite(height - truth)
    error, plane = (height - truth)[known], np.c_[np.argwhere(known), np.ones(known.sum())]
    left = error - plane @ np.linalg.lstsq(plane, error)[0]
    return 100 * np.abs(left).mean() / np.ptp(truth[known])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scanned", nargs=2, type=Path, action="append", default=[])
    cases = {
        "Arm over a dome, 200 x 200": arm_over_a_dome(200),
        "The same, 2000 x 2000": arm_over_a_dome(2000),
        "Smooth grooves with walls of 70 degrees": grooves(),
        "The same, normals turned by 15 degrees": grooves(15),
    }
    for folder, scan in parser.parse_args().scanned:
        result = reconstruct(folder, integrator="poisson")
        cases[f"`{folder.name}`"] = tifffile.imread(scan), result.normals, result.mask

    print("| Surface | `poisson` | `bilateral` | `auto` |\n|---|---|---|---|")
    for name, (truth, normals, mask) in cases.items():
        heights = (
            poisson_height(normals, mask),
            bilateral_height(normals, mask),
            bilateral_height(normals, mask, only_if_convincing=True),
        )
        print(f"| {name} | {' | '.join(f'{percent_error(h, truth):.2f}' for h in heights)} |")


if __name__ == "__main__":
    main()
