"""Parts written outside the package, with public names only."""

import numpy as np
import pytest
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

from sklearn_relia import ActiveReliability, Estimate, SurrogateReliability, learning
from sklearn_relia.datasets import load_problem
from sklearn_relia.methods import Method
from sklearn_relia.runs import LimitState
from sklearn_relia.surrogates import AveragedKrigingRegressor

PROBLEM = load_problem("convex_quadratic")
pytestmark = pytest.mark.filterwarnings("ignore:.*(optimal value|lbfgs|Predicted var)")


def solve(**parts):
    return ActiveReliability(
        limit_state=PROBLEM.limit_state, inputs=PROBLEM.inputs, random_state=0, **parts
    ).fit()


def holds(solver):
    return solver.pf_interval_[0] < PROBLEM.pf < solver.pf_interval_[1]


class GaussianProcessPosterior:
    def update(self, runs):
        kernel = ConstantKernel() * RBF(3.0, (0.5, 30))
        self.model = GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True)
        self.model.fit(runs.U, runs.y)
        return self

    def mean(self, points):
        return self.model.predict(points.U)

    def mean_and_std(self, points):
        return self.model.predict(points.U, return_std=True)

    def sample(self, points, n_draws, rng):
        mean, cov = self.model.predict(points.U, return_cov=True)
        return rng.multivariate_normal(mean, cov, n_draws, "ignore", method="eigh")


def test_a_posterior():
    posterior = GaussianProcessPosterior()
    assert isinstance(posterior, learning.Posterior)
    solver = solve(posterior=posterior)
    assert solver.converged_
    assert holds(solver)
    assert not vars(posterior)
    (fitted,) = solver.estimator_.estimators_
    np.testing.assert_allclose(
        solver.predict(solver.X_), fitted.model.predict(solver.X_)
    )
    assert "model  GaussianProcessPosterior" in solver.report()
    assert solver.sensitivity().importance == pytest.approx([0.5, 0.5], abs=0.05)
    passive = SurrogateReliability(
        posterior=posterior, inputs=PROBLEM.inputs, random_state=0
    )
    assert holds(passive.fit(solver.X_, solver.y_))
    # It also judges a regressor, here a biased one.
    passive.set_params(estimator=LinearRegression()).fit(solver.X_, solver.y_)
    assert holds(passive)
    assert not passive.estimate_.converged


class MostDoubtful(BaseEstimator):
    def select(self, state, n):
        best = np.argsort(-state.candidates.doubt * state.candidates.weights)[:n]
        X = state.inputs.to_physical(state.candidates.U[best])
        CHOSEN.extend(X.tolist())
        return X


CHOSEN = []


def test_an_acquisition():
    assert isinstance(MostDoubtful(), learning.Acquisition)
    solver = solve(acquisition=MostDoubtful(), design=learning.LatinHypercube(6))
    assert solver.converged_
    assert holds(solver)
    assert CHOSEN
    assert all(x in solver.X_.tolist() for x in CHOSEN)


class Counting(BaseEstimator):
    def __init__(self, random_state=None):
        self.random_state = random_state

    def estimate(self, limit_state, inputs, system=None):
        g, n = LimitState(limit_state, inputs, system), 600_000
        failed = int(np.sum(g(inputs.sample(n, self.random_state)) <= 0))
        interval = tuple(stats.binomtest(failed, n).proportion_ci())
        return Estimate(
            pf=failed / n,
            interval=interval,
            n_calls=g.n_calls,
            converged=failed > 0,
            method="Counting",
        )


def test_a_method():
    assert isinstance(Counting(), Method)
    solver = solve(method=Counting(), tol=0.1)
    assert solver.converged_
    assert holds(solver)
    assert solver.estimate_.method == "Counting on a surrogate"


def assert_same_study(solver, other):
    np.testing.assert_array_equal(solver.X_, other.X_)
    assert solver.history_ == other.history_
    assert solver.report(brief=True) == other.report(brief=True)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    "params",
    [
        {"space": "physical"},
        {"estimator": make_pipeline(PolynomialFeatures(), LinearRegression())},
        {"estimator": FrozenEstimator(LinearRegression().fit(np.eye(2), [1, 2]))},
    ],
)
def test_the_default_parts_by_hand_give_the_same_study(params):
    by_hand = {
        "posterior": AveragedKrigingRegressor(),
        "design": learning.LatinHypercube(),
        "acquisition": learning.VarianceReduction(),
        "stopping": learning.IntervalWidth(),
    }
    params = params | {"max_calls": 13}
    assert_same_study(solve(**params, **by_hand), solve(**params))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_default_posterior_by_hand_resumes_from_its_cache(tmp_path):
    params = {"posterior": AveragedKrigingRegressor(), "journal": tmp_path / "j"}
    solve(max_calls=12, **params)
    np.testing.assert_array_equal(solve(**params).X_, solve().X_)


class Listening(GaussianProcessPosterior):
    def for_solver(self, inputs, space, n_features, seed):
        told = Listening()
        told.heard = [space, n_features]
        return told

    def assume(self, prior_mean):
        self.heard.append("frozen")

    def join(self, prior_mean, unseen):
        self.heard.append(unseen().shape)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_posterior_hears_of_the_solver_and_its_regressor():
    X = PROBLEM.inputs.sample(12, random_state=0)
    solver = SurrogateReliability(
        LinearRegression(), posterior=Listening(), inputs=PROBLEM.inputs
    )
    solver.fit(X, PROBLEM.limit_state(*X.T))
    assert solver.estimator_.posterior_.estimators_[0].heard == [None, 2, (5, 12, 1)]


@pytest.mark.parametrize(
    ("method", "fault", "words"),
    [
        ("update", lambda self, runs: None, "update must return self"),
        (
            "mean",
            lambda self, points: np.ones((1, len(points))),
            "mean must give shape",
        ),
        ("sample", lambda self, p, n, rng: np.full((n, len(p)), np.nan), "no NaN"),
    ],
)
def test_a_faulty_posterior_is_named(method, fault, words):
    faulty = type("Faulty", (GaussianProcessPosterior,), {method: fault})
    with pytest.raises((TypeError, ValueError), match=f"Faulty.*{words}"):
        solve(posterior=faulty())
