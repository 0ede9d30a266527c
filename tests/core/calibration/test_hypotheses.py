from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from napari_photometric_stereo.core.calibration.hypotheses import with_other_prior


def test_odds_and_shift_are_exact_for_a_linear_model():
    rng = np.random.default_rng(0)
    design, observed = rng.normal(size=(5, 2)), rng.normal(3, 1, 5)

    def solved(width):
        hessian = design.T @ design + np.eye(2) / width**2
        spread = np.eye(5) + width**2 * design @ design.T
        evidence = stats.multivariate_normal(cov=spread).pdf(observed)
        return hessian, np.linalg.solve(hessian, design.T @ observed), evidence

    (hessian, best, evidence), wide = solved(0.3), solved(2.0)
    old, new = ((np.eye(2) / width, best / width) for width in (0.3, 2.0))
    other = with_other_prior(SimpleNamespace(hessian=hessian), "power", old, new, 0.1)
    assert other.odds == pytest.approx(0.1 * wide[2] / evidence)
    np.testing.assert_allclose(best + other.shift, wide[1])
    np.testing.assert_allclose(other.covariance, np.linalg.inv(wide[0]))
