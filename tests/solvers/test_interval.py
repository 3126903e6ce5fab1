"""The interval of posteriors whose Pf has a known distribution."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import norm

from sklearn_relia import ActiveReliability, InputModel, SurrogateReliability
from sklearn_relia.inputs import normal

INPUTS = InputModel({name: normal(mean=0, std=1) for name in "abc"})
BETA = 3.5
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


class Plane:
    """g = beta - a, with an error that all points share and one that each has alone."""

    def __init__(self, shared=0.0, own=0.0):
        self.shared, self.own = shared, own

    def update(self, runs):
        self.n_runs = len(runs.y)
        return self

    def mean(self, points):
        return BETA - points.U[:, 0]

    def mean_and_std(self, points):
        mean = self.mean(points)
        return mean, np.full(len(mean), np.hypot(self.shared, self.own))

    def sample(self, points, n_draws, rng):
        mean = self.mean(points)
        errors = self.shared * rng.standard_normal((n_draws, 1))
        return mean + errors + self.own * rng.standard_normal((n_draws, len(mean)))


def runs(n):
    X = 2.5 * np.random.default_rng(0).standard_normal((n, 3))
    return X, BETA - X[:, 0]


def given(posterior, n_runs=300, seed=0):
    solver = SurrogateReliability(inputs=INPUTS, posterior=posterior, random_state=seed)
    return solver.fit(*runs(n_runs))


def told(posterior, sizes):
    """Return a study that took a step at each of these numbers of runs."""
    solver = ActiveReliability(
        inputs=INPUTS, posterior=posterior, verbose=False, random_state=0
    )
    X, y = runs(sizes[-1])
    for start, end in pairwise([0, *sizes]):
        solver.tell(X[start:end], y[start:end])
    return solver


@pytest.mark.parametrize("std", [0.02, 0.1, 0.4])
def test_a_shared_error_gives_the_quantiles_of_beta(std):
    solver, pf = given(Plane(shared=std)), norm.cdf(-BETA)
    for end, z in zip(solver.pf_interval_, [-1.96, 1.96], strict=True):
        # A quantile of 600 draws errs by 0.11 stds, and a sum of weights by 2 % of Pf.
        least, most = norm.cdf(-BETA + std * (z + 3 * np.array([-0.11, 0.11])))
        assert least - 0.04 * pf < end < most + 0.04 * pf
    assert solver.pf_ == pytest.approx(pf, rel=0.02 + std / 3)


def test_with_separate_errors_the_estimate_lies_between_the_means_pf_and_the_draws():
    # Separate errors cancel, so that every draw has nearly the same Pf.
    of_mean, of_draws = norm.cdf([-BETA, -BETA / np.hypot(1, 0.3)])
    solver = given(Plane(own=0.3))
    low, high = solver.pf_interval_
    assert solver.pf_ == pytest.approx((of_mean + of_draws) / 2, rel=0.05)
    # The common error moves g by this many of its stds, down and up.
    down, up = 1.96 * np.hypot(300**-0.5, [0, 0.1])
    least, most = norm.cdf((-BETA + 0.3 * np.array([-down, up])) / np.hypot(1, 0.3))
    assert low == pytest.approx(of_mean * least / of_draws, rel=0.1)
    assert high == pytest.approx(most, rel=0.1)


def test_a_frozen_posterior_gives_a_steady_upper_end():
    history = told(Plane(shared=0.2), range(40, 70)).history_
    upper = np.array([step["pf_interval"][1] for step in history])
    assert len(upper) == 30
    # The quantile of 600 draws alone scatters by 8 % here.
    assert np.log(upper).std() < 0.1
    assert np.median(upper) == pytest.approx(norm.cdf(-BETA + 1.96 * 0.2), rel=0.1)


class MovingPlane(Plane):
    """Its beta falls with every run. It counts the points that it is asked about."""

    def update(self, runs):
        self.n_points = [*getattr(self, "n_points", []), 0]
        return super().update(runs)

    def mean(self, points):
        self.n_points[-1] += len(points.U)
        return super().mean(points) - 0.002 * self.n_runs


def test_carried_points_follow_a_posterior_that_moves_and_save_most_of_the_sampling():
    solver = told(MovingPlane(shared=0.05), range(100, 130))
    for step in solver.history_:
        exact = norm.cdf(-BETA + 0.002 * step["n_runs"])
        assert step["pf"] == pytest.approx(exact, rel=0.1)
    (posterior,) = solver.estimator_.estimators_
    assert np.median(posterior.n_points) < posterior.n_points[0] / 5


class SecondPlane(Plane):
    """From 101 runs on, it fails on the opposite side as well."""

    def mean(self, points):
        a = points.U[:, 0]
        return BETA - (np.abs(a) if self.n_runs > 100 else a)


def test_an_answer_holds_a_region_that_appeared_after_the_points_were_sampled():
    X, y = runs(101)
    solver = ActiveReliability(
        limit_state=lambda a, b, c: BETA - np.abs(a),
        inputs=INPUTS,
        posterior=SecondPlane(shared=0.05),
        max_calls=2,
        verbose=False,
        random_state=0,
    ).fit(X[:100], y[:100])
    assert solver.history_[0]["pf"] == pytest.approx(norm.cdf(-BETA), rel=0.1)
    assert solver.pf_ == pytest.approx(2 * norm.cdf(-BETA), rel=0.1)
