import os

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal
from scipy.spatial.distance import pdist
from sklearn.exceptions import ConvergenceWarning

from sklearn_relia import ActiveReliability
from sklearn_relia.datasets import load_problem
from sklearn_relia.runs import Journal


def solve(problem, g, **params):
    return ActiveReliability(
        limit_state=g, inputs=problem.inputs, batch_size=4, random_state=0, **params
    ).fit()


def dies_once(folder):
    """Return a limit state that kills the first worker to run it."""

    def g(r, s):
        try:
            (folder / "dead").mkdir()
        except FileExistsError:
            (folder / f"{os.getpid()}.pid").touch()
            return r - s
        os._exit(1)

    return g


def test_a_batch_spreads_out_and_costs_few_more_calls():
    problem = load_problem("sine_multimodal")
    solver = solve(problem, problem.limit_state)
    assert [step["n_calls"] for step in solver.history_[:3]] == [10, 14, 18]
    assert pdist(solver.X_[10:14]).min() > 0.3
    assert solver.pf_ == pytest.approx(problem.pf, rel=0.05)
    assert solver.n_calls_ < 45


def test_workers_do_not_change_the_result(margin):
    alone, together = (solve(margin, lambda r, s: r - s, n_jobs=n) for n in (1, 2))
    assert_array_equal(together.X_, alone.X_)
    assert (together.pf_, together.n_calls_) == (alone.pf_, alone.n_calls_)


def test_a_worker_that_dies_costs_calls_but_no_run(margin, tmp_path):
    solver = solve(margin, dies_once(tmp_path), n_jobs=2)
    assert solver.pf_ == pytest.approx(margin.pf, rel=0.03)
    assert solver.n_calls_ > len(solver.y_)
    assert solver.failed_runs_ == []


def test_a_point_that_always_kills_its_worker_is_a_failed_run(margin):
    def g(r, s):
        return os._exit(1) if s[0] > 170 else r - s

    with pytest.warns(ConvergenceWarning):
        solver = solve(margin, g, n_jobs=2, on_error="skip", max_calls=10)
    assert len(solver.y_) == 9
    assert "worker died" in solver.failed_runs_[0]["cause"]


def test_an_error_on_a_worker_loses_no_other_run(margin, tmp_path):
    def g(r, s):
        if s[0] > 170:
            raise ZeroDivisionError("singular stiffness")
        return r - s

    journal = Journal(tmp_path / "study.jsonl")
    with pytest.raises(ZeroDivisionError, match="singular"):
        solve(margin, g, n_jobs=2, journal=journal)
    assert len(journal.read()[1]) == 9


def test_dask_with_a_worker_that_dies(margin, tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        solver = solve(margin, dies_once(tmp_path), journal=tmp_path / "study.jsonl")
    workers = {int(file.stem) for file in tmp_path.glob("*.pid")}
    assert workers
    assert os.getpid() not in workers
    assert solver.converged_
    assert solver.pf_ == pytest.approx(margin.pf, rel=0.03)
    assert len(np.unique(solver.X_, axis=0)) == len(solver.X_)
