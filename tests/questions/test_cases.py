"""Load cases and reference periods, against closed forms."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.stats import norm

from sklearn_relia import (
    ActiveReliability,
    InputModel,
    ReliabilityCases,
    ReliabilityDesign,
    ServiceLife,
)
from sklearn_relia.exceptions import InputError
from sklearn_relia.inputs import (
    Exceeds,
    RandomField,
    categorical,
    discrete,
    gumbel,
    normal,
    turkstra,
)
from sklearn_relia.plotting import calculation_note
from sklearn_relia.solvers import _stored

MARGINALS = {
    "r": normal(mean=20, std=2),
    "q": normal(mean=3, std=1),
    "w": normal(mean=2, std=1),
}
INPUTS = InputModel(MARGINALS)
CASES = {
    "snow": {"q": normal(mean=8, std=2)},
    "wind": {"w": {"mean": 7, "std": 3}},
    "calm": {"q": 9, "w": 3},
}
MEANS, STDS = np.array([10, 10, 8]), np.sqrt([9, 14, 4])


def margin(r, q, w):
    return r - q - w


def new(**options):
    given = {"limit_state": margin, "inputs": INPUTS, "cases": CASES, "random_state": 0}
    return ReliabilityCases(**given | options)


@pytest.fixture(scope="module")
def solver():
    return new(target_beta=2.5, reference_period=50).fit()


def test_each_case_has_its_beta_and_the_least_governs(solver):
    assert solver.converged_
    assert solver.beta_ == pytest.approx(MEANS / STDS, abs=0.03)
    assert (solver.cases_, solver.governing_) == ([*CASES], "wind")
    assert solver.findings_["verdict"][0].kind == "met"
    report = solver.report()
    assert all(t in report for t in ("'wind' governs", "50 years", "mean 8, std 2"))
    result = json.loads(json.dumps(solver.to_dict(), allow_nan=False))
    assert (result["governing"], result["reference_period"]) == ("wind", 50)
    assert solver.estimates_[0].period == 50


def test_three_cases_cost_under_twice_one():
    one = new(cases={"wind": CASES["wind"]}).fit()
    assert new().fit().n_calls_ < 2 * one.n_calls_


def test_a_case_is_a_place(solver):
    assert solver.design_values()["w"].design_value == pytest.approx(13.43, abs=0.1)
    assert solver.design_values(at="snow")["q"].alpha == pytest.approx(2 / 3, abs=0.02)
    low, high = pickle.loads(pickle.dumps(solver)).verify(60, at="calm").interval
    assert low < norm.sf(4) < high
    with pytest.raises(InputError, match="the cases are"):
        solver.sensitivity(at="rain")


def test_another_release_opens_it(solver, monkeypatch):
    stored = pickle.dumps(solver)
    monkeypatch.setattr(_stored, "release", lambda: "later")
    again = pickle.loads(stored)
    assert again.report(brief=True) == solver.report(brief=True)


def test_a_journal_resumes_and_serves_other_cases(tmp_path):
    first = new(journal=tmp_path / "runs.jsonl").fit()
    assert new(journal=tmp_path / "runs.jsonl").fit().n_calls_ == 0
    cases = CASES | {"snow": {"q": normal(mean=7, std=2)}}
    other = new(journal=tmp_path / "runs.jsonl", cases=cases).fit()
    assert other.beta_[0] == pytest.approx(11 / 3, abs=0.03)
    assert other.n_calls_ < first.n_calls_


def test_a_constant_is_run_at_each_of_its_values_and_no_other():
    solver = new(
        limit_state=lambda r, k: r - np.select([k == 1, k == 2], [13, 16], 14),
        inputs=InputModel({"r": MARGINALS["r"], "k": 0}),
        cases={name: {"k": k} for k, name in enumerate("abc", 1)},
    ).fit()
    assert set(solver.X_[:, 1]) == {1, 2, 3}
    assert solver.beta_ == pytest.approx([3.5, 2, 3], abs=0.04)


def test_cases_of_labels_and_of_counts():
    solver = new(
        limit_state=lambda r, end, n: r - 12 - 2 * (end == "free") - n,
        inputs=InputModel({"r": MARGINALS["r"], "end": "fixed", "n": 0}),
        cases={"built": {"n": discrete({1: 0.5, 2: 0.5})}, "erected": {"end": "free"}},
    ).fit()
    assert solver.pf_ == pytest.approx([norm.sf([3.5, 3]).mean(), norm.sf(3)], rel=0.1)
    assert set(solver.X_[:, 2]) <= {0, 1, 2}


def test_evidence_holds_in_every_case_and_a_fixed_load_loses_its_correlation():
    inputs = InputModel(MARGINALS, {("q", "w"): 0.5})
    cases = {"calm": CASES["calm"], "windy": {"q": 9, "w": normal(mean=5, std=2)}}
    solver = new(inputs=inputs, cases=cases, evidence=[Exceeds(input="r", value=10)])
    seen = norm.sf(5)
    expected = [norm.sf(4) - seen, norm.sf(6 / 8**0.5) - seen]
    assert solver.fit().pf_ == pytest.approx(expected, rel=0.12)
    assert "r was found to be above 10" in solver.report()


def test_with_checks_it_gives_a_table_of_cases_by_checks():
    solver = new(
        limit_state=None,
        model=lambda q, w: {"left": q + w, "right": q + 0 * w},
        checks={"post": "r - left", "beam": "r - 1.5 * right"},
        cases={name: CASES[name] for name in ("snow", "wind")},
    ).fit()
    table = solver.to_dict()["checks_by_case"]
    assert table["snow"]["beam"]["beta"] == pytest.approx(8 / 13**0.5, abs=0.04)
    assert table["wind"]["post"]["beta"] == pytest.approx(10 / 14**0.5, abs=0.04)
    assert table["wind"]["beam"]["is_bound"]
    assert "Beta of each check in each case" in solver.report()


def test_a_design_meets_its_target_in_every_case():
    design = ReliabilityDesign(
        limit_state=margin,
        inputs=INPUTS,
        cases=CASES,
        bounds={"r": (15, 30)},
        target_beta=3.5,
        random_state=0,
    ).fit()
    assert design.converged_
    assert design.design_["r"] == pytest.approx(10 + 3.5 * 14**0.5, abs=0.12)
    assert (design.cases_, design.governing_) == ([*CASES], "wind")
    assert (design.beta_ >= 3.5).all()
    assert design.design_values(at="snow")["q"].alpha == pytest.approx(2 / 3, abs=0.03)


FIELD = RandomField(MARGINALS["q"], points=[0, 1], scale_of_fluctuation=1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cases": None}, "cases must be a dict"),
        ({"cases": {}}, "0 cases"),
        ({"cases": {str(i): {} for i in range(101)}}, "1 to 100"),
        ({"cases": {1: {}}}, "must be a text"),
        ({"cases": {"a": normal(mean=0, std=1)}}, "Case 'a': It must be a dict"),
        ({"cases": {"a": {"snow": 1}}}, "Case 'a': 'snow' is not among"),
        ({"cases": {"a": {"q": "deep"}}}, "cannot take a label"),
        ({"cases": {"a": {"q": categorical({"x": 0.5, "y": 0.5})}}}, "a label"),
        ({"cases": {"a": {"q": np.nan}}}, "Case 'a'"),
        ({"cases": {"a": {"q": FIELD}}}, "field"),
        ({"evidence": [Exceeds(input="q", value=1)]}, "a constant"),
        ({"reference_period": 0}, "reference_period"),
        ({"target_period": 50}, "target_beta, which is missing"),
        ({"target_beta": 3, "target_period": 50}, "needs a reference_period"),
        ({"target_beta": 4.7, "target_period": 1, "reference_period": 50}, "unsafe"),
    ],
)
def test_bad_cases_and_periods_are_refused_before_any_call(options, words):
    calls = []
    with pytest.raises(ValueError, match=words):
        new(limit_state=lambda X: calls.append(X), **options).fit()
    assert not calls


@pytest.mark.parametrize(("beta", "kind"), [(4.9, "met"), (4.4, "not_met")])
def test_a_target_for_fifty_years_asks_4_7_of_one(beta, kind):
    # EN 1990, Table B2.
    solver = ActiveReliability(
        limit_state=lambda load: beta - load,
        inputs=InputModel({"load": normal(mean=0, std=1)}),
        target_beta=3.8,
        target_period=50,
        reference_period=1,
        random_state=0,
    ).fit()
    (verdict,) = solver.findings_["verdict"]
    assert (verdict.kind, round(verdict.values["target"], 1)) == (kind, 4.7)
    assert "3.8 in 50 years" in solver.report(brief=True)
    assert solver.estimate_.to_dict()["period"] == 1


@pytest.mark.parametrize(
    ("total", "yearly", "kind"),
    [
        (2.2, 2.4, "met"),
        (2.2, 3.3, "not_met"),
        (3.0, 2.4, "not_met"),
        (None, 2.9, "met"),
    ],
)
def test_a_life_has_a_target_for_each_year_and_one_for_all(total, yearly, kind):
    # Each year has a beta of 3, and the three together one of 2.65.
    life = ServiceLife(
        limit_state=lambda load, t: 3 - load + 0 * t,
        inputs=InputModel({"load": normal(mean=0, std=1), "t": 0}),
        time="t",
        times=[1, 2, 3],
        renewed=["load"],
        target_beta=total,
        target_annual_beta=yearly,
        random_state=0,
    ).fit()
    (verdict,) = life.findings_["verdict"]
    assert verdict.kind == kind
    assert ("whole life" in verdict, "worst year" in verdict) == (bool(total), True)
    with pytest.raises(InputError, match="one year apart"):
        life.set_params(times=[1, 5]).fit()


def test_other_inputs_get_an_interval_from_the_same_runs(solver):
    found = solver.estimate_under(INPUTS.with_changes({"q": {"mean": 10}}))
    assert found.interval[0] < norm.sf(8 / 6**0.5) < found.interval[1]
    with pytest.raises(InputError, match="in that order"):
        solver.estimate_under(InputModel({"r": MARGINALS["r"]}))


def test_turkstra_takes_each_load_over_the_right_time():
    slow, fast = gumbel(mean=1, std=0.3), stats.expon()
    cases = turkstra({"floor": (slow, 10), "wind": (fast, 500)})
    powers = {"floor": (10, 50), "wind": (1, 500)}
    for leading, (of_floor, of_wind) in powers.items():
        assert cases[leading]["floor"].cdf(2) == pytest.approx(slow.cdf(2) ** of_floor)
        assert cases[leading]["wind"].cdf(6) == pytest.approx(fast.cdf(6) ** of_wind)


@pytest.mark.parametrize(
    "loads", [{}, {"a": stats.norm()}, {"a": (stats.norm(), 0.5)}, {"a": (1, "two")}]
)
def test_turkstra_refuses_what_is_no_sequence_of_pulses(loads):
    with pytest.raises(InputError, match="turkstra"):
        turkstra(loads)


def test_cases_go_with_a_field_with_scatter_and_with_a_sample():
    cases = {"snow": CASES["snow"], "light": {"q": 6}}
    field = RandomField(MARGINALS["w"], points=[0, 1, 2], scale_of_fluctuation=1e4)
    solver = new(
        limit_state=lambda r, q, w: r - q - w.mean(axis=1),
        inputs=InputModel(MARGINALS | {"w": field}),
        cases=cases,
    ).fit()
    exact = np.array([10 / 3, 12 / 5**0.5])
    assert solver.beta_ == pytest.approx(exact, abs=0.04)
    assert "repeat by hand" in calculation_note(solver)
    other = solver.estimate_under(solver.inputs_.with_changes({"q": 9}))
    assert other.beta == pytest.approx(9 / 5**0.5, abs=0.05)

    rng = np.random.default_rng(0)
    X = pd.DataFrame(INPUTS.sample(300, random_state=0), columns=INPUTS.names)
    solver = new(limit_state=None, inputs="empirical", cases=cases).fit(X, margin(**X))
    assert np.all(np.abs(solver.beta_ - exact) < np.ptp(solver.beta_interval_, axis=1))

    X["q"] = rng.uniform(2, 16, len(X))
    y = margin(**X) + 2 * rng.standard_normal(len(X))
    solver = new(limit_state=None, cases=cases, stochastic=True).fit(X, y)
    assert solver.beta_ == pytest.approx([10 / 13**0.5, 4], abs=0.4)


def test_a_design_of_several_checks_in_several_cases():
    design = ReliabilityDesign(
        model=lambda q, w: {"left": q + w, "right": q + 0 * w},
        checks={"post": "r - left", "beam": "r - 1.5 * right"},
        inputs=INPUTS,
        cases={name: CASES[name] for name in ("snow", "wind")},
        bounds={"r": (15, 30)},
        target_beta=[3.0, 3.5],
        random_state=0,
    ).fit()
    assert design.design_["r"] == pytest.approx(12 + 3.5 * 13**0.5, abs=0.12)
    assert (design.cases_, design.governing_) == (["snow"] * 2 + ["wind"] * 2, "snow")
    assert "the case snow, the check beam" in calculation_note(design)


def test_other_inputs_keep_to_what_the_runs_have_varied():
    ends = categorical({"fixed": 0.5, "free": 0.5})
    inputs = InputModel({"r": MARGINALS["r"], "t": 1, "end": ends})
    solver = ActiveReliability(
        limit_state=lambda r, t, end: r - 13 - t,
        inputs=(inputs := inputs.with_changes({"end": "fixed"})),
        random_state=0,
    ).fit()
    for change, words in [
        ({"t": 2}, "only learned t = 1"),
        ({"t": normal(mean=1, std=1)}, "cannot be random"),
        ({"end": "free"}, "one label"),
    ]:
        with pytest.raises(InputError, match=words):
            solver.estimate_under(inputs.with_changes(change))
