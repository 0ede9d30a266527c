"""Time and memory of joining large results, against solving them.

    python -m benchmarks.mosaic --across 4 --down 3 --width 5808

It needs a Unix system and, at that size, 15 GB of free disk.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image

from napari_photometric_stereo.core import scenes

from .speed_measuring import command_cost

_RENDERED_WIDTH = 720  # larger photos are enlarged from this, and given their own noise
_FOCAL_MM = 35
_MAX_GIB = 4


def write_photos(folder, rendering, width, rng):
    folder.mkdir()
    exif = Image.Exif()
    exif.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.FocalLengthIn35mmFilm] = _FOCAL_MM
    size = width, width * 2 // 3
    noise = rng.integers(0, 3, (size[1] + len(rendering.photos), width, 1), np.uint8)
    for number, photo in enumerate(scenes.as_camera_jpeg(rendering.photos)):
        large = np.asarray(Image.fromarray(photo.clip(0, 253)).resize(size, Image.BICUBIC))
        noisy = Image.fromarray(large + noise[number : number + size[1]])
        noisy.save(folder / f"IMG_{number + 1:02}.jpg", quality=92, exif=exif)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--across", type=int, default=4, help="captures in a row")
    parser.add_argument("--down", type=int, default=3, help="rows of captures")
    parser.add_argument("--width", type=int, default=5808, help="of a photo, in pixels")
    chosen, rng = parser.parse_args(), np.random.default_rng(0)
    renderings = scenes.wall_captures(
        chosen.across, chosen.down, width=min(chosen.width, _RENDERED_WIDTH), focal=_FOCAL_MM
    )
    print("| Captures | Solving | Joining | Memory | Mosaic | Verdict |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        results, solving, met = [], 0.0, True
        for number, rendering in enumerate(renderings, 1):
            photos, wall = Path(scratch, f"photos-{number}"), Path(scratch, "wall")
            results.append(Path(scratch, f"result-{number}"))
            write_photos(photos, rendering, chosen.width, rng)
            solving += command_cost("reconstruct", photos, "-o", results[-1])[0]
            if number % chosen.across:
                continue
            seconds, memory = command_cost("mosaic", *results, "-o", wall, "--overwrite")
            report = json.loads((wall / "report.json").read_text())
            joined = sum(capture["joined"] for capture in report["captures"])
            megapixels = report["surface"]["rows"] * report["surface"]["cols"] / 1e6
            print(
                f"| {joined} of {number} | {solving:.0f} s | {seconds:.0f} s | {memory:.2f} GiB "
                f"| {megapixels:.1f} megapixels | {report['verdict']} |",
                flush=True,
            )
            met = seconds < solving and memory < _MAX_GIB and joined == number
    raise SystemExit(not met)


if __name__ == "__main__":
    main()
