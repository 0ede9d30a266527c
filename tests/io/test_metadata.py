import json
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from PIL import ExifTags, Image

import napari_photometric_stereo as ps

QUICK = {"method": "none", "estimator": "hayakawa", "tone": "linear", "integrator": "poisson"}
DC = "{http://purl.org/dc/elements/1.1/}"


def xmp_text(packet, term):
    return "".join(ElementTree.fromstring(packet).find(f".//{DC}{term}").itertext())


def test_exif_fills_the_description_and_every_map_carries_it(hill, tmp_path):
    (photos := tmp_path / "photos").mkdir()
    exif = Image.Exif()
    exif.update({ExifTags.Base.Artist: "Survey team", ExifTags.Base.Model: "D800"})
    exif.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.DateTimeOriginal] = "2024:05:03 10:00:00"
    for number, photo in enumerate(hill.photos):
        Image.fromarray(np.uint8(255 * photo)).save(photos / f"{number}.jpg", exif=exif)
    site = "Čačak <b> & 𓂀"
    result = ps.reconstruct(photos, lights=hill.directions, describe={"Site": site}, **QUICK)
    stated = {"site": site, "creator": "Survey team", "date": "2024-05-03", "camera": "D800"}
    assert result.description == stated

    out = tmp_path / "out"
    result.save(out, describe={"license": "CC0\x00\n1.0", "camera": "", "Panel": 4})
    saved = {**stated, "licence": "CC0\x00\n1.0", "Panel": "4"}
    del saved["camera"]
    assert json.loads((out / "report.json").read_text())["description"] == saved
    assert ps.load(out).description == saved
    for name in ("normals.png", "albedo.png"):
        with Image.open(out / name) as picture:
            assert (picture.text["Title"], picture.text["Author"]) == (site, "Survey team")
            assert xmp_text(picture.info["xmp"], "rights") == r"CC0\x00 1.0"
    for name in ("height.tif", "albedo.tif", "fit.tif"):
        with tifffile.TiffFile(out / name) as file:
            tags = file.pages.first.tags
            assert (tags["Artist"].value, tags[269].value) == ("Survey team", "Cacak <b> & ?")
            assert xmp_text(tags["XMP"].value, "coverage") == site


@pytest.mark.parametrize("describe", ["site=Luine", {3: "x"}, {" ": "x"}])
def test_what_is_no_description_is_refused_before_the_work(describe):
    with pytest.raises(ps.PhotometricStereoError, match="such as"):
        ps.reconstruct("no such folder", describe=describe)
