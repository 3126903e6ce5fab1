import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from sklearn.linear_model import HuberRegressor, Ridge
from sklearn.model_selection import GridSearchCV

from sklearn_relia import InputModel, SurrogateReliability
from sklearn_relia.inputs import normal
from sklearn_relia.learning import LatinHypercube
from sklearn_relia.metrics import (
    correlation_coefficient,
    limit_state_error,
    limit_state_scorer,
    relative_beta_error,
)

INPUTS = InputModel([normal(mean=0, std=1)] * 2)
TRUE, PREDICTED = np.random.default_rng(0).normal(size=(2, 30, 2))


def test_error_has_its_closed_form():
    assert limit_state_error([2, -2], [2, -2]) == 0
    assert limit_state_error([2, -2], [-2, 2]) == pytest.approx(0.5)
    assert limit_state_error([np.inf], [-np.inf]) == pytest.approx(1)
    assert limit_state_error([2, 2], [2, 0], sample_weight=[0, 1]) == pytest.approx(
        0.25
    )
    assert limit_state_error([0, 0], [7, 7]) == pytest.approx(0.25)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.floats(-30, 30), st.floats(-30, 30))
def test_units_of_each_mode_cancel(first, second):
    units = 10.0 ** np.array([first, second])
    assert limit_state_error(TRUE * units, PREDICTED * units) == pytest.approx(
        limit_state_error(TRUE, PREDICTED)
    )


@pytest.mark.parametrize("seed", range(3))
def test_scorer_picks_a_better_pf_than_r2(seed):
    # g is a plane with beta = 2.5, but for a step up far on the safe side.
    X = LatinHypercube(120, random_state=seed).generate(INPUTS)
    y = 2.5 - X[:, 0] + 10 * (X[:, 0] < -2)
    errors = []
    for scoring in (limit_state_scorer, "r2"):
        search = GridSearchCV(
            HuberRegressor(max_iter=1000),
            {"epsilon": [1.1, 100]},
            scoring=scoring,
            cv=3,
        )
        plane = search.fit(X, y).best_estimator_
        beta = plane.intercept_ / np.linalg.norm(plane.coef_)
        errors.append(abs(stats.norm.sf(beta) / stats.norm.sf(2.5) - 1))
    assert errors[0] < 0.2 < 1 < errors[1]


@pytest.mark.parametrize("system", [None, "series"])
def test_search_around_and_inside_a_solver(system):
    X = LatinHypercube(20, random_state=0).generate(INPUTS)
    y = (3 - X) * [1, 1e6] if system else 3 - X[:, 0]
    alphas, options = [100, 1e-6], {"scoring": limit_state_scorer, "cv": 2}
    around = GridSearchCV(
        SurrogateReliability(Ridge(), system=system),
        {"estimator__alpha": alphas},
        **options,
    ).fit(X, y)
    assert around.best_index_ == 1
    assert -1e-4 < around.best_score_ <= 0
    search = GridSearchCV(Ridge(), {"alpha": alphas}, **options)
    inside = SurrogateReliability(search, system=system, multioutput="joint").fit(X, y)
    assert inside.estimator_.estimators_[0].best_index_ == 1


def test_correlation_is_pearsons():
    expected = stats.pearsonr(TRUE, PREDICTED).statistic.mean()
    assert correlation_coefficient(TRUE, PREDICTED) == pytest.approx(expected)
    assert np.isnan(correlation_coefficient([1, 2, 3], [0.1] * 3))


def test_beta_error():
    errors = relative_beta_error(stats.norm.sf(4), [*stats.norm.sf([3, 5]), 0])
    assert errors == pytest.approx([0.25, 0.25, np.inf])
    with pytest.raises(ValueError, match="pf_true"):
        relative_beta_error(2.5, 0.1)
    with pytest.raises(ValueError, match="pf_pred"):
        relative_beta_error(0.1, 2.5)


@pytest.mark.parametrize("measure", [limit_state_error, correlation_coefficient])
def test_bad_values_are_named(measure):
    with pytest.raises(ValueError, match="y_pred contains NaN"):
        measure([1, 2], [1, np.nan])
    with pytest.raises(ValueError, match="rows and modes"):
        measure(TRUE, PREDICTED[:, 0])
