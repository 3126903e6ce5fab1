"""A result for each check, and what the report, the note and the picture say."""

import json

import matplotlib
import numpy as np
import pytest
from scipy import stats

from sklearn_relia import ActiveReliability, InputModel, plotting
from sklearn_relia.inputs import Points, normal

matplotlib.use("agg")


def test_each_check_against_its_closed_form(fitted):
    frame, solver = fitted
    results, (*each, _, either) = solver.by_check(), frame.exact()
    assert list(results) == ["bending", "drift"]
    for result, pf in zip(results.values(), each, strict=True):
        assert result.interval[0] <= pf <= result.interval[1] < 1.1 * pf
        assert result.beta == pytest.approx(stats.norm.isf(pf), abs=0.02)
        assert result.share == pytest.approx(pf / either, abs=0.03)
        assert not result.is_bound
    assert (results["bending"].member, results["drift"].member) == (1, None)
    point = [10 + 10 / 9, 5 + 40 / 9, 4, 25 - 40 / 9]
    np.testing.assert_allclose(results["bending"].design_point, point, atol=0.05)
    assert frame.n_calls == solver.n_calls_


@pytest.mark.parametrize("limit", [22, 1000])
def test_a_rare_check_gets_a_bound(frame, limit):
    solver = frame.solver(checks=frame.checks(limit)).fit()
    rare = solver.by_check()["drift"]
    assert rare.is_bound
    assert rare.share < 1e-3
    assert rare.interval[0] == 0
    assert 0.01 * solver.pf_ <= rare.interval[1] <= 0.06 * solver.pf_
    assert "below " in plotting.calculation_note(solver)
    json.dumps(solver.to_dict(), allow_nan=False)


def test_the_modes_of_a_limit_state_have_numbers():
    solver = ActiveReliability(
        limit_state=lambda a: (3 - a, 2.5 + a),
        system="series",
        inputs=InputModel({"a": normal(mean=0, std=1)}),
        random_state=0,
    ).fit()
    betas = {mode: result.beta for mode, result in solver.by_check().items()}
    assert betas == pytest.approx({0: 3, 1: 2.5}, abs=0.02)
    np.testing.assert_array_equal(solver.predict_checks([[1]]), solver.predict([[1]]))


def test_all_say_which_check_and_member_govern(frame):
    checks = dict(
        zip(["<b>$\\frac$", "drift"], frame.checks(17.5).values(), strict=True)
    )
    solver = frame.solver(checks=checks).fit()
    assert "its member <b>$\\frac$[1]" in " ".join(solver.report(brief=True).split())
    for page in plotting.calculation_note(solver), solver._repr_html_():
        assert "<b>$" not in page
        assert "its member &lt;b&gt;$\\frac$[1]" in page
    display = plotting.CheckDisplay.from_estimator(solver)
    display.figure_.canvas.draw()
    assert display.members[:2] == ["<b>$\\frac$[1]", "drift"]
    assert display.shares[0] == pytest.approx(0.92, abs=0.03)
    assert solver.to_dict()["checks"]["drift"]["member"] is None


@pytest.mark.parametrize(
    "name", ["Parity", "LimitState", "Importance", "Tail", "Convergence"]
)
def test_the_other_pictures_are_of_g(fitted, name):
    _, solver = fitted
    display = getattr(plotting, f"{name}Display").from_estimator(solver)
    display.figure_.canvas.draw()
    if name == "Parity":
        g = solver.predict_checks(solver.X_).min(axis=1)
        np.testing.assert_allclose(
            [display.observed, display.predicted], [g, g], atol=0.1
        )


def test_a_check_on_its_own_computes_no_other():
    calls = {"near": 0, "far": 0}

    def limit(name, value):
        def check(sway):
            calls[name] += 1
            return value - sway

        return check

    solver = ActiveReliability(
        model=lambda load: {"sway": 2 * load},
        checks={"near": limit("near", 6), "far": limit("far", 7)},
        inputs=InputModel({"load": normal(mean=0, std=1)}),
        random_state=0,
    ).fit()
    before, points = dict(calls), Points(solver.inputs_, X=np.array([[1.0]]))
    assert solver.estimator_.for_columns([1]).mean(points)[0, 1] == pytest.approx(
        5, abs=0.01
    )
    assert calls == {"near": before["near"], "far": before["far"] + 1}
