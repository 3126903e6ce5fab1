import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.linear_model import BayesianRidge, LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR

from sklearn_relia import SurrogateReliability
from sklearn_relia._std import predict_with_std
from sklearn_relia.datasets import load_problem
from sklearn_relia.exceptions import InputError
from sklearn_relia.surrogates import KrigingRegressor


def solver_for(problem, estimator=None, **params):
    return SurrogateReliability(
        estimator, inputs=problem.inputs, random_state=0, **params
    )


def test_pf_from_given_runs_survives_pickling(margin):
    X, y = margin.runs()
    solver = solver_for(margin).fit(X, y)
    assert solver.pf_ == pytest.approx(margin.pf, rel=0.03)
    copy = pickle.loads(pickle.dumps(solver))
    assert copy.estimate_ == solver.estimate_
    assert_allclose(copy.estimator_.predict(X), y, atol=0.01)


def test_few_runs_far_from_failure_give_a_wide_interval():
    problem = load_problem("truss_23_bar")
    X = problem.inputs.sample(14, random_state=0)
    low, high = solver_for(problem).fit(X, problem.limit_state(*X.T)).pf_interval_
    assert low < problem.pf < high
    assert high > 5 * low


def test_a_biased_regressor_widens_the_interval():
    problem = load_problem("convex_quadratic")
    X = 2 * problem.inputs.sample(40, random_state=0)
    solver = solver_for(problem, LinearRegression()).fit(X, problem.limit_state(*X.T))
    assert solver.pf_ != pytest.approx(problem.pf, rel=0.3)
    assert solver.pf_interval_[0] < problem.pf < solver.pf_interval_[1]


def test_dataframes_are_matched_by_name(margin):
    X, y = margin.runs()
    frame = pd.DataFrame(X, columns=["r", "s"])
    solver = solver_for(margin).fit(frame[["s", "r"]], pd.Series(y))
    assert solver.pf_ == solver_for(margin).fit(X, y).pf_
    assert list(solver.feature_names_in_) == ["r", "s"]
    assert_allclose(solver.predict(frame[["s", "r"]]), y, atol=0.01)
    plain = SurrogateReliability().fit(frame, y)
    assert_allclose(plain.predict(frame[["s", "r"]]), y, atol=0.01)


def test_a_pipeline_inside_sees_named_physical_columns(margin):
    columns = make_column_transformer((StandardScaler(), ["s", "r"]))
    solver = solver_for(margin, make_pipeline(columns, LinearRegression()))
    assert solver.fit(*margin.runs()).space_ == "physical"
    assert solver.pf_ == pytest.approx(margin.pf, rel=0.03)


def test_standard_space_is_what_the_regressor_sees(margin):
    X, y = margin.runs()
    solver = solver_for(margin, LinearRegression(), space="standard").fit(X, y)
    expected = LinearRegression().fit(margin.inputs.to_standard(X), y)
    assert_allclose(solver.estimator_.estimators_[0].coef_, expected.coef_)


def test_empirical_inputs_end_a_pipeline():
    X = np.random.default_rng(0).normal([20, 10], [3, 4], (300, 2))
    solver = SurrogateReliability(inputs="empirical", random_state=0)
    make_pipeline(StandardScaler(), solver).fit(X, X[:, 0] - X[:, 1])
    assert solver.beta_ == pytest.approx(2.0, abs=0.25)


def test_searches_go_around_and_inside(margin):
    X, y = margin.runs()
    around = GridSearchCV(
        solver_for(margin, Ridge()), {"estimator__alpha": [1e-6, 5]}, cv=2
    )
    assert around.fit(X, y).best_params_ == {"estimator__alpha": 1e-6}
    inside = solver_for(margin, GridSearchCV(Ridge(), {"alpha": [1e-6, 50]}, cv=2))
    for solver in (around.best_estimator_, inside.fit(X, y)):
        assert solver.pf_ == pytest.approx(margin.pf, rel=0.03)


@pytest.mark.parametrize(("multioutput", "n_clones"), [("separate", 4), ("joint", 1)])
def test_systems(multioutput, n_clones):
    problem = load_problem("parallel_linear")
    X = problem.inputs.sample(15, random_state=0)
    y = np.asarray(problem.limit_state(*X.T))
    solver = solver_for(
        problem, LinearRegression(), system="parallel", multioutput=multioutput
    )
    assert solver.fit(X, y).pf_ == pytest.approx(problem.pf, rel=0.03)
    assert len(solver.estimator_.estimators_) == n_clones
    with pytest.raises(ValueError, match="SVR does not"):
        solver.set_params(estimator=SVR(), multioutput="joint").fit(X, y)


def test_pf_without_inputs_says_what_is_missing(margin):
    with pytest.raises(AttributeError, match="inputs='empirical'"):
        SurrogateReliability().fit(*margin.runs()).pf_  # noqa: B018


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda X, y: (X * [1e6, 1], y), "'r'.*units"),
        (lambda X, y: (pd.DataFrame(X, columns=["r", "load"]), y), "load"),
        (lambda X, y: (X * [1, np.nan], y), "'s'"),
        (lambda X, y: (X, np.r_[y[:-1], np.nan]), "NaN in row 29"),
        (lambda X, y: (X, y[1:]), "30 rows"),
    ],
)
def test_bad_runs_are_named_and_lose_nothing(margin, spoil, message):
    solver = solver_for(margin).fit(*margin.runs())
    before = solver.pf_
    with pytest.raises(InputError, match=message):
        solver.fit(*spoil(*margin.runs()))
    assert solver.pf_ == before


@pytest.mark.parametrize("routing", [False, True])
def test_std_is_reached_through_wrappers(margin, routing):
    X, y = margin.runs()
    y = y + 20 * np.sin(X[:, 0] / 30)
    inner = make_pipeline(StandardScaler(), KrigingRegressor())
    scaled = TransformedTargetRegressor(inner, transformer=StandardScaler())
    search = GridSearchCV(scaled, {"check_inverse": [True]}, cv=2).fit(X, y)
    expected = KrigingRegressor().fit(X, y).predict(X + 9, return_std=True)
    with sklearn.config_context(enable_metadata_routing=routing):
        assert_allclose(predict_with_std(search, X + 9), expected, rtol=0.05)
    assert predict_with_std(make_pipeline(Ridge()).fit(X, y), X) is None
    assert predict_with_std(BayesianRidge().fit(X, y), X)[1].min() > 0


def test_round_inputs_are_not_taken_for_rounded_results(margin):
    X = np.round(margin.runs(40)[0], -1)
    solver = solver_for(margin).fit(X, X[:, 0] - X[:, 1])
    assert solver.pf_ == pytest.approx(margin.pf, rel=0.03)


def test_a_result_rounded_to_zero_fails(margin):
    X, y = margin.runs(200)
    solver = solver_for(margin).fit(X, 2 * np.round(y / 2))
    # Failure is r - s < 1, so the surrogate crosses zero there.
    assert solver.predict([[160, 159]]) == pytest.approx([0], abs=0.3)
