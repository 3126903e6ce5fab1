"""That a target is met needs runs at and beyond its distance."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.exceptions import ConvergenceWarning

from sklearn_relia import (
    ActiveReliability,
    InputModel,
    ReliabilityCurve,
    ReliabilityDesign,
    ServiceLife,
    SurrogateReliability,
)
from sklearn_relia.inputs import normal

STANDARD = normal(mean=0, std=1)


def solver_of(g, d=2, **params):
    inputs = InputModel([STANDARD] * d)
    given = {"limit_state": g, "inputs": inputs, "target_beta": 3.3, "random_state": 0}
    return ActiveReliability(**given | params)


def safe(U):
    return 8 - U[:, 0]


def cliff(a, b):
    """Seen from the mean, beta is 6. A second mode at 3 shows only from 2.6 on."""
    return np.minimum(6 - a, 20 * (3 + 0.6 * a + 0.8 * b))


def verdict(solver):
    return solver.to_dict()["verdict"].partition(":")[0]


class WhenClear:
    def check(self, state):
        return state.estimate.beta_interval[0] > state.target_beta


class AtOnce:
    def check(self, state):
        return "enough"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("d", [2, 5])
def test_a_mode_that_only_shows_near_failure_is_found(d, seed):
    solver = solver_of(lambda U: cliff(*U.T[:2]), d, random_state=seed).fit()
    assert verdict(solver) == "NOT MET"


def test_a_far_safer_structure_finishes_early_with_runs_on_all_sides():
    solver = solver_of(safe).fit()
    assert (verdict(solver), solver.converged_) == ("MET", True)
    assert solver.n_calls_ <= 25
    angles = np.linspace(0, 2 * np.pi, 36)
    reach = (solver.X_ @ [np.cos(angles), np.sin(angles)]).max(axis=0)
    assert reach.min() > 3.3


@pytest.mark.parametrize("stopping", [None, WhenClear()], ids=["default", "own rule"])
def test_a_capped_g_is_learned_until_its_margin_is_plain(stopping):
    solver = solver_of(
        lambda U: np.minimum(3 - U[:, 0], 0.5), target_beta=2, stopping=stopping
    ).fit()
    assert verdict(solver) == "MET"
    assert solver.n_calls_ <= 50
    assert solver.beta_interval_ == pytest.approx((3, 3), abs=0.15)


def test_met_is_undecided_until_it_is_tested_and_a_journal_resumes_that(tmp_path):
    with pytest.warns(ConvergenceWarning, match="not fully tested"):
        solver = solver_of(safe, max_calls=12, journal=tmp_path / "j").fit()
    assert solver.beta_interval_[0] > 3.3
    assert (verdict(solver), solver.converged_) == ("UNDECIDED", False)
    resumed = solver_of(safe, journal=tmp_path / "j").fit()
    assert_array_equal(resumed.X_, solver_of(safe).fit().X_)


def test_a_users_stopping_rule_does_not_waive_the_tests():
    with pytest.warns(ConvergenceWarning):
        solver = solver_of(lambda U: cliff(*U.T), stopping=AtOnce()).fit()
    assert verdict(solver) != "MET"
    assert (solver.y_ <= 0).any()


def test_given_runs_near_the_mean_do_not_show_that_a_target_is_met():
    U = 0.7 * np.random.default_rng(0).standard_normal((15, 2))
    assert verdict(solver_of(None).fit(U, cliff(*U.T))) == "UNDECIDED"


def test_a_surrogate_of_given_runs_says_whether_it_has_converged():
    U = 2 * np.random.default_rng(0).standard_normal((30, 2))
    solver = SurrogateReliability(inputs=InputModel([STANDARD] * 2), random_state=0)
    assert solver.fit(U, 3 - U[:, 0]).converged_
    assert not solver.fit(U, 3 - U[:, 0] + np.sin(40 * U[:, 1])).converged_


SIZED = InputModel({"a": STANDARD, "b": STANDARD, "x": 0.0})


@pytest.mark.parametrize(
    ("question", "params"),
    [
        (ReliabilityCurve, {"parameter": "x", "values": [0, 0.1, 0.2]}),
        (ServiceLife, {"time": "x", "times": [0, 0.2]}),
        (ReliabilityDesign, {"bounds": {"x": [0, 0.1, 0.2]}, "cost": lambda x: x}),
    ],
)
@pytest.mark.parametrize(
    ("g", "is_met"),
    [(lambda a, b, x: cliff(a, b) - x, False), (lambda a, b, x: 6 - a - x, True)],
    ids=["cliff", "safe"],
)
@pytest.mark.filterwarnings("ignore")
def test_every_question_tests_its_verdict(question, params, g, is_met):
    solver = question(
        limit_state=g, inputs=SIZED, target_beta=3.3, max_calls=45, random_state=0
    )
    solver.set_params(beta_tol=0.1, **params).fit()
    assert (verdict(solver) == "MET") == is_met
