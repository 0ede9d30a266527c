import numpy as np

from napari_photometric_stereo.pipeline.api import as_capture
from napari_photometric_stereo.pipeline.checking.assessment import assess
from napari_photometric_stereo.pipeline.checking.probe import samples_at, surface_at
from napari_photometric_stereo.pipeline.reading.working_copy import read_working_copy
from napari_photometric_stereo.pipeline.settings import Settings
from napari_photometric_stereo.pipeline.solving.surface import solve


def test_a_pixel_tells_its_shadow_and_its_dropped_photo(hill):
    photos = hill.photos.copy()
    photos[6, 20, 30] = 0
    mask = np.indices(hill.height.shape)[1] < 80
    settings = Settings(lights=hill.directions, method="none", exclude=["frame 1"], mask=mask)
    assessment = assess(read_working_copy(as_capture(photos), settings), settings)
    samples = samples_at(assessment, 20, 30)
    assert np.flatnonzero(samples.ignored).tolist() == [6]
    assert np.flatnonzero(np.isnan(samples.modelled)).tolist() == [1]
    np.testing.assert_allclose(samples.modelled[2:], hill.photos[2:, 20, 30], atol=0.01)

    maps = solve(assessment)
    np.testing.assert_allclose(surface_at(maps, 20, 30).normal, hill.normals[20, 30], atol=0.01)
    assert surface_at(maps, 20, 85) is None and surface_at(maps, -1, 30) is None
    assert samples_at(assessment, 72, 0) is None
