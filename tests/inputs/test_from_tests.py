"""The error of a few tests is one number for every value of the quantity."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_relia import InputModel, ServiceLife
from sklearn_relia.exceptions import InputError, ReliabilityWarning
from sklearn_relia.inputs import RandomField, from_tests, maximum_of, truncated

CORES = np.array([42.0, 61, 50, 39, 58])
DEPTHS = np.linspace(0.1, 19.9, 60)

pytestmark = pytest.mark.filterwarnings("error")


def average_of(marginal):
    field = RandomField(marginal, points=DEPTHS, scale_of_fluctuation=1)
    inputs = pickle.loads(pickle.dumps(InputModel({"su": field})))
    X = inputs.sample(40_000, random_state=0)
    assert_allclose(inputs.to_physical(inputs.to_standard(X[:5])), X[:5])
    return X.mean(axis=1)


@pytest.mark.parametrize("variation", [0.2, None])
def test_the_average_of_a_field_keeps_the_error_of_the_mean(variation):
    """Its variance is s^2 (Gamma^2 + 1 / n), with Vanmarcke's reduction Gamma^2."""
    reduction = np.exp(-2 * np.abs(DEPTHS[:, None] - DEPTHS)).mean()
    s = variation * CORES.mean() if variation else CORES.std(ddof=1)
    shape = stats.norm if variation else stats.t(len(CORES) - 1)
    average = average_of(
        from_tests(CORES, family="normal", coef_of_variation=variation)
    )
    scores = (average - CORES.mean()) / (s * np.sqrt(reduction + 1 / len(CORES)))
    assert stats.kstest(scores, shape.cdf).statistic < 0.01


def test_a_truncated_field_keeps_it_too():
    marginal = from_tests(CORES, family="normal", coef_of_variation=0.2)
    assert average_of(truncated(marginal, low=0)).std() == pytest.approx(
        average_of(marginal).std(), rel=0.01
    )


@pytest.mark.parametrize("variation", [0.2, None])
def test_the_largest_of_many_values_against_a_simulation(variation):
    rng, n, k = np.random.default_rng(0), 100_000, len(CORES)
    std = CORES.std(ddof=1) * np.sqrt((k - 1) / rng.chisquare(k - 1, n))
    std = variation * CORES.mean() if variation else std
    scores = rng.normal(size=n) / np.sqrt(k) + rng.normal(size=(n, 20)).max(axis=1)
    marginal = from_tests(CORES, family="normal", coef_of_variation=variation)
    largest = maximum_of(marginal, 20)
    assert stats.kstest(CORES.mean() + std * scores, largest.cdf).statistic < 0.005
    assert_allclose(largest.sf(largest.isf([1e-7, 0.5])), [1e-7, 0.5], rtol=1e-4)


def test_inputs_that_each_draw_the_error_are_pointed_out():
    pair = {"a": from_tests(CORES), "b": from_tests(CORES[::-1])}
    with pytest.warns(ReliabilityWarning, match="same test results"):
        InputModel(pair)
    inputs = InputModel({"a": pair["a"], "t": 1.0})
    with pytest.warns(ReliabilityWarning, match="comes from tests and is renewed"):
        ServiceLife(inputs=inputs, time="t", times=[1, 2], renewed="a").ask()


def test_the_least_scatter_of_annex_d():
    results = [40.1, 40.6, 39.7, 40.3, 39.9]
    # EN 1990, Table D1, gives 2.33 for five results whose scatter is not known.
    by_code = stats.gmean(results) * np.exp(-2.33 * np.sqrt(np.log1p(0.1**2)))
    floored = from_tests(results, least_variation=0.1)
    assert floored.characteristic == pytest.approx(by_code, rel=1e-3)
    with pytest.warns(ReliabilityWarning, match="at least 0.10"):
        unfloored = from_tests(results)
    assert unfloored.ppf(0.05) == from_tests(results, least_variation=0).ppf(0.05) > 39
    with pytest.raises(InputError, match="such as 0.1 for 10 %"):
        from_tests(results, least_variation=10)
