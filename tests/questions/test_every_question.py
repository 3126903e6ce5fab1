"""What each question gets from the one study."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.exceptions import ConvergenceWarning
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression

from sklearn_relia import (
    ActiveReliability,
    InputModel,
    ReliabilityCurve,
    ReliabilityDesign,
    ServiceLife,
)
from sklearn_relia.exceptions import InputError
from sklearn_relia.inputs import Exceeds, Measured, lognormal, normal, uniform
from sklearn_relia.runs import Journal

MARGINALS = {"r": normal(mean=10, std=1.5), "s": normal(mean=0, std=2), "h": 2}
# The solver, its question, and the true beta_.
QUESTIONS = {
    "curve": (ReliabilityCurve, {"parameter": "h", "values": [2, 4]}, [3.2, 2.4]),
    "design": (ReliabilityDesign, {"bounds": {"h": (0, 6)}, "target_beta": 3}, 3),
    "life": (ServiceLife, {"time": "h", "times": [2, 4], "renewed": "s"}, [3.2, 2.4]),
    "evidence": (
        ActiveReliability,
        {"evidence": [Measured(input="s", value=2, std=2)]},
        7 / 4.25**0.5,
    ),
}
every = pytest.mark.parametrize("kind", QUESTIONS)


def margin(r, s, h):
    return r - s - h


def solver_of(kind, **params):
    solver, question, _ = QUESTIONS[kind]
    given = {"limit_state": margin, "inputs": InputModel(MARGINALS), "random_state": 0}
    return solver(**given | question | params)


def check(solver, kind):
    assert solver.converged_
    assert_allclose(solver.beta_, QUESTIONS[kind][2], atol=0.03)
    if kind == "design":
        assert solver.design_["h"] == pytest.approx(2.5, abs=0.075)


KILLED = """
import os, signal, sys
sys.path.insert(0, {folder!r})
from test_every_question import Journal, margin, solver_of
calls = []
def g(r, s, h):
    calls.append(1)
    if len(calls) == 13:
        os.kill(os.getpid(), signal.SIGKILL)
    return margin(r, s, h)
solver_of({kind!r}, limit_state=g, journal=Journal({path!r}, model_id="1")).fit()
"""


@every
@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_killed_study_resumes_as_if_nothing_had_happened(kind, tmp_path):
    path = str(tmp_path / "runs.jsonl")
    code = KILLED.format(folder=str(Path(__file__).parent), kind=kind, path=path)
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == -9
    resumed = solver_of(kind, journal=Journal(path, model_id="1")).fit()
    whole = solver_of(kind).fit()
    check(resumed, kind)
    assert resumed.n_calls_ == whole.n_calls_ - 12
    assert_array_equal(resumed.X_, whole.X_)
    assert_array_equal(resumed.beta_interval_, whole.beta_interval_)


@every
def test_ask_and_tell_in_batches_across_pickles(kind):
    solver = solver_of(kind, limit_state=None, batch_size=4)
    while getattr(solver, "stop_reason_", None) is None:
        assert not getattr(solver, "converged_", False)
        X = solver.ask()
        solver = pickle.loads(pickle.dumps(solver)).tell(X, margin(*X.T))
    check(solver, kind)
    assert solver.n_calls_ <= 26


@every
def test_a_regressor_and_the_runs_of_another_question(kind):
    X = np.random.default_rng(0).normal([10, 0, 3], [3, 4, 1.5], (20, 3))
    solver = solver_of(kind, estimator=LinearRegression(), limit_state=None)
    check(solver.fit(X, margin(*X.T)), kind)
    assert solver.n_calls_ == 0
    assert "Reference, from the posterior" in solver.report()
    assert_allclose(solver.predict(X[:3]), margin(*X[:3].T))


@pytest.mark.parametrize("kind", ["curve", "design"])
def test_a_biased_regressor_is_never_confidently_wrong(kind):
    X = np.random.default_rng(0).normal(size=(9, 3))
    biased = FrozenEstimator(LinearRegression().fit(X, margin(*X.T) + 1))
    with pytest.warns(ConvergenceWarning, match="not exact enough"):
        solver = solver_of(kind, estimator=biased, batch_size=4).fit()
    assert not solver.converged_
    assert solver.n_calls_ <= 26
    assert_allclose(solver.reference_beta_, np.subtract(solver.beta_, 0.4), atol=0.04)


@every
def test_runs_that_crash_beyond_failure(kind):
    def g(r, s, h):
        return np.where(margin(r, s, h) < -1.5, np.nan, margin(r, s, h))

    X = np.array([[5.0, 6, 2], [7, 8, 2]])
    solver = solver_of(
        kind, limit_state=g, on_error="failure", batch_size=2, max_calls=60
    )
    check(solver.fit(X, g(*X.T)), kind)
    assert len(solver.failed_runs_) >= 2


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_region_of_crashes_is_counted_once_in_a_life():
    def g(r, s, h):
        return np.where(r > 13.5, np.nan, margin(r, s, h))

    X = np.array([[14.0, 0, 2], [15, 1, 4]])
    life = solver_of(
        "life", limit_state=g, on_error="failure", batch_size=4, max_calls=40
    )
    life.fit(X, g(*X.T))
    crash = stats.norm.sf(3.5 / 1.5)
    low, high = life.cumulative_pf_interval_[1]
    assert low < crash + 0.0087 < high
    assert life.cumulative_pf_[1] < 0.0087 + 1.6 * crash


def test_a_curve_on_dask():
    distributed, joblib = (
        pytest.importorskip("distributed"),
        pytest.importorskip("joblib"),
    )
    params = {"processes": False, "n_workers": 2, "dashboard_address": None}
    with (
        distributed.Client(protocol="tcp", host="127.0.0.1", **params),
        joblib.parallel_config("dask"),
    ):
        check(solver_of("curve", batch_size=4, n_jobs=2).fit(), "curve")


def cost(h):
    return h


@pytest.mark.parametrize(
    ("kind", "params", "message"),
    [
        ("curve", {"parameter": "level"}, "names 'level', but the inputs are"),
        ("curve", {"parameter": None}, "parameter names None"),
        ("curve", {"values": []}, "values must hold 1 to 500"),
        ("curve", {"values": range(10**9)}, "values must hold 1 to 500"),
        ("curve", {"values": [1, np.nan]}, "finite number; got nan"),
        ("curve", {"values": [1, 2, 1]}, "1 more than once"),
        ("curve", {"parameter": "k", "values": [-1, 1]}, "mean of 'k' cannot be -1"),
        ("curve", {"parameter": "s", "keep": "coef_of_variation"}, "not be 0"),
        ("design", {"bounds": {}}, "bounds must be a dict of 1"),
        ("design", {"bounds": {"width": (1, 2)}}, "names 'width'"),
        ("design", {"bounds": {"h": (3, 1)}}, r"bounds\['h'\] must be a range"),
        ("design", {"bounds": {"h": (1, 1)}}, "low < high"),
        ("design", {"bounds": {"h": []}}, r"bounds\['h'\] must hold 1"),
        ("design", {"bounds": {"h": (0, np.inf)}}, "finite number"),
        ("design", {"bounds": {"k": (0, 2)}}, "mean of 'k' cannot be 0"),
        ("design", {"bounds": {"h": (0, 1), "r": (5, 9)}}, "must be a cost"),
        ("design", {"cost": lambda h: np.log(h - 1)}, "cost returned NaN for {'h': 0"),
        ("design", {"cost": lambda h: None}, "cost returned None"),
        ("design", {"cost": lambda width: width}, "cost takes 'width'"),
        ("design", {"cost": lambda h: (h, h)}, "one number"),
        ("design", {"cost": cost, "constraints": [lambda h: -1 - h]}, "keeps the"),
        ("design", {"constraints": [cost, lambda h: np.nan]}, r"constraints\[1\] ret"),
        ("design", {"target_beta": None}, "needs target_beta"),
        ("design", {"target_beta": 38}, "from 0 to 7"),
        ("design", {"target_beta": [3, 3], "system": "series"}, "one number"),
        ("life", {"times": [1, 3, 2]}, "2 follows 3"),
        ("life", {"time": "r"}, "must be a constant"),
        ("life", {"time": "t"}, "time names 't'"),
        ("life", {"renewed": ["load"]}, "renewed names 'load'"),
        ("life", {"evidence": [Exceeds(input="s", value=1)]}, "is renewed"),
        ("evidence", {"evidence": [Exceeds(input="x", value=1)]}, "not an input"),
        ("evidence", {"evidence": [Exceeds(input="h", value=1)]}, "a constant"),
        ("evidence", {"evidence": [Exceeds(input="u", value=1)]}, "at most 1"),
        ("evidence", {"evidence": [Exceeds(output=1, value=1, at={"r": 1})]}, "at na"),
        ("evidence", {"evidence": [120]}, "list of Exceeds and Measured"),
    ],
)
def test_bad_input_is_named_before_any_call(kind, params, message):
    calls = []
    more = {"k": lognormal(mean=1, std=0.1), "u": uniform(low=0, high=1)}
    solver = solver_of(
        kind, limit_state=calls.append, inputs=InputModel(MARGINALS | more), **params
    )
    with pytest.raises(InputError, match=message):
        solver.fit()
    assert not calls
