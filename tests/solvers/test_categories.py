"""Solvers on inputs that are categories, against closed forms."""

import json
import pickle

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from sklearn_relia import (
    ActiveReliability,
    InputModel,
    ReliabilityCurve,
    ReliabilityDesign,
    ServiceLife,
    SurrogateReliability,
)
from sklearn_relia.exceptions import InputError, JournalError, LimitStateError
from sklearn_relia.inputs import Exceeds, Measured, RandomField, categorical, normal
from sklearn_relia.plotting import DesignDisplay, LimitStateDisplay, calculation_note
from sklearn_relia.runs import Journal
from sklearn_relia.solvers import _stored

LOAD = normal(mean=0, std=1)
SUPPORTS = {"pinned": 0.6, "<fixed>": 0.3, "free": 0.1}
BETAS = {"pinned": 3.0, "<fixed>": 3.5, "free": 2.5, "cracked": 2.0}


def inputs_with(table=SUPPORTS, **more):
    return InputModel({"load": LOAD, "support": categorical(table), **more})


def capacity(support):
    return np.array([BETAS[label] for label in support])


def g(load, support):
    return capacity(support) - load


def parts(table=SUPPORTS, shift=0.0):
    return {label: p * ndtr(-BETAS[label] - shift) for label, p in table.items()}


def exact(table=SUPPORTS, shift=0.0):
    return sum(parts(table, shift).values())


def solved(inputs=None, **params):
    params = params if "checks" in params else {"limit_state": g} | params
    solver = ActiveReliability(inputs=inputs or inputs_with(), random_state=0, **params)
    return solver.fit()


@pytest.fixture(scope="module")
def solver():
    return solved()


def test_three_categories_take_few_calls(solver):
    assert solver.converged_
    assert solver.n_calls_ <= 45
    assert solver.pf_ == pytest.approx(exact(), rel=0.05)
    assert set(solver.X_[:, 1]) == set(SUPPORTS)
    np.testing.assert_allclose(solver.predict(solver.X_), solver.y_, atol=1e-3)


def test_the_order_of_the_dict_changes_nothing(solver):
    other = solved(inputs_with(dict(reversed(SUPPORTS.items()))))
    assert other.pf_ == solver.pf_


def test_reports_give_each_share(solver):
    shares = {label: part / exact() for label, part in parts().items()}
    found = solver.by_category()
    assert found["support"] == pytest.approx(shares, abs=0.03)
    assert json.loads(json.dumps(solver.to_dict()))["categories"] == found
    line = next(s for s in solver.report(brief=True).splitlines() if "pinned" in s)
    assert line.split()[-1] == f"{found['support']['pinned']:.1%}"
    for page in (solver._repr_html_(), calculation_note(solver)):
        assert "&lt;fixed&gt;" in page
        assert "<fixed>" not in page


def test_a_picture_names_the_categories(solver):
    ax = LimitStateDisplay.from_estimator(solver).ax_
    assert [text.get_text() for text in ax.get_yticklabels()] == sorted(SUPPORTS)


@pytest.mark.parametrize("rare", ["a", "m", "z"])
def test_a_rare_category_among_many_is_found(rare):
    table = {f"{c}{i}": (1 - 1e-4) / 8 for c in "gt" for i in range(4)} | {rare: 1e-4}
    solver = solved(
        inputs_with(table),
        limit_state=lambda load, support: np.where(support == rare, 1, 5) - load,
    )
    assert solver.pf_ == pytest.approx(1e-4 * ndtr(-1) + ndtr(-5), rel=0.05)
    assert solver.by_category()["support"][rare] > 0.95


def test_few_runs_that_follow_another_law_leave_their_category_in_doubt():
    def margin(X):
        U = X[:, :5].astype(float)
        return np.where(X[:, 5] == "odd", 2 + U[:, 0], 4 - U[:, 1:].sum(axis=1) / 2)

    inputs = InputModel([*[LOAD] * 5, categorical({"usual": 0.99, "odd": 0.01})])
    X = inputs.sample(42, random_state=0)
    X[:, 5] = ["odd"] * 2 + ["usual"] * 40
    solver = SurrogateReliability(inputs=inputs, random_state=0).fit(X, margin(X))
    low, high = solver.pf_interval_
    assert low < 0.01 * ndtr(-2) + 0.99 * ndtr(-4) < high
    X[:, 5] = "odd"
    mean, std = solver.predict(X[2:], return_std=True)
    assert np.mean(np.abs(mean - margin(X[2:])) < 2 * std) > 0.8


def test_a_category_without_a_run_is_named(solver):
    rows = solver.X_[:, 1] != "free"
    passive = SurrogateReliability(inputs=inputs_with(), random_state=0)
    with pytest.warns(UserWarning, match="No run has support = 'free'"):
        passive.fit(solver.X_[rows], solver.y_[rows])
    assert not passive.converged_


@pytest.mark.parametrize(
    "regressor",
    [
        LinearRegression(),
        make_pipeline(
            make_column_transformer(
                (OneHotEncoder(), ["support"]), remainder="passthrough"
            ),
            LinearRegression(),
        ),
    ],
)
def test_any_regressor_takes_categories(solver, regressor):
    X = pd.DataFrame(solver.X_, columns=["load", "support"]).convert_dtypes()
    passive = SurrogateReliability(regressor, inputs=inputs_with(), random_state=0)
    assert passive.fit(X, solver.y_).pf_ == pytest.approx(exact(), rel=0.05)


def test_ask_and_tell_deal_in_labels():
    solver = ActiveReliability(inputs=inputs_with(), on_error="skip", random_state=0)
    X = solver.ask()
    y = g(X[:, 0].astype(float), X[:, 1])
    solver.tell(X, np.r_[np.nan, y[1:]])
    assert solver.failed_runs_[0]["x"].tolist() == X[0].tolist()
    assert solver.X_.tolist() == X[1:].tolist()
    for wrong, label in (([[0.5, "roller"]], "'roller'"), (np.ones((1, 2)), "1")):
        with pytest.raises(InputError, match=f"unknown label {label}.* 'free'"):
            solver.tell(wrong, [1.0])


def test_another_release_rebuilds_a_pickle(solver, monkeypatch):
    data = pickle.dumps(solver)
    monkeypatch.setattr(_stored, "release", lambda: "another")
    loaded = pickle.loads(data)
    assert loaded.predict([[1.0, "free"]]) == pytest.approx(1.5, abs=0.01)
    assert loaded.ask()[0, 1] in SUPPORTS


@pytest.mark.parametrize(
    "params",
    [
        {"model": lambda load, support: load - capacity(support), "checks": "-y"},
        {"model": lambda X: -g(X[:, 0].astype(float), X[:, 1]), "checks": "-y"},
        {
            "model": lambda load: 2 * load,
            "checks": lambda y, support: g(y / 2, support),
        },
        {
            "model": lambda load, r: r - load,
            "quantities": {"r": capacity},
            "checks": "y",
        },
    ],
)
def test_a_model_its_quantities_and_its_checks_get_labels(params, tmp_path):
    solver = solved(journal=tmp_path / "runs.jsonl", **params)
    assert solver.pf_ == pytest.approx(exact(), rel=0.05)
    # The new label comes before some others.
    table = SUPPORTS | {"pinned": 0.5, "cracked": 0.1}
    again = solved(inputs_with(table), journal=tmp_path / "runs.jsonl", **params)
    assert again.pf_ == pytest.approx(exact(table), rel=0.05)
    assert len(again.y_) == len(solver.y_) + again.n_calls_


def test_a_misspelt_label_in_a_check_costs_no_call():
    with pytest.raises(LimitStateError, match="unknown label 'fre'"):
        solved(model=lambda load: 1 / 0, checks='where(support == "fre", 2, 3) - y')


def test_the_journal_keeps_labels_through_any_change(tmp_path):
    path = tmp_path / "runs.jsonl"
    first = solved(journal=path)
    assert '"pinned"]' in path.read_text()
    assert Journal(path).read()[0].tolist() == first.X_.tolist()
    assert solved(journal=path).n_calls_ == 0
    table = {"pinned": 0.8, "cracked": 0.1, "free": 0.1}
    second = solved(inputs_with(table), journal=path)
    assert second.pf_ == pytest.approx(exact(table), rel=0.05)
    np.testing.assert_array_equal(second.y_, g(*second.X_.T).astype(float))
    kept = np.sum(first.X_[:, 1] != "<fixed>")
    assert len(second.y_) == kept + second.n_calls_
    with pytest.raises(JournalError, match="has texts for 'support'"):
        solved(inputs_with({0: 0.5, 1: 0.5}), journal=path)


def test_a_cheap_category_joins_a_journal_of_outputs(tmp_path):
    params = {"model": lambda load: load + 0, "journal": tmp_path / "runs.jsonl"}
    first = solved(InputModel({"load": LOAD}), checks="3 - y", **params)
    for _ in range(2):
        again = solved(checks=lambda y, support: g(y, support), **params)
        assert again.pf_ == pytest.approx(exact(), rel=0.05)
    assert again.n_calls_ == 0
    assert Journal(params["journal"]).read()[0][0].tolist() == [first.X_[0, 0], None]
    assert solved(InputModel({"load": LOAD}), checks="3 - y", **params).converged_


def test_only_categories_need_one_run_each():
    solver = solved(
        InputModel({"support": categorical(SUPPORTS)}),
        limit_state=lambda support: capacity(support) - 2.7,
    )
    assert solver.pf_ == pytest.approx(0.1, rel=0.05)


def test_a_field_goes_with_categories():
    field = RandomField(LOAD, points=np.linspace(0, 1, 9), scale_of_fluctuation=1e3)
    solver = solved(
        InputModel({"load": field, "support": categorical(SUPPORTS)}),
        limit_state=lambda load, support: g(load.mean(axis=1), support),
    )
    assert solver.pf_ == pytest.approx(exact(), rel=0.06)
    assert solver.by_category()["support"]["pinned"] > 0.45
    assert set(solver.X_[:, -1]) == set(SUPPORTS)


def test_evidence_of_another_input_goes_with_categories():
    solver = solved(evidence=[Exceeds(input="load", value=0)])
    assert solver.pf_ == pytest.approx(2 * exact(), rel=0.06)
    assert solver.sensitivity().category_shares["support"]["pinned"] > 0.45


def test_a_curve_and_a_life_have_shares_at_each_place():
    def later(load, support, t):
        return g(load, support) - t

    params = {"limit_state": later, "inputs": inputs_with(t=0), "random_state": 0}
    curve = ReliabilityCurve(parameter="t", values=[0, 1.5], **params).fit()
    life = ServiceLife(time="t", times=[0, 1.5], **params).fit()
    share = parts(shift=-1.5)["free"] / exact(shift=-1.5)
    for solver in (curve, life):
        found = solver.by_category(at=1.5)["support"]["free"]
        assert found == pytest.approx(share, abs=0.03)


@pytest.mark.parametrize(
    ("kind", "params"),
    [
        (ActiveReliability, {"evidence": [Measured(input="support", value=1, std=1)]}),
        (ReliabilityCurve, {"parameter": "support", "values": [0, 1]}),
        (ReliabilityDesign, {"bounds": {"support": ["free"]}, "target_beta": 3}),
    ],
)
def test_what_needs_an_order_is_refused(kind, params):
    with pytest.raises(InputError, match="no order"):
        kind(limit_state=g, inputs=inputs_with(), **params).fit()


def test_scatter_goes_with_categories():
    def scattered(load, support, seed):
        noise = [np.random.default_rng(s).standard_normal() for s in seed]
        return g(0.8 * load + 0.6 * np.array(noise), support)

    with pytest.warns(UserWarning, match="max_calls"):
        solver = solved(limit_state=scattered, stochastic=True, max_calls=50)
    assert solver.pf_interval_[0] < exact() < solver.pf_interval_[1]
    assert str(solver.seeds_[0]) in calculation_note(solver)


# Neither the order of the names nor that of the costs is that of the strengths.
SECTIONS = {"A": (5, 9), "B": (2, 1), "C": (3.4, 4), "D": (2.7, 5), "E": (4, 3.5)}


def design(section="B", **params):
    def margin(load, section, plate):
        return np.array([SECTIONS[s][0] for s in section]) + plate - load

    return ReliabilityDesign(
        limit_state=margin,
        inputs=InputModel({"load": LOAD, "section": section, "plate": 0}),
        cost=lambda section, plate: SECTIONS[section][1] + 3 * plate,
        target_beta=3,
        random_state=0,
        **{"bounds": {"section": [*SECTIONS]}} | params,
    )


@pytest.mark.parametrize("section", ["B", 0, categorical(dict.fromkeys(SECTIONS, 0.2))])
def test_a_design_chooses_among_labels(section):
    solver = design(section).fit()
    assert (solver.design_, solver.cost_) == ({"section": "E"}, 3.5)
    assert solver.converged_
    assert solver.beta_ == pytest.approx(4, abs=0.03)


def test_a_design_keeps_constraints_and_answers_for_any_label(tmp_path):
    params = {"constraints": lambda section: -1.0 * (section == "E")}
    solver = design(journal=tmp_path / "runs.jsonl", **params).fit()
    assert solver.to_dict()["design"] == {"section": "C"}
    assert "section = C" in solver.report()
    assert "section = C" in calculation_note(solver)
    at_d = solver.design_values(at="D").design_value
    assert at_d == {"load": pytest.approx(2.7, abs=0.05)}
    with pytest.raises(InputError, match="unknown label 'F'"):
        solver.sensitivity(at={"section": "F"})
    assert DesignDisplay.from_estimator(solver).values.tolist() == [*SECTIONS]
    assert pickle.loads(cloudpickle.dumps(solver)).design_ == solver.design_
    assert design(journal=tmp_path / "runs.jsonl", **params).fit().n_calls_ == 0
    assert solver.verify(20).beta == pytest.approx(3.4, abs=0.2)


def test_a_design_takes_labels_beside_a_range():
    solver = design(bounds={"section": [*SECTIONS], "plate": (0, 2)}).fit()
    assert solver.design_ == {"section": "E", "plate": pytest.approx(0, abs=0.01)}
    solver.set_params(bounds={"section": ["A", "B", "D"], "plate": (0, 2)}).fit()
    assert solver.design_ == {"section": "B", "plate": pytest.approx(1, abs=0.04)}
