"""A regressor that predicts unseen runs saves calls; a bad one does no harm."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.dummy import DummyRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from sklearn_relia import ActiveReliability, SurrogateReliability
from sklearn_relia.datasets import load_problem
from sklearn_relia.learning import LatinHypercube
from sklearn_relia.surrogates import AveragedKrigingRegressor

BEAM, TRUSS = load_problem("rc_beam"), load_problem("truss_10_bar")


def terms(X):
    a, b, c, d = np.asarray(X).T
    return np.c_[a * b, (a * b) ** 2 / c, d]


# The g of rc_beam is linear in these terms.
EXACT = make_pipeline(FunctionTransformer(terms), LinearRegression())


class Formula(RegressorMixin, BaseEstimator):
    def __init__(self, function):
        self.function = function

    def fit(self, X=None, y=None):
        self.fitted_ = True
        return self

    def predict(self, X):
        return self.function(np.asarray(X))


def frozen(function):
    return FrozenEstimator(Formula(function).fit())


def rough_truss(X):
    # g scatters by about 40.
    return 1.1 * TRUSS.limit_state(*X.T) + 4 * np.sin(TRUSS.inputs.to_standard(X)[:, 0])


def solver_for(problem, estimator=None, **params):
    params = {"limit_state": problem.limit_state, "random_state": 0, **params}
    return ActiveReliability(estimator, inputs=problem.inputs, **params)


def holds(interval, problem):
    return interval[0] < problem.pf < interval[1]


def test_an_exact_regressor_needs_only_the_design_and_the_testing_runs():
    solver = solver_for(BEAM, EXACT).fit()
    assert solver.converged_
    assert holds(solver.pf_interval_, BEAM)
    assert solver.n_calls_ <= 16 < solver_for(BEAM).fit().n_calls_
    assert "Pipeline(LinearRegression) has a weight of 100 %" in solver.report()


def test_a_rough_frozen_model_saves_calls_and_is_named():
    with pytest.warns(ConvergenceWarning, match=r"FrozenEstimator\(Formula\) gives Pf"):
        solver = solver_for(TRUSS, frozen(lambda X: rough_truss(X) + 4)).fit()
    assert solver.n_calls_ <= 0.7 * solver_for(TRUSS).fit().n_calls_
    assert not solver.converged_
    assert solver.reference_estimate_.converged
    assert holds(solver.reference_estimate_.interval, TRUSS)
    assert holds(solver.pf_interval_, TRUSS)
    assert_allclose(solver.predict(solver.X_), rough_truss(solver.X_) + 4)


def test_a_prior_mean_of_the_posterior_gives_the_corrected_pf():
    posterior = AveragedKrigingRegressor(prior_mean=rough_truss)
    solver = solver_for(TRUSS, posterior=posterior).fit()
    assert solver.converged_
    assert solver.n_calls_ <= 25
    assert holds(solver.pf_interval_, TRUSS)
    again = pickle.loads(pickle.dumps(solver.estimator_))
    assert_array_equal(again.predict(solver.X_), solver.predict(solver.X_))


def test_a_model_that_is_right_except_near_failure_is_found_out(margin):
    def optimist(X):
        g = X[:, 0] - X[:, 1]
        return np.maximum(g, 0.5 * g + 10)

    with pytest.warns(ConvergenceWarning):
        solver = ActiveReliability(
            frozen(optimist), limit_state=margin, inputs=margin.inputs, random_state=0
        ).fit()
    assert solver.pf_ < 0.5 * margin.pf
    assert holds(solver.reference_estimate_.interval, margin)


def test_a_formula_helps_where_the_runs_give_only_signs():
    problem = load_problem("oscillator")
    X = LatinHypercube(40, spread=2, random_state=0).generate(problem.inputs)
    test = LatinHypercube(400, spread=2, random_state=1).generate(problem.inputs)

    def n_wrong(prior_mean):
        model = AveragedKrigingRegressor(
            problem.inputs, prior_mean=prior_mean, random_state=0
        )
        model.fit(X, np.sign(problem.limit_state(*X.T)))
        return np.sum(model.predict(test) * problem.limit_state(*test.T) < 0)

    assert n_wrong(lambda X: problem.limit_state(*X.T) + 0.2) < 0.6 * n_wrong(None)


@pytest.mark.parametrize("regressor", [KNeighborsRegressor(1), DummyRegressor()])
def test_a_regressor_that_only_remembers_the_runs_gets_no_weight(regressor):
    X = LatinHypercube(25, random_state=0).generate(BEAM.inputs)
    solver = SurrogateReliability(regressor, inputs=BEAM.inputs, random_state=0)
    with pytest.warns(ConvergenceWarning, match=type(regressor).__name__):
        solver.fit(X, BEAM.limit_state(*X.T))
    assert solver.estimator_.posterior_.prior_weight_ < 0.2
    assert holds(solver.reference_estimate_.interval, BEAM)
    assert "No failure was found" not in solver.estimate_.message


def test_a_biased_regressor_is_not_converged_at_the_end_of_its_interval():
    class Biased(LinearRegression):
        def predict(self, X):
            return super().predict(X) - 7.5

    biased = make_pipeline(FunctionTransformer(terms), Biased())
    with pytest.warns(ConvergenceWarning, match=r"Pipeline\(Biased\)"):
        solver = solver_for(BEAM, biased).fit()
    low, high = solver.pf_interval_
    assert (high - low) / 2 < solver.tol * solver.pf_ < solver.pf_ - low
    assert not solver.converged_
    assert solver.n_calls_ < 25


def test_without_own_parts_the_reference_is_the_result(margin):
    solver = SurrogateReliability(inputs=margin.inputs).fit(*margin.runs())
    assert solver.reference_estimate_.interval == solver.pf_interval_
    assert "Reference" not in solver.report()


@pytest.mark.parametrize(
    "estimator", [EXACT, frozen(lambda X: 1.1 * BEAM.limit_state(*X.T) + X[:, 3] / 50)]
)
def test_a_resumed_study_makes_the_same_runs(tmp_path, estimator):
    one = solver_for(BEAM, estimator, limit_state=None)
    for _ in range(4):
        X = one.ask()
        one.tell(X, BEAM.limit_state(*X.T))
        resumed = solver_for(BEAM, estimator, limit_state=None, journal=tmp_path / "j")
        assert_array_equal(resumed.ask(), X)
        resumed.tell(X, BEAM.limit_state(*X.T))
    assert resumed.reference_estimate_.interval == one.reference_estimate_.interval
    assert one.estimator_.posterior_.prior_weight_ > 0.5


def test_a_prior_mean_of_the_wrong_shape_is_refused():
    model = AveragedKrigingRegressor(prior_mean=lambda X: X)
    with pytest.raises(ValueError, match="prior_mean must return shape"):
        model.fit(np.eye(3), [1, 2, 3])
