import dataclasses
import pickle
import tracemalloc
import warnings

import numpy as np
import pytest
from scipy import integrate, stats
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from sklearn_relia.exceptions import InputError, LimitStateError
from sklearn_relia.inputs import InputModel, lognormal, normal, uniform
from sklearn_relia.methods import (
    Estimate,
    ImportanceSampling,
    MonteCarlo,
    SubsetSimulation,
)

sf = stats.norm.sf
every_sampler = pytest.mark.parametrize(
    "sampler", [MonteCarlo, ImportanceSampling, SubsetSimulation]
)
rare_event_samplers = pytest.mark.parametrize(
    "sampler", [ImportanceSampling, SubsetSimulation]
)


def standard(dimension):
    return InputModel([normal(mean=0, std=1)] * dimension)


def linear(beta):
    return lambda X: beta - X.sum(axis=1) / np.sqrt(X.shape[1])


def assert_right(result, pf):
    """Within four of its own standard errors, which must be small enough to test."""
    error = result.coef_of_variation * result.pf
    assert result.converged
    assert 0 < error < 0.11 * min(pf, 1 - pf)
    assert abs(result.pf - pf) < 4 * error


def concave_pf():
    return integrate.quad(lambda v: sf(5 - 0.15 * v**2) * stats.norm.pdf(v), -9, 9)[0]


HARD = {
    "one input": (1, linear(6), None, sf(6)),
    "100 inputs": (100, linear(5), None, sf(5)),
    "idle inputs": (30, lambda X: 5 - X[:, 3], None, sf(5)),
    "near one": (3, linear(-6), None, sf(-6)),
    "two regions": (4, lambda X: 4.5 - np.abs(X[:, 0]), None, 2 * sf(4.5)),
    "sphere": (10, lambda X: 45 - (X**2).sum(axis=1), None, stats.chi2.sf(45, 10)),
    "concave": (2, lambda X: 5 - 0.15 * X[:, 1] ** 2 - X[:, 0], None, concave_pf()),
    "unequal units": (3, lambda X: (4.5 - X) * [1, 1e4, 1e8], "series", 3 * sf(4.5)),
    "parallel": (3, lambda X: 2 - X, "parallel", sf(2) ** 3),
    "cut sets": (3, lambda X: [3, 2, 2] - X, [[0], [1, 2]], sf(3) + sf(2) ** 2),
    "stairs": (2, lambda X: np.floor(5 - X[:, 0]), None, sf(4)),
    "plateau": (2, lambda X: np.minimum(0.5, 4.5 - X[:, 0]), None, sf(4.5)),
    "infinite": (2, lambda X: np.where(X[:, 0] > 4, -np.inf, np.inf), None, sf(4)),
    "zero fails": (2, lambda X: np.maximum(X[:, 0] - 4, 0), None, sf(-4)),
}


@pytest.mark.parametrize(
    "method", [ImportanceSampling(target_cov=0.02), SubsetSimulation(target_cov=0.08)]
)
@pytest.mark.parametrize("name", HARD)
def test_rare_events(method, name):
    dimension, g, system, pf = HARD[name]
    method = clone(method).set_params(random_state=0)
    assert_right(method.estimate(g, standard(dimension), system), pf)


@every_sampler
@pytest.mark.parametrize("beta", [2, 0, -2])
def test_frequent_events_and_the_sign_of_beta(sampler, beta):
    result = sampler(target_cov=0.02, random_state=0).estimate(
        linear(beta), standard(2)
    )
    assert_right(result, sf(beta))
    assert result.beta == pytest.approx(beta, abs=0.04)
    assert result.coef_of_variation * result.pf <= 0.02 * min(result.pf, 1 - result.pf)
    assert result.beta_interval[0] < result.beta < result.beta_interval[1]


@every_sampler
def test_extreme_units_bounds_and_constants(sampler):
    inputs = InputModel(
        {
            "small": lognormal(mean=1e-9, std=2e-10),
            "large": lognormal(mean=1e12, std=2e11),
            "limit": 500.0,
            "share": uniform(low=0, high=1),
        }
    )
    variance = 2 * np.log(1.04)
    first = stats.norm.cdf(np.log(0.5), -variance / 2, np.sqrt(variance))
    result = sampler(random_state=0).estimate(
        lambda small, large, limit, share: (small * large - limit, 0.99 - share),
        inputs,
        "series",
    )
    assert_right(result, 1 - (1 - first) * 0.99)


@pytest.mark.parametrize(
    ("method", "beta"),
    [
        (MonteCarlo(2_000), 1.5),
        (SubsetSimulation(1_000), 4.5),
        (ImportanceSampling(500, center=[2.5, 2.5]), 4),
        (ImportanceSampling(500, max_calls=2_500), 3),
    ],
)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_intervals_cover(method, beta):
    inputs, n, covered = standard(2), 150, 0
    for seed in range(n):
        method.set_params(random_state=seed)
        low, high = method.estimate(linear(beta), inputs).interval
        covered += low <= sf(beta) <= high
    assert stats.binomtest(covered, n, 0.95).pvalue > 0.005


@every_sampler
@pytest.mark.parametrize("max_calls", [1, 2, 60, 700, 9_000, 60_000])
def test_max_calls_is_hard_and_the_count_is_exact(sampler, max_calls):
    rows = []

    def g(X):
        rows.append(len(X))
        return 3 - X[:, 0]

    method = sampler(target_cov=1e-4, max_calls=max_calls, random_state=0)
    with pytest.warns(ConvergenceWarning, match="max_calls"):
        result = method.estimate(g, standard(2))
    assert result.n_calls == sum(rows) <= max_calls
    assert not result.converged
    assert result.interval[0] <= result.pf <= result.interval[1]


@every_sampler
@pytest.mark.parametrize(
    "g", [lambda X: 1 + X[:, 0] ** 2, lambda X: np.ones(len(X)), linear(30)]
)
def test_no_failure_gives_a_bound(sampler, g):
    method = sampler(2_000, random_state=0)
    with pytest.warns(ConvergenceWarning, match="upper bound"):
        result = method.estimate(g, standard(2))
    assert result.pf == result.interval[0] == 0 < result.interval[1] < 0.002
    assert not result.converged
    assert "Pf     < " in str(result)

    with pytest.warns(ConvergenceWarning, match="lower bound"):
        result = method.estimate(lambda X: -g(X), standard(2))
    assert 0.998 < result.interval[0] < result.pf == result.interval[1] == 1


@rare_event_samplers
def test_bound_on_a_plateau_covers_an_unseen_island(sampler):
    def g(X):
        return np.where((np.abs(X - 1) < 0.001).all(axis=1), -1.0, 1.0)

    with pytest.warns(ConvergenceWarning):
        result = sampler(random_state=0).estimate(g, standard(2))
    assert result.interval[1] > (0.002 * stats.norm.pdf(1)) ** 2


@every_sampler
def test_samples_stand_for_the_whole_space(sampler):
    result = sampler(150_000, random_state=0).estimate(
        lambda X: [2.5, 3] - X, standard(2), "series"
    )
    samples = result.samples
    assert len(samples) <= 20_000
    np.testing.assert_allclose(samples.modes, [2.5, 3] - samples.U, atol=1e-12)
    np.testing.assert_array_equal(samples.g, samples.modes.min(axis=1))
    assert samples.weights[samples.g <= 0].sum() == pytest.approx(result.pf, rel=0.02)
    assert samples.weights.sum() == pytest.approx(1, abs=0.06)
    assert samples.weights @ samples.U**2 == pytest.approx([1, 1], abs=0.1)
    assert np.mean(samples.g <= 0) > 5 * result.pf


@every_sampler
def test_equal_seeds_give_equal_results(sampler):
    method = sampler(5_000, random_state=1)
    first = method.estimate(linear(2), standard(2))
    assert first == pickle.loads(pickle.dumps(first))
    assert first == clone(method).estimate(linear(2), standard(2))
    assert first != method.set_params(random_state=2).estimate(linear(2), standard(2))


@every_sampler
@pytest.mark.parametrize(
    "bad", [{"n_samples": 0}, {"target_cov": -1}, {"max_calls": 0.5}]
)
def test_bad_parameters(sampler, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        sampler(**bad).estimate(linear(2), standard(2))


@every_sampler
def test_several_columns_need_a_system(sampler):
    with pytest.raises(LimitStateError, match="system"):
        sampler().estimate(lambda X: X, standard(2))


def test_monte_carlo_memory_is_bounded():
    inputs = standard(2)
    tracemalloc.start()
    MonteCarlo(5_000_000, random_state=0).estimate(linear(1), inputs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 25e6  # the points alone would take 80 MB


def test_monte_carlo_interval_is_the_exact_one():
    result = MonteCarlo(1_000, random_state=0).estimate(linear(2), standard(1))
    exact = stats.binomtest(round(result.pf * 1_000), 1_000).proportion_ci()
    assert result.interval == pytest.approx(tuple(exact))


def test_subset_reports_its_cap_on_levels():
    method = SubsetSimulation(2_000, max_levels=3, random_state=0)
    with pytest.warns(ConvergenceWarning, match="max_levels=3"):
        result = method.estimate(linear(5), standard(2))
    assert not result.converged
    assert sf(5) < result.interval[1] < 0.01


def test_subset_level_probability():
    method = SubsetSimulation(level_probability=0.3, target_cov=0.1, random_state=0)
    assert_right(method.estimate(linear(4), standard(2)), sf(4))
    with pytest.raises(ValueError, match="fewer than 2 chains"):
        SubsetSimulation(10).estimate(linear(4), standard(2))


@pytest.mark.parametrize("center", [[[14, 0], [6, 0]], {"x1": 0, "x0": [14, 6]}])
def test_centers_skip_the_search(center):
    inputs = InputModel([normal(mean=10, std=1), normal(mean=0, std=1)])
    method = ImportanceSampling(center=center, random_state=0)
    result = method.estimate(lambda X: 4 - np.abs(X[:, 0] - 10), inputs)
    assert_right(result, 2 * sf(4))
    assert result.n_calls == 10_001


@pytest.mark.parametrize(
    ("center", "message"),
    [([1], "shape"), ([0, np.nan], "x1"), ([1e3, 0], "x0"), ({"a": 1}, "names")],
)
def test_bad_center(center, message):
    with pytest.raises(InputError, match=message):
        ImportanceSampling(center=center).estimate(linear(2), standard(2))


def test_wrong_center_is_not_trusted():
    inputs = standard(20)
    for seed in range(10):
        method = ImportanceSampling(center=[5] + [0] * 19, random_state=seed)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            result = method.estimate(linear(5), inputs)
        assert not result.converged
        assert ("degenerate" if result.pf else "upper bound") in result.message


def test_estimate():
    result = Estimate(pf=sf(3), interval=(sf(4), sf(2)), n_calls=9, converged=True)
    assert result.beta == pytest.approx(3)
    assert result.beta_interval == pytest.approx((2, 4))
    assert "1.350e-03" in str(result)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pf = 0
    rough = Estimate(pf=0.9, n_calls=1, converged=False, message="Stuck.")
    assert rough.beta_interval is None
    assert "NOT CONVERGED. Stuck." in str(rough)
