"""Kriging of many outputs with one kernel."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

from sklearn_relia import InputModel
from sklearn_relia.inputs import lognormal
from sklearn_relia.learning import Observations, Points
from sklearn_relia.surrogates import MultiOutputKrigingRegressor
from sklearn_relia.surrogates._kriging._outputs import _process
from sklearn_relia.surrogates._kriging._outputs._likelihood import (
    OutputLikelihood,
    linear_slopes,
)


def points(n, d=3, seed=0):
    return np.random.default_rng(seed).uniform(1, 2, (n, d))


def history(X, n_steps=2000):
    t = np.linspace(0, 3, n_steps)
    return X[:, :1] * np.exp(-X[:, 1:2] * t / 3) * np.cos(X[:, 2:] * t)


@pytest.mark.parametrize("kernel", ["matern52", "matern32"])
def test_the_gradient_of_the_likelihood(kernel):
    rng = np.random.default_rng(0)
    Z, weights = rng.standard_normal((25, 4)), np.array([0.5, 0.3, 0.2])
    T = np.sin(Z @ rng.standard_normal((4, 3)))
    likelihood = OutputLikelihood(
        Z, T, weights, linear_slopes(Z, T, weights), 2, kernel
    )
    theta = likelihood.start + 0.3 * rng.standard_normal(13)
    theta[-1] = -4
    numerical = approx_fprime(theta, lambda theta: likelihood(theta)[0], 1e-6)
    np.testing.assert_allclose(likelihood(theta)[1], numerical, atol=2e-3)


def test_a_power_law_and_a_plane_are_exact_far_from_the_runs():
    X, far = points(15), 1.5 * points(50, seed=1)
    inputs = InputModel([lognormal(mean=1.5, std=0.3)] * 3)
    for f in lambda X: X[:, 0] / X[:, 1] ** 3, lambda X: X @ [1, -2, 0.5]:
        model = MultiOutputKrigingRegressor().update(Observations(inputs, X, f(X)))
        found = model.mean(Points(inputs, X=far))[:, 0]
        np.testing.assert_allclose(found, f(far), rtol=0.01, atol=1e-3)


@pytest.mark.parametrize("most", [64, 3])
def test_what_components_leave_out_counts_as_error(monkeypatch, most):
    monkeypatch.setattr(
        _process, "OUTPUTS", _process.OUTPUTS._replace(most_components=most)
    )
    X, new = points(60), points(200, seed=1)
    model = MultiOutputKrigingRegressor().fit(X, history(X))
    mean, std = model.predict(new, return_std=True)
    errors = mean - history(new)
    assert (np.sqrt(np.mean(errors**2)) < 0.01) == (most == 64)
    assert np.mean(np.abs(errors) <= 2.5 * std + 1e-9) > 0.93
    draws = model.sample(Points(None, X=new[:5]), 400, np.random.default_rng(0))
    assert np.median(draws.std(axis=0) / std[:5]) == pytest.approx(1, abs=0.15)


def test_outputs_err_together():
    X = points(14)
    wave, other = np.sin(5 * X[:, 0] * X[:, 1]), np.cos(7 * X[:, 2])
    model = MultiOutputKrigingRegressor().fit(
        X, np.column_stack([wave, -2 * wave, other])
    )
    draws = model.sample(
        Points(None, X=points(1, seed=1)), 2000, np.random.default_rng(0)
    )
    correlation = np.corrcoef(draws[:, 0].T)
    assert correlation[0, 1] < -0.99
    assert abs(correlation[0, 2]) < 0.7


def test_the_kernel_suits_the_outputs_that_count():
    def outputs(X):
        return np.column_stack([np.sin(9 * X[:, 0]), *np.sin(9 * X[:, 1:].T)])

    X, new, errors = points(25), points(100, seed=1), []
    for importance in None, np.array([1.0, 0, 0]):
        runs = Observations(None, X, outputs(X))
        runs.importance = importance
        predicted = MultiOutputKrigingRegressor().update(runs).predict(new)
        errors.append(np.abs(predicted - outputs(new))[:, 0].mean())
    assert errors[1] < errors[0] / 5


@settings(max_examples=10)
@given(st.integers(-12, 12), st.integers(-12, 12), st.sampled_from([-1, 1]))
def test_units_do_not_matter(x_power, y_power, sign):
    X, new, factor = points(16), points(10, seed=1), sign * 10.0**y_power
    Y = history(X, 4)
    expected = MultiOutputKrigingRegressor().fit(X, Y).predict(new)
    model = MultiOutputKrigingRegressor().fit(X * 10.0**x_power, Y * factor)
    np.testing.assert_allclose(
        model.predict(new * 10.0**x_power) / factor, expected, atol=1e-3
    )
