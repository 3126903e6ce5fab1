"""The algebra of the Gaussian processes, against dense textbook formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from sklearn_relia.surrogates._kriging._algebra import (
    covariance_left,
    solve,
    square_root,
    trend_basis,
    variance_left,
    whitening,
)

N, NUGGET, RIDGE = 12, 0.01, np.array([0.1, 2.0, 2.0, 5.0, 5.0])
RNG = np.random.default_rng(0)
# The runs, and four more points.
Z, Y = RNG.standard_normal((N + 4, 2)), RNG.standard_normal((N, 3))
R, H = np.exp(-cdist(Z, Z, "sqeuclidean")), trend_basis(Z, 2)
# A trend with a proper prior is one more term of the kernel.
PRIOR = R + H / RIDGE @ H.T
AT_RUNS = PRIOR[:N, :N] + NUGGET * np.eye(N)


def solved(ridge=RIDGE):
    return solve(R[:N, :N].copy(), NUGGET, H[:N], ridge, Y[:, 0])


def test_one_column_and_many_solve_the_same_system():
    s = solved()
    dual, coef, misfit = s.for_columns(Y, RIDGE)
    expected = np.linalg.solve(AT_RUNS, Y)
    assert_allclose(dual, expected, rtol=1e-6)
    assert_allclose(coef, H[:N].T @ expected / RIDGE[:, None], rtol=1e-6)
    assert_allclose(misfit, (Y * expected).sum(axis=0), rtol=1e-6)
    assert_allclose(s.dual, dual[:, 0])
    assert_allclose(s.coef, coef[:, 0])
    assert_allclose(s.misfit, misfit[0])


def test_the_posterior_is_the_schur_complement():
    cross = PRIOR[N:, :N]
    expected = PRIOR[N:, N:] - cross @ np.linalg.solve(AT_RUNS, cross.T)
    parts = solved().parts(R[N:, :N], H[N:])
    assert_allclose(covariance_left(R[N:, N:].copy(), *parts), expected, atol=1e-8)
    assert_allclose(variance_left(*parts), expected.diagonal(), atol=1e-8)


def test_leave_one_out_equals_a_fit_without_that_run():
    s = solved()
    precision = s.left_out_precision()
    weights = np.linalg.solve(AT_RUNS[1:, 1:], AT_RUNS[1:, 0])
    assert_allclose(s.dual[0] / precision[0], Y[0, 0] - weights @ Y[1:, 0], rtol=1e-6)
    variance = AT_RUNS[0, 0] - weights @ AT_RUNS[1:, 0]
    assert_allclose(1 / precision[0], variance, rtol=1e-6)


def test_the_gradient_in_the_variances_of_the_trend():
    def cost(log_factors):
        ridge = RIDGE / np.r_[1, np.repeat(np.exp(log_factors), 2)]
        K = R[:N, :N] + NUGGET * np.eye(N) + H[:N] / ridge @ H[:N].T
        return (Y[:, 0] @ np.linalg.solve(K, Y[:, 0]) + np.linalg.slogdet(K)[1]) / 2

    s = solved()
    expected = [(cost(step) - cost(-step)) / 2e-4 for step in 1e-4 * np.eye(2)]
    assert_allclose(s.trend_gradient(s.coef**2, RIDGE), expected, atol=1e-5)


def test_whitening_inverts_the_covariance_with_its_noise():
    root, log_det = whitening(PRIOR[:N, :N].copy(), np.full(N, NUGGET))
    assert_allclose(root @ AT_RUNS @ root.T, np.eye(N), atol=1e-8)
    assert_allclose(log_det, np.linalg.slogdet(AT_RUNS)[1])


def test_whitening_takes_a_singular_matrix_but_no_negative_one():
    assert np.isfinite(whitening(np.ones((3, 3)), np.zeros(3))[0]).all()
    with pytest.raises(np.linalg.LinAlgError):
        whitening(-np.eye(3), np.zeros(3))


@pytest.mark.parametrize(("pivoted", "n_columns"), [(True, 3), (False, N)])
def test_a_root_restores_a_singular_covariance(pivoted, n_columns):
    cov = Y @ Y.T
    root = square_root(cov, pivoted)
    assert root.shape == (N, n_columns)
    assert_allclose(root @ root.T, cov, atol=1e-5 * cov.max())
    assert_allclose((root**2).sum(axis=1), cov.diagonal())
