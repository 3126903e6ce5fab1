"""A study that does not learn g spends its last calls on sampling."""

import pickle
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import norm
from sklearn.exceptions import ConvergenceWarning

from sklearn_relia import (
    ActiveReliability,
    InputModel,
    ReliabilityCurve,
    ReliabilityDesign,
    ServiceLife,
)
from sklearn_relia.inputs import normal
from sklearn_relia.learning import IntervalWidth, MinimumU
from sklearn_relia.runs import Journal

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

INPUTS = InputModel({"a": normal(mean=0, std=1), "b": normal(mean=0, std=1)})
# Over b, the ripple takes the phases of a sine evenly.
PF = norm.sf(3 + 0.5 * np.sin(np.linspace(0, 2 * np.pi, 100, endpoint=False))).mean()
N_REFINING, MAX_CALLS = 110, 250


class Plane:
    """A posterior that learns nothing but a plane, and knows how far that is off."""

    def update(self, runs):
        basis = np.column_stack([np.ones(len(runs)), runs.X])
        self.slopes = np.linalg.lstsq(basis, runs.y, rcond=None)[0]
        self.std = (runs.y - basis @ self.slopes).std()
        return self

    def mean(self, points):
        return self.slopes[0] + points.X @ self.slopes[1:]

    def mean_and_std(self, points):
        return self.mean(points), np.full((len(points), 1), self.std)

    def sample(self, points, n_draws, rng):
        return self.mean(points) + self.std * rng.standard_normal((n_draws, 1, 1))


def rippled(X):
    return 3 - X[:, 0] + 0.5 * np.sin(1000 * X[:, 1])


class Model:
    def __init__(self, dies_at=None, crashes_at=()):
        self.n_calls, self.dies_at, self.crashes_at = 0, dies_at, crashes_at

    def __call__(self, X):
        if self.n_calls == self.dies_at:
            raise KeyboardInterrupt
        calls = self.n_calls + np.arange(len(X))
        self.n_calls += len(X)
        return np.where(np.isin(calls, self.crashes_at), np.nan, rippled(X))


def new(path=None, **params):
    defaults = {"posterior": Plane(), "max_calls": MAX_CALLS, "batch_size": 20}
    journal = path and Journal(path, model_id="rippled")
    return ActiveReliability(
        inputs=INPUTS, journal=journal, random_state=0, **defaults | params
    )


def assert_sampled(solver):
    low, high = solver.pf_interval_
    assert "sampled its error" in solver.stop_reason_
    assert PF / 3 < low < PF < high < 3 * PF


def assert_same(solver, other):
    assert_array_equal(solver.X_, other.X_)
    assert (solver.pf_, solver.pf_interval_) == (other.pf_, other.pf_interval_)
    assert solver.stop_reason_ == other.stop_reason_


@pytest.fixture(scope="module")
def unbroken():
    with pytest.warns(ConvergenceWarning, match="sampled its error"):
        return new(limit_state=Model()).fit()


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("killed")
    with pytest.raises(KeyboardInterrupt):
        new(folder / "runs.jsonl", limit_state=Model(dies_at=175)).fit()
    return folder


@pytest.fixture
def path(killed, tmp_path):
    return shutil.copytree(killed, tmp_path / "copy") / "runs.jsonl"


def test_it_ends_with_the_sampled_estimate_and_says_so(unbroken):
    assert_sampled(unbroken)
    *_, before, last = unbroken.history_
    assert (before["n_runs"], last["n_runs"]) == (N_REFINING, MAX_CALLS)
    assert last["pf_interval"] == unbroken.pf_interval_
    assert np.ptp(last["pf_interval"]) < np.ptp(before["pf_interval"]) / 2
    assert unbroken.n_calls_ == len(np.unique(unbroken.X_, axis=0)) == MAX_CALLS
    assert not unbroken.converged_
    assert "Stratified sampling" in unbroken.report()
    assert "did not learn g. Pf and its interval" in unbroken.report()


def test_ask_and_tell_end_alike_with_rounded_shuffled_runs_and_a_pickle(unbroken):
    solver = new()
    while len(getattr(solver, "y_", ())) < MAX_CALLS:
        X = solver.ask()
        assert len(X) <= 20
        if len(solver.y_) < N_REFINING:
            solver.tell(X, rippled(X))
            continue
        assert "remaining calls sample" in solver.report()
        assert solver.stop_reason_ is None
        solver = pickle.loads(pickle.dumps(solver))
        solver.tell(X[::-1].round(4), rippled(X[::-1]))
    assert solver.pf_interval_ == unbroken.pf_interval_
    # A further run, beyond max_calls, does not undo the result.
    X = solver.ask()
    assert solver.tell(X, rippled(X)).pf_interval_ == unbroken.pf_interval_


@pytest.mark.parametrize("cache", [True, False])
def test_a_killed_sampling_is_resumed(unbroken, path, cache):
    for n_calls in (MAX_CALLS - 175, 0):
        if not cache:
            path.with_suffix(".jsonl.cache").unlink()
        resumed = new(path, limit_state=Model()).fit()
        assert resumed.n_calls_ == n_calls
        assert_same(resumed, unbroken)


def test_each_ask_and_tell_may_come_from_a_new_solver(unbroken, path):
    X = unbroken.X_[175:190]
    solver = new(path).tell(X, rippled(X))
    while solver.stop_reason_ is None:
        X = new(path).ask()
        solver = new(path).tell(X, rippled(X))
    assert_same(solver, unbroken)


def test_another_max_calls_keeps_the_runs_and_plans_anew(unbroken, path):
    solver = new(path, limit_state=Model(), max_calls=300).fit()
    assert_array_equal(solver.X_[:190], unbroken.X_[:190])
    assert len(np.unique(solver.X_, axis=0)) == 300
    assert_sampled(solver)


def test_crashes_at_random_are_left_out():
    model = Model(crashes_at=range(7, MAX_CALLS, 20))
    solver = new(limit_state=model, on_error="skip").fit()
    assert len(solver.failed_runs_) == len(model.crashes_at)
    assert_sampled(solver)


def test_a_region_of_crashes_is_in_the_interval(path):
    def crashing(X):
        return np.where(X[:, 0] < -1, np.nan, rippled(X))

    solver = new(path, limit_state=crashing, on_error="skip").fit()
    assert "sampled its error" in solver.stop_reason_
    assert solver.pf_interval_[0] < PF < norm.sf(2) < solver.pf_interval_[1]


def test_crashes_that_count_as_failures_are_in_the_estimate(unbroken, path):
    model = Model(crashes_at=range(0, 75, 2))
    solver = new(path, limit_state=model, on_error="failure").fit()
    assert "sampled its error" in solver.stop_reason_
    assert solver.pf_interval_[0] > unbroken.pf_


def test_a_run_that_raised_is_made_again(path):
    with pytest.raises(Exception, match="NaN"):
        new(path, limit_state=Model(crashes_at=[3])).fit()
    solver = new(path, limit_state=Model()).fit()
    assert not solver.failed_runs_
    assert_sampled(solver)


def test_the_stopping_rule_decides_whether_to_sample(unbroken):
    assert_same(new(limit_state=Model(), stopping=IntervalWidth()).fit(), unbroken)
    solver = new(limit_state=Model(), stopping=MinimumU()).fit()
    assert solver.stop_reason_ == "max_calls=250 was reached"


class SamplesSoon(IntervalWidth):
    def should_sample(self, state):
        return state.n_spent >= 30


@pytest.mark.parametrize("question", ["curve", "design", "life"])
def test_every_question_samples_when_its_rule_says_so(question):
    kind, options = {
        "curve": (ReliabilityCurve, {"parameter": "t", "values": [0, 0.5]}),
        "design": (ReliabilityDesign, {"bounds": {"t": (0, 1)}, "target_beta": 2.5}),
        "life": (ServiceLife, {"time": "t", "times": [0, 0.5]}),
    }[question]
    solver = kind(
        limit_state=lambda X: rippled(X) - X[:, 2],
        inputs=InputModel(
            {"a": normal(mean=0, std=1), "b": normal(mean=0, std=1), "t": 0}
        ),
        posterior=Plane(),
        stopping=SamplesSoon(),
        max_calls=MAX_CALLS,
        batch_size=20,
        random_state=0,
        **options,
    ).fit()
    assert [each.kind for each in solver.findings_["stop"]] == ["sampled"]
    t = solver.design_["t"] if question == "design" else 0.5
    pf = norm.sf(3 - t + 0.5 * np.sin(np.arange(100) * np.pi / 50)).mean()
    ends = solver.cumulative_pf_interval_ if question == "life" else solver.pf_interval_
    low, high = np.ravel(ends)[-2:]
    assert pf / 3 < low < pf < high < 3 * pf
    assert not solver.converged_


def stalls(width, n_runs=100, dimension=2, pf=1e-3, n_values=50, **options):
    inputs = InputModel({f"x{j}": normal(mean=0, std=1) for j in range(dimension)})
    history = [
        {"n_runs": n, "pf": pf, "surrogate_error": 1e-3 * width(n)}
        for n in range(10, n_runs + 1)
    ]
    state = SimpleNamespace(
        **{"tol": 0.05, "max_calls": 250, "target_beta": None} | options,
        inputs=inputs,
        g=np.arange(n_runs) % n_values,
        n_spent=n_runs,
        pending=[],
        history=history,
    )
    return IntervalWidth().should_sample(state)


def test_only_a_wide_interval_that_will_stay_wide_has_stalled():
    assert stalls(lambda n: 2.0)
    assert stalls(lambda n: 200 / n)
    assert not stalls(lambda n: 70 / n)
    assert not stalls(lambda n: 0.15)
    assert not stalls(lambda n: 2.0 if n < 100 else 0.1)


@pytest.mark.parametrize(
    "case",
    [
        {"n_runs": 99},
        {"n_runs": 249},
        {"max_calls": 500},
        {"dimension": 50},
        {"pf": 0.0},
        {"n_values": 2},
        {"tol": 3.0},
        {"target_beta": 2.0},
        {"target_beta": 3.0},
    ],
)
def test_a_wide_interval_is_not_enough(case):
    assert not stalls(lambda n: 2.0, **case)


def test_too_few_calls_are_left_to_refining():
    solver = new(limit_state=Model(), max_calls=150).fit()
    assert solver.stop_reason_ == "max_calls=150 was reached"


def test_a_sampled_interval_does_not_show_that_a_target_is_met(tmp_path):
    new(tmp_path / "j", limit_state=rippled).fit()
    solver = new(tmp_path / "j", limit_state=rippled, target_beta=2.3).fit()
    assert_sampled(solver)
    assert solver.beta_interval_[0] > 2.3
    assert solver.to_dict()["verdict"].startswith("UNDECIDED")
    assert not solver.converged_
