"""A wrapped regressor gets the data as they were given, whatever they hold."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats
from sklearn import config_context
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor as Trees
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import GammaRegressor, LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, PowerTransformer
from sklearn.svm import SVR
from skorch import NeuralNetRegressor

from sklearn_relia import ActiveReliability, InputModel, SurrogateReliability
from sklearn_relia.exceptions import InputError, ReliabilityWarning
from sklearn_relia.inputs import categorical, normal
from sklearn_relia.plotting import ParityDisplay
from sklearn_relia.solvers import _stored

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

SHARES = {"fixed": 0.5, "pinned": 0.3, "propped": 0.2}
GAINS = {"fixed": 6.0, "pinned": 0.0, "propped": 2.0}
INPUTS = InputModel(
    {
        "load": normal(mean=40, std=4),
        "strength": normal(mean=50, std=3),
        "support": categorical(SHARES),
    }
)
PF = sum(p * stats.norm.cdf(-(10 + GAINS[name]) / 5) for name, p in SHARES.items())


def table(n=150, seed=0):
    X = pd.DataFrame(INPUTS.sample(n, random_state=seed), columns=INPUTS.names)
    X = X.infer_objects()[["support", "strength", "load"]]
    return X, (X["strength"] - X["load"] + X["support"].map(GAINS)).to_numpy()


def linear():
    columns = make_column_transformer(
        (OneHotEncoder(), ["support"]), (SimpleImputer(), ["load", "strength"])
    )
    return make_pipeline(columns, LinearRegression())


class Spy(RegressorMixin, BaseEstimator):
    """Learns the load's effect, and keeps what it was given."""

    def fit(self, X, y, **params):
        self.X_, self.y_, self.params_, self.asked_ = X, y, params, []
        self.line_ = np.polyfit(np.asarray(X["load"], float), np.ravel(y), 1)
        return self

    def predict(self, X):
        self.asked_.append(X[:3])
        return np.polyval(self.line_, np.asarray(X["load"], float))


def fitted(solver):
    return solver.estimator_.estimators_[0]


@pytest.mark.parametrize("inputs", [None, "empirical", INPUTS])
@pytest.mark.parametrize("kind", ["str", "object", "category"])
def test_a_frame_arrives_as_it_was_given(inputs, kind):
    X, y = table()
    X = X.astype({"support": kind, "load": "float32"}).set_axis(range(7, 157))
    X.insert(0, "id", [f"beam {i}" for i in range(len(X))])
    X["built"] = pd.date_range("1970-01-01", periods=len(X))
    X.loc[[9, 20], "strength"], X.loc[30, "support"] = np.nan, None
    y, weights = y.astype("float32"), np.linspace(1, 2, len(X))
    solver = SurrogateReliability(Spy(), inputs=inputs, random_state=0)
    spy = fitted(solver.fit(X, y, sample_weight=weights))
    pd.testing.assert_frame_equal(spy.X_, X)
    np.testing.assert_array_equal(spy.y_, y, strict=True)
    np.testing.assert_array_equal(spy.params_["sample_weight"], weights)
    np.testing.assert_allclose(solver.predict(X), Spy().fit(X, y).predict(X))
    assert all(asked.dtypes.equals(X.dtypes) for asked in spy.asked_)
    assert list(solver.feature_names_in_) == list(X)


def test_polars_stays_polars():
    X, y = table()
    X = pl.DataFrame(X.to_dict("list")).cast({"support": pl.Enum([*SHARES])})
    solver = SurrogateReliability(Spy(), inputs="empirical", random_state=0).fit(X, y)
    assert fitted(solver).X_.equals(X)
    assert all(asked.schema == X.schema for asked in fitted(solver).asked_)


@pytest.mark.parametrize("inputs", ["empirical", INPUTS], ids=["empirical", "known"])
@pytest.mark.parametrize("estimator", [None, linear(), Ridge(1e-9)], ids=str)
def test_a_text_column_gives_the_exact_pf(inputs, estimator):
    solver = SurrogateReliability(estimator, inputs=inputs, random_state=0)
    solver.fit(*table(300))
    assert solver.pf_interval_[0] < PF < solver.pf_interval_[1]
    assert solver.pf_ == pytest.approx(PF, rel=0.05 if inputs is INPUTS else 0.5)
    shares = solver.by_category()["support"]
    assert list(shares) == ["pinned", "propped", "fixed"]


def test_gaps_an_id_and_a_threshold():
    X, y = table(120)
    X["id"] = [f"b{i}" for i in range(len(X))]
    X.loc[::40, "load"] = np.nan
    solver = SurrogateReliability(
        linear(), checks=lambda y: 5 - y, inputs=INPUTS, random_state=0
    ).fit(X, 5 - y)
    low, high = solver.reference_estimate_.interval
    assert 0.9 * PF < low < PF < high < 1.1 * PF
    assert "3 rows lack a value" in solver.report()
    assert len(solver.X_) == 117
    alone = linear().fit(X, 5 - y).predict(X)
    np.testing.assert_allclose(solver.predict(X[X.columns[::-1]]), alone)
    np.testing.assert_allclose(solver.predict_checks(X), 5 - alone)
    mean, std = solver.predict(X, return_std=True)
    np.testing.assert_allclose(mean, alone)
    assert std.shape == mean.shape
    assert ParityDisplay.from_estimator(solver).predicted.shape == (117,)


def test_a_column_that_matters_must_be_an_input():
    X, y = table()
    X["age"] = np.linspace(0, 1, len(X))
    columns = make_column_transformer(
        (OneHotEncoder(), ["support"]), remainder="passthrough"
    )
    solver = SurrogateReliability(make_pipeline(columns, Ridge()), inputs=INPUTS)
    with pytest.raises(InputError, match=r"\['age'\] of X are no inputs"):
        solver.fit(X, y - X["age"])
    X["age"] = [f"b{i}" for i in range(len(X))]
    with pytest.raises(InputError, match=r"\['age'\] of X are no inputs"):
        SurrogateReliability(inputs="empirical").fit(X, y)


def test_a_gap_is_named_where_nothing_can_take_it():
    X, y = table()
    X.loc[4, "load"] = np.nan
    with pytest.raises(InputError, match="column 'load', row 4"):
        SurrogateReliability(inputs="empirical").fit(X, y)


@pytest.mark.parametrize(
    "settings",
    [
        {"categorical_features": ["bolts"]},
        {"categorical_features": [1]},
        {"monotonic_cst": {"load": -1}},
    ],
    ids=str,
)
def test_settings_for_columns_keep_their_meaning(settings):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"load": rng.normal(40, 8, 200), "bolts": rng.choice(3, 200)})
    y = 80 - X["load"] * np.array([1.0, 0.55, 1.25])[X["bolts"]]
    trees = Trees(max_iter=10, **settings)
    found = SurrogateReliability(trees).fit(X, y).predict(X)
    np.testing.assert_array_equal(found, trees.fit(X, y).predict(X))


def test_a_validation_set_is_in_the_units_of_the_runs():
    rng = np.random.default_rng(0)
    X = rng.normal(400, 80, (200, 2))
    y = 1000 - X.sum(axis=1)
    trees = Trees(max_iter=20, early_stopping=True, random_state=0)
    held = {"X_val": X[100:], "y_val": y[100:]}
    expected = clone(trees).fit(X[:100], y[:100], **held).validation_score_
    inputs = InputModel([normal(mean=400, std=80)] * 2)
    solver = SurrogateReliability(trees, inputs=inputs).fit(X[:100], y[:100], **held)
    np.testing.assert_allclose(fitted(solver).validation_score_, expected)
    with config_context(enable_metadata_routing=True):
        trees.set_fit_request(X_val=True, y_val=True)
        both = {"X_val": X[100:], "y_val": np.c_[y, -y][100:]}
        solver = SurrogateReliability(trees, system="series")
        solver.fit(X[:100], np.c_[y, -y][:100], **both)
    np.testing.assert_allclose(fitted(solver).validation_score_, expected)


def test_a_bare_regressor_on_plain_numbers_still_gets_them_scaled():
    X = pd.DataFrame({"a": np.linspace(1e6, 2e6, 50), "b": np.arange(50) % 7})
    solver = SurrogateReliability(SVR(C=100)).fit(X, X["a"] * 1e-12)
    assert solver.space_ == "scaled"
    assert solver.score(X, X["a"] * 1e-12) > 0.98


@pytest.mark.parametrize(
    "regressor", [GammaRegressor(), make_pipeline(PowerTransformer("box-cox"), SVR())]
)
def test_what_refuses_scaled_data_gets_them_as_given(regressor):
    X = np.random.default_rng(0).uniform(1, 3, (40, 2))
    y = X.prod(axis=1)
    solver = SurrogateReliability(regressor, checks=lambda y: 9 - y).fit(X, y)
    np.testing.assert_allclose(solver.predict(X), regressor.fit(X, y).predict(X))


@pytest.mark.parametrize(
    ("X", "regressor"),
    [
        (sparse.random(12, 4, density=0.5, random_state=0), Ridge()),
        (
            ["long span", "short span", "deep"] * 4,
            make_pipeline(CountVectorizer(), Ridge()),
        ),
        (np.where(np.eye(12, 2), np.nan, np.arange(24).reshape(12, 2)), Trees()),
        ([["a", 1], ["b", 2]] * 6, make_pipeline(OneHotEncoder(), Ridge())),
    ],
    ids=["sparse", "texts", "gaps", "lists"],
)
def test_without_inputs_any_x_will_do(X, regressor):
    y = np.arange(12.0)
    solver = SurrogateReliability(regressor).fit(X, y)
    expected = regressor.fit(X, y).predict(X)
    np.testing.assert_allclose(solver.predict(X), expected)


def net(dtype):
    torch.manual_seed(0)
    module = torch.nn.Linear(2, 1, dtype=dtype)
    return NeuralNetRegressor(
        module, max_epochs=60, lr=0.05, train_split=None, verbose=0
    )


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_a_plain_skorch_net_learns(dtype):
    inputs = InputModel([normal(mean=0, std=1)] * 2)
    solver = ActiveReliability(
        estimator=net(dtype),
        limit_state=lambda X: 3 + X[:, 0] - X[:, 1],
        inputs=inputs,
        max_calls=8,
        random_state=0,
    ).fit()
    assert solver.beta_ == pytest.approx(3 / 2**0.5, abs=0.03)


def test_y_keeps_its_shape():
    X, y = table()
    with warnings.catch_warnings(action="ignore"):
        solver = SurrogateReliability(Spy()).fit(X, y[:, None])
    assert fitted(solver).y_.shape == (len(X), 1)


def test_a_search_around_the_solver_and_a_frozen_model():
    X, y = table()
    solver = SurrogateReliability(linear(), checks=lambda y: y)
    grid = {"estimator__linearregression__positive": [False, True]}
    best = GridSearchCV(solver, grid, cv=2).fit(X, y).best_estimator_
    assert best.score(X, y) == pytest.approx(1)
    frozen = FrozenEstimator(linear().fit(X, y))
    solver = SurrogateReliability(frozen, inputs=INPUTS, random_state=0).fit(X, y)
    assert solver.pf_ == pytest.approx(PF, rel=0.05)


def test_a_study_goes_on_from_a_table_in_its_form():
    X, y = table(12)
    X = X.astype({"support": "category"})

    def g(load, strength, support):
        return strength - load + np.array([GAINS[name] for name in support])

    solver = ActiveReliability(
        estimator=Spy(), limit_state=g, inputs=INPUTS, max_calls=3, random_state=0
    ).fit(X, y)
    assert len(fitted(solver).X_) == 15
    assert fitted(solver).X_.dtypes.equals(X.dtypes)


@pytest.mark.parametrize("inputs", [None, "empirical"])
def test_another_release_rebuilds_the_same_fit(inputs, monkeypatch):
    X, y = table()
    X["id"], X.loc[3, "load"] = [f"b{i}" for i in range(len(X))], np.nan
    solver = SurrogateReliability(linear(), inputs=inputs, random_state=0).fit(X, y)
    data = pickle.dumps(solver)
    np.testing.assert_array_equal(pickle.loads(data).predict(X), solver.predict(X))
    monkeypatch.setattr(_stored, "release", lambda: "later")
    np.testing.assert_allclose(pickle.loads(data).predict(X), solver.predict(X))


@settings(max_examples=20, deadline=None)
@given(
    st.lists(
        st.sampled_from(["float64", "float32", "int64", "Int32", "bool", "category"]),
        min_size=1,
        max_size=4,
    )
)
def test_points_come_in_the_types_of_the_table(types):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.integers(0, 3, (20, len(types)))).rename(columns=str)
    X = X.astype(dict(zip(X, types, strict=True))).assign(load=rng.normal(size=20))
    solver = SurrogateReliability(Spy(), space="physical").fit(X, X["load"])
    solver.estimator_.predict(solver.X_)
    assert fitted(solver).asked_[-1].astype(str).equals(X[:3].astype(str))


class TestEmpiricalCounts:
    @pytest.mark.parametrize("law", [stats.poisson(2), stats.nbinom(4, 0.6)])
    def test_a_count_stays_whole_and_keeps_its_tail(self, law):
        rng = np.random.default_rng(0)
        X = pd.DataFrame(
            {"trucks": law.rvs(2000, random_state=rng), "load": rng.normal(size=2000)}
        )
        top = X["trucks"].max() + 1
        solver = SurrogateReliability(Ridge(), inputs="empirical", random_state=0)
        solver.fit(X, top - X["trucks"] - X["load"])
        drawn = solver.inputs_.sample(100_000, random_state=0)[:, 0]
        assert not (drawn % 1).any()
        assert solver.inputs_.marginals["trucks"].sf(top) > 0
        k = np.arange(100)
        pf = law.pmf(k) @ stats.norm.sf(top - k)
        assert solver.pf_interval_[0] < pf < solver.pf_interval_[1]

    def test_a_rounded_measurement_stays_continuous(self):
        X = np.random.default_rng(0).normal(40, 8, (1000, 1)).round()
        solver = SurrogateReliability(Ridge(), inputs="empirical", random_state=0)
        solver.fit(X, 70 - X[:, 0])
        assert solver.inputs_.marginals["x0"].dist.name == "norm"

    def test_a_rare_flag_is_on_or_off(self):
        X = pd.DataFrame({"load": np.random.default_rng(0).normal(size=100)})
        X["cracked"] = X.index < 2
        solver = SurrogateReliability(inputs="empirical", random_state=0)
        solver.fit(X, 3 - X["load"] - X["cracked"])
        assert solver.inputs_.marginals["cracked"].pmf([0, 1]).tolist() == [0.98, 0.02]

    def test_a_category_that_moves_another_column_widens_the_interval(self):
        rng = np.random.default_rng(0)
        heavy = rng.random(5000) < 0.5
        X = pd.DataFrame({"road": np.where(heavy, "main", "side")})
        X["load"] = rng.normal(size=5000) + heavy
        solver = SurrogateReliability(Ridge(), inputs="empirical", random_state=0)
        with pytest.warns(ReliabilityWarning, match="depends on 'load'"):
            solver.fit(X, 5 - X["load"] - heavy)
        pf = (stats.norm.sf(3) + stats.norm.sf(5)) / 2
        assert not solver.converged_
        assert solver.pf_interval_[0] < pf < solver.pf_interval_[1]


def test_a_check_may_give_the_only_output_its_name():
    X, y = table()
    solver = SurrogateReliability(checks=lambda sag: 5 - sag, inputs=INPUTS)
    solver.set_params(random_state=0).fit(X, pd.Series(5 - y))
    assert solver.pf_ == pytest.approx(PF, rel=0.05)
