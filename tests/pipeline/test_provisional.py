import numpy as np
import pytest

from napari_photometric_stereo.core.grid import degrees_between, shrink, unit
from napari_photometric_stereo.io.photos.capture import Capture
from napari_photometric_stereo.io.photos.sequences import ArrayPhotos
from napari_photometric_stereo.pipeline.provisional import before_the_check
from napari_photometric_stereo.pipeline.reading.working_copy import read_working_copy
from napari_photometric_stereo.pipeline.settings import Settings


def first_look(photos, **given):
    settings = Settings(tone="linear", **given)
    capture = Capture.in_memory("hill", ArrayPhotos(photos))
    return before_the_check(read_working_copy(capture, settings), settings)


def test_given_lights_give_normals_colour_and_samples_despite_a_misfire(hill):
    photos = hill.photos[..., None] * np.array([1, 0.8, 0.6])
    photos[3] *= 0.01
    found = first_look(photos, lights=hill.directions)
    assert found.lights == "given" and np.flatnonzero(~found.kept).tolist() == [3]
    assert degrees_between(found.maps.normals, hill.normals).mean() < 0.5
    shares = found.maps.albedo / hill.albedo[..., None]
    np.testing.assert_allclose(
        np.median(shares / shares[..., :1], (0, 1)), (1, 0.8, 0.6), atol=0.02
    )
    samples = found.samples_at(30, 50)
    np.testing.assert_allclose(
        samples.modelled[found.kept], samples.measured[found.kept], rtol=0.01
    )


def test_large_photos_are_reduced(hill):
    found = first_look(hill.photos.repeat(6, 1).repeat(6, 2), lights=hill.directions)
    assert found.maps.step == 2
    truth = unit(shrink(hill.normals.repeat(6, 0).repeat(6, 1), 2))
    assert degrees_between(found.maps.normals, truth).mean() < 0.5


def test_guessed_lights_show_the_relief_or_its_opposite(hill):
    found = first_look(hill.photos)
    slopes = found.maps.normals[..., :2].ravel(), hill.normals[..., :2].ravel()
    assert found.lights == "guessed" and abs(np.corrcoef(*slopes)[0, 1]) > 0.9


@pytest.mark.parametrize(("count", "given"), [(5, False), (2, True)])
def test_too_few_photos_are_left_for_the_check_to_explain(hill, count, given):
    lights = hill.directions[:count] if given else "auto"
    assert first_look(hill.photos[:count], lights=lights) is None
