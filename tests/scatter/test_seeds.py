"""The seed of each run: in the model, the journal, ask and tell, and pickles."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from sklearn_relia import InputModel
from sklearn_relia._study import split_seeds, with_seeds
from sklearn_relia.exceptions import InputError
from sklearn_relia.inputs import normal, with_scatter
from sklearn_relia.runs import Journal
from sklearn_relia.solvers import _stored

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
WIDER = with_scatter(InputModel([normal(mean=0, std=1)]), 2)


@given(st.lists(st.integers(-(2**32), 2**32 - 1), min_size=1))
def test_a_point_gives_back_any_seed(seeds):
    X = np.zeros((len(seeds), 1))
    assert (
        split_seeds(WIDER, with_seeds(WIDER, X, np.array(seeds)))[1].tolist() == seeds
    )


def test_a_run_repeats_exactly_with_its_seed(make):
    solver = make().fit()
    assert solver.X_.shape == (30, 1)
    assert len(set(solver.seeds_)) == 30
    assert 0 <= solver.seeds_.min() <= solver.seeds_.max() < 2**31
    assert_array_equal(solver.limit_state(solver.X_[:, 0], solver.seeds_), solver.y_)
    assert solver.inputs_.names == ["load"]
    assert solver.predict([[0.0], [2.0]]) == pytest.approx([3.5, 1.5], abs=0.7)


def test_a_resumed_study_repeats_the_whole_one(make, tmp_path):
    whole, path = make(max_calls=40).fit(), tmp_path / "runs.jsonl"
    make(max_calls=20, journal=path).fit()
    resumed = make(max_calls=40, journal=path).fit()
    assert resumed.n_calls_ == 20
    assert_array_equal(resumed.seeds_, whole.seeds_)
    assert_array_equal(Journal(path).read(return_seeds=True)[-1], whole.seeds_)


def test_runs_given_again_without_seeds_are_not_doubled(make, tmp_path):
    first = make(journal=tmp_path / "runs.jsonl").fit()
    again = make(journal=first.journal).fit(first.X_, first.y_)
    assert (len(again.y_), again.n_calls_) == (30, 0)
    seeds = first.seeds_
    assert_array_equal(first.fit(first.X_, first.y_).seeds_, seeds)


def test_declaring_scatter_keeps_the_runs_of_a_journal(make, tmp_path):
    rng = np.random.default_rng(0)
    journal = Journal(tmp_path / "runs.jsonl", model_id="one")
    params = {"limit_state": lambda load: 3.5 - load - rng.normal(size=len(load))}
    before = make(stochastic=False, max_calls=20, journal=journal, **params).fit()
    after = make(journal=journal, **params).fit()
    assert after.n_calls_ == 10
    assert sorted(after.y_[:20]) == sorted(before.y_)
    assert_array_equal(after.seeds_ < 0, np.arange(30) < 20)


def test_rows_at_one_point_are_separate_runs_unless_their_seeds_are_equal(make):
    solver, X = make(limit_state=None), np.ones((4, 1))
    solver.tell(X, [2.0, 2.0, 2.0, 3.0], seeds=[123450, 123451, 123450, 7])
    assert solver.seeds_.tolist() == [123450, 123451, 7]
    solver.tell(pd.DataFrame({"load": [1.0, 1.0], "seed": [7, 8]}), [3.0, 3.0])
    assert solver.seeds_.tolist() == [123450, 123451, 7, 8]


def test_ask_and_tell_give_the_study_of_fit(make):
    whole, solver = make().fit(), make(limit_state=None)
    for step in range(3):
        X = solver.ask()
        seeds = solver.seeds_at(X)
        y = whole.limit_state(X[:, 0], seeds)
        solver.tell(X, y, seeds=seeds if step else None)
    assert_array_equal(solver.seeds_, whole.seeds_)
    assert solver.pf_ == whole.pf_
    assert len(solver.tell(solver.X_, solver.y_).y_) == 30


@pytest.mark.parametrize("seeds", [[1.5, 2], [-2, 2], [2**32, 2], ["a", 2], [1]])
def test_bad_seeds_are_refused(make, seeds):
    with pytest.raises(InputError, match="seed"):
        make(limit_state=None).tell([[0.0], [1.0]], [1.0, 2.0], seeds=seeds)


def test_seeds_need_declared_scatter(make):
    with pytest.raises(InputError, match="stochastic=True"):
        make(limit_state=None, stochastic=False).tell([[0.0]], [1.0], seeds=[1])


def test_a_crashed_run_keeps_its_seed(make, noise):
    def g(load, seed):
        return np.where(seed % 5, 3.5 - load - noise(seed), np.nan)

    crashed = make(limit_state=g, on_error="skip").fit().failed_runs_
    assert crashed
    assert all(run["seed"] % 5 == 0 and run["x"].shape == (1,) for run in crashed)


def test_a_later_release_goes_on_from_a_pickle(make, monkeypatch):
    model, solver = make().limit_state, make(limit_state=None)
    X = solver.ask()
    solver.tell(X, model(X[:, 0], solver.seeds_at(X)))
    out = solver.ask(3)
    data = pickle.dumps(solver)
    monkeypatch.setattr(_stored, "release", lambda: "later")
    loaded = pickle.loads(data)
    assert loaded.report() == solver.report()
    assert_array_equal(loaded.seeds_at(out), solver.seeds_at(out))
    loaded.tell(out, model(out[:, 0], loaded.seeds_at(out)))
    assert_array_equal(loaded.seeds_, np.r_[solver.seeds_, solver.seeds_at(out)])
