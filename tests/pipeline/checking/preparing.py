from napari_photometric_stereo.pipeline.api import as_capture
from napari_photometric_stereo.pipeline.checking.preparation import prepare
from napari_photometric_stereo.pipeline.reading.working_copy import read_working_copy
from napari_photometric_stereo.pipeline.settings import Settings


def prepared(photos, **settings):
    settings = Settings(**settings)
    return prepare(read_working_copy(as_capture(photos), settings), settings)
