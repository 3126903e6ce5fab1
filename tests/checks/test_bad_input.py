"""Mistakes in a model or its checks get a clear error, early, and lose no run."""

from functools import partial

import numpy as np
import pytest

from sklearn_relia import SurrogateReliability
from sklearn_relia.exceptions import InputError, LimitStateError
from sklearn_relia.inputs import Exceeds
from sklearn_relia.runs import Journal


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"limit_state": lambda X: X[:, 0]}, "excludes model, quantities, checks"),
        ({"checks": None}, "model needs checks"),
        ({"checks": {}}, "checks is empty"),
        ({"checks": {"drift": 3}}, "'drift' must be a formula, or a function"),
        ({"checks": {1: "sway"}}, "needs a text as its name"),
        ({"checks": {"drift": "20 - "}}, "cannot be read"),
        ({"reads": ["wind"]}, "reads is for runs without a model"),
        ({"quantities": {"lod": "dead + snow"}}, "asks for 'load'.*mean 'lod'"),
        ({"quantities": {"load": "dead + snw"}}, "'load' asks for 'snw'.*mean 'snow'"),
        ({"quantities": {"load": "all", "all": "dead"}}, "'load' asks for 'all'"),
        ({"quantities": {"wind": "dead"}}, "name of an input and of a quantity"),
        ({"quantities": {"load": lambda dead: dead / dead.max()}}, "mixes rows"),
        ({"quantities": {"load": lambda dead: dead.sum()}}, r"has shape \(\) for"),
        ({"quantities": {"load": "sqrt(-dead)"}}, "no finite number at dead="),
        ({"quantities": {"load": partial(lambda dead: dead, dead=1)}}, "partial"),
        ({"system": [["bending", "drft"]]}, "system names 'drft'.*mean 'drift'"),
        ({"system": [[2]]}, "system names 2"),
    ],
)
def test_before_any_call(frame, changes, message):
    with pytest.raises((InputError, LimitStateError), match=message):
        frame.solver(**changes).fit()
    assert frame.n_calls == 0


@pytest.mark.parametrize(
    ("check", "message"),
    [
        (lambda swey: 20 - swey, "asks for 'swey'.*mean 'sway'"),
        (lambda sway: 20 - abs(sway).max(), r"has shape \(\)"),
        (lambda sway: 20 - np.cumsum(sway), "mixes rows"),
        (lambda sway: 20 - sway + sway.mean(), "mixes rows"),
        (lambda sway: 20 - sway[::-1], "mixes rows"),
        (lambda moment: 20 - moment.max(axis=0), r"has shape \(3,\)"),
        (lambda moment, fy: fy - moment[:, :1], "mixes rows"),
        (lambda moment, fy: fy - moment, r"name\[:, None\]"),
        (lambda sway: sway < 20, "booleans"),
        (lambda sway: None, "is `return` missing"),
        (lambda sway: {"a": sway}, "dict of functions"),
        (lambda sway: 1 if sway < 20 else -1, "pointwise"),
        (lambda sway: 1 / 0, "raised ZeroDivisionError"),
    ],
)
def test_a_faulty_check_costs_one_run_and_keeps_it(frame, check, message):
    solver = frame.solver(checks={"drift": check})
    with pytest.raises(LimitStateError, match=f"(?s)The check 'drift'.*{message}"):
        solver.fit()
    assert frame.n_calls == len(solver.y_) == 1


@pytest.mark.parametrize("name", ["wind", "load"])
def test_an_output_with_a_name_that_is_taken(frame, name):
    with pytest.raises(LimitStateError, match=f"{name!r} is the name of .* an output"):
        frame.solver(model=lambda wind: {name: wind}, checks="fy").fit()


@pytest.mark.parametrize("journalled", [False, True])
def test_a_check_that_raises_later_loses_no_run(frame, holds, tmp_path, journalled):
    def drift(sway):
        if frame.n_calls > 11:
            raise KeyError("no table for this sway")
        return 16 - sway

    journal = Journal(tmp_path / "runs.jsonl", "frame") if journalled else None
    solver = frame.solver(checks=frame.checks() | {"drift": drift}, journal=journal)
    with pytest.raises(LimitStateError, match="'drift' raised KeyError"):
        solver.fit()
    assert len(solver.y_) == frame.n_calls == 12
    runs = () if journalled else (solver.X_, solver.y_)
    holds(solver.set_params(checks=frame.checks()).fit(*runs), frame.exact()[3])
    assert len(solver.y_) == frame.n_calls


def test_a_check_without_a_number_is_never_taken_for_safe(frame):
    with pytest.raises(LimitStateError, match="'root' gave no finite number at"):
        frame.solver(checks={"root": "sqrt(fy - 17) + 20 - sway"}).fit()


@pytest.mark.parametrize(
    "later", [{"sway": [1.0]}, {"sway": [1.0], "moment": [[1.0, 2.0]]}]
)
def test_outputs_that_change_shape(frame, later):
    def model(load, wind):
        if frame.n_calls == 11:
            return later
        return frame.model(load, wind)

    solver = frame.solver(model=model, on_error="skip")
    with pytest.raises(
        LimitStateError, match=r"earlier runs are moment \(n, 3\), sway"
    ):
        solver.fit()
    assert len(solver.y_) == 11


@pytest.mark.parametrize(
    ("output", "message"), [("swy", "mean 'sway'"), ("moment", "no single column")]
)
def test_evidence_of_an_unknown_output(frame, output, message):
    with pytest.raises(InputError, match=message):
        frame.solver(evidence=[Exceeds(output=output, value=1)]).fit()
    assert frame.n_calls == 1


def test_given_outputs_need_names(frame):
    solver = SurrogateReliability(**frame.params())
    X = solver.inputs.sample(9, random_state=0)
    with pytest.raises(InputError, match="columns of y have no names"):
        solver.fit(X, X)
    with pytest.raises(InputError, match=r"no 'moment\[1\]'"):
        solver.fit(X, {"moment[0]": X[:, 0], "moment[2]": X[:, 0]})
    with pytest.raises(InputError, match="missing the columns"):
        solver.fit({"dead": X[:, 0]}, frame.at(X))
    assert frame.n_calls == 0


def test_functions_may_overwrite_their_arguments(fitted, frame):
    def drift(sway):
        sway -= 16
        return -sway

    solver = frame.solver(checks=frame.checks() | {"drift": drift}).fit()
    np.testing.assert_allclose(solver.y_, fitted[1].y_)
