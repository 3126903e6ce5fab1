"""A table in which no row fails: a regressor pays only if it can extrapolate."""

import numpy as np
import pytest
from scipy.stats import norm
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression

from sklearn_relia import InputModel, SurrogateReliability
from sklearn_relia.surrogates import MultiOutputKrigingRegressor

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

INPUTS, BETA = InputModel([norm(10, 2)] * 4), 4.5
X = INPUTS.sample(100, random_state=0)
V = (X - 10).sum(axis=1) / 4


def solve(regressor, response, with_checks):
    """Return a solver for a response that rises with the standard normal V."""
    solver = SurrogateReliability(regressor, inputs=INPUTS, random_state=0)
    limit = response(BETA)
    assert (V < BETA).all()
    if with_checks:
        return solver.set_params(checks=lambda y: limit - y).fit(X, response(V))
    return solver.fit(X, limit - response(V))


def holds(solver):
    return solver.beta_interval_[0] < BETA < solver.beta_interval_[1]


def warnings_of(solver):
    return {finding.kind for finding in solver.findings_["warning"]}


@pytest.mark.parametrize("with_checks", [False, True])
def test_an_exact_regressor_converges(with_checks):
    solver = solve(LinearRegression(), lambda v: v, with_checks)
    assert solver.converged_
    assert holds(solver)
    assert "no_extrapolation" not in warnings_of(solver)


def test_without_it_the_same_rows_leave_pf_open():
    assert not solve(None, lambda v: v, False).converged_


@pytest.mark.parametrize("with_checks", [False, True])
def test_trees_stay_wide_and_say_why(with_checks):
    solver = solve(HistGradientBoostingRegressor(max_iter=20), lambda v: v, with_checks)
    assert not solver.converged_
    assert holds(solver)
    assert "no_extrapolation" in warnings_of(solver)
    assert "cannot extrapolate beyond its rows" in solver.report(brief=True)


@pytest.mark.parametrize("with_checks", [False, True])
def test_a_close_fit_between_the_rows_is_not_enough(with_checks):
    solver = solve(LinearRegression(), lambda v: v + 0.004 * v**3, with_checks)
    assert solver.score(X, solver.y_) > 0.999
    assert holds(solver)
    assert not solver.converged_


def test_a_regressor_of_outputs_that_kriging_cannot_learn_takes_over():
    # The slope of a cube root is infinite at zero, which no smooth kernel follows.
    regressor = TransformedTargetRegressor(
        LinearRegression(), func=lambda y: y**3, inverse_func=np.cbrt
    )
    assert not solve(None, np.cbrt, True).converged_
    solver = solve(regressor, np.cbrt, True)
    assert solver.converged_
    assert holds(solver)


def test_kriging_of_many_rows_keeps_the_ends_of_the_range():
    X = np.random.default_rng(0).normal(size=(5000, 1))
    y = np.sin(X[:, 0]) + X[:, 0]
    model = MultiOutputKrigingRegressor(max_runs=40).fit(X, y)
    ends = [y.argmin(), y.argmax()]
    np.testing.assert_allclose(model.predict(X[ends]), y[ends], atol=0.01)
    assert model.score(X, y) > 0.999
