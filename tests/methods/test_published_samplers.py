import numpy as np
import pytest
from scipy import stats
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import ConvergenceWarning

from sklearn_relia._params import seeded_clone
from sklearn_relia.exceptions import InputError
from sklearn_relia.inputs import InputModel, lognormal, normal
from sklearn_relia.methods import (
    Estimate,
    KernelDensityTail,
    LowestBeta,
    MonteCarlo,
    PopulationMonteCarlo,
    WeightedAverageSimulation,
)
from sklearn_relia.solvers import SurrogateReliability

sf = stats.norm.sf
SAMPLERS = [PopulationMonteCarlo, KernelDensityTail, WeightedAverageSimulation]
every_sampler = pytest.mark.parametrize("sampler", SAMPLERS)
every_method = pytest.mark.parametrize("method", [*SAMPLERS, LowestBeta])


def standard(dimension):
    return InputModel([normal(mean=0, std=1)] * dimension)


def linear(beta):
    return lambda X: beta - X.sum(axis=1) / np.sqrt(X.shape[1])


def assert_right(result, pf):
    error = result.coef_of_variation * result.pf
    assert result.converged
    assert 0 < error < 0.11 * min(pf, 1 - pf)
    assert abs(result.pf - pf) < 4 * error


class Recorded:
    def __init__(self, function):
        self.function, self.points = function, []

    def __call__(self, X):
        self.points.append(X)
        return self.function(X)

    @property
    def n_calls(self):
        return sum(map(len, self.points))


@every_method
@pytest.mark.parametrize("beta", [2.5, -2.5])
def test_linear(method, beta):
    g = Recorded(linear(beta))
    result = method(random_state=0).estimate(g, standard(2))
    assert_right(result, sf(beta))
    assert result.beta == pytest.approx(beta, abs=0.07)
    assert result.n_calls == g.n_calls
    assert result == method(random_state=0).estimate(g, standard(2))
    samples = result.samples
    assert samples.weights.sum() == pytest.approx(1, abs=0.15)
    assert samples.weights[samples.g <= 0].sum() == pytest.approx(sf(beta), rel=0.2)


@every_method
def test_two_regions_of_a_series_system(method):
    result = method(random_state=0).estimate(
        lambda X: (2.5 - X[:, 0], 2.7 + X[:, 0]), standard(2), "series"
    )
    assert_right(result, sf(2.5) + sf(2.7))


@every_method
@pytest.mark.parametrize("sign", [1, -1])
def test_one_sided_sample_gives_a_bound(method, sign):
    with pytest.warns(ConvergenceWarning, match="bound"):
        result = method(random_state=0).estimate(
            lambda X: np.full(len(X), sign), standard(2)
        )
    assert result.pf == (sign < 0)
    assert 0 < result.interval[1] - result.interval[0] < 0.05


@every_sampler
def test_target_cov(sampler):
    method = sampler(2000, target_cov=0.015, random_state=0)
    result = method.estimate(linear(1.5), standard(2))
    assert result.converged
    assert 0.007 < result.coef_of_variation <= 0.015


@every_sampler
@pytest.mark.parametrize("cap", [1, 2, 150, 25_000])
def test_max_calls(sampler, cap):
    g, method = Recorded(linear(2)), sampler(target_cov=1e-4, max_calls=cap)
    with pytest.warns(ConvergenceWarning, match="max_calls"):
        result = method.set_params(random_state=0).estimate(g, standard(2))
    assert result.n_calls == g.n_calls == cap


@every_sampler
def test_coverage(sampler):
    inputs = standard(2)
    runs = [
        sampler(3000, random_state=s).estimate(linear(2), inputs) for s in range(80)
    ]
    assert np.mean([r.interval[0] <= sf(2) <= r.interval[1] for r in runs]) >= 0.88


@pytest.mark.parametrize("sampler", [PopulationMonteCarlo, WeightedAverageSimulation])
def test_degenerate_weights_are_reported(sampler):
    with pytest.warns(ConvergenceWarning, match="degenerate"):
        sampler(2000, random_state=0).estimate(linear(3), standard(100))


@pytest.mark.parametrize(
    "method",
    [
        *(method() for method in [*SAMPLERS, LowestBeta]),
        PopulationMonteCarlo(use_std=True, defensive=False),
        WeightedAverageSimulation(space="physical"),
    ],
    ids=repr,
)
def test_in_a_solver(method):
    inputs = standard(2)
    X = 2 * inputs.sample(25, random_state=0)
    solver = SurrogateReliability(inputs=inputs, method=method, random_state=0)
    assert solver.fit(X, linear(2)(X)).pf_ == pytest.approx(sf(2), rel=0.1)


def test_population_reaches_a_far_tail():
    result = PopulationMonteCarlo(random_state=0).estimate(linear(6), standard(4))
    assert_right(result, sf(6))


@pytest.mark.parametrize(
    "option",
    [
        {"n_proposals": 20},
        {"failure_share": 0.05},
        {"max_iter": 1},
        {"start_std": 2.0},
        {"defensive": False},
    ],
)
def test_population_options_take_effect(option):
    default, changed = (
        PopulationMonteCarlo(random_state=0, **params).estimate(linear(4), standard(2))
        for params in ({}, option)
    )
    assert changed.pf != default.pf
    assert_right(changed, sf(4))


@pytest.mark.parametrize("std", [0.0, 1.0])
def test_population_aims_at_the_chance_of_failure(std):
    class Uncertain(Recorded):
        def predict(self, X, return_std):
            return self(X), np.full(len(X), std)

    g = Uncertain(linear(3))
    method = PopulationMonteCarlo(use_std=True, defensive=False, random_state=0)
    result = method.estimate(g, standard(1))
    assert_right(result, sf(3))
    assert result.n_calls == g.n_calls
    scale = np.hypot(1, std)  # the mean of u, given that u + std * noise > 3
    centre = stats.norm.pdf(3 / scale) / sf(3 / scale) / scale
    assert g.points[-1].mean() == pytest.approx(centre, abs=0.25)


@pytest.mark.parametrize("params", [{"use_std": True}, {"n_samples": 60}])
def test_population_refuses(params):
    with pytest.raises(InputError, match=next(iter(params))):
        PopulationMonteCarlo(**params).estimate(linear(2), standard(2))


def test_kernel_density_matches_scipy():
    g = Recorded(linear(2))
    method = KernelDensityTail(2000, bandwidth=0.2, random_state=0)
    result = method.estimate(g, standard(2))
    values = linear(2)(np.vstack(g.points))
    density = stats.gaussian_kde(values, 0.2 / values.std(ddof=1))
    assert result.pf == pytest.approx(density.integrate_box_1d(-np.inf, 0))


def test_kernel_density_reports_a_distorted_tail():
    with pytest.warns(ConvergenceWarning, match="distorts"):
        result = KernelDensityTail(random_state=0).estimate(
            lambda X: np.exp(X[:, 0]) - np.exp(-3), standard(1)
        )
    assert result.interval[1] == result.pf > 2 * result.interval[0]


def test_kernel_density_of_infinite_values_is_the_count():
    def g(X):
        return np.where(X[:, 0] > 2, -np.inf, 1.0)

    assert_right(KernelDensityTail(random_state=0).estimate(g, standard(1)), sf(2))


@pytest.mark.parametrize("space", ["standard", "physical"])
def test_weighted_average_with_skewed_inputs_and_a_constant(space):
    r, s = lognormal(mean=200, std=20), lognormal(mean=100, std=20)
    inputs = InputModel({"r": r, "k": 1.0, "s": s})
    beta = np.log(2 * np.sqrt(1.04 / 1.01)) / np.sqrt(np.log(1.01 * 1.04))
    method = WeightedAverageSimulation(space=space, random_state=0)
    assert_right(method.estimate(lambda r, k, s: r - k * s, inputs), sf(beta))


def test_weighted_average_reports_a_box_that_is_too_small():
    method = WeightedAverageSimulation(radius=3.1, random_state=0)
    with pytest.warns(ConvergenceWarning, match="radius"):
        result = method.estimate(linear(3), standard(1))
    assert result.interval[0] < sf(3) < result.interval[1]


class Fixed(BaseEstimator):
    def __init__(self, pf, interval=None, converged=True):
        self.pf, self.interval, self.converged = pf, interval, converged

    def estimate(self, limit_state, inputs, system=None):
        return Estimate(n_calls=7, **self.get_params())


def lowest_with(other):
    members = [("other", other), ("high", Fixed(0.02, (0.015, 0.025)))]
    return LowestBeta(members).estimate(linear(2), standard(1))


@pytest.mark.parametrize(
    ("other", "low"),
    [
        (Fixed(0.014, (0.01, 0.02)), 0.015),
        (Fixed(0.002, (0.001, 0.003)), 0.001),
        (Fixed(0.0, (0.0, 0.1), False), 0.015),
    ],
)
def test_lowest_beta_is_kept(other, low):
    result = lowest_with(other)
    assert result.converged
    assert (result.pf, result.interval, result.n_calls) == (0.02, (low, 0.025), 14)


@pytest.mark.parametrize(
    "other", [Fixed(np.nan, None, False), Fixed(0.0, (0.0, 0.001), False)]
)
def test_lowest_beta_reports_a_failed_member(other):
    with pytest.warns(ConvergenceWarning, match="other"):
        assert not lowest_with(other).converged


def test_lowest_beta_members_are_parameters():
    method = LowestBeta([("a", MonteCarlo()), ("b", MonteCarlo())])
    changed = clone(method).set_params(a__n_samples=5, b=KernelDensityTail())
    assert changed.get_params()["a__n_samples"] == 5
    assert changed.get_params()["b__bandwidth"] == "silverman"
    seeded = seeded_clone(method, np.random.default_rng(0)).get_params()
    assert seeded["a__random_state"] != seeded["b__random_state"]
    assert method.get_params()["a__random_state"] is None
    with pytest.raises(ValueError, match="'c'"):
        method.set_params(c__n_samples=5)


@pytest.mark.parametrize(
    "methods", [[], [MonteCarlo()], [("a", 1)], [("a", MonteCarlo())] * 2]
)
def test_lowest_beta_refuses(methods):
    with pytest.raises(InputError, match="methods"):
        LowestBeta(methods).estimate(linear(2), standard(1))
