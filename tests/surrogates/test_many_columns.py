"""The default posterior on more columns than get a model each."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.optimize import approx_fprime

from sklearn_relia.inputs import InputModel, gumbel, lognormal, normal
from sklearn_relia.learning import Observations, Points
from sklearn_relia.surrogates import AveragedKrigingRegressor
from sklearn_relia.surrogates._kriging._model_average import ModelAverage
from sklearn_relia.surrogates._kriging._shared._shared_likelihood import (
    SharedLikelihood,
)

INPUTS = InputModel([normal(mean=0, std=1)] * 3)
ANGLES = np.linspace(0, np.pi / 2, 40)
RUNS, FRESH = np.split(1.5 * np.random.default_rng(0).standard_normal((230, 3)), [30])


def fan(X):
    along = X[:, :2] @ [np.cos(ANGLES), np.sin(ANGLES)]
    return 2 - along + np.sin(along) / 2 + X[:, 2:] ** 2 / 20


def fitted(Y, X=RUNS, inputs=INPUTS, **params):
    return AveragedKrigingRegressor(inputs, random_state=0, **params).fit(X, Y)


def with_own_model(model):
    return [j for j, e in enumerate(model.estimators_) if isinstance(e, ModelAverage)]


@pytest.fixture(scope="module")
def model():
    return fitted(fan(RUNS))


@pytest.mark.parametrize("kernel", ["squared_exponential", "matern52"])
def test_gradient_of_the_likelihood(kernel):
    rng, Y = np.random.default_rng(0), fan(RUNS)[:, ::10]
    likelihood = SharedLikelihood(RUNS, rng.standard_normal((3, 4)), kernel)
    theta = np.r_[likelihood.start[:-1], -4] + 0.3 * rng.standard_normal(10)
    expected = approx_fprime(theta, lambda t: likelihood(t, Y)[0], 1e-6)
    assert_allclose(likelihood(theta, Y)[1], expected, atol=1e-3)


def test_similar_columns_share_a_model_that_knows_its_error(model):
    assert len(set(map(id, model.estimators_))) <= 8
    mean, std = model.predict(FRESH, return_std=True)
    error = np.abs(mean - fan(FRESH))
    assert np.median(error) < 0.02 * fan(FRESH).std()
    assert np.mean(error < 3 * std) > 0.95
    assert_allclose(model.predict(FRESH), mean)


def test_draws_have_the_predicted_error_and_neighbours_share_it(model):
    points = Points(INPUTS, X=FRESH[:20])
    draws = model.sample(points, 4000, np.random.default_rng(0))
    mean, std = model.mean_and_std(points)
    assert draws.shape == (4000, 20, 40)
    z = (draws - mean) / std
    assert np.median(np.mean(z**2, axis=0)) == pytest.approx(1, abs=0.1)
    together = np.mean(z[..., 1:] * z[..., :-1], axis=(0, 1))
    assert np.median(together) > 0.9
    # Under different kernels they err less alike; independent draws give 0 +- 0.02.
    assert together.min() > 0.1


def test_units_of_a_column_do_not_matter(model):
    units = 2.0 ** np.random.default_rng(0).integers(-30, 30, 40)
    mean, std = model.predict(FRESH, return_std=True)
    other = fitted(fan(RUNS) * units).predict(FRESH) / units
    assert (np.abs(other - mean) < 0.1 * std).all()


def test_products_of_inputs_are_learned_from_few_runs():
    load = gumbel(mean=10, coef_of_variation=0.2)
    inputs = InputModel([load, load, lognormal(mean=10, coef_of_variation=0.1)])
    powers = np.random.default_rng(0).uniform(0.5, 1.5, (3, 12)) * [[1], [1], [-1]]

    def g(X):
        utilisation = np.exp(np.log(X / 10) @ powers) / 2
        return np.hstack([1 - utilisation, 1e6 * (1 / utilisation - 1)])

    X, fresh = inputs.to_physical(RUNS[:15]), inputs.to_physical(FRESH)
    error = fitted(g(X), X, inputs).predict(fresh) - g(fresh)
    assert np.median(np.abs(error) / g(fresh).std(axis=0)) < 1e-3


def test_far_column_is_predicted_and_taken_up_when_a_run_brings_it_near():
    def g(X):
        Y = fan(X) + np.r_[0, np.full(39, 100)]
        Y[:, 7] -= 110 * (X[:, 2] > 5)
        return Y

    model = fitted(g(RUNS))
    assert with_own_model(model) == [0]
    assert len(set(map(id, model.estimators_))) == 2
    assert np.median(np.abs(model.predict(FRESH) - g(FRESH))) < 0.1
    X = np.vstack([RUNS, [0, 0, 6]])
    model.update(Observations(INPUTS, X, g(X)))
    assert with_own_model(model) == [0, 7]
    assert model.predict(X[-1:])[0, 7] < 0


def test_column_that_grows_exponentially_is_not_taken_for_far():
    Y = fan(RUNS) + np.r_[0, np.full(39, 100)]
    Y[:, 5] = 1 - np.exp(RUNS[:, 2] - RUNS[:, 2].max() - 2)
    assert with_own_model(fitted(Y)) == [0, 5]


def test_columns_with_repeated_values_get_their_own_model_if_they_matter():
    Y = fan(RUNS)
    Y[:, 3], Y[:, 20] = np.minimum(Y[:, 3], 1), np.sign(Y[:, 20])
    Y[:, 30] = np.minimum(Y[:, 30], 1) + 1000
    assert with_own_model(fitted(Y)) == [3, 20]


def test_column_with_its_own_model_errs_with_its_neighbours():
    Y = fan(RUNS)
    Y[:, 3:5] = np.minimum(Y[:, 3:5], 3)
    model = fitted(Y)
    assert with_own_model(model) == [3, 4]
    draws = model.sample(Points(INPUTS, X=FRESH[:1]), 600, np.random.default_rng(0))
    assert stats.spearmanr(draws[:, 0, 3], draws[:, 0, 4]).statistic > 0.9


def test_columns_that_others_span_are_predicted_as_well():
    mixtures = np.random.default_rng(0).dirichlet(np.ones(3), 300).T
    X, Y = np.vstack([RUNS, FRESH]), fan(np.vstack([RUNS, FRESH]))[:, :3] @ mixtures
    model = fitted(Y[:30])
    mean, std = model.predict(X, return_std=True)
    assert_allclose(model.predict(X), mean, atol=1e-9)
    assert_allclose(mean[:30], Y[:30], atol=1e-2)
    assert np.mean(np.abs(mean - Y) < 3 * std) > 0.95


@pytest.mark.parametrize("inputs", [INPUTS, None])
@pytest.mark.parametrize(("n_runs", "n_constant"), [(2, 2), (3, 0), (12, 2), (12, 9)])
def test_constant_columns_and_few_runs(inputs, n_runs, n_constant):
    X, Y = RUNS[:n_runs], fan(RUNS[:n_runs])[:, :9]
    Y[:, :n_constant] = np.arange(n_constant)
    model = fitted(Y, X, inputs)
    draws = model.sample(Points(inputs, X=FRESH[:5]), 3, np.random.default_rng(0))
    assert np.isfinite(draws).all()
    assert np.isfinite(model.predict(FRESH, return_std=True)).all()
    assert_array_equal(draws[0, 0, :n_constant], np.arange(n_constant))
    assert_allclose(model.predict(X), Y, atol=0.05)


def test_more_rows_than_max_runs():
    model = fitted(fan(FRESH), FRESH, max_runs=40)
    assert np.median(np.abs(model.predict(RUNS) - fan(RUNS))) < 0.02
