import hashlib
import shutil
from pathlib import Path

import bagit
import imagecodecs
import numpy as np
import pytest
from PIL import ExifTags, Image

import napari_photometric_stereo as ps
from napari_photometric_stereo.pipeline.deposit import deposit

QUICK = {"method": "none", "estimator": "hayakawa", "tone": "linear", "integrator": "poisson"}
PRIVATE = "private home"


def files_of(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture
def home(hill, save_photos, tmp_path):
    """A folder with photos, a light file as RTIBuilder writes one, a mask, and their result."""
    (home := tmp_path / PRIVATE).mkdir()
    photos = save_photos(hill.photos, f"{PRIVATE}/rock")
    lights = enumerate(hill.directions, 1)
    rows = [rf"C:\Users\{PRIVATE}\rock\{n}.png {x} {y} {z}" for n, (x, y, z) in lights]
    (photos / "rock.lp").write_text("\n".join(["12", *rows]))
    imagecodecs.imwrite(home / "cut.png", np.uint8(255) * (hill.height > 6))
    result = ps.reconstruct(photos, mask=home / "cut.png", width=48, **QUICK)
    result.save(home / "result", relightable="web", describe={"site": "Luine\nBag-Size: 1"})
    return home


def test_a_deposit_is_a_bag_that_names_no_folder_and_opens_anywhere(home, tmp_path):
    (home / "result/plate.pdf").write_text("a plate")
    (home / "result/diary.txt").write_text("mine")
    before = files_of(home)
    notes = deposit(home / "result", tmp_path / "bag", add=[home / "result/plate.pdf"])
    assert files_of(home) == before
    assert "diary.txt" in notes[0] and "plate" not in notes[0] and "creator and licence" in notes[1]

    bag = (tmp_path / "bag").rename(tmp_path / "archive")
    bagit.Bag(str(bag)).validate()
    assert "Bag-Size" not in bagit.Bag(str(bag)).info
    files = files_of(bag)
    listed = (
        line.split("  ", 1)[::-1] for line in files["manifest-sha256.txt"].decode().split("\n")
    )
    assert dict(pair for pair in listed if len(pair) == 2) == {
        name: hashlib.sha256(x).hexdigest() for name, x in files.items() if name[:5] == "data/"
    }
    for name, content in files.items():
        assert PRIVATE.encode() not in content and tmp_path.name.encode() not in content, name
    assert files["data/photos/7.png"] == before["rock/7.png"]
    assert files["data/result/height.tif"] == before["result/height.tif"]
    assert files["data/documents/plate.pdf"] == b"a plate"
    for words in ("Site: Luine", "12 photographs", "height.tif: ", "millimetres"):
        assert words in files["data/README.txt"].decode()

    shutil.rmtree(home)
    loaded = ps.load(bag / "data/result")
    assert loaded.sources.path("photos") == bag / "data/photos"
    again = ps.reconstruct(loaded.sources.path("photos"), **vars(loaded.settings))
    np.testing.assert_allclose(again.height, loaded.height, atol=1e-5)


def test_a_description_for_the_deposit_reaches_its_files_alone(home, tmp_path):
    deposit(home / "result", tmp_path / "bag", describe={"licence": "CC BY 4.0"})
    files = files_of(tmp_path / "bag")
    for name in ("height.tif", "normals.png", "report.json", "report.html", "relightable.html"):
        assert b"CC BY 4.0" in files[f"data/result/{name}"], name
    assert b"CC BY 4.0" in files["bag-info.txt"] and b"CC BY 4.0" in files["data/README.txt"]
    assert not any(tmp_path.name.encode() in content for content in files.values())
    assert "licence" not in ps.load(home / "result").description


def test_missing_and_changed_photos_are_named(home, tmp_path):
    (home / "rock/3.png").unlink()
    (home / "rock/11.png").unlink()
    (home / "rock/5.png").write_bytes((home / "rock/6.png").read_bytes())
    message = r"Missing \(photos\): 3.png and 11.png. Changed .*: 5.png\."
    with pytest.raises(ps.PhotometricStereoError, match=message):
        deposit(home / "result", tmp_path / "bag")
    assert [path.name for path in tmp_path.iterdir()] == [PRIVATE]
    deposit(home / "result", tmp_path / "bag", incomplete=True)
    assert len(list((tmp_path / "bag/data/photos").glob("*.png"))) == 9
    assert "3.png and 11.png" in (tmp_path / "bag/data/README.txt").read_text("utf-8")


def test_a_change_in_the_header_of_a_large_photo_is_found_and_gps_is_told(hill, tmp_path):
    (photos := tmp_path / "photos").mkdir()
    exif = Image.Exif()
    exif[ExifTags.Base.Artist] = "one"
    exif.get_ifd(ExifTags.IFD.GPSInfo)[ExifTags.GPS.GPSLatitude] = (46.0, 1.0, 2.0)
    for number, photo in enumerate(hill.photos):
        Image.fromarray(np.uint8(255 * photo)).save(path := photos / f"{number}.jpg", exif=exif)
        path.write_bytes(path.read_bytes() + bytes(200_000))
    ps.reconstruct(photos, lights=hill.directions, **QUICK).save(tmp_path / "out")
    assert "12 photos hold a GPS position" in deposit(tmp_path / "out", tmp_path / "first")[0]
    path.write_bytes(path.read_bytes().replace(b"one", b"two"))
    with pytest.raises(ps.PhotometricStereoError, match=r"Changed .*: 11\.jpg"):
        deposit(tmp_path / "out", tmp_path / "second")


def test_photos_that_have_moved_can_be_pointed_to(home, tmp_path):
    moved = (home / "rock").rename(tmp_path / "card")
    (home / "cut.png").unlink()
    with pytest.raises(ps.PhotometricStereoError, match="--photos"):
        deposit(home / "result", tmp_path / "bag")
    assert "Missing (mask): cut.png." in deposit(home / "result", tmp_path / "bag", photos=moved)
    assert ps.load(tmp_path / "bag/data/result").sources.path("photos") is not None
    assert not any(PRIVATE.encode() in x for x in files_of(tmp_path / "bag").values())


def test_nothing_is_deposited_over_other_files(home):
    before = files_of(home)
    for bag in (home, home / "rock", home / "result", home / "cut.png"):
        with pytest.raises(ps.PhotometricStereoError, match=r"another|new"):
            deposit(home / "result", bag)
    assert files_of(home) == before


@pytest.mark.parametrize("number", [1, 2])
def test_a_result_of_an_earlier_release_loses_its_paths(tmp_path, number):
    source = Path(__file__).parents[1] / "data" / f"format-{number}" / "result"
    deposit(source, tmp_path)
    assert b"/tomb/" in (source / "report.html").read_bytes() or number == 2
    for name in ("report.html", "report.json"):
        text = (tmp_path / "data/result" / name).read_text("utf-8")
        assert "/tomb/" not in text and str(source.parent) not in text
    loaded = ps.load(tmp_path / "data/result")
    assert loaded.sources.path("photos") == tmp_path / "data/photos"
    assert loaded.sources.thumbnails() == ps.load(source).sources.thumbnails()


def test_a_relative_path_is_hidden_too(home, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = ps.reconstruct(f"{PRIVATE}/rock", lights=f"{PRIVATE}/rock/rock.lp", **QUICK)
    result.save("out")
    deposit("out", "bag")
    assert not any(PRIVATE.encode() in x for x in files_of(tmp_path / "bag").values())
    assert ps.load("bag/data/result").settings.lights == tmp_path / "bag/data/lights/rock.lp"


def test_a_relightable_web_folder_is_deposited_whole(home, tmp_path):
    ps.load(home / "result").save(home / "second", relightable="openlime")
    ps.reconstruct(home / "second/openlime").save(home / "imported")
    deposit(home / "imported", tmp_path / "bag")
    assert files_of(tmp_path / "bag/data/relightable") == files_of(home / "second/openlime")
    shutil.rmtree(home)
    assert ps.load(tmp_path / "bag/data/result").sources.relightable.shape == (72, 96)
