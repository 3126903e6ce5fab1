"""The committee's members differ, and their spread is its std."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import make_column_transformer
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVR

from sklearn_relia.surrogates import (
    CommitteeRegressor,
    RadialBasisRegressor,
    ScreenedELMRegressor,
)

X, NEW = np.random.default_rng(0).normal(size=(2, 30, 3))
y = np.sin(2 * X[:, 0]) + X[:, 1] * X[:, 2]


@pytest.mark.parametrize("resampling", [None, "bootstrap"])
def test_mean_and_sample_std_even_of_a_seeded_base(resampling):
    base = make_pipeline(ScreenedELMRegressor(random_state=1))
    model = CommitteeRegressor(base, resampling=resampling, random_state=0).fit(X, y)
    votes = np.array([member.predict(NEW) for member in model.estimators_])
    mean, std = model.predict(NEW, return_std=True)
    assert len(np.unique(votes[:, 0])) == 5
    assert_allclose(mean, votes.sum(axis=0) / 5)
    assert_allclose(std**2, ((votes - mean) ** 2).sum(axis=0) / 4)
    assert_allclose(model.predict(NEW), mean)


def test_random_members_see_all_rows():
    base = ScreenedELMRegressor(ridge=0)
    model = CommitteeRegressor(base, random_state=0).fit(X, y)
    assert model.resampling_ is None
    assert_allclose([m.predict(X) for m in model.estimators_], [y] * 5, atol=1e-6)


@pytest.mark.parametrize(
    "base", [SVR(), Ridge(), Ridge(solver="sag"), RadialBasisRegressor()], ids=str
)
def test_members_differ_when_seeds_do_little_or_nothing(base):
    model = CommitteeRegressor(base, random_state=0).fit(X, y)
    assert model.resampling_ == "folds"
    assert np.median(model.predict(NEW, return_std=True)[1]) > 0.05 * y.std()


def test_folds_give_the_standard_error_of_a_mean():
    model = CommitteeRegressor(DummyRegressor(), n_members=30).fit(X, y)
    mean, std = model.predict(NEW, return_std=True)
    assert_allclose(mean, y.mean())
    assert_allclose(std, y.std(ddof=1) / np.sqrt(30))


@pytest.mark.parametrize("n_members", [6, 10])
def test_repeats_do_not_shrink_the_std(n_members):
    model = CommitteeRegressor(DummyRegressor(), n_members=n_members, random_state=0)
    model.fit(np.tile(X[:6], (4, 1)), np.tile(y[:6], 4))
    assert_allclose(model.predict(NEW, True)[1], y[:6].std(ddof=1) / np.sqrt(6))


def test_column_names_reach_the_members():
    frame = pd.DataFrame(X, columns=list("abc"), index=np.arange(30.0)[::-1])
    base = make_pipeline(
        make_column_transformer(("passthrough", ["b"])), LinearRegression()
    )
    model = CommitteeRegressor(base).fit(frame, 2 * frame["b"])
    assert_allclose(model.predict(frame), 2 * X[:, 1])


def test_several_outputs():
    model = CommitteeRegressor(LinearRegression()).fit(X, np.c_[y, -3 * y])
    mean, std = model.predict(NEW, return_std=True)
    assert_allclose(mean[:, 1], -3 * mean[:, 0])
    assert_allclose(std[:, 1], 3 * std[:, 0])


def test_clear_errors():
    with pytest.raises(ValueError, match="members are identical"):
        CommitteeRegressor(Ridge(), resampling=None).fit(X, y)
    with pytest.raises(ValueError, match="3 rows, too few"):
        CommitteeRegressor(Ridge()).fit(X[:3], y[:3])
