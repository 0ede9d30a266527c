import shutil

import numpy as np
import pytest
from PIL import Image

import napari_photometric_stereo as ps


@pytest.fixture
def photos(hill, save_photos):
    return save_photos(hill.photos)


@pytest.fixture
def result(hill, photos):
    return ps.reconstruct(photos, lights=hill.directions, estimator="hayakawa", method="none")


def test_nothing_replaces_a_photo_or_joins_them(result, photos, tmp_path):
    before = {path: path.read_bytes() for path in photos.iterdir()}
    (tmp_path / "link").symlink_to(photos)
    (tmp_path / "same.png").hardlink_to(photos / "2.png")
    for folder in (photos, tmp_path / "link"):
        for save, name in [
            (result.save_figure, "1.png"),
            (result.save_figure, "new.jpg"),
            (result.save_figure, "../same.png"),
            (result.save_tracing, "tracing.svg"),
            (result.save_sections, "1.png"),
            (result.save_sections, "sections.csv"),
        ]:
            with pytest.raises(ps.PhotometricStereoError, match="photo"):
                save(folder / name, overwrite=True)
    assert before == {path: path.read_bytes() for path in photos.iterdir()}


def test_nor_the_photos_of_another_capture(result, photos, tmp_path):
    numbered, named = shutil.copytree(photos, tmp_path / "numbered"), tmp_path / "named"
    named.mkdir()
    for name in ("north.png", "east.png", "south.png", "west.png"):
        shutil.copy(photos / "1.png", named / name)
    (named / "lights.lp").touch()
    (exif := Image.Exif())[271] = "A maker"
    Image.fromarray(np.zeros((8, 8), np.uint8)).save(tmp_path / "context.jpg", exif=exif)
    for path in (numbered / "3.png", numbered / "a.tif", named / "a.png", tmp_path / "context.jpg"):
        with pytest.raises(ps.PhotometricStereoError, match="photo"):
            result.save_figure(path, overwrite=True)


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif"])
def test_numbered_figures_are_no_capture(result, tmp_path, suffix):
    for number in (1, 2, 3, 4, 5, 1):
        result.save_figure(tmp_path / f"figure-{number}.{suffix}", "albedo", overwrite=True)
    assert len(list(tmp_path.glob("figure-*"))) == 5
