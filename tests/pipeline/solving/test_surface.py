from dataclasses import replace

import numpy as np
import pytest

from napari_photometric_stereo.core.errors import Cancelled, PhotometricStereoError
from napari_photometric_stereo.core.grid import degrees_between
from napari_photometric_stereo.core.model.scene import Scene
from napari_photometric_stereo.core.model.tone import to_srgb
from napari_photometric_stereo.core.selection.motion import Motion
from napari_photometric_stereo.io.photos.capture import Capture
from napari_photometric_stereo.io.photos.sequences import ArrayPhotos
from napari_photometric_stereo.pipeline import scratch as spill
from napari_photometric_stereo.pipeline.checking.assessment import assess
from napari_photometric_stereo.pipeline.reading import working_copy as working
from napari_photometric_stereo.pipeline.settings import Settings
from napari_photometric_stereo.pipeline.solving import tiles
from napari_photometric_stereo.pipeline.solving.surface import solve
from napari_photometric_stereo.report.selection import Judgement

OCHRE = np.array([1.0, 0.6, 0.3])


@pytest.fixture(autouse=True, params=[1, 3], ids=["pixels", "blocks"])
def small_is_large(monkeypatch, request):
    """The hill gets a working copy of half its size, and many bands and tiles."""
    monkeypatch.setattr(tiles, "block_side", lambda shape: request.param)
    monkeypatch.setattr(working, "MAX_WORKING_PIXELS", 2000)
    monkeypatch.setattr(tiles, "_BAND_SAMPLES", 12_000)
    monkeypatch.setattr(tiles, "_TILE_SAMPLES", 5000)


def assessed(photos, directions, exposures=None, **chosen):
    defaults = {"method": "none", "mask": "none", "tone": "linear"}
    settings = Settings(lights=directions, **defaults | chosen)
    capture = Capture("hill", ArrayPhotos(photos), exposures=exposures)
    return assess(working.read_working_copy(capture, settings), settings)


def test_full_size_recovers_normals_albedo_and_height(hill):
    maps = solve(assessed(hill.photos, hill.directions, width=192))
    assert degrees_between(maps.normals, hill.normals).mean() < 0.05
    np.testing.assert_allclose(maps.albedo, hill.albedo, atol=0.005)
    assert (maps.height - 2 * hill.height).std() < 0.1
    assert maps.fit.max() < 0.01
    assert {m.dtype for m in (maps.normals, maps.albedo, maps.height, maps.fit)} == {np.dtype("f4")}


@pytest.mark.parametrize("preview", [False, True])
def test_albedo_has_the_colour_of_the_surface(hill, preview):
    photos = np.uint8(np.rint(255 * to_srgb(hill.photos[..., None] * OCHRE)))
    maps = solve(assessed(photos, hill.directions, tone="srgb"), preview=preview)
    assert maps.step == (2 if preview else 1)
    assert maps.albedo.shape == (72 // maps.step, 96 // maps.step, 3)
    colour = maps.albedo.mean((0, 1))
    np.testing.assert_allclose(colour / colour[0], OCHRE, atol=0.02)


def test_exposures_and_ambient_light_are_undone_at_full_size(hill):
    exposures = np.resize([1.0, 0.5, 0.7], 13)
    room = np.linspace(0, 0.15, 96)[:, None] * np.ones((72, 1, 3))
    flash = np.concatenate([hill.photos, np.zeros((1, 72, 96))])[..., None] * OCHRE
    photos = to_srgb((flash + room) * exposures[:, None, None, None])
    directions = np.vstack([hill.directions, [0, 0, 1]])
    chosen = {"tone": "srgb", "ambient": "frame 12", "exclude": ["frame 12"]}
    maps = solve(assessed(photos, directions, exposures, **chosen))
    assert degrees_between(maps.normals, hill.normals).mean() < 0.6
    np.testing.assert_allclose(maps.albedo[..., 2] / maps.albedo[..., 0], 0.3, atol=0.001)


def test_saturated_samples_of_twelve_bit_photos_are_left_out(hill):
    photos = np.uint16(np.minimum(hill.photos * 5700, 4095))
    assert (photos == 4095).mean() > 0.05
    maps = solve(assessed(photos, hill.directions))
    assert degrees_between(maps.normals, hill.normals).mean() < 0.05


def test_a_moved_photo_is_put_back_and_its_missing_edge_ignored(hill):
    photos = hill.photos[:5].copy()
    photos[2] = np.roll(photos[2], (4, -6), (0, 1))
    assessment = assessed(photos, hill.directions[:5])
    judgements = [Judgement()] * 5
    judgements[2] = Judgement(motion=Motion(2, -3))
    selection = replace(assessment.selection, judgements=tuple(judgements))
    lighting = replace(assessment.lighting, model=Scene.distant(hill.directions[:5]))
    maps = solve(replace(assessment, selection=selection, lighting=lighting))
    assert np.percentile(degrees_between(maps.normals, hill.normals), 99) < 0.1


def test_only_the_mask_is_solved(hill):
    mask = np.hypot(*(np.indices((72, 96)) - 40.0)) < 25
    maps = solve(assessed(hill.photos[..., None] * OCHRE, hill.directions, mask=mask))
    assert np.array_equal(maps.mask, mask)
    assert np.array_equal(np.isfinite(maps.fit), mask)
    assert (maps.normals[~mask] == (0, 0, 1)).all() and not maps.albedo[~mask].any()
    assert degrees_between(maps.normals, hill.normals)[mask].mean() < 0.05


@pytest.mark.parametrize("disk", [True, False])
def test_the_answer_does_not_depend_on_where_the_photos_wait(hill, monkeypatch, tmp_path, disk):
    assessment = assessed(hill.photos[..., None] * OCHRE, hill.directions)
    expected = solve(assessment)
    monkeypatch.setattr(spill, "MEMORY_BYTES", 700_000)
    monkeypatch.setattr(spill, "LEFT_FREE_BYTES", 0 if disk else 2**62)
    monkeypatch.setattr(spill, "MEMORY_FILE_SYSTEMS", ())
    monkeypatch.setattr(spill, "scratch_folders", lambda: [tmp_path])
    stages = set()
    maps = solve(assessment, lambda stage, done: stages.add(stage))
    np.testing.assert_array_equal(maps.normals, expected.normals)
    np.testing.assert_array_equal(maps.albedo, expected.albedo)
    assert any("part 2 of" in stage for stage in stages) != disk
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("at", ["Reading photos at", "Solving normals", "Integrating height"])
def test_every_stage_can_be_cancelled(hill, at):
    def cancel(stage, done):
        if stage.startswith(at):
            raise Cancelled

    with pytest.raises(Cancelled):
        solve(assessed(hill.photos, hill.directions), cancel)


def test_a_photo_spoilt_after_the_check_is_named(hill):
    photos = hill.photos.copy()
    assessment = assessed(photos, hill.directions)
    photos[7, 3, 3] = np.nan
    with pytest.raises(PhotometricStereoError, match="frame 7 holds values that are not numbers"):
        solve(assessment)
