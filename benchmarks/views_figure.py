"""Draw docs/images/views.jpg: the views of the rendered sample carving.

python -m benchmarks.views_figure
"""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import napari_photometric_stereo as ps
from napari_photometric_stereo.core.model.tone import to_srgb
from napari_photometric_stereo.core.relighting.catalogue import VIEWS
from napari_photometric_stereo.core.scenes import rock_carving

COLUMNS, CAPTION, GAP = 3, 36, 10
LEFT_OUT = ("normals", "albedo", "pigment")


def main() -> None:
    scene = rock_carving(spoil=False)
    photos = np.uint8(np.rint(255 * to_srgb(scene.photos)))
    result = ps.reconstruct(photos, lights=scene.directions, width=450)
    pictures = {"One photo": Image.fromarray(photos[8])}
    with tempfile.TemporaryDirectory() as folder:
        for view in (x for x in VIEWS.values() if x.name not in LEFT_OUT):
            result.save_figure(path := Path(folder, f"{view.name}.png"), view.name, scale_bar=False)
            pictures[view.label] = Image.open(path).copy()
    width, height = photos.shape[2] + GAP, photos.shape[1] + CAPTION
    sheet = Image.new("RGB", (COLUMNS * width - GAP, len(pictures) // COLUMNS * height), "white")
    for index, (label, picture) in enumerate(pictures.items()):
        left, top = index % COLUMNS * width, index // COLUMNS * height
        ImageDraw.Draw(sheet).text((left, top + 5), label, "black", ImageFont.load_default(24))
        sheet.paste(picture, (left, top + CAPTION))
    sheet.save(Path(__file__).parents[1] / "docs/images/views.jpg", quality=80)


if __name__ == "__main__":
    main()
