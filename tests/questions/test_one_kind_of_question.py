"""One journal, one judge and one kind of finding, also for a question that is new."""

import json
import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import norm
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from sklearn_relia import (
    ActiveReliability,
    InputModel,
    ReliabilityCurve,
    ReliabilityDesign,
    ServiceLife,
)
from sklearn_relia._analyses import Analysis, Description, cells_of
from sklearn_relia.exceptions import JournalError
from sklearn_relia.inputs import Parameter, normal
from sklearn_relia.learning import IntervalWidth, VarianceReduction
from sklearn_relia.runs import Journal
from sklearn_relia.solvers import Finding
from sklearn_relia.solvers._stepwise import StepwiseSolver
from sklearn_relia.surrogates import AveragedKrigingRegressor

INPUTS = InputModel({"r": normal(mean=10, std=1), "s": normal(mean=4, std=1), "t": 1})
TIMES = np.array([0.5, 1.0, 1.5])
QUESTIONS = {
    "one": (ActiveReliability, {}),
    "curve": (ReliabilityCurve, {"parameter": "t", "values": TIMES}),
    "design": (ReliabilityDesign, {"bounds": {"t": (0, 3)}, "target_beta": 3.0}),
    "life": (ServiceLife, {"time": "t", "times": TIMES, "renewed": ["s"]}),
}


def margin(r, s, t):
    return r - s - t


def beta_at(t):
    return (6 - t) / np.sqrt(2)


def new(question, **options):
    kind, own = QUESTIONS[question]
    settings = {"limit_state": margin, "inputs": INPUTS, "random_state": 0}
    return kind(**settings | own | options)


def test_one_journal_serves_every_question_and_keeps_every_run(tmp_path):
    path, X = tmp_path / "runs.jsonl", np.empty((0, 3))
    for question in ["one", "curve", "design", "life", "one"]:
        solver = new(question, journal=path).fit()
        assert solver.converged_
        assert {*map(tuple, X)} <= {*map(tuple, solver.X_)}
        assert len(solver.X_) == len(X) + solver.n_calls_
        t = {"one": 1, "design": 6 - 3 * np.sqrt(2)}.get(question, TIMES)
        assert solver.beta_ == pytest.approx(beta_at(t), abs=0.03)
        X = solver.X_
    assert {*map(tuple, Journal(path).read()[0])} == {*map(tuple, X)}


def test_runs_at_one_value_of_a_constant_do_not_answer_for_another(tmp_path):
    new("one", journal=tmp_path / "runs.jsonl").fit()
    other = INPUTS.with_changes({"t": 2})
    with pytest.raises(JournalError, match="t = 1"):
        new("one", journal=tmp_path / "runs.jsonl", inputs=other).fit()


@pytest.mark.parametrize("question", ["one", "curve"])
def test_the_default_parts_by_hand_give_the_same_study(question):
    default = new(question).fit()
    by_hand = new(
        question,
        posterior=AveragedKrigingRegressor(),
        stopping=IntervalWidth(),
        acquisition=VarianceReduction(),
    ).fit()
    assert_array_equal(by_hand.X_, default.X_)
    assert_array_equal(by_hand.pf_interval_, default.pf_interval_)


@pytest.mark.parametrize("question", ["one", "curve", "life"])
@pytest.mark.parametrize(("target", "kind"), [(2.0, "met"), (4.5, "not_met")])
def test_verdicts_have_a_kind_beside_their_text(question, target, kind):
    solver = new(question, target_beta=target).fit()
    result = json.loads(json.dumps(solver.to_dict(), allow_nan=False))
    records = {each["role"]: each for each in result["findings"]}
    assert records["verdict"]["kind"] == solver.findings_["verdict"][0].kind == kind
    assert records["verdict"]["text"] == result["verdict"]
    assert records["stop"]["text"] == result["stop_reason"]


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_study_that_runs_out_of_calls_says_so_by_kind(question):
    with pytest.warns(ConvergenceWarning):
        found = new(question, max_calls=6).fit().findings_
    assert [(f.kind, f.values) for f in found["stop"]] == [
        ("max_calls", {"max_calls": 6})
    ]
    assert found["unconverged"]


def test_a_finding_is_its_text_and_survives_pickling():
    finding = Finding("kind", "{name} is {value:g}", name="{x}", value=2.0)
    again = pickle.loads(pickle.dumps(finding))
    assert again == finding == "{x} is 2"
    assert (again.kind, again.values) == ("kind", {"name": "{x}", "value": 2.0})


@dataclass(frozen=True, kw_only=True)
class EndsAnalysis(Analysis):
    """A toy question: Pf at both ends of a constant's range."""

    ends: tuple[dict[str, float], ...]

    def compute(self, step):
        for i, at in enumerate(self.ends):
            step.judge(i, step.compute(i, self.scenario(at)))

    def parameters_of(self, answer):
        return list(self.ends)

    def describe(self, answer):
        table = [["Pf", "beta", ""], *map(cells_of, answer.estimates)]
        return Description("What is Pf at both ends?", [], table)


class Ends(StepwiseSolver):
    def __init__(
        self, limit_state, inputs, ends, target_beta=None, journal=None, random_state=0
    ):
        self.limit_state, self.inputs, self.ends = limit_state, inputs, ends
        self.target_beta, self.journal = target_beta, journal
        self.random_state = random_state

    def _question(self, inputs, evidence, vary):
        parameter = Parameter("t", *self.ends, tuple(self.ends))
        ends = tuple({"t": value} for value in self.ends)
        return EndsAnalysis(inputs=vary([parameter]), ends=ends, **self._aims())


def test_a_new_question_takes_one_analysis_and_one_thin_estimator(tmp_path):
    solver = Ends(margin, INPUTS, (0.0, 2.0), 2.0, tmp_path / "runs.jsonl").fit()
    assert solver.converged_
    assert solver.beta_ == pytest.approx(beta_at(np.array([0, 2])), abs=0.03)
    assert solver.findings_["verdict"][0].kind == "met"
    assert "MET" in solver.report()
    assert clone(solver).fit().n_calls_ == 0
    # Without `at`, it is the end that governs.
    assert solver.design_values()["r"].design_value == pytest.approx(8, abs=0.05)
    low, high = solver.verify(50, at=0.0).interval
    assert low < norm.sf(beta_at(0)) < high
