"""Bounds in results, and the process that is conditioned on them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_relia.surrogates._kriging._piecewise import _bounded_process
from sklearn_relia.surrogates._kriging._piecewise._bounded_draws import BoundedDraws
from sklearn_relia.surrogates._kriging._piecewise._bounded_process import (
    BoundedProcess,
    truncated_normal,
)
from sklearn_relia.surrogates._kriging._piecewise._bounds import find_censoring

PROGRAMS = {
    "a cap at 0.5": lambda g: np.minimum(g, 0.5),
    "0 as a floor": lambda g: np.maximum(g, 0),
    "-999 as a floor or a stand-in": lambda g: np.where(g > -0.1, g, -999),
    "steps of 0.25": lambda g: np.ceil(g / 0.25) * 0.25 - 0.1,
    "only pass or fail": lambda g: 1.0 * (g > 0),
    "only 5 levels": lambda g: np.array([-1, 0.1, 0.3, 0.9, 2.7])[
        np.searchsorted([0, 0.2, 0.5, 1.5], g)
    ],
}


def runs(seed, n=60):
    X = np.random.default_rng(seed).standard_normal((n, 2))
    return X, 0.4 + 0.9 * X[:, 0]


@pytest.mark.parametrize("words", PROGRAMS)
@given(st.integers(0, 200))
def test_the_recognised_bounds_hold_the_true_g(words, seed):
    X, g = runs(seed, 100)
    y = PROGRAMS[words](g)
    censoring = find_censoring(X, y, {})
    low, high = censoring.bounds(y)
    assert any(phrase.startswith(words) for phrase in censoring.in_words())
    assert np.all((low <= g + 1e-9) & (g - 1e-9 <= high))
    assert np.array_equal(high <= 0, y <= 0)


@pytest.mark.parametrize(
    "change",
    [
        lambda X, g: (X, g),
        lambda X, g: (X, g.round(5)),
        lambda X, g: (np.vstack([X, X]), np.r_[g, g]),
        lambda X, g: (np.vstack([X, -X]), np.tile(3.1 - X[:, 0] ** 2, 2)),
        lambda X, g: (X.round(1), X.round(1).sum(axis=1) + 2),
    ],
    ids=["plain", "printed", "run twice", "symmetric", "round inputs"],
)
def test_exact_results_are_left_exact(change):
    assert find_censoring(*change(*runs(0)), {}).in_words() == []


@given(st.floats(-30, 30), st.floats(0.01, 50))
def test_moments_of_a_truncated_normal(low, width):
    log_mass, mean, variance = truncated_normal(
        np.array([low]), np.array([low + width])
    )
    exact = stats.truncnorm(low, low + width)
    assert mean[0] == pytest.approx(exact.mean(), abs=1e-5)
    assert variance[0] == pytest.approx(exact.var(), abs=1e-4)
    inner = low + width / 2
    assert log_mass[0] == pytest.approx(
        stats.norm.logpdf(inner) - exact.logpdf(inner), abs=1e-6
    )


def test_evidence_and_mean_agree_with_rejection_sampling():
    Z = np.array([[-1.0], [0.0], [1.5], [3.0], [0.7]])
    low, high = (
        np.array([0, 0, -4, -np.inf, -np.inf]),
        np.array([np.inf, 6, 2, 0, np.inf]),
    )
    process = BoundedProcess(Z, low, high, None, tune=False)
    cov = process.covariance(Z, Z) + process.noise**2 * np.eye(5)
    f = np.random.default_rng(0).multivariate_normal(np.zeros(5), cov, 1_000_000)
    f = f[((low <= f) & (f <= high)).all(axis=1)]
    evidence = process.log_evidence + _bounded_process._prior(process.theta)[0]
    # Expectation propagation is an approximation, good to a few percent here.
    assert evidence == pytest.approx(np.log(len(f) / 1e6), abs=0.1)
    assert_allclose(process.mean(Z), f.mean(axis=0), atol=0.1 * f.std(axis=0).max())


def test_the_gradient_of_the_evidence(monkeypatch):
    X, g = runs(0, 12)
    errors = []

    def check(objective, start, curvature, *_):
        steps = 1e-4 * np.eye(len(start))
        numeric = [
            (objective(start + 0.3 + h)[0] - objective(start + 0.3 - h)[0]) / 2e-4
            for h in steps
        ]
        errors.append(np.abs(objective(start + 0.3)[1] - numeric).max())
        return start, 0.0, curvature

    monkeypatch.setattr(_bounded_process, "minimise", check)
    y = g + np.sin(X[:, 1])
    BoundedProcess(X, y, y, None, tune=True)
    assert errors
    assert max(errors) < 1e-3


def test_draws_keep_every_sign():
    X, g = runs(1, 30)
    low, high = np.where(g > 0, 0, -np.inf), np.where(g > 0, np.inf, 0)
    rng = np.random.default_rng(0)
    draws = BoundedDraws(BoundedProcess(X, low, high, None, tune=True), X, 1.4, rng)
    wrong = (draws.sample(X, np.ones((300, 1)), rng) > 0) != (g > 0)
    assert wrong.mean() < 0.002
