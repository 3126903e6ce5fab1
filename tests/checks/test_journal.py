"""Runs outlive checks, limits, distributions and cheap inputs."""

import json
import sys
import warnings

import numpy as np
import pytest
from scipy import stats

from sklearn_relia import ActiveReliability, InputModel
from sklearn_relia.exceptions import JournalError, ReliabilityWarning
from sklearn_relia.inputs import normal, uniform
from sklearn_relia.runs import ExternalModel, Journal, Output, ReadOutputs


@pytest.fixture
def journal(tmp_path):
    return Journal(tmp_path / "runs.jsonl", "frame")


@pytest.fixture
def first(frame, journal):
    solver = frame.solver(journal=journal).fit()
    frame.calls.clear()
    return solver


def lines(journal):
    return [json.loads(line) for line in journal.path.read_text().splitlines()]


def test_it_holds_arguments_and_outputs(first, journal):
    header, *rest = lines(journal)
    run = next(line for line in rest if line["kind"] == "finished")
    dead, snow, wind, _ = run["x"]
    assert header["version"] == 2
    assert run["arguments"] == {"load": dead + snow, "wind": wind}
    assert run["outputs"]["sway"] == 2 * wind + (dead + snow) / 10
    assert len(run["outputs"]["moment"]) == 3
    X, y = journal.read()
    np.testing.assert_array_equal(X, first.X_)
    np.testing.assert_array_equal(y, first.y_)


@pytest.mark.parametrize("cached", [True, False])
def test_the_same_study_makes_no_call(first, frame, journal, cached):
    if not cached:
        journal.path.with_suffix(".jsonl.cache").unlink()
    again = frame.solver(journal=journal).fit()
    assert frame.n_calls == 0
    assert again.pf_interval_ == first.pf_interval_


def test_a_new_limit_takes_a_few_testing_runs(first, frame, journal, holds):
    solver = frame.solver(journal=journal, checks=frame.checks(15.2)).fit()
    holds(solver, frame.exact(15.2)[3])
    assert 4 <= frame.n_calls <= 6
    np.testing.assert_array_equal(solver.y_[: len(first.y_)], first.y_)
    assert frame.solver(journal=journal, checks=frame.checks(15.2)).fit().n_calls_ == 0


def test_cheap_inputs_come_change_and_go(first, frame, journal, holds):
    marginals, n = dict(frame.marginals), len(first.y_)
    del marginals["fy"]
    for limit, median, pf in [
        (normal(mean=17, std=1), 17, stats.norm.sf(7.5 / 5.05**0.5)),
        (15.0, 15, frame.exact(15)[1]),
        (16.0, 16, frame.exact(16)[1]),
    ]:
        inputs = InputModel({"limit": limit} | marginals)
        solver = frame.solver(
            journal=journal, inputs=inputs, checks="limit - sway"
        ).fit()
        holds(solver, pf)
        np.testing.assert_allclose(solver.X_[:n, 0], median)
        np.testing.assert_array_equal(solver.X_[:n, 1:], first.X_[:, :3])
        assert solver.n_calls_ <= 8
    holds(frame.solver(journal=journal).fit(), frame.exact()[3])
    assert len(journal.read()[1]) == n + frame.n_calls


def test_new_distributions(first, frame, journal, holds):
    changes = {"wind": normal(mean=4.5, std=1), "fy": uniform(low=60, high=70)}
    solver = frame.solver(journal=journal, inputs=InputModel(frame.marginals | changes))
    holds(solver.fit(), frame.exact(15)[1])
    assert set(solver.X_[: len(first.X_), 3]) == {65}
    assert frame.n_calls <= 8


def test_a_quantity_counts_by_its_values(first, frame, journal):
    same = {"half": "snow / 2", "load": "half + dead + half"}
    frame.solver(journal=journal, quantities=same).fit()
    before = journal.path.read_bytes()
    with pytest.raises(JournalError, match="argument 'load' was .* a changed model"):
        frame.solver(journal=journal, quantities={"load": "dead + 1.01 * snow"}).fit()
    inputs = InputModel(frame.marginals | {"ice": normal(mean=0, std=1)})
    with pytest.raises(JournalError, match="without the input 'ice'"):
        frame.solver(
            journal=journal, inputs=inputs, quantities={"load": "dead + snow + ice"}
        ).fit()
    with pytest.raises(JournalError, match="'wind' is now the constant"):
        frame.solver(
            journal=journal, inputs=InputModel(frame.marginals | {"wind": 4})
        ).fit()
    assert journal.path.read_bytes() == before


def test_the_fingerprint_is_of_the_model_alone(frame, tmp_path):
    params = {"journal": tmp_path / "runs.jsonl", "checks": "16 - sway"}
    frame.solver(model=lambda wind: {"sway": 3 * wind}, **params).fit()
    params["checks"] = "17 - sway"
    assert (
        frame.solver(model=lambda wind: {"sway": 3 * wind}, **params).fit().n_calls_ < 7
    )
    with pytest.raises(JournalError, match="another model"):
        frame.solver(model=lambda wind: {"sway": 2 * wind}, **params).fit()


def test_g_and_outputs_are_never_mixed_up(first, frame, journal, tmp_path):
    plain = ActiveReliability(limit_state=lambda X: 7 - X[:, 2], inputs=first.inputs)
    with pytest.raises(JournalError, match="for a model's outputs, and not for g"):
        plain.set_params(journal=journal).fit()
    plain.set_params(journal=(of_g := Journal(tmp_path / "g.jsonl", "frame"))).fit()
    assert lines(of_g)[0]["version"] == 1
    with pytest.raises(JournalError, match="only g is known"):
        frame.solver(journal=of_g).fit()


def test_points_that_are_out_survive_a_change_of_checks(frame, journal):
    X = frame.solver(journal=journal).ask()
    solver = frame.solver(journal=journal, checks=frame.checks(15))
    solver.tell(X[:6], frame.at(X[:6]))
    solver = frame.solver(journal=journal, checks=frame.checks(14))
    solver.tell(X, np.column_stack([*frame.at(X).values()]))
    assert (solver.n_calls_, len(solver.y_), frame.n_calls) == (4, 10, 0)
    assert not (solver.ask(1) == X).all(axis=1).any()


def test_a_corrected_output_replaces_the_earlier(first, frame, journal):
    outputs = frame.at(first.X_[:1])
    with pytest.warns(ReliabilityWarning, match="replace an earlier"):
        first.tell(first.X_[:1], outputs | {"sway": outputs["sway"] + 1})
    with warnings.catch_warnings(action="ignore"):
        again = frame.solver(journal=journal, max_calls=0).fit()
    assert sorted(again.y_[:, 3]) == sorted(first.y_[:, 3])


def program(formula, limit, journal):
    parse = ReadOutputs(formula, {"tip": Output("stdout.log")})
    command = [sys.executable, "-S", "-c", "print(2 * {{load}})"]
    return ActiveReliability(
        limit_state=ExternalModel(command, parse=parse),
        inputs=InputModel({"load": normal(mean=0, std=1), "limit": limit}),
        journal=journal,
        random_state=0,
    )


@pytest.mark.filterwarnings("ignore:The runs in the journal")
def test_a_formula_keeps_the_outputs_of_its_program(tmp_path, holds):
    path = tmp_path / "runs.jsonl"
    n = program("limit - tip", 6, path).fit().n_calls_
    for formula, limit, beta in ("limit - tip", 5, 2.5), ("limit - 2 * tip", 14, 3.5):
        solver = program(formula, limit, path).fit()
        holds(solver, stats.norm.sf(beta))
        assert solver.n_calls_ <= 6 < n
    np.testing.assert_allclose(solver.y_, 14 - 4 * solver.X_[:, 0])
    X, g = Journal(path).read()
    np.testing.assert_allclose(g, X[:, 1] - 4 * X[:, 0])

    solver.tell([[0.5, 14]], [12.0])
    assert [0.5, 14] in program("limit - 2*tip", 14, path).fit().X_.tolist()
    with pytest.raises(JournalError, match="g alone, for another formula"):
        program("limit - tip", 14, path).fit()
    with pytest.raises(JournalError, match="g alone, for another value of 'limit'"):
        program("limit - 2 * tip", 13, path).fit()
