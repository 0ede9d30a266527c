"""Errors and results must cross processes, or a `multiprocessing.Pool` hangs."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import napari_photometric_stereo as ps
from napari_photometric_stereo.core import errors
from napari_photometric_stereo.io.lights.text import LightFileError
from napari_photometric_stereo.io.photos.errors import UnreadableFileError
from napari_photometric_stereo.io.photos.formats.base import CutShortError


@pytest.mark.parametrize(
    "error",
    [
        errors.PhotometricStereoError("No."),
        errors.TooFewPhotosError(2, 6, "Estimating the lights"),
        errors.NotPositiveDefiniteError(-0.5),
        LightFileError(Path("a.lp"), "is empty"),
        UnreadableFileError(Path("a.jpg"), "it is empty"),
        CutShortError(),
    ],
    ids=lambda error: type(error).__name__,
)
def test_an_error_is_the_same_after_pickling(error):
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy), vars(copy)) == (type(error), str(error), vars(error))


def test_a_report_and_a_surface_are_the_same_after_pickling(hill, save_photos):
    result = ps.reconstruct(save_photos(hill.photos), lights=hill.directions, method="none")
    copy = pickle.loads(pickle.dumps(result))
    assert copy.report.to_dict() == result.report.to_dict()
    np.testing.assert_array_equal(copy.height, result.height)
