"""What weighs a model and widens its error, against closed forms."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sklearn_relia.surrogates import forecast_z
from sklearn_relia.surrogates._kriging import _calibration as calibration
from sklearn_relia.surrogates._kriging._tuning import TUNING


def test_forecast_errors_are_standardised_and_clipped():
    z = forecast_z(np.array([-1.0, 3.0, -1e9]), 2.0)
    assert_array_equal(z, [0.5, 1.5, TUNING.max_forecast_z])


def test_the_running_mean_forgets_geometrically():
    z, before = np.tile([0.0, 3.0], (4, 1)), np.ones(2)
    after = calibration.running_square(before, z, dof=2)
    assert_allclose(after, [1 / 16, 9 - 8 / 16])
    assert_array_equal(before, 1)
    assert calibration.running_square(1.0, z[:, 1], dof=2) == after[1]
    assert_allclose(calibration.forecast_widening(after), [1, 8.5**0.5])


def test_only_extrapolation_towards_zero_errs():
    # Columns that are safe, failed, and both.
    seen = calibration.seen_range(np.array([[2.0, -5.0, -1.0], [5.0, -2.0, 1.0]]))
    mean = np.array([[1.0, 1.0, -9.0], [9.0, -9.0, 9.0]])
    excess = calibration.extrapolation_std(mean, *seen) / TUNING.extrapolation_error
    assert_allclose(excess, [[1, 3, 0], [0, 0, 0]])


def test_the_factors_give_students_t():
    rng, n = np.random.default_rng(0), 20_000
    draws = calibration.student_factors(5, n, rng) * rng.standard_normal(n)
    assert stats.kstest(draws, stats.t(5).cdf).pvalue > 1e-3
    assert_allclose(calibration.student_std(5), stats.t(5).std())


def test_a_model_with_too_little_evidence_is_dropped():
    log_evidence = np.log([3.0, 1.0, 1e-3]) / TUNING.evidence_power
    assert_allclose(calibration.evidence_weights(log_evidence), [0.75, 0.25])
