import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline

from sklearn_relia.surrogates import (
    InverseRMSEEnsemble,
    KrigingRegressor,
    SOMCascadeRegressor,
)

X = np.random.default_rng(0).normal(size=(50, 2)) * 1000
y = X[:, 0]
SPAN = np.ptp(norm(scale=y.std(ddof=1)).ppf([0.01, 0.99]))


class Biased(RegressorMixin, BaseEstimator):
    """Misses y by `error` on the paper's scale."""

    def __init__(self, error=0.0):
        self.error = error

    def fit(self, X, y):
        self.n_rows_ = len(X)
        return self

    def predict(self, X):
        return X[:, 0] + self.error * SPAN


def ensemble(*errors, **params):
    members = [(f"m{k}", Biased(error)) for k, error in enumerate(errors)]
    return InverseRMSEEnsemble(members, random_state=0, **params).fit(X, y)


def test_weights_are_inverse_rmse_with_a_minimum_of_30():
    model = ensemble(0.01, 1 / 31, 1 / 29, np.nan)
    assert_allclose(model.errors_, [0.01, 1 / 31, 1 / 29, np.inf])
    assert_allclose(model.weights_, [100, 31, 0, 0])
    assert_allclose(model.predict(X), y + SPAN * 2 / 131)
    assert model.meets_min_weight_


def test_all_are_kept_and_flagged_when_none_is_good_enough():
    model = ensemble(0.1, 0.2)
    assert_allclose(model.weights_, [10, 5])
    assert not model.meets_min_weight_


def test_an_exact_member_takes_over():
    assert_allclose(ensemble(0.0, 0.01).predict(X), y)


@pytest.mark.parametrize(("refit", "n_rows"), [(True, 50), (False, 35)])
def test_refit(refit, n_rows):
    assert ensemble(0.01, refit=refit).named_estimators_.m0.n_rows_ == n_rows


def test_memorising_repeated_rows_earns_no_weight():
    noise = np.random.default_rng(1).normal(size=50)
    model = InverseRMSEEnsemble([("memory", KNeighborsRegressor(1))], random_state=0)
    assert model.fit(np.tile(X, (9, 1)), np.tile(noise, 9)).weights_[0] < 10


def test_default_members_are_the_papers_and_follow_the_seed():
    model = InverseRMSEEnsemble(random_state=0).set_params(network1__max_iter=7)
    first, second, kriging = model.fit(X, y).estimators_
    assert type(first) is type(second) is SOMCascadeRegressor
    assert type(kriging) is KrigingRegressor
    assert first.n_iter_ == 7
    assert first.random_state != second.random_state
    assert_array_equal(clone(model).fit(X, y).predict(X), model.predict(X))


def test_members_are_reached_by_name():
    model = InverseRMSEEnsemble([("a", Ridge()), ("b", Ridge())], random_state=0)
    model.set_params(a=Ridge(5), a__tol=0.5, b="drop")
    assert (model.get_params()["a__alpha"], model.get_params()["a__tol"]) == (5, 0.5)
    search = GridSearchCV(model, {"a__alpha": [1e12, 1.0]}, cv=2).fit(X, y)
    assert search.best_params_ == {"a__alpha": 1.0}
    assert list(search.best_estimator_.named_estimators_) == ["a"]


def test_members_see_column_names():
    table = pd.DataFrame(X, columns=["load", "span"], index=np.arange(50)[::-1])
    pick = make_column_transformer(("passthrough", ["load"]))
    model = InverseRMSEEnsemble([("line", make_pipeline(pick, LinearRegression()))])
    assert_allclose(model.fit(table, y).predict(table), y)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ([], "estimators must be"),
        ([Ridge()], "estimators must be"),
        ([("a", "drop")], "estimators must be"),
        ([("a", Ridge()), ("a", Ridge())], "distinct names"),
        ([("refit", Ridge())], "not parameters"),
        ([("a", "ridge")], "'a' is not a regressor"),
        ([("a", Biased(np.nan))], "No member gave finite"),
    ],
)
def test_bad_members(members, message):
    with pytest.raises(ValueError, match=message):
        InverseRMSEEnsemble(members).fit(X, y)


def test_too_few_rows():
    with pytest.raises(ValueError, match="3 distinct rows"):
        InverseRMSEEnsemble().fit(X[:2], y[:2])
