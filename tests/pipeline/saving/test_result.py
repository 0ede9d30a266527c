import errno
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import ExifTags, Image

import napari_photometric_stereo as ps
from napari_photometric_stereo.core.errors import Cancelled
from napari_photometric_stereo.core.paper.algorithms import Indicators
from napari_photometric_stereo.io.results.export_options import ExportOptions
from napari_photometric_stereo.io.results.folder import is_result
from napari_photometric_stereo.pipeline.loading import load
from napari_photometric_stereo.pipeline.reconstruction import save_result

FILES = ["albedo.png", "albedo.tif", "fit.tif", "height.tif", "lights.lp", "normals.png"]
FILES += ["albedo.pgw", "albedo.tfw", "fit.tfw", "height.tfw", "normals.pgw"]
QUICK = {"method": "none", "estimator": "hayakawa", "tone": "linear", "integrator": "poisson"}
REPORTS = ["report.html", "report.json"]


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.fixture
def photos(hill, save_photos):
    return save_photos(hill.photos)


@pytest.fixture
def result(hill, photos):
    return ps.reconstruct(photos, lights=hill.directions, **QUICK)


def test_a_moved_result_comes_back_whole(hill, tmp_path):
    mask = np.hypot(*(np.indices((72, 96)) - [[[30]], [[50]]])) < 25
    colour = hill.photos[..., None] * [1, 0.7, 0.4]
    settings = {"lights": hill.directions, "mask": mask, "method": "alg1", "exclude": ["frame 3"]}
    result = ps.reconstruct(colour, width=48, **settings)
    result.save(tmp_path / "out")
    stored = load((tmp_path / "out").rename(tmp_path / "archive"))

    assert stored.report == result.report
    assert (stored.sources.path("photos"), stored.maps.pixel_mm) == (None, 0.5)
    np.testing.assert_array_equal(stored.sources.mask, mask)
    np.testing.assert_allclose(stored.maps.normals, result.normals, atol=2e-5)
    for name in ("albedo", "height", "fit"):
        np.testing.assert_array_equal(getattr(stored.maps, name), getattr(result, name))
    again = ps.reconstruct(colour, **vars(stored.settings))
    np.testing.assert_allclose(again.height, result.height, atol=1e-4)


def test_the_photos_are_found_again(result, photos, tmp_path):
    result.save(tmp_path / "results" / "out")
    site = tmp_path / "site"
    site.mkdir()
    shutil.move(tmp_path / "results", site)
    assert load(site / "results/out").sources.path("photos") == photos
    shutil.move(photos, site)
    assert load(site / "results/out/report.json").sources.path("photos") == site / "capture"
    shutil.move(site / "results/out", site)
    assert load(site / "out").sources.path("photos") == site / "capture"


def test_other_photos_of_the_same_name_and_size_are_not_taken(result, photos, tmp_path):
    result.save(tmp_path / "out")
    (photos / "7.png").write_bytes((photos / "7.png").read_bytes()[::-1])
    assert load(tmp_path / "out").sources.path("photos") is None


def test_named_files_are_found_from_any_folder_or_stood_in_for(hill, photos, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    np.savetxt("dome.txt", hill.directions)
    imagecodecs.imwrite("cut.png", np.uint8(255) * (hill.height > 6))
    settings = {"lights": "dome.txt", "mask": "cut.png", "method": "none", "invert": True}
    settings["estimator"] = "hayakawa"  # the full model lets light bounce, so it has two sides
    result = ps.reconstruct(photos, **settings)
    result.save("out")
    monkeypatch.chdir(photos)
    found = load("../out").settings
    assert (found.lights, found.mask) == (tmp_path / "dome.txt", tmp_path / "cut.png")
    found.lights.unlink()
    found.mask.unlink()
    again = ps.reconstruct(photos, **vars(load("../out").settings))
    np.testing.assert_allclose(again.height, result.height, atol=1e-2)


def test_numbers_that_json_lacks_become_null(result, tmp_path):
    report = replace(result.report, indicators=Indicators(np.nan, np.inf, np.float32(0.5)))
    save_result(tmp_path / "out", replace(result, report=report), ExportOptions())
    content = json.loads((tmp_path / "out/report.json").read_text(), parse_constant=pytest.fail)
    assert content["indicators"] == {"lambda3": None, "eta": None, "sigma_ratio": 0.5}
    assert np.isnan(load(tmp_path / "out").report.indicators.lambda3)


def test_overwrite_replaces_our_files_and_no_others(result, tmp_path):
    out = tmp_path / "out"
    result.save(out, mesh_format="obj", normal_map="directx")
    opengl, directx = (imagecodecs.imread(out / f"normals{n}.png") for n in ("", "-directx"))
    np.testing.assert_allclose(65535 - directx[..., 1], opengl[..., 1], atol=1)
    (out / "mesh.stl").write_text("mine")
    before = snapshot(out)
    with pytest.raises(ps.PhotometricStereoError, match="already holds a result"):
        result.save(out)
    with pytest.raises(ps.PhotometricStereoError, match=r"mesh\.stl is not part of"):
        result.save(out, overwrite=True, mesh_format="stl")
    assert snapshot(out) == before
    result.save(out, overwrite=True)
    assert names_in(out) == sorted([*FILES, *REPORTS, "model.json", "mesh.ply", "mesh.stl"])


@pytest.mark.parametrize("name", ["report.json", "lights.lp"])
def test_a_strangers_file_is_never_replaced(result, tmp_path, name):
    (tmp_path / name).write_text('{"format": 1}')
    with pytest.raises(ps.PhotometricStereoError, match="not part of an earlier result"):
        result.save(tmp_path, overwrite=True)
    assert not is_result(tmp_path)


def test_nothing_is_written_among_the_photos(result, photos):
    before = snapshot(photos)
    for place in (photos, photos / "new" / "..", photos / "1.png", photos / "1.png" / "out"):
        with pytest.raises(ps.PhotometricStereoError, match=r"holds the photos|is a file"):
            result.save(place, overwrite=True)
    assert snapshot(photos) == before


def test_a_result_inside_the_capture_does_not_change_it(hill, result, photos):
    result.save(photos / "result")
    assert ps.check(photos, lights=hill.directions, **QUICK).frames == result.report.frames


@pytest.mark.parametrize("earlier", [False, True])
def test_a_full_disk_or_a_cancel_changes_nothing(result, tmp_path, monkeypatch, earlier):
    if earlier:
        result.save(tmp_path / "out")
    before = snapshot(tmp_path)

    def cancel(stage, done):
        if done > 0.5:
            raise Cancelled

    def fill_the_disk(path, *arguments, **keywords):
        path.write_bytes(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(Cancelled):
        result.save(tmp_path / "out", overwrite=True, progress=cancel)
    monkeypatch.setattr(tifffile, "imwrite", fill_the_disk)
    with pytest.raises(ps.PhotometricStereoError, match=r"out could not be written \(No space"):
        result.save(tmp_path / "out", overwrite=True)
    assert snapshot(tmp_path) == before


def test_a_kill_in_mid_write_leaves_the_old_result(hill, result, photos, tmp_path):
    result.save(tmp_path / "out")
    before = snapshot(tmp_path)
    writer = (
        "import os, sys, napari_photometric_stereo as ps\n"
        "result = ps.reconstruct(sys.argv[1], lights=sys.argv[1] + '/../out/lights.lp', width=9)\n"
        "result.save(sys.argv[2], overwrite=True, progress=lambda _, d: d > 0.4 and os._exit(9))"
    )
    assert subprocess.run([sys.executable, "-c", writer, photos, tmp_path / "out"]).returncode == 9
    assert before.items() < snapshot(tmp_path).items()
    assert load(tmp_path / "out").maps.pixel_mm is None
    assert snapshot(tmp_path) == before


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_write_that_the_system_cuts_short_changes_nothing(result, tmp_path):
    import resource

    result.save(tmp_path / "out")
    before, limits = snapshot(tmp_path), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        with pytest.raises(ps.PhotometricStereoError, match="nothing there was changed"):
            result.save(tmp_path / "out", overwrite=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("report.json", lambda b: b.replace(b'"format": 3', b'"format": 99'), "newer release"),
        ("report.json", lambda b: b.replace(b'"surface"', b'"lost"'), "is damaged: 'surface'"),
        ("report.json", lambda b: b[:200], "not a result"),
        ("height.tif", lambda b: b[: len(b) // 2], r"height\.tif cannot be read"),
        ("normals.png", lambda b: b"", r"normals\.png cannot be read"),
        ("fit.tif", lambda b: imagecodecs.tiff_encode(np.ones((2, 2))), "has been changed"),
    ],
)
def test_a_result_that_cannot_be_read_says_why(result, tmp_path, name, change, message):
    result.save(tmp_path / "out")
    (tmp_path / "out" / name).write_bytes(change((tmp_path / "out" / name).read_bytes()))
    with pytest.raises(ps.PhotometricStereoError, match=message):
        load(tmp_path / "out")


@pytest.mark.parametrize("option", [{"mesh_format": "x"}, {"faces": 1}, {"normal_map": "x"}])
def test_wrong_options_are_explained(result, tmp_path, option):
    with pytest.raises(ps.PhotometricStereoError, match=r"Use one of|whole number"):
        result.save(tmp_path / "out", **option)


def test_photos_with_a_rotation_tag_get_lights_for_their_stored_pixels_too(hill, tmp_path):
    (photos := tmp_path / "photos").mkdir()
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6  # the stored pixels' top is the upright photo's right
    for number, photo in enumerate(hill.photos):
        Image.fromarray(np.uint8(255 * np.rot90(photo))).save(photos / f"{number}.png", exif=exif)
    ps.reconstruct(photos, lights=hill.directions, **QUICK).save(tmp_path / "first")
    load(tmp_path / "first").save(tmp_path / "out")
    (x, y, z), stored = (
        np.loadtxt(tmp_path / "out" / name, skiprows=1, usecols=(1, 2, 3)).T
        for name in ("lights.lp", "lights-as-stored.lp")
    )
    np.testing.assert_allclose(stored, [-y, x, z], atol=1e-6)
