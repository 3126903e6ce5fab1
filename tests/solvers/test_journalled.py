import os
import signal
import subprocess
import sys
import textwrap

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV

from sklearn_relia import ActiveReliability
from sklearn_relia.datasets import load_problem
from sklearn_relia.exceptions import JournalError, LimitStateError
from sklearn_relia.runs import Journal, pointwise


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.jsonl"


def solver_for(problem, path, **params):
    params = {"limit_state": problem, "random_state": 0, **params}
    return ActiveReliability(inputs=problem.inputs, journal=path, **params)


def test_a_finished_study_stays_finished(margin, path):
    first = solver_for(margin, path, random_state=None).fit()
    again = solver_for(margin, path, random_state=None).fit()
    assert (again.n_calls_, margin.n_calls) == (0, first.n_calls_)
    assert again.pf_interval_ == first.pf_interval_
    assert again.converged_
    given = solver_for(margin, path).fit(first.X_, first.y_)
    assert len(np.unique(given.X_, axis=0)) == len(given.X_)


# It dies by SIGKILL: within a run, or a little after one, while it writes or thinks.
STUDY = """
    import os, signal, sys, threading
    from sklearn_relia import ActiveReliability
    from sklearn_relia.datasets import load_problem
    from sklearn_relia.runs import Journal

    folder, fatal, delay = sys.argv[1], int(sys.argv[2]), float(sys.argv[3])
    problem, calls = load_problem("oscillator"), []

    def g(X):
        with open(folder + "/calls.txt", "a") as log:
            log.write(repr(X[0].tolist()) + "\\n")
        calls.append(X)
        if len(calls) == fatal:
            killer = threading.Timer(delay, os.kill, (os.getpid(), signal.SIGKILL))
            killer.start()
            if not delay:
                killer.join()
        return problem.limit_state(*X.T)

    journal = Journal(folder + "/study.jsonl", model_id="oscillator")
    ActiveReliability(
        limit_state=g, inputs=problem.inputs, journal=journal, random_state=0
    ).fit()
"""


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_study_killed_at_random_moments_repeats_no_journalled_run(tmp_path, path):
    rng, log = np.random.default_rng(0), tmp_path / "calls.txt"
    journal, saved = Journal(path, model_id="oscillator"), set()
    for delay in (0.0, *rng.uniform(0, [0.003, 0.1]), 0.0):
        arguments = [tmp_path, str(rng.integers(3, 6)), str(delay)]
        script = [sys.executable, "-c", textwrap.dedent(STUDY), *arguments]
        assert subprocess.run(script, check=False).returncode == -signal.SIGKILL
        assert not saved & set(log.read_text().splitlines())
        log.unlink()
        saved = {repr(x) for x in journal.read()[0].tolist()}

    problem = load_problem("oscillator")
    resumed = solver_for(problem, journal, limit_state=problem.limit_state).fit()
    unbroken = solver_for(problem, None, limit_state=problem.limit_state).fit()
    assert resumed.n_calls_ == unbroken.n_calls_ - len(saved) < unbroken.n_calls_ - 9
    assert_array_equal(resumed.X_, unbroken.X_)
    assert resumed.pf_ == pytest.approx(problem.pf, rel=0.05)


@pytest.mark.parametrize("interruption", [KeyboardInterrupt, OSError])
def test_an_interrupted_run_is_made_again(margin, path, interruption):
    def fragile(r, s):
        if margin.n_calls == 4:
            raise interruption
        return margin(r, s)

    journal = Journal(path, model_id="margin")
    with pytest.raises(interruption):
        solver_for(margin, journal, limit_state=fragile).fit()
    resumed = solver_for(margin, journal).fit()
    assert len(resumed.X_) == margin.n_calls == resumed.n_calls_ + 4
    assert resumed.failed_runs_ == []
    assert resumed.pf_ == pytest.approx(margin.pf, rel=0.03)


def test_a_full_disk_loses_no_result(margin, path, monkeypatch):
    def full(_):
        if margin.n_calls == 3:
            raise OSError(28, "No space left on device")

    solver = solver_for(margin, path)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.raises(OSError, match="No space"):
            solver.fit()
    assert len(solver.y_) == 3
    resumed = solver_for(margin, path).fit(solver.X_, solver.y_)
    assert resumed.converged_
    assert margin.n_calls == len(np.unique(resumed.X_, axis=0))


def test_max_calls_caps_the_whole_study(margin, path):
    for cap, expected in [(6, 6), (6, 0), (11, 5)]:
        with pytest.warns(ConvergenceWarning, match="max_calls"):
            assert solver_for(margin, path, max_calls=cap).fit().n_calls_ == expected


def test_a_changed_model_is_refused_before_any_call(margin, path):
    solver_for(margin, path, limit_state=lambda r, s: r - s).ask()
    before = path.read_bytes()
    with pytest.raises(JournalError, match="model"):
        solver_for(margin, path, limit_state=lambda r, s: r - 2 * s).fit()
    assert path.read_bytes() == before


def test_ask_and_tell_with_a_new_solver_every_time(margin, path):
    def today():
        return solver_for(margin, path, limit_state=None, random_state=1)

    def tell(X):
        X = np.array([[float(f"{value:.5g}") for value in x] for x in X])
        return today().tell(X, X[:, 0] - X[:, 1])

    first = today().ask()
    assert tell(first[:5:-1]).n_calls_ == 4
    extra = today().ask(2)
    assert np.abs(extra[:, None] - first).max(axis=2).min() > 0.1
    solver = tell(np.vstack([extra, first]))
    assert (solver.n_calls_, len(solver.X_), len(solver._ledger.pending)) == (8, 12, 0)
    while solver.stop_reason_ is None:
        solver = tell(today().ask())
    assert solver.converged_
    assert len(solver.X_) < 20
    assert today().fit().pf_ == pytest.approx(margin.pf, rel=0.03)


def test_two_solvers_take_turns(margin, path):
    one, other = (solver_for(margin, path, limit_state=None) for _ in range(2))
    X = np.vstack([one.ask(3), other.ask(3), one.ask(3), other.ask(3)])
    assert len(np.unique(X, axis=0)) == 12


def test_too_few_runs_for_a_search_can_be_told(margin):
    search = GridSearchCV(Ridge(), {"alpha": [1e-6]})
    solver = solver_for(margin, None, estimator=search)
    X = solver.ask()
    solver.tell(X[:3], margin(*X[:3].T)).tell(X[3:], margin(*X[3:].T))
    assert solver.pf_ == pytest.approx(margin.pf, rel=0.05)


def test_failures_are_journalled_reported_and_not_run_again(margin, path):
    @pointwise
    def g(r, s):
        if s > 170:
            raise RuntimeError("no equilibrium")
        return r - s

    solver = solver_for(margin, path, limit_state=g, on_error="skip", max_calls=10)
    for expected in (10, 0):
        with pytest.warns(ConvergenceWarning):
            assert solver.fit().n_calls_ == expected
        assert "1 x RuntimeError: no equilibrium" in solver.report()
    assert "no equilibrium" in path.read_text()


def test_a_model_that_never_runs_is_an_error_under_any_policy(margin):
    solver = solver_for(
        margin, None, limit_state=lambda r, s: r.typo, on_error="failure"
    )
    with pytest.raises(LimitStateError, match="10 runs failed.*typo"):
        solver.fit()


def test_a_nan_in_a_batch_loses_no_other_run(margin):
    solver = solver_for(
        margin, None, limit_state=lambda r, s: np.where(s > 170, np.nan, r - s)
    )
    with pytest.raises(LimitStateError, match="NaN"):
        solver.fit()
    assert (len(solver.y_), solver.n_calls_) == (9, 10)
