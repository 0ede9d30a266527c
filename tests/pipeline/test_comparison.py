import numpy as np

from napari_photometric_stereo.pipeline.api import as_capture
from napari_photometric_stereo.pipeline.comparison import try_method
from napari_photometric_stereo.pipeline.reading.working_copy import read_working_copy
from napari_photometric_stereo.pipeline.settings import Settings


def test_a_variant_starts_from_all_photos(hill):
    settings = Settings(lights=hill.directions, exclude=["frame 1"])
    variant = try_method(read_working_copy(as_capture(hill.photos), settings), settings, "none")
    assert all(frame.kept for frame in variant.report.frames)
    assert np.std(variant.maps.height - hill.height) < 0.15


def test_a_breakdown_is_a_sentence_in_place_of_a_surface(hill):
    # Lights on a hyperboloid: no ellipsoid passes through them, whichever is left out.
    turn, rise = np.arange(9) * 0.7, np.resize([0.2, 1.1, 0.6], 9) + np.arange(9) / 20
    lights = np.column_stack(
        [np.cosh(rise) * np.cos(turn), np.cosh(rise) * np.sin(turn), np.sinh(rise)]
    )
    photos = np.moveaxis(hill.normals @ lights.T, -1, 0)
    settings = Settings(estimator="hayakawa", mask="none", tone="linear")
    variant = try_method(read_working_copy(as_capture(photos), settings), settings, "alg1")
    assert "broke down" in variant
