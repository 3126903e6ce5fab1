"""A new process goes on from the last step, and ends as an unbroken study would."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.linear_model import Ridge

from sklearn_relia import ActiveReliability, _estimator
from sklearn_relia._study import Study, _checkpoint
from sklearn_relia.datasets import load_problem
from sklearn_relia.surrogates import KrigingRegressor

PROBLEM = load_problem("sine_multimodal")


@pytest.fixture
def steps(monkeypatch):
    """The number of runs at each step that is computed."""
    seen, compute = [], Study._probabilities

    def counted(self, runs, *args):
        seen.append(len(runs))
        return compute(self, runs, *args)

    monkeypatch.setattr(Study, "_probabilities", counted)
    return seen


def new(path, **params):
    return ActiveReliability(
        inputs=PROBLEM.inputs, journal=path, random_state=0, **params
    )


def g(X):
    return np.where(X[:, 1] < 0, np.nan, PROBLEM.limit_state(*X.T))


def drive(solver, n_rounds, model=lambda X: PROBLEM.limit_state(*X.T)):
    for _ in range(n_rounds):
        X = solver().ask()
        last = solver().tell(X, model(X))
    return last


@pytest.mark.parametrize("params", [{}, {"estimator": Ridge()}, {"on_error": "skip"}])
def test_each_ask_and_tell_costs_one_step(tmp_path, steps, params):
    model = {"model": g} if "on_error" in params else {}
    resumed = drive(lambda: new(tmp_path / "runs.jsonl", **params), 6, **model)
    assert len(steps) == 2 * 6 - 1
    one = new(None, **params)
    unbroken = drive(lambda: one, 6, **model)
    assert bool(unbroken.failed_runs_) == bool(model)
    assert_array_equal(resumed.X_, unbroken.X_)
    for column in ("pf_interval", "n_runs"):
        assert [s[column] for s in resumed.history_] == [
            s[column] for s in unbroken.history_
        ]


@pytest.mark.parametrize("change", ["none", "deleted", "cut", "tol", "other runs"])
def test_only_a_cache_of_this_study_is_used(tmp_path, steps, change):
    path, cache = tmp_path / "runs.jsonl", tmp_path / "runs.jsonl.cache"
    solver = new(path)
    first = drive(lambda: solver, 3)
    if change == "deleted":
        cache.unlink()
    elif change == "cut":
        cache.write_bytes(cache.read_bytes()[:-9])
    elif change == "other runs":
        other = new(tmp_path / "other.jsonl")
        drive(lambda: other, 3, lambda X: 3 - X[:, 0])
        (tmp_path / "other.jsonl.cache").replace(cache)
    steps.clear()
    again = new(path, tol=0.06 if change == "tol" else 0.05).fit()
    assert steps == ([12] if change == "none" else [10, 11, 12])
    assert again.pf_ == first.pf_ or change == "tol"


class ThirdStep:
    n_steps = 0

    def check(self, state):
        self.n_steps += 1
        return "three steps" if self.n_steps == 3 else None


def test_a_rule_with_a_memory_sees_every_step(tmp_path):
    solver = drive(lambda: new(tmp_path / "runs.jsonl", stopping=ThirdStep()), 3)
    assert solver.stop_reason_ == "three steps"


def test_a_cache_can_hold_no_other_object():
    data = pickle.dumps(print)
    with pytest.raises(pickle.UnpicklingError, match=r"cannot hold builtins\.print"):
        _checkpoint._Unpickler(data, PROBLEM.inputs, None).load()


@pytest.mark.parametrize("model", [new(None), KrigingRegressor()])
def test_a_newer_pickle_is_refused_before_its_contents_are_read(model, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(_estimator, "PICKLE_VERSION", 99)
        later.setattr(model, "added_", ThirdStep(), raising=False)
        data = pickle.dumps(model).replace(b"ThirdStep", b"NotYetOne")
    with pytest.raises(pickle.UnpicklingError, match="version 99.*Upgrade"):
        pickle.loads(data)
