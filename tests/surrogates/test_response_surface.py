"""The response surface against known polynomials."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import helmert
from sklearn.linear_model import BayesianRidge, LinearRegression
from sklearn.preprocessing import PolynomialFeatures

from sklearn_relia.surrogates import ResponseSurfaceRegressor

X, NEW = np.random.default_rng(0).normal(5, 1, size=(2, 30, 3))
A = np.array([[1.0, 0.5, 0], [0.5, -2, 3], [0, 3, 0.25]])
B = np.array([4.0, -1, 2])


def quadratic(rows, matrix=A):
    return 7 + rows @ B + ((rows @ matrix) * rows).sum(axis=1)


def test_coefficients_are_in_the_users_units():
    units, y = np.array([1e-6, 1, 1e11]), quadratic(X)
    model = ResponseSurfaceRegressor().fit(X * units, np.c_[y, -y])
    assert_allclose(model.intercept_, [7, -7])
    assert_allclose(model.coef_ * units, [B, -B])
    assert_allclose(model.quadratic_coef_ * np.outer(units, units), [A, -A], atol=1e-9)
    assert_allclose(model.predict(NEW * units)[:, 0], quadratic(NEW))


@pytest.mark.parametrize("degree", [1, 2])
def test_least_squares_without_cross_terms(degree):
    model = ResponseSurfaceRegressor(degree=degree, cross_terms=False, shrink=False)
    old, new = (np.hstack([r ** (k + 1) for k in range(degree)]) for r in (X, NEW))
    expected = LinearRegression().fit(old, quadratic(X)).predict(new)
    assert_allclose(model.fit(X, quadratic(X)).predict(NEW), expected)


@pytest.mark.parametrize(
    ("design", "matrix"),
    [
        (np.vstack([np.zeros(3), np.eye(3), -np.eye(3)]), np.diag(np.diag(A))),
        (np.array(list(product([-1, 1], repeat=3))), A - np.diag(np.diag(A))),
        (X[:4], 0 * A),
    ],
    ids=["axial", "factorial", "simplex"],
)
def test_undetermined_terms_are_zero(design, matrix):
    rows = 3.3 + 0.7 * design
    model = ResponseSurfaceRegressor().fit(rows, quadratic(rows, matrix))
    assert_allclose(model.quadratic_coef_, matrix, atol=1e-8)
    assert_allclose(model.predict(NEW), quadratic(NEW, matrix))


def test_a_shrunk_plane_is_bayesian_ridge():
    y = X @ B + np.random.default_rng(1).normal(0, 5, 30)
    # On 29 contrasts, the likelihood is the restricted one.
    contrasts = helmert(30)
    ridge = BayesianRidge(fit_intercept=False, tol=1e-10)
    ridge.fit(contrasts @ X / X.std(axis=0), contrasts @ y)
    model = ResponseSurfaceRegressor(degree=1).fit(X, y)
    # Penalties are tried a factor of 1.8 apart, and shrink by less than a fifth here.
    gap = model.coef_ * X.std(axis=0) - ridge.coef_
    assert np.linalg.norm(gap) < 0.06 * np.linalg.norm(ridge.coef_)


def test_many_noisy_rows_give_nearly_least_squares():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((5000, 3))
    terms = PolynomialFeatures(2).fit_transform(X)
    Y = terms @ rng.standard_normal((10, 2)) + 0.1 * rng.standard_normal((5000, 2))
    expected = LinearRegression().fit(terms, Y).predict(terms)
    assert_allclose(
        ResponseSurfaceRegressor().fit(X, Y).predict(X), expected, atol=1e-3
    )
