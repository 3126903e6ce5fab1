"""Problems at the edges of the job, each with a closed form."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm
from sklearn.exceptions import ConvergenceWarning

from sklearn_relia import ActiveReliability, InputModel
from sklearn_relia.inputs import lognormal, normal, uniform
from sklearn_relia.runs import pointwise

N = normal(mean=0, std=1)


def solve(g, marginals, correlation=None, **params):
    inputs = InputModel(marginals, correlation)
    return ActiveReliability(
        limit_state=g, inputs=inputs, random_state=0, **params
    ).fit()


@pytest.mark.parametrize("beta", [-4.0, -1.0, 0.0, 6.0])
def test_any_beta(beta):
    solver = solve(lambda X: np.expm1(0.2 * (beta - X @ [0.6, 0.8])), [N, N])
    assert solver.converged_
    assert solver.beta_ == pytest.approx(beta, abs=0.03)


@pytest.mark.parametrize(
    ("g", "marginals", "pf"),
    [
        (lambda X: 9 - X[:, 0] ** 2, [N], 2 * norm.cdf(-3)),
        (lambda X: np.exp(1.5) - np.exp(X[:, 0] / 2), [N] * 6, norm.cdf(-3)),
        (lambda X: 1.9 - X.sum(axis=1), [uniform(low=0, high=1)] * 2, 0.005),
        (lambda x0, x1: x1 - x0, [N, 3.0], norm.cdf(-3)),
        (pointwise(lambda x: max(3 - x[0], -1)), [N], norm.cdf(-3)),
        (lambda X: np.where(X[:, 0] > 3.5, -np.inf, 3 - X[:, 0]), [N], norm.cdf(-3)),
        (
            lambda x0, x1: x0 * x1 - 500,
            [lognormal(mean=1e-9, std=1e-10), lognormal(mean=1e12, std=2e11)],
            norm.cdf(-np.log(2 / np.sqrt(1.01 * 1.04)) / np.sqrt(np.log(1.01 * 1.04))),
        ),
    ],
    ids=["one", "idle", "bounded", "constant", "pointwise", "infinite", "scales"],
)
def test_closed_forms(g, marginals, pf):
    solver = solve(g, marginals)
    assert solver.converged_
    assert solver.pf_ == pytest.approx(pf, rel=0.05)


def test_correlated_inputs():
    solver = solve(lambda x0, x1: 5 - x0 - x1, [N, N], {("x0", "x1"): 0.5})
    assert solver.pf_ == pytest.approx(norm.cdf(-5 / np.sqrt(3)), rel=0.03)


def test_a_hundred_inputs():
    solver = solve(lambda X: 3 - X.sum(axis=1) / 10, [N] * 100)
    assert solver.converged_
    assert solver.pf_ == pytest.approx(norm.cdf(-3), rel=0.05)
    assert solver.n_calls_ < 130


def test_cut_sets_in_different_units():
    def g(x0, x1, x2):
        return 1e9 * (3 - x0), 1e-6 * (2 - x1), 1.5 - x2

    both = multivariate_normal([0, 0]).cdf([-2, -1.5])
    solver = solve(g, [N] * 3, system=[[0], [1, 2]])
    assert solver.pf_ == pytest.approx(1 - norm.cdf(3) * (1 - both), rel=0.03)
    assert solver.predict([[0, 0, 0]]).shape == (1, 3)


@pytest.mark.parametrize(
    ("g", "marginal"),
    [
        (lambda X: 1 + (X**2).sum(axis=1), N),
        (lambda X: 3 - X.sum(axis=1), uniform(low=0, high=1)),
        (lambda X: np.ones(len(X)), N),
    ],
)
def test_no_failure_region_gives_a_bound(g, marginal):
    with pytest.warns(ConvergenceWarning, match="only a bound"):
        solver = solve(g, [marginal] * 2)
    assert solver.pf_interval_[0] == solver.pf_ == 0 < solver.pf_interval_[1] < 0.2
    assert not solver.converged_
    assert solver.n_calls_ < 60
    assert "Pf     < " in solver.report()


def test_testing_runs_find_a_mode_that_the_design_misses():
    def g(x0, x1):
        return np.minimum(4.5 - x0, 10 * (4.5 + x0))

    assert solve(g, [N, N]).pf_ == pytest.approx(2 * norm.cdf(-4.5), rel=0.1)
