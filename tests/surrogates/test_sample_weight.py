"""Weights act as repeats of rows, and reach the regressors through routing."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import approx_fprime
from sklearn import clone, config_context
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

from sklearn_relia import surrogates as ours
from sklearn_relia.recipes._near_limit_state import LimitStateMultiGene
from sklearn_relia.surrogates._kriging._smooth._likelihood import Likelihood
from sklearn_relia.surrogates._weights import DistinctRows

rng = np.random.default_rng(0)
X, NEW = rng.normal(size=(2, 40, 2))
y = X[:, 0] + 0.5 * X[:, 1] ** 2 + 0.3 * rng.normal(size=40)
COUNTS = rng.integers(0, 5, 40)
WEIGHTS = rng.uniform(0.2, 3, 40)

SINGLE = [
    ours.CascadeForwardRegressor(max_iter=30, random_state=0),
    ours.FeedForwardRegressor(max_iter=30, random_state=0),
    ours.KrigingRegressor(),
    ours.MultiGeneRegressor(generations=5, random_state=0),
    ours.PolynomialChaosRegressor(),
    ours.RadialBasisRegressor(),
    ours.ResponseSurfaceRegressor(),
    ours.SOMCascadeRegressor(max_iter=30, random_state=0),
    ours.ScreenedELMRegressor(random_state=0),
]
ENSEMBLES = [
    ours.CommitteeRegressor(random_state=0),
    ours.InverseRMSEEnsemble(random_state=0).set_params(
        network1__max_iter=30, network2="drop"
    ),
]


def each(models):
    return pytest.mark.parametrize("model", models, ids=lambda m: type(m).__name__)


def predicted(model, *data, **params):
    return clone(model).fit(*data, **params).predict(NEW)


# Settings that add a random step, or a step that reads the rows' values.
OTHERS = [
    ours.FeedForwardRegressor(max_iter=30, early_stopping=True, random_state=0),
    ours.KrigingRegressor(n_restarts=2, random_state=0),
    ours.CommitteeRegressor(ours.ResponseSurfaceRegressor(), random_state=0),
    ours.CommitteeRegressor(resampling="bootstrap", random_state=0),
    LimitStateMultiGene(generations=5, random_state=0),
]


@each(SINGLE + ENSEMBLES + OTHERS)
def test_counts_are_repeats_in_any_unit_and_order(model):
    rows = np.random.default_rng(1).permutation(np.arange(40).repeat(COUNTS))
    repeated = predicted(model, X[rows], y[rows])
    assert_allclose(predicted(model, X, y, COUNTS / 1024), repeated, atol=1e-9)


@given(st.lists(st.integers(1, 9), min_size=2, max_size=12), st.randoms())
def test_distinct_rows_are_the_same_to_the_last_bit(counts, random):
    n = len(counts)
    rows = np.arange(n).repeat(counts)
    # Rows that all count alike keep their order, so only the others are shuffled.
    if len(set(counts)) > 1:
        rows = np.array(random.sample(list(rows), len(rows)))
    weighted = DistinctRows.of(X[:n], y[:n], np.array(counts, float))
    repeated = DistinctRows.of(X[rows], y[rows], None)
    assert_array_equal(rows[repeated.first], weighted.first)
    assert_array_equal(repeated.weights, weighted.weights)
    assert_allclose(
        weighted.weights, np.divide(counts, np.mean(counts))[weighted.first]
    )
    assert_array_equal(rows[repeated.first[repeated.group]], rows)


@pytest.mark.parametrize("weight", [1.0, 0.3, 1e308])
def test_rows_that_count_alike_keep_their_order(weight):
    rows = np.tile(np.arange(40), 2)
    distinct = DistinctRows.of(X[rows], y[rows], np.full(80, weight))
    assert_array_equal(distinct.first, np.arange(40))
    assert_array_equal(distinct.weights, 1)


@each(ENSEMBLES)
def test_ensembles_leave_out_rows_of_zero_weight(model):
    kept = COUNTS > 0
    expected = predicted(model, X[kept], y[kept])
    assert_allclose(predicted(model, X, y, 1.0 * kept), expected)


@each(SINGLE + ENSEMBLES)
def test_light_rows_hardly_count(model):
    light = np.arange(40) % 4 == 0
    fit = predicted(model, X, y + 5 * light, np.where(light, 1e-4, 1))
    # Equal weights would raise the fit by 1.25.
    assert abs(np.median(fit - NEW[:, 0] - 0.5 * NEW[:, 1] ** 2)) < 0.3


@each(SINGLE)
def test_one_row_repeated(model):
    if not isinstance(model, ours.RadialBasisRegressor):
        assert_allclose(predicted(model, np.ones((5, 2)), np.full(5, 3.0)), 3)


@pytest.mark.parametrize(
    ("model", "degree"),
    [
        (ours.ResponseSurfaceRegressor(shrink=False), 2),
        (
            ours.PolynomialChaosRegressor(
                degree=2, truncation=1, solver="least_squares"
            ),
            2,
        ),
        (ours.RadialBasisRegressor(degree=1, smoothing=1e10), 1),
        (ours.FeedForwardRegressor((), solver="lm", tol=0, max_iter=30), 1),
        (ours.FeedForwardRegressor((), solver="lbfgs", tol=0, max_iter=5), 1),
    ],
)
def test_weighted_least_squares(model, degree):
    terms = PolynomialFeatures(degree).fit_transform
    expected = LinearRegression().fit(terms(X), y, WEIGHTS).predict(terms(NEW))
    if "random_state" in model.get_params():
        model = clone(model).set_params(random_state=0)
    assert_allclose(predicted(model, X, y, WEIGHTS), expected, atol=1e-5)


def test_weights_divide_the_noise_of_kriging():
    model = ours.KrigingRegressor(
        trend="constant", kernel="squared_exponential", length_scale=2.0, noise=0.3
    ).fit(X, y, WEIGHTS)
    output = model._outputs[0]
    kernel = output.best.variance * output.scale**2 * RBF(2.0) + ConstantKernel(1e6)
    noise = 0.3**2 * WEIGHTS.mean() / WEIGHTS
    rival = GaussianProcessRegressor(kernel, alpha=noise, optimizer=None).fit(X, y)
    assert_allclose(model.predict(NEW, True), rival.predict(NEW, True), atol=1e-4)


@pytest.mark.parametrize("noise", [None, 0.3])
def test_gradient_of_the_weighted_likelihood(noise):
    likelihood = Likelihood(X, y, "matern52", "auto", None, noise, weights=WEIGHTS)
    theta = likelihood.start(log_nugget=-2)
    expected = approx_fprime(theta, lambda t: likelihood(t)[0], 1e-6)
    assert_allclose(likelihood(theta)[1], expected, atol=1e-4)


@pytest.mark.parametrize(
    ("weights", "message"),
    [(-WEIGHTS, "Negative"), (WEIGHTS * np.nan, "NaN"), (np.eye(40)[0], "at least 2")],
)
@each([ours.ResponseSurfaceRegressor(), *ENSEMBLES])
def test_bad_weights(model, weights, message):
    with pytest.raises(ValueError, match=message):
        clone(model).fit(X, y, weights)


@each([ours.ResponseSurfaceRegressor(), ours.CommitteeRegressor(random_state=0)])
def test_routing_through_a_pipeline_and_a_search(model):
    expected = predicted(model, X, y, WEIGHTS)
    with config_context(enable_metadata_routing=True):
        last = clone(model).set_fit_request(sample_weight=True)
        last.set_score_request(sample_weight=True)
        scaler = StandardScaler().set_fit_request(sample_weight=False)
        search = GridSearchCV(
            make_pipeline(scaler, last), {}, cv=2, error_score="raise"
        )
        assert_allclose(predicted(search, X, y, sample_weight=WEIGHTS), expected)


def test_default_members_request_the_weights():
    model = ours.InverseRMSEEnsemble(random_state=0)
    with config_context(enable_metadata_routing=True):
        routed = predicted(model, X[:15], y[:15], WEIGHTS[:15])
    assert_allclose(routed, predicted(model, X[:15], y[:15], WEIGHTS[:15]))


@pytest.mark.parametrize(
    "wrap",
    [
        lambda member: ours.CommitteeRegressor(member, random_state=0),
        lambda member: ours.InverseRMSEEnsemble([("a", member)], random_state=0),
    ],
)
def test_members_get_the_weights_only_if_they_ask(wrap):
    plain = wrap(LinearRegression())
    weighted, unweighted = predicted(plain, X, y, WEIGHTS), predicted(plain, X, y)
    assert np.abs(weighted - unweighted).max() > 0.01
    with config_context(enable_metadata_routing=True):
        with pytest.raises(UnsetMetadataPassedError):
            plain.fit(X, y, WEIGHTS)
        # Unequal weights sort the rows, and so change a committee's folds.
        deaf = wrap(LinearRegression().set_fit_request(sample_weight=False))
        ignored = predicted(deaf, X, y, WEIGHTS[::-1] + 1)
        assert np.abs(ignored - unweighted).max() < np.abs(ignored - weighted).max()
        for asks, expected in (True, weighted), (False, ignored):
            member = LinearRegression().set_fit_request(sample_weight=asks)
            for model in wrap(member), wrap(make_pipeline(member)):
                assert_allclose(predicted(model, X, y, WEIGHTS), expected)


def test_held_out_errors_are_weighted_and_frames_survive():
    frame = pd.DataFrame(X, columns=["a", "b"], index=np.arange(40)[::-1])
    weights = np.tile([1, 1e-12, 1, 0], 10)
    model = ours.InverseRMSEEnsemble([("a", LinearRegression())], random_state=0)
    model.fit(frame, X[:, 0] + (weights < 1), weights)
    assert model.errors_[0] < 1e-5
    assert list(model.estimators_[0].feature_names_in_) == ["a", "b"]
