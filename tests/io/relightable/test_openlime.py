"""The tiles of the web folder."""

from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from napari_photometric_stereo.core.relighting.fitting import Coding
from napari_photometric_stereo.io.relightable import openlime, read_relightable
from napari_photometric_stereo.io.relightable.rti import RtiFile

ROWS, COLS = 521, 1101
PLANES = np.uint8(
    np.add.outer(np.add.outer(np.arange(ROWS) / 6, np.arange(COLS) / 9), np.arange(27))
).reshape(ROWS, COLS, 3, 9)


@pytest.fixture
def folder(tmp_path):
    rti = RtiFile(tmp_path / "a.rti", (ROWS, COLS), Coding("hsh", np.ones(9) / 255, np.zeros(9)))
    rti.write(0, PLANES)
    (folder := tmp_path / "openlime").mkdir()
    openlime.write_openlime_index(folder, rti, PLANES[..., 0].copy(), 0.5)
    for term in range(9):
        openlime.write_openlime_plane(folder, rti, term)
    return folder


def test_the_levels_double_from_one_tile_to_the_full_size(folder):
    index = ElementTree.parse(folder / "normals.dzi").getroot()
    assert (index.get("TileSize"), index[0].attrib) == ("512", {"Width": "1101", "Height": "521"})
    tiles = folder / "plane_3_files"
    sizes = {p.relative_to(tiles).as_posix(): Image.open(p).size for p in tiles.glob("*/*")}
    assert len(sizes) == 1 + 2 + 6
    assert [sizes[f"{name}.jpg"] for name in ("0/0_0", "1/1_0", "2/1_0", "2/2_1")] == [
        (276, 131), (39, 261), (512, 512), (77, 9),
    ]  # fmt: skip
    smallest = np.asarray(Image.open(tiles / "0/0_0.jpg"), float)
    assert np.abs(smallest - PLANES[::4, ::4, :, 3]).mean() < 1.5


def test_the_tiles_alone_give_the_image_back(folder):
    for whole in folder.glob("*.jpg"):
        whole.unlink()
    assert np.abs(read_relightable(folder).image.planes - PLANES.astype(float)).mean() < 1


def test_a_users_file_among_the_tiles_keeps_the_folder_from_being_replaced(folder):
    (folder / "plane_0_files/.DS_Store").touch()
    assert openlime.is_own_folder(folder)
    (folder / "plane_0_files/2/mine.jpg").touch()
    assert not openlime.is_own_folder(folder)
