import json
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import napari_photometric_stereo as ps
from napari_photometric_stereo import core
from napari_photometric_stereo.core.grid import degrees_between, directions_from_angles, shrink
from napari_photometric_stereo.core.model.tone import to_linear, to_srgb
from napari_photometric_stereo.core.relighting.relightable import basis_terms
from napari_photometric_stereo.io.relightable import read_relightable
from napari_photometric_stereo.pipeline import scratch
from napari_photometric_stereo.pipeline.checking.lighting import Lighting
from napari_photometric_stereo.pipeline.loading import load
from napari_photometric_stereo.pipeline.reading import working_copy
from napari_photometric_stereo.pipeline.solving.relightable import fit_relightable

DOME = directions_from_angles(np.arange(18) * 20.0, np.resize([30.0, 50, 70], 18))
NEW = directions_from_angles(np.array([75.0]), np.array([45.0]))
TINT = np.array([1, 0.7, 0.4])
QUICK = {"lights": DOME, "method": "none", "integrator": "poisson", "mask": "none"}


def shoot(hill, lights=DOME, **options):
    return core.forward_model(hill.height, hill.albedo, lights, **options)[..., None] * TINT


def as_jpeg_would(linear):
    return np.uint8(np.rint(255 * to_srgb(linear)))


def error_in_light(image, true):
    """Mean error as a share of the mean, whatever the exposure."""
    found = to_linear(image.under(NEW)[..., 0].clip(0), "srgb")
    return np.abs(found / found.mean() - true / true.mean()).mean()


@pytest.fixture(scope="module")
def result(hill):
    return ps.reconstruct(as_jpeg_would(shoot(hill)), tone="srgb", width=48, **QUICK)


@pytest.fixture(scope="module")
def saved(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("relightable") / "out"
    result.save(folder, relightable=["rti", "ptm", "openlime"])
    return folder


@pytest.mark.parametrize(("name", "levels"), [("relightable.rti", 2), ("relightable.ptm", 6)])
def test_a_file_shows_what_the_camera_would_have_stored(hill, saved, name, levels):
    relit = 255 * read_relightable(saved / name)[0].under(NEW)[..., 0]
    assert np.abs(relit - as_jpeg_would(shoot(hill, NEW))[0]).mean() < levels


def test_the_openlime_folder_agrees_with_the_rti(saved):
    info = json.loads((saved / "openlime/info.json").read_text())
    assert (info["width"], info["height"], info["pixelSizeInMM"]) == (96, 72, 0.5)
    planes = np.dstack([Image.open(saved / f"openlime/plane_{k}.jpg") for k in range(9)])
    coefficients = (planes / 255 - info["materials"][0]["bias"]) * info["materials"][0]["scale"]
    relit = basis_terms("hsh", NEW[0]) @ coefficients.reshape(72, 96, 9, 3)
    rti = read_relightable(saved / "relightable.rti")[0].under(NEW)[..., 0]
    assert 255 * np.abs(relit - rti).mean() < 1.5


def test_near_lights_of_unequal_power_become_a_distant_even_one(hill):
    power = np.random.default_rng(0).uniform(0.3, 0.5, (18, 1))
    photos, true = as_jpeg_would(shoot(hill, DOME * power, distance=1.5)), shoot(hill, NEW)[0]
    image = fit_relightable(ps.reconstruct(photos, tone="srgb", **QUICK).sources.assessment)
    plain = to_linear(core.colour_relighting(photos, DOME, azimuth=75) / 255, "srgb")
    assert np.abs(plain / plain.mean() - true / true.mean()).mean() > 0.15
    assert error_in_light(image, true) < 0.05


def test_linear_grey_photos_are_encoded_and_a_flash_off_photo_is_subtracted(hill):
    daylight = 0.2 * hill.albedo * np.linspace(0, 1, 96)
    photos = np.concatenate([0.5 * shoot(hill)[..., 0], [0 * daylight]]) + daylight
    settings = {**QUICK, "lights": np.vstack([DOME, [0, 0, 1]]), "ambient": "frame 18"}
    image = fit_relightable(ps.reconstruct(photos, tone="linear", **settings).sources.assessment)
    assert error_in_light(image, shoot(hill, NEW)[0, ..., :1]) < 0.02


def test_little_room_gives_the_same_image(result, monkeypatch):
    whole = fit_relightable(result.sources.assessment)
    monkeypatch.setattr(scratch, "MEMORY_BYTES", 18 * 96 * 3 * 20)
    monkeypatch.setattr(scratch, "scratch_folders", list)
    np.testing.assert_array_equal(fit_relightable(result.sources.assessment).planes, whole.planes)


def test_a_preview_is_the_image_reduced(hill, monkeypatch):
    monkeypatch.setattr(working_copy, "MAX_WORKING_PIXELS", 72 * 96 // 4)
    assessment = ps.reconstruct(as_jpeg_would(shoot(hill)), tone="srgb", **QUICK).sources.assessment
    small, full = (fit_relightable(assessment, preview=preview) for preview in (True, False))
    assert (small.step, full.step) == (2, 1)
    assert np.abs(small.under(NEW) - shrink(full.under(NEW), 2)).mean() < 0.005


def test_cells_that_share_their_lights_leave_no_trace(hill):
    photos = np.tile(as_jpeg_would(shoot(hill)), (1, 1, 6, 1))[:, :50, :571]
    assessment = ps.reconstruct(
        photos, tone="srgb", estimator="distant", **QUICK
    ).sources.assessment
    relit = 255 * fit_relightable(assessment).under(NEW)[..., 0]
    assert np.abs(relit - core.colour_relighting(photos, DOME, azimuth=75)).max() < 3


def test_overwriting_replaces_our_openlime_folder_but_not_a_users_additions(result, tmp_path):
    out = tmp_path / "out"
    for _ in range(2):
        result.save(out, relightable="openlime", overwrite=True)
    assert not (out / "relightable.rti").exists()
    result.save(out, overwrite=True)
    assert not (out / "openlime").exists()
    result.save(out, relightable="openlime", overwrite=True)
    (out / "openlime/index.html").write_text("mine")
    with pytest.raises(ps.PhotometricStereoError, match="holds files that are not part"):
        result.save(out, relightable="openlime", overwrite=True)
    result.save(out, overwrite=True)
    assert (out / "openlime/index.html").read_text() == "mine"


@pytest.mark.parametrize(("name", "degrees"), [("relightable.rti", 2), ("relightable.ptm", 3)])
def test_a_file_gives_back_its_surface_with_a_warning(hill, saved, name, degrees):
    opened = ps.reconstruct(saved / name, width=48, method="alg1")
    assert degrees_between(opened.normals, hill.normals).mean() < degrees
    assert np.std(opened.height - hill.height / 2) < 0.15 * np.std(hill.height / 2)
    np.testing.assert_allclose(opened.albedo.mean((0, 1)), hill.albedo.mean() * TINT, rtol=0.05)
    report = opened.report
    assert (report.verdict, report.findings[0].code, report.frames) == ("doubtful", "no-photos", ())
    assert "do nothing here: method" in report.notes[0]
    assert ps.check(saved / name, width=48, method="alg1") == report
    assert np.allclose(
        ps.reconstruct(saved / name, invert=True).height, -2 * opened.height, atol=0.1
    )


def test_an_opened_file_is_saved_converted_and_reopened(saved, tmp_path):
    opened = ps.reconstruct(saved / "relightable.ptm")
    opened.save(tmp_path / "out", relightable=("rti", "ptm", "web"))
    stored = load(tmp_path / "out")
    assert (stored.report, stored.sources.image_file) == (opened.report, saved / "relightable.ptm")
    for name in ("relightable.rti", "relightable.ptm"):
        relit = read_relightable(tmp_path / "out" / name)[0].under(NEW)
        assert np.abs(relit - stored.sources.relightable.under(NEW)).mean() < 0.01
    assert "without its photos" in (tmp_path / "out/report.html").read_text("utf-8")
    with pytest.raises(ps.PhotometricStereoError, match="nothing is written beside it"):
        opened.save(saved, overwrite=True)
    with pytest.raises(ps.PhotometricStereoError, match="holds no photos"):
        opened.save_kept(tmp_path / "kept")


def test_a_black_file_is_unusable(tmp_path):
    (tmp_path / "black.rti").write_bytes(b"3\n5 4 3\n4 2 1\n" + bytes(32 + 240))
    result = ps.reconstruct(tmp_path / "black.rti")
    assert (result.report.verdict, result.report.findings[0].code) == ("unusable", "no-relief")
    result.save(tmp_path / "out", relightable="web")


def test_no_lights_no_image(result):
    with pytest.raises(ps.PhotometricStereoError, match="needs the lights"):
        fit_relightable(replace(result.sources.assessment, lighting=Lighting(None)))


@pytest.mark.parametrize("name", ["tablet1.ptm", "ushabti.ptm", "vase.rti"])
def test_real_files_open(real_captures, name):
    result = ps.reconstruct(real_captures / "relightable" / name, integrator="poisson")
    assert np.median(result.normals[result.mask][:, 2]) > 0.7
    assert np.median(result.fit[result.mask]) < 0.3
