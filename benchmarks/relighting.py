"""How well our .rti predicts a photo that was left out of it.

    python -m benchmarks.relighting CAPTURE...

Each CAPTURE is a folder of 8-bit photos with a light file. Five photos, spread over the lights'
elevations, are left out in turn. The table is printed as Markdown.
"""

import argparse
from pathlib import Path

import numpy as np

from napari_photometric_stereo.core.progress import silent
from napari_photometric_stereo.io.lights.measured import read_lights
from napari_photometric_stereo.io.photos.capture import open_capture
from napari_photometric_stereo.pipeline.api import assess_capture
from napari_photometric_stereo.pipeline.settings import Settings
from napari_photometric_stereo.pipeline.solving.relightable import fit_relightable


def psnr_of(folder: Path) -> float:
    capture, scores = open_capture(folder), []
    lights = read_lights(capture.light_file, capture.photos.names).directions
    for index in np.argsort(lights[:, 2])[(np.arange(0.1, 1, 0.2) * len(lights)).astype(int)]:
        settings = Settings(exclude=[capture.photos.names[index]], mask="none")
        image = fit_relightable(assess_capture(capture, settings, silent))
        relit = image.under(lights[[index]])[..., 0].clip(0, 1)
        error = relit - np.atleast_3d(capture.photos.read(index)) / 255
        scores.append(-10 * np.log10(np.mean(error**2)))
    return float(np.mean(scores))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("captures", nargs="+", type=Path)
    folders = parser.parse_args().captures
    print("| Capture | PSNR (dB) |\n|---|---|")
    for folder in folders:
        print(f"| {folder.name} | {psnr_of(folder):.1f} |", flush=True)


if __name__ == "__main__":
    main()
