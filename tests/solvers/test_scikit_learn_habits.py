"""Wrappers, flags and metadata mean inside a solver what they mean outside it."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import GradientBoostingRegressor, HistGradientBoostingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Lasso, LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import (
    MaxAbsScaler,
    MinMaxScaler,
    PowerTransformer,
    RobustScaler,
    StandardScaler,
)
from sklearn.svm import SVR

from sklearn_relia import ActiveReliability, SurrogateReliability
from sklearn_relia.exceptions import InputError, ReliabilityWarning

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def solver_for(margin, estimator=None, **params):
    return SurrogateReliability(
        estimator, inputs=margin.inputs, random_state=0, **params
    )


@pytest.mark.filterwarnings("error:X (has|does not have valid) feature names")
@pytest.mark.parametrize("columns", [None, ["r", "s"], ["s", "r"]])
def test_a_frozen_model_gets_x_as_it_was_trained(margin, columns):
    X, y = margin.runs()
    table = X if columns is None else pd.DataFrame(X, columns=["r", "s"])[columns]
    frozen = FrozenEstimator(LinearRegression().fit(table, y))
    solver = solver_for(margin, frozen).fit(X, y)
    assert_allclose(solver.predict(X), y)
    assert solver.pf_ == pytest.approx(margin.pf, rel=0.03)


def test_a_frozen_model_may_be_a_solver_or_give_all_modes(margin):
    X, y = margin.runs()
    Y = np.c_[y, X[:, 0]]
    earlier = solver_for(margin, system="series").fit(X, Y)
    solver = solver_for(margin, FrozenEstimator(earlier), system="series")
    assert solver.fit(X[:12], Y[:12]).pf_ == pytest.approx(margin.pf, rel=0.03)
    with pytest.raises(ValueError, match=r"predicts 2 column\(s\), but g has 1"):
        solver_for(margin, FrozenEstimator(earlier)).fit(X, y)


def test_a_frozen_model_of_other_columns_is_refused(margin):
    X, y = margin.runs()
    frozen = FrozenEstimator(Ridge().fit(pd.DataFrame(X, columns=["r", "load"]), y))
    with pytest.raises(ValueError, match="trained on the columns"):
        solver_for(margin, frozen).fit(X, y)


def test_a_scaler_before_a_regressor_changes_nothing(margin):
    X, y = margin.runs()
    svr = SVR(kernel="linear", C=10, epsilon=1e-3, tol=1e-6)
    bare, scaled = (
        solver_for(margin, estimator).fit(X, 1e6 * y)
        for estimator in (svr, make_pipeline(StandardScaler(), svr))
    )
    assert scaled.pf_ == pytest.approx(bare.pf_, rel=0.03)


def test_a_transform_inside_sees_g_in_its_units(margin):
    X, _ = margin.runs()
    # The logarithm of s / r is linear in standard normal space.
    model = TransformedTargetRegressor(
        LinearRegression(),
        func=lambda g: np.log(100 - g),
        inverse_func=lambda t: 100 - np.exp(t),
    )
    y = 100 - 100 * X[:, 1] / X[:, 0]
    assert_allclose(solver_for(margin, model).fit(X, y).predict(X), y, atol=1e-6)


@pytest.mark.parametrize(
    "transformer",
    [StandardScaler(), MinMaxScaler(), RobustScaler(), PowerTransformer()],
)
def test_a_scaler_around_that_moves_zero_is_noticed(margin, transformer):
    model = TransformedTargetRegressor(solver_for(margin), transformer=transformer)
    with pytest.warns(ReliabilityWarning, match="moves g = 0"):
        solver = model.fit(*margin.runs()).regressor_
    assert not solver.estimate_.converged
    assert "moves g = 0" in solver.estimate_.message


def test_a_transform_around_that_keeps_zero_is_fine(margin):
    model = TransformedTargetRegressor(solver_for(margin), transformer=MaxAbsScaler())
    with warnings.catch_warnings(action="error", category=ReliabilityWarning):
        assert model.fit(*margin.runs()).regressor_.pf_ == pytest.approx(
            margin.pf, rel=0.03
        )


def test_scaled_results_are_not_mixed_with_those_of_the_model(margin):
    solver = ActiveReliability(limit_state=margin, inputs=margin.inputs)
    model = TransformedTargetRegressor(solver, transformer=StandardScaler())
    with pytest.raises(InputError, match="not the results of limit_state"):
        model.fit(*margin.runs())


def test_results_that_were_standardised_by_hand_get_a_warning(margin):
    X, y = margin.runs()
    with pytest.warns(ReliabilityWarning, match="looks standardised"):
        solver_for(margin).fit(X, (y - y.mean()) / y.std())


def told_twice(margin, estimator):
    X, y = margin.runs(16)
    solver = ActiveReliability(
        estimator, inputs=margin.inputs, space="physical", random_state=0
    )
    first = solver.tell(X[:10], y[:10]).estimator_.estimators_[0]
    return first, solver.tell(X[10:], y[10:]), X, y


@pytest.mark.parametrize(
    "ensemble",
    [
        GradientBoostingRegressor(n_estimators=10, warm_start=True, random_state=0),
        HistGradientBoostingRegressor(max_iter=5, min_samples_leaf=2, warm_start=True),
    ],
)
def test_an_ensemble_with_warm_start_learns_the_new_runs(margin, ensemble):
    _, solver, X, y = told_twice(margin, ensemble)
    assert_allclose(solver.predict(X), ensemble.fit(X, y).predict(X))


def test_warm_start_inside_a_pipeline_goes_on_from_the_last_fit(margin):
    pipeline = make_pipeline(StandardScaler(), Lasso(1e-3, warm_start=True))
    first, solver, *_ = told_twice(margin, pipeline)
    assert solver.estimator_.estimators_[0] is first


@pytest.mark.parametrize("space", ["physical", "standard"])
def test_a_regressor_may_overwrite_what_it_is_given(margin, space):
    X, y = margin.runs()
    Y = np.c_[y, X[:, 0] - 120]
    copied, overwritten = (
        solver_for(
            margin,
            make_pipeline(StandardScaler(copy=copy), LinearRegression(copy_X=copy)),
            system="series",
            space=space,
        ).fit(X, Y)
        for copy in (True, False)
    )
    assert_allclose(overwritten.X_, X)
    assert_allclose(overwritten.predict(X), copied.predict(X))
    assert_allclose(overwritten.pf_interval_, copied.pf_interval_, rtol=0.05)


@pytest.mark.parametrize("routing", [False, True])
def test_sample_weight_reaches_the_regressor(margin, routing):
    X, y = margin.runs()
    y, weights = y + 0.002 * X[:, 1] ** 2, np.arange(1.0, len(y) + 1)
    with config_context(enable_metadata_routing=routing):
        ridge = Ridge().set_fit_request(sample_weight=True) if routing else Ridge()
        solver = solver_for(margin, ridge, space="physical")
        if routing:
            solver.set_score_request(sample_weight=False)
        search = GridSearchCV(solver, {"estimator__alpha": [2.0]}, cv=2)
        search.fit(X, y, sample_weight=weights)
    expected = Ridge(2.0).fit(X, y, sample_weight=weights).predict(X)
    assert_allclose(search.predict(X), expected)


def test_a_run_of_weight_zero_is_left_out_of_the_interval_too(margin):
    X, y = margin.runs()
    y[3], weights = -1e4, np.arange(len(y)) != 3
    solver = solver_for(margin, LinearRegression(), space="physical")
    solver.fit(X, y, sample_weight=weights)
    assert solver.pf_interval_ == pytest.approx([margin.pf] * 2, rel=0.1)
    with pytest.raises(TypeError, match="there is none"):
        solver_for(margin).fit(X, y, sample_weight=weights)
