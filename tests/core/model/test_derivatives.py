"""The model's derivatives against finite differences."""

import numpy as np
import pytest

from napari_photometric_stereo.core.calibration import unknowns as name
from napari_photometric_stereo.core.model.scene import Illumination, Prediction, Scene

RNG = np.random.default_rng(0)
X, Y = RNG.uniform(-0.4, 0.4, (2, 30))
SURFACE = RNG.uniform([-0.2, -0.2, 0.4, 0], [0.2, 0.2, 0.8, 0.01], (30, 4)).T
ARRAYS = [
    array for array in name.OF_EACH_PHOTO + name.SHARED if array not in (name.TONE, name.BEND)
]


@pytest.mark.parametrize("array", ARRAYS)
def test_by_each_array_of_the_model(full_model, differences, array):
    values = name.array_of(full_model, array)
    each = values[0].size if array in name.OF_EACH_PHOTO else values.size

    def predict(change):
        return name.with_arrays(full_model, {array: values + change}).predict(SURFACE, X, Y)

    found = Prediction(Illumination(full_model, X, Y), SURFACE).by_model()[array]
    expected = differences(predict, np.zeros(each))
    assert np.abs(expected).max() > 1e-4
    np.testing.assert_allclose(np.moveaxis(found, 1, -1), expected, atol=1e-6)


@pytest.mark.parametrize("kind", ["plain", "no gloss", "usual gloss", "own gloss"])
def test_by_the_surface(full_model, differences, kind):
    model = {
        "plain": Scene.distant(full_model.lamps.vectors),
        "no gloss": name.without(full_model, name.GLOSS),
    }.get(kind, full_model)
    surface = SURFACE if kind == "own gloss" else SURFACE[:3]
    expected = differences(lambda d: model.predict(surface + d[:, None], X, Y), 0 * surface[:, 0])
    found = Prediction(Illumination(model, X, Y), surface).by_surface()
    np.testing.assert_allclose(np.moveaxis(found, 0, -1), expected, atol=1e-6)


def test_of_the_tone_curve(full_model, differences):
    tone, stored = full_model.tone, np.linspace(0.05, 0.95, 19)
    expected = differences(
        lambda d: np.log(tone.light(tone.terms(stored * np.exp(d))[0])), X[:1] * 0
    )
    np.testing.assert_allclose(tone.exponent(tone.terms(stored)[1]), expected[:, 0], rtol=1e-6)
