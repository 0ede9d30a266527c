"""What solving in blocks costs in accuracy, on small photos, where it costs most.

    python -m benchmarks.blocks DILIGENT

DILIGENT is as for `benchmarks.accuracy`. The table is printed as Markdown.
"""

import argparse
from pathlib import Path
from unittest.mock import patch

from scipy.io import loadmat

import napari_photometric_stereo as ps
from napari_photometric_stereo.core.grid import degrees_between
from napari_photometric_stereo.pipeline.solving import tiles

SIDES = 1, 2, 3, 4


def error_of(folder, side):
    """Mean degrees from the scan, with the measured lights."""
    with patch.object(tiles, "block_side", return_value=side) as asked:
        result = ps.reconstruct(folder)
    assert asked.called, "small grey photos are solved from the working copy, with no blocks"
    truth = loadmat(folder / "Normal_gt.mat")["Normal_gt"]
    return degrees_between(result.normals[result.mask], truth[result.mask]).mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("diligent", type=Path)
    print(f"| Side of a block | {' | '.join(map(str, SIDES))} |\n{'|---' * (1 + len(SIDES))}|")
    for scan in sorted(parser.parse_args().diligent.glob("*/Normal_gt.mat")):
        errors = (f"{error_of(scan.parent, side):.2f}°" for side in SIDES)
        print(f"| {scan.parent.name} | {' | '.join(errors)} |", flush=True)


if __name__ == "__main__":
    main()
