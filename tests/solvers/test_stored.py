"""A solver's pickle pins no private class, and a later release rebuilds the rest."""

import io
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from sklearn_relia import (
    ActiveReliability,
    InputModel,
    ReliabilityCurve,
    ReliabilityDesign,
    ServiceLife,
    SurrogateReliability,
)
from sklearn_relia.inputs import Measured, normal
from sklearn_relia.solvers import _stored

INPUTS = InputModel({"r": normal(mean=10, std=1), "s": normal(mean=4, std=1), "t": 1})
QUESTIONS = {
    "one": (ActiveReliability, {"target_beta": 3.0}),
    "evidence": (
        ActiveReliability,
        {"evidence": [Measured(input="r", value=9, std=0.5)]},
    ),
    "curve": (ReliabilityCurve, {"parameter": "t", "values": [0.5, 1]}),
    "design": (ReliabilityDesign, {"bounds": {"t": (0, 3)}, "target_beta": 3.0}),
    "life": (ServiceLife, {"time": "t", "times": [0.5, 1], "renewed": ["s"]}),
}
CALLS = []


def margin(r, s, t):
    CALLS.append(len(r))
    return r - s - t


@pytest.fixture(scope="module", params=[*QUESTIONS, "given"])
def solver(request):
    if request.param == "given":
        X = INPUTS.sample(30, random_state=0)
        return SurrogateReliability(inputs=INPUTS, random_state=0).fit(X, margin(*X.T))
    kind, options = QUESTIONS[request.param]
    return kind(limit_state=margin, inputs=INPUTS, random_state=0, **options).fit()


def in_a_later_release(solver, monkeypatch):
    data = pickle.dumps(solver)
    monkeypatch.setattr(_stored, "release", lambda: "later")
    return pickle.loads(data)


def test_it_names_no_class_of_the_study_or_the_surrogate(solver):
    class Noting(pickle.Unpickler):
        def find_class(self, module, name):
            if module.startswith("sklearn_relia."):
                folders.add(module.split(".")[1])
            return super().find_class(module, name)

    folders = set()
    Noting(io.BytesIO(pickle.dumps(solver))).load()
    assert "solvers" in folders
    assert folders <= {"solvers", "inputs", "methods", "_estimator", "_findings"}


def test_a_later_release_has_the_same_result_without_a_call(solver, monkeypatch):
    n_calls, X = len(CALLS), INPUTS.sample(5, random_state=1)
    later = in_a_later_release(solver, monkeypatch)
    assert later.to_dict() == solver.to_dict()
    # The surrogate is a new one, which may have chosen the other space.
    reports = (
        each.report().replace(each.estimator_.space_, "") for each in (later, solver)
    )
    assert len(set(reports)) == 1
    assert_array_equal(later.X_, solver.X_)
    assert_allclose(later.predict(X), X @ [1, -1, -1], atol=0.01)
    at = {"t": 1.0} if isinstance(solver, ReliabilityCurve) else None
    now, then = (each.design_values(at=at)["r"] for each in (later, solver))
    assert now.design_value == pytest.approx(then.design_value, abs=0.02)
    assert len(CALLS) == n_calls


def test_a_later_release_goes_on_with_the_points_that_were_out(monkeypatch):
    solver = ActiveReliability(inputs=INPUTS, random_state=0)
    X = solver.ask()
    later = in_a_later_release(solver.tell(X[:-2], margin(*X[:-2].T)), monkeypatch)
    X = X[-2:]
    while later.tell(X, margin(*X.T)).stop_reason_ is None:
        X = later.ask()
    assert later.converged_
    assert later.pf_ == pytest.approx(norm.sf(5 / np.sqrt(2)), rel=0.05)
